"""A study's effort as it would have been whatever became of the fish.

Some watching stops because of what was seen: at a known death, at a loss on capture, or under
``censor_after``. Data simulated on that shortened effort would hold too few events. So they are
simulated on the whole effort, and the same rules then cut them short.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hmmtag.data.histories import NOT_OBSERVED, Histories

Cut = Callable[[Histories, np.random.Generator], Histories]


@dataclass(frozen=True)
class Effort:
    """``cut`` marks as not observed what the study's rules would have left unseen.

    ``note`` tells the reader of a predictive check about those rules.
    """

    histories: Histories
    cut: Cut = lambda histories, random: histories
    note: str = ""


def last_with(histories: Histories, name: str, code: str) -> NDArray[np.int64]:
    """Each fish's last period with this record; without one, the period before its first."""
    channel, last = histories.channels[name], histories.first - 1
    steps = np.flatnonzero(channel.steps == channel.codes.index(code))
    np.maximum.at(last, histories.step_fish[steps], histories.step_period[steps].astype(np.int64))
    return last


def unseen_after(histories: Histories, last: NDArray[np.int64], names: list[str]) -> Histories:
    later, channels = histories.step_period > last[histories.step_fish], {}
    for name in names:
        channel = histories.channels[name]
        steps = np.where(later, NOT_OBSERVED, channel.steps).astype(np.int16)
        channels[name] = replace(channel, steps=steps)
    return histories.with_channels(channels)
