"""The keys of a design file, and the empty study that each of its designs stands for."""

import math
from collections.abc import Mapping
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from hmmtag.data.settings import Day, TimeSettings
from hmmtag.data.timeline import DAYS_IN_YEAR
from hmmtag.errors import InputError, suggest
from hmmtag.families.registry import read_dataset
from hmmtag.inference.settings import FitSettings
from hmmtag.model.formulas.covariates import level_key
from hmmtag.model.formulas.specification import (
    Written,
    columns_used,
    parameters_named,
)
from hmmtag.model.language.structure import Structure
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import Section, StudySettings

MOST_DESIGNS, NO_REWARD = 1000, "none"

Counts = Annotated[
    list[Annotated[int, Field(ge=0, le=10_000_000)]],
    BeforeValidator(lambda x: x if isinstance(x, list | tuple) else [x]),
    Field(min_length=1),
]
Price = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class Grid(Section):
    """Totals for the whole study. ``tagged`` has the fish without transmitters, by reward."""

    transmitters: Counts = Field(default_factory=lambda: [0])
    searches: Counts = Field(default_factory=lambda: [0])
    tagged: dict[str, Counts] = Field(default_factory=dict)


class Costs(Section):
    """``tagging`` is for each fish, with or without a transmitter; a reward is for each return."""

    fixed: Price = 0
    transmitter: Price = 0
    search: Price = 0
    tagging: Price = 0
    rewards: dict[str, Price] = Field(default_factory=dict)


class Design(NamedTuple):
    transmitters: int
    searches: int
    tagged: tuple[tuple[str, int], ...]


