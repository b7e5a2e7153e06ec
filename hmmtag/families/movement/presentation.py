"""What the report says of a study of movement among regions."""

from functools import partial

from hmmtag.families.common.by_cause.presentation import ByCause
from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimate, Estimates
from hmmtag.report.presentation import Builders
from hmmtag.selection.comparison import Comparison


class MovementPresentation(ByCause):
    title = "movement and mortality by region"
    caveat = "A region's figures are for a fish that stays in it all year."

    def is_implied(self, row: Estimate) -> bool:
        stays = row.levels.get("origin", "") == row.levels.get("destination")
        return stays or row.quantity == "recovery_efficiency"

    def is_drawn_through_time(self, quantity: str, periods_are_years: bool) -> bool:
        has_own_figure = quantity == "movement"
        return not has_own_figure and super().is_drawn_through_time(quantity, periods_are_years)

    def sections(
        self, results: Comparison, background: Background, found: Estimates | None
    ) -> Builders:
        from hmmtag.families.movement.section import movement_sections

        builders = super().sections(results, background, found)
        side_data = builders.pop("Side data")
        movement = partial(movement_sections, found, background)
        return builders | {"Movement": movement, "Side data": side_data}
