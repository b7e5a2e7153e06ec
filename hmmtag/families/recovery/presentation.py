"""What the report says of a study of dead recoveries."""

from functools import partial

from hmmtag.families.common import literature
from hmmtag.families.common.survival import SurvivalPresentation
from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimates
from hmmtag.report.presentation import Builders
from hmmtag.report.wording import spoken
from hmmtag.selection.comparison import Comparison

ASSUMED = {
    "release_bias.reporting": "We corrected survival for fish that were released alive without "
    f"their tags ({literature.SMITH}), with a reporting rate of {{:g}}.",
    "release_bias.release_mortality": "The correction took a share of {:g} of them to die.",
    "assumed_natural_mortality": "To find fishing mortality, we took natural mortality to be {:g}.",
    "exploitation.reporting": "We split total mortality by the catch equation, with exploitation "
    "from each release's first year of returns and a reporting rate of {:g}.",
}


class RecoveryPresentation(SurvivalPresentation):
    def remarks(self, results: Comparison, background: Background) -> list[str]:
        if "S_adjusted" in background.tables.get("adjusted_survival", ()):
            return ["That is before the report's correction for fish released alive."]
        return []

    def analyses_in_words(self, background: Background) -> list[str]:
        if "assumed" not in background.tables:
            return []
        given = background.tables["assumed"].set_index("option")["value"]
        return [text.format(given[key]) for key, text in ASSUMED.items() if key in given]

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
