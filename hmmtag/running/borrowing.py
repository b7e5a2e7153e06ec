"""Starts the models of a set from each other's peaks.

What a model borrows follows from the peaks that the searches found alone, which each fit records.
So it does not depend on the order of the fits, or on which of them were already stored.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hmmtag.data.histories import Histories
from hmmtag.inference.peaks.optimise import Peak
from hmmtag.inference.peaks.search import SAME_HEIGHT, Terrain
from hmmtag.inference.peaks.translation import translate
from hmmtag.model.formulas.binding import Binding
from hmmtag.model.formulas.specification import Written
from hmmtag.model.language.structure import Structure
from hmmtag.model.model import Model
from hmmtag.running.workers import Workers

MOST_LENDERS = 8  # besides the smaller models that fit better
HARD_TO_FIND = 0.5  # the share of starts that reached a peak

Parameters = Mapping[str, Written]
Record = Mapping[str, Any]  # see Search.record


@dataclass(frozen=True)
class Loan:
    """One model's climbs from the peaks of others."""

    structure: Structure
    histories: Histories
    parameters: Parameters
    is_sampled: bool
    own: Peak
    lenders: list[tuple[Parameters, Peak]]
    for_labels: bool

    def __call__(self) -> Peak | None:
        """A higher peak than its own or, ``for_labels``, the twin with the lender's labels."""
        model = Model(self.structure, self.histories, self.parameters)
        terrain = Terrain(model, model.posterior() if self.is_sampled else None)
        starts = np.array(
            [
                translate(peak.point, Binding(self.structure, self.histories, parameters), model)
                for parameters, peak in self.lenders
            ]
        )
        # Each also from just off its boundaries, which hold whatever starts on them.
        inward = np.clip(starts, model.starts - 4, model.starts + 4)
        peaks = terrain.climb(np.vstack([starts, inward]), self.own.point)
        best = max(peaks, key=lambda peak: peak.height)
        if self.for_labels:
            is_twin = terrain.are_twins(self.own, best) and terrain.apart(self.own, [best])
            return best if is_twin else None
        return best if best.height > self.own.height + SAME_HEIGHT / 4 else None


def borrowed_peaks(
    structure: Structure,
    histories: Histories,
    models: Mapping[str, Parameters],
    records: Mapping[str, Record],
    is_sampled: bool,
    workers: Workers,
) -> dict[str, Peak]:
    """The models that should start from another peak than they found."""
    peaks = {name: Peak(np.array(x["point"]), x["height"]) for name, x in records.items()}
    is_hard = {name: x["reached"] < HARD_TO_FIND * x["starts"] for name, x in records.items()}
    borrowed: dict[str, Peak] = {}

    def may_contain(name: str, other: str) -> bool:
        own, theirs = records[name]["sizes"], records[other]["sizes"]
        return all(count <= own.get(parameter, 0) for parameter, count in theirs.items())

    def lenders_to(name: str, offered: list[str]) -> list[str]:
        others = sorted(set(offered) - {name}, key=lambda x: (-peaks[x].height, x))
        # Posteriors under different priors have heights that cannot be compared.
        better = [x for x in others if peaks[x].height > peaks[name].height + SAME_HEIGHT / 4]
        suspect = [] if is_sampled else [x for x in better if may_contain(name, x)]
        hopeful = [x for x in others if x not in suspect and (is_hard[name] or is_hard[x])]
        return suspect + hopeful[:MOST_LENDERS]

    def lend(lenders: Mapping[str, list[str]], for_labels: bool) -> list[str]:
        loans = {}
        for name, others in lenders.items():
            if others:
                lent = [(models[other], peaks[other]) for other in others]
                own = models[name], is_sampled, peaks[name]
                loans[name] = Loan(structure, histories, *own, lent, for_labels)
        results = dict(workers.run(loans, quick=True))
        for name, result in results.items():
            if isinstance(result, Exception):  # its own fit stands
                message = f'"{name}" could not be started from the other models\' peaks: {result}'
                warnings.warn(message, RuntimeWarning, stacklevel=1)
        moved = {name: x for name, x in results.items() if isinstance(x, Peak)}
        peaks.update(moved)
        borrowed.update(moved)
        is_hard.update(dict.fromkeys(moved, True))
        return list(moved)

    offered = list(records)
    for _ in records:  # a model that has risen may lift the next one
        offered = lend({name: lenders_to(name, offered) for name in records}, for_labels=False)
    if any(record["twins"] for record in records.values()):
        leader = max(sorted(peaks), key=lambda name: round(peaks[name].height, 2))
        lend({name: [leader] for name in records if name != leader}, for_labels=True)
    return borrowed
