"""The parameters of mortality by cause, and what each is where a study leaves it out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hmmtag.families.common.side_data.transmitter_life import FAILURE, SHAPE, failure_in_period
from hmmtag.model.language.expression import Expression, Value
from hmmtag.model.language.structure import Structure


@dataclass(frozen=True)
class Sector:
    name: str
    outcomes: Sequence[str]
    capture: Expression  # c, with its selectivity
    release: Value  # v
    release_mortality: Value  # a
    release_injury: Value  # b
    tag_removal: Value
    reporting: Expression
    mixing: Expression


class Parameters:
    """Declares them in a structure. Those that go by sector are in ``fishery``."""

    def __init__(self, model: Structure, sectors: Mapping[str, Sequence[str]]) -> None:
        capture = model.rate("capture", required=True)
        release = model.probability("release", required=True)
        release_mortality = model.probability("release_mortality", 0)
        self.natural = model.rate("natural_mortality", required=True)
        reporting = model.probability("reporting", 1)
        self.shedding = model.probability("tag_shedding", 0)
        self.tag_loss = model.rate("tag_loss", 0)
        self.tagging_mortality = model.probability("tagging_mortality", 0)
        self.surgery_mortality = model.probability("surgery_mortality", 0)
        self.detection = model.probability("detection", required=True)
        self.dead_detection = model.probability("dead_detection", self.detection)
        self.false_alive = model.probability("false_alive", 0, below=0.5)
        self.false_dead = model.probability("false_dead", 0, below=0.5)
        failure, shape = model.rate(FAILURE, 0), model.multiplier(SHAPE, 1)
        self.failure = failure_in_period(failure, shape)
        self.carcass_loss = model.probability("carcass_loss", 0)
        mixing = model.multiplier("mixing", 1)
        self.scanning = model.probability("scanning", required=True)
        self.pit_shedding = model.probability("pit_shedding", 0)
        self.emigration = model.rate("emigration", 0)
        self.emigration_detection = model.probability("emigration_detection", 0)
        self.tagging_injury = model.probability("tagging_injury", 0)
        release_injury = model.probability("release_injury", 0)
        self.injury_mortality = model.rate("injury_mortality", required=True)
        selectivity = model.multiplier("selectivity", 1)
        tag_removal = model.probability("tag_removal", 1)

        self.fishery = [
            Sector(
                name,
                outcomes,
                capture(sector=name) * selectivity(sector=name),
                release(sector=name) if len(outcomes) == 2 else float("released" in outcomes),
                release_mortality(sector=name) if "released" in outcomes else 0,
                release_injury(sector=name) if "released" in outcomes else 0,
                tag_removal(sector=name) if "released" in outcomes else 1,
                reporting(sector=name),
                mixing(sector=name),
            )
            for name, outcomes in sectors.items()
        ]
        self.harvesting = [s for s in self.fishery if "harvested" in s.outcomes]
        self.releasing = [s for s in self.fishery if "released" in s.outcomes]
        shape.acts_through = [failure]
        self.emigration_detection.acts_through = [self.emigration]
        self.injury_mortality.acts_through = [self.tagging_injury]
        self.injury_mortality.acts_through += [s.release_injury for s in self.releasing]
