"""Hamiltonian Monte Carlo as an emcee move, with all the walkers in lockstep."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, NamedTuple

import emcee
import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Doubles, Indices
from hmmtag.inference.coordinates import Coordinates
from hmmtag_kernels.circuit import Circuit, aligned_zeros
from hmmtag_kernels.sampling.leapfrog import as_panels
from hmmtag_kernels.sampling.transitions import transitions

DIVERGENT = 1000.0  # an energy error from which the integrator does not come back
MOST_STEPS = 256
# Short of half a turn, which would only mirror a draw and leave its distance from the centre alone.
PATH_LENGTH = 2.0
WORTH_A_THREAD = 40_000  # operations in a gradient; below it, waking a thread costs more
# Single precision is given up where a gradient's error, in the units of the metric, is above ROUGH;
# or where a path has an energy error above LOST, and one below SOUND in double precision.
ROUGH, LOST, SOUND = 0.1, 30.0, 5.0


@cache
def _second_thread() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1)


class Paths(NamedTuple):
    """All that is random in some steps of the chains: see `transitions`."""

    steps: Indices
    angles: Doubles
    noise: Doubles
    allowances: Doubles


class HamiltonianMove(emcee.moves.Move):
    """The walkers share a metric and a number of steps, and nothing that depends on their state.

    So while ``step_size`` and the metric stay as they are, each walker is a chain of its own.

    Parameters
    ----------
    root
        A square root of the metric: ``root @ root.T`` should be the target's covariance.
    cores
        With two or more, each half of the walkers has a thread. The draws stay the same.

    Attributes
    ----------
    precision
        Of the gradients along a path. The density at its end is always in double precision.
    repeats
        How many paths make one of emcee's steps, each of which costs half as much as a path.
    visited : (path, walker, coefficient)
        The positions after each path of the last step.
    """

    def __init__(
        self, density: Circuit, coordinates: Coordinates, root: Doubles, cores: int = 1
    ) -> None:
        self.density, self.cores = density, cores
        self.step_size, self.path_length = 0.8 * len(root) ** -0.25, PATH_LENGTH
        # The draws must not depend on the number of cores.
        is_worth_halving = density.operations > WORTH_A_THREAD and density.lanes_round_alone
        self._halved = cores > 1 and is_worth_halving
        self.adopt(coordinates, root)
        self.divergences, self.repeats = 0, 1
        self._random: np.random.Generator | None = None

    def adopt(self, coordinates: Coordinates, root: Doubles) -> None:
        self.coordinates, self.root = coordinates, np.transpose(np.linalg.qr(root.T, mode="r"))
        self._prepared: dict[tuple[int | None, type], tuple[Any, ...]] = {}
        self._use(np.float64)

    def _use(self, precision: type) -> None:
        self.precision = precision
        self._position: Doubles | None = None

    def choose_precision(self, positions: Doubles) -> None:
        """Single, if that gives good gradients at these positions."""
        gradients = []
        for precision in (np.float64, np.float32):
            self._use(precision)
            gradients.append(self.height_and_gradient(positions)[1])
        with np.errstate(all="ignore"):
            errors = np.linalg.norm((gradients[0] - gradients[1]) @ self.root, axis=1)
        if not errors.max() < ROUGH:
            self._use(np.float64)

    def _arguments(self, half: int | None, precision: type) -> tuple[Any, ...]:
        if (half, precision) not in self._prepared:
            program, chart = self.density.arguments(half=half), self.coordinates.chart
            size = len(self.root) * len(program[-1])
            self._prepared[half, precision] = (
                *program,
                self.density.scratch(half, precision),
                aligned_zeros(3, size, np.float64),
                aligned_zeros(3, size, precision),
                chart.scale_at,
                np.array(chart[1:]),
                as_panels(self.root, precision),
            )
        return self._prepared[half, precision]

    def follow(
        self, paths: Paths, start: Doubles, heights: Doubles, precision: type
    ) -> tuple[Doubles, Doubles, Doubles]:
        """As `transitions`, with gradients in this precision."""
        if not self._halved:
            return transitions(self._arguments(None, precision), *paths, start, heights)  # type: ignore[no-any-return]

        def some(half: int, walkers: slice) -> Any:
            own = [each[:, walkers].copy() for each in (*paths[1:], start)]
            density = self._arguments(half, precision)
            return transitions(density, paths.steps, *own, heights[walkers])

        other = _second_thread().submit(some, 1, slice(len(heights) // 2, None))
        ends, tops, errors = zip(some(0, slice(len(heights) // 2)), other.result(), strict=True)
        return np.concatenate(ends, axis=2), np.hstack(tops), np.hstack(errors)

    def height_and_gradient(self, positions: Doubles) -> tuple[Doubles, Doubles]:
        """By a step of no length, which is accepted whatever it finds."""
        none, start = np.zeros((1, len(positions))), np.array([positions, 0 * positions])
        still = Paths(np.ones(1, np.int64), none, np.zeros((1, *positions.shape)), none + np.inf)
        states, heights, _ = self.follow(still, start, none[0], self.precision)
        return heights[-1], states[-1, 1]

    def _paths(self, random: np.random.Generator, walkers: int) -> Paths:
        # Jitter stops a path from returning to its start, and frees a walker in a tight corner.
        usual, shape = self.path_length / self.step_size, (self.repeats, walkers)
        steps = [round(usual * random.uniform(0.7, 1.3)) for _ in range(self.repeats)]
        return Paths(
            np.array([min(max(each, 1), MOST_STEPS) for each in steps], np.int64),
            random.uniform(0.7 * self.step_size, 1.2 * self.step_size, shape),
            random.standard_normal((*shape, len(self.root))),
            random.standard_exponential(shape),  # so an error is accepted with chance exp(-error)
        )

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, NDArray[np.bool_]]:
        # emcee's own generator is of an older kind, which takes thrice as long over a momentum.
        if not self._random:
            self._random = np.random.Generator(np.random.SFC64(model.random.randint(2**31, size=4)))
        positions = state.coords
        if positions is not self._position and not np.array_equal(positions, self._position):  # type: ignore[arg-type]
            self._heights, gradient = self.height_and_gradient(positions)
            self._start = np.array([positions, gradient])
        paths = self._paths(self._random, len(positions))
        states, heights, errors = self.follow(paths, self._start, self._heights, self.precision)
        if self.precision is np.float32 and self._lost_to_rounding(paths, states, heights, errors):
            self._use(np.float64)
            states, heights, errors = self.follow(paths, self._start, self._heights, np.float64)
        self.divergences += int(np.count_nonzero(errors > DIVERGENT))
        self._start, self._heights, self._errors = states[-1], heights[-1], errors[-1]
        self.visited, self._position = states[1:, 0], states[-1, 0]
        return emcee.State(self._position, heights[-1]), errors[-1] <= paths.allowances[-1]

    def _lost_to_rounding(
        self, paths: Paths, states: Doubles, heights: Doubles, errors: Doubles
    ) -> bool:
        """Whether any path that went astray would not have in double precision."""
        is_lost = errors > LOST
        for k in np.flatnonzero(is_lost.any(axis=1)):
            path = Paths._make(each[k : k + 1] for each in paths)
            exact_errors = self.follow(path, states[k], heights[k], np.float64)[2][0]
            if exact_errors[is_lost[k]].min() < SOUND:
                return True
        return False

    @property
    def gradient(self) -> Doubles:
        """At each walker's position."""
        return np.asarray(self._start[1])

    @property
    def acceptance(self) -> Doubles:
        """The chance that each walker had of accepting its last proposal."""
        return np.asarray(np.exp(-np.maximum(self._errors, 0)))
