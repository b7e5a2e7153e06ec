"""The record of a user's structure."""

from functools import partial

from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.data.matrices.read import MatrixSettings
from hmmtag.families.common.captures import OccasionOptions
from hmmtag.families.common.matrices import MatrixOptions
from hmmtag.families.common.tag_records import RecordData, RecordOptions
from hmmtag.families.custom.read import read_custom
from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimates
from hmmtag.report.presentation import Builders, Presentation
from hmmtag.running.family import Family
from hmmtag.selection.comparison import Comparison


class CustomPresentation(Presentation):
    def sections(
        self, results: Comparison, background: Background, found: Estimates | None
    ) -> Builders:
        from hmmtag.families.common.side_data.section import side_data_section

        return {"Side data": partial(side_data_section, results, background, found)}


CUSTOM = Family(
    "custom",
    read_custom,
    CustomPresentation(),
    [RecordData, HistorySettings, MatrixSettings],
    [RecordOptions, OccasionOptions, MatrixOptions],
    has_sectors=True,
)
