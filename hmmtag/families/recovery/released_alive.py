"""The share of each year's returned tags that came from fish released alive."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.doubts.unused_columns import account_for_columns
from hmmtag.data.periods.dated_rows import account_for_rows
from hmmtag.data.settings import AnyTable, ReadingSettings
from hmmtag.data.spreadsheet.spelling import column_name, key
from hmmtag.data.spreadsheet.tables import read_table
from hmmtag.errors import InputError

SHARE = "proportion_released_alive"


def read_released_alive(
    source: AnyTable, folder: Path, wanted: pd.DataFrame, settings: ReadingSettings | None
) -> tuple[NDArray[np.float64], list[str]]:
    """The share for each row of ``wanted`` (the groups and year), and notes on the reading.

    The table may have any of the group columns. Without one, the groups share its values.
    """
    table = read_table(
        source, folder, "released_alive", expected=("year", SHARE), settings=settings
    )
    years, shares = table.integers("year"), table.numbers(SHARE)
    table.require_between(shares, 0, 1, "Write a number from 0 to 1, not a percentage.")
    by = {x: column_name(x) for x in wanted.columns if x != "year" and column_name(x) in table}
    rows: dict[tuple[str, ...], int] = {}
    for row in years.index:
        label = (str(years[row]), *(key(table.text(name)[row]) for name in by.values()))
        if rows.setdefault(label, row) != row:
            raise InputError(
                f"{table.where(row)}: {', '.join(label)} is also in row {rows[label]}. Keep one."
            )
    found = []
    for year, *levels in wanted[["year", *by]].itertuples(index=False):
        label = (str(year), *(key(str(level)) for level in levels))
        if label not in rows:
            raise InputError(f"{table.name} has no row for {', '.join(label)}. Add one.")
        found.append(rows[label])
    notes = account_for_columns(table, ["year", SHARE, *by.values()])
    unmatched = pd.Series(~years.index.isin(found), years.index)
    notes += account_for_rows(replace(table, cells=table.cells[["year"]]), unmatched, len(found))
    return shares[found].to_numpy(float), notes
