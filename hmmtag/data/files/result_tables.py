"""Tables of results as CSV files that a spreadsheet can open safely, and back."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def as_csv(table: pd.DataFrame) -> bytes:
    """As pandas would write it, but that each distinct value of a column is formatted only once.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    header = [_quoted(str(_inert(name))) for name in table]
    rows = [header, *zip(*(_cells(column) for _, column in table.items()), strict=True)]
    blank = '""' if header else ""  # an empty line would be no row
    return "".join([(",".join(row) or blank) + "\n" for row in rows]).encode()


def _cells(column: "pd.Series[Any]") -> NDArray[Any]:
    if column.dtype == object:  # as values, 1 and True would be the same
        column = column.map(str, na_action="ignore")
    at, values = pd.factorize(column)
    if pd.api.types.is_float_dtype(column):
        texts = [f"{x:.12g}" for x in values]
    else:
        texts = [_quoted(_inert(x)) for x in pd.Series(values).astype(str)]
    return np.array([*texts, ""], object)[at]


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if NEEDS_QUOTES.search(cell) else cell


def _inert(cell: Any) -> Any:
    runs = isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@")
    return f"'{cell}" if runs and not NUMBER.fullmatch(cell.strip()) else cell


def read_csv(path: Path, texts: list[str]) -> pd.DataFrame:
    """The inverse of `as_csv`. The columns ``texts`` stay text, however like numbers."""
    kinds = {_inert(name): object for name in texts}
    table = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values=[""])
    for name in kinds:
        table[name] = table[name].map({x: _live(x) for x in table[name].dropna().unique()})
    return table.rename(columns=_live)


def _live(cell: str) -> str:
    return cell[1:] if cell[1:] != cell == _inert(cell[1:]) else cell
