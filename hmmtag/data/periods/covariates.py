"""A table of what is known of each period, such as temperature or effort."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from hmmtag.data.periods.dated_rows import account_for_rows
from hmmtag.data.periods.occasions import occasion_covariates
from hmmtag.data.settings import AnyTable, ReadingSettings
from hmmtag.data.spreadsheet.tables import Table, read_table
from hmmtag.data.timeline import Timeline
from hmmtag.errors import InputError

_KEYS = (["period"], ["start"], ["year", "month"], ["year"], ["month"])
_KEY_COLUMNS = ("period", "start", "year", "month")
_BY_OCCASION = (
    "Period 1 runs from occasion 1 to occasion 2, and its detection is that of occasion 2. So for "
    "what was measured on each occasion, such as effort, drop the row of occasion 1 and number "
    'the others from period 1; or keep every row, and head the column "occasion".'
)


def with_covariates(
    timeline: Timeline,
    source: AnyTable,
    folder: Path,
    settings: ReadingSettings | None,
    occasions: int | None = None,
) -> Timeline:
    """With the table's columns. A study that has ``occasions`` may give a row for each of them."""
    expected = [*_KEY_COLUMNS, "occasion"] if occasions else _KEY_COLUMNS
    table = read_table(source, folder, "covariates", expected=expected, settings=settings)
    if occasions and "occasion" in table and "period" not in table:
        columns, notes = occasion_covariates(table, timeline.periods, occasions), [*table.notes]
        timeline = replace(timeline, of_occasions=tuple(x for x in columns.columns if x in table))
    else:
        columns, notes = _period_covariates(table, timeline)
    return replace(
        timeline, periods=timeline.periods.join(columns), notes=(*timeline.notes, *notes)
    )


def _period_covariates(table: Table, timeline: Timeline) -> tuple[pd.DataFrame, list[str]]:
    """The table's other columns, one row for each period, and notes on the reading."""
    periods, boundaries = timeline.periods, timeline.boundaries
    ours = periods[[name for name in _KEY_COLUMNS if name in periods]].astype("int64")
    if boundaries is not None:
        ours["start"] = boundaries[:-1].astype("datetime64[s]")
        if "month" in table:
            ours["year"] = timeline.calendar_years()
    hint = "" if "year" in periods else _BY_OCCASION
    keys = next((names for names in _KEYS if all(name in table for name in names)), None)
    if keys is None or any(name not in ours for name in keys):
        usable = [" and ".join(names) for names in _KEYS if all(name in ours for name in names)]
        raise InputError(
            f"{table.name} must say which period each row describes. In this study it can have "
            f"the columns: {'; or '.join(usable)}. {hint}".strip()
        )
    theirs = pd.DataFrame({name: _key(table, name) for name in ours.columns if name in table})
    if len(again := theirs.index[theirs.duplicated(keys)]):
        raise InputError(f"{table.where(again[0])} repeats an earlier {' and '.join(keys)}.")
    if keys == ["start"] and boundaries is not None:
        starts = theirs["start"]
        within = (starts > boundaries[0]) & (starts < boundaries[-1])
        if len(stray := starts[within & ~starts.isin(ours["start"])]):
            raise InputError(
                f"{table.where(stray.index[0])}: no period starts on {stray.iloc[0]:%Y-%m-%d}. "
                "Give one row for each period, or add the day to time.breaks."
            )
    found = pd.MultiIndex.from_frame(theirs[keys]).get_indexer(pd.MultiIndex.from_frame(ours[keys]))
    if len(absent := ours.loc[found < 0, keys].drop_duplicates().astype(str)):
        named = [" ".join(f"{k} {v}" for k, v in row.items()) for _, row in absent[:20].iterrows()]
        fix = hint if hint and len(theirs) >= len(ours) else "Add one for each."
        raise InputError(f"{table.name} has no row for {'; '.join(named)}. {fix}")
    rows = theirs.index[found]
    unmatched = pd.Series(~theirs.index.isin(rows), theirs.index)
    notes = [*table.notes, *account_for_rows(table, unmatched, len(ours), hint)]
    for name in theirs:
        if (differs := theirs[name].to_numpy()[found] != ours[name].to_numpy()).any():
            period = int(differs.argmax())
            raise InputError(
                f"{table.where(rows[period])}: the {name} of period {period + 1} is "
                f"{ours[name].iloc[period]}. Correct it, or remove the column."
            )
    names = [name for name in table.cells.columns if name not in theirs]
    if taken := [name for name in names if name in periods or name == "sector"]:
        raise InputError(f'{table.name}: the name "{taken[0]}" is taken. Rename that column.')
    used = replace(table, cells=table.cells.loc[rows.unique().sort_values()])
    columns = {name: used.covariate(name).loc[rows].array for name in names}
    return pd.DataFrame(columns, periods.index), notes


def _key(table: Table, name: str) -> pd.Series:
    if name == "start":
        return table.dates(name)
    return table.months(name) if name == "month" else table.integers(name)
