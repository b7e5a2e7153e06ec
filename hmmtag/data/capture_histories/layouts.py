"""Which columns of a file hold the histories, which the frequencies, and which covariates."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import pandas as pd

from hmmtag.data.capture_histories.settings import HistorySettings, crossing
from hmmtag.data.files.grids import Grid
from hmmtag.data.settings import ReadingSettings, TableSource
from hmmtag.data.spreadsheet.headers import rename_columns, translate
from hmmtag.data.spreadsheet.levels import natural_order
from hmmtag.data.spreadsheet.spelling import column_name, key, quoted
from hmmtag.data.spreadsheet.tables import MISSING, Table
from hmmtag.errors import InputError, suggest

HISTORY_HEADERS = ("ch", "history", "caphistory", "capture_history", "encounter_history")
COUNT_HEADERS = ("n", "freq", "frequency", "count", "counts")
Lines = Sequence[tuple[int, list[str]]]


@dataclass(frozen=True)
class Layout:
    """A table and the parts that its columns play. One ``occasions`` column holds whole histories.

    ``groups`` has a row for each of the ``frequencies``, and one row if there are none.
    """

    table: Table
    occasions: list[str]
    frequencies: list[str]
    groups: pd.DataFrame


class LineTable(Table):
    """A table made of a text file's words."""

    def where(self, row: object) -> str:
        return f"{self.name}, line {row}"


def line_table(name: str, lines: Lines, columns: list[str], data: HistorySettings) -> Table:
    if not lines:
        raise InputError(f"{name} holds no histories.")
    if twice := [column for column, count in Counter(columns).items() if count > 1]:
        raise InputError(f"{name}: two columns are called {quoted(twice[0])}. Rename one.")
    for line, words in lines:
        if len(words) != len(columns):
            raise InputError(
                f"{name}, line {line}: {quoted(' '.join(words))} has {len(words)} values where "
                f"{len(columns)} are due. Every line needs the same columns."
            )
    cells = pd.DataFrame([words for _, words in lines], [n for n, _ in lines], columns, object)
    levels = {column_name(column): levels for column, levels in data.levels.items()}
    codes, decimal = {}, data.decimal
    if isinstance(source := data.histories, TableSource):
        cells = rename_columns(cells, source.columns, name)
        codes = {column_name(column): spellings for column, spellings in source.codes.items()}
        decimal = source.decimal or decimal
    if unknown := [column for column in codes if column not in cells]:
        raise InputError(f'{name} has no column "{unknown[0]}". {suggest(unknown[0], columns)}')
    missing = {*MISSING, *map(key, data.missing)}
    translated = {
        column: translate(
            cells[column], codes.get(column, {}), missing - {*map(key, levels.get(column, ()))}
        ).to_numpy()
        for column in cells.columns
    }
    cells = pd.DataFrame(translated, cells.index, dtype=object)
    return LineTable(
        name,
        cells,
        Grid(name, cells),
        ReadingSettings(levels=levels, decimal=decimal, confirm=data.confirm),
    )


def unheaded_layout(name: str, lines: Lines, width: int, data: HistorySettings) -> Layout:
    """``width`` columns of history, then the frequencies, then the covariates, as MARK has them."""
    groups = crossing(data.groups)
    numbers = Counter(len(words) for _, words in lines).most_common(1)[0][0] - width
    named = bool(data.groups or data.covariates)
    if numbers < 0:
        raise InputError(f"{name} has {numbers + width} columns, fewer than occasions = {width}.")
    # Once the occasions are counted, the covariates may follow them with no frequency between.
    one_fish_a_row = bool(data.occasions) and not data.groups and numbers == len(data.covariates)
    fits = one_fish_a_row or numbers == len(groups) + len(data.covariates)
    if not fits and (named or numbers > 1):
        stated = (
            f"the study names {len(groups)} of frequencies and {len(data.covariates)} of covariates"
        )
        raise InputError(
            f"{name}: {numbers} columns follow each history, and "
            f"{stated if named else 'the file does not say which are frequencies'}. Name the "
            'frequency columns, as in groups = { sex = ["male", "female"] }, and the ones after '
            'them, as in covariates = ["length"].'
        )
    occasions = [f"occasion {k + 1}" for k in range(width)] if width > 1 else ["the history"]
    frequencies = [f"frequency {k + 1}" for k in range(len(groups))] if numbers else []
    if one_fish_a_row:
        frequencies = []
    columns = [*occasions, *frequencies, *(column_name(c) or c for c in data.covariates)]
    return Layout(line_table(name, lines, columns, data), occasions, frequencies, groups)


