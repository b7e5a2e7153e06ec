"""The days that cut a dated study into periods."""

from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag import limits
from hmmtag.data.settings import MONTH_NAMES, TimeSettings
from hmmtag.errors import InputError

DayLike = date | np.datetime64 | str
Days = NDArray[np.datetime64]

_GRIDS = {"day": "D", "week": "W-SUN", "month": "M", "quarter": "Q-{last}", "year": "Y-{last}"}


def as_days(dates: Iterable[DayLike]) -> Days:
    if isinstance(dates, pd.Series):
        return dates.to_numpy("datetime64[D]")
    return np.array(list(dates), "datetime64[D]")


def check_period_count(count: int) -> None:
    if count > limits.PERIODS:
        raise InputError(
            f"The study has {count:,} periods, and the limit is {limits.PERIODS:,}. "
            "Check its first and last dates, or use longer periods."
        )


def study_boundaries(
    time: TimeSettings, first_release: DayLike, search_ends: Iterable[DayLike], last_record: DayLike
) -> Days:
    """The start, each search's last day, the breaks, the grid and the end, in order.

    The study ends on ``time.end``. Without that it ends with the last search, or where there is
    none on the day of the last record, rounded up to the grid; a later break extends it.
    """
    searches, breaks = as_days(search_ends), as_days(time.breaks)
    start, last = as_days([time.start or first_release, last_record])
    if time.every and not time.start:
        start = _grid_start(start, time)
    if time.end:
        end = np.datetime64(time.end, "D")
    else:
        if len(searches):
            last = searches.max()
        elif time.every and (last == start or _grid_start(last, time) < last):
            last = _grid_start(last, time, later=1)
        end = np.append(breaks, last).max()
    if end <= start:
        raise InputError(
            f"The study would start on {start} and end on {end}, which leaves no period. "
            "Check the dates, or set time.start and time.end."
        )
    if len(outside := breaks[(breaks < start) | (breaks > end)]):
        raise InputError(
            f"time.breaks: {outside[0]} is outside the study, which runs from {start} to {end}. "
            "Correct or remove it."
        )
    days = np.concatenate([[start, end], searches, breaks, _grid(start, end, time)])
    days = np.unique(days[(days >= start) & (days <= end)])
    check_period_count(len(days) - 1)
    return days


def _frequency(time: TimeSettings) -> str:
    """pandas names years and quarters by the year's last month."""
    return _GRIDS[str(time.every)].format(last=MONTH_NAMES[time.year_starts - 2][:3].upper())


def _grid_start(day: np.datetime64, time: TimeSettings, later: int = 0) -> np.datetime64:
    return np.datetime64((pd.Period(str(day), _frequency(time)) + later).start_time, "D")


def _grid(start: np.datetime64, end: np.datetime64, time: TimeSettings) -> Days:
    if time.every is None:
        return as_days([])
    units = pd.period_range(str(start), str(end), freq=_frequency(time))
    return units.start_time.to_numpy("datetime64[D]")
