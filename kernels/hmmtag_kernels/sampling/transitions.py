"""Steps of Hamiltonian Monte Carlo: each walker follows a path, and takes its end or stays.

In NumPy, the few sums between one path and the next would take a third as long as the paths.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmtag_kernels.compiling import inner, kernel
from hmmtag_kernels.sampling.leapfrog import leapfrog

Doubles = NDArray[np.float64]


@inner
def _copy_walker(source: Doubles, target: Doubles, walker: int) -> None:
    for part in range(2):
        for k in range(source.shape[2]):
            target[part, walker, k] = source[part, walker, k]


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
    As ``start`` and ``start_heights``, with a first axis for the start and the end of each path;
    and each error, as (path, walker).
    """
    paths, walkers, inputs = noise.shape
    states, heights = np.empty((paths + 1, 2, walkers, inputs)), np.empty((paths + 1, walkers))
    errors = np.empty((paths, walkers))
    for w in range(walkers):
        _copy_walker(start, states[0], w)
        heights[0, w] = start_heights[w]
    end, end_heights = np.empty((3, walkers, inputs)), np.empty((walkers, 1))
    sizes, scales = np.empty((walkers, 1)), np.empty(walkers)
    for path in range(paths):
        for w in range(walkers):
            # With the momentum scaled so, a step turns a standard normal target by exactly its
            # angle. Energy is then lost only to what is not normal, which allows longer steps.
            sizes[w, 0], scales[w] = 2 * np.sin(angles[path, w] / 2), np.cos(angles[path, w] / 2)
            _copy_walker(states[path], end, w)
            for k in range(inputs):
                end[2, w, k] = scales[w] * noise[path, w, k]
        leapfrog(steps[path], sizes, end, end_heights, *density)
        for w in range(walkers):
            before = after = 0.0
            for k in range(inputs):
                before, after = before + noise[path, w, k] ** 2, after + end[2, w, k] ** 2
            error = (after / scales[w] ** 2 - before) / 2 - (end_heights[w, 0] - heights[path, w])
            errors[path, w] = error if np.isfinite(error) else np.inf
            accepted = errors[path, w] <= allowances[path, w]
            _copy_walker(end if accepted else states[path], states[path + 1], w)
            heights[path + 1, w] = end_heights[w, 0] if accepted else heights[path, w]
    return states, heights, errors
