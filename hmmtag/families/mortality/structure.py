"""Telemetry and reward tags in one likelihood: how many fish die, and of what.

A live fish carries some tags or none. An angler clips every tag that is caught, so a released
fish lives on untagged. A dead fish's state is its cause of death.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import comb
from typing import Any

from hmmtag.families.common.by_cause.quantities import derive_annual
from hmmtag.families.mortality.scanning import scanned, with_scans
from hmmtag.model.language.expression import Expression, Value, column, decay, exp, total
from hmmtag.model.language.stages import REST
from hmmtag.model.language.structure import Structure

UNTAGGED, NATURAL, TAGGING = "alive, no tag", "natural death", "died at tagging"
NONE, FAILED, LOST = "none", ", transmitter failed", ", out of reach"

Table = dict[str, dict[Any, Any]]


def alive(tags: int) -> str:
    return f"alive, {tags} tag{'s' if tags > 1 else ''}" if tags else UNTAGGED


def harvested(sector: str) -> str:
    return f"harvested, {sector}"


def release_death(sector: str) -> str:
    return f"died after release, {sector}"


@dataclass(frozen=True)
class Sector:
    name: str
    outcomes: Sequence[str]
    capture: Expression  # c
    release: Value  # v
    release_mortality: Value  # a
    reporting: Expression
    mixing: Expression


def mortality(
    sectors: Mapping[str, Sequence[str]],
    *,
    most_tags: int = 2,
    searches: bool = True,
    timing: str = "continuous",
    transmitters_fail: bool = False,
    carcasses_vanish: bool = False,
    scans: bool = False,
) -> Structure:
    """The structure for these sectors and their outcomes ("released", "harvested").

    With ``scans``, some of each harvest is scanned for PIT tags.
    """
    tags = range(1, most_tags + 1)
    living = [alive(k) for k in (*reversed(tags), 0)]
    carcasses = [NATURAL, TAGGING, *(release_death(s) for s in sectors if "released" in sectors[s])]
    sector_of = {harvested(s): s for s in sectors if "harvested" in sectors[s]}
    removed = list(sector_of)
    states = living + carcasses + removed
    silent = [state + FAILED for state in states] if transmitters_fail and searches else []
    lost = [state + LOST for state in carcasses] if carcasses_vanish and searches else []
    returns = [f"{sector}/{outcome}" for sector in sectors for outcome in sectors[sector]]
    events = {"catch": [NONE, *(f"{each}/{k}" for each in returns for k in tags)]}
    events["catch"] += [scanned(sector) for sector in sector_of.values() if scans]
    model = Structure(states + silent + lost, events | {"signal": ["unheard", "alive", "dead"]})
    for each in returns:
        model.ambiguous(f"{each}/?", [f"{each}/{k}" for k in tags], "catch")

    model.hint = (
        "Try false_alive, if a dead fish is heard alive, or tag_shedding, if one tag of two came "
        "back."
    )
    capture = model.rate("capture", required=True)
    release = model.probability("release", required=True)
    release_mortality = model.probability("release_mortality", 0)
    natural = model.rate("natural_mortality", required=True)
    reporting = model.probability("reporting", 1)
    shedding = model.probability("tag_shedding", 0)
    tag_loss = model.rate("tag_loss", 0)
    tagging_mortality = model.probability("tagging_mortality", 0)
    surgery_mortality = model.probability("surgery_mortality", 0)
    detection = model.probability("detection", required=True)
    dead_detection = model.probability("dead_detection", detection)
    false_alive = model.probability("false_alive", 0, below=0.5)
    false_dead = model.probability("false_dead", 0, below=0.5)
    failure = model.rate("transmitter_failure", 0)
    carcass_loss = model.probability("carcass_loss", 0)
    mixing = model.multiplier("mixing", 1)
    scanning = model.probability("scanning", required=True)
    pit_shedding = model.probability("pit_shedding", 0)
    fishery = [
        Sector(
            name,
            outcomes,
            capture(sector=name),
            release(sector=name) if len(outcomes) == 2 else float("released" in outcomes),
            release_mortality(sector=name) if "released" in outcomes else 0,
            reporting(sector=name),
            mixing(sector=name),
        )
        for name, outcomes in sectors.items()
    ]

    # At release a fish may die of its handling, and each tag may fall off.
    survives = (1 - tagging_mortality) * (1 - surgery_mortality * column("transmitter"))
    start: dict[str, Any] = {TAGGING: 1 - survives}
    for kept in range(most_tags + 1):
        start[alive(kept)] = survives * total(
            column("tags", k) * comb(k, kept) * (1 - shedding) ** kept * shedding ** (k - kept)
            for k in range(kept, most_tags + 1)
        )
    model.start(start)

    fates = _fates(fishery, natural, tag_loss, most_tags, timing == "continuous")
    if scans:  # a PIT tag is read only once, so losing it is the same as not being scanned
        has_pit = column("pit") * (1 - pit_shedding)
        fates = with_scans(fates, sector_of, {s: has_pit * scanning(sector=s) for s in sectors})
    fates |= {state: {(NONE, state): 1} for state in carcasses + removed + lost}
    if silent:
        for state in states:
            fates[state + FAILED] = {
                (seen, to + FAILED): w for (seen, to), w in fates[state].items()
            }
    model.transition(fates, "catch", name="fate")

    if silent:
        works = exp(-failure * column("duration"))
        fails: Table = {state: {state: works, state + FAILED: REST} for state in states}
        model.transition(fails | _unchanged(silent + lost), name="failure")
    if searches:
        p, q = detection, dead_detection
        live = {"unheard": 1 - p, "alive": p * (1 - false_dead), "dead": p * false_dead}
        dead = {"unheard": 1 - q, "alive": q * false_alive, "dead": q * (1 - false_alive)}
        signals: Table = dict.fromkeys(living, live) | dict.fromkeys(carcasses, dead)
        signals |= {state: {"unheard": 1} for state in removed + silent + lost}
        model.observation(signals, "signal")
    if lost:  # after the search, so that a new carcass has one chance of being found
        vanish: Table = {state: {state + LOST: carcass_loss, state: REST} for state in carcasses}
        model.transition(_unchanged(model.states) | vanish, name="carcass loss")

    harvests = {s.name: s.capture * (1 - s.release) for s in fishery if "harvested" in s.outcomes}
    kills = {s.name: s.capture * s.release * s.release_mortality for s in fishery}
    kills = {name: rate for name, rate in kills.items() if "released" in sectors[name]}
    derive_annual(model, {s.name: s.capture for s in fishery}, harvests, kills, natural)
    return model


def _fates(
    fishery: Sequence[Sector], M: Expression, tag_loss: Expression, most_tags: int, continuous: bool
) -> Table:
    """What can become of a live fish in one period, keyed by (what is reported, next state)."""
    d = column("duration")
    c = {s.name: s.capture * (1 + (s.mixing - 1) * column("just_released")) for s in fishery}
    harvest = {s.name: c[s.name] * (1 - s.release) for s in fishery}
    kill = {s.name: c[s.name] * s.release * s.release_mortality for s in fishery}
    spare = {s.name: c[s.name] * s.release * (1 - s.release_mortality) for s in fishery}
    causes = {NATURAL: M}
    causes |= {harvested(s.name): harvest[s.name] for s in fishery if "harvested" in s.outcomes}
    causes |= {release_death(s.name): kill[s.name] for s in fishery if "released" in s.outcomes}
    Z = total(causes.values())  # removes fish
    spared = total(spare.values())
    Z_tags = Z + spared  # removes tags: the Z' of the manual
    S = exp(-(Z * d))

    table: Table = {UNTAGGED: {(NONE, UNTAGGED): S}}
    table[UNTAGGED] |= {(NONE, cause): rate * (d * decay(Z * d)) for cause, rate in causes.items()}

    # With m tags sure to be on: the chance of lasting the period uncaught, the time so spent (q),
    # and that time discounted by an untagged fish's chance of living through the rest.
    counts = range(most_tags + 1)
    uncaught = [exp(-((Z_tags + m * tag_loss) * d)) for m in counts]
    exposed = [d * decay((Z_tags + m * tag_loss) * d) for m in counts]
    outlived = [S * (d * decay((spared + m * tag_loss) * d)) for m in counts]

    for k in range(1, most_tags + 1):
        row: dict[Any, Any] = defaultdict(float)
        untagged: dict[str, list[Any]] = defaultdict(lambda: [0, 0])  # event: lives on, dies
        for j in range(1, k + 1):
            q, lives = _exactly(j, k, exposed), _exactly(j, k, outlived)
            row[NONE, alive(j)] = _exactly(j, k, uncaught)
            row[NONE, NATURAL] += M * q
            if j == 1:  # the last tag falls off
                untagged[NONE] = [tag_loss * lives, tag_loss * (q - lives)]
            lives = lives if continuous else q
            for s in fishery:
                for outcome in s.outcomes:
                    seen = {f"{s.name}/{outcome}/{j}": s.reporting, NONE: 1 - s.reporting}
                    for event, chance in seen.items():
                        if outcome == "harvested":
                            row[event, harvested(s.name)] += chance * (harvest[s.name] * q)
                            continue
                        row[event, release_death(s.name)] += chance * (kill[s.name] * q)
                        untagged[event][0] += chance * (spare[s.name] * lives)
                        untagged[event][1] += chance * (spare[s.name] * (q - lives))
        for event, (lives, dies) in untagged.items():
            row[event, UNTAGGED] = lives
            for cause, rate in causes.items():
                row[event, cause] += dies * (rate / Z)
        table[alive(k)] = dict(row)
    return table


def _unchanged(states: Sequence[str]) -> Table:
    return {state: {state: 1} for state in states}


def _exactly(j: int, k: int, all_of: Sequence[Expression]) -> Expression:
    """Inclusion and exclusion: exactly j of k tags are on, from the terms for m given tags on."""
    terms = list(all_of[j : k + 1])
    while len(terms) > 1:
        terms = [fewer - more for fewer, more in pairwise(terms)]
    return comb(k, j) * terms[0]
