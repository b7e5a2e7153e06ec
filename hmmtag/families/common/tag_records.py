"""Studies of the mortality family, from tables of fish, returns and detections."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Literal

import pandas as pd
from pydantic import Field

from hmmtag.data.acoustic.read import read_acoustic
from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.data.records.read import TagRecords, read_records, timeline_of
from hmmtag.data.records.to_histories import tag_histories
from hmmtag.data.settings import RecordSettings, Source
from hmmtag.data.timeline import Timeline
from hmmtag.errors import InputError, warning
from hmmtag.families.common.side_data.attach import SideTables
from hmmtag.families.common.totals import tag_totals
from hmmtag.families.mortality.structure import mortality
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import Section, StudySettings, validated

YEAR = 364.5 / 365.25


class TagData(RecordSettings):
    acoustic: AcousticSettings | None = None
    trials: dict[str, Source] = Field(default_factory=dict)


class MortalityData(TagData):
    catch_at_age: Source | None = None


class MortalityOptions(Section):
    timing: Literal["continuous", "single_event"] = "continuous"
    entry: Literal["release_date", "period_start"] = "release_date"
    censor_after: int | None = Field(None, ge=0)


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


def read_tag_records(
    data: TagData, sectors: Mapping[str, list[str]], request: Request
) -> tuple[TagRecords, Timeline]:
    time, folder = request.settings.time, request.folder
    has_dead_rule = not data.acoustic or data.acoustic.dead_after_days is not None
    if not has_dead_rule and not {"dead_detection", "false_alive"} & {*request.named}:
        raise InputError(
            "data.acoustic: without dead_after_days no tag ever signals dead, but the model "
            "expects carcasses to. Set that rule, or write dead_detection = 0 under [parameters]."
        )
    array = partial(read_acoustic, data.acoustic, folder) if data.acoustic else None
    records = read_records(data, sectors, time, folder, request.columns, array=array)
    return records, timeline_of(records, time, folder)


def extrapolation_notes(timeline: Timeline) -> list[str]:
    if (years := timeline.periods["duration"].sum()) >= YEAR:
        return []
    return [
        warning(
            f"The study lasts {years * 365.25:.0f} days, so its annual figures extrapolate: they "
            "assume that the rest of the year is like these days."
        )
    ]


def read_tag_study(request: Request) -> Dataset:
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
        records,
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


def records_overview(records: TagRecords) -> dict[str, pd.DataFrame]:
    tables = {}
    if len(records.returns):
        by = ["sector", "outcome"] + ["found"] * bool((records.returns["found"] == "scanned").any())
        returns = records.returns.groupby(by, observed=True)["n"].sum()
        tables["Returns"] = returns.rename("fish").reset_index()
        dates = records.returns["date"].dt.strftime("%Y-%m-%d")
        tables["Dates of returns"] = pd.DataFrame({"first": [dates.min()], "last": [dates.max()]})
    if len(records.searches):
        heard = records.detections["signal"].value_counts()
        counts = {
            "transmitters": records.fish["transmitter"].sum(),
            "searches": len(records.searches),
            **{f"heard {signal}": heard.get(signal, 0) for signal in ("alive", "dead")},
        }
        tables["Telemetry"] = pd.DataFrame([counts])
    return tables
