"""Simulated data, in the form that a study reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.histories import Channel


@dataclass(frozen=True)
class Inputs:
    """A study's [data] section with DataFrames for files, and what else its tables need said.

    Attributes
    ----------
    time, options, parameters
        Keys to add to those sections.
    dropped_options
        Options that read further tables of real data, which a simulated study must leave out.
    made_columns
        Columns that the reader adds to the periods, and that must not be written as covariates.
    record_columns
        Columns of the fish that are part of what was seen, where a history alone does not say.
    fixed_codes
        Channels whose codes must all read back, whether or not they occur.
    """

    data: dict[str, Any]
    time: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    dropped_options: Sequence[str] = ()
    made_columns: Sequence[str] = ()
    record_columns: Sequence[str] = ()
    fixed_codes: Sequence[str] = ()
    parameters: Mapping[str, float | str] = field(default_factory=dict)

    def adding(self, data: Mapping[str, Any]) -> "Inputs":
        """With further tables, or sections of them, and the levels of their factors."""
        levels = dict(self.data["levels"])
        for entry in data.values():
            for table in entry.values() if isinstance(entry, Mapping) else [entry]:
                for name, own in declared_levels(table).items():
                    levels[name] = [*dict.fromkeys([*levels.get(name, []), *own])]
        return replace(self, data={**self.data, **data, "levels": levels})


def declared_levels(table: pd.DataFrame) -> dict[str, list[str]]:
    """Declared, so that a factor reads back as one, with its levels in the same order."""
    factors = table.select_dtypes("category")
    return {str(name): [*map(str, column.cat.categories)] for name, column in factors.items()}


def code_names(channel: Channel, steps: NDArray[Any], missing: str = ".") -> NDArray[Any]:
    return np.array([*channel.codes, missing], object)[steps]


def as_cells(table: pd.DataFrame) -> pd.DataFrame:
    dates = {str(x): table[x].dt.strftime("%Y-%m-%d") for x in table.select_dtypes("datetime")}
    flags = {str(x): np.where(table[x], "yes", "no") for x in table.select_dtypes(bool)}
    return table.assign(**dates, **flags).reset_index(drop=True)
