"""How much was read. A user who knows the study sees at a glance if it was misread."""

from dataclasses import dataclass, field

import pandas as pd

SEARCHES = "Searches"


@dataclass(frozen=True)
class Totals:
    """
    Attributes
    ----------
    counts
        Each in words, such as "466 fish released".
    span
        The first and last date of the records, in words.
    events
        ``count`` of each ``kind`` (such as "Releases") at each ``time``.
    axis
        What ``time`` is: "Date" for text such as 2022-01-25, and otherwise the name of a number.
    """

    counts: list[str] = field(default_factory=list)
    span: str = ""
    events: pd.DataFrame = field(default_factory=pd.DataFrame)
    axis: str = "Date"

    @property
    def sentence(self) -> str:
        """Empty for a run that was stored without its totals."""
        if not self.counts:
            return ""
        return f"Read: {', '.join(self.counts)}. {self.span}".strip()
