"""What the report says of a study of disease."""

from functools import partial

import pandas as pd

from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimates
from hmmtag.report.presentation import Builders, Presentation
from hmmtag.selection.comparison import Comparison


class RelativeSurvivalPresentation(Presentation):
    title = "logistic relative survival"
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
