"""What the report says of a study of mortality by cause."""

from typing import Any

from hmmtag.families.common.by_cause.presentation import ByCause
from hmmtag.report.estimates import Estimates
from hmmtag.report.wording import counted

# What the mortality family takes for granted when a study leaves these parameters out.
UNSTATED = {
    ("reporting",): "every caught tag is reported",
    ("tag_shedding", "tag_loss"): "no tag falls off",
    ("tagging_mortality", "surgery_mortality"): "no fish dies of its tagging",
}
TIMINGS = {
    "continuous": "A released fish could die in the rest of the same period.",
    "single_event": "A fish met at most one event in a period.",
}


class MortalityPresentation(ByCause):
    title = "mortality by cause"

    def unstated(self, found: Estimates) -> list[str]:
        assumed = [words for names, words in UNSTATED.items() if not found.of(*names)]
        if found.of("u_release") and not found.of("release_mortality"):
            assumed.append("every released fish lives")
        return assumed

    def option_in_words(self, name: str, value: Any) -> str | None:
        if name == "censor_after":
            after = counted(value, "period")
            return f"Listening for a fish stopped {after} after its last detection."
        return TIMINGS.get(value) if name == "timing" else super().option_in_words(name, value)
