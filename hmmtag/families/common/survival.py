"""The report of any model whose answer is a survival."""

import pandas as pd

from hmmtag.report.presentation import Presentation
from hmmtag.report.wording import capital


class SurvivalPresentation(Presentation):
    """``words`` name the survival. With ``is_annual``, each period is a year."""

    headline = ("survival",)

    def __init__(self, title: str, words: str = "survival", is_annual: bool = False) -> None:
        self.title, self._words, self._is_annual = title, words, is_annual

    def subject(self, quantity: str, periods: pd.DataFrame) -> str:
        if self._is_annual or "year" in periods:
            return f"Annual {self._words}"
        if (periods["duration"] == 1).all():
            return f"{capital(self._words)} from one occasion to the next"
        return f"{capital(self._words)} per unit of time"

    def is_percentage(self, quantity: str) -> bool:
        return True
