"""The leaves of a bound expression: a number, or a coefficient, looked up for each row."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmtag.model.formulas.rows import Rows
from hmmtag.model.language.expression import Expression, evaluator, substitute, walk

NO_COEFFICIENT = -1  # a reference level, whose effect is zero
UNKNOWN_LEVEL = -2  # one that the data never reach

Lookup = Callable[[Rows], NDArray[Any]]


@dataclass(frozen=True)
class Leaf:
    """``lookup`` reads the columns ``factors`` for their levels, and ``numbers`` for their size."""

    lookup: Lookup
    factors: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()


def data(lookup: Lookup, factors: Iterable[str] = (), numbers: Iterable[str] = ()) -> Expression:
    return Expression("data", payload=Leaf(lookup, tuple(factors), tuple(numbers)))


def coefficient(lookup: Lookup, factors: Iterable[str] = ()) -> Expression:
    return Expression("coefficient", payload=Leaf(lookup, tuple(factors)))


def pinned(expression: Expression, values: Mapping[str, Any]) -> Expression:
    """The expression with some columns held at one value, whatever the row says."""

    def pin(node: Expression) -> Expression:
        if not isinstance(node.payload, Leaf):
            return node
        leaf = node.payload
        factors = tuple(name for name in leaf.factors if name not in values)
        numbers = tuple(name for name in leaf.numbers if name not in values)
        held = Leaf(lambda rows: leaf.lookup(rows.setting(values)), factors, numbers)
        return Expression(node.operation, payload=held)

    return substitute([expression], pin)[0] if values else expression


def columns_of(expressions: Iterable[Expression]) -> tuple[list[str], list[str]]:
    """The columns that bound expressions read as factors, and those read only as numbers."""
    factors: list[str] = []
    numbers: list[str] = []
    for node in walk(expressions):
        if node.operation == "yearly":
            inner = columns_of([node.payload])
            factors, numbers = factors + inner[0], numbers + inner[1]
        elif isinstance(node.payload, Leaf):
            factors, numbers = [*factors, *node.payload.factors], [*numbers, *node.payload.numbers]
    return [*dict.fromkeys(factors)], [x for x in dict.fromkeys(numbers) if x not in factors]


class Evaluator:
    """Bound expressions on fixed rows, in NumPy, for any coefficients."""

    def __init__(self, expressions: Iterable[Expression], rows: Rows) -> None:
        self.expressions, self.rows = list(expressions), rows
        self._evaluate = evaluator(self.expressions)
        self._found = {
            id(node): np.broadcast_to(node.payload.lookup(rows), len(rows))
            for node in walk(self.expressions)
            if isinstance(node.payload, Leaf)
        }

    def looked_up(self, leaf: Expression) -> NDArray[Any]:
        """A leaf's number in each row, or the position of its coefficient."""
        return self._found[id(leaf)]

    def __call__(
        self, points: NDArray[np.float64], others: Mapping[int, NDArray[np.float64]] | None = None
    ) -> list[NDArray[np.float64]]:
        """(point, coefficient) in, and (row, point) out for each expression.

        ``others`` holds the values of any other leaves, by their ``id``.
        """

        def leaf(node: Expression) -> NDArray[np.float64]:
            if node.operation == "coefficient":
                at = self._found[id(node)]
                if at.min(initial=0) >= 0:
                    return np.asarray(points.T[at], float)
                values = np.zeros((len(at), len(points)))
                values[at >= 0] = points.T[at[at >= 0]]
                values[at == UNKNOWN_LEVEL] = np.nan
                return values
            if node.operation == "data":
                return np.asarray(self._found[id(node)], float)[:, None]
            return (others or {})[id(node)]

        shape = (len(self.rows), len(points))
        values = self._evaluate(leaf)
        return [x if np.shape(x) == shape else np.broadcast_to(x, shape) for x in values]
