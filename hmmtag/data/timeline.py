"""The periods of a study, and how they make up years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

DAYS_IN_YEAR = 365.25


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
    """

    periods: pd.DataFrame
    boundaries: NDArray[np.datetime64] | None = None
    annual: bool = False
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.periods)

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
        for year in np.unique(days.year):
            inside = np.asarray(days.year == year)
            if inside.sum() == pd.Timestamp(int(year), 12, 31).day_of_year:
                weights[int(year)] = np.bincount(period[inside], None, len(self)) / inside.sum()
        return weights
