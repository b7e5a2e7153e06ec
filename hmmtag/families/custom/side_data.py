"""Trials and catch at age, for a user's structure."""

from dataclasses import replace

from pydantic import Field

from hmmtag.data.settings import AnyTable, ReadingSettings
from hmmtag.errors import InputError
from hmmtag.families.common.side_data.attach import SideTables
from hmmtag.model.language.structure import Structure
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import validated

SIDE_KEYS = ("trials", "catch_at_age")


class SideSettings(ReadingSettings):
    trials: dict[str, AnyTable] = Field(default_factory=dict)
    catch_at_age: AnyTable | None = None


def side_settings(request: Request, structure: Structure) -> SideSettings:
    """The study's side data, if the structure has what they bear on."""
    written = {k: x for k, x in request.settings.data.items() if k in SideSettings.model_fields}
    data = validated(SideSettings, written, "data")
    if data.catch_at_age is not None and all(x.name != "Z" for x in structure.derived):
        raise InputError(
            "data.catch_at_age: a catch curve bears on total mortality, which the structure must "
            'give. Add derive("Z", yearly(...)) with the sum of its rates of death.'
        )
    if "tag_loss" in data.trials and "tag_shedding" not in structure.parameters:
        raise InputError(
            "data.trials.tag_loss: these trials measure tags lost at once or since, so the "
            'structure also needs probability("tag_shedding", 0).'
        )
    return data


def with_side_data(dataset: Dataset, request: Request, data: SideSettings) -> Dataset:
    side = SideTables(dataset.structure, dataset.histories.timeline, request, data)
    side.add_trials(data.trials)
    if data.catch_at_age is not None:
        side.add_catch_curve(data.catch_at_age)
    if not side.measures:
        return dataset
    analyses = dataset.analyses
    return replace(
        dataset,
        notes=[*dataset.notes, *side.notes],
        overview={**dataset.overview, **side.overview},
        analyses=lambda run: {**(analyses(run) if analyses else {}), **side.tables},
        measures=side.measures,
        writes=[*dataset.writes, *side.tables],
    )
