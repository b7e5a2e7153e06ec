"""Rank-normalised split R-hat and effective sample sizes (Vehtari et al. 2021), for many series.

They equal ArviZ's, which the tests check. ArviZ takes one series at a time, and for a model's
hundreds of series would take longer than the sampling.
"""

import numpy as np
from numpy.typing import NDArray

from hmmtag_kernels.compiling import inner, kernel

Doubles = NDArray[np.float64]


@inner
def _score(values: Doubles, order: NDArray[np.int64], scores: Doubles, out: Doubles) -> None:
    """Replace values by the normal scores of their ranks. Ties share their mean rank."""
    begin = 0
    while begin < len(order):
        end = begin + 1
        while end < len(order) and values[order[end]] == values[order[begin]]:
            end += 1
        for k in range(begin, end):
            out[order[k]] = scores[begin + end - 1]
        begin = end


@inner
def _centre(x: Doubles, length: int) -> tuple[float, float]:
    """Centre each chain; return the mean variance within chains and the variance of their means."""
    chains = len(x) // length
    within, mean_sum, mean_squares = 0.0, 0.0, 0.0
    for chain in range(chains):
        draws = x[chain * length : (chain + 1) * length]
        mean = draws.sum() / length
        for k in range(length):
            draws[k] -= mean
            within += draws[k] * draws[k]
        mean_sum, mean_squares = mean_sum + mean, mean_squares + mean * mean
    between = (mean_squares - mean_sum * mean_sum / chains) / (chains - 1)
    return within / (chains * (length - 1)), between


@inner
def _autocovariance(x: Doubles, length: int, lag: int) -> float:
    a = b = c = d = 0.0  # four sums, since one would wait on itself
    for begin in range(0, len(x), length):
        early, late = x[begin : begin + length - lag], x[begin + lag : begin + length]
        whole = len(early) & ~3
        for k in range(0, whole, 4):
            a, b = a + early[k] * late[k], b + early[k + 1] * late[k + 1]
            c, d = c + early[k + 2] * late[k + 2], d + early[k + 3] * late[k + 3]
        for k in range(whole, len(early)):
            a += early[k] * late[k]
    return (a + b + c + d) / len(x)


@inner
def _effective_size(x: Doubles, length: int, within: float, between: float) -> float:
    """Geyer's initial monotone sequence, for centred chains."""
    variance = within * (length - 1) / length + between
    if not variance > 0:
        return float(len(x))
    even, odd = 1.0, 1 - (within - _autocovariance(x, length, 1)) / variance
    time, smallest, lag = -1.0, np.inf, 1
    while lag < length - 3 and even + odd > 0:
        smallest = min(smallest, even + odd)
        time += 2 * smallest
        even = 1 - (within - _autocovariance(x, length, lag + 1)) / variance
        odd = 1 - (within - _autocovariance(x, length, lag + 2)) / variance
        lag += 2
    return len(x) / max(time + max(even, 0.0), 1 / np.log10(len(x)))


@kernel
def mixing(series: Doubles, orders: NDArray[np.int64], scores: Doubles, length: int) -> Doubles:
    """R-hat, bulk ESS and tail ESS, as (series, 3).

    Parameters
    ----------
    series : (series, half chain * draw)
    orders : (series, half chain * draw)
        What sorts each series.
    scores : (2 * half chain * draw - 1,)
        The normal score of the ranks 1, 1.5, 2, ...
    length
        The draws in a half chain.
    """
    size = series.shape[1]
    results = np.empty((len(series), 3))
    work, distance, outward = np.empty(size), np.empty(size), np.empty(size, np.int64)
    for s in range(len(series)):
        values, order = series[s], orders[s]
        _score(values, order, scores, work)
        within, between = _centre(work, length)
        spread = between / within
        results[s, 1] = _effective_size(work, length, within, between)

        # Merging outward from the median sorts the distances from it.
        below, above = size // 2 - 1, size // 2
        median = (values[order[below]] + values[order[above]]) / 2
        for k in range(size):
            distance[k] = abs(values[k] - median)
        for k in range(size):
            if above == size or (below >= 0 and distance[order[below]] <= distance[order[above]]):
                outward[k], below = order[below], below - 1
            else:
                outward[k], above = order[above], above + 1
        _score(distance, outward, scores, work)
        within, between = _centre(work, length)
        results[s, 0] = np.sqrt((length - 1) / length + max(spread, between / within))

        results[s, 2] = np.inf
        for probability in (0.05, 0.95):
            quantile = values[order[int(probability * (size - 1))]]
            for k in range(size):
                work[k] = values[k] <= quantile
            within, between = _centre(work, length)
            results[s, 2] = min(results[s, 2], _effective_size(work, length, within, between))
    return results
