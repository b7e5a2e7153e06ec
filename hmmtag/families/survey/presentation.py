"""What the report says of a survey's recaptures."""

from functools import partial

import pandas as pd

from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimates
from hmmtag.report.presentation import Builders, Description, Presentation
from hmmtag.selection.comparison import Comparison


class SurveyPresentation(Presentation):
    title = "survey recapture"
    description = Description(
        "Death or emigration, and recapture in the months of the survey, were competing risks. We "
        "used only first recaptures. A year's abundance was its number of releases divided by its "
        "probability of capture.",
        parameters={
            "total_mortality": "the rate of total mortality",
            "capture": "the rate of capture by the survey",
            "tag_loss": "the rate of tag loss",
            "tag_shedding": "the probability that a tag was shed at once",
            "tagging_mortality": "the probability of death at tagging",
        },
        options={"survey_months": "The survey ran in months {} of each year."},
    )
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
