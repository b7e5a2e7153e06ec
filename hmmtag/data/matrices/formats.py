"""One recovery matrix, from a table or from MARK's ``recovery matrix`` statements."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag import limits
from hmmtag.data.capture_histories.mark_inp import Statement, read_statements
from hmmtag.data.capture_histories.settings import crossing
from hmmtag.data.derived.in_tables import kept_table
from hmmtag.data.doubts.far_values import query_values
from hmmtag.data.doubts.lookalikes import a_year_of_returns
from hmmtag.data.doubts.unused_columns import account_for_columns
from hmmtag.data.spreadsheet.spelling import column_name, quoted
from hmmtag.data.spreadsheet.tables import Table
from hmmtag.errors import InputError

YEAR_HEADERS = ("year", "release_year", "cohort")
RELEASED_HEADERS = ("released", "n", "releases", "tagged")
_YEAR = re.compile(r"(?:x|y|yr_?|year_?)?([0-9]{1,4})")
_EMPTY = ["-1", "-1.0", "\u22121", "-", "\u2013", "\u2014", "."]
_START = re.compile(r"recovery matrix(?: group ?= ?([0-9]{1,6}))?", re.IGNORECASE)


@dataclass(frozen=True)
class Matrix:
    """``cohorts`` (year, released, source) and ``groups`` have a row for each row of ``counts``."""

    name: str
    cohorts: pd.DataFrame
    groups: pd.DataFrame
    years: NDArray[np.int64]
    counts: NDArray[np.int64]
    notes: tuple[str, ...] = ()


def table_matrix(
    table: Table, groups: list[str] | None, covariates: Collection[str] = ()
) -> Matrix:
    """year, released, ``groups`` (by default every other column), and a column for each year."""
    year, released = (
        next((header for header in headers if header in table), headers[0])
        for headers in (YEAR_HEADERS, RELEASED_HEADERS)
    )
    table = kept_table(table, table.integers(released))
    cohorts = pd.DataFrame({"year": table.integers(year), "released": table.integers(released)})
    cohorts["source"] = [table.where(row) for row in cohorts.index]
    dated = sorted((int(m[1]), c) for c in table.cells.columns if (m := _YEAR.fullmatch(c)))
    if not dated:
        raise InputError(
            f"{table.name} has no column of returns. Head each with its year, as 1998."
        )
    for (earlier, _), (later, _) in pairwise(dated):
        if later != earlier + 1:
            raise InputError(
                f"{table.name}: the column for {later} follows that for {earlier}. Each year needs "
                "one column, of zeros if nothing came back."
            )
    years, columns = np.array([number for number, _ in dated]), [column for _, column in dated]
    emptied = replace(table, cells=table.cells.mask(table.cells.isin(_EMPTY), ""))
    cells = np.column_stack(
        [emptied.integers(c, required=False).to_numpy(float, na_value=np.nan) for c in columns]
    )
    _check_cells(cohorts, years, cells)
    counts = np.nan_to_num(cells).astype(np.int64)
    others = [c for c in table.cells.columns if c not in (year, released, *columns, "total")]
    if "total" in table and (wrong := table.integers("total") != counts.sum(axis=1)).any():
        raise InputError(
            f"{table.where(wrong.idxmax())}: the total is {table.text('total')[wrong].iloc[0]}, "
            f"but the years add up to {counts[wrong].sum(axis=1)[0]}. Correct or remove the column."
        )
    named = others if groups is None else groups
    unread = [column for column in others if column not in map(column_name, named)]
    for column in others if groups is None else unread:
        if re.search(r"\d", column):
            raise InputError(
                f"{table.name}: the header {quoted(column)} is not a year. Correct it, or list it "
                "under groups."
            )
    try:
        levels = {name: table.covariate(column_name(name) or name) for name in named}
    except InputError as error:
        hint = "\nEvery other column is a group, unless groups = [...] lists those that are."
        raise InputError(f"{error}{hint if groups is None else ''}") from None
    # A column that is a group only by default, and tells no two rows apart, does nothing.
    idle = others if groups is None and cohorts["year"].is_unique else []
    returns = a_year_of_returns(columns, released)
    unread += [
        column for column in idle if column not in covariates and returns.judge(table, column)
    ]
    notes = account_for_columns(table, table.cells.columns.difference(unread).tolist(), [returns])
    notes += query_values(table, [released, *columns])
    frame = pd.DataFrame(levels, cohorts.index)
    return Matrix(table.name, cohorts, frame, years, counts, tuple(notes))


def _check_cells(
    cohorts: pd.DataFrame, years: NDArray[np.int64], cells: NDArray[np.float64]
) -> None:
    for (year, released, where), row in zip(cohorts.itertuples(index=False), cells, strict=True):
        if released < 0:
            raise InputError(f"{where}: released is {released}. Write 0 for a year of no releases.")
        if released and not years[0] <= year <= years[-1]:
            raise InputError(
                f"{where}: fish are released in {year}, but the columns run from {years[0]} to "
                f"{years[-1]}. Correct the year, or add its column."
            )
        problems = {
            "is negative. Write a count, or -1 before the year of release": row < 0,
            f"comes before the release in {year}. Check the row's alignment": (years < year)
            & (row > 0),
            "is empty, but a count is due. Write 0 if nothing came back": (
                (years >= year) & np.isnan(row) & (released > 0)
            ),
        }
        for problem, bad in problems.items():
            if bad.any():
                value = "the cell" if np.isnan(row[bad][0]) else f"the count {row[bad][0]:.0f}"
                raise InputError(f"{where}, column {years[bad][0]}: {value} {problem}.")


def mark_matrix(name: str, text: str, groups: dict[str, list[str]], first_year: int) -> Matrix:
    """For each group: its heading, each cohort's returns from its year on, and the releases."""
    statements, labels = read_statements(text, name)
    if not statements:
        raise InputError(f"{name} holds no matrix.")
    blocks: dict[int, list[Statement]] = {}
    for statement in statements:
        if match := _START.fullmatch(" ".join(statement.words)):
            if (number := int(match[1] or 1)) in blocks:
                raise InputError(
                    f"{name}, line {statement.line}: group {number} has a matrix already."
                )
            block = blocks[number] = [statement]
        elif not blocks:
            raise InputError(
                f'{name}, line {statement.line}: a matrix starts with "recovery matrix group=1;". '
                "A file of histories belongs under data.histories."
            )
        else:
            block.append(statement)
    names = [labels.get(number + 1, "") for number in range(len(blocks))]
    if not groups and names and all(names) and len(set(names)) == len(names):
        groups = {"group": names}
    levels = crossing(groups)
    if sorted(blocks) != list(range(1, len(levels) + 1)):
        raise InputError(
            f"{name} has matrices for the groups {quoted(sorted(blocks))}, and the study names "
            f'{len(levels)}. Number them from 1 and name each, as in groups = {{ age = ["adult", '
            '"young"] }.'
        )
    cohorts, counts, group = [], [], []
    width = len(blocks[1][1].words) if len(blocks[1]) > 1 else 0
    if width > limits.PERIODS or width * len(statements) > limits.CELLS:
        raise InputError(
            f"{name} has more than the limit of {limits.PERIODS:,} years or {limits.CELLS:,} cells."
        )
    for number in sorted(blocks):
        rows, last = blocks[number][1:-1], blocks[number][-1]
        releases = _counts(name, last) if rows else []
        if not rows or len(releases) < len(rows) or any(releases[len(rows) :]):
            raise InputError(
                f"{name}, line {last.line}: {len(rows)} rows of returns are followed by "
                f"{len(releases)} numbers released. End the matrix with one for each row, and "
                "each row with a semicolon."
            )
        for position, row in enumerate(rows):
            if len(row.words) != width - position:
                raise InputError(
                    f"{name}, line {row.line}: {quoted(' '.join(row.words))} has {len(row.words)} "
                    f"counts where {width - position} are due, one for each year from its release."
                )
            cohorts.append((first_year + position, releases[position], f"{name}, line {row.line}"))
            counts.append([0] * position + _counts(name, row))
            group.append(number - 1)
    frame = pd.DataFrame(cohorts, columns=["year", "released", "source"])
    years = first_year + np.arange(width)
    return Matrix(name, frame, levels.iloc[group].reset_index(drop=True), years, np.array(counts))


def _counts(name: str, statement: Statement) -> list[int]:
    for word, line in zip(statement.words, statement.word_lines, strict=True):
        if not re.fullmatch(r"[0-9]{1,12}", word):
            raise InputError(f"{name}, line {line}: {quoted(word)} is not a count. Correct it.")
    return [int(word) for word in statement.words]
