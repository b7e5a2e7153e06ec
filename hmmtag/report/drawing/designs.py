"""What each design of a study would buy, against what it would cost."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator

from hmmtag.report.drawing import style
from hmmtag.report.wording import listed

MOST_ROWS, MOST_NUMBERED = 8, 30
MOSTLY_USABLE, SMALL = 0.9, style.FONT - 2
MEASURES = {"bias": "bias", "width": "95% interval width", "coverage": "coverage"}


def design_figure(table: pd.DataFrame, title: str) -> Figure:
    """A row for each of the first quantities. Points bear the numbers of their designs."""
    targets = list(table.groupby(["quantity", "levels"], sort=False))[:MOST_ROWS]
    figure, panels = style.new_figure(len(targets), 3, height=2.2, width=9, sharex=True)
    models = list(table["model"].unique())
    for k, (names, rows) in enumerate(targets):
        for panel, (measure, words) in zip(panels[3 * k :], MEASURES.items(), strict=False):
            name = ", ".join(filter(None, map(str, names)))
            style.title(panel, f"{name}: {words}")
            for model, own in rows.groupby("model", sort=False):
                _points(panel, own, measure, models.index(model))
            panel.margins(0.08, 0.12)
            highest = rows.groupby("design")[["cost", measure]].max().dropna()
            if len(highest) <= MOST_NUMBERED:
                for number, x, y in highest.itertuples():
                    panel.annotate(number, (x, y), (4, 3), textcoords="offset points", size=SMALL)
            if measure == "width":
                panel.set_ylim(bottom=0)
            else:
                panel.axhline(0.95 * (measure == "coverage"), color=style.GREY, lw=0.8, zorder=0)
            panel.xaxis.set_major_locator(MaxNLocator(4))
            panel.xaxis.set_major_formatter(EngFormatter(sep=""))
    for panel in panels[-3:]:
        panel.set_xlabel("Cost")
    key = [
        Line2D([], [], color=style.colour(k), marker=style.marker(k), ls="", label=style.plain(x))
        for k, x in enumerate(models if len(models) > 1 else [])
    ]
    usable = table["usable"] / table["simulated"]
    if (usable[table["bias"].notna()] < MOSTLY_USABLE).any():
        label = "Over a tenth of the fits gave no interval"
        key.append(Line2D([], [], color=style.GREY, marker="o", mfc="white", ls="", label=label))
    if len(absent := table.loc[table["bias"].isna(), "design"].unique()):
        key.append(
            Line2D([], [], ls="", label=f"Estimates are missing for design {listed(absent)}")
        )
    style.legend(figure, key)
    figure.suptitle(style.plain(title), fontsize=style.FONT + 1, weight="bold")
    style.mark_simulated(figure)
    return figure


def _points(panel: Axes, rows: pd.DataFrame, measure: str, position: int) -> None:
    colour, cost, value = style.colour(position), rows["cost"], rows[measure]
    if measure == "bias":
        spread = 2 * rows["bias_se"]
        panel.vlines(cost, value - spread, value + spread, color=colour, lw=0.8)
    fill = np.where(rows["usable"] < MOSTLY_USABLE * rows["simulated"], "white", colour)
    size = max(40 - 26 * position, 10)  # so that one model does not hide another
    panel.scatter(cost, value, size, fill, marker=style.marker(position), ec=colour, zorder=3)
