"""What a report says of a study besides its fits. It is stored with them, as JSON."""

import json
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.report.presentation import Presentation
from hmmtag.report.totals import Totals

MEASUREMENTS = "Measurements"  # the overview's table of the means at which rates are given
DERIVED_COLUMNS = "Derived columns"  # and its table of how those that are used are made


@dataclass(frozen=True)
class Background:
    """
    Attributes
    ----------
    groups, periods
        The combinations of fish levels that exist, and each period's levels.
    overview
        Small tables, by title, of the data that were used.
    tables
        Further results by name, such as those of the checks. Each is also written as a CSV file.
    presentation
        That of the family. It is not stored, since the family's name finds it again.
    """

    title: str
    family: str
    simulated: bool
    groups: pd.DataFrame
    periods: pd.DataFrame
    excluded: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    overview: dict[str, pd.DataFrame] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    totals: Totals = field(default_factory=Totals)
    presentation: Presentation = field(default_factory=Presentation)

    def to_json(self) -> str:
        """All but the tables, which their CSV files hold."""
        kept = {
            each.name: getattr(self, each.name)
            for each in fields(self)
            if each.name not in ("tables", "presentation")
        }
        return json.dumps(kept, default=_plain)

    @classmethod
    def from_json(cls, text: str) -> "Background":
        def table(found: dict[str, Any]) -> Any:
            is_table = found.keys() == {"columns", "rows"}
            return pd.DataFrame(found["rows"], columns=found["columns"]) if is_table else found

        stored = json.loads(text, object_hook=table)
        totals = Totals(**stored.pop("totals", {}))
        return cls(**stored, totals=totals)


def _plain(value: Any) -> Any:
    if isinstance(value, Totals):
        return vars(value)
    if isinstance(value, pd.DataFrame):
        cells = value.astype(object).where(value.notna(), None)
        return {"columns": list(value.columns), "rows": cells.to_numpy().tolist()}
    return value.item() if isinstance(value, np.number | np.bool_) else str(value)
