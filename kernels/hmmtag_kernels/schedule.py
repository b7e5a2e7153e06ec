"""Lays a graph out as a program for the sweep kernel.

Nodes run in nested blocks: a block forward, then those within it, then the block backward. Blocks
side by side reuse the same slots, so the memory that a sweep touches stays in cache.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hmmtag_kernels import operations as op
from hmmtag_kernels.compiling import kernel
from hmmtag_kernels.fusing import fused
from hmmtag_kernels.graph import FIRST_INPUT, Graph, Nodes

BLOCK_NODES = 3000  # smaller blocks fit a nearer cache, but their runs are too short to gain

Indices = NDArray[np.int64]


class Code(NamedTuple):
    """A run is like operations that do not depend on each other, writing consecutive slots."""

    runs: Indices  # (run, [operation, arity, first slot, stop slot, first operand])
    operands: NDArray[np.uint32]  # slots; a constant's or a term's number where that is meant
    constants: NDArray[np.float64]


class Program(NamedTuple):
    """Programs may share their code; each counts its operands and constants from its own first."""

    code: Code
    passes: Indices  # (pass, [first run, stop run, forward, first operand, constant and term])
    slots: int


def schedule(graph: Graph, terms: NDArray[np.int32], users: Indices) -> Program:
    """A program for these nodes. ``users`` gives the first history that needs each."""
    # Most terms are logs. A gradient does not need those, so they are left to the output.
    is_log, terms = graph.nodes.code[terms] == op.LOG, terms.copy()
    terms[is_log] = graph.nodes.operands[graph.nodes.start[terms[is_log]]]
    nodes = fused(graph.nodes, terms)
    size = int(nodes.size[0])
    first, last = _users(nodes, terms, users)
    first[FIRST_INPUT : FIRST_INPUT + graph.inputs] = -1  # inputs are in their slots already
    needed = np.flatnonzero(first >= 0)
    block = np.zeros(size, np.int64)
    block[needed], parent = _nest(first[needed], last[needed])
    level = _levels(nodes, block)

    # Each term becomes an output operation, numbered after the nodes.
    items = np.concatenate([needed, size + np.arange(len(terms))])
    blocks = np.concatenate([block[needed], block[terms]])
    levels = np.concatenate([level[needed], np.full(len(terms), level.max() + 1)])
    codes = np.concatenate([nodes.code[needed], np.where(is_log, op.OUTPUT_LOG, op.OUTPUT)])
    arities = np.maximum(nodes.start[needed + 1] - nodes.start[needed], 1)
    arities = np.concatenate([arities, np.full(len(terms), 2)])
    order = np.lexsort((arities, codes, levels, blocks))
    items, blocks, levels, codes, arities = (
        column[order] for column in (items, blocks, levels, codes, arities)
    )

    widths = slots_of(codes, arities)
    sizes = np.bincount(blocks, widths, len(parent)).astype(np.int64)
    base, before = np.full(len(parent), graph.inputs), np.cumsum(widths) - widths
    for k in range(1, len(parent)):
        base[k] = base[parent[k]] + sizes[parent[k]]
    slots = base[blocks] + before - before[np.searchsorted(blocks, blocks)]
    slot_of = np.zeros(size + len(terms), np.int64)
    slot_of[FIRST_INPUT : FIRST_INPUT + graph.inputs] = np.arange(graph.inputs)
    slot_of[items] = slots
    operands, constants = _operands(nodes, items, terms, slot_of, int(arities.sum()))

    keys = np.stack([blocks, levels, codes, arities])
    begins = np.flatnonzero(np.any(np.diff(keys, prepend=-1), axis=0))
    lengths = np.diff(begins, append=len(items)) * widths[begins]
    at = (np.cumsum(arities) - arities)[begins]
    runs = np.stack([codes[begins], arities[begins], slots[begins], slots[begins] + lengths, at], 1)
    bounds = np.searchsorted(blocks[begins], np.arange(len(parent) + 1))
    passes, inside = [], list[int]()
    for k, above in enumerate([*parent, -1]):
        while inside and inside[-1] != above:
            done = inside.pop()
            passes.append((*bounds[done : done + 2], 0))
        if k < len(parent):
            passes.append((*bounds[k : k + 2], 1))
            inside.append(k)
    room = int((slots + widths).max(initial=graph.inputs + 1))
    code = Code(runs.astype(np.int64), operands, constants)
    return Program(code, np.pad(np.array(passes, np.int64), ((0, 0), (0, 3))), room)


def slots_of(codes: Indices, arities: Indices) -> Indices:
    """How many an operation fills. A chain keeps its slopes after its value."""
    return np.where(codes == op.CHAIN_DECAY, 1 + arities // 2, 1)


def _nest(first: Indices, last: Indices) -> tuple[Indices, list[int]]:
    """Each node's block, and each block's parent. A block's children follow it.

    A run of histories is cut in two where the fewest nodes are needed on both sides, which is
    mostly between groups of fish. Those nodes form a block, and each side is cut in turn.
    """
    block, parent = np.zeros(len(first), np.int64), list[int]()
    waiting = [(np.arange(len(first)), -1)]
    while waiting:
        members, above = waiting.pop()
        block[members] = len(parent)
        parent.append(above)
        if len(members) <= BLOCK_NODES:
            continue
        low, high = first[members] - first[members].min(), last[members] - first[members].min()
        begun, ended = (np.cumsum(np.bincount(x, minlength=high.max() + 1)) for x in (low, high))
        smaller_side = np.minimum(ended, len(members) - begun)
        cut = np.argmin((begun - ended + BLOCK_NODES / 16) / np.maximum(smaller_side, 1e-9))
        if smaller_side[cut] > BLOCK_NODES / 8:
            waiting += [(members[side], len(parent) - 1) for side in (low > cut, high <= cut)]
    return block, parent


@kernel
def _users(nodes: Nodes, terms: NDArray[np.int32], users: Indices) -> tuple[Indices, Indices]:
    """The first and the last history that need each node; -1 where none does."""
    first, last = np.full(nodes.size[0], -1), np.full(nodes.size[0], -1)
    for term in range(len(terms)):
        node, user = terms[term], users[term]
        first[node] = user if first[node] < 0 else min(first[node], user)
        last[node] = max(last[node], user)
    for node in range(nodes.size[0] - 1, -1, -1):
        if first[node] >= 0:
            for at in range(nodes.start[node], nodes.start[node + 1]):
                operand = nodes.operands[at]
                if first[operand] < 0 or first[node] < first[operand]:
                    first[operand] = first[node]
                last[operand] = max(last[operand], last[node])
    return first, last


@kernel
def _levels(nodes: Nodes, block: Indices) -> Indices:
    """The length of the longest chain of operations, within its block, that ends in each node."""
    level = np.zeros(len(block), np.int64)
    for node in range(len(block)):
        for at in range(nodes.start[node], nodes.start[node + 1]):
            if block[nodes.operands[at]] == block[node]:
                level[node] = max(level[node], level[nodes.operands[at]] + 1)
    return level


@kernel
def _operands(
    nodes: Nodes, items: Indices, terms: NDArray[np.int32], slot_of: Indices, count: int
) -> tuple[NDArray[np.uint32], NDArray[np.float64]]:
    operands, constants = np.empty(count, np.uint32), np.empty(len(items))
    at, found = 0, 0
    for item in items:
        if item >= nodes.size[0]:
            term = item - nodes.size[0]
            operands[at], operands[at + 1] = slot_of[terms[term]], term
            at += 2
        elif nodes.code[item] == op.CONSTANT:
            operands[at], constants[found] = found, nodes.value[item]
            at, found = at + 1, found + 1
        else:
            for k in range(nodes.start[item], nodes.start[item + 1]):
                operands[at] = slot_of[nodes.operands[k]]
                at += 1
    return operands, constants[:found].copy()
