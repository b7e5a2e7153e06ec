"""The one kernel that runs every model: a program's value, its terms and its gradient.

A slot holds one number for each lane, and a lane is one point in parameter space (a walker), so
every operation is a plain vector instruction with no gather.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmtag_kernels import functions
from hmmtag_kernels import operations as op
from hmmtag_kernels.chains import chain_decay, chain_of_two
from hmmtag_kernels.compiling import inlined, inner, kernel
from hmmtag_kernels.lanes import load, multiply_add, store, zeros
from hmmtag_kernels.schedule import Code

VALUE, GRADIENT, TERMS = 0, 1, 2  # what a sweep gives, and its row of the scratch
GRADIENT_ALONE = 3  # without the value, which spares the logs of the terms

Lanes = Any
Doubles = NDArray[np.float64]
Slots = NDArray[np.uint32]
Indices = NDArray[np.int64]


@inlined
def _slot(operands: Slots, at: int) -> int:
    """With a signed place, Numba would check each for a count from the end: a tenth of a sweep."""
    return operands[np.uint64(at)]  # type: ignore[no-any-return]


@inlined
def _dots(
    values: Doubles, operands: Slots, slot: int, stop: int, at: int, arity: int, zero: Lanes
) -> None:
    while slot < stop:
        total = load(values, _slot(operands, at + arity - 1), zero) if arity & 1 else zero
        for pair in range(arity >> 1):
            a = load(values, _slot(operands, at + 2 * pair), zero)
            total = multiply_add(a, load(values, _slot(operands, at + 2 * pair + 1), zero), total)
        store(values, slot, total)
        slot += 1
        at += arity


@inner
def _forward(
    runs: Indices,
    operands: Slots,
    constants: Doubles,
    weights: Doubles,
    values: Doubles,
    terms: Doubles,
    total: Lanes,
    mode: int,
    zero: Lanes,
) -> Lanes:
    for run in range(len(runs)):
        code, arity = runs[run, 0], runs[run, 1]
        first, stop, at = runs[run, 2], runs[run, 3], runs[run, 4]
        if code == op.DOT:
            # The commonest lengths are spelt out so that their inner loops unroll.
            if arity == 2:
                _dots(values, operands, first, stop, at, 2, zero)
            elif arity == 4:
                _dots(values, operands, first, stop, at, 4, zero)
            elif arity == 6:
                _dots(values, operands, first, stop, at, 6, zero)
            else:
                _dots(values, operands, first, stop, at, arity, zero)
            continue
        if code == op.CHAIN_DECAY:
            for slot in range(first, stop, 1 + arity // 2):
                if arity == 4:
                    chain_of_two(values, operands[at:], slot, zero)
                else:
                    chain_decay(values, operands[at:], arity // 2, slot, zero)
                at += arity
            continue
        if code in (op.OUTPUT, op.OUTPUT_LOG):
            if mode != GRADIENT_ALONE:
                for k in range(at, at + 2 * (stop - first), 2):
                    a, term = load(values, _slot(operands, k), zero), _slot(operands, k + 1)
                    if code == op.OUTPUT_LOG:
                        a = functions.log(a)
                    total = multiply_add(a, weights[term], total)
                    if mode == TERMS:
                        store(terms, term, a)
            continue
        for slot in range(first, stop):
            if code == op.CONSTANT:
                store(values, slot, zero + constants[_slot(operands, at)])
                at += 1
                continue
            a = load(values, _slot(operands, at), zero)
            if code == op.ADD:
                for k in range(1, arity):
                    a = a + load(values, _slot(operands, at + k), zero)
            elif code == op.SUBTRACT:
                a = a - load(values, _slot(operands, at + 1), zero)
            elif code == op.DIVIDE:
                a = a / load(values, _slot(operands, at + 1), zero)
            elif code == op.EXP:
                a = functions.exp(a)
            elif code == op.LOG:
                a = functions.log(a)
            elif code == op.LOGISTIC:
                a = functions.logistic(a)
            elif code == op.DECAY:
                a = functions.decay(a)
            elif code == op.LOG_GAMMA:
                a = functions.log_gamma(a)
            store(values, slot, a)
            at += arity
    return total


@inlined
def _push(adjoints: Doubles, slot: int, adjoint: Lanes, slope: Any) -> None:
    store(adjoints, slot, multiply_add(adjoint, slope, load(adjoints, slot, adjoint)))


@inlined
def _dots_backward(
    values: Doubles,
    adjoints: Doubles,
    operands: Slots,
    slot: int,
    stop: int,
    at: int,
    arity: int,
    zero: Lanes,
) -> None:
    while slot < stop:
        adjoint = load(adjoints, slot, zero)
        store(adjoints, slot, zero)
        for pair in range(arity >> 1):
            a, b = _slot(operands, at + 2 * pair), _slot(operands, at + 2 * pair + 1)
            _push(adjoints, a, adjoint, load(values, b, zero))
            _push(adjoints, b, adjoint, load(values, a, zero))
        if arity & 1:
            _push(adjoints, _slot(operands, at + arity - 1), adjoint, 1.0)
        slot += 1
        at += arity


@inner
def _backward(
    runs: Indices,
    operands: Slots,
    weights: Doubles,
    values: Doubles,
    adjoints: Doubles,
    zero: Lanes,
) -> None:
    """Each adjoint is cleared as it is used, so the scratch is ready for the next block."""
    for run in range(len(runs) - 1, -1, -1):
        code, arity = runs[run, 0], runs[run, 1]
        first, stop, at = runs[run, 2], runs[run, 3], runs[run, 4]
        if code == op.DOT:
            if arity == 2:
                _dots_backward(values, adjoints, operands, first, stop, at, 2, zero)
            elif arity == 4:
                _dots_backward(values, adjoints, operands, first, stop, at, 4, zero)
            elif arity == 6:
                _dots_backward(values, adjoints, operands, first, stop, at, 6, zero)
            else:
                _dots_backward(values, adjoints, operands, first, stop, at, arity, zero)
            continue
        if code == op.CHAIN_DECAY:
            for slot in range(first, stop, 1 + arity // 2):
                adjoint = load(adjoints, slot, zero)
                store(adjoints, slot, zero)
                for k in range(arity // 2):
                    slope = load(values, slot + 1 + k, zero)
                    _push(adjoints, _slot(operands, at + k), adjoint, slope)
                at += arity
            continue
        if code in (op.OUTPUT, op.OUTPUT_LOG):
            for k in range(at, at + 2 * (stop - first), 2):
                a, adjoint = _slot(operands, k), zero + weights[_slot(operands, k + 1)]
                if code == op.OUTPUT_LOG:
                    adjoint = adjoint / load(values, a, zero)
                _push(adjoints, a, adjoint, 1.0)
            continue
        for slot in range(first, stop):
            a, b = _slot(operands, at), _slot(operands, at + arity - 1)
            at += arity
            adjoint = load(adjoints, slot, zero)
            store(adjoints, slot, zero)
            if code == op.ADD:
                for k in range(at - arity, at):
                    _push(adjoints, _slot(operands, k), adjoint, 1.0)
            elif code == op.SUBTRACT:
                _push(adjoints, a, adjoint, 1.0)
                _push(adjoints, b, adjoint, -1.0)
            elif code == op.DIVIDE:
                adjoint = adjoint / load(values, b, zero)
                _push(adjoints, a, adjoint, 1.0)
                _push(adjoints, b, adjoint, zero - load(values, slot, zero))
            elif code == op.EXP:
                _push(adjoints, a, adjoint, load(values, slot, zero))
            elif code == op.LOG:
                _push(adjoints, a, adjoint / load(values, a, zero), 1.0)
            elif code == op.LOGISTIC:
                p = load(values, slot, zero)
                _push(adjoints, a, adjoint, p * (1.0 - p))
            elif code == op.DECAY:
                slope = functions.decay_slope(load(values, a, zero), load(values, slot, zero))
                _push(adjoints, a, adjoint, slope)
            elif code == op.LOG_GAMMA:
                _push(adjoints, a, adjoint, functions.digamma(load(values, a, zero)))


@inner
def run_passes(
    code: Code, passes: Indices, weights: Doubles, scratch: Doubles, mode: int, zero: Lanes
) -> Lanes:
    """The weighted sum of the terms, for the inputs in the first slots.

    ``scratch`` is (3, slot * lane): values, adjoints (zero on entry) and terms. For a
    gradient the inputs' adjoints are left there, and in the mode TERMS the terms are.
    """
    values, adjoints, terms = scratch[0], scratch[1], scratch[2]
    total = zero
    for k in range(len(passes)):
        runs, operands = code.runs[passes[k, 0] : passes[k, 1]], code.operands[passes[k, 3] :]
        constants, own = code.constants[passes[k, 4] :], weights[passes[k, 5] :]
        if passes[k, 2]:
            total = _forward(runs, operands, constants, own, values, terms, total, mode, zero)
        elif mode in (GRADIENT, GRADIENT_ALONE):
            _backward(runs, operands, own, values, adjoints, zero)
    return total


@inner
def spread(rows: Doubles, first: int, slots: Doubles, width: int) -> None:
    """Put a row in each lane, starting from ``first``. Lanes to spare repeat the last."""
    for lane in range(width):
        row = rows[min(first + lane, len(rows) - 1)]
        for k in range(len(row)):
            slots[k * width + lane] = row[k]


@inner
def gather(slots: Doubles, rows: Doubles, first: int, width: int) -> None:
    """The inverse of `spread`."""
    for lane in range(min(width, len(rows) - first)):
        for k in range(rows.shape[1]):
            rows[first + lane, k] = slots[k * width + lane]


@kernel
def sweep(
    runs: Indices,
    operands: Slots,
    constants: Doubles,
    passes: Indices,
    weights: Doubles,
    scratch: Doubles,
    lanes: tuple[int, ...],
    mode: int,
    points: Doubles,
    totals: Doubles,
    results: Doubles,
) -> None:
    """Run a program at each point.

    Parameters
    ----------
    runs, operands, constants, passes
        The program: see `hmmtag_kernels.schedule.Program`.
    weights : (term,)
    lanes
        Its length is the number of lanes; each length is compiled once.
    points : (point, input)
    totals : (point, 1)
        Receives the weighted sum of the terms.
    results : (point, input) for GRADIENT, and (point, term) for TERMS
        Receives the gradient of that sum, or each term unweighted.
    """
    code, zero, width = Code(runs, operands, constants), zeros(lanes), len(lanes)
    for first in range(0, len(points), width):
        spread(points, first, scratch[0], width)
        store(scratch[0], 0, run_passes(code, passes, weights, scratch, mode, zero))
        gather(scratch[0], totals, first, width)
        if mode != VALUE:
            gather(scratch[mode], results, first, width)
        for k in range(points.shape[1]):
            store(scratch[1], k, zero)
