"""Barker's model, in MARK's parameters.

Recaptures are made on the occasions, in the study area. Between the occasions a fish may be
reported from anywhere: dead (1), or else seen alive (2).
"""

from hmmtag.model.language.expression import column
from hmmtag.model.language.stages import REST
from hmmtag.model.language.structure import Structure

HERE, AWAY, DEAD = "alive", "away", "dead"


def barker() -> Structure:
    events = {"recovery": ["0", "1", "2"], "event": ["0", "1"]}
    model = Structure([HERE, AWAY, DEAD], events)
    S = model.probability("survival") ** column("duration")
    p = model.probability("detection")
    r = model.probability("recovery")
    R = model.probability("resighting")
    R_dying = model.probability("resighting_before_death")  # MARK's R'
    stays = model.probability("fidelity")  # F
    comes_back = model.probability("reentry")  # F'

    # A report of a death takes the place of any resighting in the same period.
    dies = {
        ("1", DEAD): (1 - S) * r,
        ("2", DEAD): (1 - S) * (1 - r) * R_dying,
        ("0", DEAD): (1 - S) * (1 - r) * (1 - R_dying),
    }
    lives = {s: {("2", s): S * R, ("0", s): S * (1 - R), **dies} for s in (HERE, AWAY)}
    moves = {HERE: {HERE: stays, AWAY: REST}, AWAY: {HERE: comes_back, AWAY: REST}}

    model.start({HERE: 1})
    model.transition({**lives, DEAD: {("0", DEAD): 1}}, "recovery", name="survival")
    model.transition({**moves, DEAD: {DEAD: 1}}, name="movement")
    model.observation({HERE: {"1": p, "0": REST}, AWAY: {"0": 1}, DEAD: {"0": 1}}, "event")
    return model
