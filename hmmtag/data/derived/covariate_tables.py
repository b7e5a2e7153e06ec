"""Tables of covariates by fish and date, or by period and any columns of the fish."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, model_validator

from hmmtag.data.derived.definitions import Lookup
from hmmtag.data.doubts.doubt import first_few, settle
from hmmtag.data.doubts.far_values import far_numbers
from hmmtag.data.expressions.values import Value, level_key, value_of
from hmmtag.data.settings import ReadingSettings, TableSource, Texts
from hmmtag.data.spreadsheet.spelling import column_name, each_distinct, key
from hmmtag.data.spreadsheet.tables import Table, read_table
from hmmtag.data.timeline import Timeline
from hmmtag.errors import InputError

_TIMES = ("period", "start", "date", "year", "month")
_RULES = {
    "latest": "its latest value at the period's start, or else its first within the period",
    "mean": "the mean of its values within the period",
}


class CovariateTable(TableSource):
    """One entry of [covariates].

    Attributes
    ----------
    by
        The columns of the fish by which a row finds its fish.
    use
        How rows with dates make one value for a period.
    """

    by: Texts = Field(default_factory=lambda: ["fish"])
    use: Literal["latest", "mean"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _file_alone(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str | Path | pd.DataFrame) else given

    @property
    def keys(self) -> list[str]:
        return [column_name(name) for name in self.by]


def group_keys(name: str, values: Any) -> pd.Series:
    """What a table and the fish must have in common. In a fish's name, zeros count."""
    return each_distinct(
        pd.Series(values), (lambda x: key(str(x))) if name == "fish" else level_key
    )


def read_covariate_table(
    name: str, source: CovariateTable, timeline: Timeline, folder: Path, settings: ReadingSettings
) -> tuple[dict[str, Lookup], list[str]]:
    """Each column that is not a key, and notes on the reading."""
    by = source.keys
    table = read_table(source, folder, name, expected=[*by, *_TIMES], settings=settings)
    for column in by:
        if column not in table:
            raise InputError(
                f"{table.lacks(column)} Or name the columns of the fish that it goes by, as in "
                'by = ["lake"].'
            )
    keys = pd.DataFrame({x: table.identifiers(x) for x in by}, table.cells.index)
    group = np.zeros(len(table), np.int64)
    if by:
        group = pd.MultiIndex.from_arrays([group_keys(x, keys[x]) for x in by]).factorize()[0]
    groups = keys.iloc[np.unique(group, return_index=True)[1]].reset_index(drop=True)

    is_dated = "date" in table or bool(table.date_parts("date"))
    factors = timeline.periods.select_dtypes("category")
    times = [x for x in dict.fromkeys([*_TIMES, *factors]) if x in table and x not in by]
    names = [x for x in table.cells.columns if x not in (*by, *times, *table.date_parts("date"))]
    if not names or not len(table):
        raise InputError(f"{table.name} has no covariate, only {', '.join([*by, *times])}.")
    if is_dated != (source.use is not None):
        raise InputError(
            f'{table.name} has dates. Write use = "latest" for measurements that hold until the '
            'next, or use = "mean" for the mean in each period.'
            if is_dated
            else f'{table.name} has no column "date", so drop "use".'
        )
    lookups, notes = {}, [*table.notes]
    places = pd.Series([table.where(row) for row in table.cells.index], table.cells.index)
    for column in names:
        written = table.covariate(column, required=False)
        values = value_of(written)
        if values.kind == "number":
            notes += settle(far_numbers(column, written.dropna(), places), table.settings)
        if source.use:
            array = _by_date(table, column, values, group, timeline, source.use, notes)
            notes.append(f"{table.name}: in each period, {column} is {_RULES[source.use]}.")
        else:
            array = _by_period(table, values, group, timeline, times, by, notes)
        is_timed = is_dated or bool(times)
        lookups[column] = Lookup(name, groups, Value(values.kind, array, values.levels), is_timed)
    return lookups, list(dict.fromkeys(notes))


