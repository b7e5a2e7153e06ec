"""Everything that a regulations file asks for, for one group of fish."""

from functools import partial

import numpy as np

from hmmtag.arrays import Doubles
from hmmtag.errors import InputError, suggest
from hmmtag.model.life_history import RULES
from hmmtag.projection.calculations.matrix import growth, over_years
from hmmtag.projection.calculations.per_recruit import (
    Fishery,
    Life,
    Outcomes,
    full_fishing_mortality,
    per_recruit,
    total,
)
from hmmtag.projection.calculations.reference_points import reference_points
from hmmtag.projection.inputs.scope import Scope
from hmmtag.projection.inputs.settings import CURRENT, Grid, Keyed, Matrix, Regulation, keyed
from hmmtag.projection.inputs.stocks import GroupInputs
from hmmtag.projection.tables import Tables

USED = "Used here"  # the source of the M that the rules stand beside
AT_THE_END = "mature_fish_in_last_year"
FEW_REGULATIONS = 12  # beyond this, reference points are only for those that the file names
ROUNDING = 1e-9
COMPARED = ("yield", "spr", "harvest", "catch", "release_deaths", "mean_length", "trophy_share")


def analyse(inputs: GroupInputs, regulations: list[Regulation], tables: Tables) -> None:
    settings, stock = inputs.settings, inputs.stock
    tables.group = inputs.group
    current: Outcomes = {}
    with_points = settings.reference_points
    if with_points is None:
        few = len(regulations) <= FEW_REGULATIONS
        with_points = [each.name for each in regulations] if few else [CURRENT]
    for regulation in regulations:
        name, fishery = regulation.name, inputs.fishery(regulation.sectors)
        found = per_recruit(stock, fishery)
        tables.add("regulations", {(name, *key): x for key, x in found.items()})
        if not np.isnan(spr := found["spr", ""]).any():
            tables.add_chance(name, "spr_below_target", spr < settings.target_spr)
        if name in with_points:
            points = reference_points(stock, fishery, settings.target_spr)
            tables.add("reference_points", {(name, x): points[x] for x in points}, by_median=True)
        if settings.matrix:
            found |= _matrix(inputs, settings.matrix, regulation, fishery, tables)
        if name == CURRENT:
            current = found
        else:
            _compare(name, found, current, tables)
    highest = _highest_f(inputs)
    if highest:
        for F in np.linspace(0, highest, 26):
            found_at = _totals(inputs, _at_f(inputs.current, list(inputs.sectors), F))
            tables.add("curves", {(F, x): found_at[x] for x in ("yield", "spr")})
    if grid := _default_grid(inputs, highest) if settings.grid is None else settings.grid:
        _grid(inputs, grid, tables)
    if settings.catch_curve:
        _catch_curve(inputs, tables)
    _inputs(inputs, tables)


def _compare(name: str, found: Outcomes, current: Outcomes, tables: Tables) -> None:
    """Draw by draw, so that the uncertainty that both share cancels."""
    for quantity in (*COMPARED, AT_THE_END):
        if (quantity, "") not in found or np.isnan(current[quantity, ""]).all():
            continue
        new, old = found[quantity, ""], current[quantity, ""]
        with np.errstate(divide="ignore", invalid="ignore"):
            change = new / old - 1
        tables.add(
            "changes",
            {(name, quantity): np.where(old > 0, change, np.nan)},
            by_median=quantity == AT_THE_END,
        )
        if quantity in ("yield", "spr"):
            tables.add_chance(name, f"{quantity}_rises", change > ROUNDING)
            tables.add_chance(name, f"{quantity}_falls", change < -ROUNDING)


def _highest_f(inputs: GroupInputs) -> float:
    """Where the curves end. It is 0 if no fish dies of fishing, so that no F can be reached."""
    now = full_fishing_mortality(inputs.current)
    return float(max(np.ceil(4 * np.median(now)) / 2, 2)) if now.any() else 0.0


