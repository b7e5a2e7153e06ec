"""Recovery matrices: tags released each year, and how many came back in each later year."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, field_validator

from hmmtag.data.capture_histories.mark_inp import plain_text
from hmmtag.data.capture_histories.settings import Groups
from hmmtag.data.matrices.formats import (
    RELEASED_HEADERS,
    YEAR_HEADERS,
    Matrix,
    mark_matrix,
    table_matrix,
)
from hmmtag.data.settings import AnyTable, ReadingSettings
from hmmtag.data.spreadsheet.spelling import key
from hmmtag.data.spreadsheet.tables import read_table
from hmmtag.errors import InputError

_TAKEN = ("year", "released", "source", "fish", "n", "cohort", "tags", "transmitter")
_MARK_HEADING = re.compile(r"recovery\s+matrix\s+group\s*=", re.IGNORECASE)


class MatrixSettings(ReadingSettings):
    """The [data] section of a study of recovery matrices.

    Attributes
    ----------
    matrix
        One matrix, or one for each sector.
    groups
        For a table, the columns that set cohorts apart; by default all but the years and releases.
        For a MARK file, names for its groups: ``{"age": ["adult", "young"]}``.
    first_year
        The year of a MARK file's first column. Without it the years are 1, 2, ...
    """

    matrix: AnyTable | dict[str, AnyTable] = Field(union_mode="left_to_right")
    groups: Groups | list[str] | None = None
    first_year: int | None = Field(default=None, ge=1, le=9999)

    @field_validator("matrix")
    @classmethod
    def _sectors(cls, matrix: AnyTable | dict[str, AnyTable]) -> AnyTable | dict[str, AnyTable]:
        if isinstance(matrix, dict) and (not matrix or "file" in matrix):
            raise ValueError(
                "give a file, a table with file and any of sheet, columns, codes and decimal, or "
                "one of these for each sector."
            )
        return matrix


@dataclass(frozen=True)
class RecoveryMatrices:
    """Returns by cohort and year.

    Attributes
    ----------
    cohorts
        year, released, then the groups: one row for each release, by group and then year.
    years
        The consecutive years of recovery.
    counts
        For each sector (None, if there is one unnamed matrix), cohorts by years.
    sources
        For each sector, where each cohort's row is written.
    settings
        How the study's tables are read, for that of its period covariates.
    """

    cohorts: pd.DataFrame
    years: NDArray[np.int64]
    counts: Mapping[str | None, NDArray[np.int64]]
    sources: Mapping[str | None, list[str]]
    notes: tuple[str, ...] = ()
    settings: ReadingSettings | None = None

    @property
    def at_large(self) -> NDArray[np.bool_]:
        """The cells in which a tag could come back."""
        return self.years >= self.cohorts["year"].to_numpy()[:, None]

    @property
    def never_recovered(self) -> NDArray[np.int64]:
        returned = sum(counts.sum(axis=1) for counts in self.counts.values())
        return self.cohorts["released"].to_numpy(np.int64) - returned


def read_matrices(
    data: MatrixSettings, folder: Path, covariates: Collection[str] = ()
) -> RecoveryMatrices:
    """Read each sector's matrix, and check that they describe the same releases.

    ``covariates`` are the names that formulas use.
    """
    sources = data.matrix.items() if isinstance(data.matrix, dict) else [(None, data.matrix)]
    matrices = {
        sector: _released(_read(source, sector, data, Path(folder), covariates))
        for sector, source in sources
    }
    first = next(iter(matrices.values()))
    ordered = pd.concat([first.groups, first.cohorts], axis=1).sort_values(
        [*first.groups.columns, "year"]
    )
    cohorts = ordered[["year", "released", *first.groups.columns]].reset_index(drop=True)
    counts, places = {}, {}
    returned = np.zeros(len(cohorts), np.int64)
    for sector, matrix in matrices.items():
        rows = _matching_rows(matrix, first)[ordered.index]
        counts[sector], places[sector] = (
            matrix.counts[rows],
            list(matrix.cohorts["source"].iloc[rows]),
        )
        running = returned[:, None] + counts[sector].cumsum(axis=1)
        if (over := running > cohorts["released"].to_numpy()[:, None]).any():
            row, column = np.argwhere(over)[0]
            raise InputError(
                f"{places[sector][row]}, column {first.years[column]}: the count "
                f"{counts[sector][row, column]} brings the returns"
                f"{' of all sectors' if returned[row] else ''} to {running[row, column]}, of "
                f"{cohorts['released'][row]} released. Correct the count or the releases."
            )
        returned = running[:, -1]
    notes = tuple(note for matrix in matrices.values() for note in matrix.notes)
    return RecoveryMatrices(cohorts, first.years, counts, places, notes, data)


def _read(
    source: AnyTable,
    sector: str | None,
    data: MatrixSettings,
    folder: Path,
    covariates: Collection[str],
) -> Matrix:
    name, text = plain_text(source, folder)
    if name.lower().endswith(".inp") or _MARK_HEADING.search(text):
        if isinstance(data.groups, list) and data.groups:
            raise InputError(
                f'{name}: name its groups, as in groups = {{ sex = ["male", "female"] }}.'
            )
        return mark_matrix(
            name, text, data.groups if isinstance(data.groups, dict) else {}, data.first_year or 1
        )
    settings = data
    if isinstance(data.groups, dict):
        settings = data.model_copy(update={"levels": data.levels | data.groups})
    expected = (*YEAR_HEADERS, *RELEASED_HEADERS)
    table = read_table(source, folder, sector or "matrix", expected=expected, settings=settings)
    matrix = table_matrix(table, None if data.groups is None else list(data.groups), covariates)
    if data.first_year not in (None, matrix.years[0]):
        raise InputError(
            f"{table.name} starts in {matrix.years[0]}. Remove first_year from [data]."
        )
    return matrix


def _released(matrix: Matrix) -> Matrix:
    """Without the years of no releases, so that a row of zeros and no row are the same."""
    if taken := [name for name in matrix.groups.columns if name in _TAKEN]:
        raise InputError(f'{matrix.name}: a group cannot be called "{taken[0]}". Rename it.')
    keep = matrix.cohorts["released"].to_numpy() > 0
    for row, column in np.argwhere((matrix.counts > 0) & ~keep[:, None])[:1]:
        raise InputError(
            f"{matrix.cohorts['source'].iloc[row]}, column {matrix.years[column]}: the count is "
            f"{matrix.counts[row, column]}, of 0 released. Correct the count or the releases."
        )
    if not keep.any():
        raise InputError(f"{matrix.name} has no releases.")
    groups = matrix.groups[keep].reset_index(drop=True)
    for name in groups.select_dtypes("category"):
        groups[name] = groups[name].cat.remove_unused_categories()
    cohorts = matrix.cohorts[keep].reset_index(drop=True)
    return replace(matrix, cohorts=cohorts, groups=groups, counts=matrix.counts[keep])


def _rows_by_cohort(matrix: Matrix) -> dict[str, int]:
    rows: dict[str, int] = {}
    levels = matrix.groups[sorted(matrix.groups.columns)].to_numpy(object)
    for row, (year, _, where) in enumerate(matrix.cohorts.itertuples(index=False)):
        cohort = ", ".join([str(year), *(key(str(level)) for level in levels[row])])
        if rows.setdefault(cohort, row) != row:
            other = matrix.cohorts["source"][rows[cohort]]
            raise InputError(
                f"{where}: the release of {cohort} is also in {other}. Add the rows up, or add a "
                "column that tells their groups apart."
            )
    return rows


def _matching_rows(matrix: Matrix, first: Matrix) -> NDArray[np.intp]:
    """The row of ``matrix`` for each row of the ``first`` sector's."""
    if not np.array_equal(matrix.years, first.years):
        raise InputError(
            f"{matrix.name} covers {matrix.years[0]} to {matrix.years[-1]}, and {first.name} "
            f"{first.years[0]} to {first.years[-1]}. Give every sector the same years."
        )
    if different := set(matrix.groups.columns) ^ set(first.groups.columns):
        raise InputError(
            f'Only one of {first.name} and {matrix.name} has the column "{min(different)}". '
            "Give every sector the same groups."
        )
    ours, theirs = _rows_by_cohort(matrix), _rows_by_cohort(first)
    for cohort in theirs | ours:
        (one, here), (other, there) = (
            (m.cohorts["released"][rows[cohort]], m.cohorts["source"][rows[cohort]])
            if cohort in rows
            else (0, m.name)
            for m, rows in ((matrix, ours), (first, theirs))
        )
        if one != other:
            raise InputError(
                f"{here} has {one} released in {cohort}, but {there} has {other}. Every sector's "
                "matrix lists all the fish released."
            )
    return np.array([ours[cohort] for cohort in theirs])
