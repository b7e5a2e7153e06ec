"""What a study of mortality by cause may take for granted."""

from hmmtag.families.common.assumptions import STEADY
from hmmtag.model.language.assumptions import Assumption

HELD = "hold tagged fish in a pen beside untagged ones"
DOUBLE_TAGS = "put two tags on some fish, and record how many come back"
PLANTED = "plant transmitters on carcasses, and search for them as usual"
SLOW_DEATH = {"injury_mortality": 6.0}  # a year, so that an injured fish lasts two months

ASSUMPTIONS = (
    Assumption(
        "no transmitter fails",
        "transmitter_failure",
        plausible=0.2,
        evidence="run spare transmitters in a tank until they stop",
        channel="signal",
    ),
    Assumption("no tag is shed at once", "tag_shedding", plausible=0.1, evidence=DOUBLE_TAGS),
    Assumption("no tag falls off later", "tag_loss", plausible=0.2, evidence=DOUBLE_TAGS),
    Assumption("no fish dies of its tagging", "tagging_mortality", plausible=0.1, evidence=HELD),
    Assumption(
        "no fish dies of its surgery",
        "surgery_mortality",
        plausible=0.1,
        evidence=HELD,
        channel="signal",
    ),
    Assumption(
        "no fish dies of its tagging weeks later",
        "tagging_injury",
        plausible=0.1,
        evidence=HELD,
        companions=SLOW_DEATH,
    ),
    Assumption(
        "every released fish lives",
        "release_mortality",
        plausible=0.1,
        evidence="follow or pen fish that anglers have released",
    ),
    Assumption(
        "no released fish dies of it weeks later",
        "release_injury",
        plausible=0.1,
        evidence="follow released fish for some months",
        companions=SLOW_DEATH,
    ),
    Assumption(
        "no fish leaves",
        "emigration",
        plausible=0.2,
        evidence="put receivers at the exits, or search beyond the study area",
    ),
    Assumption(
        "no dead fish signals alive",
        "false_alive",
        plausible=0.1,
        evidence=PLANTED,
        channel="signal",
    ),
    Assumption(
        "no live fish signals dead",
        "false_dead",
        plausible=0.05,
        evidence="go back to fish that signalled dead",
        channel="signal",
    ),
    Assumption(
        "carcasses are heard like live fish",
        "dead_detection",
        plausible=0.25,
        evidence=PLANTED,
        channel="signal",
    ),
    Assumption(
        "a carcass stays within reach",
        "carcass_loss",
        plausible=0.2,
        evidence=PLANTED,
        channel="signal",
    ),
    Assumption(
        "reporting is as high as the study takes it to be",
        "reporting",
        "as fixed",
        plausible=0.8,
        evidence="offer a still higher reward, or plant tags in anglers' catches",
    ),
    Assumption(
        "new fish mix at once with the rest",
        "mixing",
        plausible=0.5,
        evidence="tag well before the fishing season, and all over the water",
    ),
    Assumption(
        "new releases die like the rest",
        "natural_mortality",
        "when new",
        plausible=2,
        evidence=HELD,
    ),
    Assumption(
        f"capture {STEADY}",
        "capture",
        "through time",
        evidence="count anglers' effort in each period",
    ),
    Assumption(
        f"natural mortality {STEADY}",
        "natural_mortality",
        "through time",
        evidence="date the deaths with more frequent searches",
    ),
    Assumption(
        f"detection {STEADY}",
        "detection",
        "through time",
        evidence="listen for reference transmitters in each search",
        channel="signal",
    ),
    Assumption(
        "all fish of a group are as easy to catch",
        "capture",
        "among fish",
        plausible=0.5,
        evidence="record each fish's size and place of release",
    ),
    Assumption(
        "all fish of a group are as easy to hear",
        "detection",
        "among fish",
        plausible=0.5,
        evidence="map where transmitters can be heard",
        channel="signal",
    ),
)
