"""Brownie's recovery model: a fish lives through the year (S), or its tag comes back (f)."""

from hmmtag.data.matrices.to_histories import NONE, RECOVERED
from hmmtag.model.language.stages import REST
from hmmtag.model.language.structure import Structure


def brownie(*, with_return_rate: bool = False) -> Structure:
    model = Structure(states=["alive", "dead"], events={"catch": [NONE, RECOVERED]})
    S, f = model.probability("survival"), model.probability("recovery")

    model.start({"alive": 1})
    fates = {(NONE, "alive"): S, (RECOVERED, "dead"): f, (NONE, "dead"): REST}
    model.transition({"alive": fates, "dead": {(NONE, "dead"): 1}}, signed=True)
    if with_return_rate:
        model.derive("return_rate", f)
    return model
