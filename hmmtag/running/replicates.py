"""Draws data sets for a study's releases and effort, at any true values."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from hmmtag.data.histories import NOT_OBSERVED, Channel, Histories
from hmmtag.errors import InputError
from hmmtag.model.formulas.specification import Written
from hmmtag.model.model import Model
from hmmtag.model.outputs.simulation import Simulator

if TYPE_CHECKING:
    from hmmtag.running.dataset import Dataset

ANYTHING = "(anything)"


class TableDraws(Protocol):
    model: Model

    def for_tables(
        self, point: NDArray[np.float64], random: np.random.Generator
    ) -> tuple[Histories, Histories]:
        """New fish to write as tables, and the histories that those must read back as."""


class Replicator:
    """The study's own records are blanked, since the true values may make them impossible."""

    def __init__(self, dataset: Dataset, parameters: Mapping[str, Written]) -> None:
        if dataset.structure.scoring:
            raise InputError(
                "This model scores counts in cells: it says how likely they are, but not how to "
                "draw them."
            )
        self.effort = dataset.source.effort(dataset.histories)
        structure = copy(dataset.structure)
        histories = replace(self.effort.histories, derived=dataset.histories.derived)
        structure.codes = {
            name: codes | {ANYTHING: frozenset(structure.events[name])}
            for name, codes in structure.codes.items()
        }
        drawn = [name for name in histories.channels if name in structure.events]
        blank = {name: _blanked(histories.channels[name]) for name in drawn}
        histories = histories.with_channels(blank)
        self.model = Model(structure, histories, parameters)
        self._simulator = Simulator(self.model)

    def __call__(self, point: NDArray[np.float64], random: np.random.Generator) -> Histories:
        new = self._simulator(point, random).histories
        channels = {name: replace(x, codes=x.codes[:-1]) for name, x in new.channels.items()}
        return self.effort.cut(new.with_channels(channels), random)

    def for_tables(
        self, point: NDArray[np.float64], random: np.random.Generator
    ) -> tuple[Histories, Histories]:
        new = self(point, random)
        return new, new


def _blanked(channel: Channel) -> Channel:
    steps = np.where(channel.steps == NOT_OBSERVED, NOT_OBSERVED, len(channel.codes))
    return Channel((*channel.codes, ANYTHING), steps.astype(np.int16), channel.release)
