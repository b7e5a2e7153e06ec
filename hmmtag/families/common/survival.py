"""The report of any model whose answer is a survival."""

import pandas as pd

from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimate
from hmmtag.report.presentation import Description, Presentation
from hmmtag.report.summary.answer import averaged
from hmmtag.report.wording import capital, levels_text
from hmmtag.selection.comparison import Comparison

CUMULATIVE = "cumulative_survival"
MOST_SPANS_QUOTED = 4
# The words of the methods that the families of survival share.
PARAMETERS = {
    "survival": "survival",
    "detection": "the probability of recapture",
    "movement": "the probability of each move",
    "recovery": "the probability that a dead fish was reported",
    "fidelity": "the probability of staying in the study area",
}
OPTIONS = {"states": "The states were {}.", "censored": "A history ended at the code {}."}


class SurvivalPresentation(Presentation):
    """``words`` name the survival. With ``is_annual``, each period is a year."""

    headline = ("survival",)

    def __init__(
        self, title: str, description: Description, words: str = "survival", is_annual: bool = False
    ) -> None:
        self.title, self.description = title, description
        self._words, self._is_annual = words, is_annual

    def subject(self, quantity: str, periods: pd.DataFrame) -> str:
        if self._is_annual or "year" in periods:
            return f"Annual {self._words}"
        if (periods["duration"] == 1).all():
            return f"{capital(self._words)} from one occasion to the next"
        return f"{capital(self._words)} per unit of time"

    def is_percentage(self, quantity: str) -> bool:
        return True

    def is_implied(self, row: Estimate) -> bool:
        return row.quantity == CUMULATIVE

    def remarks(self, results: Comparison, background: Background) -> list[str]:
        found = averaged(results, background)
        rows = [row for row in found.of(CUMULATIVE) if row.is_known] if found else []
        if len(rows) > MOST_SPANS_QUOTED:
            return []
        sentences = []
        for row in rows:
            group = levels_text({k: x for k, x in row.levels.items() if k != "occasions"})
            subject = capital(self._words) + (f" ({group})" if group else "")
            sentences.append(
                f"{subject} from occasion {row.levels['occasions']} is {row.text(True)}."
            )
        return sentences
