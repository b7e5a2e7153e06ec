"""The rates that change through time."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, MonthLocator, YearLocator, date2num
from matplotlib.ticker import Locator, MaxNLocator

from hmmtag.report.drawing import style
from hmmtag.report.estimates import Estimate, Estimates, Levels
from hmmtag.report.section import Chart, Section
from hmmtag.report.wording import level_text, levels_text, listed

MOST_PANELS, MOST_SERIES = 8, 6
HEADROOM = 2.0  # times the highest estimate; one vague period should not flatten the rest

Lines = dict[str, list[Estimate]]


def time_section(found: Estimates, periods: pd.DataFrame) -> Section | None:
    panels = _panels(found, periods)
    if not panels:
        return None
    shown = dict(list(panels.items())[:MOST_PANELS])
    columns = 1 if len(shown) <= 3 else 2
    figure, axes = style.new_figure(columns=columns, panels=len(shown), height=1.85)
    times = [{k: level_text(x) for k, x in row.items()} for row in periods.to_dict("records")]
    names = list(dict.fromkeys(name for lines in shown.values() for name in lines if name))
    cut = False
    for panel, (title, lines) in zip(axes, shown.items(), strict=True):
        style.title(panel, title)
        drawn = {
            name: _by_period(rows, times, found)
            for name, rows in lines.items()
            if name in ("", *names[:MOST_SERIES])
        }
        for name, values in drawn.items():
            position = names.index(name) if name else style.PALETTE.index(style.BLACK) * bool(names)
            _draw(panel, periods, values, name, position)
        cut |= _scale(panel, np.hstack([np.empty((3, 0)), *drawn.values()]))
        time_axis(panel, periods, 8 // columns + 1)
    style.legend(figure)
    caption = "Estimates with 95% intervals."
    if found.presentation.time_caption:
        caption += f" {found.presentation.time_caption}"
    if cut:
        caption += " The widest intervals run off the top."
    gaps = any(not row.is_known for x in shown.values() for rows in x.values() for row in rows)
    if gaps:
        caption += " A gap is an estimate that the data cannot give."
    if hidden := [*list(panels)[MOST_PANELS:], *names[MOST_SERIES:]]:
        caption += f" Not drawn, but in estimates.csv: {listed(hidden)}."
    return Section("Rates through time", [Chart("rates_through_time", figure, caption)])


def _panels(found: Estimates, periods: pd.DataFrame) -> dict[str, Lines]:
    """A panel for each quantity and sector, with a line for each group."""
    is_annual = "year" in periods and periods["year"].is_unique and "start" not in periods
    panels: dict[str, Lines] = {}
    for quantity in found.quantities:
        if not found.presentation.is_drawn_through_time(quantity, is_annual):
            continue
        for row in found.of(quantity):
            if found.when(row) and "term" not in row.levels:
                levels = dict(found.timeless(row))
                parts: Levels = {x: levels.pop(x) for x in ("sector", "origin") if x in levels}
                title = ", ".join(filter(None, [found.name(quantity), levels_text(parts)]))
                panels.setdefault(title, {}).setdefault(levels_text(levels), []).append(row)
    return {title: lines for title, lines in panels.items() if any(map(_varies, lines.values()))}


def _varies(rows: list[Estimate]) -> bool:
    values = [row.value for row in rows if row.is_known]
    return bool(values) and max(values) - min(values) > 1e-6 * max(map(abs, values))


def _by_period(rows: list[Estimate], times: Sequence[Mapping[Any, str]], found: Estimates) -> Any:
    """(estimate, lower, upper) by period: a season's value stands for each of its periods."""
    names = list(found.when(rows[0]))
    at = {tuple(found.when(row).values()): (row.value, row.lower, row.upper) for row in rows}
    return np.array([at.get(tuple(x.get(k, "") for k in names), [np.nan] * 3) for x in times]).T


def edges(periods: pd.DataFrame) -> Any:
    """Where each period starts and ends on a time axis."""
    if "start" in periods:
        return date2num(np.array([*periods["start"], periods["end"].iloc[-1]], "datetime64[D]"))
    middles = periods[_unit(periods)].to_numpy(float)
    return np.append(middles - 0.5, middles[-1] + 0.5)


def _unit(periods: pd.DataFrame) -> str:
    return "year" if "year" in periods and periods["year"].is_unique else "period"


def time_axis(panel: Axes, periods: pd.DataFrame, ticks: int) -> None:
    bounds = edges(periods)
    panel.set_xlim(bounds[0], bounds[-1])
    if "start" in periods:
        days = bounds[-1] - bounds[0]
        apart = days / 30.5 / ticks  # the fewest months between ticks
        locator: Locator = MaxNLocator(ticks - 1, integer=True)
        form = "%d %b %y"
        if apart > 6:
            locator, form = YearLocator(ceil(apart / 12)), "%Y"
        elif days > 90:
            step = next(months for months in (1, 2, 3, 6) if months >= apart)
            locator, form = MonthLocator(range(1, 13, step)), "%b %Y"
        panel.xaxis.set_major_locator(locator)
        panel.xaxis.set_major_formatter(DateFormatter(form))
    else:
        panel.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]))
        panel.set_xlabel("Period" if _unit(periods) == "period" else "")


def _draw(panel: Axes, periods: pd.DataFrame, values: Any, name: str, position: int) -> None:
    bounds, colour = edges(periods), style.colour(position)
    label = style.plain(name) if name else None
    if "start" in periods:  # a rate holds for the whole of its period, however long
        x, (value, lower, upper) = np.repeat(bounds, 2)[1:-1], np.repeat(values, 2, axis=1)
        panel.fill_between(x, lower, upper, color=colour, alpha=0.18, linewidth=0)
        dashes = ("-", "--", "-.")[position % 3]
        panel.plot(x, value, dashes, color=colour, linewidth=1.3, label=label)
    else:
        x = (bounds[:-1] + bounds[1:]) / 2 + 0.08 * (position % MOST_SERIES)
        panel.vlines(x, values[1], values[2], color=colour, alpha=0.55, linewidth=1.3)
        shape = style.marker(position)
        panel.plot(x, values[0], marker=shape, color=colour, ms=3.5, linewidth=0.9, label=label)


def _scale(panel: Axes, values: Any) -> bool:
    """Whether any interval is cut off."""
    panel.grid(axis="y", color=style.PALE, linewidth=0.6)
    highest, reach = (np.fmax.reduce(x.ravel(), initial=0) for x in (values[0], values))
    top = min(reach, max(HEADROOM * highest, 0))
    if top > 0 and np.fmin.reduce(values.ravel(), initial=0) == 0:
        panel.set_ylim(0, 1.05 * top)
        return bool(reach > 1.05 * top)
    return False
