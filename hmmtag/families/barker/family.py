"""The record of Barker's family, and the reading of its studies."""

from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.families.barker.structure import barker
from hmmtag.families.common.captures import CaptureSource, live_dead_dataset, open_captures
from hmmtag.families.common.survival import SurvivalPresentation
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.family import Family
from hmmtag.running.settings import Section, validated


def read_barker(request: Request) -> Dataset:
    options = validated(Section, request.settings.options, "options")
    return live_dead_dataset(request, barker(), CaptureSource(open_captures(request)), options)


BARKER = Family(
    "barker",
    read_barker,
    SurvivalPresentation("Barker recapture, recovery and resighting"),
    [HistorySettings],
)
