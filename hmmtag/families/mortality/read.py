"""Reads a study of mortality by cause, from dated records or from recovery matrices."""

from typing import Literal

from hmmtag.data.records.read import TagRecords
from hmmtag.errors import InputError
from hmmtag.families.common.by_cause.advice import reporting_advice
from hmmtag.families.common.matrices import (
    MatrixOptions,
    MatrixSource,
    matrix_dataset,
    open_matrices,
)
from hmmtag.families.common.tag_records import (
    RecordData,
    RecordOptions,
    record_dataset,
    record_histories,
    sectors_of,
    without_regions,
)
from hmmtag.families.mortality.records import read_mortality_records
from hmmtag.families.mortality.structure import mortality
from hmmtag.model.model import Model
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import validated


class MortalityOptions(RecordOptions):
    timing: Literal["continuous", "single_event"] = "continuous"


class MortalityMatrices(MatrixSource):
    def advice(self, model: Model) -> list[str]:
        return reporting_advice(model)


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
    data = validated(RecordData, settings.data, "data")
    options = validated(MortalityOptions, settings.options, "options")
    sectors = sectors_of(settings)
    records, timeline = read_mortality_records(data, sectors, request)
    records = without_regions(records)
    histories = record_histories(records, timeline, options)
    structure = mortality(
        sectors,
        most_tags=max(int(histories.fish["tags"].max()), 1),
        searches="signal" in histories.channels,
        timing=options.timing,
        transmitters_fail="transmitter_failure" in request.named,
        carcasses_vanish="carcass_loss" in request.named,
        scans=_is_scanned(records, request),
        emigrates=_names(request, "emigration", "emigration_detection"),
        injuries=_names(request, "tagging_injury", "release_injury", "injury_mortality"),
        tags_left_on=_names(request, "tag_removal"),
    )
    return record_dataset(request, data, options, records, histories, structure)


def _names(request: Request, *parameters: str) -> bool:
    return any(name in request.named for name in parameters)


def _is_scanned(records: TagRecords, request: Request) -> bool:
    scans = "scanning" in request.named or bool((records.returns["found"] == "scanned").any())
    if scans and not ("pit" in records.fish and records.fish["pit"].any()):
        raise InputError(
            "scanning: no fish has a PIT tag. Add a column pit to the fish, or drop it."
        )
    return scans