def _at_f(fishery: Fishery, sectors: list[str], F: float) -> Fishery:
    now = full_fishing_mortality({name: fishery[name] for name in sectors})
    effort = F / np.where(now > 0, now, np.nan)
    return fishery | {name: fishery[name].times(effort) for name in sectors}


def _totals(inputs: GroupInputs, fishery: Fishery) -> dict[str, Doubles]:
    life = Life(inputs.stock, total(fishery, "deaths"))
    return {
        "yield": life.events(total(fishery, "landed_weight")),
        "harvest": life.events(total(fishery, "harvest")),
        "spr": life.eggs / inputs.stock.unfished_eggs,
    }


def _default_grid(inputs: GroupInputs, highest: float) -> Grid | None:
    if "length" not in inputs.scope or not highest:
        return None
    lengths = np.median(inputs.lengths.mean, axis=1)
    if lengths.min() == lengths.max():
        return None
    limits = np.linspace(lengths.min(), lengths.max(), 17)[:-1]
    return Grid(min_length=limits.tolist(), F=np.linspace(0, highest, 11).tolist())


def _grid(inputs: GroupInputs, grid: Grid, tables: Tables) -> None:
    limit, axis = "min_length" if grid.min_length else "max_length", "F" if grid.F else "effort"
    lengths, steps = sorted(set(getattr(grid, limit))), sorted(set(getattr(grid, axis)))
    sectors = list(dict.fromkeys(grid.sectors or inputs.sectors))
    for name in sectors:
        if name not in inputs.sectors:
            raise InputError(f'grid.sectors: there is no "{name}". {suggest(name, inputs.sectors)}')
    if grid.F and not full_fishing_mortality({x: inputs.current[x] for x in sectors}).any():
        raise InputError(
            "grid.F: no fish dies of these sectors, at any effort. Use effort instead."
        )
    # A grid may run past the lengths, but not miss them.
    nearest = min((x for x in lengths if x), key=lambda x: abs(x - np.mean(inputs.lengths.span)))
    inputs.require_within_lengths(f"grid.{limit}", np.array(nearest))
    for length in lengths:
        changes = {limit: (f"grid.{limit}", length)}
        limited = {x: inputs.fishing(x, changes, check_limits=False) for x in sectors}
        if axis == "F":
            limited = _at_f(limited, sectors, 1)
        for step in steps:
            scaled = {name: fishing.times(step) for name, fishing in limited.items()}
            found = _totals(inputs, inputs.current | scaled)
            tables.add("grid", {(limit, length, axis, step, x): found[x] for x in found})


