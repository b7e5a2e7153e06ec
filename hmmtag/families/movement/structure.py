"""Mortality and movement among regions, from tag recoveries, telemetry, or both.

In each period a fish lives or dies at its region's rates. The survivors then move, and are
listened for where they arrive.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from hmmtag.families.common.by_cause.quantities import derive_annual
from hmmtag.families.movement.diffusion import diffusion_concentrations
from hmmtag.families.movement.effort_and_landings import per_region
from hmmtag.families.movement.to_histories import (
    ANYWHERE,
    NONE,
    RECOVERED,
    RELEASE_REGION,
    RELEASED,
    UNHEARD,
    caught,
    heard,
)
from hmmtag.model.language.expression import Expression, Value, column, exp, log, log_gamma, total
from hmmtag.model.language.stages import REST, hazards
from hmmtag.model.language.structure import Structure

HARVESTED, NATURAL, TAGGING = "harvested", "natural death", "died at tagging"

Table = dict[str, dict[Any, Any]]


def movement(
    regions: Sequence[str],
    *,
    known: Sequence[str] = (),
    plants: Mapping[str, Sequence[str]] | None = None,
    searches: bool = False,
    lengths: Mapping[str, float] | None = None,
) -> Structure:
    """The structure for these regions.

    Parameters
    ----------
    known
        Which of "effort" and "efficiency" the periods hold for each region.
    plants
        For each region, the plants whose shares of its landings the periods hold.
    lengths
        Of the regions, in their order along a coast or river, for the prior ``diffusion``.
    """
    alive = {r: f"alive, {r}" for r in regions}
    # Where a carcass lies matters only if it can be heard.
    carcass = {r: f"{NATURAL}, {r}" if searches else NATURAL for r in regions}
    dead = [*dict.fromkeys(carcass.values()), HARVESTED, TAGGING]
    events = {"catch": [NONE, *map(caught, regions)]}
    events["signal"] = [UNHEARD, *(heard(x, r) for x in ("alive", "dead") for r in regions)]
    model = Structure([*alive.values(), *dead], events)
    model.ambiguous(caught(ANYWHERE), [caught(r) for r in regions], "catch")
    for signal in ("alive", "dead"):
        model.ambiguous(heard(signal, ANYWHERE), [heard(signal, r) for r in regions], "signal")

    F = _fishing(model, regions, "effort" in known)
    M = model.rate("natural_mortality", required=True)
    found = _recovery(model, regions, "efficiency" in known, plants)
    tagging = model.probability("tagging_mortality", 0)
    moves = model.shares("movement", over="destination")
    if lengths:
        moves.named_priors = {"diffusion": partial(diffusion_concentrations, lengths, regions)}

    start: dict[str, Any] = {}
    for r in regions:
        start[alive[r]] = column(RELEASE_REGION, r) * (1 - tagging(region=r))
    start[TAGGING] = total(column(RELEASE_REGION, r) * tagging(region=r) for r in regions)
    model.start(start)

    fates: Table = {state: {(NONE, state): 1} for state in dead}
    for r in regions:
        rates = {
            (caught(r), HARVESTED): F[r] * found[r],
            (NONE, HARVESTED): F[r] * (1 - found[r]),
            (NONE, carcass[r]): M(region=r),
        }
        fates[alive[r]] = hazards(rates, stay=(NONE, alive[r]))
        derive_annual(model, {}, {"fishery": F[r]}, {}, M(region=r), region=r)
    model.transition(fates, "catch", name="fate")

    rows: Table = {state: {state: 1} for state in dead}
    for r in regions:
        shares = moves.row(regions, reference=r, origin=r)
        rows[alive[r]] = {alive[to]: share for to, share in shares.items()}
    model.transition(rows, name="movement")

    if searches:
        p = model.probability("detection", required=True)
        q = model.probability("dead_detection", required=True)
        signals: Table = {HARVESTED: {UNHEARD: 1}, TAGGING: {UNHEARD: 1}}
        for r in regions:
            signals[alive[r]] = {heard("alive", r): p(region=r), UNHEARD: REST}
            signals[carcass[r]] = {heard("dead", r): q(region=r), UNHEARD: REST}
        model.observation(signals, "signal")
    return model


def _fishing(model: Structure, regions: Sequence[str], has_effort: bool) -> dict[str, Expression]:
    """Each region's F, a rate a year: catchability times effort, or else a parameter itself."""
    if not has_effort:
        capture = model.rate("capture", required=True)
        return {r: capture(region=r) for r in regions}
    q = model.rate("catchability", required=True)
    q.prior, q.start = "lognormal(-5, 5)", -7.0  # wide, since effort comes in any unit
    return {r: q(region=r) * column(per_region("effort", r)) for r in regions}


def _recovery(
    model: Structure,
    regions: Sequence[str],
    has_efficiency: bool,
    plants: Mapping[str, Sequence[str]] | None,
) -> dict[str, Value]:
    """The chance that a harvested fish's tag is found, in each region."""
    reporting = model.probability("reporting", 1)
    found: dict[str, Value] = {r: (1 - column("tags", 0)) * reporting(region=r) for r in regions}
    if has_efficiency:
        found = {r: found[r] * column(per_region("efficiency", r)) for r in regions}
    if plants:
        of_plant = model.probability("plant_efficiency")
        for r in regions:
            weighted = total(
                column(per_region(f"landings at {p}", r)) * of_plant(plant=p) for p in plants[r]
            )
            model.derive("recovery_efficiency", weighted, region=r)
            found[r] = found[r] * weighted
    return found


def score_negative_binomial(model: Structure) -> None:
    """Each history is one cell, whose count has mean m and variance m + m^2 / dispersion."""
    k, count = model.rate("dispersion", required=True), column(RECOVERED)
    k.prior = "lognormal(1, 2)"

    def log_likelihood(log_probability: Expression) -> Expression:
        log_mean = log(column(RELEASED)) + log_probability
        ways = log_gamma(k + count) - log_gamma(k) - log_gamma(count + 1)
        return ways + k * log(k) + count * log_mean - (k + count) * log(k + exp(log_mean))

    model.score(log_likelihood)
