"""Leave one fish out: PSIS for each distinct history, and an exact refit where that fails."""

from dataclasses import dataclass

import numpy as np

from hmmtag.arrays import Doubles
from hmmtag.inference.fit import as_points
from hmmtag.inference.sampling import Sample
from hmmtag.model.model import Model
from hmmtag.selection.pareto import smoothed_elpd
from hmmtag_kernels.circuit import Circuit

HIGH_K = 0.7
MOST_DRAWS = 4000
REFIT_DRAWS = 2400


@dataclass(frozen=True)
class Loo:
    """For each unit. ``pareto_k`` is NaN where the draws agree, so that none is needed."""

    elpd: Doubles
    pareto_k: Doubles
    in_sample: Doubles
    refitted: int = 0
    unreliable: int = 0


def log_mean_exp(values: Doubles) -> Doubles:
    top = values.max(axis=-1)
    return np.asarray(top + np.log(np.exp(values - top[..., None]).mean(axis=-1)))


def psis(likelihood: Circuit, points: Doubles, efficiency: float = 1.0) -> Loo:
    """One block of histories at a time, so the whole draws x fish matrix is never held."""
    elpd, k, in_sample = (np.full(len(likelihood.counts), np.nan) for _ in range(3))
    for units, values in likelihood.pointwise(points, most=32):
        in_sample[units] = log_mean_exp(values)
        elpd[units], k[units] = smoothed_elpd(values, efficiency)
    return Loo(elpd, k, in_sample)


def exact_elpd(model: Model, sample: Sample, unit: int, random: np.random.Generator) -> float:
    """Sample again without one fish of this history, and score that fish."""
    counts = model.counts.copy()
    counts[unit] = max(counts[unit] - 1, 0)
    chains = sample.chains.redirected(model.posterior(counts), random)
    draws = chains.draw(REFIT_DRAWS // sample.coefficients.shape[1])
    alone = Circuit(model.likelihood.parts, np.eye(1, len(counts), unit)[0])
    return float(log_mean_exp(alone.value(draws.reshape(-1, model.size))))


def leave_one_out(
    model: Model, sample: Sample, max_refits: int, random: np.random.Generator
) -> Loo:
    points = as_points(sample.coefficients, MOST_DRAWS)
    efficiency = float(np.nanmedian(sample.coefficient_mixing.bulk_ess)) / len(points)
    loo = psis(model.likelihood, points, min(max(np.nan_to_num(efficiency), 0.01), 1.0))
    doubtful = np.flatnonzero((loo.pareto_k > HIGH_K) | ~np.isfinite(loo.elpd))
    if len(doubtful) > max_refits:
        return Loo(loo.elpd, loo.pareto_k, loo.in_sample, unreliable=len(doubtful))
    for unit in doubtful:
        loo.elpd[unit] = exact_elpd(model, sample, int(unit), random)
    return Loo(loo.elpd, loo.pareto_k, loo.in_sample, refitted=len(doubtful))


def total_and_error(values: Doubles, counts: Doubles) -> tuple[float, float]:
    """The sum over fish and its standard error, where each value stands for so many fish."""
    total = float(counts @ values)
    return total, float(np.sqrt(counts @ (values - total / counts.sum()) ** 2))
