"""What the side tables share: the period of each row, and an account of the rest."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from hmmtag.data.doubts.doubt import Doubt, cells_named, first_few, settle
from hmmtag.data.doubts.far_values import query_values
from hmmtag.data.doubts.lookalikes import misspelt
from hmmtag.data.doubts.unused_columns import Lack, account_for_columns
from hmmtag.data.periods.boundaries import as_days
from hmmtag.data.spreadsheet.tables import Table
from hmmtag.data.timeline import Timeline
from hmmtag.errors import InputError

TIME_COLUMNS = ("period", "date", "year", "month")
OUTSIDE = -1
LISTED = 20
_AMOUNTS = ("n", "days", "effort", "landings")


def account_for_side_table(
    table: Table, known: Collection[str], lacks: Sequence[Lack] = ()
) -> list[str]:
    """Notes and warnings on a table whose columns may be any of ``known``."""
    lacks = [*map(misspelt, known), *lacks]
    notes = account_for_columns(table, [*known, *table.date_parts("date")], lacks)
    return notes + query_values(table, [x for x in _AMOUNTS if x in known], ["date"])


def account_for_rows(table: Table, unmatched: pd.Series, periods: int, hint: str = "") -> list[str]:
    """A note of the rows that are in no period.

    A calendar may well run on beyond the study. But periods are numbered by the study itself, so
    a number that it does not have suggests that the rows are counted in another way. That is sure
    if there is one too many, or if the study has no dates to be cut short at, and gives a ``hint``.
    """
    if not unmatched.any():
        return []
    rows = first_few(unmatched.index[unmatched])
    notes = [f"{table.name}: these rows are outside the study, and are not used: {rows}."]
    if "period" in table:
        text = (
            f"{cells_named(table, table.text('period')[unmatched])} is not one of the study's "
            f"periods, 1 to {periods}. {hint or 'Check how the rows are numbered, and remove it.'}"
        )
        one_too_many = set(table.integers("period")[unmatched]) <= {0, periods + 1}
        notes += settle([Doubt("period", text, bool(hint) or one_too_many)], table.settings)
    return notes


def periods_of_rows(table: Table, timeline: Timeline) -> pd.Series:
    """Positions in the timeline, or OUTSIDE. A row gives its period, date, or year and month."""
    if "period" in table:
        period = table.integers("period").to_numpy() - 1
    elif "date" in table or table.date_parts("date"):
        assert timeline.boundaries is not None
        days = timeline.boundaries.astype("datetime64[D]")
        period = np.searchsorted(days, as_days(table.dates("date")), "right") - 1
    elif "year" in table:
        keys = ["year", "month"] if "month" in table else ["year"]
        named = timeline.periods[keys].astype("int64")
        if "month" in table:
            named["year"] = timeline.calendar_years()
        ours = pd.MultiIndex.from_frame(named)
        if not ours.is_unique:
            raise InputError(
                f"{table.name}: the study has several periods in one {keys[-1]}. Give each row a "
                "date or a period instead."
            )
        theirs = [table.integers("year"), *([table.months("month")] if "month" in table else [])]
        period = ours.get_indexer(pd.MultiIndex.from_arrays(theirs))
    else:
        raise InputError(
            f"{table.name} must say which period each row describes. Add a column period, a "
            "column date, or the columns year and month."
        )
    inside = (period >= 0) & (period < len(timeline))
    return pd.Series(np.where(inside, period, OUTSIDE), table.cells.index)
