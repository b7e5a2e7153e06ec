"""The values of derived columns: for each fish, each period or each step, as their inputs vary."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.data.derived.covariate_tables import group_keys
from hmmtag.data.derived.definitions import Lookup, label
from hmmtag.data.expressions import RowError
from hmmtag.data.expressions.values import value_of
from hmmtag.data.histories import Histories
from hmmtag.data.timeline import DAYS_IN_YEAR
from hmmtag.errors import InputError, suggest

ELAPSED = ("time_since_release", "time")
LEAP_DAY = 0.8 / DAYS_IN_YEAR  # the furthest that an anniversary falls from a whole year


class DerivedColumns:
    """``source`` says what each column varies by, and gains the derived ones as they are met.

    ``plain`` gives the values of any column that is not derived, and ``tables`` are the side data.
    """

    def __init__(
        self,
        histories: Histories,
        source: dict[str, str],
        plain: Callable[[str], Any],
        tables: Sequence[pd.DataFrame],
    ) -> None:
        self._histories, self._derived, self._source = histories, histories.derived, source
        self._plain, self._tables = plain, tables
        self._found: dict[tuple[str, bool], Any] = {}
        self._placed: set[str] = set()

    def place(self, name: str) -> None:
        """Enter a derived column in ``source``."""
        if self._source.get(name) == "index":
            raise InputError(f'{label(name)}: "{name}" has a meaning of its own here. Rename it.')
        if name in self._placed:
            return
        inputs, lookup = self._derived.inputs(name), self._derived.lookups.get(name)
        where = f"covariates.{lookup.table}" if lookup else label(name)
        for each in inputs:
            if each in self._derived:
                self.place(each)
            if each not in self._source:
                known = dict.fromkeys([*self._source, *self._derived.names])
                raise InputError(f'{where}: there is no column "{each}". {suggest(each, known)}')
            if self._source[each] == "index":
                raise InputError(f'{where}: an expression cannot read "{each}". Make it a term.')
            if self._source[each] != "fish" and each in self._histories.fish:
                raise InputError(f'"{each}" has a meaning of its own here. Rename the fish column.')
            if lookup and self._source[each] != "fish":
                raise InputError(f'{where}: "by" takes columns of the fish, and not "{each}".')
        sources = {self._source[each] for each in inputs}
        if lookup and lookup.is_timed:
            sources.add("period")
        if "table" in sources:
            self._source[name] = "table"
        else:
            self._source[name] = "step" if len(sources) > 1 else next(iter(sources), "fish")
        self._placed.add(name)

    def values(self, name: str) -> Any:
        """Classes and whole numbers change on an anniversary, though 365 days are 0.9993 years."""
        reads_time = set(ELAPSED) & set(self._derived.with_inputs([name])[1:])
        if reads_time and self._histories.timeline.boundaries is not None:
            values = self._values(name, whole_years=True)
            if values.dtype.kind != "f" or not (values % 1 > 0).any():
                return values
        return self._values(name, whole_years=False)

    def _values(self, name: str, whole_years: bool) -> Any:
        if (name, whole_years) not in self._found:
            if name in self._derived.lookups:
                values = self._looked_up(name)
            elif name in self._derived:
                values = self._evaluated(name, whole_years)
            else:
                values = pd.Series(self._plain(name)).values
                if whole_years and name in ELAPSED:
                    years = np.asarray(values, float)
                    values = np.where(abs(years - years.round()) < LEAP_DAY, years.round(), years)
            self._found[name, whole_years] = values
        return self._found[name, whole_years]

    def _input(self, name: str, source: str, whole_years: bool) -> Any:
        """With a value for each row of ``source``."""
        values = self._values(name, True) if whole_years else self.values(name)
        if self._source[name] == source:
            return values
        is_of_fish = self._source[name] == "fish"
        return values[self._histories.step_fish if is_of_fish else self._histories.step_period]

    def _evaluated(self, name: str, whole_years: bool) -> Any:
        histories, source = self._histories, self._source[name]
        if source == "table":
            found = [self.in_table(name, x) for x in self._tables if self.is_in_table(name, x)]
            if not found:
                raise InputError(f"{label(name)}: no one table has all the columns that it reads.")
            return pd.concat(found).values
        expression = self._derived.expression(name)
        columns = {each: self._input(each, source, whole_years) for each in expression.names}
        sizes = {"fish": len(histories.fish), "period": len(histories.timeline)}
        try:
            value = expression.value(columns)
            if value.kind == "date":
                raise InputError("a model cannot use a date. Compare it, or subtract another.")
            array = np.broadcast_to(value.array, sizes.get(source, histories.offsets[-1]))
            if np.isinf(array).any():
                raise RowError("the value is not finite.", int(np.isinf(array).argmax()))
        except RowError as error:
            raise InputError(f"{label(name)}: {self._where(source, error.row)}: {error}") from None
        except InputError as error:
            raise InputError(f"{label(name)}: {error}") from None
        return replace(value, array=array).written()

    def is_in_table(self, name: str, table: pd.DataFrame) -> bool:
        """Whether a side table has this column, or all that it is made from."""
        if name in table:
            return True
        is_expression = name in self._derived and name not in self._derived.lookups
        return is_expression and all(self.is_in_table(x, table) for x in self._derived.inputs(name))

    def in_table(self, name: str, table: pd.DataFrame) -> "pd.Series[Any]":
        if name in table:
            return table[name]
        expression = self._derived.expression(name)
        columns = {each: self.in_table(each, table) for each in expression.names}
        try:
            value = expression.value(columns)
        except InputError as error:
            raise InputError(f"{label(name)}: in a side table, {error}") from None
        array = np.broadcast_to(value.array, len(table))
        return pd.Series(replace(value, array=array).written(), table.index)

    def _looked_up(self, name: str) -> Any:
        histories, lookup = self._histories, self._derived.lookups[name]
        if not lookup.by:
            periods = np.arange(len(histories.timeline))
            return lookup.at(0 * periods, periods if lookup.is_timed else 0)
        group = self.groups_of_fish(lookup)
        if lookup.is_timed:
            return lookup.at(group[histories.step_fish], histories.step_period)
        return lookup.at(group, 0)

    def groups_of_fish(self, lookup: Lookup) -> Any:
        """Each fish's position in the table's groups, or -1."""
        theirs = pd.MultiIndex.from_arrays([group_keys(x, lookup.groups[x]) for x in lookup.by])
        ours = pd.MultiIndex.from_arrays([group_keys(x, self.values(x)) for x in lookup.by])
        return theirs.get_indexer(ours)

    def _where(self, source: str, row: int) -> str:
        histories = self._histories
        if source == "period":
            return f"period {row + 1}"
        fish = histories.fish.iloc[row if source == "fish" else histories.step_fish[row]]
        period = "" if source == "fish" else f", period {histories.step_period[row] + 1}"
        return f"{fish['source']} (fish {fish['fish']}){period}"

    def why_blank(self, name: str, fish: int, period: int) -> str:
        """The message for a derived column that has no value where a model needs one."""
        histories = self._histories
        period = int(np.clip(period, 0, len(histories.timeline) - 1))
        step = histories.offsets[fish] + max(period - histories.first[fish], 0)
        rows = {"fish": fish, "period": period, "step": int(min(step, histories.offsets[-1] - 1))}

        def cell(column: str) -> Any:
            return self.values(column)[rows[self._source[column]]]

        cause = name
        while blanks := [x for x in self._derived.inputs(cause) if pd.isna(cell(x))]:
            cause = blanks[0]
        given = ", ".join(f"{x} is {cell(x)}" for x in self._derived.inputs(cause))
        if lookup := self._derived.lookups.get(cause):
            reason = f"covariates.{lookup.table} gives no {cause} there. Add a row, or fill the gap"
            reason += f" under [columns], as with coalesce({cause}, another column)"
        elif cause in self._derived:
            reason = f"{self._derived.expression(cause).text} is blank or not finite"
            reason += f" where {given}" if given else ""
        else:
            reason = f"{cause} is blank. Fill it in"
        where = self._where(self._source[name], rows[self._source[name]])
        return f'{where} has no value for "{name}": {reason}.'

    def keys(self, name: str) -> list[str] | None:
        """The factors of the fish that fix a column in each period, as its lake fixes its effort.

        None if it also depends on the fish's own history or measurements.
        """
        source = self._source[name]
        if source == "period":
            return []
        if name in self._derived.lookups and source == "step":
            by = list(self._derived.inputs(name))
            return None if "fish" in by else by
        if source == "fish":
            return None if value_of(self.values(name)).kind == "number" else [name]
        found = [self.keys(each) for each in self._derived.inputs(name)]
        if not found or None in found:
            return None
        return list(dict.fromkeys(key for keys in found for key in keys or []))
