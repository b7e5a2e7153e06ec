"""Adds a formula to a graph, once for each row of a table."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hmmtag_kernels import operations as op
from hmmtag_kernels.compiling import kernel
from hmmtag_kernels.graph import ONE, ZERO, Nodes, apply, chain, constant


class Template(NamedTuple):
    """Operations in order. Operands are earlier operations, or for DATA and NODE a column.

    The operands of a CHAIN_DECAY are ``chains[left:right]``.
    """

    code: NDArray[np.int64]
    left: NDArray[np.int64]
    right: NDArray[np.int64]
    value: NDArray[np.float64]  # of a constant
    results: NDArray[np.int64]
    chains: NDArray[np.int64]


@kernel
def instantiate(nodes: Nodes, template: Template, table: NDArray[np.float64]) -> NDArray[np.int32]:
    """The node of each result in each row: (row, column) in, (row, result) out.

    In a NODE column, a negative number stands for zero.
    """
    size = len(template.code)
    made = np.full(size, -1, np.int64)
    changed = np.ones(size, np.bool_)
    results = np.empty((len(table), len(template.results)), np.int32)
    for row in range(len(table)):
        for k in range(size):
            code, left, right = template.code[k], template.left[k], template.right[k]
            node = made[k]
            if code == op.CONSTANT:
                node = constant(nodes, template.value[k]) if row == 0 else node
            elif code == op.DATA:
                if row == 0 or table[row, left] != table[row - 1, left]:
                    node = constant(nodes, table[row, left])
            elif code == op.NODE:
                node = max(np.int64(table[row, left]), ZERO)
            elif code == op.CHAIN_DECAY:
                node = chain(nodes, template.chains[left:right], made)
            elif changed[left] or changed[right]:  # neighbouring rows mostly agree
                a, b = made[left], made[right]
                if code == op.OTHERWISE:
                    node = b if np.isnan(nodes.value[a]) else a
                elif code != op.POWER:
                    node = apply(nodes, code, a, b)
                elif b in (ZERO, ONE) or a == ZERO:
                    node = ONE if b == ZERO else a
                else:
                    logarithm = apply(nodes, np.int64(op.LOG), a, a)
                    scaled = apply(nodes, np.int64(op.MULTIPLY), b, logarithm)
                    node = apply(nodes, np.int64(op.EXP), scaled, scaled)
            changed[k] = node != made[k]
            made[k] = node
        for result in range(len(template.results)):
            results[row, result] = made[template.results[result]]
    return results
