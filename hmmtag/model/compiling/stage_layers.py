"""Lines the histories up with a structure's stages, and finds those that a model treats alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Indices
from hmmtag.data.histories import NOT_OBSERVED, Histories
from hmmtag.errors import InputError, suggest
from hmmtag.model.formulas.binding import BoundSite
from hmmtag.model.formulas.rows import first_of_each, number_distinct
from hmmtag.model.language.stages import START, Stage
from hmmtag.model.language.structure import Structure


@dataclass(frozen=True)
class StageLayers:
    """A stage against the data. Its rows are the steps, or for a release stage the fish.

    Attributes
    ----------
    source, target : (edge,)
        States, numbered from 1; 0 is the state before release.
    fits : (code, edge)
        Whether the edge can give that record. The last row is for NOT_OBSERVED.
    code : (row,)
    applies : (row,)
        Where a stage has several versions, the rows that this one is for.
    """

    stage: Stage
    site: BoundSite
    source: Indices
    target: Indices
    fits: NDArray[np.bool_]
    code: NDArray[np.int16]
    applies: NDArray[np.bool_] | None = None

    @property
    def in_periods(self) -> bool:
        return self.stage.when == "period"

    def matters(self, rows: Indices | slice = slice(None)) -> NDArray[np.bool_]:
        """An observation that nobody made tells nothing, whatever its parameters."""
        silent = self.stage.only_observes and self.stage.channel is not None
        matters = (self.code[rows] != NOT_OBSERVED) | (not silent)
        return matters if self.applies is None else matters & self.applies[rows]


def line_up(
    structure: Structure, histories: Histories, sites: Sequence[BoundSite]
) -> list[StageLayers]:
    """Each stage's layers, those of the release first."""
    emitted = {stage.channel for stage in structure.stages}
    for name, channel in histories.channels.items():
        if name not in emitted and np.any(channel.steps != NOT_OBSERVED):
            raise InputError(
                f'The data hold "{name}" records, but no table of the model emits them.'
            )
    number = {state: k for k, state in enumerate((START, *structure.states))}
    layers = []
    for stage, site in zip(structure.stages, sites, strict=True):
        source = np.array([number[edge.source] for edge in stage.edges], np.int64)
        target = np.array([number[edge.target] for edge in stage.edges], np.int64)
        layers.append(
            StageLayers(stage, site, source, target, *_records(structure, histories, stage))
        )
    return sorted(layers, key=lambda layer: layer.in_periods)


def _records(
    structure: Structure, histories: Histories, stage: Stage
) -> tuple[NDArray[np.bool_], NDArray[np.int16]]:
    size = int(histories.offsets[-1]) if stage.when == "period" else len(histories.fish)
    anything = np.ones((1, len(stage.edges)), bool)
    if stage.channel is None:
        return anything, np.full(size, NOT_OBSERVED, np.int16)
    if stage.channel not in histories.channels:
        choices = suggest(stage.channel, histories.channels)
        raise InputError(f'The data hold no "{stage.channel}" records. {choices}')
    channel, known = histories.channels[stage.channel], structure.codes[stage.channel]
    code = channel.steps if stage.when == "period" else channel.release
    if code is None:
        raise InputError(f'The data hold no "{stage.channel}" record at release.')

    def refuse(rows: NDArray[np.bool_], problem: str) -> None:
        if rows.any():
            at = int(np.argmax(rows))
            fish = histories.fish.iloc[histories.step_fish[at] if stage.when == "period" else at]
            raise InputError(f"{fish['source']} (fish {fish['fish']}): {problem}")

    for k, name in enumerate(channel.codes):
        if name not in known:
            refuse(code == k, f'the code "{name}" is unknown. {suggest(name, known)}')
        elif stage.conditional and len(known[name]) > 1:
            refuse(code == k, f'a history cannot open with the ambiguous code "{name}".')
    if stage.conditional:
        refuse(code == NOT_OBSERVED, "a history cannot open with a missing record.")
    fits = [[edge.event in known.get(name, ()) for edge in stage.edges] for name in channel.codes]
    return np.vstack([np.array(fits, bool), anything]), code


def distinct_histories(
    histories: Histories, layers: Sequence[StageLayers], extra: Sequence[Indices] = ()
) -> tuple[Indices, Indices]:
    """A fish to stand for each distinct history, and the history of each fish.

    ``extra`` holds any other numbers, one for each fish, that set histories apart.
    """
    keys: dict[bool, list[NDArray[np.generic]]] = {False: list(extra), True: []}
    for layer in layers:
        keys[layer.in_periods] += [np.where(layer.matters(), layer.site.context_of, -1), layer.code]
    release = number_distinct(keys[False], len(histories.fish))
    steps = number_distinct(keys[True], int(histories.offsets[-1])).tobytes()
    bounds = (8 * histories.offsets).tolist()
    spans = zip(release.tolist(), bounds, bounds[1:], strict=False)
    written = [(opening, steps[begin:end]) for opening, begin, end in spans]
    # Sorted, so that the same fish give the same program however they are ordered or batched.
    number = {history: k for k, history in enumerate(sorted(set(written)))}
    history_of = np.array([number[history] for history in written], np.int64)
    return first_of_each(history_of), history_of
