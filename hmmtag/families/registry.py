"""The list of the families, and the choice of one for a study."""

from collections.abc import Collection
from dataclasses import replace

from hmmtag.data.files.reading_log import reading_log
from hmmtag.errors import InputError, suggest
from hmmtag.families.barker.family import BARKER
from hmmtag.families.capture_recapture.family import (
    BURNHAM,
    CJS,
    KNOWN_FATE,
    MULTIEVENT,
    MULTISTATE,
)
from hmmtag.families.common.by_cause.presentation import ByCause, is_by_cause
from hmmtag.families.custom.family import CUSTOM
from hmmtag.families.disease.family import PROGRESSION, RELATIVE_SURVIVAL
from hmmtag.families.mortality.extension import Mortality
from hmmtag.families.mortality.family import MORTALITY
from hmmtag.families.movement.family import MOVEMENT
from hmmtag.families.multistate_live_dead.family import MULTISTATE_LIVE_DEAD
from hmmtag.families.recovery.family import BROWNIE, SEBER
from hmmtag.families.survey.family import SURVEY
from hmmtag.report.presentation import Presentation
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.deriving import read_with_derived
from hmmtag.running.family import Family
from hmmtag.running.settings import StudySettings

__all__ = ["CUSTOM", "DEFAULT", "FAMILIES", "family_of", "presentation_of", "read_dataset"]

FAMILIES = {
    family.name: family
    for family in (
        MORTALITY,
        MOVEMENT,
        CJS,
        MULTISTATE,
        MULTIEVENT,
        KNOWN_FATE,
        BURNHAM,
        BARKER,
        MULTISTATE_LIVE_DEAD,
        SEBER,
        BROWNIE,
        SURVEY,
        RELATIVE_SURVIVAL,
        PROGRESSION,
    )
}
DEFAULT = MORTALITY


def family_of(settings: StudySettings) -> Family:
    name = settings.family
    if name is None:
        return DEFAULT
    if isinstance(name, Mortality):
        return MORTALITY
    if not isinstance(name, str) or name == CUSTOM.name:
        return CUSTOM
    if name not in FAMILIES:
        raise InputError(f'family: there is no family "{name}". {suggest(name, FAMILIES)}')
    return FAMILIES[name]


def presentation_of(name: str, quantities: Collection[str]) -> Presentation:
    """By the family's name, as a run stores it, and the quantities that its models give."""
    if name in FAMILIES:
        return FAMILIES[name].presentation
    return ByCause() if is_by_cause(quantities) else CUSTOM.presentation


def read_dataset(request: Request) -> Dataset:
    settings, family = request.settings, family_of(request.settings)
    if settings.sectors and not family.has_sectors:
        raise InputError(f"sectors: this family has none. Drop the table, or use {DEFAULT.name}.")
    for key in ("histories", "matrix"):
        if key in settings.data and not family.reads(key):
            raise InputError(_needs_family(key))
    try:
        with reading_log() as log:
            dataset = read_with_derived(family.read, request)
    except InputError as error:
        if "matrix" in settings.data and not settings.sectors and settings.family is None:
            raise InputError(f"{error}\n{_needs_family('matrix')}") from None
        raise
    return replace(dataset, notes=[*log.notes, *dataset.notes], files=frozenset(log.files))


def _needs_family(key: str) -> str:
    readers = [family for family in FAMILIES.values() if family.reads(key)]
    first, *others = (family.name for family in readers if not family.has_sectors)
    others += [f"{family.name} (with [sectors])" for family in readers if family.has_sectors]
    return (
        f'data.{key} needs a family that reads it. At the top of the file, write family = "{first}"'
        f", or one of: {', '.join(others)}."
    )
