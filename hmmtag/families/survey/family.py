"""The record of the family of a survey's recaptures."""

from hmmtag.data.matrices.read import MatrixSettings
from hmmtag.families.survey.monthly_tables import MonthlySettings
from hmmtag.families.survey.presentation import SurveyPresentation
from hmmtag.families.survey.read import AnnualOptions, read_survey_study
from hmmtag.model.language.assumptions import Assumption
from hmmtag.running.family import Family

SURVEY_ASSUMES = (
    Assumption("no tag is shed at once", "tag_shedding", plausible=0.1),
    Assumption("no tag falls off later", "tag_loss", plausible=0.1),
    Assumption("no fish dies of its tagging", "tagging_mortality", plausible=0.1),
    Assumption("new fish mix at once with the rest", "capture", "when new", 0.5),
    Assumption("all fish are as easy to catch", "capture", "among fish", 0.5),
)
SURVEY = Family(
    "survey",
    read_survey_study,
    SurveyPresentation(),
    [MonthlySettings, MatrixSettings],
    [AnnualOptions],
    assumptions=SURVEY_ASSUMES,
)
