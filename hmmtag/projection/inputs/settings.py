"""The keys of a regulations file. An `Item` is checked when it is evaluated, in `scope.py`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from hmmtag.errors import InputError, suggest
from hmmtag.running.settings import Section, validated

CURRENT = "current"
MOST_AGES, MOST_YEARS, MOST_STEPS = 200, 200, 100

Item = Any  # a number, a list by age, an expression or a distribution
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


def _steps(written: Any) -> Any:
    if not isinstance(written, Mapping):
        return written
    numbers = all(isinstance(x, int | float) for x in written.values())
    if written.keys() != {"from", "to", "by"} or not numbers:
        raise ValueError("write a list, or { from = 400, to = 600, by = 25 }")
    first, last, by = (float(written[key]) for key in ("from", "to", "by"))
    if not (by > 0 and 0 < (last - first) / by <= MOST_STEPS):
        raise ValueError(f"it must rise from `from` to `to`, in at most {MOST_STEPS} steps")
    return np.arange(first, last + 1e-9 * by, by).round(9).tolist()


Axis = Annotated[
    list[Amount], BeforeValidator(_steps), Field(min_length=2, max_length=MOST_STEPS + 1)
]


class BeforeSpawning(Section):
    fishing: Item = 0
    natural: Item = 0


class Population(Section):
    ages: list[int]
    length: Item = None
    length_sd: Item = None
    weight: Item = None
    maturity: Item = None
    eggs: Item = None
    natural_mortality: Item = None
    before_spawning: BeforeSpawning = BeforeSpawning()
    trophy_length: Item = None

    @field_validator("ages")
    @classmethod
    def _first_and_last(cls, ages: list[int]) -> list[int]:
        if len(ages) != 2 or not 0 <= ages[0] < ages[1] <= MOST_AGES:
            raise ValueError(f"write the first age and the last, as in [1, 11], up to {MOST_AGES}")
        return ages


class Sector(Section):
    capture: Item = None
    selectivity: Item = None
    release: Item = None
    release_mortality: Item = None
    min_length: Item = None
    max_length: Item = None
    protected_slot: list[Amount] | None = None

    @field_validator("protected_slot")
    @classmethod
    def _two_lengths(cls, slot: list[float] | None) -> list[float] | None:
        if slot and (len(slot) != 2 or slot[0] >= slot[1]):
            raise ValueError("write its lower and upper lengths, as in [356, 457], or [] for none")
        return slot


class SectorChange(Sector):
    effort: Item = None  # a multiplier of capture


class OverYears(Section):
    stocking: Item = None  # by year
    closed_years: list[Annotated[int, Field(ge=1)]] | None = None


class Matrix(OverYears):
    recruits_per_egg: Item
    start: Item = None
    years: int = Field(15, ge=2, le=MOST_YEARS)
    count_from_ages: list[int] = Field(default_factory=list)


class Grid(Section):
    min_length: Axis | None = None
    max_length: Axis | None = None
    F: Axis | None = None
    effort: Axis | None = None
    sectors: list[str] = Field(default_factory=list)

    @model_validator(mode="after")
    def _two_axes(self) -> Self:
        if bool(self.min_length) == bool(self.max_length) or bool(self.F) == bool(self.effort):
            raise ValueError("give one of min_length and max_length, and one of F and effort")
        return self


class CatchCurve(Section):
    counts: list[Amount] = Field(min_length=4)
    first_age: int | None = None


class LifeHistory(Section):
    max_age: Positive | None = None
    K: Positive | None = None


class Units(Section):
    length: str = ""
    weight: Literal["g", "kg", "lb", "oz"] | None = None


class RunChoice(Section):
    model: str = "average"
    year: int | None = None  # None is a typical year


class RegulationSettings(Section):
    title: str = "What a regulation would change"
    simulated: bool = False
    target_spr: float = Field(0.3, gt=0, lt=1)
    draws: int = Field(4000, ge=100, le=100_000)
    units: Units = Units()
    run: RunChoice = RunChoice()
    values: dict[str, Item] = Field(default_factory=dict)
    population: Population
    sectors: dict[str, Sector] = Field(default_factory=dict)
    regulations: dict[str, dict[str, Any]] = Field(default_factory=dict)
    reference_points: list[str] | None = None
    grid: Grid | Literal[False] | None = None
    matrix: Matrix | None = None
    catch_curve: CatchCurve | None = None
    life_history: LifeHistory | None = None


Keyed = dict[str, tuple[str, Item]]  # each name's key in the file, and what is written there


def keyed(section: Section, path: str) -> Keyed:
    """What a section gives."""
    return {name: (f"{path}.{name}", item) for name, item in section if item is not None}


class Regulation:
    """What one regulation changes: in each of the ``sectors``, and ``over_years``."""

    def __init__(self, name: str, written: Mapping[str, Any], sectors: list[str]) -> None:
        self.name, self.path = name, f'regulations."{name}"'
        known = [*sectors, *SectorChange.model_fields, *OverYears.model_fields]
        for key, entry in written.items():
            if key not in known:
                kind, choices = ("sector", sectors) if isinstance(entry, dict) else ("key", known)
                raise InputError(
                    f"{self.path}.{key}: there is no such {kind}. {suggest(key, choices)}"
                )
        self.over_years = self._part(OverYears, written)
        everywhere = self._part(SectorChange, written)
        self.sectors: dict[str, Keyed] = {}
        for sector in sectors:
            path = f"{self.path}.{sector}"
            if not isinstance(own := written.get(sector, {}), dict):
                raise InputError(f"{path}: write what changes, as in {{ min_length = 400 }}.")
            changes = keyed(validated(SectorChange, own, path), path)
            for key in changes.keys() & everywhere.keys():
                raise InputError(
                    f"{path}.{key}: this is given twice, here and for every sector. Keep one."
                )
            self.sectors[sector] = changes = changes | everywhere
            if "effort" in changes and "capture" in changes:
                raise InputError(
                    f"{changes['effort'][0]}: the capture rate is given twice, by this and by "
                    f"{changes['capture'][0]}. Keep one."
                )

    def _part(self, kind: type[Section], written: Mapping[str, Any]) -> Keyed:
        own = {key: entry for key, entry in written.items() if key in kind.model_fields}
        return keyed(validated(kind, own, self.path), self.path)


def read_regulations(settings: RegulationSettings, sectors: list[str]) -> list[Regulation]:
    """The file's regulations, after the current one, which changes nothing."""
    if CURRENT in settings.regulations:
        raise InputError(
            f'regulations.{CURRENT}: "{CURRENT}" is [sectors] itself. Rename this one.'
        )
    for sector in sectors:
        if sector in SectorChange.model_fields or sector in OverYears.model_fields:
            raise InputError(f"sectors.{sector}: that name is a key of a regulation. Rename it.")
    written = {CURRENT: {}, **settings.regulations}
    for name in settings.reference_points or []:
        if name not in written:
            raise InputError(f'reference_points: there is no "{name}". {suggest(name, written)}')
    regulations = [Regulation(name, each, sectors) for name, each in written.items()]
    can_project = settings.matrix is not None and settings.matrix.start is not None
    for each in regulations:
        if each.over_years and not can_project:
            key, _ = next(iter(each.over_years.values()))
            raise InputError(f"{key}: this needs [matrix], with the fish at the start. Add them.")
    return regulations
