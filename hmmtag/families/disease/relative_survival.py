"""Relative survival, from the way that the mix of the returns drifts with time at large.

Among tags that come back t years after release, the odds of a condition against the first are
return_ratio x exp(-excess_mortality x t). Fishing and reporting cancel, if their ratios are steady.
"""

from collections.abc import Sequence

from hmmtag.model.language.expression import column, exp, total
from hmmtag.model.language.structure import Structure


def relative_survival(conditions: Sequence[str]) -> Structure:
    """The event is the condition in which the returned fish had been released."""
    model = Structure(states=["returned"], events={"released_as": conditions})
    ratio, excess = model.rate("return_ratio"), model.number("excess_mortality")
    t = column("years_at_large")

    reference, *others = conditions
    odds = {x: ratio(condition=x) * exp(-excess(condition=x) * t) for x in others}
    whole = 1 + total(odds.values())
    model.start({"returned": 1})
    model.observation({"returned": {reference: 1 / whole} | {x: odds[x] / whole for x in others}})
    for x in others:
        model.derive("relative_survival", exp(-excess(condition=x)), condition=x)
    return model
