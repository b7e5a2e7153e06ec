"""What the report says of a study of dead recoveries."""

from functools import partial

from hmmtag.families.common.survival import SurvivalPresentation
from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimates
from hmmtag.report.presentation import Builders
from hmmtag.report.wording import spoken
from hmmtag.selection.comparison import Comparison


class RecoveryPresentation(SurvivalPresentation):
    def remarks(self, results: Comparison, background: Background) -> list[str]:
        if "S_adjusted" in background.tables.get("adjusted_survival", ()):
            return ["That is before the report's correction for fish released alive."]
        return []

    def sections(
        self, results: Comparison, background: Background, found: Estimates | None
    ) -> Builders:
        from hmmtag.families.recovery.sections import adjusted_section, catch_equation_section

        tables = background.tables
        makers = {"adjusted_survival": adjusted_section, "catch_equation": catch_equation_section}
        return {
            spoken(name): partial(make, tables[name], tables["assumed"])
            for name, make in makers.items()
            if name in tables
        }
