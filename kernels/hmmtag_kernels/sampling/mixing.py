"""Rank-normalised split R-hat and effective sample sizes (Vehtari et al. 2021), for many series.

They equal ArviZ's, which the tests check. ArviZ takes one series at a time, and for a model's
hundreds of series would take longer than the sampling.
"""

import numpy as np
from numpy.typing import NDArray

from hmmtag_kernels.compiling import inner, kernel, summing

Doubles = NDArray[np.float64]
Singles = NDArray[np.float32]
Order = NDArray[np.uint32]


@inner
def _sort(bits: NDArray[np.int32], room: NDArray[np.uint64], order: Order) -> None:
    """Find what sorts some numbers, a byte of their bits at a time: 4 times as fast as argsort."""
    items, spare, places = room[0], room[1], room[2]
    for k in range(len(bits)):
        # With its sign flipped, and all else if negative, a number is in the order of its bits.
        items[k] = (bits[k] ^ (bits[k] >> 31 | 1 << 31)) << 32 | k
    for shift in range(np.uint64(32), np.uint64(64), np.uint64(8)):
        for byte in range(256):
            places[byte] = 0
        for k in range(len(bits)):
            places[np.uint8(items[k] >> shift)] += np.uint64(1)
        before = np.uint64(0)
        for byte in range(256):
            places[byte], before = before, before + places[byte]
        for k in range(len(bits)):
            own = np.uint8(items[k] >> shift)
            spare[places[own]] = items[k]
            places[own] += np.uint64(1)
        items, spare = spare, items
    for k in range(len(bits)):
        order[k] = items[k]  # its low half


@inner
def _score(ordered: Doubles, order: Order, scores: Doubles, out: Doubles) -> None:
    """Put the normal score of each value's rank in its place. Ties share their mean rank."""
    begin = 0
    for last in range(len(order)):
        if last == len(order) - 1 or ordered[last + 1] != ordered[last]:
            out[order[last]] = score = scores[np.uint64(begin + last)]
            while begin < last:
                out[order[begin]] = score
                begin += 1
            begin += 1


@summing
def _centre(x: Doubles, length: int) -> tuple[float, float]:
    """Centre each chain; return the mean variance within chains and the variance of their means."""
    chains = len(x) // length
    mean_sum, mean_squares = 0.0, 0.0
    for chain in range(chains):
        draws, mean = x[chain * length : (chain + 1) * length], 0.0
        for k in range(length):
            mean += draws[k]
        mean /= length
        for k in range(length):
            draws[k] -= mean
        mean_sum, mean_squares = mean_sum + mean, mean_squares + mean * mean
    between = (mean_squares - mean_sum * mean_sum / chains) / (chains - 1)
    return _dot(x, x) / (chains * (length - 1)), between


@summing
def _dot(a: Doubles, b: Doubles) -> float:
    total = 0.0
    for k in range(len(b)):
        total += a[k] * b[k]
    return total


@inner
def _autocovariance(x: Doubles, length: int, lag: int) -> float:
    total = 0.0
    for begin in range(0, len(x), length):
        total += _dot(x[begin:], x[begin + lag : begin + length])
    return total / len(x)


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
def mixing(series: Singles, scores: Doubles, length: int) -> Doubles:
    """R-hat, bulk ESS and tail ESS, as (series, 3).

    Parameters
    ----------
    series : (series, half chain * draw)
    scores : (2 * half chain * draw - 1,)
        The normal score of the ranks 1, 1.5, 2, ...
    length
        The draws in a half chain.
    """
    size = series.shape[1]
    results = np.empty((len(series), 3))
    work, ordered, distance = np.empty(size), np.empty(size + 2), np.empty(size)
    order, outward = np.empty(size, np.uint32), np.empty(size, np.uint32)
    room = np.empty((3, max(size, 256)), np.uint64)
    ordered[0], ordered[-1] = -np.inf, np.inf  # so that neither side of the merge runs out
    for s in range(len(series)):
        values = series[s]
        _sort(values.view(np.int32), room, order)
        for k in range(size):
            ordered[k + 1] = values[order[k]]
        _score(ordered[1:], order, scores, work)
        within, between = _centre(work, length)
        spread = between / within
        results[s, 1] = _effective_size(work, length, within, between)

        # Merging outward from the median sorts the distances from it.
        below, above = size // 2, size // 2 + 1
        median = (ordered[below] + ordered[above]) / 2
        for k in range(size):
            down, up = median - ordered[below], ordered[above] - median
            is_down = (above > size) | ((below > 0) & (down <= up))
            distance[k], outward[k] = min(down, up), order[(below if is_down else above) - 1]
            below, above = below - is_down, above + 1 - is_down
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
