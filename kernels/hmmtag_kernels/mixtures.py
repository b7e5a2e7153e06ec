"""Adds to a graph the weighted mean of each history's likelihood over the nodes of a quadrature."""

import math

import numpy as np
from numpy.typing import NDArray

from hmmtag_kernels import operations as op
from hmmtag_kernels.compiling import inner, kernel
from hmmtag_kernels.graph import ZERO, Nodes, apply, constant
from hmmtag_kernels.trellis import ADD, LOG, MULTIPLY, TINY, Factors

SUBTRACT, EXP, LOGISTIC = (np.int64(code) for code in (op.SUBTRACT, op.EXP, op.LOGISTIC))


@inner
def _finite(nodes: Nodes, factor: int) -> int:
    """A far node's probability may round to zero, which must not spoil the others' gradient."""
    if nodes.code[factor] != op.LOG:
        return factor
    floored = apply(
        nodes, ADD, np.int64(nodes.operands[nodes.start[factor]]), constant(nodes, TINY)
    )
    return apply(nodes, LOG, floored, floored)


@inner
def _near_largest(nodes: Nodes, left: NDArray[np.int64]) -> int:
    """A smooth maximum, within 0.3 of the true one for each halving. It overwrites the values."""
    count = len(left)
    while count > 1:
        for k in range(count // 2):
            a, b = left[k], left[count - 1 - k]
            gap = apply(nodes, SUBTRACT, a, b)
            share = apply(nodes, LOGISTIC, gap, gap)
            left[k] = apply(nodes, ADD, b, apply(nodes, MULTIPLY, gap, share))
        count -= count // 2
    return left[0]  # type: ignore[no-any-return]


@kernel
def mix_histories(nodes: Nodes, factors: Factors, weights: NDArray[np.float64]) -> Factors:
    """``factors`` holds each history at every node in turn. The result has one for each."""
    size = len(weights)
    histories = len(factors.impossible_at) // size
    mixed, terms = np.empty(histories, np.int32), np.empty(size, np.int64)
    for h in range(histories):
        for k in range(size):
            terms[k] = constant(nodes, math.log(weights[k]))
            # From the last period back, so that histories with one ending share their sums.
            for at in range(factors.start[h * size + k], factors.start[h * size + k + 1]):
                terms[k] = apply(nodes, ADD, terms[k], _finite(nodes, np.int64(factors.nodes[at])))
        top, total = _near_largest(nodes, terms.copy()), np.int64(ZERO)
        for k in range(size):
            below = apply(nodes, SUBTRACT, terms[k], top)
            total = apply(nodes, ADD, total, apply(nodes, EXP, below, below))
        mixed[h] = apply(nodes, ADD, top, apply(nodes, LOG, total, total))
    return Factors(np.arange(histories + 1), mixed, factors.impossible_at[::size].copy())
