"""F and logistic selectivity from one sample of ages, given natural mortality at each age.

The counts are multinomial on Baranov's catch, with steady recruitment and no plus group.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from hmmtag.arrays import Doubles
from hmmtag.errors import InputError

HIGHEST_F, FLATTEST, STEEPEST = 10.0, 0.2, 20.0
STEP, ROUNDS = 1e-6, 60


@dataclass(frozen=True)
class FittedCurve:
    """``F``, ``midpoint`` and ``slope`` are (draw,), and the first draw is the estimate.

    ``scatter`` is Pearson's chi-square for each degree of freedom, by which the draws are widened.
    """

    ages: Doubles
    counts: Doubles
    expected: Doubles
    scatter: float
    F: Doubles
    midpoint: Doubles
    slope: Doubles

    def selectivity(self, ages: Doubles) -> Doubles:
        return np.asarray(scipy.special.expit(self.slope * (ages[:, None] - self.midpoint)))


def fit_catch_curve(
    ages: Doubles, counts: Doubles, natural: Doubles, draws: int, random: np.random.Generator
) -> FittedCurve:
    """Each later draw is the fit to a sample simulated from the curve, at that draw's M."""
    if np.count_nonzero(counts) < 4:
        raise InputError("F and selectivity need fish of at least four ages.")
    typical = np.median(natural, axis=1, keepdims=True)
    starts = np.array([(0.3, age, slope) for age in ages[:-1] for slope in (0.0, 1.5)]).T
    peaks, heights = _climb(starts, ages, counts[:, None], typical)
    best = peaks[:, [np.argmax(heights)]]
    shares = np.exp(log_shares(best, ages, typical))[:, 0]
    expected = counts.sum() * shares
    scatter = max(scatter_of(counts, expected), 1.0)
    fish = max(round(counts.sum() / scatter), 1)
    samples = random.multinomial(fish, shares / shares.sum(), draws).T.astype(float)
    samples[:, 0] = counts
    (F, midpoint, log_slope), _ = _climb(best.repeat(draws, axis=1), ages, samples, natural)
    return FittedCurve(ages, counts, expected, scatter, F, midpoint, np.exp(log_slope))


def scatter_of(counts: Doubles, expected: Doubles) -> float:
    """Pearson's chi-square for each degree of freedom that the curve leaves."""
    usable = expected >= 1  # below that, one stray fish would swamp the sum
    misfit = np.sum((counts - expected)[usable] ** 2 / expected[usable])
    return float(misfit / max(usable.sum() - 4, 1))


def log_shares(point: Doubles, ages: Doubles, natural: Doubles) -> Doubles:
    """(age, fit), from F, the midpoint and the log slope (3, fit)."""
    F, midpoint, log_slope = point
    log_selectivity = scipy.special.log_expit(np.exp(log_slope) * (ages[:, None] - midpoint))
    Z = natural + F * np.exp(log_selectivity)
    catch = log_selectivity + Z - np.cumsum(Z, axis=0) + np.log(scipy.special.exprel(-Z))
    return np.asarray(catch - scipy.special.logsumexp(catch, axis=0))


def _climb(
    point: Doubles, ages: Doubles, counts: Doubles, natural: Doubles
) -> tuple[Doubles, Doubles]:
    """Many fits at once, by damped Fisher scoring within bounds. Gives the points and heights."""
    lower = np.array([[0], [ages[0] - 3], [np.log(FLATTEST)]])
    upper = np.array([[HIGHEST_F], [ages[-1]], [np.log(STEEPEST)]])
    logs = log_shares(point, ages, natural)
    height, damping = (counts * logs).sum(axis=0), np.ones(point.shape[1])
    for _ in range(ROUNDS):
        nudged = [log_shares(point + STEP * axis[:, None], ages, natural) for axis in np.eye(3)]
        slopes = (np.array(nudged) - logs) / STEP
        score = (slopes * counts).sum(axis=1)
        is_free = ~(((point <= lower) & (score < 0)) | ((point >= upper) & (score > 0)))
        slopes *= is_free[:, None]
        information = np.einsum(
            "iaf,jaf->fij", slopes * (counts.sum(axis=0) * np.exp(logs)), slopes
        )
        information += damping[:, None, None] * np.eye(3)
        step = np.linalg.solve(information, (score * is_free).T[..., None])[..., 0].T
        tried = np.clip(point + np.clip(step, -1, 1), lower, upper)
        new_logs = log_shares(tried, ages, natural)
        new_height = (counts * new_logs).sum(axis=0)
        is_better = new_height > height
        point, logs = np.where(is_better, tried, point), np.where(is_better, new_logs, logs)
        height = np.maximum(height, new_height)
        damping = np.clip(damping * np.where(is_better, 0.3, 5), 1e-6, 1e12)
    return point, height
