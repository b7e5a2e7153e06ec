"""Steps of Hamiltonian Monte Carlo: each walker follows a path, and takes its end or stays.

In NumPy, the few sums between one path and the next would take a third as long as the paths.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmtag_kernels.compiling import kernel
from hmmtag_kernels.sampling.leapfrog import leapfrog

Doubles = NDArray[np.float64]


@kernel
def transitions(
    density: tuple[Any, ...],
    steps: NDArray[np.int64],
    angles: Doubles,
    noise: Doubles,
    allowances: Doubles,
    start: Doubles,
    start_heights: Doubles,
) -> tuple[Doubles, Doubles, Doubles]:
    """Follow some paths, one after the other.

    Parameters
    ----------
    density
        The last arguments of `leapfrog`.
    steps : (path,)
    angles : (path, walker)
        How far one step would turn a standard normal target.
    noise : (path, walker, input)
        Standard normal draws, which give the momenta.
    allowances : (path, walker)
        The largest error in energy that is accepted.
    start : (2, walker, input)
        Position and gradient.
    start_heights : (walker,)
        The log density there.

    Returns
    -------
    As ``start`` and ``start_heights``, after the last path; and each error, as (path, walker).
    """
    paths, walkers, inputs = noise.shape
    now, heights, errors = start.copy(), start_heights.copy(), np.empty((paths, walkers))
    end, end_heights = np.empty((3, walkers, inputs)), np.empty((walkers, 1))
    sizes, scales = np.empty((walkers, 1)), np.empty(walkers)
    for path in range(paths):
        for w in range(walkers):
            # With the momentum scaled so, a step turns a standard normal target by exactly its
            # angle. Energy is then lost only to what is not normal, which allows longer steps.
            sizes[w, 0], scales[w] = 2 * np.sin(angles[path, w] / 2), np.cos(angles[path, w] / 2)
            for k in range(inputs):
                end[0, w, k], end[1, w, k] = now[0, w, k], now[1, w, k]
                end[2, w, k] = scales[w] * noise[path, w, k]
        leapfrog(steps[path], sizes, end, end_heights, *density)
        for w in range(walkers):
            before = after = 0.0
            for k in range(inputs):
                before, after = before + noise[path, w, k] ** 2, after + end[2, w, k] ** 2
            error = (after / scales[w] ** 2 - before) / 2 - (end_heights[w, 0] - heights[w])
            errors[path, w] = error if np.isfinite(error) else np.inf
            if errors[path, w] <= allowances[path, w]:
                heights[w] = end_heights[w, 0]
                for k in range(inputs):
                    now[0, w, k], now[1, w, k] = end[0, w, k], end[1, w, k]
    return now, heights, errors
