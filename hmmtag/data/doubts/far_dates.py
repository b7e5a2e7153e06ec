"""Dates that lie years from all the others, as a mistyped year does."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hmmtag.data.doubts.doubt import Doubt, cells_named, settle
from hmmtag.data.spreadsheet.tables import Table

ENOUGH_DATES = 5
LONG_GAP, VERY_LONG_GAP = 330, 3 * 365  # days


def far_dates(
    days: pd.Series, early: bool = True, late: bool = True
) -> Iterator[tuple[pd.Series, str, bool]]:
    """The dates that a long gap parts from the rest, at either end.

    With them come the words for how far they lie, and whether they are almost surely slips.
    """
    days = days.dropna()
    numbers = days.to_numpy("datetime64[D]").astype(np.int64)
    for sign, wanted, side in ((-1, early, "before"), (1, late, "after")):
        if wanted and (found := _last_days_apart(sign * numbers)):
            first, gap, sure = found
            odd = sign * numbers >= first
            rest = f"{days[~odd].min():%Y-%m-%d} to {days[~odd].max():%Y-%m-%d}"
            yield days[odd], f"is {gap / 365.25:.1f} years {side} the other dates, {rest}", sure


def _last_days_apart(days: np.ndarray) -> tuple[int, int, bool] | None:
    """The first day after a gap that few days follow, the gap, and whether it is beyond doubt."""
    distinct, rows = np.unique(days, return_counts=True)
    gaps, later = np.diff(distinct), len(days) - np.cumsum(rows)[:-1]
    for k in np.flatnonzero(gaps > LONG_GAP):
        # A slip at the other end must not hide this one.
        rest = distinct[: k + 1][distinct[: k + 1] >= np.quantile(days, 0.05, method="higher")]
        if len(days) - later[k] < ENOUGH_DATES or 2 * later[k] >= len(days):
            continue
        sure = bool(gaps[k] > max(VERY_LONG_GAP, 2 * np.ptp(rest)))
        few = later[k] <= max(1, 0.05 * len(days))
        one_day = len(distinct) - k <= 3  # or two: a slip copied down a column
        if (few and gaps[k] > 2.5 * np.diff(rest).max(initial=0)) or (one_day and sure):
            return int(distinct[k + 1]), int(gaps[k]), sure
    return None


def query_far_dates(table: Table, column: str, days: pd.Series, stops: bool = True) -> list[str]:
    """Warnings on ``days``, which were read from this column or stand for it."""
    doubts = []
    for odd, how_far, sure in far_dates(days):
        written = table.text(column)[odd.index] if column in table else odd.astype(str)
        text = f"{cells_named(table, written.rename(column))} {how_far}. Correct it."
        doubts.append(Doubt(column, text, stops and sure))
    return settle(doubts, table.settings)
