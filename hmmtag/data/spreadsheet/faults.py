"""Why a cell cannot be read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """What is wrong with a value, in words that follow it, and the fix.

    An ``ambiguous`` value has two readings. It is a sound record, so it is never left out.
    """

    reason: str
    ambiguous: bool = False
