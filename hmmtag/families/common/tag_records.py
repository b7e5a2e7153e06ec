"""Studies from tables of fish, returns and detections, for any structure that reads them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.data.histories import NOT_OBSERVED, Histories
from hmmtag.data.inputs import Inputs
from hmmtag.data.periods.boundaries import as_days
from hmmtag.data.records.departures import EMIGRATED, NOT_EMIGRATED
from hmmtag.data.records.detections import SIGNALS
from hmmtag.data.records.read import TagRecords, read_records, timeline_of
from hmmtag.data.records.to_histories import tag_histories
from hmmtag.data.records.write import record_inputs
from hmmtag.data.settings import AnyTable, RecordSettings
from hmmtag.data.timeline import Timeline
from hmmtag.errors import InputError, warning
from hmmtag.families.common.arrays import (
    apply_defaults,
    windows_overview,
    with_array_defaults,
    with_windows,
)
from hmmtag.families.common.by_cause.advice import record_advice
from hmmtag.families.common.side_data.attach import SideTables
from hmmtag.families.common.totals import tag_totals
from hmmtag.model.language.structure import Structure
from hmmtag.model.model import Model
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.effort import Effort, last_with, unseen_after
from hmmtag.running.settings import Section, StudySettings
from hmmtag.running.source import Source

YEAR = 364.5 / 365.25


class TagData(RecordSettings):
    acoustic: AcousticSettings | None = None
    trials: dict[str, AnyTable] = Field(default_factory=dict)


class RecordData(TagData):
    catch_at_age: AnyTable | None = None
    age_composition: AnyTable | None = None
    tank_test: AnyTable | None = None


class RecordOptions(Section):
    entry: Literal["release_date", "period_start"] = "release_date"
    censor_after: int | None = Field(None, ge=0)


@dataclass
class RecordSource(Source):
    """``trials`` are the parameters that have them; ``entry`` and ``censor_after`` the options."""

    records: TagRecords
    trials: Collection[str]
    entry: Literal["release_date", "period_start"]
    censor_after: int | None = None

    def advice(self, model: Model) -> list[str]:
        return record_advice(model, self.records, self.trials)

    def effort(self, histories: Histories) -> Effort:
        after = self.censor_after
        if "signal" not in histories.channels:
            return Effort(histories)
        searched = self.records.searches["end"]
        if after is None:
            return Effort(histories, lambda new, random: between_searches(new, searched))
        whole = tag_histories(self.records, histories.timeline, entry=self.entry)
        note = (
            "Each was censored as the data were. The fit takes no account of why listening "
            "stopped, so the failed transmitters that censor_after is meant for, and the rule "
            "itself, show here as too few signals."
        )
        return Effort(
            whole, lambda new, random: censored(between_searches(new, searched), after), note
        )

    def inputs(
        self, new: Histories, columns: Collection[str], random: np.random.Generator
    ) -> Inputs:
        inputs = record_inputs(self.records, new, columns, random)
        if self.records.sectors:
            return inputs
        return replace(inputs, data={k: x for k, x in inputs.data.items() if k != "returns"})


def between_searches(histories: Histories, search_ends: pd.Series) -> Histories:
    """In a period with no search, all that is known of a transmitter is whether it left."""
    signal, days = histories.channels["signal"], histories.timeline.boundaries
    if NOT_EMIGRATED not in signal.codes or days is None:
        return histories
    searched = np.isin(days[1:].astype("datetime64[D]"), as_days(search_ends))
    known = np.isin(signal.steps, [NOT_OBSERVED, signal.codes.index(EMIGRATED)])
    known |= searched[histories.step_period]
    steps = np.where(known, signal.steps, signal.codes.index(NOT_EMIGRATED)).astype(np.int16)
    return histories.with_channels({"signal": replace(signal, steps=steps)})


def censored(histories: Histories, after: int) -> Histories:
    """Nobody listens for a fish beyond so many periods after it was last heard."""
    signals = [code for code in histories.channels["signal"].codes[1:] if code != NOT_EMIGRATED]
    heard = np.max([last_with(histories, "signal", code) for code in signals], axis=0)
    return unseen_after(histories, heard + after, ["signal"])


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


def _require_dead_rule(data: TagData, request: Request) -> None:
    has_dead_rule = not data.acoustic or data.acoustic.dead_after_days is not None
    if not has_dead_rule and not {"dead_detection", "false_alive"} & {*request.named}:
        raise InputError(
            "data.acoustic: without dead_after_days no tag ever signals dead, but the model "
            "expects carcasses to. Set that rule, or write dead_detection = 0 under [parameters]."
        )


def read_tag_records(
    data: TagData,
    sectors: Mapping[str, list[str]],
    request: Request,
    own: Structure | None = None,
    *,
    signals: Sequence[str] = SIGNALS,
    tags_stay: bool = False,
) -> tuple[TagRecords, Timeline]:
    """``own`` is a structure that was made before the data were read, and names its signals."""
    time, folder = request.settings.time, request.folder
    if own is not None and "dead_detection" in own.parameters:
        _require_dead_rule(data, request)
    if own is not None and "signal" in own.events:
        signals = own.events["signal"][1:]
    if own is not None:
        tags_stay = any(event.endswith("/kept") for event in own.events.get("catch", ()))
    array = None
    if data.acoustic:
        from hmmtag.data.acoustic.read import read_acoustic  # other studies need not wait for it

        array = partial(read_acoustic, data.acoustic, folder, reading=data)
    records = read_records(
        data,
        sectors,
        time,
        folder,
        request.columns,
        array=array,
        signals=signals,
        tags_stay=tags_stay,
    )
    if data.acoustic and own is None:
        records = with_array_defaults(records, data.acoustic, request.named)
    return records, with_windows(timeline_of(records, time, folder), records, request)


def record_histories(records: TagRecords, timeline: Timeline, options: RecordOptions) -> Histories:
    return tag_histories(records, timeline, entry=options.entry, censor_after=options.censor_after)


def record_dataset(
    request: Request,
    data: RecordData,
    options: RecordOptions,
    records: TagRecords,
    histories: Histories,
    structure: Structure,
) -> Dataset:
    """The study's side data are added to ``structure``."""
    timeline = histories.timeline
    apply_defaults(structure, records)
    signals = structure.events.get("signal", ())
    if EMIGRATED in signals and NOT_EMIGRATED not in structure.codes["signal"]:
        structure.ambiguous(NOT_EMIGRATED, [x for x in signals if x != EMIGRATED], "signal")
    side = SideTables(structure, timeline, request, data)
    side.add_trials(data.trials)
    if data.catch_at_age is not None:
        side.add_catch_curve(data.catch_at_age)
    if data.age_composition is not None:
        side.add_age_composition(data.age_composition)
    if data.tank_test is not None:
        side.add_tank_test(data.tank_test)
    return Dataset(
        structure,
        histories,
        float(histories.counts.sum()),
        RecordSource(records, data.trials, options.entry, options.censor_after),
        options.model_dump(),
        [*records.notes, *extrapolation_notes(timeline), *side.notes],
        records.excluded,
        records_overview(records) | windows_overview(timeline, records) | side.overview,
        lambda run: side.tables,
        side.measures,
        totals=tag_totals(records, len(timeline)),
        writes=list(side.tables),
    )


