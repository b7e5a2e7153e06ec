"""The calendar of the days that follow each period, in which an array listens for its end."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hmmtag.data.periods.covariates import with_covariates
from hmmtag.data.settings import ReadingSettings, TimeSettings
from hmmtag.data.timeline import Timeline, year_of
from hmmtag.errors import InputError


def window_columns(
    timeline: Timeline,
    windows: pd.DataFrame,
    time: TimeSettings,
    folder: Path,
    settings: ReadingSettings | None,
) -> tuple[pd.DataFrame, list[str]]:
    """The periods' columns as they are from each window's ``first`` day to its ``last``, and notes.

    A window is dated by its midpoint, and keeps the number of the period whose end it stands for.
    """
    periods = timeline.periods
    # Where nothing better is known, a window is like the period in which it lies.
    following = np.minimum(np.arange(len(periods)) + 1, len(periods) - 1)
    columns = periods.iloc[following].set_axis(periods.index).drop(columns=["period", "duration"])
    columns["time"] = periods["time"] + periods["duration"]
    midpoints = pd.DatetimeIndex(windows["first"] + (windows["last"] - windows["first"]) // 2)
    years, months = year_of(midpoints, time.year_starts), np.asarray(midpoints.month, np.int64)
    columns["year"], columns["month"] = pd.Categorical(years), pd.Categorical(months)
    for name, groups in time.months.items():
        group_of = {month: group for group, members in groups.items() for month in members}
        own = [group_of.get(month, x) for month, x in zip(months, columns[name], strict=True)]
        columns[name] = pd.Categorical(own, list(groups)).remove_unused_categories()
    for name, firsts in time.blocks.items():
        block = np.maximum(np.searchsorted(firsts, years, "right") - 1, 0)
        columns[name] = pd.Categorical(np.array(firsts)[block])
    if time.covariates is None:
        return columns, []
    assert timeline.boundaries is not None
    days = np.append(timeline.boundaries[1:], windows["last"].to_numpy("datetime64[D]")[-1])
    calendar = periods[["period", "duration"]].join(columns[["time", "year", "month"]])
    try:
        own_rows = replace(timeline, periods=calendar, boundaries=days)
        read = with_covariates(own_rows, time.covariates, folder, settings).periods
    except InputError:
        return columns, [
            "time.covariates has no row for some of the array's windows. For detection, each "
            "window takes the values of the period in which it lies, and the last, which is after "
            "the study's end, those of the last period."
        ]
    return columns.assign(**{str(x): read[x] for x in read if x not in calendar}), []
