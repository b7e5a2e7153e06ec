"""Carries a point from one model to another of the same structure and data."""

from collections.abc import Iterator

import numpy as np

from hmmtag.arrays import Doubles
from hmmtag.errors import InputError
from hmmtag.model.formulas.binding import Binding
from hmmtag.model.formulas.lookups import Evaluator, columns_of
from hmmtag.model.language.expression import Expression, walk
from hmmtag.model.language.parameters import Link
from hmmtag.model.model import Model

STEP = 0.01
NO_SPREAD = -10.0  # the logarithm of an sd
SATURATED = 25.0  # on the link scale, beyond which a probability rounds to its boundary


def translate(point: Doubles, source: Binding, target: Model) -> Doubles:
    """The target's coefficients that come nearest to the source's parameters, row by row.

    This is least squares on the link scale, so it is exact if the target contains the source.
    """
    free = (target.coefficients["role"] != "sd").to_numpy()
    probes = target.starts + STEP * np.vstack([np.zeros(target.size), np.eye(target.size)[free]])
    normal, right = 1e-9 * np.eye(free.sum()), np.zeros(free.sum())
    for link, theirs, ours in _uses(source, target.binding):
        wanted = np.clip(_linear(link, theirs(point[None])[0][:, 0]), -SATURATED, SATURATED)
        values = _linear(link, ours(probes)[0])
        usable = np.isfinite(values).all(axis=1) & ~np.isnan(wanted)
        wanted, values = wanted[usable], values[usable]
        design = (values[:, 1:] - values[:, :1]) / STEP
        # A row on a boundary says little about how far out its coefficients lie.
        weighted = design.T * np.maximum(np.exp(-np.abs(wanted) / 2), 1e-5)
        normal += weighted @ design
        right += weighted @ (wanted - values[:, 0])
    found = target.starts.copy()
    found[free] += np.linalg.solve(normal, right)
    # The rows are of a typical fish, so the spread between fish is carried apart from them.
    listed = [row for each in source.predictors.values() for row in each.coefficients()]
    for k, row in enumerate(target.coefficients.to_dict("records")):
        if row["role"] == "spread":
            spreads = {
                other["name"]: value
                for other, value in zip(listed, point, strict=True)
                if (other["role"], other["parameter"]) == ("spread", row["parameter"])
            }
            found[k] = spreads.get(row["name"], max(spreads.values(), default=NO_SPREAD))
    return found


def _uses(source: Binding, target: Binding) -> Iterator[tuple[Link, Evaluator, Evaluator]]:
    """Each use of a parameter, under both models, on the rows that either tells apart."""
    for site in target.sites:
        nodes = walk(target.assignment.resolve(site.written))
        for use in dict.fromkeys(x.payload for x in nodes if x.operation == "parameter"):
            if use.part == "fixed":
                continue
            node = Expression("parameter", payload=use)
            try:
                both = [source.bind([node])[0], target.bind([node])[0]]
            except InputError:  # the source has no such parameter, so the usual start stands
                continue
            factors, numbers = columns_of(both)
            rows = site.rows(factors + numbers).distinct()[0]
            yield use.parameter.link, Evaluator(both[:1], rows), Evaluator(both[1:], rows)


def _linear(link: Link, values: Doubles) -> Doubles:
    with np.errstate(all="ignore"):
        if link.name == "logit":
            return np.log(values) - np.log(link.upper - values)
        return np.log(values) if link.name == "log" else values
