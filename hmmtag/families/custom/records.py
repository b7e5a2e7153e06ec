"""A user's structure on tables of fish, returns and detections, or on an array's exports."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from hmmtag.data.histories import NOT_OBSERVED, Channel, Histories
from hmmtag.data.records.detections import UNHEARD
from hmmtag.data.records.read import TagRecords
from hmmtag.data.records.returns import OUTCOMES
from hmmtag.data.records.to_histories import NO_CATCH
from hmmtag.errors import InputError, warning
from hmmtag.families.common.tag_records import (
    RecordData,
    RecordOptions,
    read_tag_records,
    record_dataset,
    record_histories,
    sectors_of,
    without_regions,
)
from hmmtag.model.language.structure import Structure
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import validated

NOTHING = {"catch": NO_CATCH, "signal": UNHEARD}  # each channel's event where nothing is recorded


def read_own_records(request: Request, structure: Structure) -> Dataset:
    """``structure`` is the study's own copy, and is adapted to the records."""
    data = validated(RecordData, request.settings.data, "data")
    options = validated(RecordOptions, request.settings.options, "options")
    _order_events(structure)
    sectors = _sectors(structure, request)
    if not sectors and data.returns is not None:
        raise InputError(
            'data.returns: the structure has no "catch" events, so it cannot read returns. Add '
            'them, as in "catch": ["none", "sport/harvested/1"], or drop the table.'
        )
    records, timeline = read_tag_records(data, sectors, request, structure)
    records = without_regions(records)
    histories = record_histories(records, timeline, options)
    if not sectors:
        histories = _without_catches(structure, histories)
    if "signal" not in histories.channels:
        histories = _without_searches(structure, histories)
    doubts = [*_unread_columns(structure, histories), *_never_given(structure, records, data)]
    dataset = record_dataset(request, data, options, records, histories, structure)
    return replace(dataset, notes=[*dataset.notes, *map(warning, doubts)])


def _order_events(structure: Structure) -> None:
    """Put "nothing recorded" first in each channel, where the simulator and the checks look."""
    for channel, events in structure.events.items():
        if NOTHING.get(channel) not in events or len(events) < 2:
            raise InputError(
                'A structure for tag records has the events "catch", "signal" or both, as in '
                'events={"catch": ["none", "sport/harvested/1"], "signal": ["unheard", "alive"]}. '
                f'This one has "{channel}": {", ".join(events)}.'
            )
        structure.events[channel] = tuple(dict.fromkeys([NOTHING[channel], *events]))


def _sectors(structure: Structure, request: Request) -> dict[str, list[str]]:
    """Those that the catches name. What a return leaves unsaid of its tags may be anything."""
    by_outcome: dict[tuple[str, str], None] = {}
    meanings: dict[str, list[str]] = {}
    for event in structure.events.get("catch", ())[1:]:
        match event.split("/"):
            case [sector, outcome, tags, *fate] if (
                outcome in OUTCOMES and tags.isdecimal() and fate in ([], ["removed"], ["kept"])
            ):
                by_outcome[sector, outcome] = None
                for count, said in product([tags, "?"], [[], fate]):
                    meanings.setdefault("/".join([sector, outcome, count, *said]), []).append(event)
            case [_, "scanned"]:
                pass
            case _:
                raise InputError(
                    f'The catch "{event}" must be a sector, released or harvested, and the number '
                    'of tags that came back, as in "sport/harvested/1".'
                )
    sectors: dict[str, list[str]] = {}
    for sector, outcome in by_outcome:
        sectors.setdefault(sector, []).append(outcome)
    for code, events in meanings.items():
        if code not in structure.codes["catch"]:
            structure.ambiguous(code, events, "catch")
    if request.settings.sectors:
        written = sectors_of(request.settings)
        if {(name, x) for name in written for x in written[name]} != set(by_outcome):
            catches = ", ".join(map("/".join, by_outcome)) or "none"
            raise InputError(
                f"sectors: these differ from the structure's catches, which are {catches}. Make "
                "them agree, or drop [sectors]."
            )
    return sectors


def _unobserved(histories: Histories, channel: str, codes: Sequence[str]) -> Histories:
    steps = np.full(histories.offsets[-1], NOT_OBSERVED, np.int16)
    return histories.with_channels({channel: Channel((*codes,), steps)})


def _without_catches(structure: Structure, histories: Histories) -> Histories:
    """Nobody looked for returns, which is not the same as none coming back."""
    if "signal" not in histories.channels:
        raise InputError("The structure reads only signals, but the study has no searches.")
    structure.events["catch"] = (NO_CATCH,)
    structure.codes["catch"] = {NO_CATCH: frozenset([NO_CATCH])}
    return _unobserved(histories, "catch", [NO_CATCH])


def _without_searches(structure: Structure, histories: Histories) -> Histories:
    """Drop the table of signals, so that its parameters are not estimated from nothing."""
    structure.stages = [
        stage for stage in structure.stages if stage.channel != "signal" or not stage.only_observes
    ]
    if any(stage.channel == "signal" for stage in structure.stages):
        return _unobserved(histories, "signal", structure.events["signal"])
    return histories


def _unread_columns(structure: Structure, histories: Histories) -> Iterator[str]:
    read = structure.columns
    if "duration" not in read:
        yield (
            'The structure never reads column("duration"), so every estimate is for one period, '
            "whatever its length, and a fish released within a period is at risk for all of it. "
            'For annual rates, use hazards(), or write survival ** column("duration").'
        )
    untagged = histories.counts @ (histories.fish["tags"] == 0)
    if untagged and len(structure.events["catch"]) > 1 and "tags" not in read:
        yield (
            f'{untagged:,.0f} fish have no tag, but the structure never reads column("tags"), so '
            "it may expect them to be reported like the others, and put fishing too low. Multiply "
            'the chance of a report by 1 - column("tags", 0).'
        )


def _never_given(structure: Structure, records: TagRecords, data: RecordData) -> Iterator[str]:
    """Signals whose absence would count as evidence, though the data may be unable to show them."""
    if not len(records.searches):
        return
    heard = set(records.detections["signal"])
    for signal in records.signals:
        if signal in heard or (signal == "dead" and "dead_detection" in structure.parameters):
            continue
        why = "Check that such signals were recorded."
        if data.acoustic:
            why = (
                "An array gives only alive, and dead by dead_after_days. Put other signals in "
                "data.detections."
            )
        yield f'No detection has the signal "{signal}", and that counts as evidence. {why}'
