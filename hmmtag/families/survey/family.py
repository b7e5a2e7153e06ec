"""The record of the family of a survey's recaptures."""

from hmmtag.data.matrices.read import MatrixSettings
from hmmtag.families.survey.monthly_tables import MonthlySettings
from hmmtag.families.survey.presentation import SurveyPresentation
from hmmtag.families.survey.read import AnnualOptions, read_survey_study
from hmmtag.running.family import Family

SURVEY = Family(
    "survey",
    read_survey_study,
    SurveyPresentation(),
    [MonthlySettings, MatrixSettings],
    [AnnualOptions],
)
