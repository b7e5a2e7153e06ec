"""Weighted points that stand for independent standard normal effects.

They are evenly spaced. A fish's likelihood is a narrow bump in its effect, which may lie anywhere,
and for that an even grid needs fewer points than Gauss-Hermite's.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MOST_DIMENSIONS = 3
# By the number of dimensions: how far the grid reaches, and the least spacing that it can afford.
REACH = {1: 6.0, 2: 5.0, 3: 4.8}
FINEST = {1: 0.08, 2: 0.4, 3: 0.75}
COARSEST = 0.5
LARGE_SD = 2.5
SCATTERED = 1024


@dataclass(frozen=True)
class Quadrature:
    """``points`` is (node, dimension), and the ``weights`` of the nodes sum to 1."""

    points: NDArray[np.float64]
    weights: NDArray[np.float64]
    spacing: float = 0.0

    def __len__(self) -> int:
        return len(self.weights)

    def moved(self) -> "Quadrature":
        """As fine a grid, with its nodes midway between these."""
        return normal_grid(self.points.shape[1], self.spacing, shift=0)


def spacing_for(periods: int) -> float:
    """Enough for an sd of LARGE_SD, where each period tells as much as the toss of a coin."""
    return min(COARSEST, 1.5 / float(np.sqrt(1 + LARGE_SD**2 * periods / 4)))


def normal_grid(dimensions: int, spacing: float = COARSEST, shift: float = 0.5) -> Quadrature:
    """With no dimension there is one node. ``shift`` moves the nodes, in units of their spacing."""
    if dimensions == 0:
        return Quadrature(np.empty((1, 0)), np.ones(1))
    if dimensions > MOST_DIMENSIONS:
        from scipy.stats.qmc import MultivariateNormalQMC

        half = MultivariateNormalQMC(np.zeros(dimensions), seed=0).random(SCATTERED // 2)
        return Quadrature(np.vstack([half, -half]), np.full(SCATTERED, 1 / SCATTERED))
    reach, spacing = REACH[dimensions], max(spacing, FINEST[dimensions])
    steps = np.ceil(reach / spacing)
    axis = spacing * (np.arange(-steps, steps + 1) + shift)
    points = np.stack(np.meshgrid(*[axis] * dimensions), axis=-1).reshape(-1, dimensions)
    points = points[np.linalg.norm(points, axis=1) <= reach]
    density = np.exp(-0.5 * np.sum(points**2, axis=1))
    return Quadrature(points, density / density.sum(), spacing)
