"""The list of the families, and the choice of one for a study.

A family is imported only when it is needed, so that no command starts later for there being many.
"""

from collections.abc import Collection
from dataclasses import replace
from importlib import import_module

import hmmtag.families.movement.diffusion  # noqa: F401  (so that every study knows of this prior)
from hmmtag.data.files.reading_log import reading_log
from hmmtag.errors import InputError, suggest
from hmmtag.families.common.by_cause.presentation import ByCause, is_by_cause
from hmmtag.report.presentation import Presentation
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.deriving import read_with_derived
from hmmtag.running.family import Family
from hmmtag.running.settings import StudySettings

# Each family's folder, whose family.py has it under its name in capitals.
FOLDERS = {
    "mortality": "mortality",
    "movement": "movement",
    "cjs": "capture_recapture",
    "multistate": "capture_recapture",
    "multievent": "capture_recapture",
    "known_fate": "capture_recapture",
    "burnham": "capture_recapture",
    "barker": "barker",
    "multistate_live_dead": "multistate_live_dead",
    "seber": "recovery",
    "brownie": "recovery",
    "survey": "survey",
    "relative_survival": "disease",
    "progression": "disease",
}
DEFAULT, CUSTOM = "mortality", "custom"


def family_named(name: str) -> Family:
    if name not in (*FOLDERS, CUSTOM):
        raise InputError(f'family: there is no family "{name}". {suggest(name, FOLDERS)}')
    module = import_module(f"hmmtag.families.{FOLDERS.get(name, CUSTOM)}.family")
    family: Family = getattr(module, name.upper())
    return family


def built_in_families() -> dict[str, Family]:
    return {name: family_named(name) for name in FOLDERS}


def family_of(settings: StudySettings) -> Family:
    given = DEFAULT if settings.family is None else settings.family
    if isinstance(given, str):
        return family_named(given)
    from hmmtag.families.mortality.extension import Mortality

    return family_named(DEFAULT if isinstance(given, Mortality) else CUSTOM)


def presentation_of(name: str, quantities: Collection[str]) -> Presentation:
    """By the family's name, as a run stores it, and the quantities that its models give."""
    if name in FOLDERS:
        return family_named(name).presentation
    return ByCause() if is_by_cause(quantities) else family_named(CUSTOM).presentation


def read_dataset(request: Request) -> Dataset:
    settings, family = request.settings, family_of(request.settings)
    if settings.sectors and not family.has_sectors:
        raise InputError(f"sectors: this family has none. Drop the table, or use {DEFAULT}.")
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
    readers = [family for family in built_in_families().values() if family.reads(key)]
    first, *others = (family.name for family in readers if not family.has_sectors)
    others += [f"{family.name} (with [sectors])" for family in readers if family.has_sectors]
    return (
        f'data.{key} needs a family that reads it. At the top of the file, write family = "{first}"'
        f", or one of: {', '.join(others)}."
    )
