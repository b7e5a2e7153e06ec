"""Hamiltonian walkers under emcee: their warm-up, and then their draws."""

from collections.abc import Iterator
from itertools import chain, islice

import emcee
import numpy as np

from hmmtag.arrays import Doubles
from hmmtag.inference.hamiltonian import HamiltonianMove
from hmmtag_kernels.circuit import Circuit

WALKERS = 16
WINDOWS = (15, 25, 50)
SETTLING = 15
PATHS_AT_ONCE = 15
ACCEPTANCE = 0.85
LONGEST_STEP = 1.0  # so that a path has two steps or so, and its length can vary


def emcee_state(positions: Doubles, random: np.random.Generator) -> emcee.State:
    """emcee draws from a generator of its own, which is seeded through its state."""
    seeded = np.random.RandomState(random.integers(2**32))
    return emcee.State(positions, random_state=seeded.get_state())


def _power(matrix: Doubles, exponent: float) -> Doubles:
    sizes, axes = np.linalg.eigh(matrix)
    return (axes * np.maximum(sizes, 1e-12 * sizes[-1]) ** exponent) @ axes.T


def improved_root(root: Doubles, positions: Doubles, gradients: Doubles) -> Doubles:
    """The geometric mean of the draws' covariance and the inverse of the gradients'.

    For a normal target it is exact as soon as the draws span the space. Both are shrunk toward
    the present metric, which then stands wherever the draws say little.
    """
    count, size = positions.shape
    whitened = np.linalg.solve(root, positions.T), (gradients @ root).T
    ridge = 0.3 * size / count * np.eye(size)
    spread, steepness = (np.atleast_2d(np.cov(each)) + ridge for each in whitened)
    factor = np.linalg.cholesky(steepness)
    middle = _power(factor.T @ spread @ factor, 0.25)
    return root @ np.linalg.solve(factor.T, middle)


class Walkers:
    """They start at ``positions``, in the coordinates of the move."""

    def __init__(
        self, move: HamiltonianMove, positions: Doubles, random: np.random.Generator
    ) -> None:
        self.move, self._random = move, random
        self._sampler = emcee.EnsembleSampler(
            *positions.shape, lambda x: move.height_and_gradient(x)[0], moves=move, vectorize=True
        )
        self._state = emcee_state(positions, random)

    @property
    def divergences(self) -> int:
        return self.move.divergences

    def _steps(self, count: int, paths: int = 1) -> Iterator[Doubles]:
        """The positions after each path, for so many of emcee's steps."""
        self.move.repeats = paths
        # The check is for emcee's own moves, which need more walkers than coefficients.
        for state in self._sampler.sample(
            self._state, iterations=count, store=False, skip_initial_state_check=True
        ):
            self._state = state
            yield from self.move.visited

    def _tune(self, count: int, acceptance: float) -> tuple[Doubles, Doubles]:
        """Steps that steer the step size toward the acceptance; their positions and gradients."""
        positions, gradients, log_sizes = [], [], []
        accepted = np.zeros(len(self._state.coords))
        self.move.choose_precision(self._state.coords)
        for step, position in enumerate(self._steps(count)):
            positions.append(position)
            gradients.append(self.move.gradient)
            chances = self.move.acceptance
            accepted += chances / count
            miss = (chances.mean() - acceptance) / (1 - acceptance)
            self.move.step_size *= np.exp(0.3 * max(miss, -4) / np.sqrt(1 + step / 2))
            self.move.step_size = min(self.move.step_size, LONGEST_STEP)
            log_sizes.append(np.log(self.move.step_size))
        self.move.step_size = float(np.exp(np.mean(log_sizes[count // 2 :])))
        # A walker that began on a wall would stay there, and spoil the metric with its gradient.
        moving = np.flatnonzero(accepted >= 0.25 * np.median(accepted))
        stuck = np.setdiff1d(np.arange(len(accepted)), moving)
        coords = self._state.coords.copy()
        coords[stuck] = coords[self._random.choice(moving, len(stuck))]
        self._state = emcee_state(coords, self._random)
        kept = (np.array(each)[count // 8 :, moving] for each in (positions, gradients))
        return tuple(each.reshape(-1, coords.shape[1]) for each in kept)  # type: ignore[return-value]

    def warm_up(self, windows: tuple[int, ...] = WINDOWS, acceptance: float = ACCEPTANCE) -> None:
        move = self.move
        for count in windows:
            old = move.coordinates
            new, positions, gradients = old.recentred(*self._tune(count, acceptance))
            move.adopt(new, improved_root(move.root, positions, gradients))
            self._state = emcee_state(
                new.from_model(old.to_model(self._state.coords)), self._random
            )
        self._tune(SETTLING, acceptance)
        move.divergences = 0

    def redirected(self, density: Circuit, random: np.random.Generator) -> "Walkers":
        """Walkers that start from these, with all that they have learnt, for a nearby density."""
        move = HamiltonianMove(density, self.move.coordinates, self.move.root, self.move.cores)
        move.step_size, move.path_length = self.move.step_size, self.move.path_length
        move.choose_precision(self._state.coords)
        other = Walkers(move, self._state.coords, random)
        other.draw(SETTLING)
        return other

    def draw(self, count: int, thin: int = 1) -> Doubles:
        """(chain, draw, coefficient), in the model's coordinates."""
        steps, rest = divmod(count * thin, PATHS_AT_ONCE)
        visited = chain(self._steps(steps, PATHS_AT_ONCE), self._steps(int(rest > 0), rest))
        positions = np.empty((len(self._state.coords), count, len(self.move.root)))
        for draw, kept in enumerate(islice(visited, thin - 1, None, thin)):
            positions[:, draw] = kept
        return self.move.coordinates.to_model(positions)
