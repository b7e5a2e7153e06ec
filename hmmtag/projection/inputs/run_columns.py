"""What the columns that a run's rates vary by mean for a fish of a given age.

A fish of each age is taken to have just been tagged: its length at tagging is the length of that
age, and no time has passed. The run's own [columns] then give its stage, its size class and so on.
"""

import re
from collections.abc import Collection

import pandas as pd

from hmmtag.data.expressions import parse
from hmmtag.data.expressions.in_formulas import is_unnamed
from hmmtag.model.formulas.covariates import SINCE_RELEASE
from hmmtag.projection.inputs.settings import Keyed
from hmmtag.report.background import DERIVED_COLUMNS, Background

NAMED_FOR = {"age": r"(^|_)age($|_)", "length": r"length|^[tfs]l($|_)", "weight": r"weight"}
ELAPSED = ("time_since_release", "periods_since_release")


def named_for(column: str) -> str | None:
    """Age, length or weight, if the column's name says so."""
    return next((name for name, sign in NAMED_FOR.items() if re.search(sign, column)), None)


class RunColumns:
    """``stated`` are the names that the regulations file defines.

    ``definitions`` gathers the others, as items in terms of those.
    """

    def __init__(self, background: Background, stated: Collection[str]) -> None:
        self.background, self.stated = background, stated
        table = background.overview.get(DERIVED_COLUMNS, pd.DataFrame())
        self._written = {row["column"]: row["expression"] for row in table.to_dict("records")}
        self.definitions: Keyed = {}

    def is_known(self, column: str, is_number: bool = True) -> bool:
        """Whether it has a value at each age. If so, its definition is kept."""
        found = None if column in ELAPSED else self._in_our_terms(column, is_number)
        for name, text in (found or {}).items():
            self.definitions[name] = f"the run's column {name}", text
        return found is not None

    def is_for_life(self, column: str) -> bool:
        """Whether it sets groups of fish apart."""
        if column in self.background.groups or column == "region":
            return True
        return bool(self._inputs(column)) and not self._changes(column)

    def _inputs(self, column: str) -> tuple[str, ...]:
        text = column if is_unnamed(column) else self._written.get(column)
        return parse(text).names if text else ()

    def _changes(self, column: str) -> bool:
        if self._inputs(column):
            return any(map(self._changes, self._inputs(column)))
        is_looked_up = column in self._written
        return is_looked_up or column in SINCE_RELEASE or column in self.background.periods

    def _in_our_terms(self, column: str, is_number: bool = True) -> dict[str, str] | None:
        if column in self.stated:
            return {}
        inputs = self._inputs(column)
        each = [self._in_our_terms(name) for name in inputs if name not in ELAPSED]
        if each and None not in each:
            found = {name: "0" for name in inputs if name in ELAPSED and name not in self.stated}
            for part in each:
                found |= part or {}
            return found | {column: self._written.get(column, column)}
        # A length that grows by a curve of the study's own is still a length. Its log is not.
        is_plain = not inputs or bool(set(inputs) & set(ELAPSED))
        if is_number and is_plain and not is_unnamed(column) and named_for(column) in self.stated:
            return {column: str(named_for(column))}
        return None
