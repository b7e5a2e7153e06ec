"""Whether chains have mixed."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from hmmtag_kernels.sampling.mixing import mixing

SERIES_AT_ONCE = 32


@dataclass(frozen=True)
class Mixing:
    """One value for each series; NaN for one that is constant."""

    rhat: NDArray[np.float64]
    bulk_ess: NDArray[np.float64]
    tail_ess: NDArray[np.float64]

    @property
    def max_rhat(self) -> float:
        return float(np.fmax.reduce(self.rhat, initial=0.0))

    @property
    def min_ess(self) -> float:
        return float(np.fmin.reduce(np.fmin(self.bulk_ess, self.tail_ess), initial=np.inf))

    def shortfall(self, max_rhat: float, min_ess: float) -> float:
        """About how many times longer the chains must be; at most 1 if they have converged."""
        return max((self.max_rhat - 1) / (max_rhat - 1), min_ess / self.min_ess)

    def slowest(self, count: int, max_rhat: float, min_ess: float) -> NDArray[np.int64]:
        """The series that fall furthest short."""
        fewest = np.fmin(self.bulk_ess, self.tail_ess)
        return np.argsort(-np.fmax((self.rhat - 1) / (max_rhat - 1), min_ess / fewest))[:count]


@lru_cache(maxsize=2)
def _normal_scores(size: int) -> NDArray[np.float64]:
    ranks = np.arange(2, 2 * size + 1) / 2
    return np.asarray(scipy.special.ndtri((ranks - 3 / 8) / (size + 1 / 4)))


def measure_mixing(draws: NDArray[Any]) -> Mixing:
    """``draws`` is (series, chain, draw). They are ranked in single precision, as they are kept."""
    half = draws.shape[2] // 2
    results = np.full((len(draws), 3), np.nan)
    for begin in range(0, len(draws), SERIES_AT_ONCE):
        some = draws[begin : begin + SERIES_AT_ONCE].astype(np.float32, copy=False)
        varying = np.flatnonzero(some.max(axis=(1, 2)) > some.min(axis=(1, 2)))
        if len(varying):
            halves = np.concatenate([some[varying, :, :half], some[varying, :, -half:]], axis=1)
            series = np.ascontiguousarray(halves.reshape(len(varying), -1))
            results[begin + varying] = mixing(series, _normal_scores(series.shape[1]), half)
    return Mixing(*results.T)
