"""The family of mortality by cause, in the words of a paper."""

from hmmtag.families.common.literature import BACHELER, HOENIG, JIANG, RUBINO
from hmmtag.report.presentation import Description

DESCRIPTION = Description(
    "Capture by each sector of the fishery and natural death were competing risks, with "
    "instantaneous annual rates that were constant within a period. A caught fish was harvested or "
    "released, as its sector allowed, and its tag was reported with some probability. Fishing "
    "mortality was the sum of harvest and of deaths after release.",
    (HOENIG, JIANG, BACHELER, RUBINO),
    parameters={
        "capture": "the rate of capture",
        "natural_mortality": "the rate of natural mortality",
        "release": "the probability that a caught fish was released",
        "release_mortality": "the probability that a released fish died at once",
        "release_injury": "the probability of a fatal injury at release",
        "reporting": "the probability that a tag was reported",
        "tag_shedding": "the probability that a tag was shed at once",
        "tag_loss": "the rate of later tag loss",
        "tag_removal": "the probability that a released fish's tags were removed",
        "tagging_mortality": "the probability of death at tagging",
        "tagging_injury": "the probability of a fatal injury at tagging",
        "injury_mortality": "the added mortality of injured fish",
        "surgery_mortality": "the probability of death from surgery",
        "detection": "the probability that a transmitter was heard",
        "dead_detection": "the probability that a dead fish's transmitter was heard",
        "false_alive": "the probability that a dead fish signalled alive",
        "false_dead": "the probability that a live fish signalled dead",
        "transmitter_failure": "the rate of transmitter failure",
        "carcass_loss": "the probability that a carcass was lost",
        "mixing": "the relative rate of capture in the period of release",
        "scanning": "the share of the harvest that was scanned",
        "pit_shedding": "the probability that a PIT tag was shed",
        "emigration": "the rate of permanent emigration",
        "emigration_detection": "the probability that a departure was recorded",
    },
)
