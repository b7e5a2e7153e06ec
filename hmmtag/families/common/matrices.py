"""Studies of recovery matrices, for any structure that reads them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from hmmtag.checks.matrix_cells import MatrixCells
from hmmtag.checks.matrix_residuals import residual_tables
from hmmtag.data.histories import Histories
from hmmtag.data.inputs import Inputs
from hmmtag.data.matrices.read import MatrixSettings, RecoveryMatrices, read_matrices
from hmmtag.data.matrices.to_histories import matrix_histories
from hmmtag.data.matrices.write import matrix_inputs
from hmmtag.errors import InputError, warning
from hmmtag.families.common.totals import matrix_totals
from hmmtag.model.language.structure import Structure
from hmmtag.running.after_fitting.change_year import change_year_table, require_two_blocks
from hmmtag.running.dataset import Dataset, Request, Run
from hmmtag.running.settings import Section, validated
from hmmtag.running.source import Source

Analysis = Callable[[Run], Mapping[str, pd.DataFrame]]
RESIDUAL_TABLES = ("residuals", "residual_patterns")


class MatrixOptions(Section):
    find_change: str | None = None  # a factor of two blocks, under [time.blocks]


@dataclass
class MatrixSource(Source):
    matrices: RecoveryMatrices

    def inputs(
        self, new: Histories, columns: Collection[str], random: np.random.Generator
    ) -> Inputs:
        return matrix_inputs(self.matrices, new)


def open_matrices(request: Request) -> RecoveryMatrices:
    data = validated(MatrixSettings, request.settings.data, "data")
    return read_matrices(data, request.folder, request.columns)


def matrix_dataset(
    request: Request,
    structure: Structure,
    source: MatrixSource,
    codes: Mapping[str | None, str],
    options: MatrixOptions,
    further: Mapping[str, Analysis] | None = None,
) -> Dataset:
    """``codes`` gives the event that each matrix counts. ``further`` are the family's analyses."""
    matrices = source.matrices
    histories = matrix_histories(matrices, request.settings.time, request.folder, codes)
    analyses: dict[str, Analysis] = {"residuals": residuals, **(further or {})}
    writes = [*RESIDUAL_TABLES]
    if options.find_change:
        require_two_blocks(options.find_change, request)
        analyses["year of change"] = partial(change_year_table, options.find_change)
        writes.append("change_year")
    return Dataset(
        structure,
        histories,
        float(histories.counts.sum()),
        source,
        notes=[*matrices.notes],
        overview=returns_by_release(matrices),
        analyses=partial(each_analysis, analyses),
        totals=matrix_totals(matrices),
        writes=writes,
    )


def returns_by_release(matrices: RecoveryMatrices) -> dict[str, pd.DataFrame]:
    returned = {name or "returned": counts.sum(axis=1) for name, counts in matrices.counts.items()}
    return {"Returns by release": matrices.cohorts.assign(**returned)}


def residuals(run: Run) -> dict[str, pd.DataFrame]:
    dataset, fit = run.dataset, run.results.leader
    # A model that scores counts has a variance of its own, which these residuals do not know.
    if fit is None or not run.settings.fit.checks or dataset.structure.scoring:
        return {}
    matrices = dataset.source.matrices
    assert matrices
    cells = MatrixCells(dataset.structure, dataset.histories, matrices, run.models[fit.name])
    return residual_tables(cells, fit)


def each_analysis(analyses: Mapping[str, Analysis], run: Run) -> dict[str, pd.DataFrame]:
    """One that these models do not allow becomes a warning, and the others stand."""
    tables: dict[str, pd.DataFrame] = {}
    for name, analysis in analyses.items():
        try:
            tables |= analysis(run)
        except InputError as error:
            run.notes.append(warning(f"The {name} could not be computed: {error}"))
    return tables
