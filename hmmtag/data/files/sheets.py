"""A workbook's sheet as its owner sees it, whatever the format of the file."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from hmmtag import limits
from hmmtag.data.files.reading_log import log_note
from hmmtag.data.spreadsheet.spelling import column_name, key
from hmmtag.errors import InputError, suggest, warning

_COUNT_WORDS = {"n", "count", "number", "freq", "frequency", "total", "released", "recaptured"}
_HEADER_ROWS, _RANGES_LISTED = 50, 5


class Sheet(NamedTuple):
    """Rows as text, the day from which dates count, and the text cells that hold a point."""

    rows: list[list[str]]
    day_zero: date
    as_text: frozenset[str]


class Merged(NamedTuple):
    """The rows and columns of one merged cell, from 0."""

    rows: range
    columns: range

    def __str__(self) -> str:
        first = address(self.rows[0], self.columns[0])
        return f"{first}:{address(self.rows[-1], self.columns[-1])}"


def address(row: int, column: int) -> str:
    """A cell's name in a spreadsheet: row 1 and column 3, from 0, are D2."""
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column + 1)}{row + 1}"


def choose_sheet(
    titles: Sequence[str], is_filled: Callable[[str], bool], sheet: str | None, name: str
) -> str:
    """The sheet of that name, or the only one that holds anything."""
    if sheet is not None:
        for title in sorted(titles, key=lambda title: title != sheet):
            if key(title) == key(sheet):
                return title
        raise InputError(f"{name}: the workbook has no such sheet. {suggest(sheet, titles)}")
    filled = [title for title in titles if is_filled(title)]
    if len(filled) > 1:
        raise InputError(
            f"{name} has several sheets ({', '.join(filled[:30])}). Say which, as in "
            f'{{ file = "{name}", sheet = "{filled[0]}" }}.'
        )
    return (filled or titles)[0]


def require_within_limits(rows: int, cells: int, name: str) -> None:
    if rows > limits.ROWS or cells > limits.CELLS:
        raise InputError(
            f"{name} has more than the limit of {limits.ROWS:,} rows or {limits.CELLS:,} cells."
        )


def uncalculated(name: str, row: int, column: int) -> InputError:
    return InputError(
        f"{name}, row {row + 1}: the formula in {address(row, column)} has no stored value, as it "
        "was never calculated. Open the workbook in a spreadsheet, recalculate it and save it."
    )


def fill_merged(rows: list[list[str]], merged: Sequence[Merged], name: str) -> None:
    """Write a merged cell's value wherever it is seen. The file keeps it in the first cell only."""
    width = max(map(len, rows), default=0)
    require_within_limits(len(rows), len(rows) * width if merged else 0, name)
    filled = []
    for cell in sorted(merged, key=lambda cell: (cell.rows.start, cell.columns.start)):
        top, left = cell.rows.start, cell.columns.start
        if top >= len(rows) or left >= len(rows[top]) or not (value := rows[top][left]):
            continue
        columns = cell.columns if _spans_data(rows, cell) else cell.columns[:1]
        below = rows[top : cell.rows.stop]
        for row in below:
            row += [""] * (columns.stop - len(row))
            row[left : columns.stop] = [value] * len(columns)
        if len(below) * len(columns) == 1:
            continue
        filled.append(str(cell))
        if value.isdigit() and (len(columns) > 1 or _is_under_a_count(rows, cell)):
            log_note(
                warning(
                    f"{name}: the merged cells {cell} are each read as {value}. If that is their "
                    "total, it is counted more than once. Unmerge them and fill in each."
                )
            )
    if filled:
        more = ", ..." if len(filled) > _RANGES_LISTED else ""
        log_note(
            f"{name}: a merged cell gives its value to each cell that it covers "
            f"({', '.join(filled[:_RANGES_LISTED])}{more})."
        )


def _rows_above(rows: list[list[str]], cell: Merged) -> Iterator[list[str]]:
    """The parts of the sheet's first rows that stand over a merged cell."""
    for row in rows[: min(cell.rows.start, _HEADER_ROWS)]:
        yield row[cell.columns.start : cell.columns.stop]


def _spans_data(rows: list[list[str]], cell: Merged) -> bool:
    """A title, a heading over several columns or a footnote is one text, however wide."""
    has_headers = any(
        len(above) == len(cell.columns) and all(above) for above in _rows_above(rows, cell)
    )
    return has_headers and sum(map(bool, rows[cell.rows.start])) > 1


def _is_under_a_count(rows: list[list[str]], cell: Merged) -> bool:
    headers = [column_name(above[0]) for above in _rows_above(rows, cell) if above]
    return any(header in _COUNT_WORDS for header in headers)
