"""Whole Hamiltonian trajectories over a program, a walker in each lane.

Between gradients a trajectory does little, so leaving the kernel for each step would cost half as
much again as the steps themselves, and would hold Python's lock against other threads.

The gradients and the metric's products may be in single precision, which halves what a sweep loads
and stores. Position and momentum stay in double precision, and each changes by a function of the
other alone. So the path can still be reversed and still keeps volume, and with the density at its
end in double precision, the chain is exact however rough the gradients are.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hmmtag_kernels import functions
from hmmtag_kernels.compiling import inlined, inner
from hmmtag_kernels.lanes import if_less, in_precision_of, load, multiply_add, store, zeros
from hmmtag_kernels.schedule import Code
from hmmtag_kernels.sweep import GRADIENT, GRADIENT_ALONE, VALUE, gather, run_passes, spread

# With it, y + CUBIC * y**3 takes a normal distribution very nearly to a logistic one.
CUBIC = 0.0171
PANEL = 6  # rows of the metric at a time: their sums just fit the registers of AVX2

Lanes = Any
Doubles = NDArray[np.float64]
Indices = NDArray[np.int64]
Numbers = NDArray[Any]  # in the precision of the gradients


class Chart(NamedTuple):
    """How the sampler's position y gives the program's input x, for each input.

    Where ``scale_at`` is not -1, x = y * exp(weight * (anchor - y[scale_at])). Elsewhere
    x = y + CUBIC * (how far y is outside lower to upper) ** 3.
    """

    scale_at: Indices
    weight: Doubles
    anchor: Doubles
    lower: Doubles
    upper: Doubles


@inlined
def _outside(y: Lanes, lower: float, upper: float) -> Lanes:
    return if_less(y, lower, y - lower, if_less(upper, y, y - upper, 0.0))


@inner
def _to_inputs(chart: Chart, y: Doubles, x: Doubles, slopes: Doubles, zero: Lanes) -> Lanes:
    """Returns the log Jacobian."""
    jacobian = zero
    for k in range(len(chart.weight)):
        value, slope = load(y, k, zero), zero + 1.0
        if chart.scale_at[k] >= 0:
            exponent = (chart.anchor[k] - load(y, chart.scale_at[k], zero)) * chart.weight[k]
            slope = functions.exp(exponent)
            value, jacobian = value * slope, jacobian + exponent
        elif chart.lower[k] > -np.inf or chart.upper[k] < np.inf:
            outside = _outside(value, chart.lower[k], chart.upper[k])
            bend = CUBIC * outside * outside
            value, slope = multiply_add(bend, outside, value), multiply_add(bend, 3.0, 1.0)
            jacobian = jacobian + functions.log(slope)
        store(x, k, value)
        store(slopes, k, slope)
    return jacobian


@inner
def _from_adjoints(
    chart: Chart, y: Doubles, adjoints: Doubles, slopes: Doubles, gradient: Doubles, zero: Lanes
) -> None:
    for k in range(len(chart.weight)):
        slope, outside = (
            load(slopes, k, zero),
            _outside(load(y, k, zero), chart.lower[k], chart.upper[k]),
        )
        store(
            gradient, k, multiply_add(load(adjoints, k, zero), slope, 6 * CUBIC * outside / slope)
        )
        store(adjoints, k, zero)
    for k in range(len(chart.weight)):
        if chart.scale_at[k] >= 0:
            pull = multiply_add(load(gradient, k, zero), load(y, k, zero), 1.0) * chart.weight[k]
            store(gradient, chart.scale_at[k], load(gradient, chart.scale_at[k], zero) - pull)


def as_panels(root: Doubles, precision: type) -> Numbers:
    """A lower triangular root and its transpose, as (2, panel, column, row of the panel)."""
    padded = np.pad([root, root.T], ((0, 0), (0, -len(root) % PANEL), (0, 0)))
    panels = padded.reshape(2, -1, PANEL, len(root)).transpose(0, 1, 3, 2)
    return np.ascontiguousarray(panels, precision)


@inner
def _add_product(
    panels: Numbers, lower: bool, vector: Numbers, scale: Lanes, onto: Doubles, zero: Lanes
) -> None:
    """onto += scale * (matrix @ vector), for a triangular matrix."""
    size = panels.shape[1]
    for row in range(0, size, PANEL):
        panel = panels[row // PANEL]
        a = b = c = d = e = f = zero
        for k in range(
            np.uint64(0 if lower else row), np.uint64(min(row + PANEL, size) if lower else size)
        ):
            value = load(vector, k, zero)
            a, b = multiply_add(value, panel[k, 0], a), multiply_add(value, panel[k, 1], b)
            c, d = multiply_add(value, panel[k, 2], c), multiply_add(value, panel[k, 3], d)
            e, f = multiply_add(value, panel[k, 4], e), multiply_add(value, panel[k, 5], f)
        sums = a, b, c, d, e, f
        for k in range(min(PANEL, size - row)):
            change = in_precision_of(onto, sums[k])
            store(onto, row + k, multiply_add(change, scale, load(onto, row + k, scale)))


@inner
def leapfrog(
    steps: int,
    sizes: Doubles,
    state: Doubles,
    heights: Doubles,
    runs: Indices,
    operands: NDArray[np.uint32],
    constants: Doubles,
    passes: Indices,
    weights: Doubles,
    scratch: Doubles,
    lanes: tuple[int, ...],
    rough: Numbers,
    work: Doubles,
    rough_work: Numbers,
    chart_at: Indices,
    chart_numbers: Doubles,
    panels: Numbers,
) -> None:
    """Move each walker along its trajectory.

    Parameters
    ----------
    sizes : (walker, 1)
    state : (3, walker, input)
        Position, gradient and momentum (whose metric is the identity), changed in place.
    heights : (walker, 1)
        Receives the log density at the end.
    runs, operands, constants, passes, weights, scratch, lanes
        As for `sweep`.
    rough
        A scratch in the precision that the gradients are to have.
    work, rough_work : (3, input * lane)
        Room in double precision, and in that of ``rough``.
    chart_at, chart_numbers
        The `Chart`: its first field, and the others stacked.
    panels
        The metric's root: see `as_panels`.
    """
    code, zero, width = Code(runs, operands, constants), zeros(lanes), len(lanes)
    chart = Chart(chart_at, chart_numbers[0], chart_numbers[1], chart_numbers[2], chart_numbers[3])
    position, momentum, spare = work[0], work[1], work[2]
    gradient, slopes, velocity = rough_work[0], rough_work[1], rough_work[2]
    rough_zero, is_rough = in_precision_of(rough, zero), rough.itemsize < scratch.itemsize
    for first in range(0, len(sizes), width):
        spread(state[0], first, position, width)
        spread(state[1], first, gradient, width)
        spread(state[2], first, momentum, width)
        spread(sizes, first, spare, width)
        size = load(spare, 0, zero)
        _add_product(panels[1], np.bool_(False), gradient, size * 0.5, momentum, rough_zero)
        for step in range(steps):
            for k in range(state.shape[2]):
                store(velocity, k, load(momentum, k, zero))
            _add_product(panels[0], np.bool_(True), velocity, size, position, rough_zero)
            jacobian = _to_inputs(chart, position, rough[0], slopes, rough_zero)
            mode = GRADIENT_ALONE if is_rough or step < steps - 1 else GRADIENT
            total = run_passes(code, passes, weights, rough, mode, rough_zero)
            store(spare, 0, jacobian + total)
            _from_adjoints(chart, position, rough[1], slopes, gradient, rough_zero)
            kick = size if step < steps - 1 else size * 0.5
            _add_product(panels[1], np.bool_(False), gradient, kick, momentum, rough_zero)
        if is_rough:
            height = _to_inputs(chart, position, scratch[0], spare, zero)
            height = height + run_passes(code, passes, weights, scratch, np.int64(VALUE), zero)
            store(spare, 0, height)
        gather(spare, heights, first, width)
        gather(position, state[0], first, width)
        gather(gradient, state[1], first, width)
        gather(momentum, state[2], first, width)
