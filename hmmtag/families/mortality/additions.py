"""A user's own causes of death and states of life, added to the family of mortality by cause."""

from dataclasses import dataclass

from hmmtag.model.language.expression import Value
from hmmtag.model.language.stages import Row


@dataclass(frozen=True)
class Cause:
    name: str
    rate: Value
    signals: Row | None


@dataclass(frozen=True)
class Phase:
    name: str
    enter: Value
    leave: Value
    capture: Value
    natural_mortality: Value
    signals: Row | None
