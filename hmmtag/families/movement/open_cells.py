"""Where and when a model lets each cohort be recovered at all."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hmmtag.model.formulas.lookups import Evaluator
from hmmtag.model.model import Model


def possible_events(model: Model, events: Sequence[str]) -> NDArray[np.bool_]:
    """(fish, period, event): whether any path gives the event, whatever the coefficients.

    A weight is zero at the starting values only if data or fixed values make it so.
    """
    histories = model.histories
    count, periods = len(histories.fish), len(histories.timeline)
    possible = np.zeros((count, periods, len(events)), bool)
    reached = np.zeros((count, len(model.structure.states) + 1), bool)
    reached[:, 0] = True
    passable = [
        np.hstack(Evaluator(x.site.expressions, x.site.contexts)(model.starts[None])) > 0
        for x in model.layers
    ]
    for period in [None, *range(periods)]:
        fish = rows = np.arange(count)
        if period is not None:
            fish = np.flatnonzero((histories.first <= period) & (period < histories.stop))
            rows = (histories.offsets[:-1] - histories.first)[fish] + period
        for layer, edges in zip(model.layers, passable, strict=True):
            if layer.in_periods != (period is not None):
                continue
            taken = reached[fish][:, layer.source] & edges[layer.site.context_of[rows]]
            reached[fish] = taken @ (layer.target[:, None] == np.arange(reached.shape[1]))
            if period is not None:
                gives = [[edge.event == event for event in events] for edge in layer.stage.edges]
                possible[fish, period] |= taken @ np.array(gives)
    return possible
