"""The record of Barker's family, and the reading of its studies."""

from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.families.barker.structure import barker
from hmmtag.families.common import literature
from hmmtag.families.common.captures import CaptureSource, live_dead_dataset, open_captures
from hmmtag.families.common.survival import PARAMETERS, SurvivalPresentation
from hmmtag.report.presentation import Description
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.family import Family
from hmmtag.running.settings import Section, validated

DESCRIPTION = Description(
    "A fish could be recaptured on set occasions while it was in the study area, which it could "
    "leave and re-enter. Between occasions it could be reported from anywhere, alive or dead.",
    (literature.BARKER,),
    PARAMETERS
    | {
        "resighting": "the probability that a survivor was reported alive",
        "resighting_before_death": "the probability of a live report before an unreported death",
        "reentry": "the probability of re-entering the study area",
    },
)


def read_barker(request: Request) -> Dataset:
    options = validated(Section, request.settings.options, "options")
    return live_dead_dataset(request, barker(), CaptureSource(open_captures(request)), options)


BARKER = Family(
    "barker",
    read_barker,
    SurvivalPresentation("Barker recapture, recovery and resighting", DESCRIPTION),
    [HistorySettings],
)
