"""What became of each fish: the probability of each state in each period, and its best path."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import scipy

from hmmtag.arrays import Doubles, Indices
from hmmtag.data.histories import NOT_OBSERVED, runs
from hmmtag.model.formulas.rows import first_of_each
from hmmtag.model.model import Model
from hmmtag_kernels.paths import best_paths, smooth

STEPS_AT_ONCE = 50_000

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


def fates(model: Model, points: Doubles, centre: Doubles, for_each: Map = map) -> pd.DataFrame:
    """A row for each fish at its release, and at the end of each of its periods.

    The probabilities are averaged over ``points``, and the best path is that at ``centre``. They
    are averaged over a fish's own effects too, and the path is that at the likeliest of these.
    ``for_each`` stands in for ``map``, and may use threads.
    """
    histories, states = model.histories, model.structure.states
    history_of = model.unit_of[: len(histories.fish)]
    examples, lengths = first_of_each(history_of), histories.stop - histories.first + 1
    chunk = np.cumsum(lengths[examples]) * len(model.lattice.grid) // STEPS_AT_ONCE
    found = [
        _of_fish(model, fish, points, centre, for_each)
        for fish in np.split(examples, 1 + np.flatnonzero(np.diff(chunk)))
    ]
    probability, best = (np.concatenate(each) for each in zip(*found, strict=True))

    rows = runs((np.cumsum(lengths[examples]) - lengths[examples])[history_of], lengths)
    fish, since = np.repeat(np.arange(len(lengths)), lengths), runs(0 * lengths, lengths)
    period = histories.first[fish] + np.maximum(since, 1)
    table = histories.fish[["fish", "n"]].iloc[fish].reset_index(drop=True)
    table["history"] = fish + 1  # a batch has a history for each of its fates
    table["period"], table["at"] = period, np.where(since == 0, "release", "end")
    if (days := histories.timeline.boundaries) is not None:
        table["date"] = np.where(since == 0, "", days.astype("datetime64[D]").astype(str)[period])
    for name, channel in histories.channels.items():
        opening = (
            np.full(len(lengths), NOT_OBSERVED) if channel.release is None else channel.release
        )
        records = np.insert(channel.steps, histories.offsets[:-1], opening)
        table[name] = pd.Categorical.from_codes(records, pd.Index(channel.codes))
    table["best_path"] = pd.Categorical.from_codes(best[rows] - 1, pd.Index(states))
    columns = {f"P({state})": probability[rows, k + 1] for k, state in enumerate(states)}
    return pd.concat([table, pd.DataFrame(columns)], axis=1)


def _of_fish(
    model: Model, fish: Indices, points: Doubles, centre: Doubles, for_each: Map
) -> tuple[Doubles, Indices]:
    lattice, histories = model.lattice, model.histories
    layout, nodes = lattice.lay_out_on_grid(fish), len(lattice.grid)
    weigh, layers = lattice.weigher(layout), layout.layers
    laid = np.repeat(fish, nodes)
    owner = np.repeat(np.arange(len(laid)), np.diff(layers.start))
    lengths = (histories.stop - histories.first)[laid] + 1
    since = np.where(layout.step < 0, 0, layout.step - histories.offsets[laid][owner] + 1)
    starts = np.cumsum(lengths) - lengths
    row = starts[owner] + since
    # The last layer at or before each row; a step in which nothing applies has none of its own.
    last = np.searchsorted(row, np.arange(lengths.sum()), side="right") - 1
    closes = np.isin(np.arange(len(row)), last)
    own_lengths = lengths[::nodes]
    fish_row = runs(np.repeat(np.cumsum(own_lengths) - own_lengths, nodes), lengths)

    def at(point: Doubles) -> tuple[Doubles, Doubles]:
        log_likelihood, probability = smooth(lattice.kinds, layers, weigh(point), lattice.states)
        shares = _node_shares(log_likelihood, lattice.grid.weights)
        probability = probability.take(last, axis=0)
        if nodes > 1:
            share = np.repeat(shares.ravel(), lengths)[:, None]
            probability = np.where(share == 0, 0, share * probability)
        return shares, probability

    total, belief = np.zeros((len(last), lattice.states)), np.zeros((len(fish), nodes))
    for shares, probability in for_each(at, points):
        total += probability
        belief += shares
    total = np.column_stack([np.bincount(fish_row, each) for each in total.T])
    best = best_paths(lattice.kinds, layers, weigh(centre), lattice.states, closes)
    likeliest = nodes * np.arange(len(fish)) + belief.argmax(axis=1)
    return total / len(points), best[last][runs(starts[likeliest], own_lengths)]


def _node_shares(log_likelihood: Doubles, weights: Doubles) -> Doubles:
    """(fish, node): the chance of each value of a fish's own effects, given its history."""
    if len(weights) == 1:
        return np.ones((len(log_likelihood), 1))
    log_joint = log_likelihood.reshape(-1, len(weights)) + np.log(weights)
    return np.asarray(scipy.special.softmax(log_joint, axis=1))
