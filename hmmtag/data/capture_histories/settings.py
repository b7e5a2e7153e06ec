"""The [data] section of a study of capture histories."""

from itertools import product
from math import prod
from typing import Annotated, Literal

import pandas as pd
from pydantic import AfterValidator, Field

from hmmtag import limits
from hmmtag.data.settings import AnyTable, ReadingSettings, Texts


def _distinct_levels(groups: dict[str, list[str]]) -> dict[str, list[str]]:
    for name, levels in groups.items():
        if not levels or len(set(levels)) < len(levels):
            raise ValueError(f"{name} must list its levels, each once.")
    if prod(map(len, groups.values())) > limits.COLUMNS:
        raise ValueError(f"these make more than the limit of {limits.COLUMNS:,} groups.")
    return groups


Groups = Annotated[dict[str, Texts], AfterValidator(_distinct_levels)]


def crossing(groups: dict[str, list[str]]) -> pd.DataFrame:
    """One row for each group, the first factor changing slowest. No factors make one group."""
    rows = list(product(*groups.values()))
    columns = {
        name: pd.Categorical([row[position] for row in rows], levels)
        for position, (name, levels) in enumerate(groups.items())
    }
    return pd.DataFrame(columns, range(len(rows)))


class HistorySettings(ReadingSettings):
    """A file of capture histories, and what it does not say about itself.

    Attributes
    ----------
    groups
        Names for the frequency columns. Several factors are crossed, the first changing slowest.
    covariates
        Names for the columns after the frequencies, in a file with no header.
    intervals
        The length of each period, where they are not all 1.
    occasions
        The headers of the occasion columns in order or, with no header, how many they are.
    header
        Whether the first row is a header, where that cannot be seen.
    blank
        What an empty or NA cell in an occasion's column means: not seen, or nobody looked.
    """

    histories: AnyTable
    groups: Groups = Field(default_factory=dict)
    covariates: Texts = Field(default_factory=list)
    intervals: list[Annotated[float, Field(gt=0, allow_inf_nan=False)]] | None = None
    occasions: Annotated[int, Field(ge=2)] | Annotated[Texts, Field(min_length=2)] | None = None
    header: bool | None = None
    blank: Literal["0", "."] | None = None
