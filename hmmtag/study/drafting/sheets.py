"""Every sheet of the user's files, opened with the readers that a study uses."""

import os
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from hmmtag.data.files.archives import members
from hmmtag.data.files.encodings import read_bytes
from hmmtag.data.files.grids import read_grid
from hmmtag.data.files.workbooks import is_workbook, sheet_titles
from hmmtag.data.settings import TableSource
from hmmtag.data.spreadsheet.dates import MONTHS, parse_dates
from hmmtag.data.spreadsheet.headers import joined
from hmmtag.data.spreadsheet.spelling import column_name, key, quoted
from hmmtag.data.spreadsheet.tables import Table, read_table
from hmmtag.errors import InputError
from hmmtag.study.drafting import words
from hmmtag.study.drafting.columns import Column
from hmmtag.study.drafting.words import Words


@dataclass(frozen=True)
class Place:
    """A file, or one sheet of a workbook. ``file`` is the path as the study file gives it."""

    path: Path
    file: str
    sheet: str | None = None

    def __str__(self) -> str:
        return self.path.name + (f" (sheet {quoted(self.sheet)})" if self.sheet else "")

    def says(self, hints: Words) -> bool:
        """Whether its name has one of these words."""
        return hints.within(self.sheet or self.path.stem)

    @property
    def source(self) -> TableSource:
        return TableSource(file=self.path, sheet=self.sheet)

    @property
    def setting(self) -> str | dict[str, str]:
        return {"file": self.file, "sheet": self.sheet} if self.sheet else self.file


@dataclass(eq=False)
class Sheet:
    """``table`` may be a sample of the file's ``rows``. ``maker`` names an export's layout."""

    place: Place
    table: Table
    columns: list[Column]
    rows: int
    maker: str = ""

    def __str__(self) -> str:
        return str(self.place)

    @property
    def clock(self) -> Column | None:
        """A column of times of day."""
        return next((column for column in self.columns if column.is_clock), None)

    @property
    def dates(self) -> list[Column]:
        return [column for column in self.columns if column.is_date]

    def says(self, hints: Words) -> bool:
        """Whether any header has one of these words."""
        return any(column.says(hints) for column in self.columns)


def places_in(path: Path, folder: Path) -> list[Place]:
    """The file itself, or each sheet of a workbook, for a study file in ``folder``."""
    whole = path.resolve()
    beside = whole.is_relative_to(folder.resolve().parent)
    file = Path(os.path.relpath(whole, folder.resolve()) if beside else whole).as_posix()
    titles = sheet_titles(read_bytes(path), path.name) if _is_workbook(path) else []
    if len(titles) > 1:
        return [Place(whole, file, title) for title in titles]
    return [Place(whole, file)]


def _is_workbook(path: Path) -> bool:
    for member in members(path, str(path)):
        return not member.is_packed and is_workbook(next(member.blocks(), b""))
    return False


def open_sheet(place: Place) -> Sheet | None:
    """None for an empty sheet of a workbook."""
    try:
        table = read_table(place.source, ".", str(place))
    except InputError:
        if place.sheet and read_grid(place.source, ".", str(place)).cells.empty:
            return None
        raise
    sheet = Sheet(place, table, columns_of(table), len(table))
    headers = parse_dates([column.header for column in sheet.dates], order="dmy")
    headers += parse_dates([column.header for column in sheet.dates], order="mdy")
    if any(isinstance(header, date) for header in headers):
        raise InputError(f"{place} has no row of headers. Add one, with a name for each column.")
    return sheet


def columns_of(table: Table) -> list[Column]:
    """The columns that hold anything, with a year, a month and a day joined into one."""
    rows = [
        {column_name(cell) or key(cell): cell for cell in row}
        for row in table.grid.cells.head(51).to_numpy()
    ]
    written = next((row for row in rows if set(table.cells.columns) <= set(row)), {})
    columns = [Column(table, name, [written.get(name, name)]) for name in table.cells.columns]
    columns = [column for column in columns if len(column.filled)]
    position = 0
    while position + 3 <= len(columns):
        if parts := _date_parts(columns[position : position + 3]):
            name = "_".join(part.name for part in parts)
            cells = joined(table.cells, [part.name for part in parts]).to_frame(name)
            whole = Column(replace(table, cells=cells), name, [part.header for part in parts])
            columns[position : position + 3] = [whole]
        position += 1
    return columns


def _date_parts(three: list[Column]) -> list[Column]:
    """These columns as year, month and day, if that is what they are."""

    def is_month(column: Column) -> bool:
        named = bool(column.levels) and {*map(key, column.levels)} <= set(MONTHS)
        return named or (column.is_between(1, 12) and column.says(words.MONTH))

    years = [x for x in three if x.is_between(1900, 2100) or x.says(words.YEAR)]
    months = [x for x in three if is_month(x)]
    days = [x for x in three if x.is_between(1, 31) and x not in (*years, *months)]
    if len(years) == len(months) == len(days) == 1 and years != months:
        is_day = days[0].says(words.DAY) or days[0].says(words.DATE) or days[0].numbers.max() > 27
        return [*years, *months, *days] if is_day else []
    return []
