"""Profile likelihoods of the estimates that lie on a boundary.

A quantity is held at some distance from its boundary while all else is fitted again. The distance
is measured on a logit or log scale, on which most quantities are linear in the coefficients.
"""

import numpy as np
import scipy
from numpy.typing import NDArray

from hmmtag.arrays import Doubles, Indices
from hmmtag.inference.estimability import LEVEL, slopes
from hmmtag.inference.peaks.optimise import Peak, climb
from hmmtag.model.model import Model

NEAREST, FIRST, FARTHEST = -20.0, -3.0, 8.0  # distances; the first is about 0.05
PRECISION = 0.003  # of the fall at a limit, as a share of it
INWARD = 6.0  # on the link scale: from here, a coefficient can leave its own boundary
RUN_AWAY = 200.0  # on the link scale; odds overflow not far beyond
SLIGHT = 0.05  # of the steepest slope
MOST_TRIALS = 14


class Profiles:
    """``rows`` are the quantities, and ``ranges`` their upper ends. ``inside`` is off every edge.

    ``highest`` is the highest point that any profile has met.
    """

    def __init__(
        self, model: Model, peak: Peak, rows: Indices, ranges: Doubles, inside: Doubles
    ) -> None:
        self._model, self._peak, self.highest = model, peak, peak
        edge, within = model.quantities.values(np.array([peak.point, inside]))[:, rows]
        # Quantities that are one and the same, as a rate is in its periods, share a profile.
        _, first, self._same = np.unique(within, return_index=True, return_inverse=True)
        self._rows, self._edge, ranges = rows[first], edge[first], ranges[first]
        self._side = np.sign(within[first] - self._edge)
        room = np.where(self._side > 0, ranges - self._edge, self._edge)
        self._room = np.where(np.isnan(ranges), np.inf, room)
        self._inside = inside

    def follow(self, target: float) -> tuple[Doubles, NDArray[np.bool_], Doubles]:
        """Each quantity's value where its profile has fallen by ``target``.

        Also whether its profile is level, and the points that show it of those that are.
        """
        count = len(self._rows)
        distance, low, high = (np.full(count, x) for x in (FIRST, NEAREST, np.inf))
        points = np.tile(self._inward(self._peak.point), (count, 1))
        is_level, limits = np.zeros(count, bool), np.full(count, np.nan)
        last_distance, last_miss = np.full(count, np.nan), np.full(count, np.nan)
        at = np.arange(count)
        for trial in range(MOST_TRIALS):
            if not len(at):
                break
            tolerance = 1e-6 if trial < 2 else 3e-5
            points[at], fall, reached = self._hold(at, points[at], distance[at], tolerance)
            on_course = (np.abs(reached - distance[at]) < 0.1) | np.isinf(fall)
            is_level[at] = (fall < LEVEL) & (reached > FIRST - 0.5)
            # Near a boundary the fall is in proportion to the distance, so its log is linear.
            miss = np.log(np.clip(fall, 1e-9, 1e9) / target)
            settled = on_course & ((np.abs(miss) < PRECISION) | (high[at] - low[at] < 0.01))
            endless = (miss < 0) & (distance[at] >= FARTHEST)
            limits[at] = np.where(endless, np.inf, np.where(settled, reached, limits[at]))
            distance[at] = np.where(np.isfinite(reached), reached, distance[at])
            low[at] = np.where(miss < 0, np.maximum(low[at], distance[at]), low[at])
            outside = (miss > 0) & on_course
            high[at] = np.where(outside, np.minimum(high[at], distance[at]), high[at])
            high[high < low] = np.inf  # a better fit has overturned it
            with np.errstate(all="ignore"):
                slope = (miss - last_miss[at]) / (distance[at] - last_distance[at])
            last_distance[at], last_miss[at] = distance[at], miss
            slope = np.clip(np.nan_to_num(slope, nan=1), 0.05, 20)
            guess = distance[at] - np.clip(miss / slope, -3, 3)
            bracketed = (low[at] < guess) & (guess < high[at])
            middle = (low[at] + np.minimum(high[at], distance[at] + 3)) / 2
            guess = np.where(bracketed, guess, middle)
            distance[at] = np.minimum(guess, FARTHEST + 0.1)
            at = at[~(settled | endless | is_level[at])]
        limits[at] = high[at]  # unsettled, so the nearest that is known to lie outside
        return self._value(limits)[self._same], is_level[self._same], points[is_level]

    def _value(self, distance: Doubles) -> Doubles:
        with np.errstate(all="ignore"):
            bounded = self._room * scipy.special.expit(distance)
            gap = np.where(np.isinf(self._room), np.exp(distance), bounded)
        return self._edge + self._side * gap

    def _distance(self, values: Doubles, at: Indices) -> Doubles:
        gap = self._side[at] * (values - self._edge[at])
        with np.errstate(all="ignore"):
            return np.log(gap) - np.log(np.where(np.isinf(self._room[at]), 1, self._room[at] - gap))

    def _distances(self, points: Doubles, at: Indices) -> Doubles:
        """Each quantity's own, at its own point."""
        values = self._model.quantities.values(points)
        return self._distance(values[np.arange(len(at)), self._rows[at]], at)

    def _normals(self, points: Doubles, at: Indices) -> Doubles:
        """The gradient of each quantity's distance at its own point: (quantity, coefficient)."""

        def distances(near: Doubles) -> Doubles:
            return self._distance(self._model.quantities.values(near)[:, self._rows[at]], at)

        distinct, which = np.unique(points, axis=0, return_inverse=True)
        normals = np.empty_like(points)
        for k, point in enumerate(distinct):
            with np.errstate(invalid="ignore"):
                normals[which == k] = slopes(distances, point)[which == k]
        return np.nan_to_num(normals, nan=0, posinf=0, neginf=0)

    def _hold(
        self, at: Indices, points: Doubles, wanted: Doubles, tolerance: float
    ) -> tuple[Doubles, Doubles, Doubles]:
        """The best points at about the wanted distances, their falls and their true distances.

        The constraint is straight, so a quantity that is not linear takes a few trials to meet it.
        """
        lost = ~np.isfinite(self._distances(points, at) + self._model.likelihood.value(points))
        lost |= abs(points - self._model.starts).max(axis=1) > RUN_AWAY
        points = np.where(lost[:, None], self._inward(self._peak.point), points)
        points[~np.isfinite(self._distances(points, at))] = self._inside
        normals = self._normals(points, at)
        # A share hardly depends on its smallest fellows, yet the constraint could be met by
        # sending them far away. So they take no part in it.
        normals[abs(normals) < SLIGHT * abs(normals).max(axis=1, keepdims=True)] = 0
        lengths = np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
        normals /= lengths
        for _ in range(4):
            short = np.nan_to_num(wanted - self._distances(points, at), nan=0, posinf=0, neginf=0)
            points += np.clip(short[:, None] / lengths, -8, 8) * normals
        # The others may have to leave their boundaries, which they can only from nearby.
        points = np.where(normals == 0, self._inward(points), points)
        peaks = climb(self._model.likelihood, points, tolerance, barred=normals)
        self.highest = max(self.highest, *peaks, key=lambda peak: peak.height)
        points = np.array([peak.point for peak in peaks])
        falls = self._peak.height - np.array([peak.height for peak in peaks])
        return points, falls, self._distances(points, at)

    def _inward(self, points: Doubles) -> Doubles:
        return np.clip(points, self._model.starts - INWARD, self._model.starts + INWARD)
