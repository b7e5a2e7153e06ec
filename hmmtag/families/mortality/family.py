"""The record of the family of mortality by cause."""

from hmmtag.data.matrices.read import MatrixSettings
from hmmtag.families.common.matrices import MatrixOptions
from hmmtag.families.common.tag_records import RecordData
from hmmtag.families.mortality.assumptions import ASSUMPTIONS
from hmmtag.families.mortality.presentation import MortalityPresentation
from hmmtag.families.mortality.read import MortalityOptions, read_mortality
from hmmtag.running.family import Family

MORTALITY = Family(
    "mortality",
    read_mortality,
    MortalityPresentation(),
    [RecordData, MatrixSettings],
    [MortalityOptions, MatrixOptions],
    has_sectors=True,
    assumptions=ASSUMPTIONS,
)
