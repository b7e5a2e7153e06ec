"""Observed counts drawn over the range that the fit predicts."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from hmmtag.checks.tallies import PERIOD, TAG_LOST, TAGS, TIMES, WITHIN_GROUPS
from hmmtag.report.drawing import style
from hmmtag.report.section import PlannedChart
from hmmtag.report.wording import capital, level_text, spoken

MOST_PANELS, MOST_TICKS, MOST_KINDS, TINT = 12, 8, 3, 0.35
RANGE = "with the mean and 95% range that the fit predicts."


def predictive_charts(counts: pd.DataFrame) -> Iterator[PlannedChart]:
    for key, rows in counts.groupby("records", sort=False):
        records = str(key)
        kinds = list(rows.loc[rows["by"] == PERIOD, "kind"].unique())
        within, rows = rows[rows["by"] == WITHIN_GROUPS], rows[rows["by"] != WITHIN_GROUPS]
        rows = rows[(rows["by"] != TAGS) | (rows["kind"] == TAG_LOST)]
        in_time = [x for _, x in rows[rows["by"] == PERIOD].groupby("kind", sort=False)]
        others = [x for _, x in rows[rows["by"] != PERIOD].groupby("by", sort=False)]
        for cuts, how in ((in_time, "period"), (others, "group")):
            if cuts := [part for part in cuts if part["level"].nunique() > 1]:
                caption = f"{capital(records)} by {how}, {RANGE}"
                if len(cuts) > MOST_PANELS:
                    caption += " predictive_counts.csv has the rest."
                make = partial(_by_cut, records, how, cuts[:MOST_PANELS], kinds)
                yield PlannedChart(f"predicted_{records}_by_{how}", make, caption)
        if within["level"].nunique() > 1 and records == counts["records"].iloc[0]:
            caption = f"{capital(records)} in each group and period, {RANGE}"
            caption += " A red diamond is outside that range."
            make = partial(_within_groups, within, kinds)
            yield PlannedChart(f"predicted_{records}_within_groups", make, caption)


def _within_groups(rows: pd.DataFrame, kinds: list[str]) -> Figure:
    """A row of panels for each group, and a column for each kind of record."""
    kind, _, group = (rows["kind"].str.rpartition(": ")[k] for k in range(3))
    rows, shown, groups = rows.assign(kind=kind), kinds[:MOST_KINDS], list(group.unique())
    figure, panels = style.new_figure(len(groups), len(shown), height=1.3, sharex=True)
    for panel, (name, each) in zip(panels, product(groups, shown), strict=True):
        own = rows[(group == name) & (kind == each)]
        if len(own):
            _draw(panel, own["level"].astype(float).to_numpy(), 0.9, own, kinds)
        title = f"{name}\n{spoken(each)}" if len(kinds) > 1 else name
        panel.set_title(style.plain(title), fontsize=style.FONT - 2, loc="left", y=1.0)
        panel.set_ylim(0, max(panel.get_ylim()[1], 1.05))
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        panel.yaxis.set_major_locator(MaxNLocator(2, integer=True))
    for panel in panels[-len(shown) :]:
        panel.set_xlabel("Period")
    return figure


def _by_cut(records: str, how: str, shown: list[pd.DataFrame], kinds: list[str]) -> Figure:
    columns = 1 if how == PERIOD and len(shown) <= 4 else 2
    figure, panels = style.new_figure(columns=columns, panels=len(shown), height=1.7)
    for panel, rows in zip(panels, shown, strict=True):
        by, subject = spoken(rows["by"].iloc[0]), capital(records)
        if how == PERIOD:
            _draw(panel, rows["level"].astype(float).to_numpy(), 0.9, rows, kinds)
            panel.xaxis.set_major_locator(MaxNLocator(MOST_TICKS, integer=True))
            panel.set_xlabel("Period")
            style.title(
                panel, subject + (f": {spoken(rows['kind'].iloc[0])}" if len(kinds) > 1 else "")
            )
        else:
            _by_level(panel, rows, kinds)
            named = {TAGS: "Tag losses by periods since release", TIMES: f"Fish by {TIMES}"}
            style.title(panel, named.get(by, f"{subject} by {by}"))
        panel.set_ylim(bottom=0)
        panel.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    names = [f"Predicted: {spoken(x)}" for x in kinds] if len(kinds) > 1 else ["Predicted"]
    ranges = [
        Patch(color=style.colour(k), alpha=TINT, label=style.plain(name))
        for k, name in enumerate(names[:MOST_PANELS])
    ]
    points = [
        Line2D([], [], color=style.BLACK, marker="o", ms=4, ls="", label="Observed"),
        Line2D([], [], color=style.RED, marker="D", ms=4, ls="", label="Observed, out of range"),
    ]
    style.legend(figure, [*ranges, *points], columns=3)
    return figure


def _by_level(panel: Axes, rows: pd.DataFrame, kinds: list[str]) -> None:
    """Each level's kinds of record stand side by side."""
    level, levels = pd.factorize(rows["level"])
    kind, here = pd.factorize(rows["kind"])
    width = 0.8 / len(here)
    _draw(panel, level + width * (kind - (len(here) - 1) / 2), 0.85 * width, rows, kinds)
    labels = [level_text(x)[:16] for x in levels]
    is_crowded = sum(map(len, labels)) > 40
    panel.set_xticks(range(len(levels)), map(style.plain, labels), rotation=45 * is_crowded)


def _draw(panel: Axes, at: np.ndarray, width: float, rows: pd.DataFrame, kinds: list[str]) -> None:
    lower, upper, observed = (rows[x].to_numpy(float) for x in ("lower", "upper", "observed"))
    colours = [style.colour(kinds.index(x)) if x in kinds else style.GREY for x in rows["kind"]]
    left, right = at - width / 2, at + width / 2
    corners = np.array([[left, lower], [right, lower], [right, upper], [left, upper]])
    boxes = PolyCollection(list(corners.transpose(2, 0, 1)), facecolors=colours, alpha=TINT)
    panel.add_collection(boxes)
    panel.hlines(rows["predicted"], left, right, colors=colours, lw=1)
    outside = (observed < lower) | (observed > upper)
    for which, colour, marker in ((~outside, style.BLACK, "o"), (outside, style.RED, "D")):
        if which.any():
            panel.plot(at[which], observed[which], marker, color=colour, ms=3, clip_on=False)
