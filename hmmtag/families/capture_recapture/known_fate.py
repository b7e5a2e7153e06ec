"""Known fate: each fish that is followed through a period is known to live or die."""

from hmmtag.model.language.expression import column
from hmmtag.model.language.stages import REST
from hmmtag.model.language.structure import Structure


def known_fate() -> Structure:
    model = Structure(states=["alive", "dead"], events={"fate": ["lived", "died"]})
    # A fish is not at risk in a gap: it came back only because it had lived.
    survival = model.probability("survival") ** (column("duration") * column("followed"))

    model.start({"alive": 1})
    model.transition(
        {
            "alive": {("lived", "alive"): survival, ("died", "dead"): REST},
            "dead": {("died", "dead"): 1},
        }
    )
    return model
