"""Estimates as dots with intervals, a row for each."""

from collections.abc import Mapping, Sequence
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hmmtag.report.drawing import style
from hmmtag.report.estimates import Estimate

Series = Mapping[str, Sequence[Estimate | None]]


def row_height(rows: int, series: int) -> float:
    """The inches that a panel needs."""
    return 0.55 + rows * (0.17 + 0.085 * series)


def dots(panel: Axes, rows: Sequence[str], series: Series) -> None:
    """Each series has an estimate, or None, for each row."""
    step = 0.7 / len(series)
    for k, (name, estimates) in enumerate(series.items()):
        shift = (k - (len(series) - 1) / 2) * step
        known = [
            (y + shift, x.value, x.lower, x.upper) for y, x in enumerate(estimates) if x is not None
        ]
        y, value, lower, upper = np.array(known).reshape(-1, 4).T
        panel.hlines(y, lower, upper, color=style.colour(k), linewidth=1.5)
        label = style.plain(name) if name else None
        panel.plot(value, y, style.marker(k), color=style.colour(k), markersize=4.5, label=label)
        for height in y[np.isnan(value)]:
            place = panel.get_yaxis_transform()
            words = {"color": style.colour(k), "fontsize": style.FONT - 2, "va": "center"}
            panel.text(0.02, height, "not estimable", transform=place, **words)  # type: ignore[arg-type]
    name_rows(panel, rows)
    panel.set_xlim(left=min(0, panel.dataLim.x0))


def name_rows(panel: Axes, rows: Sequence[str]) -> None:
    panel.set_yticks(range(len(rows)), [style.plain(_wrapped(row)) for row in rows])
    panel.set_ylim(len(rows) - 0.5, -0.5)
    panel.tick_params(axis="y", length=0)
    panel.grid(axis="x", color=style.PALE, linewidth=0.6)


def _wrapped(label: str) -> str:
    """A longer line would leave no room for the panel."""
    return fill(label, 54, max_lines=2, placeholder="…")


def estimates_figure(rows: Sequence[Estimate], labels: Sequence[str], axis: str) -> Figure:
    figure, (panel,) = style.new_figure(height=row_height(len(rows), 1) - 0.3)
    dots(panel, labels, {"": rows})
    panel.set_xlabel(axis)
    return figure
