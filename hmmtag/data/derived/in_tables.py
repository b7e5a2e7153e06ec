"""Derived columns that a reader needs itself, such as `tags`, worked out from a table's cells.

Every table is opened by `read_table`, which passes it through here. So each reader gets these
columns, and the study's subset of the fish, as if the user had typed them.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.derived.definitions import Derived, require_no_cycle
from hmmtag.data.expressions import RowError, parse
from hmmtag.data.files.reading_log import log_note
from hmmtag.data.spreadsheet.spelling import cell_text, each_distinct, key
from hmmtag.errors import InputError, suggest

if TYPE_CHECKING:
    from hmmtag.data.spreadsheet.tables import Table

FISH, KEEP = "fish", "data.keep"
_NAMES_A_FISH = re.compile(r"fish|tag(_?number)?(_?[12])?")
_ZERO_FIRST = re.compile(r"0\d+")


@dataclass
class Reading:
    """What a study asks of its tables, and what has been done so far.

    Attributes
    ----------
    for_tables
        The entries of [columns.returns] and the like, by table.
    ingredients
        Columns that only expressions read. They may have blanks, which an expression can fill.
    spent
        The entries of ``expressions`` that a table was given (``supplied``), or that made those.
    headers, expected
        Those of every table so far; and for each column that a reader knows, its table.
    left_out
        The names and tag numbers of the fish that ``keep`` leaves out.
    counts
        How many fish are kept, and how many are not.
    """

    expressions: Mapping[str, str] = field(default_factory=dict)
    for_tables: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    keep: str | None = None
    ingredients: frozenset[str] = frozenset()
    supplied: dict[str, str] = field(default_factory=dict)
    spent: set[str] = field(default_factory=set)
    tables: set[str] = field(default_factory=set)
    headers: set[str] = field(default_factory=set)
    expected: dict[str, str] = field(default_factory=dict)
    left_out: set[str] = field(default_factory=set)
    counts: tuple[int, int] | None = None


_current: ContextVar[Reading | None] = ContextVar("derived_columns", default=None)


@contextmanager
def reading_with(reading: Reading) -> Iterator[None]:
    token = _current.set(reading)
    try:
        yield
    finally:
        _current.reset(token)


def current() -> Reading:
    return _current.get() or Reading()


class Cells:
    """A table's columns as numbers, dates or text, and the derived ones that they make.

    ``renamed`` has the columns that the study gave other names, under their own headers.
    """

    def __init__(
        self, table: Table, expressions: Mapping[str, str], renamed: pd.DataFrame | None = None
    ) -> None:
        self.table, self.derived = table, Derived(expressions)
        if renamed is not None:
            self.table = replace(table, cells=table.cells.join(renamed))
        self.values: dict[str, Any] = {}

    def sources(self, names: Collection[str]) -> list[str]:
        """The columns, of this table or not, that these come from in the end."""
        found = self.derived.with_inputs(names, self.table.derived)
        return [name for name in found if name not in self.derived or name in self.table.derived]

    def can_make(self, name: str) -> bool:
        return all(source in self.table for source in self.sources([name]))

    def __getitem__(self, name: str) -> Any:
        if name not in self.values:
            if name in self.derived and name not in self.table.derived:
                self.values[name] = self.evaluate(self.derived.expressions[name], f"columns.{name}")
            else:
                self.values[name] = self._typed(name)
        return self.values[name]

    def evaluate(self, text: str, place: str) -> pd.Series:
        expression, rows = parse(text), self.table.cells.index
        known = [*self.table.cells.columns, *self.values, *self.derived.expressions]
        for name in expression.names:
            if name not in known:
                hint = suggest(name, known)
                raise InputError(f'{place}: {self.table.name} has no column "{name}". {hint}')
        columns = {name: self[name] for name in expression.names}
        try:
            value = expression.value(columns)
            array = np.broadcast_to(value.array, len(rows))
            if np.isinf(array).any():
                raise RowError("the value is not finite.", int(np.isinf(array).argmax()))
        except RowError as error:
            raise InputError(f"{place}: {self.table.where(rows[error.row])}: {error}") from None
        except InputError as error:
            raise InputError(f"{place}: in {self.table.name}, {error}") from None
        return pd.Series(replace(value, array=array).written(), rows)

    def _typed(self, name: str) -> pd.Series:
        table, text = self.table, self.table.text(name)
        # A tag number keeps its zeros, and still counts as a number where one is asked for.
        if name in table.settings.levels or any(map(_ZERO_FIRST.fullmatch, text.unique())):
            return text
        for read in (table.numbers, table.dates):
            faults: list[pd.DataFrame] = []
            values = read(name, False, faults.append)
            if not faults:
                return values
            if faults[0]["ambiguous"].all():
                return read(name, False)  # which stops, and says what would settle them
        return text


def with_derived(
    table: Table, name: str, expected: Collection[str], renamed: pd.DataFrame
) -> Table:
    """The rows that the study keeps, with the derived columns that this table's reader needs."""
    reading = current()
    reading.tables.add(name)
    reading.headers.update(table.cells.columns, renamed.columns)
    if not len(table):
        return table
    reading.expected |= dict.fromkeys(expected, table.name)
    own = reading.for_tables.get(name, {})
    expressions = {**reading.expressions, **own}
    require_no_cycle(expressions, f"columns.{name}")
    table = replace(table, ingredients=reading.ingredients)
    if name == FISH:
        table = _kept_fish(table, Cells(table, expressions, renamed))
    elif reading.left_out:
        table = _records_of_kept_fish(table)
    cells = Cells(table, expressions, renamed)

    def is_wanted(column: str) -> bool:
        # The first table that can make it takes it: `tags` means one thing in each.
        if reading.supplied.get(column, name) != name or not cells.can_make(column):
            return False
        sources = cells.sources([column])
        is_unseen_later = name == FISH and any(x in expected or x in renamed for x in sources)
        return is_unseen_later or (column in expected and (bool(sources) or name == FISH))

    shared = [column for column in reading.expressions if column not in own and is_wanted(column)]
    wanted = [*own, *shared]
    if not wanted:
        return table
    for column in wanted:
        if column in table:
            raise InputError(
                f'columns.{column}: {table.name} has a column "{column}" already. Give one of them '
                f'another name, as with columns = {{ old_{column} = "{column}" }} for that table.'
            )
    made = {column: cells[column] for column in wanted}
    reading.supplied |= dict.fromkeys(shared, name)
    reading.spent.update(cells.derived.with_inputs(wanted))
    levels = {
        column: [*map(str, values.cat.categories)]
        for column, values in made.items()
        if isinstance(values.dtype, pd.CategoricalDtype)
    }
    return replace(
        _consulting(table, cells.sources(wanted)),
        cells=table.cells.assign(**{x: each_distinct(made[x].astype(object), _cell) for x in made}),
        settings=table.settings.model_copy(update={"levels": levels | table.settings.levels}),
        derived=frozenset(wanted),
    )


