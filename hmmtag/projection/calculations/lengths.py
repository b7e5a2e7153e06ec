"""Which fish of each age a length limit lets anglers keep, and how large those are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from hmmtag.arrays import Doubles

NODES, WEIGHTS = (x[:, None, None] for x in np.polynomial.legendre.leggauss(20))
FARTHEST = 6.0  # sds from the mean


@dataclass(frozen=True)
class Kept:
    """The share of each age that is legal, and the mean length and weight of that share."""

    legal: Doubles
    length: Doubles
    weight: Doubles


@dataclass(frozen=True)
class Lengths:
    """Normal at each age, or all at the mean if there is no ``sd``. NaN is a size not given."""

    mean: Doubles
    sd: Doubles | None
    weight: Doubles
    weight_at: Callable[[Doubles], Doubles]

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and the greatest length that many fish have."""
        mean = np.median(self.mean, axis=1)
        spread = 0 if self.sd is None else 3 * np.median(self.sd, axis=1)
        return float(np.maximum(mean - spread, mean / 2).min()), float((mean + spread).max())

    def share(self, least: Doubles, most: Doubles) -> Doubles:
        if self.sd is None:
            return (~((self.mean < least) | (self.mean > most))).astype(float)
        low, high = self._scores(least, most)
        return np.asarray(ndtr(high) - ndtr(low))

    def _scores(self, least: Doubles, most: Doubles) -> tuple[Doubles, Doubles]:
        assert self.sd is not None
        sd = np.maximum(self.sd, 1e-12)
        low = np.where(least > 0, (least - self.mean) / sd, -np.inf)
        return low, np.maximum((most - self.mean) / sd, low)

    def kept(self, least: Doubles, most: Doubles, slot: Sequence[float]) -> Kept:
        """A fish at a limit is legal, and one at the foot of a protected slot is not."""
        if self.sd is None:
            legal = self.share(least, most)
            if slot:
                legal = legal * ((self.mean < slot[0]) | (self.mean >= slot[1]))
            return Kept(legal, self.mean, self.weight)
        spans = [(least, most)]
        if slot:
            spans = [(least, np.minimum(most, slot[0])), (np.maximum(least, slot[1]), most)]
        fish, length, weight = (np.zeros((1, 1)) for _ in range(3))
        for span in spans:  # by Gauss-Legendre quadrature
            low, high = (np.clip(x, -FARTHEST, FARTHEST) for x in self._scores(*span))
            score = (high + low) / 2 + (high - low) / 2 * NODES
            density = (high - low) * WEIGHTS * np.exp(-(score**2) / 2)
            at = np.maximum(self.mean + self.sd * score, 1e-9)
            fish = fish + density.sum(axis=0)
            length = length + (density * at).sum(axis=0)
            weight = weight + (density * np.nan_to_num(self.weight_at(at))).sum(axis=0)
        legal = np.sum([self.share(*span) for span in spans], axis=0) * (fish > 0)
        fish = np.where(fish > 0, fish, 1)
        return Kept(legal, length / fish, weight / fish + 0 * self.weight)
