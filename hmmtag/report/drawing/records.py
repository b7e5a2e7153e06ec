"""The records through time, where a mistyped year or a missing season stands out."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from hmmtag.report.drawing import style
from hmmtag.report.section import Chart
from hmmtag.report.totals import SEARCHES, Totals
from hmmtag.report.wording import listed

MOST_BARS = 130
CALENDAR = {"day": ("D", 1), "week": ("W", 7), "month": ("M", 30.4), "year": ("Y", 365.25)}


def data_chart(totals: Totals) -> Chart:
    events = totals.events
    is_dated = totals.axis == "Date"
    bars, unit = _calendar_bars(events) if is_dated else _numbered_bars(events, totals.axis)
    kinds = list(events["kind"].unique())
    figure, panels = style.new_figure(len(kinds), height=max(1.25, 2 / len(kinds)), sharex=True)
    for position, (kind, panel) in enumerate(zip(kinds, panels, strict=True)):
        colour = style.colour(position)
        if kind == SEARCHES:
            _draw_searches(panel, events[events["kind"] == kind], colour)
        else:
            own = bars[bars["kind"] == kind].groupby(["middle", "width"])["count"].sum()
            middle, width = (own.index.get_level_values(name) for name in ("middle", "width"))
            panel.bar(middle, own, 0.85 * width, color=colour)
            style.title(panel, f"{kind} ({own.sum():,})")
        panel.set_ylim(bottom=0)
        panel.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], integer=True))
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axis = panels[-1].xaxis
    if is_dated:
        axis.set_major_locator(locator := dates.AutoDateLocator(minticks=4, maxticks=10))
        axis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        axis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10], integer=True))
        panels[-1].set_xlabel(totals.axis)
    summed = [kind.lower() for kind in kinds if kind != SEARCHES]
    caption = f"The data as they were read: {listed(summed)} by {unit}."
    if SEARCHES in kinds:
        caption += " Each search stands at its last day, and its height is the fish heard."
    return Chart("data", figure, caption)


def _draw_searches(panel: Axes, searches: pd.DataFrame, colour: str) -> None:
    """As dots, so that a search that heard nothing is seen too."""
    days, heard = dates.date2num(pd.to_datetime(searches["time"])), searches["count"]
    panel.vlines(days, 0, heard, color=colour, linewidth=0.8)
    panel.plot(days, heard, "o", color=colour, markersize=3, clip_on=False)
    style.title(panel, f"Searches ({len(days):,}), and the fish heard in each")


def _calendar_bars(events: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    days = pd.to_datetime(events["time"])
    length = (days.max() - days.min()).days
    units = [unit for unit, (_, size) in CALENDAR.items() if length / size <= MOST_BARS]
    if (days.dt.day == 1).all():  # the records give months, not days
        units = [unit for unit in units if unit in ("month", "year")]
    unit = units[0] if units else "year"
    periods = days.dt.to_period(CALENDAR[unit][0])
    start, end = dates.date2num(periods.dt.start_time), dates.date2num(periods.dt.end_time)
    return events.assign(middle=(start + end) / 2, width=end - start), unit


def _numbered_bars(events: pd.DataFrame, axis: str) -> tuple[pd.DataFrame, str]:
    times = events["time"]
    width = int(np.ceil((times.max() - times.min() + 1) / MOST_BARS))
    middle = times // width * width + (width - 1) / 2
    unit = axis.lower() if width == 1 else f"{axis.lower()}, in steps of {width}"
    return events.assign(middle=middle, width=width), unit
