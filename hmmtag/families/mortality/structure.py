"""Telemetry and reward tags in one likelihood: how many fish die, and of what.

A live fish carries some tags or none, and may be injured. A dead fish's state is its cause of
death. `life.py` has the hazards between these; here are the release, the searches and the rest.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import comb
from typing import Any

from hmmtag.data.records.departures import EMIGRATED, NOT_EMIGRATED
from hmmtag.data.records.detections import UNHEARD
from hmmtag.errors import InputError
from hmmtag.families.mortality.additions import Cause, Phase
from hmmtag.families.mortality.life import Life, Table
from hmmtag.families.mortality.parameters import Parameters
from hmmtag.families.mortality.quantities import (
    derive_emigration,
    derive_injuries,
    derive_mortality,
)
from hmmtag.families.mortality.scanning import scanned, with_scans
from hmmtag.families.mortality.states import (
    FAILED,
    GONE,
    INJURY,
    KEPT,
    LEFT,
    LOST,
    NATURAL,
    NONE,
    REMOVED,
    TAGGING,
    Live,
    harvested,
    release_death,
)
from hmmtag.model.language.expression import Value, column, exp, total
from hmmtag.model.language.stages import REST
from hmmtag.model.language.structure import Structure

Sectors = Mapping[str, Sequence[str]]


def mortality(
    sectors: Sectors,
    *,
    most_tags: int = 2,
    searches: bool = True,
    timing: str = "continuous",
    transmitters_fail: bool = False,
    carcasses_vanish: bool = False,
    scans: bool = False,
    emigrates: bool = False,
    injuries: bool = False,
    tags_left_on: bool = False,
    causes: Sequence[Cause] = (),
    phases: Sequence[Phase] = (),
) -> Structure:
    """The structure for these sectors and their outcomes ("released", "harvested").

    Each switch adds the states and events that some parameters need. With ``scans``, some of each
    harvest is scanned for PIT tags. ``causes`` and ``phases`` are a user's additions.
    """
    if timing != "continuous" and (emigrates or injuries or tags_left_on):
        raise InputError(
            f'options.timing: "{timing}" allows no emigration, injury or tags left on, since a '
            'fish can then meet several events in a period. Write timing = "continuous".'
        )
    living = [
        Live(tags, injured, phase)
        for phase in [None, *(x.name for x in phases)]
        for injured in ([False, True] if injuries else [False])
        for tags in range(most_tags, -1, -1)
    ]
    carcasses = [NATURAL, TAGGING, *(release_death(s) for s in sectors if "released" in sectors[s])]
    if injuries:
        carcasses.append(INJURY)
    carcasses += [cause.name for cause in causes]
    sector_of = {harvested(s): s for s in sectors if "harvested" in sectors[s]}
    present = [*(fish.name for fish in living), *carcasses, *sector_of]
    away = []
    if emigrates:
        away = [LEFT, GONE] if searches else [LEFT]
    silent = [state + FAILED for state in present] if transmitters_fail and searches else []
    lost = [state + LOST for state in carcasses] if carcasses_vanish and searches else []

    catches, either = _catches(sectors, most_tags, tags_left_on)
    catches += [scanned(sector) for sector in sector_of.values() if scans]
    signals = [UNHEARD, "alive", "dead"]
    if emigrates:
        signals.append(EMIGRATED)
    additions: list[Cause | Phase] = [*causes, *phases]
    signals += [x for added in additions for x in added.signals or ()]
    signals = list(dict.fromkeys(signals))
    model = Structure(present + away + silent + lost, {"catch": catches, "signal": signals})
    for code, events in either.items():
        model.ambiguous(code, events, "catch")
    if emigrates:
        model.ambiguous(NOT_EMIGRATED, [x for x in signals if x != EMIGRATED], "signal")
    model.hint = (
        "Try false_alive, if a dead fish is heard alive, or tag_shedding, if one tag of two came "
        "back."
    )
    p = Parameters(model, sectors)

    survives = (1 - p.tagging_mortality) * (1 - p.surgery_mortality * column("transmitter"))
    model.start(_at_release(p, survives, most_tags, injuries))
    if phases:
        changes = _phase_changes(living, phases)
        changes |= _when_failed(changes, silent)
        model.transition(_unchanged(model.states) | changes, name="change of state")

    ends = [*carcasses, *sector_of, *away, *lost]
    life = Life(p, living, ends, causes, phases, tags_left_on, timing != "continuous")
    fates = life.fates(bool(silent))
    if scans:  # a PIT tag is read only once, so losing it is the same as not being scanned
        has_pit = column("pit") * (1 - p.pit_shedding)
        chance = {s: has_pit * p.scanning(sector=s) for s in sectors}
        fates |= with_scans({fish.name: fates[fish.name] for fish in living}, sector_of, chance)
    model.transition(fates | _when_failed(fates, silent), "catch", name="fate")

    if silent:
        works = exp(-p.failure * column("duration"))
        fails: Table = {state: {state: works, state + FAILED: REST} for state in present}
        model.transition(_unchanged(model.states) | fails, name="failure")
    if searches:
        heard: dict[str, Any] = {state: {"unheard": 1} for state in model.states}
        heard |= _signals(p, living, carcasses, additions)
        if emigrates:
            heard[LEFT] = {"unheard": 1 - p.emigration_detection, EMIGRATED: p.emigration_detection}
        model.observation(heard, "signal")
    if lost:  # after the search, so that a new carcass has one chance of being found
        vanish: Table = {state: {state + LOST: p.carcass_loss, state: REST} for state in carcasses}
        model.transition(_unchanged(model.states) | vanish, name="carcass loss")

    derive_mortality(model, p, causes, injuries)
    if emigrates:
        derive_emigration(model, p)
    if injuries:
        derive_injuries(model, p, 1 - survives)
    return model


def _catches(
    sectors: Sectors, most_tags: int, tags_left_on: bool
) -> tuple[list[str], dict[str, list[str]]]:
    """The events of anglers' reports, and the codes that leave something unsaid."""
    events, either = [NONE], dict[str, list[str]]()
    for sector, outcomes in sectors.items():
        for outcome in outcomes:
            kind, endings = f"{sector}/{outcome}", [""]
            if outcome == "released" and tags_left_on:
                endings = [f"/{REMOVED}", f"/{KEPT}"]
            for tags in range(1, most_tags + 1):
                for ending in endings:
                    events.append(event := f"{kind}/{tags}{ending}")
                    for code in {f"{kind}/?", f"{kind}/?{ending}", f"{kind}/{tags}"} - {event}:
                        either.setdefault(code, []).append(event)
    return events, dict(sorted(either.items()))


