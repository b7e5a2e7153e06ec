"""The decay of a chain of states: a divided difference of exp(-x), but for its sign.

For one node it is exp(-x), and for more it follows from

    chain(x1, ..., xn) = (chain(x1, ..., xn-1) - chain(x2, ..., xn)) / (xn - x1).

That cancels where the nodes are close, so there a series is used whose terms are all positive.
The slope in any node is minus the chain with that node written twice.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmtag_kernels.compiling import inlined, inner
from hmmtag_kernels.functions import exp
from hmmtag_kernels.lanes import if_less, largest_lane, load, multiply_add, registers, store
from hmmtag_kernels.operations import LONGEST_CHAIN

Lanes = Any
Doubles = NDArray[np.float64]
Slots = NDArray[np.uint32]

CLOSE = 8.0  # the widest spread of nodes that the series is used for
STEPS = 64  # of the table of terms, for each unit of spread
ROOM = LONGEST_CHAIN + 1


def _terms_for(spread: float) -> int:
    return next(k for k in range(1, 99) if spread**k / math.factorial(k) < 5e-17)


TERMS = np.array([_terms_for((k + 1) / STEPS) for k in range(int(CLOSE * STEPS) + 1)])
INVERSE_FACTORIALS = np.array([1 / math.factorial(k) for k in range(TERMS[-1] + ROOM)])


@inlined
def _terms(spread: Lanes) -> int:
    """How many terms the widest lane needs."""
    widest = largest_lane(if_less(spread, CLOSE, spread, CLOSE))
    return TERMS[int(widest * STEPS)]  # type: ignore[no-any-return]


@inlined
def _feed(sums: Doubles, below: Doubles, count: int, coefficient: Lanes) -> Lanes:
    """One step of Horner's rule at each node in turn, each fed by the one before."""
    for k in range(count):
        earlier = load(sums, k, coefficient)
        coefficient = multiply_add(earlier, load(below, k, coefficient), coefficient)
        store(sums, k, coefficient)
    return coefficient


@inlined
def _series(nodes: Doubles, first: int, count: int, top: Lanes, terms: int, zero: Lanes) -> Lanes:
    """Taylor's series about the largest node, ``top``."""
    below, sums = registers(ROOM, zero), registers(ROOM, zero)
    for k in range(count):
        store(below, k, top - load(nodes, first + k, zero))
        store(sums, k, zero)
    total = zero
    for power in range(terms + count - 2, count - 2, -1):
        total = _feed(sums, below, count, zero + INVERSE_FACTORIALS[np.uint64(power)])
    return total * exp(0.0 - top)


@inner
def _spread_out(nodes: Doubles, count: int, zero: Lanes) -> Lanes:
    """For nodes that may be far apart: sort them, and take differences across the wide gaps."""
    for last in range(1, count):
        for k in range(last, 0, -1):
            a, b = load(nodes, k - 1, zero), load(nodes, k, zero)
            store(nodes, k - 1, if_less(b, a, b, a))
            store(nodes, k, if_less(b, a, a, b))
    chains = registers(ROOM, zero)
    for k in range(count):
        store(chains, k, exp(0.0 - load(nodes, k, zero)))
    for length in range(2, count + 1):
        for k in range(count - length + 1):
            top = load(nodes, k + length - 1, zero)
            gap = top - load(nodes, k, zero)
            terms = _terms(if_less(gap, CLOSE, gap, 0.0))
            close = _series(nodes, k, length, top, terms, zero)
            apart = (load(chains, k, zero) - load(chains, k + 1, zero)) / gap
            store(chains, k, if_less(gap, CLOSE, close, apart))
    return load(chains, 0, zero)


@inner
def _value_apart(values: Doubles, slots: Slots, count: int, twice: int, zero: Lanes) -> Lanes:
    """The chain of the nodes in these slots, with the node ``twice`` repeated unless it is -1."""
    nodes = registers(ROOM, zero)
    for k in range(count):
        store(nodes, k, load(values, slots[k], zero))
    if twice >= 0:
        store(nodes, count, load(values, slots[twice], zero))
        count += 1
    return _spread_out(nodes, count, zero)


@inlined
def _gather(values: Doubles, slots: Slots, count: int, nodes: Doubles, zero: Lanes) -> Any:
    """Copy the nodes; return the largest, and their spread."""
    top = bottom = load(values, slots[0], zero)
    for k in range(count):
        node = load(values, slots[k], zero)
        store(nodes, k, node)
        top, bottom = if_less(top, node, node, top), if_less(node, bottom, node, bottom)
    return top, if_less(top - bottom, CLOSE, top - bottom, CLOSE)


@inlined
def _value(values: Doubles, slots: Slots, count: int, zero: Lanes) -> Lanes:
    nodes = registers(ROOM, zero)
    top, spread = _gather(values, slots, count, nodes, zero)
    if largest_lane(spread) >= CLOSE:
        return _value_apart(values, slots, count, np.int64(-1), zero)
    return _series(nodes, np.int64(0), count, top, _terms(spread), zero)


@inlined
def _push_slopes(
    values: Doubles, adjoints: Doubles, slots: Slots, count: int, adjoint: Lanes, zero: Lanes
) -> None:
    below, sums, slopes = registers(ROOM, zero), registers(ROOM, zero), registers(ROOM, zero)
    top, spread = _gather(values, slots, count, below, zero)
    if largest_lane(spread) >= CLOSE:
        for k in range(count):
            slope = _value_apart(values, slots, count, k, zero)
            store(adjoints, slots[k], load(adjoints, slots[k], zero) - adjoint * slope)
        return
    for k in range(count):
        store(below, k, top - load(below, k, zero))
        store(sums, k, zero)
        store(slopes, k, zero)
    for power in range(_terms(spread) + count - 1, count - 1, -1):
        fed = _feed(sums, below, count, zero + INVERSE_FACTORIALS[np.uint64(power)])
        for k in range(count):
            store(slopes, k, multiply_add(load(slopes, k, zero), load(below, k, zero), fed))
    scale = adjoint * exp(0.0 - top)
    for k in range(count):
        store(adjoints, slots[k], load(adjoints, slots[k], zero) - scale * load(slopes, k, zero))


@inner
def chain_decay(values: Doubles, slots: Slots, count: int, zero: Lanes) -> Lanes:
    """The chain of the first ``count`` of these slots."""
    # The commonest lengths are spelt out so that their sums stay in registers.
    if count == 2:
        return _value(values, slots, np.int64(2), zero)
    if count == 3:
        return _value(values, slots, np.int64(3), zero)
    if count == 4:
        return _value(values, slots, np.int64(4), zero)
    return _value(values, slots, count, zero)


@inner
def chain_decay_backward(
    values: Doubles, adjoints: Doubles, slots: Slots, count: int, adjoint: Lanes, zero: Lanes
) -> None:
    """Add the chain's adjoint, times its slopes, to the adjoints of its nodes."""
    if count == 2:
        _push_slopes(values, adjoints, slots, np.int64(2), adjoint, zero)
    elif count == 3:
        _push_slopes(values, adjoints, slots, np.int64(3), adjoint, zero)
    elif count == 4:
        _push_slopes(values, adjoints, slots, np.int64(4), adjoint, zero)
    else:
        _push_slopes(values, adjoints, slots, count, adjoint, zero)
