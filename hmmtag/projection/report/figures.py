"""The figures of a projection. Each is of one group of fish."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from hmmtag.projection.analyses import USED
from hmmtag.projection.inputs.run import Group
from hmmtag.projection.inputs.settings import CURRENT
from hmmtag.projection.report.findings import Findings
from hmmtag.report.drawing import style
from hmmtag.report.drawing.intervals import name_rows, row_height

DASHES: Sequence[Any] = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3)))
F_AXIS = "Fishing mortality of a legal fish (F)"


def _band(panel: Axes, rows: pd.DataFrame, x: str, position: int = 0, label: str = "") -> None:
    colour, dashes = style.colour(position), DASHES[position % len(DASHES)]
    panel.plot(rows[x], rows["estimate"], color=colour, ls=dashes, label=style.plain(label) or None)
    if label in ("", CURRENT, USED):  # more bands would hide each other
        panel.fill_between(rows[x], rows["lower"], rows["upper"], color=colour, alpha=0.15, lw=0)


def _whole_numbers(panel: Axes, label: str) -> None:
    panel.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    panel.set_xlabel(label)


def _present(rows: pd.DataFrame, quantities: Sequence[str]) -> list[str]:
    return [name for name in quantities if (rows["quantity"] == name).any()]


def regulations_figure(found: Findings, group: Group, names: Sequence[str]) -> Figure:
    rows = found.rows("regulations", group, sector="")
    shown = _present(rows[rows["upper"] > 0], ["yield", "spr", "release_deaths", "harvest"])[:3]
    shown = shown or ["harvest"]
    figure, panels = style.new_figure(1, len(shown), height=row_height(len(names), 1), sharey=True)
    for panel, quantity in zip(panels, shown, strict=True):
        own = rows[rows["quantity"] == quantity].set_index("regulation").reindex(list(names))
        panel.hlines(range(len(names)), own["lower"], own["upper"], color=style.BLUE)
        panel.plot(own["estimate"], range(len(names)), "o", color=style.BLUE, ms=4.5, clip_on=False)
        panel.axvline(own["estimate"].iloc[0], color=style.GREY, lw=0.8, zorder=0)
        name_rows(panel, names)
        style.title(panel, found.heading(quantity))
        panel.set_xlim(0, 1.08 * own["upper"].max() or 1)
        panel.xaxis.set_major_locator(MaxNLocator(3))
        if quantity == "spr":
            panel.axvline(found.settings.target_spr, color=style.RED, ls="--", lw=1)
            panel.set_xlim(0, 1)
            panel.set_xticks([0, 0.5, 1], ["0", "50%", "100%"])
    return figure


def curves_figure(found: Findings, group: Group) -> Figure:
    rows = found.rows("curves", group)
    shown = _present(rows, ["yield", "spr"])
    figure, panels = style.new_figure(1, len(shown), height=2.6)
    marks = {"yield": ["F", "F_0.1", "F_max"], "spr": ["F", "F_target_spr"]}
    for panel, quantity in zip(panels, shown, strict=True):
        own = rows[rows["quantity"] == quantity]
        _band(panel, own, "F")
        for name in marks[quantity]:
            point = found.row("reference_points", group, CURRENT, name)
            if point and point["estimate"] <= own["F"].max():
                k = ["F", "F_0.1", "F_max", "F_target_spr"].index(name)
                label = "Current F" if name == "F" else found.heading(name)
                height = np.interp(point["estimate"], own["F"], own["estimate"])
                colour = style.colour(k) if k else style.BLACK
                panel.plot(point["estimate"], height, style.marker(k), color=colour, label=label)
        if quantity == "spr":
            panel.axhline(found.settings.target_spr, color=style.RED, ls="--", lw=1)
            panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        style.title(panel, found.heading(quantity))
        panel.set(xlabel=F_AXIS, xlim=(0, own["F"].max()), ylim=(0, None))
    style.legend(figure)
    return figure


def grid_figure(found: Findings, group: Group) -> Figure:
    rows = found.rows("grid", group)
    shown = _present(rows, ["yield", "harvest", "spr"])
    figure, panels = style.new_figure(1, len(shown), height=3.0, sharey=True)
    for panel, quantity in zip(panels, shown, strict=True):
        own = rows[rows["quantity"] == quantity]
        table = own.pivot(index="length", columns="fishing", values="estimate")
        scale, form = (100, "{:g}%") if quantity == "spr" else (1, "{:g}")
        surface = table.columns.to_numpy(float), table.index, scale * table.to_numpy(float)
        style.title(panel, found.heading(quantity))
        if np.ptp(surface[2]) == 0:
            panel.text(0.5, 0.5, "the same throughout", transform=panel.transAxes, ha="center")
            continue
        levels = MaxNLocator(8).tick_values(surface[2].min(), surface[2].max())
        top = levels[-1] + 0.6 * (levels[-1] - levels[0])  # pale enough for the labels
        panel.contourf(*surface, levels, cmap="Blues", vmax=top)
        lines = panel.contour(*surface, levels[1:-1], colors=style.BLACK, linewidths=0.5)
        panel.clabel(lines, fmt=form.format, fontsize=style.FONT - 2)
        target = 100 * found.settings.target_spr
        if quantity == "spr" and surface[2].min() < target < surface[2].max():
            panel.contour(*surface, [target], colors=style.RED, linewidths=1.6, linestyles="--")
    is_f = rows["axis"].iloc[0] == "F"
    figure.supxlabel(F_AXIS if is_f else "Effort, as a multiple of today's", fontsize=style.FONT)
    limit = rows["limit"].iloc[0]
    panels[0].set_ylabel(style.plain(found.heading(limit).replace(" ", "imum ", 1)))
    return figure


def elasticity_figure(found: Findings, group: Group) -> Figure:
    figure, panels = style.new_figure(1, 2, sharey=True)
    for panel, quantity in zip(panels, ("survival", "fertility"), strict=True):
        rows = found.rows("elasticities", group, regulation=CURRENT, quantity=quantity)
        panel.bar(rows["age"], rows["estimate"], color=style.SKY)
        panel.vlines(rows["age"], rows["lower"], rows["upper"], color=style.BLACK, lw=1)
        style.title(panel, found.heading(quantity))
        _whole_numbers(panel, "Age")
    panels[0].set_ylabel("Elasticity of the growth rate")
    return figure


def projection_figure(found: Findings, group: Group, names: Sequence[str]) -> Figure:
    rows = found.rows("projection", group)
    shown = [x for x in rows["quantity"].unique() if x != "abundance"][:6]
    figure, panels = style.new_figure(columns=2, panels=len(shown), sharex=True)
    for panel, quantity in zip(panels, shown, strict=True):
        for k, name in enumerate(names):
            own = rows[(rows["quantity"] == quantity) & (rows["regulation"] == name)]
            _band(panel, own, "year", k, name)
        style.title(panel, found.heading(quantity))
        panel.yaxis.set_major_formatter(EngFormatter(sep=""))
        # The far end of a band can be a hundred times its median, and would flatten every line.
        drawn = rows[(rows["quantity"] == quantity) & rows["regulation"].isin(names)]
        panel.set_ylim(0, 1.05 * min(drawn["upper"].max(), 1.5 * drawn["estimate"].max()) or 1)
        panel.tick_params(labelbottom=True)
        _whole_numbers(panel, "Year")
    style.legend(figure)
    return figure


def catch_curve_figure(found: Findings, group: Group) -> Figure:
    figure, (counts, rates) = style.new_figure(1, 2)
    counted, expected, F = (
        found.rows("catch_curve", group, quantity=name).dropna(subset="age")
        for name in ("counted", "expected", "F")
    )
    counts.bar(counted["age"], counted["estimate"], color=style.SKY, label="Counted")
    counts.plot(
        expected["age"], expected["estimate"], "o-", color=style.BLACK, ms=4, label="Fitted"
    )
    _band(rates, F, "age")
    for panel, title in ((counts, "Fish"), (rates, "Fishing mortality (F)")):
        style.title(panel, title)
        panel.set_ylim(bottom=0)
        _whole_numbers(panel, "Age")
    style.legend(figure)
    return figure


def natural_mortality_figure(found: Findings, group: Group) -> Figure:
    figure, (panel,) = style.new_figure(height=2.8)
    rows = found.rows("natural_mortality", group)
    for k, (source, own) in enumerate(rows.groupby("source", sort=False)):
        _band(panel, own, "age", k, str(source))
    panel.lines[0].set_linewidth(2.5)
    panel.set(ylabel="Natural mortality (M), a year", ylim=(0, None))
    _whole_numbers(panel, "Age")
    style.legend(figure)
    return figure
