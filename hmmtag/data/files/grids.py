"""A file's cells as tidy text, before any header is known."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from hmmtag import limits
from hmmtag.data.files.delimited import delimited_rows, find_delimiter
from hmmtag.data.files.encodings import decode, read_bytes
from hmmtag.data.files.workbooks import is_workbook, read_sheet
from hmmtag.data.settings import AnyTable, TableSource
from hmmtag.data.spreadsheet.spelling import cell_text, each_distinct, tidy
from hmmtag.errors import InputError


@dataclass(frozen=True)
class Grid:
    """Cells without the empty rows and columns.

    Attributes
    ----------
    cells
        Text, "" where empty. Rows and columns keep their numbers in the file, from 1. A
        DataFrame's column names are its row 0.
    delimiter
        None for a workbook or DataFrame, whose numbers always have a decimal point.
    day_zero
        The day from which a spreadsheet's serial dates count.
    widths
        In a comma-delimited file, the cells written in each row, empty ones included.
    as_text
        In a workbook, the values with a point that are stored as text, and so may be thousands.
    """

    name: str
    cells: pd.DataFrame
    delimiter: str | None = None
    day_zero: date = date(1899, 12, 30)
    widths: pd.Series | None = None
    as_text: frozenset[str] = frozenset()

    def where(self, row: object) -> str:
        return f"{self.name}, row {row}"


def read_grid(
    source: AnyTable | str, folder: Path | str, name: str, *, expected: Collection[str] = ()
) -> Grid:
    """Read a CSV or TSV file, a workbook or a DataFrame, which messages then call by ``name``."""
    file, sheet = (source.file, source.sheet) if isinstance(source, TableSource) else (source, None)
    if isinstance(file, pd.DataFrame):
        return _from_frame(file, f"the {name} table")
    label = str(file) if not Path(file).is_absolute() else Path(file).name
    raw = read_bytes(Path(folder) / file)
    if is_workbook(raw):
        label += f' (sheet "{sheet}")' if sheet is not None else ""
        rows, day_zero, as_text = read_sheet(raw, sheet, label)
        return Grid(label, _rectangle(rows, label)[0], None, day_zero, as_text=as_text)
    text = decode(raw, label)
    if sheet is not None:
        raise InputError(f'{label} is not a workbook, so it has no sheet "{sheet}".')
    delimiter = find_delimiter(text, expected)
    cells, widths = _rectangle(delimited_rows(text, delimiter, label), label)
    return Grid(label, cells, delimiter, widths=widths if delimiter == "," else None)


def _check_size(rows: int, columns: int, name: str) -> None:
    sizes = [(rows, limits.ROWS, "rows"), (columns, limits.COLUMNS, "columns")]
    for size, limit, unit in [*sizes, (rows * columns, limits.CELLS, "cells")]:
        if size > limit:
            raise InputError(f"{name} has more than the limit of {limit:,} {unit}.")


def _rectangle(rows: Iterable[list[str]], name: str) -> tuple[pd.DataFrame, pd.Series]:
    flat: list[str] = []
    numbers, lengths, widths = [], [], []
    for number, row in enumerate(rows, 1):
        cells_written = len(row)
        while row and not row[-1]:
            row.pop()
        if row:
            flat += row
            numbers.append(number)
            lengths.append(len(row))
            widths.append(cells_written)
            if len(row) > limits.COLUMNS or len(flat) > limits.CELLS:
                break
    width = max(lengths, default=0)
    _check_size(len(numbers), width, name)
    cells = np.full((len(numbers), width), "", object)
    written = np.arange(width) < np.array(lengths, int)[:, None]
    cells[written] = each_distinct(pd.Series(flat, dtype=object), tidy).to_numpy()
    filled = cells != ""
    frame = pd.DataFrame(cells, np.array(numbers, int), range(1, width + 1), object)
    return frame.loc[filled.any(axis=1), filled.any(axis=0)], pd.Series(widths, frame.index, int)


def _from_frame(frame: pd.DataFrame, name: str) -> Grid:
    _check_size(*frame.shape, name)
    named = [level for level in frame.index.names if level is not None and level not in frame]
    frame = frame.reset_index(named) if named else frame
    cells = np.empty((len(frame) + 1, frame.shape[1]), object)
    for position, (header, column) in enumerate(frame.items()):
        cells[0, position] = cell_text(header)
        # A mixed column may hold lists, or True beside 1, which cannot be told apart by hashing.
        mixed = column.dtype == object
        text = column.map(cell_text) if mixed else each_distinct(column, cell_text)
        cells[1:, position] = text.to_numpy(object)
    table = pd.DataFrame(cells, columns=range(1, frame.shape[1] + 1), dtype=object)
    return Grid(name, table[(cells != "").any(axis=1)])
