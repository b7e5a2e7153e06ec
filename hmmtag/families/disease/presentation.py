"""What the report says of a study of disease."""

from functools import partial

import pandas as pd

from hmmtag.families.common.literature import SADLER
from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimates
from hmmtag.report.presentation import Builders, Description, Presentation
from hmmtag.selection.comparison import Comparison

OPTIONS = {
    "conditions": "The conditions were {}, from the healthiest to the worst.",
    "ignore_days": "We set the days after release in which recaptures were ignored to {}.",
    "phases": "We set the number of phases to {}.",
}


class RelativeSurvivalPresentation(Presentation):
    title = "logistic relative survival"
    description = Description(
        "Among recaptures, the log odds of each condition at release against the healthiest fell "
        "in a line with time at large. The slope was that condition's excess mortality.",
        (SADLER,),
        {"excess_mortality": "excess mortality", "return_ratio": "the initial ratio of returns"},
        OPTIONS,
    )
    headline = ("relative_survival",)
    has_periods = False

    def subject(self, quantity: str, periods: pd.DataFrame) -> str:
        return "Relative annual survival"

    def remarks(self, results: Comparison, background: Background) -> list[str]:
        assert results.best
        reference = results.best.provenance["options"]["conditions"][0]
        return [f'That is as a multiple of the survival of "{reference}" fish.']

    def sections(
        self, results: Comparison, background: Background, found: Estimates | None
    ) -> Builders:
        from hmmtag.families.disease.sections import relative_survival_section

        bins = background.tables.get("returns_by_condition")
        if not results.average or bins is None:
            return {}
        return {"Relative survival": partial(relative_survival_section, results.average, bins)}


class ProgressionPresentation(Presentation):
    title = "disease progression"
    description = Description(
        "A fish was tagged at a random moment of its stage, and at recapture had got worse or not. "
        "A stage was a run of hidden phases, so that its duration had a gamma distribution.",
        (SADLER,),
        {"stage_duration": "the mean duration of a stage"},
        OPTIONS,
    )
    headline = ("stage_duration",)
    has_periods = False

    def subject(self, quantity: str, periods: pd.DataFrame) -> str:
        return "The mean duration of the stage in years"

    def sections(
        self, results: Comparison, background: Background, found: Estimates | None
    ) -> Builders:
        from hmmtag.families.disease.sections import progression_section

        if not results.average or "munro" not in background.tables:
            return {}
        return {"Duration of each stage": partial(progression_section, results, background.tables)}
