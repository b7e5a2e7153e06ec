"""Bound expressions as lists of numbers and words, so that a stored fit can work them out.

A formula has ``steps``, each an operation and its arguments, and says which are its ``results``.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hmmtag.arrays import Doubles
from hmmtag.model.formulas.lookups import UNKNOWN_LEVEL, Evaluator
from hmmtag.model.language.expression import NUMERIC, Expression, walk
from hmmtag.model.outputs.yearly_means import YearlyMeans

Formula = dict[str, Any]


def stored(
    expressions: Iterable[Expression], evaluator: Evaluator, means: YearlyMeans | None = None
) -> Formula:
    """Some of an evaluator's expressions, on its rows."""
    expressions = list(expressions)
    steps: list[list[Any]] = []
    place: dict[int, int] = {}
    for node in walk(expressions):
        if node.operands:
            argument: Any = [place[id(operand)] for operand in node.operands]
        elif node.operation == "number":
            argument = node.payload
        elif node.operation == "yearly":
            assert means
            argument = stored([node.payload], means.rates)
            argument["weights"] = [each.tolist() for each in means.weights_of(node)]
        else:
            argument = evaluator.looked_up(node).tolist()
        place[id(node)] = len(steps)
        steps.append([node.operation, argument])
    results = [place[id(expression)] for expression in expressions]
    return {"steps": steps, "results": results, "length": len(evaluator.rows)}


def last_coefficient(formula: Mapping[str, Any]) -> int:
    """The highest position that it reads; -1 if it reads none."""
    found = [max(x, default=-1) for operation, x in formula["steps"] if operation == "coefficient"]
    found += [last_coefficient(x) for operation, x in formula["steps"] if operation == "yearly"]
    return max(found, default=-1)


def work_out(formula: Mapping[str, Any], shared: Doubles, own: Doubles) -> Doubles:
    """(result and row, fish, point).

    ``shared`` is (coefficient, point). Each fish's ``own`` (effect, fish, point) follow them.
    """
    values: list[Any] = []
    with np.errstate(all="ignore"):
        for operation, argument in formula["steps"]:
            if operation == "number":
                values.append(argument)
            elif operation == "data":
                values.append(np.array(argument, float)[:, None, None])
            elif operation == "coefficient":
                values.append(_coefficients(np.array(argument), shared, own))
            elif operation == "yearly":
                values.append(_yearly_means(argument, shared, own))
            else:
                values.append(NUMERIC[operation](*(values[k] for k in argument)))
    shape = (formula["length"], *own.shape[1:])
    return np.concatenate([np.broadcast_to(values[k], shape) for k in formula["results"]])


def _coefficients(at: Any, shared: Doubles, own: Doubles) -> Doubles:
    if at.max() >= len(shared):
        values = own[np.maximum(at - len(shared), 0)]
    else:
        values = shared[np.maximum(at, 0), None]
    values[at < 0] = 0
    values[at == UNKNOWN_LEVEL] = np.nan
    return np.asarray(values)


def _yearly_means(formula: Mapping[str, Any], shared: Doubles, own: Doubles) -> Doubles:
    # Over the draws of many fish, this is ten times as quick as Weights.mean.
    from scipy.sparse import csr_array

    shares, columns, starts = formula["weights"]
    weights = csr_array((shares, columns, starts), (len(starts) - 1, formula["length"]))
    rates = work_out(formula, shared, own)
    return np.asarray(weights @ rates.reshape(len(rates), -1)).reshape(-1, *own.shape[1:])
