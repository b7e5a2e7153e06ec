"""Carries a run's slope on a number of the fish, such as length, to the fish of each age.

The run gives such a rate only at the number's mean, and its slope on the link scale beside it.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from hmmtag.arrays import Doubles
from hmmtag.data.expressions.values import level_key
from hmmtag.inference.fit import Fit
from hmmtag.projection.inputs.run_rates import EFFECT, SHARES, SLOPE_OF, Rate, RateName
from hmmtag.projection.inputs.scope import Scope


def terms_with(column: str, labels: pd.DataFrame) -> set[tuple[str, str]]:
    """The effects, each a quantity and a term, by which the rates depend on a column."""
    if "term" not in labels:
        return set()
    rows = labels[labels["quantity"].str.fullmatch(EFFECT)]
    pairs = zip(rows["quantity"], rows["term"], strict=True)
    return {pair for pair in pairs if re.search(rf"\b{re.escape(column)}\b", pair[1])}


def can_carry(column: str, slopes: Rate, fits: Iterable[Fit], factors: Iterable[str]) -> bool:
    """If every model has the same straight lines in it, each of which may differ by ``factors``."""
    own, allowed = terms_with(column, slopes.levels), {column, "sector", *factors}
    is_straight = all(set(term.split(":")) <= allowed for _, term in own)
    is_straight &= not any(quantity.startswith("release_injury") for quantity, _ in own)
    return is_straight and all(terms_with(column, fit.labels) == own for fit in fits)


def rows_for(name: RateName, column: str, slopes: Rate, scope: Scope) -> Iterator[int]:
    """The effects whose sum is this rate's slope, for the scope's group."""
    own = terms_with(column, slopes.levels)
    for k, row in enumerate(slopes.levels.to_dict("records")):
        if (row["quantity"], row.get("term")) not in own:
            continue
        rate, sector = re.fullmatch(EFFECT, row["quantity"]).groups()  # type: ignore[union-attr]
        levels: dict[str, Any] = {x: row[x] for x in row["term"].split(":") if x != column}
        sector = levels.pop("sector", sector or name[1])
        is_ours = all(level_key(scope[x][0]) == level_key(levels[x]) for x in levels)
        if (SLOPE_OF[rate], sector) == name and is_ours:
            yield k


def shifted(name: RateName, values: Doubles, shift: Doubles) -> Doubles:
    return np.asarray(expit(logit(values) + shift) if name[0] in SHARES else values * np.exp(shift))
