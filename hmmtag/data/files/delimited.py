"""The rows of a CSV or TSV file."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import chain, islice

from hmmtag import limits
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.errors import InputError

# In order of preference: commas also turn up inside the cells of the other kinds of file.
_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'"?sep=([\t;,|])"?[\t;,| ]*(?=\n)', re.IGNORECASE)
_LAST_LINE = "\0"


def find_delimiter(text: str, expected: Collection[str]) -> str:
    """The one declared, or the one that reveals most expected headers and splits most rows."""
    if declared := _DECLARED.match(text):
        return declared[1]
    lines = [line[:100_000] for line in islice(io.StringIO(text[:1_000_000]), 200)]

    def score(delimiter: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=delimiter), []) for line in lines]
        split = [row for row in rows if len(row) > 1]
        found = (sum(column_name(cell) in expected for cell in row) for row in split[:50])
        return max(found, default=0), len(split)

    best = max(_DELIMITERS, key=score)
    return best if score(best)[1] else ","


def delimited_rows(text: str, delimiter: str, name: str) -> Iterator[list[str]]:
    """Every row, blank ones included, so that they count as a spreadsheet counts them."""
    if text.count("\n") > limits.ROWS:
        raise InputError(f"{name} has more than the limit of {limits.ROWS:,} rows.")
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    lines = chain(io.StringIO(text), [_LAST_LINE])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = line = widest = 0
    try:
        for row in reader:
            if row == [_LAST_LINE]:
                return
            widest = max(widest, len(row))
            if reader.line_num > line + 1 and _swallows_rows(row, delimiter, widest):
                break
            number, line = number + 1, reader.line_num
            yield row
    except csv.Error:
        pass
    raise InputError(
        f"{name}, row {number + 1}: a cell runs on over the rows below, or is far too long. "
        'Look for a quotation mark (") that is never closed, and remove it.'
    )


def _swallows_rows(row: list[str], delimiter: str, width: int) -> bool:
    """A note may span lines, but a stray quotation mark takes whole records into its cell."""
    return any(
        _LAST_LINE in cell or ("\n" in cell and cell.count(delimiter) >= max(width - 1, 1))
        for cell in row
    )
