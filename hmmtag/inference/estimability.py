"""Which combinations of coefficients the data can estimate at all."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Doubles
from hmmtag.inference.peaks.optimise import Peak, climb
from hmmtag.model.model import Model

STEP = 1e-5
NEAR_BOUNDARY = 8.0  # on the link scale
LEVEL = 5e-4  # a fall in log likelihood that is none
DEPENDENT = 1e-7  # a relative singular value that is only the error of the differences


def slopes(function: Callable[[Doubles], Doubles], point: Doubles) -> Doubles:
    """The Jacobian (output, coefficient) of a function of (point, coefficient)."""
    steps = STEP * np.eye(len(point))
    values = function(point + np.vstack([steps, -steps]))
    return ((values[: len(point)] - values[len(point) :]) / (2 * STEP)).T


def interior_point(model: Model, estimate: Doubles) -> Doubles:
    """A point near the estimate, but off every boundary and free of coincidences."""
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, model.size)
    return model.starts + np.clip(estimate - model.starts, -2, 2) + jitter


def pinned_at_boundary(model: Model, estimate: Doubles) -> NDArray[np.bool_]:
    """The coefficients that the data press against a boundary, as a zero count does its rate.

    Coming off it then costs in proportion to the distance. At the end of a ridge it costs the
    square of that, and a coefficient that has only drifted there comes off for nothing.
    """
    offset = estimate - model.starts
    drops = []
    for distance in (NEAR_BOUNDARY, NEAR_BOUNDARY - np.log(2)):
        moved = estimate + np.diag(np.clip(offset, -distance, distance) - offset)
        drops.append(model.likelihood.value(estimate[None]) - model.likelihood.value(moved))
    return np.asarray(
        (abs(offset) > NEAR_BOUNDARY + 4) & (drops[0] > 1e-6) & (drops[1] < 3 * drops[0])
    )


def along_ridges(model: Model, peak: Peak, flat: Doubles) -> Doubles:
    """Points that fit as well as the peak, some way along its ``flat`` axes (coefficient, axis).

    A ridge can bend, so what is steady at one place on it may move at another.
    """
    offset = peak.point - model.starts
    loose = np.flatnonzero((np.linalg.norm(flat, axis=1) > 0.3) & (abs(offset) < NEAR_BOUNDARY + 4))
    if not len(loose):
        return np.empty((0, model.size))
    held = np.tile(np.eye(model.size)[loose], (3, 1))
    inward = -np.sign(offset[loose])
    steps = np.concatenate([-inward, inward, inward * np.maximum(abs(offset[loose]) - 1.5, 2)])
    ends = climb(model.likelihood, peak.point + steps[:, None] * held, 1e-6, barred=held)
    level = [end.point for end in ends if abs(end.height - peak.height) < LEVEL]
    return np.reshape(level, (-1, model.size))


def blind_directions(
    model: Model, point: Doubles, known: NDArray[np.bool_] | None = None
) -> Doubles:
    """An orthonormal basis (coefficient, direction) of the moves that change no history's chance.

    Taken at an interior point, the rank that is left counts a confounded pair once and an estimate
    on a boundary as one, as MARK does. No direction moves a coefficient that is ``known``.
    """
    steps = STEP * np.eye(model.size)
    triangle: Any = np.diag(np.zeros(model.size) if known is None else known.astype(float))
    for _, values in model.likelihood.pointwise(point + np.vstack([steps, -steps]), most=4096):
        scores = (values[:, : model.size] - values[:, model.size :]) / (2 * STEP)
        triangle = np.linalg.qr(np.vstack([triangle, scores]), mode="r")
    lengths = np.linalg.norm(triangle, axis=0)
    lengths = np.maximum(lengths, 1e-2 * lengths.max(initial=1e-6))
    _, sizes, axes = np.linalg.svd(triangle / lengths)
    blind = axes[sizes < DEPENDENT * max(sizes.max(), 1)] / lengths
    return np.linalg.qr(blind.T)[0]


def unestimable(jacobian: Doubles, blind: Doubles) -> NDArray[np.bool_]:
    """Which outputs change along a blind direction."""
    size = np.linalg.norm(jacobian, axis=1)
    return np.asarray(np.linalg.norm(jacobian @ blind, axis=1) > 1e-4 * size + 1e-10)
