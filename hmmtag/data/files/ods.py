"""What calamine leaves out of an ods sheet: merged cells, errors and uncalculated formulas."""

import io
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from hmmtag.data.files.sheets import Merged, fill_merged, uncalculated

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_PARAGRAPH = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}p"


def complete_ods(rows: list[list[str]], raw: bytes, title: str, name: str) -> None:
    """Bring the rows that calamine read to what the spreadsheet shows."""
    merged = []
    for down, across, cell in _cells(raw, title):
        row, column = down.start, across.start
        paragraph = cell.find(_PARAGRAPH)
        if cell.get(f"{_TABLE}formula") and paragraph is None and not cell.get(_VALUE_TYPE):
            raise uncalculated(name, row, column)
        shown = "" if paragraph is None else "".join(paragraph.itertext())
        is_error = cell.get(f"{_TABLE}formula") and shown.startswith(("#", "Err:"))
        # The format 0000 shows tag 637 as 0637, and that is the number its user knows.
        if is_error or (shown.isdigit() and shown.startswith("0") and shown.strip("0")):
            for cells in rows[row : down.stop]:
                cells += [""] * (across.stop - len(cells))
                cells[column : across.stop] = [shown] * len(across)
        height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if height * width > 1:
            merged.append(Merged(range(row, row + height), range(column, column + width)))
    fill_merged(rows, merged, name)


def _cells(raw: bytes, title: str) -> Iterator[tuple[range, range, Element]]:
    """Each cell of the sheet, with the rows and columns over which it is repeated."""
    is_ours, row = False, 0
    with zipfile.ZipFile(io.BytesIO(raw)) as archive, archive.open("content.xml") as content:
        for event, element in iterparse(content, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                is_ours = element.get(f"{_TABLE}name") == title
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                if is_ours:
                    down, column = range(row, row + _count(element, "rows-repeated")), 0
                    for cell in element:
                        across = range(column, column + _count(cell, "columns-repeated"))
                        yield down, across, cell
                        column = across.stop
                    row = down.stop
                element.clear()


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
