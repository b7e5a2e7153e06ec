"""What is known of each occasion, such as its effort, as columns of the periods."""

from dataclasses import replace

import pandas as pd

from hmmtag.data.spreadsheet.tables import Table
from hmmtag.errors import InputError

OCCASION_TIME = "occasion_time"
AT_START = "_at_start"


def occasion_covariates(table: Table, periods: pd.DataFrame, occasions: int) -> pd.DataFrame:
    """Each column at the occasion that ends each period; and with AT_START, that which begins it.

    The first occasion has no detection, so its row or its cells may be left out. Where there are
    only as many ``occasions`` as periods, none ends the last, and its value is never used.
    """
    number = table.integers("occasion")
    table.require_between(number, 1, occasions, f"The occasions are numbered 1 to {occasions}.")
    table.refuse(number.duplicated(), "occasion", "is on an earlier row too. Keep one.")
    row_of = pd.Series(number.index, number.to_numpy())
    if absent := [str(k) for k in range(2, occasions + 1) if k not in row_of.index]:
        raise InputError(
            f"{table.name} has no row for occasion {', '.join(absent[:20])}. Add one for each. "
            "The first release is occasion 1."
        )
    starts = periods["period"].to_numpy(int)
    ends = (starts + 1).clip(max=occasions)
    columns = {}
    for name in table.cells.columns.drop("occasion"):
        if name in periods or name == "sector" or name + AT_START in table:
            raise InputError(f'{table.name}: the name "{name}" is taken. Rename that column.')
        given = (number > 1) | (table.text(name) != "")
        if not given.any():
            continue
        values = replace(table, cells=table.cells[given]).covariate(name)
        columns[name] = _at(values, row_of[ends])
        if (number[given] == 1).any():
            columns[name + AT_START] = _at(values, row_of[starts])
    return pd.DataFrame(columns, periods.index)


def _at(values: pd.Series, rows: pd.Series) -> pd.Series:
    chosen = values.loc[rows.to_numpy()].reset_index(drop=True)
    is_factor = isinstance(chosen.dtype, pd.CategoricalDtype)
    return chosen.cat.remove_unused_categories() if is_factor else chosen
