"""The estimates that a report quotes, looked up by quantity and level."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import isnan

import pandas as pd

from hmmtag.inference.maximum import NOT_ESTIMABLE
from hmmtag.model.outputs.curves import CURVE_OF
from hmmtag.report.presentation import Presentation
from hmmtag.report.wording import level_text, levels_text, number, percent, quantity_name

VALUES = ("estimate", "sd", "median", "lower", "upper", "rhat", "ess", "flag")
PARTS = ("sector", "cause", "term")  # left empty, these mean the total

Levels = Mapping[str, str]


@dataclass(frozen=True)
class Estimate:
    quantity: str
    levels: Levels
    value: float
    lower: float
    upper: float
    sd: float
    flag: str
    title: str = ""  # the quantity in words

    @property
    def is_known(self) -> bool:
        return not isnan(self.value)

    @property
    def is_fixed(self) -> bool:
        return self.sd == 0

    @property
    def name(self) -> str:
        return ", ".join(filter(None, [self.title or self.quantity, levels_text(self.levels)]))

    def text(self, as_percent: bool = False) -> str:
        """The estimate and its interval, or the reason that it has none."""
        write = percent if as_percent else number
        if not self.is_known:
            return self.flag or NOT_ESTIMABLE
        if self.is_fixed:
            return f"{100 * self.value:g}% (fixed)" if as_percent else f"{self.value:g} (fixed)"
        if isnan(self.lower):
            return f"{write(self.value)} ({self.flag or 'no interval'})"
        interval = f"{write(self.lower).rstrip('%')} to {write(self.upper)}"
        return f"{write(self.value)} ({', '.join(filter(None, [interval, self.flag]))})"


@dataclass(frozen=True)
class Curve:
    """A quantity at some ``levels``, with a row for each of the ``values`` of a column."""

    quantity: str
    column: str
    levels: Levels
    values: list[float]
    rows: list[Estimate]


class Estimates:
    """``table`` is laid out like ``estimates.csv``; ``periods`` says which columns are of time.

    The points of ``curves`` are kept apart from the other rows, which are at the column's mean.
    """

    def __init__(
        self, table: pd.DataFrame, periods: pd.DataFrame, presentation: Presentation | None = None
    ) -> None:
        self.presentation = presentation or Presentation()
        self.times = {*periods.columns, "period", "year"}
        self._rows: dict[str, list[Estimate]] = {}
        names = [name for name in table if name not in ("quantity", CURVE_OF, *VALUES)]
        names.sort(key=lambda name: name in PARTS)
        curves: dict[tuple[object, ...], Curve] = {}
        for row in table.to_dict("records"):
            levels = {str(x): level_text(row[x]) for x in names if not pd.isna(row[x])}
            numbers = (float(row[x]) for x in ("estimate", "lower", "upper", "sd"))
            value, lower, upper, sd = numbers
            flag = row["flag"] if isinstance(row.get("flag"), str) else ""
            title = self.name(row["quantity"])
            found = Estimate(row["quantity"], levels, value, lower, upper, sd, flag, title)
            if isinstance(column := row.get(CURVE_OF), str):
                others = {name: level for name, level in levels.items() if name != column}
                empty = Curve(found.quantity, column, others, [], [])
                curve = curves.setdefault((found.quantity, column, *others.items()), empty)
                curve.values.append(float(row[column]))
                curve.rows.append(found)
            else:
                self._rows.setdefault(found.quantity, []).append(found)
        self.curves = list(curves.values())

    def main_curves(self) -> list[Curve]:
        """The family's chosen totals, and then each parameter that does not just repeat one."""
        presentation = self.presentation
        totals = [x for x in self.curves if "sector" not in x.levels]
        curves = [x for name in presentation.along_curves for x in totals if x.quantity == name]
        others = [x for x in self.curves if not presentation.is_summarised(x.quantity)]
        if curves:  # the totals stand for the whole year
            others = [x for x in others if not self.when(x.rows[0])]
        shapes: dict[tuple[str, ...], str] = {}
        chosen = []
        for curve in curves + others:
            shape = tuple(f"{row.value:.4g}" for row in curve.rows if row.is_known)
            is_new = shapes.setdefault(shape, curve.quantity) == curve.quantity
            if is_new and len(set(shape)) > 1:
                chosen.append(curve)
        return chosen

    @property
    def quantities(self) -> list[str]:
        return list(self._rows)

    @property
    def headline(self) -> list[str]:
        """The quantities that answer the study's question."""
        if named := [name for name in self.presentation.headline if self.of(name)]:
            return named
        estimated = [x for x in self.quantities if not all(row.is_fixed for row in self.of(x))]
        return estimated or self.quantities

    def name(self, quantity: str) -> str:
        return quantity_name(quantity, self.presentation.names)

    def of(self, *quantities: str) -> list[Estimate]:
        return [row for quantity in quantities for row in self._rows.get(quantity, [])]

    def when(self, row: Estimate) -> Levels:
        """A period stands for its own season and block, and a year for its period."""
        times = {name: level for name, level in row.levels.items() if name in self.times}
        finest = next((x for x in ("year", "period") if x in times), None)
        return {finest: times[finest]} if finest and "period" in times else times

    def group(self, row: Estimate) -> Levels:
        return {k: x for k, x in row.levels.items() if k not in self.times and k not in PARTS}

    def timeless(self, row: Estimate) -> Levels:
        return {name: level for name, level in row.levels.items() if name not in self.times}

    def label(self, row: Estimate) -> str:
        return levels_text({**self.timeless(row), **self.when(row)})

    def groups(self, *quantities: str) -> list[Levels]:
        """The finest groups of fish that these quantities tell apart."""
        found = distinct(self.group(row) for row in self.of(*quantities))
        finest = max(map(len, found), default=0)
        return [group for group in found if len(group) == finest]

    def sectors(self, quantity: str) -> list[str]:
        named = (row.levels.get("sector") for row in self.of(quantity))
        return [sector for sector in dict.fromkeys(named) if sector]

    def find(self, quantity: str, group: Levels, **exactly: str) -> Estimate | None:
        """A group's value. With no sector or year named, the total in a typical year."""
        for row in self._rows.get(quantity, []):
            own = self.group(row)
            if own.items() <= group.items() and row.levels == {**own, **exactly}:
                return row
        return None


def distinct(levels: Iterable[Levels]) -> list[Levels]:
    return list({tuple(each.items()): each for each in levels}.values())


def text_of(row: Estimate | None, as_percent: bool = False) -> str:
    return row.text(as_percent) if row else ""