class DesignSettings(Section):
    title: str = "Untitled design"
    replicates: int = Field(100, ge=2, le=100_000)
    quantities: list[str] = Field(default_factory=lambda: ["F", "M"], min_length=1)
    start: Day
    years: float = Field(gt=0.02, le=100)
    taggings: int = Field(1, ge=1, le=1000)
    tags: int = Field(1, ge=1)
    transmitter_reward: str | None = None
    transmitter_days: int | None = Field(None, ge=1, le=40_000)
    grid: Grid
    costs: Costs
    sectors: dict[str, list[Literal["released", "harvested"]]] = Field(default_factory=dict)
    truth: dict[str, Any]
    parameters: dict[str, Any]
    candidates: dict[str, dict[str, Any]] = Field(default_factory=dict)
    time: TimeSettings = TimeSettings()
    columns: dict[str, Any] = Field(default_factory=dict)
    options: dict[str, Any] = Field(default_factory=dict)
    fit: FitSettings = FitSettings()

    def require_consistent(self) -> None:
        grid = self.grid
        for level in self.costs.rewards:
            if level not in self.rewards:
                raise InputError(
                    f'costs: no fish has the reward "{level}". {suggest(level, self.rewards)}'
                )
        if self.time.start or self.time.end or self.time.covariates is not None:
            raise InputError("[time] takes every, breaks, months and blocks. Use start and years.")
        if isinstance(self.fit.chat, str):
            raise InputError("fit.chat must be a number: simulated fish are independent.")
        size = math.prod(map(len, [grid.transmitters, grid.searches, *grid.tagged.values()]))
        if size > MOST_DESIGNS:
            raise InputError(f"the grid has {size:,} designs; the limit is {MOST_DESIGNS:,}.")
        if max(grid.searches) > self.days:
            raise InputError(f"{max(grid.searches)} searches do not fit into {self.days} days.")
        if not self.designs:
            raise InputError("no design releases a fish that can be seen again. Fill in [grid].")

    @property
    def days(self) -> int:
        if self.years % 1:
            return round(self.years * DAYS_IN_YEAR)
        start = pd.Timestamp(self.start)
        return (start + pd.DateOffset(years=int(self.years)) - start).days

    @property
    def rewards(self) -> list[str]:
        return list(dict.fromkeys([*self.grid.tagged, *filter(None, [self.transmitter_reward])]))

    @property
    def designs(self) -> list[Design]:
        """Every combination, without searches for no transmitter or transmitters never sought."""
        grid, found = self.grid, dict[Design, None]()
        for radios, searches, *tagged in product(
            grid.transmitters, grid.searches, *grid.tagged.values()
        ):
            telemetry = (radios, searches) if radios and searches else (0, 0)
            if telemetry[0] or sum(tagged):
                found[Design(*telemetry, tuple(zip(grid.tagged, tagged, strict=True)))] = None
        return list(found)

    def for_design(self, design: Design, entries: Mapping[str, Written]) -> dict[str, Written]:
        """Without what they say of a reward that no fish of this design carries."""
        present = set(self._fish(design)["reward"])
        absent = [level_key(level) for level in self.rewards if level not in present]

        def applies(rule: Any) -> bool:
            return not isinstance(rule, Mapping) or level_key(rule.get("reward")) not in absent

        return {
            key: {k: [*filter(applies, x)] if isinstance(x, list) else x for k, x in entry.items()}
            if isinstance(entry, Mapping)
            else entry
            for key, entry in entries.items()
        }

    def _evenly(self, count: int) -> list[date]:
        """The days that cut the study into so many equal parts, with its first and last."""
        steps = np.linspace(0, self.days, count + 1).round().astype(int)
        return [self.start + timedelta(days=int(step)) for step in steps]

    def _fish(self, design: Design) -> pd.DataFrame:
        kinds = [(level, count, self.tags, False) for level, count in design.tagged]
        # A fish without a tag is never reported, so any reward will do for it.
        carried = [level for level, count in design.tagged if count]
        reward = self.transmitter_reward or next(iter(carried), NO_REWARD)
        kinds.append((reward, design.transmitters, self.tags * bool(self.transmitter_reward), True))
        rows: list[tuple[Any, ...]] = []
        for k, day in enumerate(self._evenly(self.taggings)[:-1]):
            for reward, total, tags, is_radio in kinds:
                lasts = is_radio and self.transmitter_days
                end = str(day + timedelta(days=lasts)) if lasts else None
                count = total // self.taggings + (k < total % self.taggings)
                if count > 0:
                    rows.append((f"batch {len(rows)}", day, count, tags, is_radio, end, reward))
        columns = ["fish", "released", "n", "tags", "transmitter", "transmitter_end", "reward"]
        return pd.DataFrame(rows, columns=columns)

    def dataset(
        self, design: Design, entries: Mapping[str, Written], own: Structure | None = None
    ) -> Dataset:
        """The design's releases and searches with no records, for a model of these entries."""
        fish = self._fish(design)
        if own and "catch" in own.events and "tags" not in own.columns and not fish["tags"].all():
            raise InputError(
                "the transmitter fish carry no tag, but the structure never reads "
                'column("tags"), so their catches would be reported. Set transmitter_reward, or '
                'multiply the chance of a report by 1 - column("tags", 0).'
            )
        data: dict[str, Any] = {"fish": fish, "levels": {"reward": [*fish["reward"].unique()]}}
        if own is None or "catch" in own.events:
            data["returns"] = pd.DataFrame(columns=["fish", "date", "sector", "outcome"])
        if design.searches:
            days = self._evenly(design.searches)[1:]
            data["detections"] = pd.DataFrame(columns=["fish", "date", "signal"])
            data["searches"] = pd.DataFrame({"start": days, "end": days})
        span = {"start": self.start, "end": self._evenly(1)[1], "every": self.time.every or "month"}
        time = self.time.model_copy(update=span)
        settings = StudySettings(
            family=own,
            data=data,
            sectors=self.sectors,
            time=time,
            columns=self.columns,
            options=self.options,
        )
        columns = {"reward", *columns_used(entries), *(own.columns if own else ())}
        return read_dataset(Request(settings, Path(), columns, parameters_named(entries)))
