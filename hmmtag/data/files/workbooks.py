"""The rows of one sheet of a workbook: xlsx, xls or ods."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from hmmtag import limits
from hmmtag.data.files.ods import complete_ods
from hmmtag.data.files.reading_log import log_note
from hmmtag.data.files.sheets import Merged, Sheet, choose_sheet, fill_merged, require_within_limits
from hmmtag.data.spreadsheet.spelling import cell_text, tidy
from hmmtag.errors import InputError

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _XLS))


def read_sheet(raw: bytes, sheet: str | None, name: str) -> Sheet:
    """The sheet of that name, or the only one that holds anything."""
    with _opening(name):
        if raw.startswith(_XLS) or "content.xml" in _parts(raw, name):
            return _read_xls_or_ods(raw, sheet, name)
        from hmmtag.data.files.xlsx import read_xlsx  # openpyxl is slow to import

        return read_xlsx(raw, sheet, name)


def sheet_titles(raw: bytes, name: str) -> list[str]:
    """The names of a workbook's sheets, empty ones included."""
    from python_calamine import SheetTypeEnum, load_workbook

    with _opening(name):
        if raw.startswith(_ZIP):
            _parts(raw, name)
        sheets = load_workbook(io.BytesIO(raw)).sheets_metadata
        return [sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]


@contextmanager
def _opening(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            yield
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # calamine's panic over a damaged file is no Exception
        raise InputError(
            f"{name} cannot be read as a workbook ({str(error)[:100]}). Save it again as .xlsx, "
            "without a password."
        ) from None


def _parts(raw: bytes, name: str) -> list[str]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_XLSX_BYTES:
            raise InputError(
                f"{name} unpacks to more than the limit of {limits.UNPACKED_XLSX_BYTES:,} bytes. "
                "Save the sheet as CSV."
            )
        return archive.namelist()


def _read_xls_or_ods(raw: bytes, sheet: str | None, name: str) -> Sheet:
    from python_calamine import load_workbook

    book = load_workbook(io.BytesIO(raw))

    def is_filled(title: str) -> bool:
        return book.get_sheet_by_name(title).height > 0

    page = book.get_sheet_by_name(choose_sheet(book.sheet_names, is_filled, sheet, name))
    last_row, last_column = page.end or (0, 0)
    require_within_limits(last_row + 1, (last_row + 1) * (last_column + 1), name)
    values = page.to_python(skip_empty_area=False)
    rows = [[cell_text(value) for value in row] for row in values]
    if raw.startswith(_XLS):
        merged = [
            Merged(range(top, bottom + 1), range(left, right + 1))
            for (top, left), (bottom, right) in page.merged_cell_ranges or []
        ]
        fill_merged(rows, merged, name)
        if not all(map(all, rows)):
            log_note(
                f"{name}: in an .xls file, an error such as #REF! or a formula that was never "
                "calculated reads as an empty cell. If the sheet has formulas, save it as .xlsx."
            )
    else:
        complete_ods(rows, raw, page.name, name)
    as_text = frozenset(tidy(x) for row in values for x in row if isinstance(x, str) and "." in x)
    return Sheet(rows, date(1899, 12, 30), as_text)
