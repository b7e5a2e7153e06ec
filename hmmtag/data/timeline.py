"""The periods of a study, and how they make up years."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

DAYS_IN_YEAR = 365.25


def year_of(days: pd.DatetimeIndex, year_starts: int) -> NDArray[np.int64]:
    return np.asarray(days.year - (days.month < year_starts), np.int64)


@dataclass(frozen=True)
class Timeline:
    """Consecutive periods.

    Attributes
    ----------
    periods
        One row for each period. ``period`` (1, 2, ...) is categorical, ``duration`` is in years
        (or in the study's own unit where there is no calendar), and ``time`` is the time from the
        first boundary to the period's start. Any other column is a covariate: a factor if it is
        categorical (``year``, ``month``, month groups, blocks), and otherwise a number.
    boundaries
        The ``len(periods) + 1`` days that bound the periods, where the study has dates.
    annual
        Whether each period is one whole year, named in ``periods["year"]``.
    notes
        What was passed over in the table of the periods' covariates.
    year_starts
        The month in which a year begins. The year takes its name from that month's.
    of_occasions
        The columns that describe the occasion at the end of each period, and not the period.
    windows
        For a channel that is observed in the days after each period, the columns of ``periods``
        that differ, as they are in those days.
    """

    periods: pd.DataFrame
    boundaries: NDArray[np.datetime64] | None = None
    annual: bool = False
    notes: tuple[str, ...] = ()
    year_starts: int = 1
    of_occasions: tuple[str, ...] = ()
    windows: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.periods)

    def calendar_years(self) -> NDArray[np.int64]:
        """The year that goes with each period's ``month`` on a calendar."""
        year, month = (self.periods[name].to_numpy(np.int64) for name in ("year", "month"))
        return year + (month < self.year_starts)

    def year_weights(self, covered: NDArray[np.bool_]) -> dict[int | None, NDArray[np.float64]]:
        """Each period's share of a typical year (None), and of each year covered whole.

        ``covered`` marks the periods in which a group of fish is at large.
        """
        if self.boundaries is None or self.annual:
            time = self.periods["duration"].to_numpy(float) * covered
            weights: dict[int | None, NDArray[np.float64]] = {None: time / time.sum()}
            if self.annual:
                for k in np.flatnonzero(covered):
                    year = int(self.periods["year"].iloc[k])
                    weights[year] = (np.arange(len(self)) == k).astype(float)
            return weights
        edges = self.boundaries.astype("datetime64[D]")
        period = np.repeat(np.arange(len(self)), np.diff(edges).astype(int))
        days = pd.DatetimeIndex(np.arange(edges[0], edges[-1]))[covered[period]]
        period = period[covered[period]]
        calendar_day = np.asarray(days.month * 100 + days.day)
        ordinary = calendar_day != 229 if len(days) > 1 else np.ones(1, bool)
        _, day, years = np.unique(calendar_day[ordinary], return_inverse=True, return_counts=True)
        typical = np.bincount(period[ordinary], 1 / years[day], len(self))
        weights = {None: typical / typical.sum()}
        year_of_day = year_of(days, self.year_starts)
        for year in np.unique(year_of_day):
            inside = year_of_day == year
            first = pd.Timestamp(int(year), self.year_starts, 1)
            if inside.sum() == (first + pd.DateOffset(years=1) - first).days:
                weights[int(year)] = np.bincount(period[inside], None, len(self)) / inside.sum()
        return weights
