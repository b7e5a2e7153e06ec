"""A timeline of what probably became of each transmitter fish."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hmmtag.report.background import Background
from hmmtag.report.drawing import style
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.sections.through_time import edges, time_axis

# By the words that a state's name starts with: its sector and its tags are too fine to draw.
FATES = {
    "alive": ("Alive", "#C9C9C9"),
    "natural death": ("Natural death", style.BLUE),
    "harvested": ("Harvested", style.ORANGE),
    "died after release": ("Died after release", style.GREEN),
    "died at tagging": ("Died at tagging", style.PURPLE),
    "died of injury": ("Died later of injury", style.RED),
    "emigrated": ("Emigrated", style.SKY),
}
OTHER = ("Another fate", style.BLACK)  # a state of a user's own
KEYS = [*FATES.values(), OTHER]
PIXELS, MOST_NAMED, MOST_DRAWN = 900, 30, 600


def fate_section(background: Background) -> Section | None:
    table = background.tables.get("fates")
    if table is None or "signal" not in table:
        return None
    # After its last search a fish's fate is a forecast, so the timeline stops there.
    listened = table["period"].where(table["signal"].astype(object).fillna("") != "")
    last = listened.groupby(table["history"]).transform("max")
    table = table[(table["at"] == "end") & (table["period"] <= last)]
    if table.empty:
        return None
    states = {x: [k for k in table if str(k).startswith(f"P({x}")] for x in FATES}
    named = {column for columns in states.values() for column in columns}
    states[OTHER[0]] = [k for k in table if str(k).startswith("P(") and k not in named]
    chances = np.column_stack([table[columns].sum(axis=1) for columns in states.values()])
    fish, _ = pd.factorize(table["history"])
    final = np.flatnonzero(np.append(np.diff(fish) != 0, True))
    counts = table["n"].to_numpy(float)[final]
    ends = pd.DataFrame(
        {
            "Fate at the last search": [name for name, _ in KEYS],
            "Expected number of fish": [f"{x:,.1f}" for x in counts @ chances[final]],
            "Fish over 90% sure": (counts @ (chances[final] > 0.9)).astype(int),
        }
    )
    possible = chances.max(axis=0) > 0
    caption = (
        "A line for each transmitter fish, from its release to the last search that listened for "
        "it. The colour is its most probable state at the end of each period, and is paler where "
        "that is less sure."
    )
    if len(final) > MOST_DRAWN:
        caption += f" It shows {MOST_DRAWN} fish, evenly chosen."
    figure = _timeline(table, fish, chances, possible, background.periods)
    model = table["model"].iloc[0]
    under = (
        "" if model == "model" else f"The fates are those under {model}, which has most weight. "
    )
    text = f"The searches listened for {counts.sum():,.0f} fish. {under}"
    text += "fates.csv has each fish's probabilities, period by period."
    content: list[str | Table | Chart] = [text, Chart("fates", figure, caption)]
    return Section("Fates of the transmitter fish", [*content, Table(ends[possible])])


def _timeline(
    table: pd.DataFrame, fish: Any, chances: Any, possible: Any, periods: pd.DataFrame
) -> Figure:
    period, likeliest = table["period"].to_numpy(int) - 1, chances.argmax(axis=1)
    colours = np.array([to_rgb(colour) for _, colour in KEYS])
    image = np.ones((fish.max() + 1, len(periods), 3), np.float32)
    image[fish, period] = 1 - chances.max(axis=1)[:, None] * (1 - colours[likeliest])
    lives = pd.DataFrame({"period": period, "alive": likeliest == 0, "fate": likeliest})
    lives = lives.groupby(fish).agg({"period": "min", "alive": "sum", "fate": "last"})
    # By release, then by the period of death: deaths then read as a survival curve.
    order = np.lexsort((lives["fate"], lives["alive"], lives["period"]))
    order = order[np.linspace(0, len(order) - 1, min(len(order), MOST_DRAWN)).astype(int)]

    figure, (panel,) = style.new_figure(height=float(np.clip(0.14 * len(order), 1.5, 4.6)))
    bounds = edges(periods)
    columns = np.searchsorted(bounds, np.linspace(bounds[0], bounds[-1], 2 * PIXELS + 1)[1::2]) - 1
    extent = bounds[0], bounds[-1], len(order) + 0.5, 0.5
    pixels = (255 * image[order][:, columns].clip(0, 1)).astype(np.uint8)
    panel.imshow(pixels, aspect="auto", interpolation="none", extent=extent)
    time_axis(panel, periods, 9)
    if len(order) <= MOST_NAMED:
        names = table["fish"].groupby(fish).first().to_numpy()[order]
        panel.set_yticks(range(1, len(order) + 1), [style.plain(name) for name in names])
    else:
        panel.set_ylabel("Fish, in order of release")
    keys = [Patch(color=colour, label=name) for name, colour in KEYS]
    style.legend(figure, [key for key, shown in zip(keys, possible, strict=True) if shown], 5)
    return figure
