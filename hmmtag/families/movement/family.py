"""The record of the family of movement among regions."""

from hmmtag.families.common.assumptions import STEADY
from hmmtag.families.movement.presentation import MovementPresentation
from hmmtag.families.movement.read import MovementData, MovementOptions, read_movement_study
from hmmtag.model.language.assumptions import Assumption
from hmmtag.running.family import Family

MOVEMENT_ASSUMES = (
    Assumption("no fish dies of its tagging", "tagging_mortality", plausible=0.1),
    Assumption("reporting is as high as the study takes it to be", "reporting", "as fixed", 0.8),
    Assumption("new releases die like the rest", "natural_mortality", "when new", 2),
    Assumption(f"natural mortality {STEADY}", "natural_mortality", "through time"),
    Assumption("new fish mix at once with the rest", "capture", "when new", 0.5),
    Assumption("new fish meet the effort as the rest do", "catchability", "when new", 0.5),
)
MOVEMENT = Family(
    "movement",
    read_movement_study,
    MovementPresentation(),
    [MovementData],
    [MovementOptions],
    assumptions=MOVEMENT_ASSUMES,
)
