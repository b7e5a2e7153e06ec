"""What a family tells the report: its words, its headline quantities and its own sections."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from hmmtag.report.references import Reference
from hmmtag.report.section import Section
from hmmtag.report.wording import listed, spoken

if TYPE_CHECKING:
    from hmmtag.report.background import Background
    from hmmtag.report.estimates import Estimate, Estimates
    from hmmtag.selection.comparison import Comparison

# Each makes some sections, and is keyed by the title under which its failure is reported.
Builders = dict[str, Callable[[], Section | Sequence[Section] | None]]


@dataclass(frozen=True)
class Description:
    """A family in the words of a paper's methods, in the past tense.

    Attributes
    ----------
    text
        What the model takes to happen to a fish.
    references
        The published models on which it builds.
    parameters
        Each as the subject of a sentence. One that is left out is called by its name.
    options
        A sentence for each of the study's [options], with {} for its value.
    also_cited
        Works that are listed only where the methods name them.
    """

    text: str = ""
    references: Sequence[Reference] = ()
    parameters: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[str, str] = field(default_factory=dict)
    also_cited: Sequence[Reference] = ()


class Presentation:
    """These defaults suit any structure. A family overrides what it can say better.

    A method that draws imports its sections when it is called, since matplotlib is slow to load
    and `hmmtag check` draws nothing.

    Attributes
    ----------
    title
        The kind of model, as in "We fitted 3 hidden Markov models (known-fate)".
    description
        Its part of the methods.
    names
        The words for each quantity whose name is a symbol.
    headline
        The quantities that the answer quotes. With none, it quotes all that are estimated.
    compared
        Those whose comparisons between groups come first. With none, the headline's.
    along_curves
        The summarised quantities that are drawn against a continuous column such as length.
    key_rates
        Instantaneous rates of mortality, whose intervals and priors get a warning if need be.
    rival_rates
        Pairs of rates that ``contrasts.csv`` compares with each other.
    has_periods
        False where time runs from each fish's release, and the study has no periods of its own.
    caveat, time_caption
        A sentence for the end of the answer, and one for the figure of rates through time.
    """

    title = "user-defined"
    description = Description()
    names: Mapping[str, str] = {}
    headline: Sequence[str] = ()
    compared: Sequence[str] = ()
    along_curves: Sequence[str] = ()
    key_rates: Sequence[str] = ()
    rival_rates: Sequence[tuple[str, str]] = ()
    has_periods = True
    caveat = ""
    time_caption = ""

    def summary(self, found: Estimates) -> tuple[list[str], pd.DataFrame | None] | None:
        """The answer's sentences and table, in place of a sentence for each headline."""
        return None

    def subject(self, quantity: str, periods: pd.DataFrame) -> str | None:
        """How the answer names a headline quantity, where its name would leave out the unit."""
        return None

    def is_percentage(self, quantity: str) -> bool:
        return False

    def remarks(self, results: Comparison, background: Background) -> list[str]:
        """Sentences that follow the answer."""
        return []

    def unstated(self, found: Estimates) -> list[str]:
        """What the model takes for granted where a study leaves parameters out."""
        return []

    def is_implied(self, row: Estimate) -> bool:
        """Whether a fixed value only follows from others, and so is no assumption."""
        return False

    def is_summarised(self, quantity: str) -> bool:
        """Whether the family's own sections show it, so that it is not listed as a parameter."""
        return False

    def is_drawn_through_time(self, quantity: str, periods_are_years: bool) -> bool:
        return True

    def main_rows(self, found: Estimates) -> list[Estimate]:
        """The estimates that are followed from one scenario to another."""
        return found.of(*found.headline)

    def option_in_words(self, name: str, value: Any) -> str | None:
        """A sentence for the methods, on one of the study's [options]."""
        if sentence := self.description.options.get(name):
            words = listed(value, len(value)) if isinstance(value, list) else spoken(value)
            return sentence.format(words)
        return None

    def analyses_in_words(self, background: Background) -> list[str]:
        """Sentences for the methods, on what the family worked out from the fits."""
        return []

    def checks_in_words(self, background: Background) -> list[str]:
        """Sentences for the methods, on the family's own checks and what they found."""
        return []

    def sections(
        self, results: Comparison, background: Background, found: Estimates | None
    ) -> Builders:
        """Those that follow the answer. ``found`` is None if no fit is sound."""
        return {}

    def check_sections(
        self, results: Comparison, background: Background
    ) -> dict[str, tuple[str, Callable[[], Section]]]:
        """The title and the section of each of the family's own checks, by its name."""
        return {}

    def closing_sections(self, background: Background) -> Builders:
        """Those that follow the checks."""
        return {}
