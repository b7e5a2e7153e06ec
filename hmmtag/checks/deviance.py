"""The best likelihood that any model with a given set of covariates could reach."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Indices
from hmmtag.data.histories import NOT_OBSERVED, Histories
from hmmtag.model.formulas.rows import number_distinct
from hmmtag.model.language.structure import Structure


def release_groups(histories: Histories, columns: Collection[str]) -> Indices:
    """Fish numbered by their period of release and these of their columns."""
    fish = histories.fish
    columns = histories.derived.with_inputs(columns, known=fish.columns)
    keys = [fish[name].factorize()[0] for name in fish if name in columns]
    return _numbered(histories.first, *keys)


def saturated_loglik(structure: Structure, histories: Histories, columns: Collection[str]) -> float:
    """Each record gets its observed frequency among the fish with the same past.

    That is one multinomial for each release, and it stays right when some fish are lost on
    capture or not looked for.
    """
    past, counts, total = release_groups(histories, columns), histories.counts, 0.0
    emitted = {x.channel for x in structure.stages if x.when != "period" and not x.conditional}
    for name, channel in histories.channels.items():
        if channel.release is not None:
            total += _loglik(past, channel.release, counts) if name in emitted else 0
            past = _numbered(past, channel.release)
    for age in range(int((histories.stop - histories.first).max())):
        fish = np.flatnonzero(histories.stop - histories.first > age)
        steps = histories.offsets[fish] + age
        varying = (np.asarray(x)[steps] for x in histories.step_columns.values())
        now = _numbered(past[fish], *(np.unique(x, return_inverse=True)[1] for x in varying))
        for channel in histories.channels.values():
            total += _loglik(now, channel.steps[steps], counts[fish])
            now = _numbered(now, channel.steps[steps])
        past[fish] = now
    return total


def _numbered(*keys: NDArray[Any]) -> Indices:
    return number_distinct(keys, len(keys[0]))


def _loglik(past: Indices, codes: NDArray[Any], counts: NDArray[np.float64]) -> float:
    seen = (codes != NOT_OBSERVED) & (counts > 0)
    if not seen.any():
        return 0.0
    past, counts = past[seen], counts[seen]
    outcome = _numbered(past, codes[seen])
    shares = np.bincount(outcome, counts)[outcome] / np.bincount(past, counts)[past]
    return float(counts @ np.log(shares))
