"""Burnham: live recaptures in the study area, and dead recoveries from anywhere."""

from hmmtag.model.language.expression import column
from hmmtag.model.language.stages import REST
from hmmtag.model.language.structure import Structure

HERE, AWAY, DEAD = "alive", "emigrated", "dead"


def burnham() -> Structure:
    model = Structure([HERE, AWAY, DEAD], events={"recovery": ["0", "1"], "event": ["0", "1"]})
    S = model.probability("survival") ** column("duration")
    p = model.probability("detection")
    r = model.probability("recovery")
    F = model.probability("fidelity") ** column("duration")

    model.start({HERE: 1})
    dies = {("1", DEAD): (1 - S) * r, ("0", DEAD): (1 - S) * (1 - r)}
    lives = {state: {("0", state): S, **dies} for state in (HERE, AWAY)}
    model.transition({**lives, DEAD: {("0", DEAD): 1}}, "recovery", name="survival")
    model.transition({HERE: {HERE: F, AWAY: REST}, AWAY: {AWAY: 1}, DEAD: {DEAD: 1}})
    model.observation({HERE: {"1": p, "0": REST}, AWAY: {"0": 1}, DEAD: {"0": 1}}, "event")
    return model
