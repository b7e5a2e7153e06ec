"""Hazards between states, and the chance of each outcome of a period that follows from them.

That is a matrix exponential. No state can be entered again once it is left, so each entry is a sum
over paths, in closed form.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from hmmtag.errors import InputError, suggest
from hmmtag.model.language.expression import (
    Expression,
    Value,
    as_expression,
    chain_decay,
    column,
    is_number,
    total,
)
from hmmtag.model.language.stages import Row, filled
from hmmtag_kernels.operations import LONGEST_CHAIN

ZERO, ONE = as_expression(0), as_expression(1)

Flow = Callable[[Expression], Expression]  # from a rate out of a state to the fish that it takes


class Outcome(NamedTuple):
    event: str | None  # None where it leaves no record
    target: str
    share: Expression


class Ending(NamedTuple):
    """All that is known of the fish that begin a period in one state and have one last record.

    ``entered`` has those that come into each state from outside the table, and ``there`` those
    that are in it at the end. The others left it, and its hazards share them out.
    """

    rates: "_Generator"
    entered: dict[str, Expression]
    there: dict[str, Expression]
    start: str | None = None


class Chance(Expression):
    """An entry of the table. It knows its place, so that a sum of entries can be made short."""

    def __init__(self, value: Expression, ending: Ending, end: str) -> None:
        super().__init__(value.operation, *value.operands, payload=value.payload)
        self.ending, self.end = ending, end


@dataclass(frozen=True)
class Hazard:
    source: str
    rate: Expression
    outcomes: tuple[Outcome, ...]


class HazardTable:
    """Rates of passing from one state to another, which compete in continuous time.

    A fish may meet several in one period. Some leave a record, and the period's event is the last
    of those. A fish may stay in its state, but not come back to one that it has left.

    Parameters
    ----------
    states
        Their names. A fish stays for good in one that is given no hazard.

    Examples
    --------
    >>> from hmmtag import REST, HazardTable, Structure
    >>> model = Structure(["alive", "dead"], ["0", "1"])
    >>> capture, kept = model.rate("capture"), model.probability("kept")
    >>> table = HazardTable(model.states)
    >>> table.add("alive", model.rate("natural_mortality"), "dead")
    >>> table.add("alive", capture, {("1", "dead"): kept, ("1", "alive"): REST})
    >>> model.start({"alive": 1})
    >>> model.transition(table.over_period(nothing="0"))
    """

    def __init__(self, states: Sequence[str]) -> None:
        self._states = tuple(states)
        self._hazards: list[Hazard] = []

    def add(self, state: str, rate: Value, outcome: str | tuple[str, str] | Row) -> None:
        """Add a hazard.

        Parameters
        ----------
        state
            That of the fish that it acts on.
        rate
            Its instantaneous rate.
        outcome
            The next state, or (event, next state) if it leaves a record; or a row with the share
            of each of several. One share may be REST.
        """
        where = f'A hazard of "{state}"'
        row = outcome if isinstance(outcome, Mapping) else {outcome: 1}
        outcomes = []
        for key, share, _ in filled(row, where):
            event, target = (str(key[0]), key[1]) if isinstance(key, tuple) else (None, key)
            for name in (state, target):
                if name not in self._states:
                    choices = suggest(name, self._states)
                    raise InputError(f'{where} has the unknown state "{name}". {choices}')
            if not is_number(share, 0):
                outcomes.append(Outcome(event, target, share))
        if not is_number(as_expression(rate), 0):
            self._hazards.append(Hazard(state, as_expression(rate), tuple(outcomes)))

    def over_period(
        self, nothing: str | None = None, duration: Value | None = None
    ) -> dict[str, dict[Any, Expression]]:
        """The chance of each outcome by the end of a period.

        Parameters
        ----------
        nothing
            The event of a period with no record. Leave it out if no hazard leaves one.
        duration
            The time at risk; by default the period's length.

        Returns
        -------
        dict
            A table for `Structure.transition`.
        """
        recorded = [x.event for hazard in self._hazards for x in hazard.outcomes if x.event]
        if recorded and nothing is None:
            raise InputError(
                f'A hazard leaves the record "{recorded[0]}", so name the event of a period with '
                'none, as in over_period(nothing="none").'
            )
        time = column("duration") if duration is None else as_expression(duration)
        period = _Period(self._states, self._hazards, time)
        table = {}
        for state in self._states:
            row: dict[Any, Expression] = {}
            for event, ending in period.endings(state).items():
                for end, chance in _follow(ending)[0].items():
                    key = end if nothing is None else (event or nothing, end)
                    _add(row, key, Chance(chance, ending, end))
            table[state] = row
        return table


def summed_chances(groups: Sequence[Sequence[Expression]]) -> list[Expression]:
    """The sum of each group of weights, which are those of one state and one event.

    A fish is not followed further once it is sure to end in one group of a hazard table's states.
    """
    chances = [x for group in groups for x in group if isinstance(x, Chance)]
    ending = chances[0].ending if chances else None
    ends = [x.end for x in chances if x.ending is ending]
    if ending is None or len(set(ends)) < len(ends):
        return [total(group) for group in groups]
    own = [[x.end for x in y if isinstance(x, Chance) and x.ending is ending] for y in groups]
    stand_in: dict[str, str] = {}
    for members in own:
        settled = [end for end in members if ending.rates.stays_among(end, members)]
        stand_in |= {end: settled[0] for end in settled}
    found = _follow(ending, stand_in)[0]
    return [
        total(found.get(end, ZERO) for end in members)
        + total(x for x in group if not (isinstance(x, Chance) and x.ending is ending))
        for members, group in zip(own, groups, strict=True)
    ]


class Path(NamedTuple):
    """``weight`` multiplies the rates of its steps; ``nodes`` are those of leaving its states.

    The nodes are times the period.
    """

    weight: Expression
    nodes: tuple[Expression, ...]


class _Generator:
    """The rates between states: all of them, or with ``records`` off those that leave none.

    A record then takes the fish out of the table, even if it leaves its state as it was.
    """

    def __init__(
        self, order: Sequence[str], hazards: Sequence[Hazard], time: Expression, records: bool
    ) -> None:
        self.order, self.time = order, time
        self.steps: dict[str, dict[str, Expression]] = defaultdict(dict)
        self.leaving: dict[str, Expression] = {}
        for hazard in hazards:
            source = hazard.source
            followed = [x for x in hazard.outcomes if records or x.event is None]
            staying = [x.share for x in followed if x.target == source]
            if len(staying) < len(hazard.outcomes) or not staying:
                _add(self.leaving, source, hazard.rate * (1 - total(staying)))
            for outcome in followed:
                if outcome.target != source:
                    _add(self.steps[source], outcome.target, hazard.rate * outcome.share)
        self.recorded = {x.source for x in hazards if any(y.event for y in x.outcomes)}
        self.active = {hazard.source for hazard in hazards}
        self.nodes = {state: self.leaving.get(state, ZERO) * time for state in self.active}
        self._remember()

    def _remember(self) -> None:
        self.paths, self.merged_steps = cache(self._paths), cache(self._merged_steps)

    def __getstate__(self) -> dict[str, Any]:
        """A structure is sent to other processes, and caches cannot go with it."""
        return {name: x for name, x in vars(self).items() if name not in ("paths", "merged_steps")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._remember()

    def _paths(self, start: str) -> dict[str, list[Path]]:
        """Every path to each state that has hazards."""
        if start not in self.active:
            return {}
        found = {start: [Path(ONE, (self.nodes[start],))]}
        for source in self.order:
            for target, rate in self.steps[source].items():
                if source in found and target in self.active:
                    node = self.nodes[target]
                    longer = [Path(x.weight * rate, (*x.nodes, node)) for x in found[source]]
                    found.setdefault(target, []).extend(longer)
        return found

    def stays_among(self, state: str, states: Sequence[str]) -> bool:
        """Whether a fish in this state is sure to end in one of those, and leave no record."""
        if state not in states or state in self.recorded:
            return False
        return all(self.stays_among(target, states) for target in self.steps[state])

    def _merged_steps(self, state: str, targets: tuple[str, ...]) -> dict[str, Expression]:
        """The rates out of a state, with these in place of their targets."""
        merged: dict[str, Expression] = {}
        for target, rate in zip(targets, self.steps[state].values(), strict=True):
            _add(merged, target, rate)
        return merged


def _follow(
    ending: Ending, stand_in: Mapping[str, str] | None = None
) -> tuple[dict[str, Expression], dict[str, Flow]]:
    """The chance of ending in each state, and the flow out of each that has hazards.

    A fish that comes to a state in ``stand_in`` is counted as ending in the one given there.
    """
    rates, stand_in = ending.rates, stand_in or {}
    there = {state: chance for state, chance in ending.there.items() if state not in stand_in}
    entered, flows = dict[str, Expression](), dict[str, Flow]()
    for state, chance in ending.entered.items():
        _add(entered, stand_in.get(state, state), chance)
    for state in rates.order:
        if state not in there:
            continue
        if state == ending.start:
            flows[state] = (rates.time * chain_decay(rates.nodes[state], ZERO)).__mul__
        else:
            left = entered.get(state, ZERO) - there[state]
            flows[state] = _shared_out(left, rates.leaving.get(state, ZERO))
        targets = tuple(stand_in.get(target, target) for target in rates.steps[state])
        for target, rate in rates.merged_steps(state, targets).items():
            _add(entered, target, flows[state](rate))
    return entered | there, flows


class _Period:
    """With Q the generator, Q0 the same without records, and R the rates of one kind of record:

    no record has the chances exp(Q0 d), and a last record of that kind has the integral over t of
    exp(Q t) R exp(Q0 (d - t)).
    """

    def __init__(self, states: Sequence[str], hazards: Sequence[Hazard], time: Expression) -> None:
        order = _in_order(states, hazards)
        self.time = time
        self.before = _Generator(order, hazards, time, records=True)
        self.after = _Generator(order, hazards, time, records=False)
        self.records: dict[str, dict[tuple[str, str], Expression]] = defaultdict(dict)
        for hazard in hazards:
            for event, target, share in hazard.outcomes:
                if event is not None:
                    _add(self.records[event], (hazard.source, target), hazard.rate * share)
        self.chain, self.across = cache(self._chain), cache(self._across)

    def endings(self, start: str) -> dict[str | None, Ending]:
        """One for each last record, and for None."""
        found: dict[str | None, Ending] = {None: self._from(start, self.after)}
        flows = _follow(self._from(start, self.before))[1]
        for event, rates in self.records.items():
            entered: dict[str, Expression] = {}
            there: dict[str, Expression] = {}
            for (source, target), rate in rates.items():
                if source not in flows:
                    continue
                if source == target:  # it is no part of the flow out of the state
                    _add(entered, target, rate * self._time_in(start, source))
                else:
                    _add(entered, target, flows[source](rate))
                for end, paths in self.across(start, source, target).items():
                    for path in paths:
                        _add(there, end, rate * path.weight * self.chain(path.nodes))
            found[event] = Ending(self.after, entered, there)
        return found

    def _from(self, start: str, rates: _Generator) -> Ending:
        there = {
            end: total(x.weight * self.chain(x.nodes) for x in paths)
            for end, paths in rates.paths(start).items()
        }
        return Ending(rates, {start: ONE}, there, start)

    def _time_in(self, start: str, state: str) -> Expression:
        paths = self.before.paths(start)[state]
        return total(x.weight * self.chain((*x.nodes, ZERO)) for x in paths)

    def _across(self, start: str, source: str, target: str) -> dict[str, list[Path]]:
        """The paths to each end with a last record on the step from source to target, at rate 1."""
        return {
            end: [
                Path(first.weight * second.weight, first.nodes + second.nodes)
                for first in self.before.paths(start)[source]
                for second in paths
            ]
            for end, paths in self.after.paths(target).items()
        }

    def _chain(self, nodes: tuple[Expression, ...]) -> Expression:
        """The chance of a path whose steps all have the rate 1."""
        if len(nodes) > LONGEST_CHAIN:
            raise InputError(
                f"These hazards can take a fish through more than {LONGEST_CHAIN} states in one "
                "period. Merge some states."
            )
        return self.time ** (len(nodes) - 1) * chain_decay(*nodes)


def _shared_out(left: Expression, leaving: Expression) -> Flow:
    return lambda rate: left * (rate / leaving)


def _add(sums: dict[Any, Expression], key: Any, value: Expression) -> None:
    sums[key] = sums.get(key, ZERO) + value


def _in_order(states: Sequence[str], hazards: Sequence[Hazard]) -> list[str]:
    """Each state after all that lead to it."""
    sources: dict[str, list[str]] = {state: [] for state in states}
    for hazard in hazards:
        for outcome in hazard.outcomes:
            if outcome.target != hazard.source:
                sources[outcome.target].append(hazard.source)
    try:
        return list(TopologicalSorter(sources).static_order())
    except CycleError as error:
        circle = " to ".join(f'"{state}"' for state in error.args[1])
        raise InputError(
            f"These hazards lead in a circle, from {circle}. Put the way back in a table of its "
            "own, with Structure.transition, so that it is taken between periods."
        ) from None
