"""One sheet of an xlsx workbook, by openpyxl, which also shows formulas and number formats."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from hmmtag.data.files.reading_log import log_note
from hmmtag.data.files.sheets import (
    Merged,
    Sheet,
    choose_sheet,
    fill_merged,
    require_within_limits,
    uncalculated,
)
from hmmtag.data.spreadsheet.spelling import cell_text, tidy
from hmmtag.errors import warning

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row\s[^>]*?hidden=[\"'](?:1|true)[^>]*(?<!/)>")
_AWAITS_CALCULATION = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)")
_SAVED_UNCALCULATED = re.compile(rb"calcMode=[\"']manual[^>]*calcOnSave=[\"'](?:0|false)")


def read_xlsx(raw: bytes, sheet: str | None, name: str) -> Sheet:
    book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)

    def is_filled(title: str) -> bool:
        return any(cell.value is not None for row in _cells(book[title], name) for cell in row)

    page = book[choose_sheet([page.title for page in book.worksheets], is_filled, sheet, name)]
    # Reading row by row, openpyxl passes over merged cells and hidden rows.
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        xml = archive.read(page._worksheet_path)
        parts = [part for part in archive.namelist() if part.endswith("workbook.xml")]
        settings = b"".join(archive.read(part) for part in parts)
    has_formulas = bool(_FORMULA.search(xml))

    rows, blank, as_text = [], set(), set()
    for number, cells in enumerate(_cells(page, name)):
        rows.append([_text(cell) for cell in cells])
        as_text |= {tidy(c.value) for c in cells if isinstance(c.value, str) and "." in c.value}
        if has_formulas:
            blank |= {
                (number, column)
                for column, cell in enumerate(cells)
                if cell.value is None and cell.data_type == "n"
            }
    awaits_calculation = bool(_AWAITS_CALCULATION.search(settings))
    if blank or (has_formulas and awaits_calculation):
        formulas = _formula_cells(raw, page.title, name)
        if without_value := [cell for cell in formulas if cell in blank]:
            raise uncalculated(name, *without_value[0])
        # Programs that write formulas but cannot work them out store 0 for each.
        if awaits_calculation and {rows[row][column] for row, column in formulas} == {"0"}:
            raise uncalculated(name, *formulas[0])
    if has_formulas and _SAVED_UNCALCULATED.search(settings):
        log_note(
            warning(
                f"{name} is saved without recalculating, so its formulas may hold old values. "
                "Set its calculation to automatic, and save it."
            )
        )
    if hidden := len(_HIDDEN_ROW.findall(xml)):
        log_note(f"{name}: hidden or filtered rows are read like the others ({hidden:,}).")
    fill_merged(rows, [_merged(cells.decode()) for cells in _MERGED.findall(xml)], name)
    return Sheet(rows, book.epoch.date(), frozenset(as_text))


def _formula_cells(raw: bytes, title: str, name: str) -> list[tuple[int, int]]:
    page = load_workbook(io.BytesIO(raw), read_only=True)[title]
    return [
        (row, column)
        for row, cells in enumerate(_cells(page, name))
        for column, cell in enumerate(cells)
        if cell.data_type == "f"
    ]


def _merged(cells: str) -> Merged:
    left, top, right, bottom = range_boundaries(cells)
    return Merged(range(top - 1, bottom), range(left - 1, right))


def _cells(page: Any, name: str) -> Iterator[tuple[Any, ...]]:
    page.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    count = 0
    for number, row in enumerate(page.iter_rows(), 1):
        count += len(row)
        require_within_limits(number, count, name)
        yield row


def _text(cell: Any) -> str:
    text = cell_text(cell.value)
    # The format 0000 shows tag 637 as 0637, and that is the number its user knows.
    if cell.data_type == "n" and text.isdigit() and not cell.number_format.strip("0"):
        return text.zfill(len(cell.number_format))
    return text
