"""The record of the family of mortality by cause."""

from hmmtag.data.matrices.read import MatrixSettings
from hmmtag.families.common.matrices import MatrixOptions
from hmmtag.families.mortality.presentation import MortalityPresentation
from hmmtag.families.mortality.read import MortalityData, MortalityOptions, read_mortality
from hmmtag.running.family import Family

MORTALITY = Family(
    "mortality",
    read_mortality,
    MortalityPresentation(),
    [MortalityData, MatrixSettings],
    [MortalityOptions, MatrixOptions],
    has_sectors=True,
)
