"""Hamiltonian Monte Carlo as an emcee move, with all the walkers in lockstep."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import emcee
import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Doubles
from hmmtag.inference.coordinates import Coordinates
from hmmtag_kernels.circuit import Circuit
from hmmtag_kernels.leapfrog import leapfrog

DIVERGENT = 1000.0  # an energy error from which the integrator does not come back
MOST_STEPS = 256
# Short of half a turn, which would only mirror a draw and leave its distance from the centre alone.
PATH_LENGTH = 2.0
WORTH_A_THREAD = 4000  # operations in a gradient; below it, waking a thread costs more


@cache
def _second_thread() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1)


class HamiltonianMove(emcee.moves.Move):
    """The walkers share a metric and a number of steps, and nothing that depends on their state.

    So while ``step_size`` and the metric stay as they are, each walker is a chain of its own.

    Parameters
    ----------
    root
        A square root of the metric: ``root @ root.T`` should be the target's covariance.
    cores
        With two or more, each half of the walkers has a thread. The draws stay the same.
    """

    def __init__(
        self, density: Circuit, coordinates: Coordinates, root: Doubles, cores: int = 1
    ) -> None:
        self.density, self.cores = density, cores
        self.step_size, self.path_length = 0.8 * len(root) ** -0.25, PATH_LENGTH
        self._halved = cores > 1 and density.operations > WORTH_A_THREAD
        self.adopt(coordinates, root)
        self.acceptance = np.empty(0)  # each walker's chance of accepting its last proposal
        self.divergences = 0

    def adopt(self, coordinates: Coordinates, root: Doubles) -> None:
        self.coordinates, self.root = coordinates, np.transpose(np.linalg.qr(root.T, mode="r"))
        chart = coordinates.chart
        roots = np.ascontiguousarray([self.root, self.root.T])
        self._geometry = chart.scale_at, np.array(chart[1:]), roots
        self._position: Doubles | None = None

    def travel(self, state: Doubles, sizes: Doubles, steps: int) -> tuple[Doubles, Doubles]:
        """From (position, gradient, momentum) to those at the end, and the log density there."""

        def some(half: int | None, walkers: slice) -> tuple[Doubles, Doubles]:
            own, heights = state[:, walkers].copy(), np.empty_like(sizes[walkers])
            program = self.density.arguments(half=half)
            leapfrog(*program, *self._geometry, steps, sizes[walkers], own, heights)
            return own, heights[:, 0]

        if not self._halved:
            return some(None, slice(None))
        other = _second_thread().submit(some, 1, slice(len(sizes) // 2, None))
        states, heights = zip(some(0, slice(len(sizes) // 2)), other.result(), strict=True)
        return np.concatenate(states, axis=1), np.concatenate(heights)

    def height_and_gradient(self, positions: Doubles) -> tuple[Doubles, Doubles]:
        still = np.stack([positions, 0 * positions, 0 * positions])
        state, heights = self.travel(still, np.zeros((len(positions), 1)), 1)
        return heights, state[1]

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, NDArray[np.bool_]]:
        random, start = model.random, state.coords
        if self._position is None or not np.array_equal(start, self._position):
            self._height, self.gradient = self.height_and_gradient(start)
        # Jitter stops a path from returning to its start, and frees a walker in a tight corner.
        steps = round(random.uniform(0.7, 1.3) * self.path_length / self.step_size)
        steps = min(max(steps, 1), MOST_STEPS)
        sizes = self.step_size * random.uniform(0.7, 1.2, (len(start), 1))
        noise = random.standard_normal(start.shape)
        end, height = self.travel(np.stack([start, self.gradient, noise]), sizes, steps)

        with np.errstate(all="ignore"):
            error = np.sum(end[2] ** 2 - noise**2, axis=1) / 2 - (height - self._height)
        error[~np.isfinite(error)] = np.inf
        self.acceptance = np.exp(-np.maximum(error, 0))
        self.divergences += int(np.sum(error > DIVERGENT))
        accepted = random.uniform(size=len(start)) < self.acceptance
        self._position = np.where(accepted[:, None], end[0], start)
        self._height = np.where(accepted, height, self._height)
        self.gradient = np.where(accepted[:, None], end[1], self.gradient)
        return emcee.State(self._position, log_prob=self._height), accepted
