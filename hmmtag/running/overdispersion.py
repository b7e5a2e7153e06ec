"""Estimates c-hat from a study's most general model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import scipy
from threadpoolctl import threadpool_limits

from hmmtag.checks.deviance import release_groups, saturated_loglik
from hmmtag.checks.matrix_cells import MatrixCells
from hmmtag.checks.matrix_residuals import pooled_pearson
from hmmtag.errors import InputError
from hmmtag.inference.maximum import Maximum, find_maximum, maximise
from hmmtag.inference.peaks.optimise import FitError
from hmmtag.model.formulas.specification import Written, columns_used
from hmmtag.model.model import Model
from hmmtag.running.dataset import Dataset
from hmmtag.running.replicates import Replicator

STARTS, REPLICATES = 32, 100
FEWEST_ALIKE = 3  # fish in a typical release, below which a deviance says nothing of the fit

Parameters = Mapping[str, Written]


def estimate_chat(
    dataset: Dataset, models: Mapping[str, Parameters], method: str, seed: int
) -> tuple[float, pd.DataFrame]:
    """c-hat, and the table that shows how it was reached.

    It is the ratio of a statistic of misfit to what chance alone would give, and at least 1.
    """
    structure, histories = dataset.structure, dataset.histories
    if structure.scoring or structure.side_data:
        raise InputError(
            "fit.chat: with counts or side data it cannot be estimated. Give a number."
        )
    if method == "pearson" and dataset.source.matrices is None:
        raise InputError('fit.chat: "pearson" is for recovery matrices. Write "bootstrap".')
    name = max(models, key=lambda name: Model(structure, histories, models[name]).size)
    random = np.random.default_rng([seed, 2])
    try:
        with threadpool_limits(1):
            maximum = maximise(Model(structure, histories, models[name]), STARTS, random)
            if not maximum.converged:
                raise FitError("the optimiser stopped short of a maximum")
            if method == "pearson":
                found = _pearson(dataset, models[name], maximum)
            else:
                found = _bootstrap(dataset, models[name], maximum, random)
    except FitError as error:
        raise InputError(
            f'fit.chat: it cannot be estimated from the most general model, "{name}": {error}. '
            "Give a number."
        ) from None
    ratio = found["statistic"] / found["expected"]
    row = {"method": method, "model": name, **found, "ratio": ratio, "chat": max(ratio, 1.0)}
    return max(ratio, 1.0), pd.DataFrame([row])


def _pearson(dataset: Dataset, parameters: Parameters, maximum: Maximum) -> dict[str, float]:
    assert dataset.source.matrices
    cells = MatrixCells(dataset.structure, dataset.histories, dataset.source.matrices, parameters)
    statistic, free = pooled_pearson(cells, cells.expected(maximum.point[None])[0])
    df = free - maximum.rank
    if df < 1:
        raise FitError(f"its {maximum.rank} parameters use up the {free} cells left after pooling")
    p_value = float(scipy.special.chdtrc(df, statistic))
    return {"statistic": statistic, "expected": df, "p_value": p_value}


def _bootstrap(
    dataset: Dataset, parameters: Parameters, maximum: Maximum, random: np.random.Generator
) -> dict[str, float]:
    """The deviance, against those of the same model refitted to data simulated from it."""
    structure, histories = dataset.structure, dataset.histories
    columns = structure.columns | columns_used(parameters)
    group = release_groups(histories, columns)
    alike = np.bincount(group, histories.counts)[group]
    if np.average(alike < FEWEST_ALIKE, weights=histories.counts) > 0.5:
        raise FitError(
            "most fish share their release and covariates with hardly any other, so that the "
            "deviance does not measure fit"
        )
    observed = maximum.neg2loglik + 2 * saturated_loglik(structure, histories, columns)
    replicator = Replicator(dataset, parameters)
    names = Model(structure, histories, parameters).coefficients["name"].tolist()
    if replicator.model.coefficients["name"].tolist() != names:
        raise FitError("it has no estimate for some periods that simulated fish may reach")
    deviances = np.empty(REPLICATES)
    for k in range(REPLICATES):
        try:
            new = replicator(maximum.point, random)
        except ValueError as error:
            raise FitError(f"data cannot be simulated from its estimates ({error})") from None
        peak = find_maximum(Model(structure, new, parameters), 1, random)[0]
        deviances[k] = 2 * (saturated_loglik(structure, new, columns) - peak.height)
    if deviances.mean() < 0.5:  # half of what one degree of freedom gives
        raise FitError("it fits any such data exactly")
    p_value = (1 + np.sum(deviances >= observed)) / (1 + REPLICATES)
    return {"statistic": observed, "expected": float(deviances.mean()), "p_value": float(p_value)}
