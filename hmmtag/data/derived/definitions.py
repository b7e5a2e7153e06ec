"""How each derived column is made. It travels with the histories, whichever fish they hold."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.expressions import Parsed, parse
from hmmtag.data.expressions.in_formulas import is_unnamed
from hmmtag.data.expressions.values import Value
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.errors import InputError

MOST_COLUMNS = 100


@dataclass(frozen=True)
class Lookup:
    """One column of a table of covariates.

    Attributes
    ----------
    table
        Its name under [covariates].
    groups
        The combinations of the fish's columns that the table has, as it writes them.
    values
        Its array is (group, period), or (group, 1) if the table says nothing of time.
    """

    table: str
    groups: pd.DataFrame
    values: Value
    is_timed: bool

    @property
    def by(self) -> tuple[str, ...]:
        return tuple(self.groups.columns)

    def at(self, group: NDArray[Any], period: NDArray[Any] | int) -> Any:
        """Blank for the group -1."""
        array = self.values.array
        padded = np.vstack([array, np.full(array.shape[1], np.nan)])
        return Value(self.values.kind, padded[group, period], self.values.levels).written()


@dataclass(frozen=True)
class Derived:
    """
    Attributes
    ----------
    expressions
        The text of each entry of [columns] that is worked out from the histories.
    supplied
        The entries that were worked out from a table as it was read, and so are plain columns.
    """

    expressions: Mapping[str, str] = field(default_factory=dict)
    lookups: Mapping[str, Lookup] = field(default_factory=dict)
    supplied: frozenset[str] = frozenset()

    def __contains__(self, name: str) -> bool:
        return name in self.expressions or name in self.lookups or is_unnamed(name)

    @property
    def names(self) -> list[str]:
        return [*self.expressions, *self.lookups]

    def expression(self, name: str) -> Parsed:
        return parse(self.expressions.get(name, name))

    def inputs(self, name: str) -> tuple[str, ...]:
        """The columns that this one is made from directly."""
        if name in self.lookups:
            return self.lookups[name].by
        return self.expression(name).names if name in self else ()

    def with_inputs(self, names: Iterable[str], known: Collection[str] = ()) -> list[str]:
        """These columns and all that they are made from, going no further back than ``known``."""
        found = list(dict.fromkeys(names))
        for name in found:
            if name not in known:
                found += [each for each in self.inputs(name) if each not in found]
        return found


def label(name: str) -> str:
    """Where a message is to say that a derived column is written."""
    return name if is_unnamed(name) else f"columns.{name}"


def read_expressions(written: Mapping[str, Any], section: str = "columns") -> dict[str, str]:
    """Each column's expression, checked, under the name by which a formula knows it."""
    if len(written) > MOST_COLUMNS:
        raise InputError(f"{section}: there may be {MOST_COLUMNS}, not {len(written)}.")
    expressions: dict[str, str] = {}
    for key, entry in written.items():
        name = column_name(key)
        if not name or name in expressions:
            raise InputError(f'{section}: "{key}" needs a name of its own, in letters and digits.')
        if isinstance(entry, bool) or not isinstance(entry, str | int | float):
            raise InputError(f'{section}.{key}: write an expression in quotes, as in "age + 1".')
        try:
            expressions[name] = parse(str(entry)).text
        except InputError as error:
            raise InputError(f"{section}.{key}: {error}") from None
    require_no_cycle(expressions, section)
    return expressions


def require_no_cycle(expressions: Mapping[str, str], section: str) -> None:
    try:
        TopologicalSorter({name: parse(x).names for name, x in expressions.items()}).prepare()
    except CycleError as error:
        first, *others = reversed(error.args[1])
        raise InputError(
            f"{section}.{first}: it is made from {', which is made from '.join(others)}. No column "
            "can be made from itself: give the new one a name that its sources do not have."
        ) from None
