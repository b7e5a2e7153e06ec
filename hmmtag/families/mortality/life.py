"""What can happen to a live fish within a period: the family's table of hazards."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hmmtag.families.mortality.additions import Cause, Phase
from hmmtag.families.mortality.parameters import Parameters, Sector
from hmmtag.families.mortality.states import (
    GONE,
    INJURY,
    KEPT,
    LEFT,
    NATURAL,
    NONE,
    REMOVED,
    Live,
    harvested,
    release_death,
)
from hmmtag.model.language.expression import Value, column
from hmmtag.model.language.hazard_table import HazardTable

Table = dict[str, dict[Any, Any]]

SAFE = ", just released"  # under single_event, such a fish meets nothing more in the period


@dataclass(frozen=True)
class Life:
    """``living`` are the states of a live fish, and ``ends`` those that it can end in."""

    parameters: Parameters
    living: Sequence[Live]
    ends: Sequence[str]
    causes: Sequence[Cause]
    phases: Sequence[Phase]
    tags_left_on: bool
    single_event: bool

    def hazards(self) -> HazardTable:
        p, names = self.parameters, [fish.name for fish in self.living]
        table = HazardTable([*names, *(name + SAFE for name in names), *self.ends])
        for fish in self.living:
            phase = next((x for x in self.phases if x.name == fish.phase), None)
            table.add(fish.name, p.natural * (phase.natural_mortality if phase else 1), NATURAL)
            for cause in self.causes:
                table.add(fish.name, cause.rate, cause.name)
            if LEFT in self.ends:
                table.add(fish.name, p.emigration, LEFT)
            for s in p.fishery:
                c = s.capture * (1 + (s.mixing - 1) * column("just_released"))
                c *= phase.capture if phase else 1
                v, a = s.release, s.release_mortality
                if "harvested" in s.outcomes:
                    table.add(fish.name, c * (1 - v), self._harvested(fish, s))
                if "released" in s.outcomes:
                    table.add(fish.name, c * v * a, self._released_to_die(fish, s))
                    table.add(fish.name, c * v * (1 - a), self._released_alive(fish, s))
            if fish.injured:
                table.add(fish.name, p.injury_mortality, INJURY)
            if fish.tags:
                table.add(fish.name, fish.tags * p.tag_loss, fish._replace(tags=fish.tags - 1).name)
        return table

    def fates(self, transmitters_fail: bool) -> Table:
        """For each state, the chance of each (last report, state at the period's end)."""
        table = self.hazards().over_period(NONE)
        if GONE in self.ends:
            table[LEFT] = {(NONE, GONE): 1}  # type: ignore[dict-item]
            if transmitters_fail:
                self._silence_departures(table)
        return {
            state: _summed(((event, end.removesuffix(SAFE)), x) for (event, end), x in row.items())
            for state, row in table.items()
            if not state.endswith(SAFE)
        }

    def _silence_departures(self, table: Table) -> None:
        """A gate can record only a fish that leaves before its transmitter fails."""
        hazards = self.hazards()
        for fish in self.living:
            hazards.add(fish.name, self.parameters.failure, GONE)
        working = hazards.over_period(NONE)
        for fish in self.living:
            row = table[fish.name]
            for event in [event for event, end in row if end == LEFT]:
                in_time = working[fish.name][event, LEFT]
                row[event, LEFT], row[event, GONE] = in_time, row[event, LEFT] - in_time

    def _harvested(self, fish: Live, s: Sector) -> dict[Any, Value]:
        return _reported(fish, s, [(f"{s.name}/harvested/{fish.tags}", harvested(s.name), 1)])

    def _released_to_die(self, fish: Live, s: Sector) -> dict[Any, Value]:
        dead = release_death(s.name)
        return _reported(fish, s, [(code, dead, x) for code, _, x in self._tags_after(fish, s)])

    def _released_alive(self, fish: Live, s: Sector) -> dict[Any, Value]:
        injury: dict[bool, Value] = {fish.injured: 1}
        if INJURY in self.ends and not fish.injured:
            injury = {False: 1 - s.release_injury, True: s.release_injury}
        ending = SAFE if self.single_event and fish.tags else ""
        outcomes = [
            (code, fish._replace(tags=tags, injured=injured).name + ending, share * chance)
            for code, tags, share in self._tags_after(fish, s)
            for injured, chance in injury.items()
        ]
        return _reported(fish, s, outcomes)

    def _tags_after(self, fish: Live, s: Sector) -> list[tuple[str, int, Value]]:
        """A release's report, the tags that are then on the fish, and the chance of that."""
        code = f"{s.name}/released/{fish.tags}"
        if not self.tags_left_on or not fish.tags:
            return [(code, 0, 1)]
        return [
            (f"{code}/{REMOVED}", 0, s.tag_removal),
            (f"{code}/{KEPT}", fish.tags, 1 - s.tag_removal),
        ]


def _reported(fish: Live, s: Sector, outcomes: list[tuple[str, str, Value]]) -> dict[Any, Value]:
    """The shares of a capture's (report, next state, share). Only a tag can be reported."""
    unreported = _summed((end, share) for _, end, share in outcomes)
    if not fish.tags:
        return unreported
    shares: dict[Any, Value] = {end: share * (1 - s.reporting) for end, share in unreported.items()}
    return shares | {(code, end): share * s.reporting for code, end, share in outcomes}


def _summed(entries: Any) -> dict[Any, Value]:
    sums: dict[Any, Value] = {}
    for key, value in entries:
        sums[key] = sums.get(key, 0) + value
    return sums
