"""Pareto smoothed importance sampling (Vehtari et al. 2024), for many histories at once.

The results equal ArviZ's, which the tests check. ArviZ takes one history at a time, and for a
model's hundreds of histories would take longer than the sampling.
"""

import numpy as np

from hmmtag.arrays import Doubles

CONSTANT = 1e-9  # a difference in log likelihood that counts as a tie
PRIOR_DRAWS, PRIOR_K = 10, 0.5  # what the shape is shrunk towards


def _fit_tails(excess: Doubles) -> tuple[Doubles, Doubles]:
    """The shape and the scale for each ascending row, as in Zhang and Stephens (2009)."""
    size = excess.shape[1]
    count = 30 + int(size**0.5)
    steps = 1 - np.sqrt(count / (np.arange(count) + 0.5))
    grid = steps / (3 * excess[:, [int(size / 4 + 0.5) - 1]]) + 1 / excess[:, -1:]
    shapes = np.log1p(-grid[:, :, None] * excess[:, None, :]).mean(axis=2)
    profile = size * (np.log(-grid / shapes) - shapes - 1)
    weights = np.exp(profile - profile.max(axis=1, keepdims=True))
    rate = (grid * weights).sum(axis=1) / weights.sum(axis=1)
    shape = np.log1p(-rate[:, None] * excess).mean(axis=1)
    return (size * shape + PRIOR_DRAWS * PRIOR_K) / (size + PRIOR_DRAWS), -shape / rate


@np.errstate(all="ignore")
def smoothed_elpd(values: Doubles, efficiency: float) -> tuple[Doubles, Doubles]:
    """From log likelihoods (history, draw), each history's elpd when left out, and its k."""
    draws = values.shape[1]
    tail = int(3 * np.sqrt(draws / efficiency)) if draws * efficiency > 225 else draws // 5
    tail = max(min(tail, draws // 2), 5)
    ordered = np.partition(values, tail, axis=1)
    ordered[:, :tail].sort(axis=1)
    lowest = ordered[:, 0]
    weights = np.exp(lowest[:, None] - ordered)  # the largest, 1, comes first
    largest, cutoff = weights[:, tail - 1 :: -1], weights[:, [tail]]

    k, scale = _fit_tails(largest - cutoff)
    log_above = np.log1p(-(np.arange(tail) + 0.5) / tail)
    smooth = np.minimum(cutoff + (scale / k)[:, None] * np.expm1(-k[:, None] * log_above), 1)
    # A tail that is mostly ties cannot be fitted, such as that of a fish released on the last
    # occasion. Its weights go unsmoothed, which is safe only if none of them is large.
    is_tied = ~(ordered[:, tail - 1] - ordered[:, 2 * (tail - 1) // 3] > CONSTANT)
    is_large = ordered[:, tail - 1] - lowest > np.log(draws) / 2
    k = np.where(is_tied, np.where(is_large, np.inf, np.nan), np.nan_to_num(k, nan=np.inf))
    smooth = np.where(np.isfinite(k)[:, None], smooth, largest)

    # Outside the tail, a weight times its likelihood is the same for every draw.
    above = draws - tail + (smooth / largest).sum(axis=1)
    below = weights[:, tail:].sum(axis=1) + smooth.sum(axis=1)
    return lowest + np.log(above / below), k
