"""What the report says of live recaptures."""

from collections.abc import Callable

from hmmtag.families.capture_recapture.section import recaptures_in_words, recaptures_section
from hmmtag.families.common.survival import SurvivalPresentation
from hmmtag.report.background import Background
from hmmtag.report.presentation import Description
from hmmtag.report.section import Section
from hmmtag.selection.comparison import Comparison


class RecapturePresentation(SurvivalPresentation):
    def __init__(self, title: str, description: Description) -> None:
        # Live recaptures cannot tell a death from leaving for good.
        super().__init__(title, description, "apparent survival")

    def checks_in_words(self, background: Background) -> list[str]:
        tests = background.tables.get("recapture_tests")
        return [] if tests is None else recaptures_in_words(tests)

    def check_sections(
        self, results: Comparison, background: Background
    ) -> dict[str, tuple[str, Callable[[], Section]]]:
        def build() -> Section:
            return recaptures_section(background.tables["recapture_tests"], results)

        return {"recaptures": ("Tests of the recaptures", build)}
