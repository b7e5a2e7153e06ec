"""All that a projection found, and how its numbers are written."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import isinf
from typing import Any

import pandas as pd

from hmmtag.projection.calculations.reference_points import HIGHEST_F
from hmmtag.projection.inputs.run import FittedRun, Group
from hmmtag.projection.inputs.settings import RegulationSettings
from hmmtag.projection.tables import KEYS
from hmmtag.report.wording import capital, level_text, levels_text, number, percent, spoken

Row = Mapping[Any, Any]
NAMES = {
    "spr": "SPR",
    "harvest_mean_length": "Mean length kept",
    "harvest_mean_weight": "Mean weight kept",
    "trophy_share": "Trophy share",
    "natural_mortality": "M",
    "F_target_spr": "F at target SPR",
    "F_0.1": "F0.1",
    "F_max": "Fmax",
}
WEIGHTS = ("yield", "harvest_mean_weight", "weight")
LENGTHS = ("mean_length", "harvest_mean_length", "length", "length_sd", "min_length", "max_length")
PERCENTAGES = ("spr", "trophy_share")


@dataclass(frozen=True)
class Findings:
    settings: RegulationSettings
    tables: dict[str, pd.DataFrame]
    groups: list[Group]
    regulations: list[str]
    lasting: list[str]  # all but those that only close or stock for some years
    warnings: list[str]
    run: FittedRun | None
    draws: int
    first_is_estimate: bool

    @property
    def simulated(self) -> bool:
        return self.settings.simulated or bool(self.run and self.run.background.simulated)

    @cached_property
    def is_uncertain(self) -> bool:
        rows = self.tables["regulations"]
        return bool((rows["lower"] < rows["upper"]).any())

    def rows(self, table: str, group: Group, **keys: Any) -> pd.DataFrame:
        rows = self.tables.get(table)
        if rows is None:
            return pd.DataFrame()
        for column, level in (group | keys).items():
            rows = rows[rows[column] == level]
        return rows

    @cached_property
    def _indexed(self) -> dict[tuple[Any, ...], tuple[list[Any], tuple[Any, ...]]]:
        found = {}
        for table in {"regulations", "changes", "chances", "reference_points"} & set(self.tables):
            columns, keys = list(self.tables[table]), len(KEYS[table]) + len(self.groups[0])
            for row in zip(*(self.tables[table][x].tolist() for x in columns), strict=True):
                found[table, *row[:keys]] = columns, row
        return found

    def row(
        self, table: str, group: Group, regulation: str, what: str, sector: str = ""
    ) -> Row | None:
        key = (regulation, what, sector)[: len(KEYS[table])]
        found = self._indexed.get((table, *key, *group.values()))
        return dict(zip(*found, strict=True)) if found else None

    def unit(self, quantity: str) -> str:
        units = self.settings.units
        if quantity in WEIGHTS:
            return units.weight or ""
        return units.length if quantity in LENGTHS else ""

    def heading(self, quantity: str) -> str:
        name, unit = NAMES.get(quantity, capital(spoken(quantity))), self.unit(quantity)
        return f"{name}, {unit}" if unit else name


def group_text(group: Group) -> str:
    return levels_text({name: level_text(level) for name, level in group.items()})


def is_certain(row: Row) -> bool:
    return bool(row["lower"] == row["upper"])


def _number(value: float) -> str:
    return f">{HIGHEST_F:g}" if isinf(value) else number(value)


def value_text(row: Row | None, unit: str = "") -> str:
    """As in "0.31 (0.22 to 0.43)", or "0.31" where nothing is uncertain."""
    if row is None:
        return ""
    write = percent if row.get("quantity") in PERCENTAGES else _number
    value = f"{write(row['estimate'])} {unit}".strip()
    if is_certain(row):
        return value
    return f"{value} ({write(row['lower']).rstrip('%')} to {write(row['upper'])})"


def _signed(change: float) -> str:
    if abs(change) < 1e-9:
        return "0%"
    digits = 0 if abs(change) >= 0.0995 else 1 if abs(change) >= 0.001 else 2
    return f"{100 * change:+.{digits}f}%"


def change_text(row: Row | None) -> str:
    if row is None:
        return ""
    if is_certain(row):
        return _signed(row["estimate"])
    return f"{_signed(row['estimate'])} ({_signed(row['lower'])} to {_signed(row['upper'])})"


def chance_text(row: Row | None) -> str:
    """Draws cannot show that anything is certain."""
    if row is None:
        return ""
    chance = row["probability"]
    return "<1%" if chance < 0.01 else ">99%" if chance > 0.99 else f"{chance:.0%}"
