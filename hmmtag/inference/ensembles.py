"""emcee's own moves, which need no gradient and suit models of a few coefficients."""

import emcee
import numpy as np

from hmmtag.arrays import Doubles
from hmmtag.inference.walkers import emcee_state
from hmmtag_kernels.circuit import LANES, Circuit

ENSEMBLES = 4
WARM_UP = 100


def ensemble_size(coefficients: int) -> int:
    """Each half of an ensemble moves at once, and should fill all the lanes."""
    return 2 * LANES * (1 + coefficients // 14)


class Ensembles:
    """The walkers of one ensemble depend on each other, so each ensemble gives one chain.

    ``points`` is (ensemble, walker, coefficient).
    """

    divergences = 0

    def __init__(
        self, density: Circuit, points: Doubles, move: str, random: np.random.Generator
    ) -> None:
        def finite(positions: Doubles) -> Doubles:
            heights = density.value(positions)
            return np.where(np.isfinite(heights), heights, -np.inf)

        self._move = move
        kind = emcee.moves.StretchMove if move == "stretch" else emcee.moves.DEMove
        self._samplers = [
            emcee.EnsembleSampler(*each.shape, finite, moves=kind(), vectorize=True)
            for each in points
        ]
        self._states = [emcee_state(each, random) for each in points]
        self._steps_in_draw = 3 + points.shape[2]  # successive steps differ ever less

    def warm_up(self) -> None:
        self.draw(WARM_UP)

    def redirected(self, density: Circuit, random: np.random.Generator) -> "Ensembles":
        other = Ensembles(density, np.array([s.coords for s in self._states]), self._move, random)
        other.warm_up()
        return other

    def draw(self, count: int, thin: int = 1) -> Doubles:
        """(chain, draw, coefficient)."""
        chains = []
        for k, sampler in enumerate(self._samplers):
            chain = []
            for state in sampler.sample(
                self._states[k],
                iterations=count,
                thin_by=thin * self._steps_in_draw,
                store=False,
                skip_initial_state_check=True,
            ):
                self._states[k] = state
                chain.append(state.coords[0].copy())
            chains.append(chain)
        return np.array(chains)
