"""Arithmetic on parameters and columns, kept as a tree so that it can be compiled."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from math import factorial
from typing import Any

import numpy as np
import scipy


class Expression:
    """A formula in parameters and columns. Combine with ``+ - * / **``, `exp`, `log` and so on."""

    __array_ufunc__ = None  # so that a NumPy number on the left defers to these operators

    def __init__(self, operation: str, *operands: Expression, payload: Any = None) -> None:
        self.operation, self.operands, self.payload = operation, operands, payload

    def __add__(self, other: Value) -> Expression:
        return combine("add", self, other)

    def __radd__(self, other: Value) -> Expression:
        return combine("add", other, self)

    def __sub__(self, other: Value) -> Expression:
        return combine("subtract", self, other)

    def __rsub__(self, other: Value) -> Expression:
        return combine("subtract", other, self)

    def __mul__(self, other: Value) -> Expression:
        return combine("multiply", self, other)

    def __rmul__(self, other: Value) -> Expression:
        return combine("multiply", other, self)

    def __truediv__(self, other: Value) -> Expression:
        return combine("divide", self, other)

    def __rtruediv__(self, other: Value) -> Expression:
        return combine("divide", other, self)

    def __pow__(self, other: Value) -> Expression:
        return combine("power", self, other)

    def __rpow__(self, other: Value) -> Expression:
        return combine("power", other, self)

    def __neg__(self) -> Expression:
        return combine("subtract", 0, self)

    def __bool__(self) -> bool:
        raise TypeError("An expression has no value until it is fitted, so `if` cannot test it.")


Value = Expression | float


def _decay(x: Any) -> Any:
    return np.where(x == 0, 1.0, -np.expm1(-x) / np.where(x == 0, 1, x))


def _chain_decay(*nodes: Any) -> Any:
    """As in the kernels: differences across wide gaps, and a series where nodes are close."""
    x = np.sort(np.array(np.broadcast_arrays(*nodes), float), axis=0)
    if len(x) == 2:
        return np.exp(-x[0]) * _decay(x[1] - x[0])
    shape, x = x.shape[1:], x.reshape(len(x), -1)
    below = x[-1] - x[:-1]
    apart = ~(below[0] < 2)
    below[:, apart] = 0
    spread, sums = below.max(initial=0), np.zeros_like(below)
    terms = next(k for k in range(1, 99) if spread**k / factorial(k) < 5e-17)
    for power in reversed(range(terms)):
        fed: Any = 1 / factorial(power + len(below))
        for k in range(len(below)):
            fed = sums[k] = sums[k] * below[k] + fed
    value = sums[-1] * np.exp(-x[-1])
    if apart.any():
        wide = x[:, apart]
        value[apart] = (_chain_decay(*wide[:-1]) - _chain_decay(*wide[1:])) / (wide[-1] - wide[0])
    return value.reshape(shape)


NUMERIC: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    # Like the kernels: a share of nothing is nothing.
    "divide": lambda a, b: np.where(a == 0, 0.0, np.divide(a, b)),
    "power": np.power,
    "exp": np.exp,
    "log": np.log,
    "logistic": lambda x: 1 / (1 + np.exp(-x)),
    "decay": _decay,
    "chain_decay": _chain_decay,
    "log_gamma": lambda x: scipy.special.gammaln(x),
    "otherwise": lambda a, b: np.where(np.isnan(a), b, a),
}


def as_expression(value: Value) -> Expression:
    if isinstance(value, Expression):
        return value
    if not isinstance(value, int | float | np.number):
        raise TypeError(f"Expected a number or an expression, not {value!r}.")
    return Expression("number", payload=float(value))


def is_number(value: Expression, number: float) -> bool:
    return value.operation == "number" and bool(value.payload == number)


def combine(operation: str, *values: Value) -> Expression:
    """An operation, simplified: a parameter fixed at 0 or 1 then drops what it multiplies."""
    operands = [as_expression(value) for value in values]
    a, b = operands[0], operands[-1]
    if all(operand.operation == "number" for operand in operands):
        with np.errstate(all="ignore"):
            return as_expression(float(NUMERIC[operation](*(x.payload for x in operands))))
    if operation in ("add", "subtract") and is_number(b, 0):
        return a
    if (operation == "add" and is_number(a, 0)) or (operation == "multiply" and is_number(a, 1)):
        return b
    if operation in ("multiply", "divide") and (is_number(a, 0) or is_number(b, 1)):
        return a
    if operation == "multiply" and is_number(b, 0):
        return b
    if operation == "power" and b.operation == "number" and b.payload.is_integer():
        return _whole_power(a, int(b.payload))
    return Expression(operation, *operands)


def _whole_power(base: Expression, power: int) -> Expression:
    """By multiplying. The kernels take any other power through a logarithm, which needs x > 0."""
    if power < 0:
        return 1 / _whole_power(base, -power)
    result = as_expression(1)
    for bit in f"{power:b}":
        result = result * result * base if bit == "1" else result * result
    return result


def exp(x: Value) -> Expression:
    """The exponential.

    Parameters
    ----------
    x
        A number, a parameter or an expression.

    Returns
    -------
    Expression
    """
    return combine("exp", x)


def log(x: Value) -> Expression:
    """The natural logarithm.

    Parameters
    ----------
    x
        A number, a parameter or an expression.

    Returns
    -------
    Expression
    """
    return combine("log", x)


def logistic(x: Value) -> Expression:
    """1 / (1 + exp(-x)).

    Parameters
    ----------
    x
        A number, a parameter or an expression.

    Returns
    -------
    Expression
    """
    return combine("logistic", x)


def decay(x: Value) -> Expression:
    """(1 - exp(-x)) / x, exact down to x = 0: the mean of exp(-t) for t from 0 to x.

    Parameters
    ----------
    x
        A number, a parameter or an expression.

    Returns
    -------
    Expression
    """
    return combine("decay", x)


def chain_decay(*nodes: Expression) -> Expression:
    """The size of the divided difference of exp(-x) at these nodes, exact even where they meet.

    Let a fish pass through a chain of states, and each node be the rate of leaving one of them,
    times the period. Times each step's rate and the period, this is the chance of ending in the
    last (Bateman 1910).
    """
    if len(nodes) == 1:
        return exp(-nodes[0])
    if len(nodes) == 2 and is_number(nodes[1], 0):
        return decay(nodes[0])
    return combine("chain_decay", *nodes)


def log_gamma(x: Value) -> Expression:
    """The logarithm of the gamma function, for x > 0.

    Parameters
    ----------
    x
        A number, a parameter or an expression.

    Returns
    -------
    Expression
    """
    return combine("log_gamma", x)


def total(values: Iterable[Value]) -> Expression:
    return as_expression(sum(values, 0.0))


def column(name: str, level: object = None) -> Expression:
    """A fish's or a period's number; or, given a level, 1 where the column has it and else 0.

    Parameters
    ----------
    name
        Any column that a formula can name, such as "duration" or "length".
    level
        One level of a factor.

    Returns
    -------
    Expression
    """
    return Expression("column", payload=(name, level))


def yearly(rate: Value) -> Expression:
    """A rate's average over a year. It is reported for each whole year and for a typical one.

    Parameters
    ----------
    rate
        An expression that may change from period to period.

    Returns
    -------
    Expression
        For use in a derived quantity or in side data.
    """
    return Expression("yearly", payload=as_expression(rate))


def walk(roots: Iterable[Expression]) -> Iterator[Expression]:
    """Every node once, each after its operands."""
    seen: set[int] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            if node.operands:
                stack.append((node, True))
                stack += [(operand, False) for operand in reversed(node.operands)]
            else:
                yield node


def substitute(
    roots: Iterable[Expression], replace: Callable[[Expression], Expression]
) -> list[Expression]:
    """The expressions with each leaf replaced, and simplified again."""
    roots = list(roots)
    new: dict[int, Expression] = {}
    for node in walk(roots):
        operands = (new[id(operand)] for operand in node.operands)
        new[id(node)] = combine(node.operation, *operands) if node.operands else replace(node)
    return [new[id(root)] for root in roots]


def evaluator(roots: Iterable[Expression]) -> Callable[[Callable[[Expression], Any]], list[Any]]:
    """What gives the expressions' values in NumPy, from those of the leaves that are no numbers."""
    roots = list(roots)
    nodes = list(walk(roots))
    place = {id(node): k for k, node in enumerate(nodes)}
    plan = [(node, [place[id(operand)] for operand in node.operands]) for node in nodes]
    wanted = [place[id(root)] for root in roots]

    def evaluate(leaf: Callable[[Expression], Any]) -> list[Any]:
        values: list[Any] = []
        with np.errstate(all="ignore"):
            for node, operands in plan:
                if operands:
                    values.append(NUMERIC[node.operation](*[values[k] for k in operands]))
                else:
                    values.append(node.payload if node.operation == "number" else leaf(node))
        return [values[k] for k in wanted]

    return evaluate
