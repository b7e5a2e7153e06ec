"""Tables of millions of rows, read in pieces: delimited text, a sheet or parquet, packed or not."""

import csv
import io
from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from hmmtag import limits
from hmmtag.data.files.archives import Member, members, require_within
from hmmtag.data.files.delimited import find_delimiter
from hmmtag.data.files.long_text import LongText
from hmmtag.data.files.reading_log import log_note
from hmmtag.data.files.workbooks import is_workbook, read_sheet
from hmmtag.errors import InputError, warning

TOP_ROWS = 1200
_PARQUET = b"PAR1"
_LEAST_ROW_BYTES = 10  # parquet can store a million equal rows in a few bytes


class LongTable(Protocol):
    """``top`` is the table's first rows as text, among which its header is to be found."""

    name: str
    top: list[list[str]]

    def pieces(self, header: int, columns: Sequence[int], size: int) -> Iterator[pd.DataFrame]:
        """Some columns of the rows below ``top[header]``, as text, ``size`` rows at a time.

        ``columns`` are positions in rising order, and label the result. The index has the row
        numbers that a spreadsheet would show.
        """


def long_tables(
    path: Path, name: str, sheet: str | None = None, expected: Collection[str] = ()
) -> Iterator[LongTable]:
    """The table in a file, or each of those in an archive. ``expected`` are column names."""
    for member in members(path, name):
        start = next(member.blocks(), b"")
        if is_workbook(start):
            yield _Sheet(member, sheet)
        elif start.startswith(_PARQUET):
            yield _Parquet(member)
        else:
            yield _Delimited(member, expected)


def _whole(member: Member) -> bytes:
    content = bytearray()
    for block in member.blocks():
        content += block
        require_within(len(content), limits.TEXT_BYTES, member.name)
    return bytes(content)


class _Delimited:
    def __init__(self, member: Member, expected: Collection[str]) -> None:
        self.name = member.name
        self._text = LongText(member)
        start = next(self._text.blocks(), "")
        self._delimiter = find_delimiter(start, expected)
        self.top = [
            next(csv.reader([line[:100_000]], delimiter=self._delimiter, skipinitialspace=True), [])
            for line in start.split("\n")[:-1][:TOP_ROWS]
        ]

    def pieces(self, header: int, columns: Sequence[int], size: int) -> Iterator[pd.DataFrame]:
        blocks = self._text.blocks()
        from_header = next(blocks).split("\n", header)[-1]
        last = header + 1
        try:
            for frame in pd.read_csv(
                _Stream(chain([from_header], blocks)),
                sep=self._delimiter,
                header=0,
                usecols=list(columns),
                index_col=False,
                dtype=object,
                na_filter=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                chunksize=size,
            ):
                rows = range(last + 1, last + 1 + len(frame))
                last += len(frame)
                yield frame.set_axis(list(columns), axis=1).set_axis(rows)
        except pd.errors.ParserError as error:
            raise InputError(
                f"{self.name} is not sound CSV below row {last:,} ({error}). Look for a quotation "
                "mark that is never closed, or export it again."
            ) from None
        if self._text.lines > last:
            log_note(
                warning(
                    f"{self.name}: {self._text.lines - last:,} lines lie between quotation marks, "
                    "and are read as part of a cell. If they are rows, remove the stray marks."
                )
            )


class _Stream(io.StringIO):
    """Blocks of text as a file for pandas, whose buffers grow with the size of each read."""

    def __init__(self, blocks: Iterator[str]) -> None:
        super().__init__()
        self._blocks, self._rest = blocks, ""

    def read(self, size: int | None = -1) -> str:
        text = self._rest or next(self._blocks, "")
        end = len(text) if size is None or size < 0 else size
        self._rest = text[end:]
        return text[:end]


class _Sheet:
    def __init__(self, member: Member, sheet: str | None) -> None:
        self.name = member.name
        self._rows = read_sheet(_whole(member), sheet, member.name).rows
        self.top = self._rows[:TOP_ROWS]

    def pieces(self, header: int, columns: Sequence[int], size: int) -> Iterator[pd.DataFrame]:
        for first in range(header + 1, len(self._rows), size):
            rows = self._rows[first : first + size]
            cells = [[row[k] if k < len(row) else "" for k in columns] for row in rows]
            yield pd.DataFrame(
                cells, range(first + 1, first + 1 + len(rows)), list(columns), object
            )


class _Parquet:
    """Its column names count as row 1."""

    def __init__(self, member: Member) -> None:
        self.name = member.name
        try:
            import pyarrow.parquet
        except ImportError:
            raise InputError(
                f'{self.name} is a parquet file. To read it, run pip install "hmmtag[parquet]".'
            ) from None
        self._member = member
        self._whole = _whole(member) if member.is_packed else None
        try:
            with self._open() as file:
                contents = pyarrow.parquet.read_metadata(file)
        except (pyarrow.ArrowException, OSError) as error:
            raise self._damaged(error) from None
        size = sum(contents.row_group(k).total_byte_size for k in range(contents.num_row_groups))
        require_within(max(size, contents.num_rows * _LEAST_ROW_BYTES), member.limit, self.name)
        self._names: list[str] = contents.schema.to_arrow_schema().names
        self.top = [self._names]
        if (first := next(self.pieces(0, range(len(self._names)), TOP_ROWS), None)) is not None:
            self.top += first.to_numpy().tolist()

    def pieces(self, header: int, columns: Sequence[int], size: int) -> Iterator[pd.DataFrame]:
        import pyarrow.parquet

        names, last = [self._names[k] for k in columns], 1
        try:
            with self._open() as file:
                for batch in pyarrow.parquet.ParquetFile(file).iter_batches(size, columns=names):
                    cells = {k: _as_text(batch[self._names[k]]) for k in columns}
                    yield pd.DataFrame(cells, range(last + 1, last + 1 + len(batch)), dtype=object)
                    last += len(batch)
        except (pyarrow.ArrowException, OSError) as error:
            raise self._damaged(error) from None

    def _open(self) -> Any:
        return self._member.open() if self._whole is None else io.BytesIO(self._whole)

    def _damaged(self, error: Exception) -> InputError:
        return InputError(f"{self.name} cannot be read as parquet ({error}). Write it again.")


def _as_text(column: Any) -> Any:
    """A time that knows its zone is written with its offset."""
    import pyarrow

    try:
        return column.cast(pyarrow.string()).fill_null("").to_numpy(zero_copy_only=False)
    except pyarrow.ArrowException:  # a list or a geometry
        return [str(value) for value in column.to_pylist()]
