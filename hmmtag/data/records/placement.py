"""The period, counted from 0, to which each release, detection and return belongs."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.periods.boundaries import Days, as_days


def entry_periods(boundaries: Days, released: pd.Series) -> NDArray[np.int64]:
    """The period with start <= release < end."""
    return np.searchsorted(boundaries, as_days(released), "right") - 1


def closing_periods(boundaries: Days, dates: pd.Series) -> NDArray[np.int64]:
    """The period with start < date <= end."""
    return np.searchsorted(boundaries, as_days(dates), "left") - 1


def catch_periods(
    boundaries: Days, returns: pd.DataFrame, released: pd.Series, detections: pd.DataFrame
) -> NDArray[np.int64]:
    """Each return's period, which is past the last if the catch came after the study.

    A signal stands for the end of its search, so a catch that followed it moves to the next
    period. A harvest on the day of a signal must have followed it.
    """
    periods = np.maximum(
        closing_periods(boundaries, returns["date"]), entry_periods(boundaries, released)
    )
    if returns.empty or detections.empty:
        return periods
    names = pd.Index(detections["fish"].unique())
    harvested = (returns["outcome"] == "harvested").to_numpy()
    catches = pd.DataFrame(
        {
            "fish": names.get_indexer(pd.Index(returns["fish"])),
            "day": as_days(returns["date"]).astype(np.int64) + harvested,
        }
    ).sort_values("day")
    heard = pd.DataFrame(
        {
            "fish": names.get_indexer(pd.Index(detections["fish"])),
            "day": as_days(detections["date"]).astype(np.int64),
            "next": closing_periods(boundaries, detections["search_end"]) + 1,
        }
    ).sort_values("day")
    before = pd.merge_asof(catches, heard, on="day", by="fish", allow_exact_matches=False)
    earliest = np.zeros(len(returns), np.int64)
    earliest[catches.index] = before["next"].fillna(0).to_numpy(np.int64)
    return np.maximum(periods, earliest)
