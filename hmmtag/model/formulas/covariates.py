"""Every column that a formula or a structure can name, and its value in any row of the data."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.expressions.values import NO_YES
from hmmtag.data.expressions.values import level_key as level_key
from hmmtag.data.histories import Histories
from hmmtag.errors import InputError, suggest
from hmmtag.model.formulas.derived import DerivedColumns
from hmmtag.model.formulas.rows import Rows
from hmmtag.model.language.stages import When

SINCE_RELEASE = ("time_since_release", "periods_since_release", "just_released")


def matching(wanted: Any, levels: Sequence[Any]) -> list[int]:
    """The levels that a user means. States may differ only in case, so the same spelling wins."""
    same = [k for k, level in enumerate(levels) if str(level) == str(wanted)]
    return same or [k for k, level in enumerate(levels) if level_key(level) == level_key(wanted)]


class Covariates:
    """Fish, period, step and derived columns, the parameters' indices, and the side tables'."""

    def __init__(
        self,
        histories: Histories,
        indices: Mapping[str, Sequence[Any]],
        tables: Sequence[pd.DataFrame] = (),
    ) -> None:
        self.histories, self.indices, self._tables = histories, indices, tables
        periods = histories.timeline.periods
        self.source = dict.fromkeys((str(name) for table in tables for name in table), "table")
        self.source |= dict.fromkeys(("cohort", *histories.fish.columns), "fish")
        self.source |= dict.fromkeys(periods.columns, "period")
        self.source |= dict.fromkeys((*SINCE_RELEASE, *histories.step_columns), "step")
        self.source |= dict.fromkeys(indices, "index")
        for internal in ("n", "source"):
            self.source.pop(internal, None)
        self._values: dict[str, NDArray[Any]] = {}
        self._levels: dict[str, list[Any] | None] = {name: [*indices[name]] for name in indices}
        self.derived = DerivedColumns(histories, self.source, self._written, tables)

    def require(self, name: str) -> None:
        if name in self.histories.derived:
            self.derived.place(name)
        if name not in self.source:
            known = dict.fromkeys([*self.source, *self.histories.derived.names])
            raise InputError(f'there is no column "{name}". {suggest(name, known)}')
        if self.source[name] != "fish" and name in self.histories.fish:
            raise InputError(f'"{name}" has a meaning of its own here. Rename the fish column.')

    def levels(self, name: str) -> list[Any] | None:
        """A factor's levels; None for a column of numbers."""
        if name not in self._levels:
            self._load(name)
        return self._levels[name]

    def numbers(self, name: str, rows: Rows) -> NDArray[np.float64]:
        levels = self.levels(name)
        if levels is None:
            return np.asarray(rows[name], float)
        try:
            keys = [NO_YES.index(x) if x in NO_YES else x for x in map(level_key, levels)]  # type: ignore[arg-type]
            return np.array(keys, float)[rows[name]]
        except (TypeError, ValueError):
            raise InputError(f'"{name}" is used as a number, but holds "{levels[0]}".') from None

    def labels(self, name: str, values: NDArray[Any]) -> list[Any]:
        levels = self.levels(name)
        if levels is None:
            return [int(value) if value == int(value) else float(value) for value in values]
        return [levels[value] for value in values]

    def has_level(self, name: str, wanted: Any, rows: Rows) -> NDArray[np.bool_]:
        """Where the column has this level, or any of a list of them."""
        listed, levels = wanted if isinstance(wanted, list) else [wanted], self.levels(name)
        if levels is None:
            return np.isin(rows[name], [x for x in map(level_key, listed) if isinstance(x, float)])
        return np.isin(rows[name], [k for one in listed for k in matching(one, levels)])

    def matches(self, where: Mapping[str, Any], rows: Rows) -> NDArray[np.bool_]:
        found = np.ones(len(rows), bool)
        for name, wanted in where.items():
            found &= self.has_level(name, wanted, rows)
        return found

    def seen(self, names: Iterable[str], rows: Rows) -> str:
        """The levels that these rows hold, for a message."""
        found = {name: self.labels(name, np.unique(rows[name])[:30]) for name in names}
        return " ".join(f"{name} is one of: {', '.join(map(str, found[name]))}." for name in found)

    def rows(self, when: When, names: Iterable[str]) -> Rows:
        """These columns for each step, or for each fish at its release."""
        histories = self.histories
        fish: NDArray[Any]
        period: NDArray[Any]
        if when == "period":
            fish, period = histories.step_fish, histories.step_period
        else:
            # A first capture ends the period before the one that the fish enters.
            fish, period = np.arange(len(histories.fish)), histories.first - (when != "release")
        columns = {}
        for name in names:
            self.levels(name)
            source, values = self.source[name], self._values[name]
            if source == "table":
                raise InputError(
                    f'"{name}" is in a side table, but not in the fish or the periods.'
                )
            if name == "period":
                columns[name] = period + 1
            elif source == "step" and when == "period":
                columns[name] = values
            elif source == "step":
                columns[name] = values[np.minimum(histories.offsets[:-1], len(values) - 1)]
            else:
                columns[name] = values[fish] if source == "fish" else self.of_periods(name, period)
            self._require_complete(name, columns[name], fish, period)
        return Rows(columns, len(fish))

    def population(self, names: Sequence[str], otherwise: Rows) -> tuple[Rows, NDArray[np.float64]]:
        """The rows and counts over which these columns are averaged, however fish are batched."""
        sources, histories = {self.source[name] for name in names}, self.histories
        if sources == {"fish"}:
            return self.rows("release", names), histories.counts
        if sources == {"period"}:
            periods = np.arange(len(histories.timeline))
            columns = {name: self.of_periods(name, periods) for name in names}
            return Rows(columns, len(periods)), np.ones(len(periods))
        if sources <= {"fish", "period", "step"}:
            return self.rows("period", names), histories.counts[histories.step_fish]
        distinct = otherwise.select(names).distinct()[0]
        return distinct, np.ones(len(distinct))

    def of_fish(self, name: str) -> NDArray[Any]:
        """A column of the fish, with any blanks that it has."""
        self.levels(name)
        return self._values[name]

    def of_periods(self, name: str, period: NDArray[Any]) -> NDArray[Any]:
        """A period column at positions in the timeline."""
        self.levels(name)
        return period + 1 if name == "period" else self._values[name].take(period, mode="clip")

    def table_rows(self, table: pd.DataFrame, names: Iterable[str], title: str) -> Rows:
        """These columns for each row of a side table, which may name its period instead."""
        columns = {}
        for name in names:
            if self.derived.is_in_table(name, table):
                columns[name] = self._encode(name, self.derived.in_table(name, table), title)
            elif self.source[name] == "period" and "period" in table:
                period = self._encode("period", table["period"], title) - 1
                columns[name] = self.of_periods(name, period)
            else:
                raise InputError(f'{title} needs a column "{name}", as its parameters vary by it.')
        return Rows(columns, len(table))

    def _encode(self, name: str, written: "pd.Series[Any]", title: str) -> NDArray[Any]:
        levels = self.levels(name)
        if levels is None:
            values = pd.to_numeric(written, errors="coerce").to_numpy(float)
            wrong, fix = ~np.isfinite(values), "Write a number."
        else:
            position = {level_key(level): k for k, level in enumerate(levels)}
            values = np.array([position.get(level_key(value), -1) for value in written], np.int32)
            wrong, fix = values < 0, suggest("", levels)
        if wrong.any():
            row = int(np.argmax(wrong))
            raise InputError(
                f'{title}, row {written.index[row]}: {name} is "{written.iloc[row]}". {fix}'
            )
        return values

    def _require_complete(self, name: str, values: NDArray[Any], fish: Any, period: Any) -> None:
        missing = np.isnan(values) if self.levels(name) is None else values < 0
        if missing.any():
            at = int(np.argmax(missing))
            if name in self.histories.derived:
                raise InputError(self.derived.why_blank(name, fish[at], period[at]))
            row = self.histories.fish.iloc[fish[at]]
            where = f"{row['source']} (fish {row['fish']})"
            where = where if self.source[name] == "fish" else f"period {period[at] + 1}"
            raise InputError(f'{where} has no value for "{name}", which a model uses. Fill it in.')

    def _load(self, name: str) -> None:
        self.require(name)
        is_derived = name in self.histories.derived
        series = pd.Series(self.derived.values(name) if is_derived else self._written(name))
        levels: list[Any] | None = None
        values: NDArray[Any]
        if name == "period":
            # With a period before the first and one after the last, for captures at either end.
            levels, values = list(range(len(series) + 2)), np.arange(1, len(series) + 1)
        elif pd.api.types.is_bool_dtype(series):
            levels, values = NO_YES, series.astype("Int8").to_numpy(np.int8, na_value=-1)
        elif pd.api.types.is_numeric_dtype(series):
            values = series.to_numpy(float, na_value=np.nan)
        else:
            factor = pd.Categorical(series)
            levels, values = factor.categories.tolist(), np.asarray(factor.codes, np.int32)
        self._levels[name], self._values[name] = levels, values

    def _written(self, name: str) -> Any:
        histories = self.histories
        periods, source = histories.timeline.periods, self.source[name]
        if source == "table":
            return pd.concat([table[name] for table in self._tables if name in table])
        if source == "period":
            return periods[name]
        if source == "fish":
            fish = histories.fish
            return fish[name] if name in fish else pd.Categorical(histories.first + 1)
        if name in histories.step_columns:
            return histories.step_columns[name]
        age = histories.step_period - histories.first[histories.step_fish]
        if name == "time_since_release":
            duration = self.rows("period", ["duration"])["duration"]
            elapsed = pd.Series(duration).groupby(histories.step_fish).cumsum() - duration
            return elapsed.round(10)  # so that equal times are one value
        return age == 0 if name == "just_released" else pd.Categorical(age)
