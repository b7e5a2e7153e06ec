"""The record of the multistate live-dead family, and the reading of its studies."""

from dataclasses import replace

from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.data.settings import Texts
from hmmtag.families.common import literature
from hmmtag.families.common.captures import (
    CaptureSource,
    live_dead_dataset,
    open_captures,
    states_of,
)
from hmmtag.families.common.movement_references import movement_references
from hmmtag.families.common.survival import OPTIONS, PARAMETERS, SurvivalPresentation
from hmmtag.families.multistate_live_dead.structure import multistate_live_dead
from hmmtag.report.presentation import Description
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.family import Family
from hmmtag.running.settings import Section, validated

DESCRIPTION = Description(
    "In each period a fish survived, or died and could be reported, with the probabilities of the "
    "state in which it began. A survivor moved among the states, and could then be recaptured.",
    (literature.BURNHAM, literature.SCHWARZ),
    PARAMETERS,
    OPTIONS,
)


class StateOptions(Section):
    states: Texts | None = None  # by default, the live codes in the data
    reference: dict[str, str | int] | None = None  # by origin; by default, staying


class LiveDeadPresentation(SurvivalPresentation):
    caveat = "A fish that leaves every listed state for good counts as dead."


def read_multistate_live_dead(request: Request) -> Dataset:
    options = validated(StateOptions, request.settings.options, "options")
    captures = open_captures(request)
    states, notes = states_of(captures.codes[:, 0::2], options.states)
    # A state that a simulation happens not to show must stay in the model.
    source = CaptureSource(captures, options={"states": states})
    references, changes = movement_references(states, options.reference or {}, request.settings)
    dataset = live_dead_dataset(request, multistate_live_dead(states, references), source, options)
    return replace(dataset, notes=dataset.notes + notes + changes)


MULTISTATE_LIVE_DEAD = Family(
    "multistate_live_dead",
    read_multistate_live_dead,
    LiveDeadPresentation("multistate live and dead encounter", DESCRIPTION),
    [HistorySettings],
    [StateOptions],
)
