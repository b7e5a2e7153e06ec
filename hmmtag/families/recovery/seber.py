"""Seber's recovery model: a fish lives through the year (S), or dies and may be reported (r)."""

from hmmtag.data.matrices.to_histories import NONE, RECOVERED
from hmmtag.model.language.structure import Structure


def seber(*, with_return_rate: bool = False) -> Structure:
    model = Structure(states=["alive", "dead"], events={"catch": [NONE, RECOVERED]})
    S, r = model.probability("survival"), model.probability("recovery")

    model.start({"alive": 1})
    fates = {
        (NONE, "alive"): S,
        (RECOVERED, "dead"): (1 - S) * r,
        (NONE, "dead"): (1 - S) * (1 - r),
    }
    model.transition({"alive": fates, "dead": {(NONE, "dead"): 1}})
    if with_return_rate:
        model.derive("return_rate", (1 - S) * r)
    return model
