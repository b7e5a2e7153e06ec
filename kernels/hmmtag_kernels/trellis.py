"""Adds the forward algorithm for each history to a graph.

The recursion runs from the last period to the first, so that histories with one ending share its
nodes however their releases are staggered. Four things keep it small and exact:

- Only states on some path through the history get a node.
- A state from which nothing that can happen would have been noticed has the value ONE.
- Where one state is left, the likelihood splits into factors, which many histories share.
- Where none has split off for a while, the values are rescaled, and the scale is a factor.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hmmtag_kernels import operations as op
from hmmtag_kernels.compiling import inner, kernel
from hmmtag_kernels.graph import ONE, ZERO, Nodes, apply, commit, constant, reserve

RESCALE_AFTER = 24  # layers; they underflow only if their mean weight is below 1e-12
TINY = 1e-300  # added to what may underflow, so that it can still divide
ADD, MULTIPLY, DIVIDE, LOG = (np.int64(code) for code in (op.ADD, op.MULTIPLY, op.DIVIDE, op.LOG))

Indices = NDArray[np.int64]


class Kinds(NamedTuple):
    """Each kind of layer: a table of edges, sorted by source, and which of them fit a record."""

    start: Indices  # kind k's edges are start[k]:start[k + 1]
    source: Indices
    target: Indices
    fits: NDArray[np.bool_]
    sums_to_one: NDArray[np.bool_]  # (kind,): whether all the edges from a state do


class Layers(NamedTuple):
    """Each history as a run of layers. It starts in state 0 and may end in any."""

    start: Indices  # history h's layers are start[h]:start[h + 1]
    kind: NDArray[np.int32]
    weights_at: Indices  # where the weights of the layer's edges begin


class Factors(NamedTuple):
    """The log-likelihood of history h is the sum of nodes[start[h]:start[h + 1]]."""

    start: Indices
    nodes: NDArray[np.int32]
    impossible_at: Indices  # (history,): the first layer that no path gets through, or -1


@inner
def _reach(
    kinds: Kinds, layers: Layers, weights: NDArray[np.int32], h: int, reached: NDArray[np.bool_]
) -> int:
    """Mark the states that the records so far allow; return the layer that allows none, or -1."""
    for depth in range(layers.start[h + 1] - layers.start[h]):
        layer = layers.start[h] + depth
        begin = kinds.start[layers.kind[layer]]
        alive = False
        for state in range(reached.shape[1]):
            reached[depth + 1, state] = False
        for edge in range(begin, kinds.start[layers.kind[layer] + 1]):
            weight = weights[layers.weights_at[layer] + edge - begin]
            if kinds.fits[edge] and reached[depth, kinds.source[edge]] and weight != ZERO:
                reached[depth + 1, kinds.target[edge]] = alive = True
        if not alive:
            return depth
    return -1


@inner
def _add_to(nodes: Nodes, pairs: Indices, count: int, weight: int, node: int, scale: int) -> int:
    """Add a weight to its row (weight, node, scale); return how many rows there are."""
    for pair in range(count):
        if pairs[pair, 1] == node and pairs[pair, 2] == scale:
            pairs[pair, 0] = apply(nodes, ADD, pairs[pair, 0], weight)
            return count
    pairs[count, 0], pairs[count, 1], pairs[count, 2] = weight, node, scale
    return count + 1


@inner
def _state_value(
    nodes: Nodes,
    kinds: Kinds,
    kind: int,
    weights: NDArray[np.int32],
    shift: int,
    begin: int,
    end: int,
    after: Indices,
    pairs: Indices,
) -> tuple[int, int]:
    """A state's value from its edges begin:end, as (node, multiplier).

    A lone multiplier, such as a detection probability, is held back and folded into the weights
    of the layer before, where many histories share the product.
    """
    node, multiplier = -1, -1
    certain = kinds.sums_to_one[kind]
    for edge in range(begin, end):
        if weights[shift + edge] != ZERO:
            target = kinds.target[edge]
            if node < 0:
                node, multiplier = after[target, 0], after[target, 1]
            same = after[target, 0] == node and after[target, 1] == multiplier
            certain = certain and kinds.fits[edge] and same
    if certain and node >= 0:
        return node, multiplier
    # Weights that lead to equal values are added first, since more histories share that sum.
    groups = 0
    for edge in range(begin, end):
        weight, target = np.int64(weights[shift + edge]), kinds.target[edge]
        if kinds.fits[edge] and weight != ZERO and after[target, 0] != ZERO:
            groups = _add_to(nodes, pairs, groups, weight, after[target, 0], after[target, 1])
    count, folded = 0, False
    for group in range(groups):
        folded = folded or pairs[group, 2] != ONE
        weight = apply(nodes, MULTIPLY, pairs[group, 0], pairs[group, 2])
        count = _add_to(nodes, pairs, count, weight, pairs[group, 1], np.int64(ONE))
    if count == 0:
        return ZERO, ONE
    if count == 1:
        if folded:
            return apply(nodes, MULTIPLY, pairs[0, 0], pairs[0, 1]), ONE
        return pairs[0, 1], pairs[0, 0]
    arity = 2 * count
    for pair in range(count):
        arity -= pairs[pair, 1] == ONE
    at = reserve(nodes, arity)
    last = at + arity - 1
    for pair in range(count):
        if pairs[pair, 1] == ONE:
            nodes.operands[last] = pairs[pair, 0]
        else:
            nodes.operands[at], nodes.operands[at + 1] = pairs[pair, 0], pairs[pair, 1]
            at += 2
    return commit(nodes, np.int64(op.DOT), 0.0), ONE


@kernel
def build_trellis(
    nodes: Nodes, kinds: Kinds, layers: Layers, weights: NDArray[np.int32], states: int
) -> Factors:
    """Sum over every path through each history. ``weights`` holds nodes of the graph."""
    histories = len(layers.start) - 1
    longest = 0
    for h in range(histories):
        longest = max(longest, layers.start[h + 1] - layers.start[h])
    reached = np.zeros((longest + 1, states), np.bool_)
    reached[0, 0] = True
    after, before = np.empty((states, 2), np.int64), np.empty((states, 2), np.int64)
    pairs = np.empty((states, 3), np.int64)
    start = np.zeros(histories + 1, np.int64)
    factors = np.empty(2 * len(layers.kind), np.int32)
    impossible_at = np.empty(histories, np.int64)
    made = 0
    for h in range(histories):
        impossible_at[h] = _reach(kinds, layers, weights, h, reached)
        length = layers.start[h + 1] - layers.start[h] if impossible_at[h] < 0 else 0
        after[:] = ONE
        unscaled = 0
        for depth in range(length - 1, -1, -1):
            layer = layers.start[h] + depth
            kind = np.int64(layers.kind[layer])
            edge, stop = kinds.start[kind], kinds.start[kind + 1]
            shift = layers.weights_at[layer] - edge
            live, last_live, bounded = 0, 0, False
            for state in range(states):
                begin = edge
                while edge < stop and kinds.source[edge] == state:
                    edge += 1
                node, multiplier = ZERO, ONE
                if reached[depth, state]:
                    node, multiplier = _state_value(
                        nodes, kinds, kind, weights, shift, begin, edge, after, pairs
                    )
                before[state, 0], before[state, 1] = node, multiplier
                if node != ZERO:
                    live, last_live = live + 1, state
                    bounded = bounded or node == ONE
            after, before = before, after
            unscaled = 0 if live == 1 or bounded else unscaled + 1
            if live == 1:
                for side in range(2):
                    factor = after[last_live, side]
                    if factor != ONE:
                        factors[made] = apply(nodes, LOG, factor, factor)
                        made += 1
                    after[last_live, side] = ONE
            elif unscaled == RESCALE_AFTER:
                scale, unscaled = constant(nodes, TINY), 0
                for state in range(states):
                    scale = apply(nodes, ADD, scale, after[state, 0])
                for state in range(states):
                    after[state, 0] = apply(nodes, DIVIDE, after[state, 0], scale)
                factors[made] = apply(nodes, LOG, scale, scale)
                made += 1
        start[h + 1] = made
    return Factors(start, factors[:made].copy(), impossible_at)


@kernel
def add_factors(nodes: Nodes, factors: Factors) -> NDArray[np.int32]:
    """One node for each history's log-likelihood."""
    totals = np.full(len(factors.impossible_at), ZERO, np.int32)
    for h in range(len(totals)):
        for k in range(factors.start[h], factors.start[h + 1]):
            totals[h] = apply(nodes, ADD, np.int64(totals[h]), np.int64(factors.nodes[k]))
    return totals
