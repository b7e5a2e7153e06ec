"""Timelines for studies with dates, with whole years, and with numbered occasions."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hmmtag.data.periods.boundaries import DayLike, check_period_count, study_boundaries
from hmmtag.data.periods.covariates import with_covariates
from hmmtag.data.settings import MONTH_NAMES, ReadingSettings, TimeSettings
from hmmtag.data.timeline import DAYS_IN_YEAR, Timeline, year_of
from hmmtag.errors import InputError


def dated_timeline(
    time: TimeSettings,
    first_release: DayLike,
    search_ends: Iterable[DayLike],
    last_record: DayLike,
    folder: Path,
    settings: ReadingSettings | None = None,
) -> Timeline:
    """The periods between the days of `study_boundaries`, each dated by its midpoint."""
    days = study_boundaries(time, first_release, search_ends, last_record)
    lengths = np.diff(days).astype(np.int64)
    midpoints = pd.DatetimeIndex(days[:-1] + (lengths // 2).astype("timedelta64[D]"))
    years, months = year_of(midpoints, time.year_starts), np.asarray(midpoints.month, np.int64)
    periods = _periods(lengths / DAYS_IN_YEAR)
    periods["year"], periods["month"] = pd.Categorical(years), pd.Categorical(months)
    for name, groups in time.months.items():
        periods[name] = _month_groups(name, groups, months)
    timeline = Timeline(periods, days, notes=_year_notes(time), year_starts=time.year_starts)
    return _complete(timeline, "year", time, folder, settings)


def _year_notes(time: TimeSettings) -> tuple[str, ...]:
    if time.year_starts == 1:
        return ()
    first, last = MONTH_NAMES[time.year_starts - 1], MONTH_NAMES[time.year_starts - 2]
    return (
        f"A year runs from {first} to {last}, and is named by the calendar year of its {first}. "
        "In a table, a year with a month beside it is that of the calendar.",
    )


def annual_timeline(
    years: Iterable[int], time: TimeSettings, folder: Path, settings: ReadingSettings | None = None
) -> Timeline:
    """One period of length exactly 1 for each of some consecutive years."""
    _refuse_calendar(time, "each period of this study is a whole year")
    numbers = np.array(list(years), np.int64)
    if len(gaps := np.flatnonzero(np.diff(numbers) != 1)):
        raise InputError(
            f"The years must follow one another, but {numbers[gaps[0] + 1]} comes after "
            f"{numbers[gaps[0]]}. List every year, in order."
        )
    periods = _periods(np.ones(len(numbers)))
    periods["year"] = pd.Categorical(numbers)
    return _complete(Timeline(periods, annual=True), "year", time, folder, settings)


def occasion_timeline(
    intervals: ArrayLike,
    time: TimeSettings,
    folder: Path,
    settings: ReadingSettings | None = None,
    is_open_ended: bool = False,
) -> Timeline:
    """One period for each interval between occasions. Blocks list their first periods.

    If the study is open-ended, no occasion closes its last period.
    """
    _refuse_calendar(time, "this study has occasions, not dates")
    durations = np.asarray(intervals, float)
    if durations.ndim != 1 or not (np.isfinite(durations) & (durations > 0)).all():
        raise InputError("Each interval between occasions must be a number above 0.")
    occasions = len(durations) if is_open_ended else len(durations) + 1
    return _complete(Timeline(_periods(durations)), "period", time, folder, settings, occasions)


def _refuse_calendar(time: TimeSettings, why: str) -> None:
    for name in ("start", "end", "breaks", "every", "months", "year_starts"):
        if getattr(time, name) != TimeSettings.model_fields[name].default:
            raise InputError(f"time.{name} cannot apply, since {why}. Remove it.")


def _periods(durations: NDArray[np.float64]) -> pd.DataFrame:
    if not len(durations):
        raise InputError("The study has no period. It needs a year, or two occasions.")
    check_period_count(len(durations))
    return pd.DataFrame(
        {
            "period": pd.Categorical(np.arange(1, len(durations) + 1)),
            "duration": durations,
            "time": np.concatenate([[0.0], np.cumsum(durations)[:-1]]),
        }
    )


def _complete(
    timeline: Timeline,
    unit: str,
    time: TimeSettings,
    folder: Path,
    settings: ReadingSettings | None,
    occasions: int | None = None,
) -> Timeline:
    periods = timeline.periods
    for name, firsts in time.blocks.items():
        periods[name] = _blocks(name, firsts, periods[unit].to_numpy(np.int64), unit)
    if time.covariates is None:
        return timeline
    return with_covariates(timeline, time.covariates, folder, settings, occasions)


def _month_groups(
    name: str, groups: dict[str, list[int]], months: NDArray[np.int64]
) -> "pd.Categorical[str]":
    group_of = {month: group for group, members in groups.items() for month in members}
    if absent := sorted(set(months.tolist()) - set(group_of)):
        raise InputError(
            f"time.months.{name} has no group for month {', '.join(map(str, absent))}, in which "
            "a period of the study lies. Add each to a group."
        )
    factor = pd.Categorical([group_of[month] for month in months.tolist()], list(groups))
    return factor.remove_unused_categories()


def _blocks(name: str, firsts: list[int], numbers: NDArray[np.int64], unit: str) -> pd.Categorical:
    if firsts[0] > numbers[0]:
        raise InputError(
            f"time.blocks.{name} begins with {firsts[0]}, so {unit} {numbers[0]} is in no block. "
            f"List the first {unit} of every block, beginning with {numbers[0]}."
        )
    if firsts[-1] > numbers[-1]:
        raise InputError(
            f"time.blocks.{name}: no block can begin in {unit} {firsts[-1]}, since the study's "
            f"last is {numbers[-1]}. Correct or remove it."
        )
    return pd.Categorical(np.array(firsts)[np.searchsorted(firsts, numbers, "right") - 1])
