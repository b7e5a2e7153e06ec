"""Encounter histories: the one form in which every kind of data reaches a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.arrays import Indices
from hmmtag.data.derived.definitions import Derived
from hmmtag.data.timeline import Timeline

NOT_OBSERVED = -1


@dataclass(frozen=True)
class Channel:
    """One kind of record, such as catches or signals, as positions in ``codes``.

    ``NOT_OBSERVED`` means that nobody looked, which is not the same as nothing seen.

    Attributes
    ----------
    codes
        The names of the records; a structure knows each as an event or a set of events.
    steps
        The record of each step.
    release
        Each fish's record at its release, where that says something about its state.
    """

    codes: tuple[str, ...]
    steps: NDArray[np.int16]
    release: NDArray[np.int16] | None = None


@dataclass(frozen=True)
class Histories:
    """What was seen of each fish, period by period.

    A *step* is one fish in one period. Steps are stored fish by fish, from ``first`` up to but
    not including ``stop``. A fish first seen on the last occasion has none.

    Attributes
    ----------
    fish
        One row for each fish, or batch of fish with one history. ``fish`` names it, ``n`` counts
        it, and ``source`` says where it is written ("fish.csv, row 7"). Any other column is a
        covariate: a number if its type is numeric, and otherwise a factor.
    step_columns
        Covariates that vary by both fish and period. One named like a period column replaces it,
        as ``duration`` does for a fish released within a period.
    listed
        Numbers of the fish that are reported at each of their values, instead of at their mean.
    derived
        How the study's derived columns are made from the others.
    """

    fish: pd.DataFrame
    timeline: Timeline
    first: NDArray[np.int64]
    stop: NDArray[np.int64]
    channels: Mapping[str, Channel]
    step_columns: Mapping[str, NDArray[np.generic] | pd.Categorical] = field(default_factory=dict)
    listed: frozenset[str] = frozenset()
    derived: Derived = field(default_factory=Derived)

    @cached_property
    def offsets(self) -> NDArray[np.int64]:
        """Where each fish's steps begin, and at the end their number."""
        return np.concatenate([[0], np.cumsum(self.stop - self.first)]).astype(np.int64)

    @cached_property
    def step_fish(self) -> NDArray[np.int32]:
        return np.repeat(np.arange(len(self.fish), dtype=np.int32), self.stop - self.first)

    @cached_property
    def step_period(self) -> NDArray[np.int32]:
        shift = (self.first - self.offsets[:-1])[self.step_fish]
        return (np.arange(self.offsets[-1]) + shift).astype(np.int32)

    @property
    def counts(self) -> NDArray[np.float64]:
        return self.fish["n"].to_numpy(float)

    def with_channels(self, channels: Mapping[str, Channel]) -> "Histories":
        """With these in place of its own of their names. The steps need not be worked out again."""
        new = replace(self, channels={**self.channels, **channels})
        vars(new).update({x: getattr(self, x) for x in ("offsets", "step_fish", "step_period")})
        return new

    def take(self, rows: Indices) -> "Histories":
        """These rows of the fish, in this order. A row may be repeated."""
        steps = steps_of(self, rows)
        channels = {
            name: Channel(x.codes, x.steps[steps], None if x.release is None else x.release[rows])
            for name, x in self.channels.items()
        }
        return replace(
            self,
            fish=self.fish.iloc[rows].reset_index(drop=True),
            first=self.first[rows],
            stop=self.stop[rows],
            channels=channels,
            step_columns={name: values[steps] for name, values in self.step_columns.items()},
        )

    def one_row_each(self, which: NDArray[np.bool_] | bool = True) -> "Histories":
        """The batches among ``which`` as a row for each fish."""
        sizes = self.fish["n"].to_numpy(np.int64)
        batched = replace(self, fish=self.fish.assign(n=np.where(which, 1, sizes)))
        return batched.take(np.repeat(np.arange(len(sizes)), np.where(which, sizes, 1)))


def runs(starts: Indices, lengths: Indices) -> Indices:
    """The ranges start:start + length, end to end."""
    return np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)


def steps_of(histories: Histories, fish: Indices) -> Indices:
    return runs(histories.offsets[fish], (histories.stop - histories.first)[fish])
