"""Climbs a likelihood or a posterior from many starts at once, and finishes the best climb."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Doubles
from hmmtag_kernels.circuit import Circuit

STEP = 1e-4
FLAT = 1e-7  # a curvature that differences of the gradient cannot tell from zero
STEP_LENGTHS = 2.0 ** np.arange(1, -15, -1)
NEWTON_STEPS = 60
MEMORY, MOST_STEPS = 8, 2000  # of L-BFGS
LONGEST_STEP = 2.0  # on the link scale; a leap can land where the surface is too flat to leave
REVIEW_EVERY = 25  # steps


class FitError(RuntimeError):
    """One model could not be fitted. The run goes on with the others."""


@dataclass(frozen=True)
class Peak:
    point: Doubles
    height: float


@np.errstate(invalid="ignore")
def curvature(surface: Circuit, point: Doubles) -> Doubles:
    """Minus the Hessian, by central differences of the exact gradient."""
    steps = STEP * np.eye(len(point))
    gradients = surface.value_and_gradient(point + np.vstack([-steps, steps]))[1]
    matrix = (gradients[: len(point)] - gradients[len(point) :]) / (2 * STEP)
    return np.nan_to_num((matrix + matrix.T) / 2, nan=0, posinf=0, neginf=0)


def _dot(first: Doubles, second: Doubles) -> Doubles:
    """(climber, coefficient) twice in, (climber, 1) out."""
    return (first[:, None, :] @ second[:, :, None])[:, 0]


class _Memory:
    """What each climber's last steps say of the curvature: L-BFGS, over a diagonal that adapts.

    The diagonal follows Gilbert and Lemaréchal (1989). Arrays are (climber, coefficient).
    """

    def __init__(self, diagonal: Doubles) -> None:
        self.diagonal = diagonal
        self.pairs: list[tuple[Doubles, Doubles, Doubles]] = []

    def learn(self, step: Doubles, change: Doubles) -> None:
        """``change`` is the fall in the gradient. A step that met no curvature teaches nothing."""
        bend = _dot(step, change)
        usable = bend > 1e-14
        inverse = usable / np.where(usable, bend, 1)
        self.pairs = [*self.pairs[1 - MEMORY :], (step, change, inverse)]
        scaled = self.diagonal * _dot(change, change / self.diagonal) * inverse
        pushed = scaled * step
        updated = scaled + change**2 * inverse - pushed**2 / (_dot(pushed, step) + 1e-300)
        self.diagonal = np.where(usable, np.clip(updated, 1e-6, 1e12), self.diagonal)

    def direction(self, gradient: Doubles) -> Doubles:
        direction, shares = gradient.copy(), []
        for step, change, inverse in reversed(self.pairs):
            shares.append(inverse * _dot(step, direction))
            direction -= shares[-1] * change
        direction /= self.diagonal
        for step, change, inverse in self.pairs:
            direction += (shares.pop() - inverse * _dot(change, direction)) * step
        return direction

    def keep(self, climbers: NDArray[np.bool_]) -> None:
        self.diagonal = self.diagonal[climbers]
        self.pairs = [(a[climbers], b[climbers], c[climbers]) for a, b, c in self.pairs]


def climb(
    surface: Circuit,
    starts: Doubles,
    tolerance: float,
    free: NDArray[np.bool_] | None = None,
    barred: Doubles | None = None,
    to_beat: float | None = None,
) -> list[Peak]:
    """Where each start ends, once steps gain less than ``tolerance``. They share each sweep.

    Only the ``free`` coefficients move, and no climber moves along its ``barred`` unit vector.
    With a height ``to_beat``, a climber that is too slow to come near the best is stopped.
    """

    def allowed(vectors: Doubles) -> Doubles:
        if free is not None:
            vectors = vectors * free
        if barred is not None:
            vectors = vectors - barred[active] * _dot(barred[active], vectors)
        return vectors

    def measure(points: Doubles) -> tuple[Doubles, Doubles]:
        heights, gradients = surface.value_and_gradient(points)
        sound = np.isfinite(heights) & (np.abs(gradients).max(axis=1) < 1e100)
        return np.where(sound, heights, -np.inf), allowed(np.where(sound[:, None], gradients, 0))

    active, points = np.arange(len(starts)), starts.copy()
    heights, gradients = measure(points)
    ends, tops, reviewed = points.copy(), heights.copy(), heights.copy()
    # Scaled by the curvature, so that a million fish are no harder than a hundred.
    rough = np.maximum(_rough_curvature(surface, points[np.argmax(heights)]), 1)
    memory = _Memory(np.tile(rough, (len(points), 1)))
    length, idle = np.ones(len(points)), np.zeros(len(points))
    going = np.isfinite(heights)
    for count in range(1, MOST_STEPS + 1):
        if not going.all():
            memory.keep(going)
            active, points, gradients = active[going], points[going], gradients[going]
            heights, length, idle = heights[going], length[going], idle[going]
        if not len(active):
            break
        direction = allowed(memory.direction(gradients))
        longest = np.abs(direction).max(axis=1)
        length = np.minimum(length, LONGEST_STEP / np.maximum(longest, 1e-300))
        step = length[:, None] * direction
        promised = _dot(gradients, step)[:, 0]
        new_heights, new_gradients = measure(points + step)
        gain = new_heights - heights
        better = gain > 1e-4 * np.abs(promised)
        memory.learn(step, (gradients - new_gradients) * better[:, None])
        points = np.where(better[:, None], points + step, points)
        gradients = np.where(better[:, None], new_gradients, gradients)
        heights = np.where(better, new_heights, heights)
        ends[active], tops[active] = points, heights
        # A step that gained nearly all that the slope promised could have been longer.
        length = np.where(better, np.where(gain > 0.9 * promised, 4 * length, 1), length / 4)
        idle = np.where(promised < tolerance + 1e-14 * np.abs(heights), idle + 1, 0)
        going = idle < 4
        if count % REVIEW_EVERY == 0:
            pace = heights - reviewed[active]
            going &= pace > 10 * tolerance
            if to_beat is not None:
                going &= heights + 30 * pace > max(to_beat, tops.max()) - 10
            reviewed = tops.copy()
    return [Peak(point, float(height)) for point, height in zip(ends, tops, strict=True)]


@np.errstate(invalid="ignore")
def _rough_curvature(surface: Circuit, point: Doubles) -> Doubles:
    """The size of each row of the Hessian, from a few random probes."""
    probes = np.random.default_rng(0).choice([-STEP, STEP], (8, len(point)))
    probes[0] = 0
    gradients = surface.value_and_gradient(point + probes)[1]
    changes = (gradients[1:] - gradients[0]) / STEP
    return np.nan_to_num(np.sqrt(np.mean(changes**2, axis=0)), nan=1, posinf=1)


@np.errstate(invalid="ignore")
def polish(surface: Circuit, peak: Peak) -> tuple[Peak, bool]:
    """Newton's method to the last digits, and whether it got there.

    An estimate on a boundary is an infinite coefficient; each step takes it nearer.
    """
    for _ in range(NEWTON_STEPS):
        gradient = surface.value_and_gradient(peak.point[None])[1][0]
        sizes, axes = np.linalg.eigh(curvature(surface, peak.point))
        along = np.clip(axes.T @ gradient / np.maximum(np.abs(sizes), FLAT), -2, 2)
        trials = peak.point + STEP_LENGTHS[:, None] * (axes @ along)
        heights = np.nan_to_num(surface.value(trials), nan=-np.inf, posinf=-np.inf)
        gain = heights.max() - peak.height
        if gain > 0:
            peak = Peak(trials[np.argmax(heights)], float(heights.max()))
        if not gain > 1e-9:
            return peak, bool(gradient @ axes @ along < 1e-4)
    return peak, bool(gain < 1e-5)
