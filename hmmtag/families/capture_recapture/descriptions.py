"""The classic families, in the words of a paper."""

from hmmtag.families.common import literature
from hmmtag.families.common.survival import OPTIONS, PARAMETERS
from hmmtag.report.presentation import Description

APPARENT = {"survival": "apparent survival", "detection": PARAMETERS["detection"]}
WITH_STATES = APPARENT | {"movement": PARAMETERS["movement"]}

RECAPTURES = Description(
    "We conditioned on each fish's first capture. From one occasion to the next it survived and "
    "stayed in the study area with some probability (apparent survival), and was then recaptured "
    "with another.",
    (literature.CORMACK, literature.LEBRETON),
    APPARENT,
    OPTIONS,
)
STATES = Description(
    "We conditioned on each fish's first capture. From one occasion to the next it survived with "
    "the probability of its state, moved among the states, and could then be recaptured.",
    (literature.SCHWARZ,),
    WITH_STATES,
    OPTIONS,
)
UNCERTAIN_STATES = Description(
    f"{STATES.text} The state of a captured fish was not always ascertained.",
    (literature.PRADEL,),
    WITH_STATES
    | {
        "initial": "the share of first captures in each state",
        "ascertainment": "the probability that a fish's state was ascertained",
    },
    OPTIONS | {"unknown": "A capture in an unknown state had the code {}."},
)
KNOWN_FATES = Description(
    "Each fish that was followed through a period either survived it or died, and its fate was "
    "known without error. Fish could enter and leave the study in any period.",
    (literature.POLLOCK,),
    {"survival": PARAMETERS["survival"]},
    OPTIONS,
)
LIVE_AND_DEAD = Description(
    "A fish that died could be reported from anywhere, and one that lived could be recaptured only "
    "if it stayed in the study area, so that survival was separated from permanent emigration.",
    (literature.BURNHAM,),
    {name: PARAMETERS[name] for name in ("survival", "detection", "recovery", "fidelity")},
    OPTIONS,
)
