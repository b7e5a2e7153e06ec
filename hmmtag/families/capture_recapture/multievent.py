"""Pradel's multi-event model: multistate, where a capture may not show the fish's state."""

from collections.abc import Mapping, Sequence

from hmmtag.families.capture_recapture.multistate import DEAD, UNSEEN, survive_then_move
from hmmtag.model.language.structure import Structure


def multievent(
    states: Sequence[str], unknown: str, references: Mapping[str, str] | None = None
) -> Structure:
    """``unknown`` is the code for "caught, state not ascertained"."""
    model = Structure(states=[*states, DEAD], events=[UNSEEN, *states, unknown])
    model.start(model.shares("initial", over="state").row(states))
    survive_then_move(model, states, references or {})
    detection, ascertainment = model.probability("detection"), model.probability("ascertainment")

    first, later = {}, {}
    for state in states:
        p, known = detection(state=state), ascertainment(state=state)
        first[state] = {state: known, unknown: 1 - known}
        later[state] = {state: p * known, unknown: p * (1 - known), UNSEEN: 1 - p}
    model.observation(first, at_release=True, name="first capture")
    model.observation({**later, DEAD: {UNSEEN: 1}})
    return model
