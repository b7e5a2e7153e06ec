"""Model weights: stacking for posteriors, and Akaike's for maximum likelihood."""

import numpy as np

from hmmtag.arrays import Doubles

NEGLIGIBLE = 1e-6
OPTIMAL = 1e-11  # the most elpd for each fish that better weights could gain
MOST_STEPS = 500


def stacking_weights(elpd: Doubles, counts: Doubles) -> Doubles:
    """The mixture that best predicts left-out fish. ``elpd`` is (observation, model).

    The cost is sum(w) - mean(log(mixture)), whose minimum has weights that sum to 1. Similar models
    make it so flat that quasi-Newton methods stop early, so this takes Newton steps from inside
    (a primal-dual interior-point method), and stops only where the optimality conditions hold.
    Models that predict alike share their weight equally.
    """
    distinct, row = np.unique(elpd, axis=0, return_inverse=True)
    share = np.bincount(row.ravel(), counts) / counts.sum()
    density = np.exp(distinct - distinct.max(axis=1, keepdims=True))
    weights = np.full(elpd.shape[1], 1 / elpd.shape[1])
    held_back = np.ones(len(weights))  # the Lagrange multipliers of weight >= 0
    for _ in range(MOST_STEPS):
        relative = density / (density @ weights)[:, None]
        slope = 1 - share @ relative
        # At the optimum no model would gain from more weight, and none with weight from less.
        if slope.min() > -OPTIMAL and weights @ np.abs(slope) < OPTIMAL:
            weights = np.where(weights > NEGLIGIBLE, weights, 0)
            return np.asarray(weights / weights.sum())
        barrier = max(0.2 * np.mean(weights * held_back), 0.01 * OPTIMAL / len(weights))
        parts = relative * weights
        curvature = (parts.T * share) @ parts + np.diag(weights * held_back)
        # Both steps are shares of the present values, which must stay positive.
        step = np.linalg.solve(curvature, barrier - weights * slope)
        held_step = barrier / (weights * held_back) - 1 - step
        weights = weights * (1 + step / max(1, -step.min() / 0.9))
        held_back = held_back * (1 + held_step / max(1, -held_step.min() / 0.9))
    raise ArithmeticError("the stacking weights did not reach their optimum")


def qaicc(neg2loglik: float, parameters: int, releases: float, chat: float) -> float:
    """Infinite where there are too few releases for so many parameters."""
    spare = releases - parameters - 1
    if parameters and spare <= 0:
        return np.inf
    correction = 2 * parameters * (parameters + 1) / spare if parameters else 0
    return neg2loglik / chat + 2 * parameters + correction


def akaike_weights(criteria: Doubles) -> Doubles:
    weights = np.exp((criteria.min() - criteria) / 2)
    return np.asarray(weights / weights.sum())
