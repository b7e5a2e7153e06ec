"""Draws negative-binomial recoveries in a movement study's cells, and deals them to its fish."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Indices
from hmmtag.data.histories import Channel, Histories
from hmmtag.errors import InputError
from hmmtag.families.movement.cells import Cells
from hmmtag.families.movement.fitted_recoveries import cell_moments
from hmmtag.families.movement.open_cells import possible_events
from hmmtag.families.movement.to_histories import RELEASED, caught, cell_histories
from hmmtag.model.formulas.specification import Written
from hmmtag.model.language.structure import Structure
from hmmtag.model.model import Model


class CellReplicator:
    """It draws in the cells that the true values open, which may not be the study's own."""

    def __init__(
        self, cells: Cells, structure: Structure, parameters: Mapping[str, Written]
    ) -> None:
        self._cells, cohorts = cells, cells.cohorts
        events = [*map(caught, self._cells.regions)]
        self._is_open = possible_events(Model(structure, cohorts, parameters), events)
        empty = cell_histories(cohorts, self._is_open, np.zeros(self._is_open.shape, np.int64))
        self.model = Model(structure, empty, parameters)

    def for_tables(
        self, point: NDArray[np.float64], random: np.random.Generator
    ) -> tuple[Histories, Histories]:
        """The recovered fish and the others; and the same data as cells."""
        model, cells = self.model, self._cells
        names = [*model.coefficients["name"]]
        mean, size = cell_moments(
            model.structure, model.histories, model.parameters, names, point[None]
        )
        counts = np.zeros(self._is_open.shape, np.int64)
        counts[self._is_open] = random.poisson(random.gamma(size, mean / size))[:, 0]
        if (counts.sum(axis=(1, 2)) > cells.cohorts.fish[RELEASED]).any():
            raise InputError(
                "The negative binomial drew more recoveries from a cohort than it has fish, which "
                "no table can hold. It suits large cohorts of which few come back: raise the "
                'dispersion, or use counts = "multinomial".'
            )
        return _dealt(cells, counts, random), cell_histories(cells.cohorts, cells.is_open, counts)


def _dealt(cells: Cells, counts: Indices, random: np.random.Generator) -> Histories:
    """Each of a cohort's fish is as likely as another to be the one recovered."""
    fish = cells.records.fish
    cohort_of = fish["fish"].map(cells.cohort_of).to_numpy(np.int64)
    left, found = fish["n"].to_numpy(np.int64).copy(), []
    for cohort, own in enumerate(counts):
        rows = np.flatnonzero(cohort_of == cohort)
        ends = np.cumsum(left[rows])
        chosen = rows[np.searchsorted(ends, random.choice(ends[-1], own.sum(), False), "right")]
        np.subtract.at(left, chosen, 1)
        found.append(np.column_stack([chosen, np.repeat(np.arange(own.size), own.ravel())]))
    pairs, n = np.unique(np.concatenate(found), axis=0, return_counts=True)
    period, region = np.divmod(pairs[:, 1], len(cells.regions))

    rows = np.concatenate([pairs[:, 0], np.flatnonzero(left)])
    table = fish.iloc[rows].assign(n=np.concatenate([n, left[left > 0]])).reset_index(drop=True)
    cohorts, at = cells.cohorts, cohort_of[rows]
    new = Histories(table, cohorts.timeline, cohorts.first[at], cohorts.stop[at], {})
    steps = np.zeros(new.offsets[-1], np.int16)
    steps[(new.offsets[:-1] - new.first)[: len(n)] + period] = 1 + region
    return replace(new, channels={"catch": Channel(cohorts.channels["catch"].codes, steps)})