def _matrix(
    inputs: GroupInputs, matrix: Matrix, regulation: Regulation, fishery: Fishery, tables: Tables
) -> Outcomes:
    """Returns what is to be compared with the current regulation."""
    stock, name, items = inputs.stock, regulation.name, keyed(matrix, "matrix")
    if stock.ages[0] < 1:
        raise InputError("population.ages: a matrix counts fish from age 1 or later, not from 0.")
    if np.isnan(stock.unfished_eggs).any():
        raise InputError("population.maturity: [matrix] needs it, and eggs or weight. Add them.")
    by_age: Keyed = {key: items[key] for key in ("recruits_per_egg", "start") if key in items}
    scope = Scope([by_age], inputs.chance, inputs.scope)
    found = growth(stock, fishery, scope.array("recruits_per_egg"))
    tables.add("regulations", {(name, "growth_rate", ""): found.rate}, by_median=True)
    tables.add_chance(name, "population_grows", found.rate > 1)
    for quantity, values in {
        "survival": found.to_survival,
        "fertility": found.to_fertility,
    }.items():
        by_age_key = ((name, quantity, int(age)) for age in stock.ages)
        tables.add("elasticities", dict(zip(by_age_key, values, strict=True)))
    if matrix.start is None:
        for key in sorted(items.keys() & {"stocking", "closed_years"}):
            raise InputError(
                f"matrix.start: this is required with {key}. Add the fish at each age."
            )
        return {}

    key, closed = (items | regulation.over_years).get("closed_years", ("", []))
    if max(closed, default=0) > matrix.years:
        raise InputError(
            f"{key}: years count from 1 to matrix.years, {matrix.years}, not {max(closed)}."
        )
    for age in matrix.count_from_ages:
        if age not in stock.ages:
            raise InputError(f"matrix.count_from_ages: {age} is not among population.ages.")
    years = np.arange(1.0, matrix.years + 1)
    stated = [
        {x: each[x] for x in each if x == "stocking"} for each in (items, regulation.over_years)
    ]
    by_year = Scope([{"year": partial(np.array, years)}, *stated], inputs.chance, None, "year")
    by_year.outer = _without_ages(inputs)
    stocking = by_year.array("stocking", 0)
    each_year = over_years(
        stock,
        fishery,
        scope.array("recruits_per_egg"),
        scope.array("start"),
        np.broadcast_to(stocking, (len(years), stocking.shape[1])),
        closed,
        matrix.count_from_ages,
    )
    for year, numbers in enumerate(each_year, 1):
        tables.add("projection", {(name, year, x): numbers[x] for x in numbers}, by_median=True)
    return {(AT_THE_END, ""): numbers["mature_fish"]}


def _without_ages(inputs: GroupInputs) -> Scope:
    """For an item that is by year, the population's values that are the same at every age."""

    def ageless(name: str) -> object:
        if np.shape(value := inputs.scope[name])[-1:] == inputs.ages.shape:
            raise InputError(f'it is by year, and so cannot use "{name}", which is by age.')
        return value

    return Scope([{x: partial(ageless, x) for x in inputs.scope.names()}], inputs.chance)


def _catch_curve(inputs: GroupInputs, tables: Tables) -> None:
    curve = inputs.curve
    overall = {"F": curve.F, "age_half_selected": curve.midpoint, "slope": curve.slope}
    overall["scatter"] = np.array([curve.scatter])
    tables.add("catch_curve", {(x, np.nan): overall[x] for x in overall}, by_median=True)
    selectivity = curve.selectivity(curve.ages)
    by_age = {"F": curve.F * selectivity, "selectivity": selectivity}
    by_age |= {"counted": curve.counts[:, None], "expected": curve.expected[:, None]}
    for quantity, values in by_age.items():
        rows = {(quantity, age): x for age, x in zip(curve.ages, values, strict=True)}
        tables.add("catch_curve", rows, by_median=True)
    if np.median(curve.F) < 1e-6:
        inputs.warnings.append(
            "The catch curve falls no faster than natural mortality alone would make it, so its F "
            "is 0. Check M, and whether old fish are sampled as well as young ones."
        )


def _inputs(inputs: GroupInputs, tables: Tables) -> None:
    """What the file and the run came to at each age, so that a reader can check it."""

    def by_age(*key: str, values: Doubles) -> dict[tuple[object, ...], Doubles]:
        return {(*key, int(age)): values[k % len(values)] for k, age in enumerate(inputs.ages)}

    scope = inputs.scope
    for name in ("length", "length_sd", "weight", "maturity", "eggs", "natural_mortality"):
        tables.add("inputs", by_age(name, "", values=scope.array(name)))
    for sector, fishing in inputs.current.items():
        rates = {"capture": fishing.catch, "legal": fishing.kept.legal, "release": fishing.release}
        for name, values in (rates | {"release_mortality": fishing.release_mortality}).items():
            tables.add("inputs", by_age(name, sector, values=values))
    if inputs.settings.life_history is not None:
        tables.add("natural_mortality", by_age(USED, values=inputs.stock.natural))
        for name in inputs.usable_rules():
            tables.add("natural_mortality", by_age(RULES[name].source, values=scope.array(name)))
