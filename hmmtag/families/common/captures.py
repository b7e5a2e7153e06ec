"""Studies of capture histories, for any structure that reads them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmtag.data.capture_histories.read import Captures, read_captures
from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.data.capture_histories.to_histories import (
    RESIGHTED,
    UNSEEN,
    live_dead_histories,
    occasion_histories,
)
from hmmtag.data.capture_histories.write import capture_inputs
from hmmtag.data.histories import Histories
from hmmtag.data.inputs import Inputs
from hmmtag.errors import InputError, warning
from hmmtag.families.common.capture_effort import capture_effort
from hmmtag.families.common.occasion_columns import occasion_advice, with_occasion_time
from hmmtag.families.common.totals import history_totals
from hmmtag.model.language.structure import DEFAULT_CHANNEL, Structure
from hmmtag.model.model import Model
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.effort import Effort
from hmmtag.running.settings import Section, validated
from hmmtag.running.source import Source

OF_ELAPSED_TIME = {"duration", "time", "time_since_release", "occasion_time"}
MOST_STATES = 60


class OccasionOptions(Section):
    censored: str | None = None  # the code at which a history stops


@dataclass
class CaptureSource(Source):
    """``options`` are those that a simulated study must add."""

    captures: Captures
    censored: str | None = None
    options: dict[str, Any] = field(default_factory=dict)

    def advice(self, model: Model) -> list[str]:
        grave = map(warning, _unread_intervals(self.captures, model))
        return [*grave, *occasion_advice(model), *_absent_censoring(self.captures, self.censored)]

    def effort(self, histories: Histories) -> Effort:
        return capture_effort(histories, self.captures.lost)

    def inputs(
        self, new: Histories, columns: Collection[str], random: np.random.Generator
    ) -> Inputs:
        return replace(capture_inputs(self.captures, new, columns), options=self.options)


def open_captures(request: Request) -> Captures:
    data = validated(HistorySettings, request.settings.data, "data")
    return read_captures(data, request.folder, request.columns)


def capture_dataset(
    structure: Structure, histories: Histories, source: CaptureSource, options: Section
) -> Dataset:
    return Dataset(
        structure,
        histories,
        releases_as_in_mark(histories),
        source,
        options.model_dump(),
        list(source.captures.notes),
        totals=history_totals(histories),
    )


def occasion_dataset(
    request: Request, structure: Structure, source: CaptureSource, options: OccasionOptions
) -> Dataset:
    """From a code for each occasion."""
    if DEFAULT_CHANNEL not in structure.codes:
        raise InputError("A structure for capture histories has one plain list of events.")
    known, time = structure.codes[DEFAULT_CHANNEL], request.settings.time
    histories = occasion_histories(source.captures, time, request.folder, known, options.censored)
    histories = with_occasion_time(histories, request.columns)
    return capture_dataset(structure, histories, source, options)


def live_dead_dataset(
    request: Request, structure: Structure, source: CaptureSource, options: Section
) -> Dataset:
    """From a live and a dead code for each occasion."""
    known, time = structure.codes[DEFAULT_CHANNEL], request.settings.time
    resightings = RESIGHTED in structure.codes["recovery"]
    histories = live_dead_histories(source.captures, time, request.folder, known, resightings)
    histories = with_occasion_time(histories, request.columns)
    return capture_dataset(structure, histories, source, options)


def states_of(
    codes: NDArray[np.str_], listed: list[str] | None, others: Collection[str | None] = ()
) -> tuple[list[str], list[str]]:
    """The states listed, or else the codes in the data but for ``others``; and a note of that."""
    states, notes = listed, []
    if states is None:
        states = [str(code) for code in np.unique(codes) if code not in (UNSEEN, ".", *others)]
        notes.append(
            f"The states are the codes in the data: {', '.join(states)}. To have any other code "
            "refused as a slip, list the states under [options]."
        )
    if not 0 < len(states) <= MOST_STATES:
        raise InputError(
            f"options.states: a model has 1 to {MOST_STATES} states, not {len(states)}."
        )
    return states, notes


def releases_as_in_mark(histories: Histories) -> float:
    """As MARK counts them: each capture after which the fish is followed for another period."""
    channel, lengths = histories.channels[DEFAULT_CHANNEL], histories.stop - histories.first
    seen = np.isin(channel.steps, [k for k, code in enumerate(channel.codes) if code != UNSEEN])
    followed = histories.step_period < histories.stop[histories.step_fish] - 1
    again = histories.counts[histories.step_fish] @ (seen & followed)
    return float(histories.counts @ (lengths > 0) + again)


def _unread_intervals(captures: Captures, model: Model) -> Iterator[str]:
    if captures.intervals is None or set(captures.intervals) == {1}:
        return
    read = model.structure.columns.union(
        *(predictor.specification.columns for predictor in model.binding.predictors.values())
    )
    if not read & OF_ELAPSED_TIME:
        yield (
            'data.intervals has no effect, because the structure never reads column("duration"). '
            "Every estimate is for one period, whatever its length. For survival in a unit of "
            'time, write survival ** column("duration"), or use hazards(). Or drop intervals.'
        )


def _absent_censoring(captures: Captures, code: str | None) -> Iterator[str]:
    if code is not None and not np.isin(captures.codes, [code, code.lower(), code.upper()]).any():
        yield f'options.censored has no effect, as no history has the code "{code}".'
