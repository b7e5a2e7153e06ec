"""The names of the states of a fish, and of what anglers report."""

from typing import NamedTuple

NATURAL, TAGGING, INJURY = "natural death", "died at tagging", "died of injury"
LEFT, GONE = "emigrated", "emigrated earlier"  # only the first can pass a gate in this period
FAILED, LOST = ", transmitter failed", ", out of reach"  # endings of other states' names
NONE = "none"
REMOVED, KEPT = "removed", "kept"


class Live(NamedTuple):
    """A live fish. ``phase`` is a state that a user has added, such as spawning."""

    tags: int
    injured: bool = False
    phase: str | None = None

    @property
    def name(self) -> str:
        words = ["alive", {0: "no tag", 1: "1 tag"}.get(self.tags, f"{self.tags} tags")]
        if self.injured:
            words.append("injured")
        if self.phase:
            words.append(self.phase)
        return ", ".join(words)


def harvested(sector: str) -> str:
    return f"harvested, {sector}"


def release_death(sector: str) -> str:
    return f"died after release, {sector}"
