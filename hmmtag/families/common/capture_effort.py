"""The effort behind capture histories that stop at a known death or a loss on capture."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmtag.data.histories import NOT_OBSERVED, Channel, Histories
from hmmtag.running.effort import Effort, last_with, unseen_after


def capture_effort(histories: Histories, lost: NDArray[np.bool_]) -> Effort:
    if "fate" in histories.channels:
        died = last_with(histories, "fate", "died") >= histories.first
        return Effort(_to_the_end(histories, died), lambda new, random: _until_death(new))
    if lost.any():
        lost = lost & (histories.stop > histories.first)  # the others were never released
        return Effort(_to_the_end(histories, lost), partial(_with_losses, _losses(histories, lost)))
    return Effort(histories)


def _first_of(histories: Histories, steps: NDArray[np.bool_]) -> NDArray[np.int64]:
    first = histories.stop.copy()
    np.minimum.at(first, histories.step_fish[steps], histories.step_period[steps])
    return first


def _until_death(histories: Histories) -> Histories:
    fate = histories.channels["fate"]
    died = _first_of(histories, fate.steps == fate.codes.index("died"))
    return unseen_after(histories, died, ["fate"])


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
    histories = histories.one_row_each()
    chance = share[histories.step_period] * _caught(histories.channels["event"])
    lost = _first_of(histories, random.random(len(chance)) < chance)
    return unseen_after(histories, lost, list(histories.channels))