def _at_release(p: Parameters, survives: Value, most_tags: int, injuries: bool) -> dict[str, Any]:
    """A fish may die of its handling or be injured by it, and each tag may fall off."""
    start: dict[str, Any] = {TAGGING: 1 - survives}
    for kept in range(most_tags + 1):
        share = survives * total(
            column("tags", k) * comb(k, kept) * (1 - p.shedding) ** kept * p.shedding ** (k - kept)
            for k in range(kept, most_tags + 1)
        )
        start[Live(kept).name] = share * (1 - p.tagging_injury) if injuries else share
        if injuries:
            start[Live(kept, injured=True).name] = share * p.tagging_injury
    return start


def _signals(
    p: Parameters,
    living: Sequence[Live],
    carcasses: Sequence[str],
    additions: Sequence[Cause | Phase],
) -> dict[str, Any]:
    """What a search hears of a working transmitter in the water."""
    q, wrong = p.detection, p.false_dead
    live = {"unheard": 1 - q, "alive": q * (1 - wrong), "dead": q * wrong}
    q, wrong = p.dead_detection, p.false_alive
    dead = {"unheard": 1 - q, "alive": q * wrong, "dead": q * (1 - wrong)}
    own: dict[str | None, Any] = {x.name: x.signals for x in additions if x.signals}
    table = {fish.name: own.get(fish.phase, live) for fish in living}
    return table | {state: own.get(state, dead) for state in carcasses}


def _phase_changes(living: Sequence[Live], phases: Sequence[Phase]) -> Table:
    table: Table = {}
    for fish in living:
        if fish.phase is None:
            table[fish.name] = {fish._replace(phase=x.name).name: x.enter for x in phases}
        else:
            leave = next(x.leave for x in phases if x.name == fish.phase)
            table[fish.name] = {fish._replace(phase=None).name: leave}
        table[fish.name][fish.name] = REST
    return table


def _when_failed(table: Table, silent: Sequence[str]) -> Table:
    """The same rows for fish whose transmitters have failed. No gate records their leaving."""

    def failed(state: str) -> str:
        return GONE if state in (LEFT, GONE) else state + FAILED

    rows: Table = {}
    for state in (state for state in table if state + FAILED in silent):
        row = rows[state + FAILED] = {}
        for key, weight in table[state].items():
            new = (key[0], failed(key[1])) if isinstance(key, tuple) else failed(key)
            row[new] = row[new] + weight if new in row else weight
    return rows


def _unchanged(states: Iterable[str]) -> Table:
    return {state: {state: 1} for state in states}
