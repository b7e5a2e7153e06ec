"""One group's life history and fisheries, from the file and from the run."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.errors import InputError, suggest
from hmmtag.families.common.side_data.logistic_curve import FittedCurve, fit_catch_curve
from hmmtag.model.life_history import RULES
from hmmtag.projection.calculations.lengths import Kept, Lengths
from hmmtag.projection.calculations.per_recruit import Fishery, Fishing, Stock
from hmmtag.projection.inputs.distributions import Chance
from hmmtag.projection.inputs.run import FittedRun, Group
from hmmtag.projection.inputs.run_rates import LONE_SECTOR
from hmmtag.projection.inputs.scope import BOUNDS, Definition, Scope, at_key
from hmmtag.projection.inputs.settings import Keyed, RegulationSettings, Sector, keyed

GRAMS = {"g": 1.0, "kg": 1000.0, "lb": 453.59237, "oz": 28.349523125}
FROM_CURVE = Sector(capture="catch_curve_f", selectivity="catch_curve_selectivity")
NEEDS = {"length_sd": "length", "trophy_length": "length", "eggs": "maturity"}


def sectors_of(settings: RegulationSettings, run: FittedRun | None) -> dict[str, Sector]:
    """All of a run's sectors fish, whether or not the file names them."""
    if run is None:
        if not settings.sectors and settings.catch_curve is None:
            raise InputError(
                "sectors: this is required. Add [sectors.sport] with capture = 0.3, say, or take "
                "the rates of a run with --from."
            )
        return settings.sectors or {LONE_SECTOR: FROM_CURVE}
    for name in settings.sectors:
        if name not in run.sectors:
            raise InputError(
                f"sectors.{name}: the run has no such sector. {suggest(name, run.sectors)}"
            )
    return {name: settings.sectors.get(name, Sector()) for name in run.sectors}


def population_items(settings: RegulationSettings) -> Keyed:
    """Those of [population] and [values], by the names that expressions know them by."""
    items = keyed(settings.population, "population")
    del items["ages"], items["before_spawning"]
    for name, needed in NEEDS.items():
        if name in items and needed not in items:
            raise InputError(f"population.{needed}: this is required with {name}. Add it.")
    for written, item in settings.values.items():
        name = column_name(written)
        if name in items or name in BOUNDS or name in ("age", "year", *RULES):
            key = f"given twice, here and as {items[name][0]}" if name in items else "taken"
            raise InputError(f"values.{written}: this name is {key}. Rename it, or keep one.")
        items[name] = f"values.{written}", item
    return items


