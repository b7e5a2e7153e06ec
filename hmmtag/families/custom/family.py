"""The record of a user's structure, which takes every default."""

from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.data.matrices.read import MatrixSettings
from hmmtag.families.common.captures import OccasionOptions
from hmmtag.families.common.matrices import MatrixOptions
from hmmtag.families.custom.read import read_custom
from hmmtag.report.presentation import Presentation
from hmmtag.running.family import Family

CUSTOM = Family(
    "custom",
    read_custom,
    Presentation(),
    [HistorySettings, MatrixSettings],
    [OccasionOptions, MatrixOptions],
)
