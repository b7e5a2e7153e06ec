"""What the report says of a survey's recaptures."""

from functools import partial

import pandas as pd

from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimates
from hmmtag.report.presentation import Builders, Presentation
from hmmtag.selection.comparison import Comparison


class SurveyPresentation(Presentation):
    title = "survey recapture"
    names = {"Z": "Total mortality", "S": "Survival"}  # noqa: RUF012
    headline = ("Z", "abundance")
    key_rates = ("Z",)

    def subject(self, quantity: str, periods: pd.DataFrame) -> str | None:
        return "The instantaneous rate of total mortality" if quantity == "Z" else None

    def sections(
        self, results: Comparison, background: Background, found: Estimates | None
    ) -> Builders:
        from hmmtag.families.survey.section import survey_section

        if not results.average:
            return {}
        return {"Mortality and abundance": partial(survey_section, results.average, background)}
