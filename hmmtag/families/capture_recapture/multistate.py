"""Arnason-Schwarz: survival in each state, then movement between states, then recapture."""

from collections.abc import Mapping, Sequence

from hmmtag.model.language.expression import column
from hmmtag.model.language.stages import REST
from hmmtag.model.language.structure import Structure

DEAD, UNSEEN = "dead", "0"


def multistate(states: Sequence[str], references: Mapping[str, str] | None = None) -> Structure:
    """A fish that is caught is recorded by the name of its state."""
    model = Structure(states=[*states, DEAD], events=[UNSEEN, *states])
    model.start_given({state: {state: 1} for state in states})
    survive_then_move(model, states, references or {})
    detection = model.probability("detection")
    seen = {state: {state: detection(state=state), UNSEEN: REST} for state in states}
    model.observation({**seen, DEAD: {UNSEEN: 1}})
    return model


def survive_then_move(
    model: Structure, states: Sequence[str], references: Mapping[str, str]
) -> None:
    """Survival is for a unit of time, and movement for a period whatever its length.

    ``references`` are the destinations against which odds are taken, where that is not staying.
    """
    survival, movement = model.probability("survival"), model.shares("movement", over="destination")
    lives = {s: {s: survival(state=s) ** column("duration"), DEAD: REST} for s in states}
    moves = {s: movement.row(states, reference=references.get(s, s), origin=s) for s in states}
    model.transition({**lives, DEAD: {DEAD: 1}}, name="survival")
    model.transition({**moves, DEAD: {DEAD: 1}}, name="movement")
