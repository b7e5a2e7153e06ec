"""Studies of recovery matrices: Seber, Brownie, and instantaneous rates."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from hmmtag.checks.matrix_cells import MatrixCells
from hmmtag.checks.matrix_residuals import residual_tables
from hmmtag.data.matrices.read import MatrixSettings, RecoveryMatrices, read_matrices
from hmmtag.data.matrices.to_histories import matrix_histories
from hmmtag.errors import InputError, warning
from hmmtag.families.common.tag_records import sectors_of
from hmmtag.families.common.totals import matrix_totals
from hmmtag.families.mortality.structure import mortality
from hmmtag.families.recovery.brownie import brownie
from hmmtag.families.recovery.f_and_m import Protocol
from hmmtag.families.recovery.options import MatrixOptions, SurvivalOptions
from hmmtag.families.recovery.pairs import RecoverySettings, read_dead_recoveries
from hmmtag.families.recovery.seber import RECOVERED, seber
from hmmtag.model.language.structure import Structure
from hmmtag.running.after_fitting.change_year import change_year_table, require_two_blocks
from hmmtag.running.dataset import Dataset, Request, Run
from hmmtag.running.settings import StudySettings, validated
from hmmtag.study.results import Results

Analysis = Callable[[Run], Mapping[str, pd.DataFrame]]
RESIDUAL_TABLES = ("residuals", "residual_patterns")


def read_matrix_study(request: Request) -> Dataset:
    settings = request.settings
    matrices = _matrices(request)
    kind = SurvivalOptions if settings.family in ("seber", "brownie") else MatrixOptions
    options = validated(kind, settings.options, "options")
    structure, codes = _structure(settings, matrices, options)
    histories = matrix_histories(matrices, settings.time, request.folder, codes)
    notes = [*matrices.notes]

    analyses: dict[str, Analysis] = {"residuals": residuals}
    writes = [*RESIDUAL_TABLES]
    if isinstance(options, SurvivalOptions) and options.splits_mortality:
        protocol = Protocol(options, matrices, request.folder)
        analyses["estimates of F"] = protocol.tables
        notes += protocol.notes
        writes += ["adjusted_survival", "catch_equation", "assumed"]
    if options.find_change:
        require_two_blocks(options.find_change, request)
        analyses["year of change"] = partial(change_year_table, options.find_change)
        writes.append("change_year")
    return Dataset(
        structure,
        histories,
        float(histories.counts.sum()),
        matrices,
        notes=notes,
        overview=returns_by_release(matrices),
        analyses=partial(each_analysis, analyses),
        totals=matrix_totals(matrices),
        writes=writes,
    )


def _matrices(request: Request) -> RecoveryMatrices:
    data = request.settings.data
    if "histories" not in data:
        return read_matrices(
            validated(MatrixSettings, data, "data"), request.folder, request.columns
        )
    if "matrix" in data:
        raise InputError("data: give the recoveries as a matrix or as histories, not as both.")
    pairs = validated(RecoverySettings, data, "data")
    return read_dead_recoveries(pairs, request.folder, request.columns)


def _structure(
    settings: StudySettings, matrices: RecoveryMatrices, options: MatrixOptions
) -> tuple[Structure, dict[str | None, str]]:
    """The family's structure, and the event that each matrix counts."""
    if not isinstance(settings.family, str):
        return settings.family, {name: name or RECOVERED for name in matrices.counts}
    if isinstance(options, SurvivalOptions):
        family = seber if settings.family == "seber" else brownie
        return family(with_return_rate=options.release_bias is not None), {None: RECOVERED}
    sectors = sectors_of(settings)
    for name, outcomes in sectors.items():
        if len(outcomes) > 1:
            raise InputError(
                f"sectors.{name}: a matrix does not say which fish were released, so give "
                "each outcome a sector and a matrix of its own."
            )
    codes: dict[str | None, str] = {name: f"{name}/{x[0]}/1" for name, x in sectors.items()}
    if list(matrices.counts) == [None] and len(codes) == 1:
        codes = {None: next(iter(codes.values()))}
    return mortality(sectors, most_tags=1, searches=False), codes


def returns_by_release(matrices: RecoveryMatrices) -> dict[str, pd.DataFrame]:
    returned = {name or "returned": counts.sum(axis=1) for name, counts in matrices.counts.items()}
    return {"Returns by release": matrices.cohorts.assign(**returned)}


def residuals(run: Run) -> dict[str, pd.DataFrame]:
    dataset, fit = run.dataset, run.results.best
    # A model that scores counts has a variance of its own, which these residuals do not know.
    if fit is None or not run.settings.fit.checks or dataset.structure.scoring:
        return {}
    cells = MatrixCells(dataset.structure, dataset.histories, dataset.source, run.models[fit.name])
    return residual_tables(cells, fit)


def each_analysis(analyses: Mapping[str, Analysis], run: Run) -> dict[str, pd.DataFrame]:
    """One that these models do not allow becomes a warning, and the others stand."""
    assert isinstance(run.results, Results)
    tables: dict[str, pd.DataFrame] = {}
    for name, analysis in analyses.items():
        try:
            tables |= analysis(run)
        except InputError as error:
            run.results.background.notes.append(
                warning(f"The {name} could not be computed: {error}")
            )
    return tables
