"""Telling the formats of capture histories apart by their content."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from math import prod
from pathlib import Path

import pandas as pd

from hmmtag.data.capture_histories.layouts import (
    COUNT_HEADERS,
    HISTORY_HEADERS,
    Layout,
    Lines,
    esurge_layout,
    headed_layout,
    line_table,
    unheaded_layout,
)
from hmmtag.data.capture_histories.mark_inp import plain_text, read_statements, split_comments
from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.data.files.grids import read_grid
from hmmtag.data.spreadsheet.spelling import column_name, quoted, without_decimals
from hmmtag.data.spreadsheet.tables import read_table
from hmmtag.errors import InputError

_HEADERS = ("fish", "id", "lost", *HISTORY_HEADERS, *COUNT_HEADERS)
_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)", re.DOTALL)
_ESURGE_HEADER = re.compile(r"\s*(?:\S*:\S*[ \t]+)*H:", re.IGNORECASE)
_NUMBER = re.compile(r"-?[\d.]+")
_STATEMENT = re.compile(r"\s*(?:[^\s,;]+(?:\s+-?[\d.]+)+\s*|glabel[^;]*);\s*", re.IGNORECASE)


def find_layout(data: HistorySettings, folder: Path) -> Layout:
    name, text = plain_text(data.histories, folder)
    bare = _COMMENT.sub(" ", text)
    if _ESURGE_HEADER.match(bare[:100_000].lstrip()):
        _unused(data, name, "covariates", "occasions")
        words = [line.split() for line, _ in split_comments(text, name)]
        return esurge_layout(name, [line for line in enumerate(words, 1) if line[1]], data)
    if name.lower().endswith(".inp") or _is_inp(bare):
        return _inp_layout(name, text, data)
    grid = read_grid(data.histories, folder, "histories", expected=_HEADERS)
    if grid.cells.empty:
        raise InputError(f"{grid.name} holds no histories.")
    rows = grid.cells.to_numpy().tolist()
    spaced = grid.cells.shape[1] == 1 and " " in rows[0][0]
    spaced = spaced and not any(_is_header(row[0]) for row in rows[:50])  # unless it is a title
    if spaced:
        rows = [row[0].replace('"', "").split() or [""] for row in rows]
    lines = list(zip(grid.cells.index, rows, strict=True))
    if grid.cells.index[0] != 0 and not _has_header(grid.name, lines, data):
        for before, column in pairwise(map(int, grid.cells.columns)):
            if column != before + 1:
                raise InputError(
                    f"{grid.name}: column {before + 1} is empty. Fill it in or delete it."
                )
        return unheaded_layout(grid.name, lines, _history_columns(grid.name, lines, data), data)
    _unused(data, grid.name, "covariates")
    if spaced:
        table = line_table(grid.name, lines[1:], [column_name(word) for word in rows[0]], data)
    else:
        listed = data.occasions if isinstance(data.occasions, list) else []
        expected = [*_HEADERS, *map(column_name, listed)]
        table = read_table(data.histories, folder, "histories", expected=expected, settings=data)
    return headed_layout(table, data)


def _is_inp(bare: str) -> bool:
    """Semicolons end statements in a MARK file, but may also separate a table's cells."""
    if bare.rstrip().endswith(";"):
        parts = [part + ";" for part in bare.split(";", 100)[:-1]]
    else:
        parts = [line for line in bare.split("\n", 100)[:100] if line.strip()]
    return 2 * sum(bool(_STATEMENT.fullmatch(part)) for part in parts) > len(parts)


def _unused(data: HistorySettings, name: str, *settings: str) -> None:
    for setting in settings:
        if getattr(data, setting):
            raise InputError(f"{name} shows its own {setting}. Remove that setting from [data].")


