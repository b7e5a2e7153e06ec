"""The record of the family of movement among regions."""

from hmmtag.families.movement.presentation import MovementPresentation
from hmmtag.families.movement.read import MovementData, MovementOptions, read_movement_study
from hmmtag.running.family import Family

MOVEMENT = Family(
    "movement", read_movement_study, MovementPresentation(), [MovementData], [MovementOptions]
)
