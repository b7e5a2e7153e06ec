"""What the report says of a study of movement among regions."""

from functools import partial

from hmmtag.families.common.by_cause.presentation import ByCause
from hmmtag.families.common.literature import LILJESTRAND, SCHWARZ
from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimate, Estimates
from hmmtag.report.presentation import Builders, Description
from hmmtag.selection.comparison import Comparison


class MovementPresentation(ByCause):
    title = "movement and mortality by region"
    description = Description(
        "In each period, harvest and natural death were competing risks in the region where a fish "
        "was, and a harvested fish's tag was found with some probability. At the period's end the "
        "survivors moved among the regions.",
        (SCHWARZ, LILJESTRAND),
        parameters={
            "natural_mortality": "the rate of natural mortality",
            "capture": "the rate of fishing mortality",
            "catchability": "catchability",
            "movement": "the probability of each move",
            "tagging_mortality": "the probability of death or tag loss at tagging",
            "reporting": "the probability that a harvested fish's tag was found",
            "plant_efficiency": "the probability that a plant found a tag",
            "detection": "the probability that a transmitter was heard",
            "dead_detection": "the probability that a dead fish's transmitter was heard",
            "dispersion": "the dispersion of the counts",
        },
        options={
            "counts": "The counts of recoveries were {}.",
            "equal_months": "Each month was a twelfth of a year.",
        },
    )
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