def _inp_layout(name: str, text: str, data: HistorySettings) -> Layout:
    _unused(data, name, "occasions")
    statements, labels = read_statements(text, name)
    if not statements:
        raise InputError(f"{name} holds no histories.")
    width = max(min(len(statement.words) for statement in statements), 2)
    for statement in statements:
        words = statement.words
        where = f"{name}, line {statement.line}: {quoted(' '.join(words))}"
        if " ".join(words[:2]).lower() in ("recovery matrix", "known fate"):
            raise InputError(
                f"{where} starts a summary table, not histories. A recovery matrix belongs under "
                'data.matrix, and a summary of known fates needs family = "known_fate".'
            )
        if len(words) == 1:
            raise InputError(f"{where} has no frequency. Write one before the semicolon.")
        if len(words) >= 2 * width and statement.word_lines[-1] > statement.line:
            raise InputError(f"{where} runs on into the next history. Add the semicolon.")
    names = [labels.get(number + 1, "") for number in range(len(labels))]
    if not data.groups and names and all(names) and len(set(names)) == len(names):
        data = data.model_copy(update={"groups": {"group": names}})
    layout = unheaded_layout(name, [(s.line, s.words) for s in statements], 1, data)
    if "fish" in layout.table:
        return layout
    cells = layout.table.cells
    cells = cells.assign(fish=pd.Series([s.label for s in statements], cells.index, object))
    return replace(layout, table=replace(layout.table, cells=cells))


def _is_header(cell: str) -> bool:
    return len(cell) > 1 and column_name(cell) in _HEADERS


def _has_header(name: str, lines: Lines, data: HistorySettings) -> bool:
    line, first = lines[0]
    if data.header is not None:
        return data.header
    if isinstance(data.occasions, list) or any(map(_is_header, first)):
        return True
    if isinstance(data.occasions, int):
        return False
    below = {cell for _, row in lines[1:] for cell in row}
    if len(first) > 2 and first == [str(number + 1) for number in range(len(first))]:
        if below.issuperset(first):
            raise InputError(
                f"{name}, line {line}: {quoted(' '.join(first))} could be a header or a fish. "
                "Set header = true or false."
            )
        return True
    if len(first) > 1 and all(re.fullmatch(r"(19|20)\d\d", cell) for cell in first):
        return True
    # A fish's row is codes written like those below it, and then numbers.
    alphabet = set("".join(row[0] for _, row in lines[1:])) | set("0123456789.")
    return not (
        set(first[0]) <= alphabet
        and all(len(cell) <= 1 or cell in below or _NUMBER.fullmatch(cell) for cell in first[1:])
    )


def _history_columns(name: str, lines: Lines, data: HistorySettings) -> int:
    """How many columns of a file with no header are the history."""
    if isinstance(data.occasions, int):
        return data.occasions
    if data.occasions:
        raise InputError(f"{name} has no header, so occasions must be the number of columns.")
    width = Counter(len(row) for _, row in lines).most_common(1)[0][0]
    columns = list(
        zip(*(map(without_decimals, row) for _, row in lines if len(row) == width), strict=True)
    )
    if width == 1 or 2 * sum(len(cell) > 2 for cell in columns[0]) > len(columns[0]):
        return 1
    if data.groups or data.covariates:
        occasions = max(
            width - len(data.covariates) - max(1, prod(map(len, data.groups.values()))), 1
        )
        codes = {cell for column in columns[:occasions] for cell in column}
        # Nobody writes a row for no fish, unless another group has some.
        if not data.groups and "0" in columns[occasions] and codes.issuperset(columns[occasions]):
            raise InputError(
                f"{name} has no header, and its column {occasions + 1} holds zeros, more like an "
                f"occasion than a frequency. Set occasions = {occasions + 1} if it is an occasion, "
                f"or occasions = {occasions} if it is a frequency."
            )
        return occasions
    inner = {cell for column in columns[1:-1] for cell in column}
    odd = [any(len(cell) > 1 for cell in set(columns[end]) - inner) for end in (0, -1)]
    if odd[0] or odd[1] or "0" not in columns[-1]:
        raise InputError(
            f"{name} has no header, and its {'first' if odd[0] else 'last'} column may not be an "
            f"occasion. Set occasions = {width} if every column is one, or occasions = "
            f"{width - 1} if the last is a frequency. For fish numbers, add a header."
        )
    return width
