"""Capture histories as their owner wrote them: a code for each fish and occasion."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hmmtag import limits
from hmmtag.data.capture_histories.doubts import AS_TEXT, query_captures
from hmmtag.data.capture_histories.formats import find_layout
from hmmtag.data.capture_histories.layouts import Layout
from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.data.derived.in_tables import is_subset, kept_rows
from hmmtag.data.settings import ReadingSettings
from hmmtag.data.spreadsheet.spelling import column_name, each_distinct, quoted, without_decimals
from hmmtag.data.spreadsheet.tables import Table
from hmmtag.errors import InputError

__all__ = ["Captures", "HistorySettings", "read_captures"]

_OWN_COLUMNS = ("fish", "n", "source")
_LONGEST_CODE = 30
_TRUTHS = {"true": "1", "yes": "1", "false": "0", "no": "0"}


@dataclass(frozen=True)
class Captures:
    """One row for each fish, or batch of fish with one history.

    Attributes
    ----------
    fish
        fish, n, source, then the groups and covariates.
    codes
        Fish by columns. "0" is not seen, and "." is nobody looked.
    lost
        Whether the fish was removed at its last capture.
    intervals
        The length of each period, if the study gives them.
    notes
        What was passed over in reading.
    settings
        How the study's tables are read, for that of its period covariates.
    """

    fish: pd.DataFrame
    codes: NDArray[np.str_]
    lost: NDArray[np.bool_]
    intervals: tuple[float, ...] | None = None
    notes: tuple[str, ...] = ()
    settings: ReadingSettings | None = None

    def refuse(self, bad: ArrayLike, problem: str) -> None:
        """Stop at the first of the ``bad`` rows, if any, and quote its history."""
        if len(rows := np.flatnonzero(bad)):
            codes = self.codes[rows[0]].tolist()
            history = ("" if max(map(len, codes)) == 1 else " ").join(codes)
            places = self.fish["source"].iloc[rows].unique()
            more = f" The same holds for {len(places) - 1:,} more." if len(places) > 1 else ""
            raise InputError(f"{places[0]}: the history {quoted(history)} {problem}{more}")


def read_captures(
    data: HistorySettings, folder: Path, covariates: Collection[str] = ()
) -> Captures:
    """Read a MARK, E-SURGE or RMark file, a table with a column for each occasion, or a DataFrame.

    Any column named in ``covariates`` must be sound in every row. Others are kept if they are.
    """
    layout = find_layout(data, Path(folder))
    table = layout.table
    if not len(table):
        raise InputError(f"{table.name} holds no histories.")
    codes = (
        _split(table, layout.occasions[0]) if len(layout.occasions) == 1 else _gather(layout, data)
    )
    counts = np.ones((len(table), 1), np.int64)
    if layout.frequencies:
        counts = np.column_stack([table.integers(column) for column in layout.frequencies])
    row, group = np.nonzero(counts)
    if not len(row):
        raise InputError(f"{table.name}: every frequency is 0, so there are no fish.")
    groups = {str(name): column.array.take(group) for name, column in layout.groups.items()}
    kept = kept_rows(table, np.abs(counts[row, group]), row, groups)
    row, group = row[kept], group[kept]
    _check_size(table, len(row), codes.shape[1])
    lost = counts[row, group] < 0
    if "lost" in table:
        lost |= table.flags("lost").to_numpy(bool)[row]
    columns, notes = _covariates(layout, covariates, row)
    notes += query_captures(layout, codes, np.abs(counts).sum(axis=1), covariates)
    fish = pd.DataFrame(
        {
            "fish": _names(layout, row, group),
            "n": np.abs(counts[row, group]),
            "source": [table.where(number) for number in table.cells.index[row]],
            **{str(name): column.array.take(group) for name, column in layout.groups.items()},
            **{name: column.array.take(row) for name, column in columns.items()},
        }
    )
    intervals = None if data.intervals is None else tuple(data.intervals)
    return Captures(fish, codes[row], lost, intervals, tuple(notes), data)


def _check_size(table: Table, fish: int, occasions: int) -> None:
    if occasions > limits.PERIODS or fish * occasions > limits.FISH_PERIODS:
        raise InputError(
            f"{table.name} has {fish:,} histories of {occasions:,} codes. The limits are "
            f"{limits.PERIODS:,} codes in one, and {limits.FISH_PERIODS:,} in all."
        )


def _split(table: Table, column: str) -> NDArray[np.str_]:
    """A column of whole histories, one character for each occasion."""
    histories = [re.sub(r"[\s'\"]", "", text) for text in table.text(column)]
    lengths = Counter(map(len, histories))
    # Zeros that a spreadsheet ate leave many lengths, of which the longest is right.
    eaten = all(history[:1] != "0" and history.isdigit() for history in histories)
    length = max(lengths) if eaten else lengths.most_common(1)[0][0]
    for line, history in zip(table.cells.index, histories, strict=True):
        if not history:
            raise InputError(f"{table.where(line)}: the history is missing. Fill it in.")
        if re.fullmatch(r"\d(?:[.,]\d+)?[eE]\+\d+", history):
            problem = f"has lost its digits in a spreadsheet. {AS_TEXT}"
        elif odd := re.search(r"[^A-Za-z0-9.]", history):
            problem = (
                f"has the unknown code {quoted(odd[0])}. A code is a digit, a letter or a dot."
            )
        elif len(history) != length:
            problem = f"has {len(history)} codes where others have {length}. " + (
                f"None starts with 0, so a spreadsheet probably ate the leading zeros. {AS_TEXT}"
                if eaten
                else "Give every history one code for each occasion."
            )
        else:
            continue
        raise InputError(f"{table.where(line)}: the history {quoted(history)} {problem}")
    _check_size(table, len(histories), length)
    return np.array(histories, f"U{length}").view("U1").reshape(len(histories), length)


def _gather(layout: Layout, data: HistorySettings) -> NDArray[np.str_]:
    """A column for each occasion."""
    table = layout.table
    _check_size(table, len(table), len(layout.occasions))

    def code(text: str) -> str:
        text = without_decimals(text)
        sound = len(text) <= _LONGEST_CODE and re.fullmatch(r"\.|[^\W_][\w -]*", text)
        return _TRUTHS.get(text.lower(), text) if sound else "" if text else data.blank or ""

    cells = table.cells[layout.occasions].to_numpy()
    codes = each_distinct(pd.Series(cells.ravel(), dtype=object), code).to_numpy().astype(str)
    if (codes == "").any():
        row, column = divmod(int((codes == "").argmax()), cells.shape[1])
        problem = (
            f"has the unknown code {quoted(cells[row, column])}. Use digits, letters or a dot."
            if cells[row, column]
            else 'is empty. Write 0 (not seen) or "." (nobody looked), or set blank to one of them.'
        )
        raise InputError(
            f"{table.where(table.cells.index[row])}: {layout.occasions[column]} {problem}"
        )
    return codes.reshape(cells.shape)


def _names(layout: Layout, row: NDArray[np.intp], group: NDArray[np.intp]) -> list[str]:
    """Each fish's label or else its line, with whatever more it takes to tell two apart."""
    table = layout.table
    lines = [table.where(line).rpartition(", ")[2] for line in table.cells.index[row]]
    column = next((column for column in ("fish", "id") if column in table), None)
    labels = table.text(column).to_numpy()[row] if column else [""] * len(row)
    for label, line in zip(labels, lines, strict=True):
        if label.lower() in ("total", "totals", "sum") and len(layout.occasions) > 1:
            raise InputError(f'{table.name}, {line}: "{label}" is not a fish. Delete the row.')
    names = [without_decimals(label) or line for label, line in zip(labels, lines, strict=True)]
    groups = [" ".join(levels) for levels in layout.groups.to_numpy(object)]
    for suffixes in ([groups[k] for k in group], lines, [f"#{k + 1}" for k in range(len(row))]):
        counts = Counter(names)
        names = [
            f"{name} {suffix}"
            if counts[name] > 1 and suffix and not name.startswith(suffix)
            else name
            for name, suffix in zip(names, suffixes, strict=True)
        ]
    return names


def _covariates(
    layout: Layout, used: Collection[str], rows: NDArray[np.int64]
) -> tuple[dict[str, pd.Series], list[str]]:
    table = layout.table
    every_row = table.cells.index
    if is_subset():
        table = replace(table, cells=table.cells.iloc[np.unique(rows)])
    spelling = {column_name(name): name for name in used}
    taken = {*layout.occasions, *layout.frequencies, "fish", "id", "lost"}
    columns, notes = {}, []
    for group in layout.groups.columns:
        if group in _OWN_COLUMNS or column_name(group) in table:
            raise InputError(f'{table.name}: the name "{group}" is taken. Rename it under groups.')
    for column in table.cells.columns:
        if column in taken:
            continue
        try:
            if column in _OWN_COLUMNS:
                raise InputError(f'{table.name}: the name "{column}" is taken. Rename the column.')
            columns[spelling.get(column, column)] = table.covariate(column).reindex(every_row)
        except InputError as error:
            if column in spelling:
                raise
            notes.append(f'The column "{column}" is not read. {str(error).splitlines()[0]}')
    return columns, notes
