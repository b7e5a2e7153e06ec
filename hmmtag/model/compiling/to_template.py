"""Hands bound expressions to the kernels, as a template and a table of its leaves."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from hmmtag.model.formulas.rows import Rows
from hmmtag.model.language.expression import Expression, walk
from hmmtag_kernels import operations
from hmmtag_kernels.graph import FIRST_INPUT, Graph
from hmmtag_kernels.template import Template, instantiate


class Tape:
    def __init__(self, expressions: Sequence[Expression]) -> None:
        nodes = list(walk(expressions))
        position = {id(node): k for k, node in enumerate(nodes)}
        self._leaves: list[Expression] = []
        code, left, right = (np.zeros(len(nodes), np.int64) for _ in range(3))
        value = np.zeros(len(nodes))
        chains: list[int] = []
        for k, node in enumerate(nodes):
            if node.operation == "chain_decay":
                code[k], left[k] = operations.CHAIN_DECAY, len(chains)
                chains += [position[id(operand)] for operand in node.operands]
                right[k] = len(chains)
            elif node.operands:
                code[k] = getattr(operations, node.operation.upper())
                left[k], right[k] = position[id(node.operands[0])], position[id(node.operands[-1])]
            elif node.operation == "number":
                code[k], value[k] = operations.CONSTANT, node.payload
            else:
                code[k] = operations.DATA if node.operation == "data" else operations.NODE
                left[k] = len(self._leaves)
                self._leaves.append(node)
        results = np.array([position[id(each)] for each in expressions], np.int64)
        self._template = Template(code, left, right, value, results, np.array(chains, np.int64))

    def add_to(
        self, graph: Graph, rows: Rows, nodes: Mapping[str, NDArray[np.int32]] | None = None
    ) -> NDArray[np.int32]:
        """The graph's node for each (row, expression). ``nodes`` stand for any other leaves."""
        table = np.empty((len(rows), len(self._leaves)))
        for k, leaf in enumerate(self._leaves):
            if leaf.operation == "data":
                table[:, k] = leaf.payload.lookup(rows)
            elif leaf.operation == "coefficient":
                found = leaf.payload.lookup(rows)
                table[:, k] = np.where(found < 0, -1, found + FIRST_INPUT)
            else:
                table[:, k] = (nodes or {})[leaf.operation]
        return graph.extend(instantiate, self._template, table)  # type: ignore[no-any-return]