def _consulting(table: Table, columns: Collection[str]) -> Table:
    return replace(table, consulted=table.consulted | {*columns}, mapped=table.mapped | {*columns})


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return cell_text(value)


def is_subset() -> bool:
    return current().keep is not None


def kept_rows(
    table: Table, sizes: Any, rows: Any = slice(None), groups: Mapping[str, Any] | None = None
) -> NDArray[np.bool_]:
    """Which of these batches of fish the study keeps. Each is in one of the table's ``rows``."""
    if not is_subset():
        return np.ones(len(sizes), bool)
    cells = Cells(replace(table, cells=table.cells.iloc[rows]), current().expressions)
    cells.values |= groups or {}
    return _kept(cells, np.asarray(sizes))


def kept_table(table: Table, sizes: Any) -> Table:
    """For a table with a row for each batch of fish."""
    keep = current().keep
    if keep is None:
        return table
    sources = Cells(table, current().expressions).sources(parse(keep).names)
    return replace(_consulting(table, sources), cells=table.cells[kept_rows(table, sizes)])


def _kept(cells: Cells, sizes: NDArray[Any]) -> NDArray[np.bool_]:
    reading, table = current(), cells.table
    assert reading.keep is not None
    holds = cells.evaluate(reading.keep, KEEP)
    if not pd.api.types.is_bool_dtype(holds):
        raise InputError(f"{KEEP}: write a condition, as in \"species == 'LMB'\".")
    if holds.isna().any():
        raise InputError(
            f"{KEEP}: {table.where(holds.index[holds.isna()][0])}: a blank leaves the condition "
            'neither true nor false. Fill it in, or start with "!is.na(its column) &".'
        )
    kept = holds.to_numpy(bool)
    if not kept.any():
        raise InputError(f"{KEEP}: no fish of {table.name} meets the condition.")
    reading.spent.update(cells.derived.with_inputs(parse(reading.keep).names))
    reading.counts = int(sizes[kept].sum()), int(sizes[~kept].sum())
    log_note(
        f"{KEEP} ({reading.keep}) keeps {reading.counts[0]:,} fish of {table.name}, and leaves out "
        f"{reading.counts[1]:,}."
    )
    return kept


def _kept_fish(table: Table, cells: Cells) -> Table:
    reading = current()
    if reading.keep is None:
        return table
    sizes = np.ones(len(table))
    if "n" in table:
        sizes = table.numbers("n", False, lambda faults: None).fillna(0).to_numpy()
    kept, names = _kept(cells, sizes), _names(table)
    reading.left_out = {*names[~kept].ravel()} - {*names[kept].ravel(), ""}
    sources = cells.sources(parse(reading.keep).names)
    return replace(_consulting(table, sources), cells=table.cells[kept])


def _records_of_kept_fish(table: Table) -> Table:
    """A record that names any other fish as well stays, for its reader to judge."""
    names = _names(table)
    is_left_out = pd.DataFrame(names).isin(current().left_out).to_numpy(bool)
    dropped = is_left_out.any(axis=1) & (is_left_out | (names == "")).all(axis=1)
    if dropped.any():
        log_note(f"{KEEP} leaves out {dropped.sum():,} rows of {table.name}, with their fish.")
    return replace(table, cells=table.cells[~dropped])


def _names(table: Table) -> NDArray[Any]:
    """(row, column): each row's fish and tag numbers."""
    columns = [
        each_distinct(table.cells[x], key)
        for x in table.cells.columns
        if _NAMES_A_FISH.fullmatch(x)
    ]
    return np.column_stack(columns) if columns else np.empty((len(table), 0), object)