def esurge_layout(name: str, lines: Lines, data: HistorySettings) -> Layout:
    """E-SURGE's headers: H: history, S: frequency, RC: censoring, COV: and $COV: covariates."""
    (line, header), body = lines[0], lines[1:]
    columns: list[str] = []
    occasions: list[str] = []
    frequencies: list[str] = []
    labels, factors = [], []
    for word in header:
        kind, _, label = word.partition(":")
        if kind.upper() == "H":
            occasions.append(column := f"occasion {len(occasions) + 1}")
        elif kind.upper() == "S":
            frequencies.append(column := f"frequency {len(frequencies) + 1}")
            labels.append(label)
        elif kind.upper() in ("RC", "LC"):
            column = f"{kind.upper()}:"
        elif kind.upper() in ("COV", "$COV"):
            column = column_name(label) or f"covariate_{len(columns) + 1}"
            factors += [column] if kind.startswith("$") else []
        else:
            raise InputError(
                f"{name}, line {line}: {quoted(word)} is no E-SURGE header. Each starts with H:, "
                "S:, RC:, COV: or $COV:."
            )
        columns.append(column)
    table = line_table(name, body, columns, data)
    for column in factors:  # $ makes a factor even of 1, 2, 3
        values = set(table.text(column)) - {""} if column in table else set()
        if values and all(value.isdigit() for value in values):
            table.settings.levels.setdefault(column, sorted(values, key=natural_order))
    if "LC:" in table and (late := table.integers("LC:") != 0).any():
        raise InputError(
            f"{table.where(late.idxmax())}: left censoring (LC:) is not supported. Remove it."
        )
    if "RC:" in table:
        marks = table.integers("RC:")
        if not (set(marks) - {0} in ({1}, {-1}, set()) and (marks == 0).any()):
            raise InputError(
                f"{name}: RC: holds {quoted(sorted(set(marks.tolist())))}. Write 1 for a fish "
                "removed at its last capture, and 0 for the others."
            )
        table = replace(table, cells=table.cells.assign(lost=(marks != 0).astype(str).to_numpy()))
    table = replace(table, cells=table.cells.drop(columns=["LC:", "RC:"], errors="ignore"))
    self_named = len(labels) > 1 and all(labels) and len(set(labels)) == len(labels)
    groups = crossing(data.groups or ({"group": labels} if self_named else {}))
    if len(groups) != max(len(frequencies), 1):
        raise InputError(
            f"{name} has {len(frequencies)} S: columns. Name exactly that many groups, as in "
            'groups = { sex = ["male", "female"] }.'
        )
    return Layout(table, occasions, frequencies, groups)


def headed_layout(table: Table, data: HistorySettings) -> Layout:
    """A table with a column of histories, or a column for each occasion."""
    if isinstance(data.occasions, int):
        raise InputError(f"{table.name} has a header, so occasions must list the columns' names.")
    whole = [column for column in HISTORY_HEADERS if column in table]
    counts = [column for column in COUNT_HEADERS if column in table]
    groups = crossing(data.groups)
    if data.groups:
        counts = [column_name(" ".join(row)) for row in groups.itertuples(index=False)]
    for found, ours in ((whole, "ch"), ([] if data.groups else counts, "n")):
        if len(found) > 1:
            raise InputError(
                f"{table.name} has both {found[0]} and {found[1]}. Keep one, as {ours}."
            )
    occasions = [column_name(c) for c in data.occasions or ()] or whole or _numbered(table, data)
    for column in [*occasions, *counts]:
        if column not in table or [*occasions, *counts].count(column) > 1:
            raise InputError(
                f'{table.name} needs one column "{column}", which occasions or groups names. '
                + suggest(column, table.cells.columns)
            )
    return Layout(table, occasions, counts, groups)


def _numbered(table: Table, data: HistorySettings) -> list[str]:
    """The columns named like t1, t2, t3 or 2001, 2002, if nothing else could be meant."""
    headers = list(table.cells.columns)
    columns = [header for header in headers if re.search(r"\d", header)]
    shapes = {re.sub(r"\d{1,9}", "#", column, count=1) for column in columns}
    numbers = [int(re.findall(r"\d{1,9}", column)[0]) for column in columns]
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    start = headers.index(columns[0]) if columns else 0
    if len(shapes) != 1 or min(steps, default=0) < 1 or headers[start:][: len(columns)] != columns:
        raise InputError(
            f"{table.name}: it is not clear which columns hold the histories. Call a column of "
            'whole histories "ch", list one for each occasion as occasions = ["...", "..."], or '
            f"set header = false if the first row is a fish. {suggest('ch', headers)}"
        )
    if len(steps) > 1 and data.intervals is None:
        raise InputError(
            f"{table.name}: the occasions {quoted(', '.join(columns))} are not evenly spaced. "
            "Give each period's length as intervals = [...]."
        )
    return columns
