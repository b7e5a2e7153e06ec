"""The records of the families of dead recoveries."""

from functools import partial

from hmmtag.data.matrices.read import MatrixSettings
from hmmtag.families.common.assumptions import RECOVERIES, SURVIVAL
from hmmtag.families.recovery.brownie import brownie
from hmmtag.families.recovery.descriptions import OF_THE_DEAD, OF_THE_LIVING
from hmmtag.families.recovery.options import SurvivalOptions
from hmmtag.families.recovery.pairs import RecoverySettings
from hmmtag.families.recovery.presentation import RecoveryPresentation
from hmmtag.families.recovery.read import read_recoveries
from hmmtag.families.recovery.seber import seber
from hmmtag.running.family import Family

SEBER = Family(
    "seber",
    partial(read_recoveries, seber),
    RecoveryPresentation("Seber recovery", OF_THE_DEAD, is_annual=True),
    [MatrixSettings, RecoverySettings],
    [SurvivalOptions],
    assumptions=(*SURVIVAL, *RECOVERIES),
)
BROWNIE = Family(
    "brownie",
    partial(read_recoveries, brownie),
    RecoveryPresentation("Brownie recovery", OF_THE_LIVING, is_annual=True),
    [MatrixSettings, RecoverySettings],
    [SurvivalOptions],
    assumptions=(*SURVIVAL, *RECOVERIES),
)
