"""The rates that change with a continuous column, such as a fish's length as it grows."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hmmtag.report.drawing import style
from hmmtag.report.estimates import Curve, Estimates
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.wording import capital, levels_text, listed, spoken

MOST_PANELS, MOST_LINES, MOST_POINTS = 6, 6, 7


def curve_sections(found: Estimates) -> list[Section]:
    by_column: dict[str, list[Curve]] = {}
    for curve in found.main_curves():
        by_column.setdefault(curve.column, []).append(curve)
    return [
        _section(found, curves, f"curves_{k + 1}" if k else "curves")
        for k, curves in enumerate(by_column.values())
    ]


def _section(found: Estimates, curves: list[Curve], name: str) -> Section:
    column = spoken(curves[0].column)
    quantities = list(dict.fromkeys(curve.quantity for curve in curves))
    groups = list(dict.fromkeys(levels_text(curve.levels) for curve in curves if curve.levels))
    shown = [
        curve
        for curve in curves
        if curve.quantity in quantities[:MOST_PANELS]
        and levels_text(curve.levels) in ("", *groups[:MOST_LINES])
    ]
    figure, axes = style.new_figure(columns=2, panels=len(quantities[:MOST_PANELS]), height=2.3)
    for panel, quantity in zip(axes, quantities, strict=False):
        for curve in shown:
            if curve.quantity == quantity:
                _draw(panel, curve, groups)
        style.title(panel, found.name(quantity))
        panel.set_xlabel(style.plain(capital(column)))
        panel.grid(axis="y", color=style.PALE, linewidth=0.6)
        if min(row.value for curve in shown for row in curve.rows if row.is_known) >= 0:
            panel.set_ylim(bottom=0)
    style.legend(figure)
    caption = (
        f"Estimates with 95% intervals, for a fish whose {column} stays at each value. Towards the "
        "ends there may be few fish or none alive, and the curve there follows from the formula."
    )
    if hidden := [*map(found.name, quantities[MOST_PANELS:]), *groups[MOST_LINES:]]:
        caption += f" Not drawn: {listed(hidden)}."
    table = Table(_table(found, shown), "Some points of the curves. estimates.csv has all.", True)
    return Section(f"Rates against {column}", [Chart(name, figure, caption), table])


def _draw(panel: Axes, curve: Curve, groups: list[str]) -> None:
    label = levels_text(curve.levels)
    position = groups.index(label) if label else 0
    colour = style.BLACK if groups and not label else style.colour(position)
    value, lower, upper = np.array([(x.value, x.lower, x.upper) for x in curve.rows]).T
    panel.fill_between(curve.values, lower, upper, color=colour, alpha=0.18, linewidth=0)
    dashes = ("-", "--", "-.")[position % 3]
    panel.plot(curve.values, value, dashes, color=colour, lw=1.3, label=style.plain(label) or None)


def _table(found: Estimates, curves: list[Curve]) -> pd.DataFrame:
    values = sorted({value for curve in curves for value in curve.values})
    chosen = values[1 : -1 : -(-len(values) // MOST_POINTS)] or values
    rows = [
        (found.name(curve.quantity), levels_text(curve.levels), f"{value:g}", row.text())
        for curve in curves
        for value, row in zip(curve.values, curve.rows, strict=True)
        if value in chosen
    ]
    headers = ["Quantity", "For", capital(spoken(curves[0].column)), "Estimate (95% interval)"]
    table = pd.DataFrame(rows, columns=headers)
    return table if any(curve.levels for curve in curves) else table.drop(columns="For")
