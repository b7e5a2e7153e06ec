"""MARK's multistate model of live and dead encounters.

A fish survives, or dies and is perhaps reported, at the chances of the state in which it began the
period. A survivor then moves, and may be caught in its new state.
"""

from collections.abc import Mapping, Sequence

from hmmtag.model.language.expression import column
from hmmtag.model.language.stages import REST, Row
from hmmtag.model.language.structure import Structure

DEAD, UNSEEN = "dead", "0"


def multistate_live_dead(
    states: Sequence[str], references: Mapping[str, str] | None = None
) -> Structure:
    """A live fish is recorded by the name of its state, and a dead one by 1."""
    model = Structure([*states, DEAD], {"recovery": [UNSEEN, "1"], "event": [UNSEEN, *states]})
    survival, recovery = model.probability("survival"), model.probability("recovery")
    movement, detection = model.shares("movement", "destination"), model.probability("detection")

    fates: dict[str, Row] = {}
    for state in states:
        S, r = survival(state=state) ** column("duration"), recovery(state=state)
        fates[state] = {
            (UNSEEN, state): S,
            ("1", DEAD): (1 - S) * r,
            (UNSEEN, DEAD): (1 - S) * (1 - r),
        }
    against = {state: state for state in states} | dict(references or {})
    moves = {state: movement.row(states, against[state], origin=state) for state in states}
    seen = {state: {state: detection(state=state), UNSEEN: REST} for state in states}

    model.start_given({state: {state: 1} for state in states}, "event")
    model.transition({**fates, DEAD: {(UNSEEN, DEAD): 1}}, "recovery", name="survival")
    model.transition({**moves, DEAD: {DEAD: 1}}, name="movement")
    model.observation({**seen, DEAD: {UNSEEN: 1}}, "event")
    return model