class GroupInputs:
    """``scope`` has the population's items. ``warnings`` gathers what had to be assumed."""

    def __init__(
        self,
        settings: RegulationSettings,
        run: FittedRun | None,
        group: Group,
        chance: Chance,
    ) -> None:
        self.settings, self.run, self.group, self.chance = settings, run, group, chance
        self.sectors, self.warnings = sectors_of(settings, run), list[str]()
        first, last = settings.population.ages
        self.ages = np.arange(first, last + 1, dtype=float)
        given: dict[str, Definition] = {"age": lambda: self.ages}
        for column, level in group.items():
            levels = list(dict.fromkeys(each[column] for each in (run.groups if run else [])))
            given[column] = partial(pd.Categorical, [level], levels)
        given |= {name: partial(self._rule, name) for name in RULES}
        if run:
            given |= run.columns.definitions
        if settings.catch_curve:
            given["catch_curve_f"] = lambda: self.curve.F[:, None]
            given["catch_curve_selectivity"] = lambda: self.curve.selectivity(self.ages).T
        self._layers: list[Mapping[str, Definition]] = [
            given | self._from_run("population", "", ["natural_mortality"]),
            population_items(settings),
        ]
        self.scope = Scope([*self._layers], chance)
        if "natural_mortality" not in self.scope:
            raise InputError(
                "population.natural_mortality: this is required. Add it, or use --from."
            )
        for name in self._layers[-1]:  # so that a fault is found even in a value that is not used
            self.scope[name]
        self._run_sectors = {
            name: self._from_run(
                f"sectors.{name}", name, ["capture", "release", "release_mortality"]
            )
            for name in self.sectors
        }
        self._kept: dict[bytes, Kept] = {}

    def _from_run(self, path: str, sector: str, names: list[str]) -> dict[str, Definition]:
        def lazily(run: FittedRun, name: str) -> Callable[[], Doubles]:
            found: list[Doubles] = []

            def rate() -> Doubles:
                if not found:
                    with at_key(f"{path}.{name}"):
                        found.append(run.by_age((name, sector), self.scope))
                return found[0]

            return rate

        run = self.run
        return {name: lazily(run, name) for name in names if run and (name, sector) in run.rates}

    @cached_property
    def _rule_inputs(self) -> dict[str, Any]:
        known = {key: x for key, x in self.settings.life_history or () if x is not None}
        if self.settings.units.weight and "weight" in self.scope:
            known["grams"] = None  # evaluated when a rule needs it
        return known

    def usable_rules(self) -> list[str]:
        return [name for name, rule in RULES.items() if set(rule.needs) <= set(self._rule_inputs)]

    def _rule(self, name: str) -> Doubles:
        rule, known = RULES[name], dict(self._rule_inputs)
        for need in rule.needs:
            if need not in known:
                keys = (
                    "population.weight and units.weight"
                    if need == "grams"
                    else f"life_history.{need}"
                )
                raise InputError(f'the rule "{name}" needs {keys}. Add that.')
            if need == "grams":
                known[need] = self.scope["weight"] * GRAMS[str(self.settings.units.weight)]
        with np.errstate(all="ignore"):
            return np.asarray(rule.rate(*(known[need] for need in rule.needs)), float)

    @cached_property
    def curve(self) -> FittedCurve:
        given = self.settings.catch_curve
        assert given is not None
        first = self.ages[0] if given.first_age is None else given.first_age
        ages = first + np.arange(len(given.counts), dtype=float)
        if ages[0] < self.ages[0] or ages[-1] > self.ages[-1]:
            raise InputError(
                f"catch_curve.counts: they are of ages {ages[0]:g} to {ages[-1]:g}, which "
                "population.ages does not cover. Widen it, or correct first_age."
            )
        natural = self.scope.array("natural_mortality")
        natural = np.broadcast_to(natural, (len(self.ages), natural.shape[1]))
        with at_key("catch_curve.counts"):
            return fit_catch_curve(
                ages,
                np.array(given.counts),
                natural[np.isin(self.ages, ages)],
                self.chance.draws,
                self.chance.generator("catch_curve"),
            )

    @cached_property
    def lengths(self) -> Lengths:
        def weight_at(length: Doubles) -> Doubles:
            """(node, age, draw) in and out."""
            layers = [*self._layers, {"length": lambda: length.transpose(0, 2, 1)}]
            weight = Scope(layers, self.chance)["weight"] if "weight" in self.scope else np.nan
            return np.maximum(np.swapaxes(np.atleast_2d(weight), -1, -2), 0)

        scope = self.scope
        spread = scope.array("length_sd") if "length_sd" in scope else None
        return Lengths(scope.array("length"), spread, scope.array("weight"), weight_at)

    @cached_property
    def stock(self) -> Stock:
        scope, spawning = self.scope, self.settings.population.before_spawning
        before = Scope([keyed(spawning, "population.before_spawning")], self.chance, scope)
        trophy = np.full((1, 1), np.nan)
        if key := scope.key("trophy_length"):
            self.require_within_lengths(key, scope.array("trophy_length"))
            trophy = self.lengths.share(scope.array("trophy_length"), np.array(inf))
        stock = Stock(
            self.ages,
            scope.array("natural_mortality"),
            scope.array("length"),
            trophy,
            scope.array("maturity"),
            scope.array("eggs" if "eggs" in scope else "weight"),
            before.array("fishing"),
            before.array("natural"),
        )
        if np.any(stock.unfished_eggs == 0):
            raise InputError(
                f"{scope.key('maturity')}: no fish of these ages has any eggs. Check the units of "
                "maturity and eggs."
            )
        return stock

    def require_within_lengths(self, key: str, limit: Doubles) -> None:
        if "length" not in self.scope:
            raise InputError(f"population.length: this is required with {key}. Add it.")
        least, most = self.lengths.span
        middle = np.median(limit) if limit.size > 1 else limit.item()
        if middle not in (0, inf) and not least <= middle <= most:
            raise InputError(
                f"{key}: {middle:g} is outside every length, which run from {least:.4g} to "
                f"{most:.4g}. Use the units of population.length. For no limit, write "
                "min_length = 0 or max_length = inf."
            )

    @cached_property
    def current(self) -> Fishery:
        fishery = {sector: self.fishing(sector, {}) for sector in self.sectors}
        for sector, fishing in fishery.items():
            is_limited = np.any(fishing.catch * (1 - fishing.kept.legal) > 0)
            chooses = np.any((fishing.release > 0) & (fishing.release < 1))
            if self.run and ("release", sector) in self.run.used and is_limited and chooses:
                self.warnings.append(
                    f"The run's share released in {sector} is applied to fish of legal length. If "
                    "many tagged fish were released because of the limit, that understates the "
                    f"harvest: give sectors.{sector}.release, or let the run's vary by length."
                )
        return fishery

    def fishery(self, changes: Mapping[str, Keyed]) -> Fishery:
        return self.current | {x: self.fishing(x, own) for x, own in changes.items() if own}

    def fishing(self, sector: str, changes: Keyed, check_limits: bool = True) -> Fishing:
        path = f"sectors.{sector}"
        written = keyed(self.sectors[sector], path)
        slot_key, slot = (written | changes).get("protected_slot", ("", []))
        defaults: dict[str, Definition] = {
            name: partial(np.array, value)
            for name, value in {"selectivity": 1.0, "release": 0.0, "effort": 1.0}.items()
        }
        scope = Scope(
            [defaults, self._run_sectors[sector], written, changes], self.chance, self.scope
        )
        if "capture" not in scope:
            raise InputError(f"{path}.capture: this is required. Add it, or use --from.")
        least, most = scope.array("min_length", 0), scope.array("max_length", inf)
        if check_limits:
            limits = {scope.key("min_length"): [least], scope.key("max_length"): [most]}
            for key, ends in (limits | {slot_key: map(np.array, slot)}).items():
                for end in ends if key else []:
                    self.require_within_lengths(str(key), end)
            if np.any(least >= most):
                key = scope.key("max_length")
                raise InputError(
                    f"{key}: it must be above min_length. For a gap, use protected_slot."
                )
        mark = repr((least.shape, most.shape, slot)).encode() + least.tobytes() + most.tobytes()
        if mark not in self._kept:
            if len(self._kept) > 100:
                self._kept.clear()
            self._kept[mark] = self.lengths.kept(least, most, slot)
        selectivity = scope.array("selectivity")
        self._check_selectivity(sector, scope, selectivity)
        fishing = Fishing(
            scope.array("capture") * scope.array("effort") * selectivity,
            scope.array("release"),
            scope.array("release_mortality", 0),
            self._kept[mark],
        )
        if not scope.key("release_mortality") and not fishing.release_mortality.any():
            self._note_harmless_release(path, fishing)
        return fishing

    def _note_harmless_release(self, path: str, fishing: Fishing) -> None:
        if np.any(fishing.catch > fishing.harvest):
            self.warnings.append(
                f"No released fish is taken to die, since {path}.release_mortality is not given"
                + (" and the run has none." if self.run else ".")
            )

    def _check_selectivity(self, sector: str, scope: Scope, selectivity: Doubles) -> None:
        if self.run is None or ("capture", sector) not in self.run.used:
            return
        by_age = self.run.by_age_through.get(("capture", sector))
        key = scope.key("selectivity")
        if by_age and key and np.any((selectivity > 0) & (selectivity < 1)):
            raise InputError(
                f"{key}: selectivity is given twice, since the run's capture already varies by "
                f"{by_age}. Drop it, or use only 0 and 1, to spare ages that are never caught."
            )
        if not by_age and not key and not scope.key("capture"):
            self.warnings.append(
                f"The run's capture rate is applied to every age from {self.ages[0]:g}. If young "
                "fish are caught less often than the tagged ones were, give each sector a "
                "selectivity."
            )
