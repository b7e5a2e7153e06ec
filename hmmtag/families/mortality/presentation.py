"""What the report says of a study of mortality by cause."""

from functools import partial
from typing import Any

import pandas as pd

from hmmtag.families.common.by_cause.presentation import ByCause
from hmmtag.families.mortality.description import DESCRIPTION
from hmmtag.families.mortality.open_water_answer import (
    emigration_in_words,
    handled,
    handling_in_words,
)
from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimates
from hmmtag.report.presentation import Builders
from hmmtag.report.wording import counted, listed
from hmmtag.selection.comparison import Comparison

# What the mortality family takes for granted when a study leaves these parameters out.
UNSTATED = {
    ("reporting",): "every caught tag is reported",
    ("tag_shedding", "tag_loss"): "no tag falls off",
    ("tagging_mortality", "surgery_mortality", "tagging_injury"): "no fish dies of its tagging",
}
TIMINGS = {
    "continuous": "A released fish could die in the rest of the same period.",
    "single_event": "A fish met at most one event in a period.",
}

PARTS = ("total", "immediate", "delayed")
SUMMARISED = {f"{part}_{of}_mortality" for part in PARTS for of in ("release", "tagging")}
SUMMARISED |= {"tagging_survival", "M_cause", "V_cause"}


class MortalityPresentation(ByCause):
    title = "mortality by cause"
    description = DESCRIPTION

    def summary(self, found: Estimates) -> tuple[list[str], pd.DataFrame | None]:
        deaths, table = super().summary(found)
        tagging, release = (handling_in_words(found, of) for of in ("tagging", "release"))
        deaths += [*_added_causes(found), *emigration_in_words(found)]
        # Where only tagging injures, it is the treatment, as in a study of discards.
        return (deaths + release + tagging if release else tagging + deaths), table

    def is_summarised(self, quantity: str) -> bool:
        return quantity in SUMMARISED or super().is_summarised(quantity)

    def sections(
        self, results: Comparison, background: Background, found: Estimates | None
    ) -> Builders:
        from hmmtag.families.mortality.handling_section import TITLE, handling_section

        builders = super().sections(results, background, found)
        if not found:
            return builders
        handling: Builders = {TITLE: partial(handling_section, found)}
        if not handled(found, "release"):
            return handling | builders
        first, *others = builders.items()
        return dict([first, *handling.items(), *others])

    def unstated(self, found: Estimates) -> list[str]:
        assumed = [words for names, words in UNSTATED.items() if not found.of(*names)]
        if found.of("u_release") and not found.of("release_mortality", "release_injury"):
            assumed.append("every released fish lives")
        return assumed

    def option_in_words(self, name: str, value: Any) -> str | None:
        if name == "censor_after":
            after = counted(value, "period")
            return f"Listening for a fish stopped {after} after its last detection."
        return TIMINGS.get(value) if name == "timing" else super().option_in_words(name, value)


def _added_causes(found: Estimates) -> list[str]:
    rows = [row for row in found.of("V_cause") if "year" not in row.levels]
    shares = [f"{found.label(row)}, {row.text(True)}" for row in rows]
    return [f"Natural causes include these shares of the fish: {listed(shares)}."] if rows else []
