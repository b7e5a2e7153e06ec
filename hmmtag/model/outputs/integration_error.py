"""Checks, at a fit's estimate, that the grid of each fish's own effects was fine enough."""

import numpy as np
import scipy

from hmmtag.arrays import Doubles
from hmmtag.model.compiling.kernel_layout import Lattice
from hmmtag.model.compiling.quadrature import Quadrature
from hmmtag.model.formulas.rows import first_of_each
from hmmtag.model.model import Model
from hmmtag_kernels.paths import smooth

TOLERANCE = 0.2  # of -2 log likelihood
STEPS_AT_ONCE = 200_000


def integration_notes(model: Model, point: Doubles) -> list[str]:
    """Moving the nodes by half their spacing turns the error's sign, and so shows its size."""
    lattice = model.lattice
    if not lattice.own:
        return []
    here, there = (_log_likelihood(model, x, point) for x in (lattice.grid, lattice.grid.moved()))
    if abs(here - there) <= TOLERANCE:
        return []
    return [
        f"fish differ so much that the integral over their own effects is rough, by about "
        f"{abs(here - there):.1f} in -2 log likelihood; try fewer such effects, or a covariate"
    ]


def _log_likelihood(model: Model, grid: Quadrature, point: Doubles) -> float:
    histories = model.histories
    lattice = Lattice(histories, model.layers, len(model.structure.states), model.lattice.own, grid)
    examples = first_of_each(model.unit_of[: len(histories.fish)])
    chunk = np.cumsum((histories.stop - histories.first)[examples]) * len(grid) // STEPS_AT_ONCE
    values = []
    for fish in np.split(examples, 1 + np.flatnonzero(np.diff(chunk))):
        layout = lattice.lay_out_on_grid(fish)
        weights = lattice.weigher(layout)(point)
        at_nodes = smooth(lattice.kinds, layout.layers, weights, lattice.states)[0]
        by_fish = at_nodes.reshape(len(fish), -1)
        values.append(scipy.special.logsumexp(by_fish, axis=1, b=grid.weights))
    return float(model.counts[: len(examples)] @ np.concatenate(values))
