"""A user's table: its cells as text, and each column as the type that is asked of it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from hmmtag.data.derived.in_tables import with_derived
from hmmtag.data.files.grids import Grid, read_grid
from hmmtag.data.settings import AnyTable, ReadingSettings, TableSource
from hmmtag.data.spreadsheet.covariates import parse_covariate
from hmmtag.data.spreadsheet.dates import MONTHS, parse_dates
from hmmtag.data.spreadsheet.faults import Fault
from hmmtag.data.spreadsheet.headers import joined, under_header
from hmmtag.data.spreadsheet.numbers import marks_shown, parse_numbers
from hmmtag.data.spreadsheet.spelling import column_name, each_distinct, key, quoted
from hmmtag.data.spreadsheet.user_terms import in_our_terms, renamed_columns, table_settings
from hmmtag.data.spreadsheet.words import parse_choices, parse_flags, parse_identifiers
from hmmtag.errors import InputError, suggest

MISSING = ("na", "n/a", "#n/a", "nan", "null", "<na>")
_DATE_COLUMNS = ("released", "transmitter_end", "start", "end")
_EMPTY = Fault("is missing. Fill it in.")
_ROWS_LISTED = 20

OnFaults = Callable[[pd.DataFrame], None]
Parser = Callable[[list[str]], Sequence[object]]


def ignore(faults: pd.DataFrame) -> None:
    """For ``on_faults``, where a cell that cannot be read is no fault or is reported elsewhere."""


@dataclass(frozen=True)
class Table:
    """Cells of stripped text, "" where missing, indexed by the row numbers of the file.

    Each column reader returns a Series with that index. It raises an InputError that lists the
    cells it cannot read and, if the column is ``required``, the empty ones. Given ``on_faults``,
    it passes them there (``reason`` and ``ambiguous``, by row) and returns them as missing.

    Attributes
    ----------
    mapped
        The columns that the study itself names.
    derived, consulted
        Those that expressions made, and those that they read to do so.
    ingredients
        Those that only expressions use, which may have blanks.
    """

    name: str
    cells: pd.DataFrame
    grid: Grid
    settings: ReadingSettings = field(default_factory=ReadingSettings)
    notes: tuple[str, ...] = ()
    mapped: frozenset[str] = frozenset()
    derived: frozenset[str] = frozenset()
    consulted: frozenset[str] = frozenset()
    ingredients: frozenset[str] = frozenset()

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def where(self, row: object) -> str:
        return f"{self.name}, row {row}"

    def lacks(self, column: str) -> str:
        """The message for a column that is needed and is not there."""
        return (
            f'{self.name} has no column "{column}". {suggest(column, self.cells.columns)} '
            f'To use one of these, set columns = {{ {column} = "its header" }} for this table.'
        )

    def text(self, column: str) -> pd.Series:
        if column not in self:
            raise InputError(self.lacks(column))
        return self.cells[column]

    def filled(self, column: str) -> pd.Series:
        """The cells that are not empty."""
        return self.text(column)[self.text(column) != ""]

    def numbers(
        self, column: str, required: bool = True, on_faults: OnFaults | None = None
    ) -> pd.Series:
        """Floats, NaN where missing."""
        parse = partial(self._numbers, column)
        return self.read(self.text(column), parse, required, on_faults).astype(float)

    def integers(
        self, column: str, required: bool = True, on_faults: OnFaults | None = None
    ) -> pd.Series:
        """Whole numbers: int64, or pandas' Int64 if any may be missing."""
        parse = partial(self._numbers, column, whole=True)
        values = self.read(self.text(column), parse, required, on_faults)
        return values.astype(float).astype("int64" if required and not on_faults else "Int64")

    def months(self, column: str) -> pd.Series:
        """1 to 12, written as numbers or names."""
        numbered = each_distinct(self.text(column), lambda text: str(MONTHS.get(key(text), text)))
        months = replace(self, cells=numbered.to_frame()).integers(column)
        self.require_between(months, 1, 12, "Write a number from 1 to 12.")
        return months

    def require_between(self, values: pd.Series, least: float, most: float, fix: str) -> None:
        """Stop if any of a column's numbers is out of this range."""
        if len(wrong := values[~values.between(least, most)]):
            self._stop(wrong.map(lambda x: f"{values.name} is {x:g}. {fix}").to_frame("reason"))

    def refuse(self, wrong: pd.Series, column: str, problem: str) -> None:
        """Stop if any row is ``wrong``, quoting its cell in this column."""
        if wrong.any():
            reasons = [f"{column} {quoted(cell)} {problem}" for cell in self.text(column)[wrong]]
            self._stop(pd.DataFrame({"reason": reasons}, wrong.index[wrong]))

    def date_parts(self, column: str) -> list[str]:
        """The year, month and day columns that stand in for a date column, if any do."""
        stems = [f"{column}_", f"{column.removesuffix('d')}_"]
        for stem in [*stems, ""] if column in ("date", "released") else stems:
            parts = [stem + part for part in ("year", "month", "day")]
            if column not in self and all(part in self for part in parts):
                return parts
        return []

    def dates(
        self, column: str, required: bool = True, on_faults: OnFaults | None = None
    ) -> pd.Series:
        """Days as datetime64[s], NaT where missing."""
        parts = self.date_parts(column)
        text = joined(self.cells, parts).rename(column) if parts else self.text(column)

        def nearby() -> list[str]:
            return [t for name in _DATE_COLUMNS if name in self for t in self.cells[name].unique()]

        order, day_zero = self.settings.date_order, self.grid.day_zero
        parse = partial(parse_dates, order=order, day_zero=day_zero, dates_nearby=nearby)
        return self.read(text, parse, required, on_faults, "datetime64[s]")

    def flags(
        self, column: str, required: bool = True, on_faults: OnFaults | None = None
    ) -> pd.Series:
        """Yes or no: bool, or pandas' boolean if any may be missing."""
        values = self.read(self.text(column), parse_flags, required, on_faults)
        return values.astype("bool" if required and not on_faults else "boolean")

    def identifiers(
        self, column: str, required: bool = True, on_faults: OnFaults | None = None
    ) -> pd.Series:
        """Text, "" where missing. 0637 keeps its zero, and a spreadsheet's 637.0 is 637."""
        values = self.read(self.text(column), parse_identifiers, required, on_faults)
        return values.where(values.notna(), "")

    def choices(
        self,
        column: str,
        known: Collection[str],
        required: bool = True,
        on_faults: OnFaults | None = None,
    ) -> pd.Series:
        """One of ``known``, whatever its case and punctuation, and "" where missing."""
        parse = partial(parse_choices, known=known, column=column)
        values = self.read(self.text(column), parse, required, on_faults)
        return values.where(values.notna(), "")

    def covariate(
        self,
        column: str,
        required: bool = True,
        on_faults: OnFaults | None = None,
        typos: bool = True,
    ) -> pd.Series:
        """Numbers, or else a factor whose levels are merged if they differ in case or spaces."""
        text = self.text(column)
        counts = {str(t): int(n) for t, n in text[text != ""].value_counts().items()}
        declared = self.settings.levels.get(column)
        required = required and column not in self.ingredients
        as_numbers = partial(self._numbers, column)
        parsed, levels = parse_covariate(column, counts, as_numbers, declared, typos)
        values = self.read(text, lambda texts: [parsed[t] for t in texts], required, on_faults)
        if levels is None:
            numbers = values.astype(float)
            whole = numbers.notna().all() and ((numbers % 1 == 0) & (numbers.abs() < 1e15)).all()
            return numbers.astype("int64") if whole else numbers
        return values.astype(pd.CategoricalDtype(levels)).cat.remove_unused_categories()

    @cached_property
    def _marks(self) -> set[str]:
        typed = self.cells.drop(columns=list(self.derived), errors="ignore")
        return marks_shown(pd.unique(typed.to_numpy().ravel()))

    def _numbers(self, column: str, texts: list[str], whole: bool = False) -> list[float | Fault]:
        decimal = "." if column in self.derived else self.settings.decimal
        return parse_numbers(
            texts,
            whole=whole,
            decimal=decimal,
            delimiter=self.grid.delimiter,
            as_text=self.grid.as_text,
            marks_nearby=lambda: self._marks,
        )

    def read(
        self,
        text: pd.Series,
        parse: Parser,
        required: bool,
        on_faults: OnFaults | None,
        dtype: str = "object",
    ) -> pd.Series:
        """A column through ``parse``, which gives a value or a Fault for each distinct text."""
        positions, distinct = pd.factorize(text.to_numpy(object))
        parsed = iter(parse([cell for cell in distinct if cell]))
        values = [next(parsed) if cell else _EMPTY if required else None for cell in distinct]
        faults = {
            position: (f"{text.name} {quoted(cell) + ' ' if cell else ''}{v.reason}", v.ambiguous)
            for position, (cell, v) in enumerate(zip(distinct, values, strict=True))
            if isinstance(v, Fault)
        }
        if faults:
            bad = np.isin(positions, list(faults))
            found = [faults[position] for position in positions[bad]]
            (on_faults or self._stop)(pd.DataFrame(found, text.index[bad], ["reason", "ambiguous"]))
        sound = np.array([None if isinstance(v, Fault) else v for v in values], dtype)
        return pd.Series(sound[positions], text.index, dtype, text.name)

    def _stop(self, faults: pd.DataFrame) -> None:
        lines = [
            f"{self.where(row)}: {why}" for row, why in faults["reason"][:_ROWS_LISTED].items()
        ]
        if len(faults) > _ROWS_LISTED:
            lines.append(f"... and {len(faults) - _ROWS_LISTED:,} more rows.")
        raise InputError("\n".join(lines))


def read_table(
    source: AnyTable | str,
    folder: Path | str,
    name: str,
    *,
    expected: Collection[str] = (),
    settings: ReadingSettings | None = None,
) -> Table:
    """Read a table from a CSV, TSV or xlsx file in ``folder``, or from a DataFrame.

    ``name`` is what messages call a DataFrame. The ``expected`` column names help to find the
    header under a title; none of them has to be there.
    """
    if not isinstance(source, TableSource):
        source = TableSource.model_validate({"file": source})
    settings = table_settings(source, settings or ReadingSettings(), MISSING)
    theirs = [column_name(header) for headers in source.columns.values() for header in headers]
    grid = read_grid(source, folder, name, expected={*expected, *theirs})
    written, notes = under_header(grid, [*expected, *theirs])
    cells = in_our_terms(written, source, settings, grid.name)
    mapped = frozenset(map(column_name, source.columns))
    table = Table(grid.name, cells, grid, settings, tuple(notes), mapped)
    return with_derived(table, name, expected, renamed_columns(written, cells, settings))
