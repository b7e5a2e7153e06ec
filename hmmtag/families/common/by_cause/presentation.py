"""The report of any model that gives annual mortality by cause."""

from collections.abc import Collection
from functools import partial
from typing import Any

import pandas as pd

from hmmtag.families.common.by_cause.answer import CAUSES, deaths_in_words
from hmmtag.families.common.by_cause.quantities import ANNUAL
from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimate, Estimates
from hmmtag.report.presentation import Builders, Presentation
from hmmtag.selection.comparison import Comparison
from hmmtag.selection.contrasts import BETWEEN_RATES

ENTRIES = {
    "release_date": "Each fish was at risk from the day of its release.",
    "period_start": "Each fish was at risk for the whole period of its release.",
}


def is_by_cause(quantities: Collection[str]) -> bool:
    return {"A", "V", "u", "Z"} <= set(quantities)


class ByCause(Presentation):
    names = ANNUAL
    headline = ("A", *CAUSES)
    compared = ("A", "V", "u", "u_harvest", "u_release", "u_capture", BETWEEN_RATES)
    along_curves = ("F_capture", "M", "u", "A")
    key_rates = ("F", "M", "Z")
    rival_rates = (("F", "M"), ("F_release", "F_harvest"))
    time_caption = "Capture, natural and fishing mortality are instantaneous rates a year."

    def summary(self, found: Estimates) -> tuple[list[str], pd.DataFrame | None]:
        return deaths_in_words(found)

    def is_summarised(self, quantity: str) -> bool:
        return quantity in ANNUAL or quantity.startswith("share_of_")

    def is_drawn_through_time(self, quantity: str, periods_are_years: bool) -> bool:
        # Annual quantities have a value for each period only where a period is a year.
        return not self.is_summarised(quantity) or (periods_are_years and quantity in ("F", "A"))

    def main_rows(self, found: Estimates) -> list[Estimate]:
        rows = found.of(*found.headline, "F", "M", "u_capture")
        return [row for row in rows if row.levels == found.group(row)]

    def option_in_words(self, name: str, value: Any) -> str | None:
        return ENTRIES.get(value) if name == "entry" else super().option_in_words(name, value)

    def sections(
        self, results: Comparison, background: Background, found: Estimates | None
    ) -> Builders:
        from hmmtag.families.common.by_cause.section import mortality_section
        from hmmtag.families.common.side_data.section import side_data_section

        builders: Builders = {}
        if found:
            builders["Mortality by cause"] = partial(mortality_section, found)
        return builders | {"Side data": partial(side_data_section, results, background, found)}

    def closing_sections(self, background: Background) -> Builders:
        from hmmtag.families.common.by_cause.fate_section import fate_section

        return {"Fates of the transmitter fish": partial(fate_section, background)}
