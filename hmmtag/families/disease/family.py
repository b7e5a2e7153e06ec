"""The records of the families of disease."""

from functools import partial

from hmmtag.families.disease.presentation import (
    ProgressionPresentation,
    RelativeSurvivalPresentation,
)
from hmmtag.families.disease.read import DiseaseOptions, ProgressionOptions, read_disease_study
from hmmtag.families.disease.table import ConditionSettings
from hmmtag.running.family import Family

RELATIVE_SURVIVAL = Family(
    "relative_survival",
    partial(read_disease_study, DiseaseOptions),
    RelativeSurvivalPresentation(),
    [ConditionSettings],
    [DiseaseOptions],
)
PROGRESSION = Family(
    "progression",
    partial(read_disease_study, ProgressionOptions),
    ProgressionPresentation(),
    [ConditionSettings],
    [ProgressionOptions],
)
