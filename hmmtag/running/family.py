"""All that the shared layers know of a family."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pydantic import BaseModel

from hmmtag.model.language.assumptions import Assumption
from hmmtag.report.presentation import Presentation
from hmmtag.running.dataset import Dataset, Request


@dataclass(frozen=True)
class Family:
    """One kind of study, as the registry lists it.

    Attributes
    ----------
    name
        As a study file writes it.
    read
        Reads a study's tables, and builds its structure.
    presentation
        Its words and its sections in the report.
    data, options
        The keys that it takes under [data] and [options]: a class for each form of its data.
    has_sectors
        Whether it takes [sectors].
    assumptions
        What its models may take for granted, for the audit to relax.
    """

    name: str
    read: Callable[[Request], Dataset]
    presentation: Presentation
    data: Sequence[type[BaseModel]]
    options: Sequence[type[BaseModel]] = ()
    has_sectors: bool = False
    assumptions: Sequence[Assumption] = ()

    def reads(self, key: str) -> bool:
        return any(key in form.model_fields for form in self.data)
