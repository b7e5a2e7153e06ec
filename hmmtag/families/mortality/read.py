"""Reads a study of mortality by cause, from dated records or from recovery matrices."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from hmmtag.data.records.read import TagRecords
from hmmtag.data.records.to_histories import tag_histories
from hmmtag.data.settings import AnyTable
from hmmtag.errors import InputError
from hmmtag.families.common.by_cause.advice import reporting_advice
from hmmtag.families.common.matrices import (
    MatrixOptions,
    MatrixSource,
    matrix_dataset,
    open_matrices,
)
from hmmtag.families.common.side_data.attach import SideTables
from hmmtag.families.common.tag_records import (
    RecordSource,
    TagData,
    extrapolation_notes,
    read_tag_records,
    records_overview,
)
from hmmtag.families.common.totals import tag_totals
from hmmtag.families.mortality.structure import mortality
from hmmtag.model.model import Model
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import Section, StudySettings, validated


class MortalityData(TagData):
    catch_at_age: AnyTable | None = None


class MortalityOptions(Section):
    timing: Literal["continuous", "single_event"] = "continuous"
    entry: Literal["release_date", "period_start"] = "release_date"
    censor_after: int | None = Field(None, ge=0)


class MortalityMatrices(MatrixSource):
    def advice(self, model: Model) -> list[str]:
        return reporting_advice(model)


def sectors_of(settings: StudySettings) -> dict[str, list[str]]:
    if not settings.sectors:
        raise InputError(
            'sectors: this is required. Add [sectors], and sport = ["harvested"], say.'
        )
    for name, outcomes in settings.sectors.items():
        if not outcomes or len(set(outcomes)) < len(outcomes) or set(name) & set("/,[]"):
            raise InputError(
                f'sectors.{name}: list "released", "harvested" or both, under a name without '
                "slashes, commas or square brackets."
            )
    return {name: list(outcomes) for name, outcomes in settings.sectors.items()}


def read_mortality(request: Request) -> Dataset:
    return _from_matrices(request) if "matrix" in request.settings.data else _from_records(request)


def _from_matrices(request: Request) -> Dataset:
    matrices, sectors = open_matrices(request), sectors_of(request.settings)
    options = validated(MatrixOptions, request.settings.options, "options")
    for name, outcomes in sectors.items():
        if len(outcomes) > 1:
            raise InputError(
                f"sectors.{name}: a matrix does not say which fish were released, so give "
                "each outcome a sector and a matrix of its own."
            )
    codes: dict[str | None, str] = {name: f"{name}/{x[0]}/1" for name, x in sectors.items()}
    if list(matrices.counts) == [None] and len(codes) == 1:
        codes = {None: next(iter(codes.values()))}
    structure = mortality(sectors, most_tags=1, searches=False)
    return matrix_dataset(request, structure, MortalityMatrices(matrices), codes, options)


def _from_records(request: Request) -> Dataset:
    settings = request.settings
    data = validated(MortalityData, settings.data, "data")
    options = validated(MortalityOptions, settings.options, "options")
    sectors = sectors_of(settings)
    records, timeline = read_tag_records(data, sectors, request)
    records = _without_regions(records)
    histories = tag_histories(
        records, timeline, entry=options.entry, censor_after=options.censor_after
    )
    structure = mortality(
        sectors,
        most_tags=max(int(histories.fish["tags"].max()), 1),
        searches="signal" in histories.channels,
        timing=options.timing,
        transmitters_fail="transmitter_failure" in request.named,
        carcasses_vanish="carcass_loss" in request.named,
        scans=_is_scanned(records, request),
    )
    side = SideTables(structure, timeline, request, data)
    side.add_trials(data.trials)
    if data.catch_at_age is not None:
        side.add_catch_curve(data.catch_at_age)
    return Dataset(
        structure,
        histories,
        float(histories.counts.sum()),
        RecordSource(records, data.trials, options.entry, options.censor_after),
        options.model_dump(),
        [*records.notes, *extrapolation_notes(timeline), *side.notes],
        records.excluded,
        records_overview(records) | side.overview,
        lambda run: side.tables,
        side.measures,
        totals=tag_totals(records, len(timeline)),
        writes=list(side.tables),
    )


def _without_regions(records: TagRecords) -> TagRecords:
    if "region" not in records.returns and "region" not in records.detections:
        return records
    note = 'The regions of returns and detections are not used; family = "movement" uses them.'
    return replace(
        records,
        returns=records.returns.drop(columns="region", errors="ignore"),
        detections=records.detections.drop(columns="region", errors="ignore"),
        notes=[*records.notes, note],
    )


def _is_scanned(records: TagRecords, request: Request) -> bool:
    scans = "scanning" in request.named or bool((records.returns["found"] == "scanned").any())
    if scans and not ("pit" in records.fish and records.fish["pit"].any()):
        raise InputError(
            "scanning: no fish has a PIT tag. Add a column pit to the fish, or drop it."
        )
    return scans
