"""A projection's tables: each calculation, for each group, summed up over the draws."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles

SUMMARIES = ["estimate", "lower", "upper", "median", "sd"]
QUANTILES = np.array([0.025, 0.975, 0.5])
# The columns that say what each table's rows are. Those of the groups follow them.
KEYS = {
    "regulations": ["regulation", "quantity", "sector"],
    "changes": ["regulation", "quantity"],
    "chances": ["regulation", "event"],
    "reference_points": ["regulation", "quantity"],
    "curves": ["F", "quantity"],
    "grid": ["limit", "length", "axis", "fishing", "quantity"],
    "elasticities": ["regulation", "quantity", "age"],
    "projection": ["regulation", "year", "quantity"],
    "catch_curve": ["quantity", "age"],
    "inputs": ["quantity", "sector", "age"],
    "natural_mortality": ["source", "age"],
}


class Tables:
    """Gathers rows, and keeps no draws.

    With ``first_is_estimate``, as for maximum likelihood, an estimate is the first draw. Otherwise
    it is their mean.
    """

    def __init__(self, first_is_estimate: bool) -> None:
        self.first_is_estimate = first_is_estimate
        self.group: Mapping[str, Any] = {}
        self._rows: dict[str, list[tuple[Any, ...]]] = defaultdict(list)

    def add(
        self, table: str, draws: Mapping[tuple[Any, ...], Doubles], by_median: bool = False
    ) -> None:
        """A row for each key, unless none of its draws has a value."""
        for key, values in draws.items():
            if summary := self._summary(values, by_median):
                self._rows[table].append((*key, *self.group.values(), *summary))

    def add_chance(self, regulation: str, event: str, happens: Any) -> None:
        share = np.count_nonzero(happens) / len(happens)
        self._rows["chances"].append((regulation, event, *self.group.values(), share))

    def _summary(self, values: Doubles, by_median: bool) -> Sequence[float]:
        first = values[0]
        if len(values) == 1:
            return () if np.isnan(first) else (first, first, first, first, 0.0)
        ordered = np.sort(values.astype(np.float32))  # which sorts twice as fast
        if np.isnan(ordered[-1]):
            values, ordered = values[~np.isnan(values)], ordered[~np.isnan(ordered)]
        if not len(values):
            return ()
        if ordered[0] == ordered[-1]:
            return values[0], values[0], values[0], values[0], 0.0
        lower, upper, median = ordered[(QUANTILES * (len(ordered) - 1) + 0.5).astype(int)].tolist()
        mean, sd = values.sum() / len(values), np.nan
        if np.isfinite(mean):
            apart = values - mean
            sd = np.sqrt(apart @ apart / (len(values) - 1))
        if self.first_is_estimate and not np.isnan(first):
            return first, lower, upper, median, sd
        return median if by_median else mean, lower, upper, median, sd

    def frames(self) -> dict[str, pd.DataFrame]:
        return {
            name: pd.DataFrame(
                self._rows[name],
                columns=[
                    *keys,
                    *self.group,
                    *(["probability"] if name == "chances" else SUMMARIES),
                ],
            )
            for name, keys in KEYS.items()
            if self._rows[name]
        }
