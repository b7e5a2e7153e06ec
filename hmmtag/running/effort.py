"""A study's effort as it would have been whatever became of the fish.

Some watching stops because of what was seen: at a known death, at a loss on capture, or under
``censor_after``. Data simulated on that shortened effort would hold too few events. So they are
simulated on the whole effort, and the same rules then cut them short.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmtag.data.capture_histories.read import Captures
from hmmtag.data.histories import NOT_OBSERVED, Channel, Histories
from hmmtag.data.records.read import TagRecords
from hmmtag.data.records.to_histories import tag_histories
from hmmtag.model.compiling.kernel_layout import steps_of
from hmmtag.running.dataset import Dataset

Cut = Callable[[Histories, np.random.Generator], Histories]


@dataclass(frozen=True)
class Effort:
    """``cut`` marks as not observed what the study's rules would have left unseen."""

    histories: Histories
    cut: Cut = lambda histories, random: histories


def effort_of(dataset: Dataset) -> Effort:
    histories, source = dataset.histories, dataset.source
    censor_after = dataset.options.get("censor_after")
    if isinstance(source, TagRecords) and censor_after is not None and len(source.searches):
        whole = tag_histories(source, histories.timeline, entry=dataset.options["entry"])
        return Effort(whole, lambda new, random: censored(new, censor_after))
    if isinstance(source, Captures) and "fate" in histories.channels:
        died = _last_with(histories, "fate", "died") >= histories.first
        return Effort(_to_the_end(histories, died), lambda new, random: _until_death(new))
    if isinstance(source, Captures) and source.lost.any():
        lost = source.lost & (histories.stop > histories.first)  # the others were never released
        return Effort(_to_the_end(histories, lost), partial(_with_losses, _losses(histories, lost)))
    return Effort(histories)


def censored(histories: Histories, after: int) -> Histories:
    """Nobody listens for a fish beyond so many periods after it was last heard."""
    heard = np.maximum(*(_last_with(histories, "signal", code) for code in ("alive", "dead")))
    return _unseen_after(histories, heard + after, ["signal"])


def _last_with(histories: Histories, name: str, code: str) -> NDArray[np.int64]:
    """Each fish's last period with this record; without one, the period before its first."""
    channel, last = histories.channels[name], histories.first - 1
    steps = np.flatnonzero(channel.steps == channel.codes.index(code))
    np.maximum.at(last, histories.step_fish[steps], histories.step_period[steps])
    return last


def _first_of(histories: Histories, steps: NDArray[np.bool_]) -> NDArray[np.int64]:
    first = histories.stop.copy()
    np.minimum.at(first, histories.step_fish[steps], histories.step_period[steps])
    return first


def _unseen_after(histories: Histories, last: NDArray[np.int64], names: list[str]) -> Histories:
    later, channels = histories.step_period > last[histories.step_fish], dict(histories.channels)
    for name in names:
        steps = np.where(later, NOT_OBSERVED, channels[name].steps).astype(np.int16)
        channels[name] = replace(channels[name], steps=steps)
    return replace(histories, channels=channels)


def _until_death(histories: Histories) -> Histories:
    fate = histories.channels["fate"]
    died = _first_of(histories, fate.steps == fate.codes.index("died"))
    return _unseen_after(histories, died, ["fate"])


def _to_the_end(histories: Histories, which: NDArray[np.bool_]) -> Histories:
    """These fish watched to the study's end, in each period in which any fish was."""
    periods = len(histories.timeline)
    new = replace(histories, stop=np.where(which, periods, histories.stop))
    old = new.step_period < histories.stop[new.step_fish]

    def longer(values: Any, added: Any) -> Any:
        added[old] = values
        return added

    channels = {}
    for name, channel in histories.channels.items():
        watched = np.isin(np.arange(periods), histories.step_period[channel.steps != NOT_OBSERVED])
        blank = np.where(watched[new.step_period], 0, NOT_OBSERVED).astype(np.int16)
        channels[name] = replace(channel, steps=longer(channel.steps, blank))
    columns = {}
    if "fate" in channels:
        columns["followed"] = (channels["fate"].steps != NOT_OBSERVED).astype(float)
    return replace(new, channels=channels, step_columns=columns)


def _caught(channel: Channel) -> NDArray[np.bool_]:
    return np.asarray((channel.steps != NOT_OBSERVED) & (channel.steps != channel.codes.index("0")))


def _losses(histories: Histories, lost: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The share of each period's recaptures that were not released again."""
    periods, counts = len(histories.timeline), histories.counts
    weights = counts[histories.step_fish] * _caught(histories.channels["event"])
    caught = np.bincount(histories.step_period, weights, periods)
    return np.bincount(histories.stop[lost] - 1, counts[lost], periods) / np.maximum(caught, 1)


def _with_losses(
    share: NDArray[np.float64], histories: Histories, random: np.random.Generator
) -> Histories:
    histories = one_row_each(histories)
    chance = share[histories.step_period] * _caught(histories.channels["event"])
    lost = _first_of(histories, random.random(len(chance)) < chance)
    return _unseen_after(histories, lost, list(histories.channels))


def one_row_each(histories: Histories, which: NDArray[np.bool_] | bool = True) -> Histories:
    """The batches among ``which`` as a row for each fish."""
    sizes = histories.fish["n"].to_numpy(np.int64)
    rows = np.repeat(np.arange(len(sizes)), np.where(which, sizes, 1))
    fish = histories.fish.assign(n=np.where(which, 1, sizes)).iloc[rows].reset_index(drop=True)
    steps = steps_of(histories, rows)
    channels = {
        name: Channel(x.codes, x.steps[steps], None if x.release is None else x.release[rows])
        for name, x in histories.channels.items()
    }
    columns = {name: values[steps] for name, values in histories.step_columns.items()}
    first, stop = histories.first[rows], histories.stop[rows]
    return Histories(fish, histories.timeline, first, stop, channels, columns)
