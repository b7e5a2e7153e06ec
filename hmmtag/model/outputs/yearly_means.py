"""Averages rates over each year, and over a typical one, for each group of fish."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Doubles, Indices
from hmmtag.data.timeline import Timeline
from hmmtag.model.formulas.lookups import Evaluator
from hmmtag.model.formulas.rows import Rows
from hmmtag.model.language.expression import Expression


class Weights(NamedTuple):
    """Mean k is of the rates ``columns[starts[k]:starts[k + 1]]``, which have these shares."""

    shares: Doubles
    columns: Indices
    starts: Indices

    def mean(self, rates: Doubles) -> Doubles:
        return np.add.reduceat(self.shares[:, None] * rates[self.columns], self.starts[:-1])


class YearlyMeans:
    """A group has a row for the typical year, and for each year that it is at large throughout.

    A rate is averaged over every period in which it is known for the group, at large or not.
    A rate that groups share then has one mean, and the causes add up to their total.

    Parameters
    ----------
    means
        The ``yearly`` leaves.
    rows
        Every period of the first group, then of the second, and so on.
    at_large : (group, period)
    typical_only
        Whether to leave the single years out.
    """

    def __init__(
        self,
        means: Sequence[Expression],
        rows: Rows,
        at_large: NDArray[np.bool_],
        timeline: Timeline,
        starts: Doubles,
        typical_only: bool = False,
    ) -> None:
        self._means, self._timeline = means, timeline
        self.rates = Evaluator([mean.payload for mean in means], rows)
        self._by_coverage: dict[bytes, dict[int | None, Doubles]] = {}
        self.group_years = [(k, x) for k, row in enumerate(at_large) for x in self._years(row)]
        if typical_only:
            self.group_years = [(k, year) for k, year in self.group_years if year is None]
        self._weights = [
            self._weigh(~np.isnan(rate).reshape(at_large.shape) | at_large)
            for rate in self.rates(starts[None])
        ]

    def _years(self, covered: NDArray[np.bool_]) -> dict[int | None, Doubles]:
        if covered.tobytes() not in self._by_coverage:
            self._by_coverage[covered.tobytes()] = self._timeline.year_weights(covered)
        return self._by_coverage[covered.tobytes()]

    def _weigh(self, known: NDArray[np.bool_]) -> Weights:
        shares, columns = [], []
        for group, year in self.group_years:
            weights = self._years(known[group])[year]
            shares.append(weights[weights > 0])
            columns.append(group * known.shape[1] + np.flatnonzero(weights > 0))
        starts = np.cumsum([0, *map(len, shares)])
        return Weights(np.concatenate(shares), np.concatenate(columns), starts)

    def weights_of(self, mean: Expression) -> Weights:
        return next(w for x, w in zip(self._means, self._weights, strict=True) if x is mean)

    def __call__(self, points: Doubles) -> dict[int, Doubles]:
        """Each leaf's (row, point) values, by its ``id``."""
        each = zip(self._means, self._weights, self.rates(points), strict=True)
        return {id(mean): weights.mean(rate) for mean, weights, rate in each}