def _days(table: Table, timeline: Timeline) -> NDArray[np.datetime64]:
    if timeline.boundaries is None:
        raise InputError(f'{table.name}: this study has no dates. Give a column "period" instead.')
    return timeline.boundaries.astype("datetime64[D]")


def _by_date(
    table: Table,
    column: str,
    values: Value,
    group: NDArray[Any],
    timeline: Timeline,
    use: str,
    notes: list[str],
) -> NDArray[np.float64]:
    edges, dates = _days(table, timeline), table.dates("date").to_numpy().astype("datetime64[D]")
    rows = pd.DataFrame({"group": group, "date": dates, "value": values.array}, table.cells.index)
    rows["within"] = np.searchsorted(edges, dates, "right") - 1
    rows["from"] = np.searchsorted(edges, dates, "left")  # the first period that starts no earlier
    rows = rows.dropna().sort_values("date", kind="stable")
    outside = (rows["within"] >= len(timeline)) | ((rows["within"] < 0) & (use == "mean"))
    if outside.all():
        raise InputError(f"{table.name} has no {column} within the study's dates.")
    if outside.any():
        notes.append(f"{table.name}: {outside.sum():,} rows are outside the study, and not used.")

    def spread(by_cell: pd.Series) -> pd.DataFrame:
        return by_cell.unstack().reindex(index=range(group.max() + 1), columns=range(len(timeline)))

    if use == "mean":
        if values.kind == "text":
            raise InputError(f'{table.name}: {column} is text, so it has no mean. Use "latest".')
        return spread(rows.groupby(["group", "within"])["value"].mean()).to_numpy(float)
    differs = rows.groupby(["group", "date"])["value"].transform("nunique") > 1
    table.refuse(
        differs.reindex(table.cells.index, fill_value=False),
        column,
        'is one of several values on its date. Keep one, or write use = "mean".',
    )
    latest = spread(rows.groupby(["group", "from"])["value"].last()).ffill(axis=1)
    return latest.fillna(spread(rows.groupby(["group", "within"])["value"].first())).to_numpy(float)


def _by_period(
    table: Table,
    values: Value,
    group: NDArray[Any],
    timeline: Timeline,
    times: list[str],
    by: list[str],
    notes: list[str],
) -> NDArray[np.float64]:
    ours = pd.DataFrame({"position": range(len(timeline) if times else 1)})
    theirs = pd.DataFrame({"row": table.cells.index, "group": group, "value": values.array})
    for name in times:
        if name == "start":
            ours[name] = _days(table, timeline)[:-1].astype("datetime64[s]")
            theirs[name] = table.dates(name).to_numpy()
        elif name not in timeline.periods:
            raise InputError(f'{table.name}: the periods have no {name}. Give a column "period".')
        else:
            written = table.months(name) if name == "month" else table.identifiers(name)
            ours[name] = group_keys(name, timeline.periods[name]).to_numpy()
            theirs[name] = group_keys(name, written).to_numpy()
    if len(again := theirs["row"][theirs.duplicated(["group", *times])]):
        repeated = " and ".join([*by, *times]) or "row"
        raise InputError(f"{table.where(again.iloc[0])} repeats an earlier {repeated}. Keep one.")
    both = theirs.merge(ours, on=times) if times else theirs.assign(position=0)
    if len(spare := theirs["row"][~theirs["row"].isin(both["row"])]):
        if times == ["period"]:  # the study numbers them itself, so the rest may be shifted too
            raise InputError(
                f"{table.where(spare.iloc[0])}: the study's periods are 1 to {len(timeline)}. "
                "Check how the rows are numbered."
            )
        notes.append(f"{table.name}: these rows fit no period of the study: {first_few(spare)}.")
    array = np.full((group.max() + 1, len(ours)), np.nan)
    array[both["group"], both["position"]] = both["value"]
    return array
