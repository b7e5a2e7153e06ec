"""Checks that every row of a structure is a set of probabilities, whatever the coefficients."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hmmtag.errors import InputError
from hmmtag.model.compiling.stage_layers import StageLayers
from hmmtag.model.formulas.lookups import Evaluator
from hmmtag.model.language.stages import START, Stage

CONTEXTS = 200
TOLERANCE = 1e-9


def require_rows(stages: Sequence[Stage]) -> None:
    """Every state that a fish can be in when a table applies must have a row in it."""
    if not stages:
        raise InputError("The structure has no start. Call start or start_given first.")

    def through(stage: Stage, states: set[str]) -> set[str]:
        for state in sorted(states - {edge.source for edge in stage.edges}):
            raise InputError(f'The {stage.name} table has no row for the state "{state}". Add one.')
        return {edge.target for edge in stage.edges if edge.source in states}

    states, seen = {START}, set[str]()
    for stage in stages:
        states = states if stage.when == "period" else through(stage, states)
    while not states <= seen:
        seen |= states
        for stage in stages:
            states = through(stage, states) if stage.when == "period" else states


def require_probabilities(layers: Sequence[StageLayers], starts: NDArray[np.float64]) -> None:
    """Tried at the starting values and at points far from them, in a spread of rows."""
    random = np.random.default_rng(0)
    spread = np.array([0, 0.5, 0.5, 1, 1, 2, 2, 2])[:, None]
    points = starts + spread * random.standard_normal((len(spread), len(starts)))
    points = np.vstack([points, starts + 3, starts - 3])
    for layer in layers:
        stage, contexts = layer.stage, layer.site.contexts
        if not len(contexts):
            continue
        some = contexts.take(random.permutation(len(contexts))[:CONTEXTS])
        weights = np.array(Evaluator(layer.site.expressions, some)(points))
        rows = [edge.event if stage.conditional else edge.source for edge in stage.edges]
        for row in dict.fromkeys(rows):
            where = "The start" if row == START else f'The {stage.name} row "{row}"'
            edges = [k for k, other in enumerate(rows) if other == row]
            sums = weights[edges].sum(axis=0)
            sums = np.append(sums[:, 0], sums[np.isfinite(sums)])  # far points may overflow
            if not np.all(np.abs(sums - 1) < TOLERANCE):
                worst = sums[np.argmax(np.abs(sums - 1))]
                raise InputError(
                    f"{where} does not sum to 1: it can sum to {worst:.6g}. Add the missing "
                    "entry, or write one entry as REST."
                )
            for k in edges:
                edge = stage.edges[k]
                entry = edge.event if stage.only_observes and edge.event else edge.target
                if np.nanmin(weights[k]) < -TOLERANCE and not (stage.signed and edge.is_rest):
                    raise InputError(
                        f'{where} can give "{entry}" a negative probability. Entries that compete '
                        "for one total are shares or hazards, and fixed ones may not exceed 1."
                    )
                if edge.is_rest and 0 < np.nanmax(np.abs(weights[k])) < 1e-14:
                    raise InputError(f'{where} leaves nothing for REST. Drop "{entry}" from it.')