def without_regions(records: TagRecords) -> TagRecords:
    if "region" not in records.returns and "region" not in records.detections:
        return records
    note = 'The regions of returns and detections are not used; family = "movement" uses them.'
    return replace(
        records,
        returns=records.returns.drop(columns="region", errors="ignore"),
        detections=records.detections.drop(columns="region", errors="ignore"),
        notes=[*records.notes, note],
    )


def extrapolation_notes(timeline: Timeline) -> list[str]:
    if (years := timeline.periods["duration"].sum()) >= YEAR:
        return []
    return [
        warning(
            f"The study lasts {years * 365.25:.0f} days, so its annual figures extrapolate: they "
            "assume that the rest of the year is like these days."
        )
    ]


def records_overview(records: TagRecords) -> dict[str, pd.DataFrame]:
    tables = {}
    if len(records.returns):
        by = ["sector", "outcome"] + (
            ["found"] if (records.returns["found"] == "scanned").any() else []
        )
        returns = records.returns.groupby(by, observed=True)["n"].sum()
        tables["Returns"] = returns.rename("fish").reset_index()
        dates = records.returns["date"].dt.strftime("%Y-%m-%d")
        tables["Dates of returns"] = pd.DataFrame({"first": [dates.min()], "last": [dates.max()]})
    if len(records.searches) or len(records.detections):
        heard = records.detections["signal"].value_counts()
        counts = {
            "transmitters": records.fish["transmitter"].sum(),
            "searches": len(records.searches),
        }
        for signal in records.signals:
            counts[signal if signal == EMIGRATED else f"heard {signal}"] = heard.get(signal, 0)
        tables["Telemetry"] = pd.DataFrame([counts])
    return tables
