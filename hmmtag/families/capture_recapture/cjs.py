"""Cormack-Jolly-Seber: apparent survival from live recaptures."""

from hmmtag.model.language.expression import column
from hmmtag.model.language.stages import REST
from hmmtag.model.language.structure import Structure


def cjs() -> Structure:
    model = Structure(states=["alive", "dead"], events=["0", "1"])
    survival = model.probability("survival") ** column("duration")
    detection = model.probability("detection")

    model.start({"alive": 1})
    model.transition({"alive": {"alive": survival, "dead": REST}, "dead": {"dead": 1}})
    model.observation({"alive": {"1": detection, "0": REST}, "dead": {"0": 1}})
    return model
