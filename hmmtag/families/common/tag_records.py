"""Studies from tables of fish, returns and detections, for any structure that reads them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from hmmtag.data.acoustic.read import read_acoustic
from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.data.histories import Histories
from hmmtag.data.inputs import Inputs
from hmmtag.data.records.read import TagRecords, read_records, timeline_of
from hmmtag.data.records.to_histories import tag_histories
from hmmtag.data.records.write import record_inputs
from hmmtag.data.settings import AnyTable, RecordSettings
from hmmtag.data.timeline import Timeline
from hmmtag.errors import InputError, warning
from hmmtag.families.common.by_cause.advice import record_advice
from hmmtag.model.model import Model
from hmmtag.running.dataset import Request
from hmmtag.running.effort import Effort, last_with, unseen_after
from hmmtag.running.source import Source

YEAR = 364.5 / 365.25


class TagData(RecordSettings):
    acoustic: AcousticSettings | None = None
    trials: dict[str, AnyTable] = Field(default_factory=dict)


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
        if after is None or not len(self.records.searches):
            return Effort(histories)
        whole = tag_histories(self.records, histories.timeline, entry=self.entry)
        note = (
            "Each was censored as the data were. The fit takes no account of why listening "
            "stopped, so the failed transmitters that censor_after is meant for, and the rule "
            "itself, show here as too few signals."
        )
        return Effort(whole, lambda new, random: censored(new, after), note)

    def inputs(
        self, new: Histories, columns: Collection[str], random: np.random.Generator
    ) -> Inputs:
        return record_inputs(self.records, new, columns, random)


def censored(histories: Histories, after: int) -> Histories:
    """Nobody listens for a fish beyond so many periods after it was last heard."""
    heard = np.maximum(*(last_with(histories, "signal", code) for code in ("alive", "dead")))
    return unseen_after(histories, heard + after, ["signal"])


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
    if len(records.searches):
        heard = records.detections["signal"].value_counts()
        counts = {
            "transmitters": records.fish["transmitter"].sum(),
            "searches": len(records.searches),
            **{f"heard {signal}": heard.get(signal, 0) for signal in ("alive", "dead")},
        }
        tables["Telemetry"] = pd.DataFrame([counts])
    return tables
