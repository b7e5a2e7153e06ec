"""Something that a model takes for granted, in a form that the audit can relax."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Claim = Literal["left out", "as fixed", "through time", "when new", "among fish", "after capture"]


@dataclass(frozen=True)
class Assumption:
    """As `Structure.assumes` describes it, with two fields that a family may need.

    Attributes
    ----------
    channel
        A kind of record without which it has no bearing.
    companions
        Values for other parameters that relaxing it needs, unless the study has them.
    """

    words: str
    parameter: str
    claim: Claim = "left out"
    plausible: float | None = None
    evidence: str = ""
    channel: str | None = None
    companions: Mapping[str, float] = field(default_factory=dict)
