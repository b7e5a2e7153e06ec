"""The hidden paths themselves, for numeric weights: their probabilities, the best, and draws.

``kinds`` and ``layers`` are as for the trellis, and ``weights`` holds numbers instead of nodes.
"""

import numpy as np
from numpy.typing import NDArray

from hmmtag_kernels.compiling import inner, kernel
from hmmtag_kernels.trellis import Kinds, Layers

Doubles = NDArray[np.float64]
Indices = NDArray[np.int64]


@inner
def _carry(
    kinds: Kinds, layers: Layers, weights: Doubles, layer: int, old: Doubles, new: Doubles, on: bool
) -> float:
    """Carry a vector through a layer, onward or back; return its sum."""
    begin = kinds.start[layers.kind[layer]]
    for state in range(len(new)):
        new[state] = 0
    for edge in range(begin, kinds.start[layers.kind[layer] + 1]):
        if kinds.fits[edge]:
            weight = weights[layers.weights_at[layer] + edge - begin]
            if on:
                new[kinds.target[edge]] += old[kinds.source[edge]] * weight
            else:
                new[kinds.source[edge]] += old[kinds.target[edge]] * weight
    return new.sum()  # type: ignore[no-any-return]


@kernel
def smooth(kinds: Kinds, layers: Layers, weights: Doubles, states: int) -> tuple[Doubles, Doubles]:
    """Each history's log-likelihood, and each state's probability after each layer."""
    log_likelihood = np.zeros(len(layers.start) - 1)
    probability = np.zeros((len(layers.kind), states))
    opening, later, earlier = np.zeros(states), np.empty(states), np.empty(states)
    opening[0] = 1
    for h in range(len(log_likelihood)):
        first, stop = layers.start[h], layers.start[h + 1]
        for layer in range(first, stop):
            before = opening if layer == first else probability[layer - 1]
            scale = _carry(kinds, layers, weights, layer, before, probability[layer], True)
            log_likelihood[h] += np.log(scale)
            if scale > 0:
                probability[layer] /= scale
        later[:] = 1
        for layer in range(stop - 1, first - 1, -1):
            for state in range(states):
                # A state that cannot be reached must not set the scale of those that can.
                later[state] *= probability[layer, state] != 0
                probability[layer, state] *= later[state]
            probability[layer] /= probability[layer].sum()
            scale = _carry(kinds, layers, weights, layer, later, earlier, False)
            for state in range(states):
                later[state] = earlier[state] / scale
    return log_likelihood, probability


@kernel
def best_paths(
    kinds: Kinds, layers: Layers, weights: Doubles, states: int, closes: NDArray[np.bool_]
) -> Indices:
    """The most likely sequence of states after the layers that close a step (Viterbi).

    What happens within a step is summed over. Other layers get -1.
    """
    best = np.full(len(layers.kind), -1)
    came_from = np.zeros((len(layers.kind), states), np.int32)
    score, next_score = np.empty(states), np.empty(states)
    old, new = np.empty(states), np.empty(states)
    for h in range(len(layers.start) - 1):
        score[:] = -np.inf
        score[0] = 0
        opened = layers.start[h]
        for layer in range(layers.start[h], layers.start[h + 1]):
            if not closes[layer]:
                continue
            next_score[:] = -np.inf
            for source in range(states):
                if score[source] > -np.inf:
                    old[:] = 0
                    old[source] = 1
                    for within in range(opened, layer + 1):
                        _carry(kinds, layers, weights, within, old, new, True)
                        old, new = new, old
                    for target in range(states):
                        if old[target] > 0:
                            candidate = score[source] + np.log(old[target])
                            if candidate > next_score[target]:
                                next_score[target], came_from[layer, target] = candidate, source
            score, next_score = next_score, score
            opened = layer + 1
        state = np.argmax(score)
        for layer in range(layers.start[h + 1] - 1, layers.start[h] - 1, -1):
            if closes[layer]:
                best[layer] = state
                state = came_from[layer, state]
    return best


@kernel
def _edges_by_source(kinds: Kinds) -> Indices:
    """(kind, state): where the edges from each state begin, and so those of the one before end."""
    states = 1 + max(kinds.source.max(), kinds.target.max())
    begins = np.empty((len(kinds.start) - 1, states + 1), np.int64)
    for kind in range(len(begins)):
        edge = kinds.start[kind]
        for state in range(states + 1):
            while edge < kinds.start[kind + 1] and kinds.source[edge] < state:
                edge += 1
            begins[kind, state] = edge
    return begins


@inner
def _binomial(count: int, chance: float) -> int:
    """For one fish it gives just what NumPy's would, several times sooner."""
    if count > 1:
        return np.random.binomial(count, chance)
    draw = np.random.random()
    return int(draw <= chance if chance > 0.5 else draw > 1 - chance)


@kernel
def draw_paths(
    kinds: Kinds, layers: Layers, weights: Doubles, copies: Indices, seed: int
) -> tuple[Indices, Indices, Indices]:
    """Draw ``copies[h]`` paths through each history, along the edges that fit.

    Copies travel together until they part, so a million of them cost what their distinct paths
    do. Returns each distinct path's history and count, and all their edges end to end.
    """
    np.random.seed(seed)  # Numba's own generator, one for each thread
    leaving, fits, target = _edges_by_source(kinds), kinds.fits, kinds.target
    start, kind_of, weights_at = layers.start, layers.kind, layers.weights_at
    owners, counts, edges, filled = [0][:0], [0][:0], np.empty(len(kind_of), np.int64), 0
    tree = [(-1, -1, 0, 0)]  # of (parent, edge, state, count)
    for h in range(len(copies)):
        tree[0], level, size = (-1, -1, 0, copies[h]), 0, 1
        for layer in range(start[h], start[h + 1]):
            kind, end = kind_of[layer], size
            shift = weights_at[layer] - leaving[kind, 0]
            for parent in range(level, end):
                _, _, state, left = tree[parent]
                begin, mass, last = leaving[kind, state], 0.0, -1
                for edge in range(begin, leaving[kind, state + 1]):
                    if fits[edge] and weights[shift + edge] > 0:
                        mass, last = mass + weights[shift + edge], edge
                for edge in range(begin, last + 1):
                    weight = weights[shift + edge]
                    if left and fits[edge] and weight > 0:
                        taken = left
                        if edge < last and weight < mass:
                            taken = _binomial(left, weight / mass)
                        mass, left = mass - weight, left - taken
                        if taken:
                            if size == len(tree):
                                tree.append(tree[0])
                            tree[size], size = (parent, edge, target[edge], taken), size + 1
            level = end
        length = start[h + 1] - start[h]
        if filled + (size - level) * length > len(edges):
            edges = np.concatenate((edges, np.empty(filled + (size - level) * length, np.int64)))
        for leaf in range(level, size):
            owners.append(h)
            counts.append(tree[leaf][3])
            for back in range(length - 1, -1, -1):
                leaf, edges[filled + back] = tree[leaf][0], tree[leaf][1]
            filled += length
    return np.array(owners), np.array(counts), edges[:filled]
