"""Studies of capture histories: the classic families, and a user's own structure."""

import numpy as np

from hmmtag.data.capture_histories.read import Captures, read_captures
from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.data.capture_histories.to_histories import (
    known_fate_histories,
    live_dead_histories,
    occasion_histories,
)
from hmmtag.data.histories import Histories
from hmmtag.data.settings import Texts
from hmmtag.errors import InputError
from hmmtag.families.capture_recapture.burnham import burnham
from hmmtag.families.capture_recapture.cjs import cjs
from hmmtag.families.capture_recapture.known_fate import known_fate
from hmmtag.families.capture_recapture.multievent import multievent
from hmmtag.families.capture_recapture.multistate import UNSEEN, multistate
from hmmtag.families.common.totals import history_totals
from hmmtag.model.language.structure import DEFAULT_CHANNEL, Structure
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import Section, validated

MOST_STATES = 60


class OccasionOptions(Section):
    censored: str | None = None  # the code at which a history stops


class MultistateOptions(OccasionOptions):
    states: Texts | None = None  # by default, the codes in the data


class MultieventOptions(MultistateOptions):
    unknown: str | int


OPTIONS: dict[str, type[Section]] = {
    "multistate": MultistateOptions,
    "multievent": MultieventOptions,
    "known_fate": Section,
    "burnham": Section,
}


def read_history_study(request: Request) -> Dataset:
    settings, folder = request.settings, request.folder
    family, time = settings.family, settings.time
    data = validated(HistorySettings, settings.data, "data")
    kind = OPTIONS.get(family, OccasionOptions) if isinstance(family, str) else OccasionOptions
    options = validated(kind, settings.options, "options")
    captures = read_captures(data, folder, request.columns)
    notes = list(captures.notes)

    if family == "known_fate":
        structure, histories = known_fate(), known_fate_histories(captures, time, folder)
        followed = np.asarray(histories.step_columns["followed"], float)
        releases = float(histories.counts[histories.step_fish] @ followed)
    elif family == "burnham" or (isinstance(family, Structure) and "recovery" in family.events):
        structure = family if isinstance(family, Structure) else burnham()
        histories = live_dead_histories(captures, time, folder, structure.codes[DEFAULT_CHANNEL])
        releases = _releases(histories)
    else:
        assert isinstance(options, OccasionOptions)
        structure = _structure(family, options, captures, notes)
        if DEFAULT_CHANNEL not in structure.codes:
            raise InputError("A structure for capture histories has one plain list of events.")
        known = structure.codes[DEFAULT_CHANNEL]
        histories = occasion_histories(captures, time, folder, known, options.censored)
        releases = _releases(histories)
    return Dataset(
        structure,
        histories,
        float(releases),
        captures,
        options.model_dump(),
        notes,
        totals=history_totals(histories),
    )


def _structure(
    family: str | Structure, options: OccasionOptions, captures: Captures, notes: list[str]
) -> Structure:
    if isinstance(family, Structure):
        return family
    if not isinstance(options, MultistateOptions):
        return cjs()
    unknown = str(options.unknown) if isinstance(options, MultieventOptions) else None
    states = options.states
    if states is None:
        other = (UNSEEN, ".", unknown, options.censored)
        states = [str(code) for code in np.unique(captures.codes) if code not in other]
        notes.append(
            f"The states are the codes in the data: {', '.join(states)}. To have any other code "
            "refused as a slip, list the states under [options]."
        )
    if not 0 < len(states) <= MOST_STATES:
        raise InputError(
            f"options.states: a model has 1 to {MOST_STATES} states, not {len(states)}."
        )
    return multistate(states) if unknown is None else multievent(states, unknown)


def _releases(histories: Histories) -> float:
    """As MARK counts them: each capture after which the fish is followed for another period."""
    channel, lengths = histories.channels[DEFAULT_CHANNEL], histories.stop - histories.first
    seen = np.isin(channel.steps, [k for k, code in enumerate(channel.codes) if code != UNSEEN])
    followed = histories.step_period < histories.stop[histories.step_fish] - 1
    again = histories.counts[histories.step_fish] @ (seen & followed)
    return float(histories.counts @ (lengths > 0) + again)
