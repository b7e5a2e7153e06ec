"""A projection's tables: each calculation, for each group, summed up over the draws."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles

SUMMARIES = ["estimate", "lower", "upper"]
TAIL = 0.025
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
    it is their mean, or their median for what is too skewed to have a useful mean.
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
        first, mean = values[0], values.sum() / len(values)
        if np.isnan(mean):
            if not len(values := values[~np.isnan(values)]):
                return ()
            mean = values.mean()
        lower, upper = central_interval(values)
        if lower == upper:
            return lower, lower, upper
        if self.first_is_estimate and not np.isnan(first):
            return first, lower, upper
        return float(np.median(values)) if by_median else mean, lower, upper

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


def central_interval(values: Doubles) -> tuple[float, float]:
    """The draws that have 2.5% of the rest beyond them.

    Sorting all the draws would take most of a projection's time. So a sample of them shows
    roughly where each tail starts, and only the tails are sorted.
    """
    beyond, sample = round(TAIL * (len(values) - 1)), np.sort(values[::16])
    edge = int(3 * TAIL * len(sample))
    low, high = values.compress(values <= sample[edge]), values.compress(values >= sample[~edge])
    if min(len(low), len(high)) <= beyond:
        low = high = values
    return float(np.sort(low)[beyond]), float(np.sort(high)[~beyond])
