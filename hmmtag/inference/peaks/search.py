"""The search for the highest peak: wide starts, round after round while new peaks appear."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles
from hmmtag.inference.peaks.optimise import FitError, Peak, climb, curvature
from hmmtag.model.model import Model
from hmmtag_kernels.circuit import LANES, Circuit

WIDE = 3.5  # on the link scale: probabilities from 0.03 to 0.97
MOST_ROUNDS = 12
SAME_HEIGHT = 0.002  # of log likelihood, as are the next two
NEW_HEIGHT = 0.02
NEAR_THE_TOP = 10.0
ENOUGH_AGREEING = 4  # starts
LOOSE = 5.0  # a standard error on the link scale that leaves a coefficient anywhere


@dataclass(frozen=True)
class Search:
    """``rivals`` are the other peaks near the top, highest first.

    ``twins`` are those that give every history the same chance as the best does, as when the
    classes of a mixture trade labels. ``reached`` of the ``starts`` ended as high as the best.
    """

    best: Peak
    rivals: list[Peak]
    twins: list[Peak]
    starts: int
    reached: int

    def record(self, model: Model) -> dict[str, Any]:
        """What a stored fit keeps of it, for the other models of its set."""
        return {
            "point": self.best.point.tolist(),
            "height": self.best.height,
            "starts": self.starts,
            "reached": self.reached,
            "twins": len(self.twins),
            "sizes": model.coefficients["parameter"].value_counts(sort=False).to_dict(),
        }


class Terrain:
    """A model's likelihood or, if given, its ``posterior``, as a surface to search."""

    def __init__(self, model: Model, posterior: Circuit | None = None) -> None:
        self.model, self.surface = model, posterior or model.likelihood
        self.is_posterior = posterior is not None
        self.tolerance = 1e-5 if posterior else 1e-7
        roles = model.coefficients["role"].to_numpy()
        # A posterior's joint peak has an sd far from where its mass is, so the sds are held.
        self.free = roles != "sd" if posterior else np.ones(model.size, bool)
        self._levels = roles == "level"
        self._spread = np.select([self._levels, roles == "effect"], [1, 0.15], 0.7) * self.free
        self._parameter = pd.factorize(model.coefficients["parameter"])[0]

    def climb(self, starts: Doubles, anchor: Doubles, to_beat: float = -np.inf) -> list[Peak]:
        """A start at which the likelihood is zero is first drawn towards ``anchor``."""
        starts = starts.copy()
        for share in (0.7, 0.7, 0.5, 0.5, 0.5, 0.5, 0):
            impossible = ~np.isfinite(self.surface.value(starts))
            if not impossible.any():
                break
            starts[impossible] = anchor + share * (starts[impossible] - anchor)
        return climb(self.surface, starts, self.tolerance, self.free, to_beat=to_beat)

    def centre(self, given: Sequence[Doubles], random: np.random.Generator) -> Doubles:
        """The usual start or, if the likelihood is zero there, a point nearby where it is not."""
        tried = self.model.starts[None]
        for width in (2, 4, 8, 16, 16):
            heights = np.nan_to_num(self.surface.value(tried), nan=-np.inf, neginf=-np.inf)
            if np.isfinite(heights.max()):
                return np.asarray(tried[np.argmax(heights)])
            tried = np.vstack([*given, self.model.starts + width * self._shifts(256, random)])
        raise FitError("the likelihood is zero at every start; check fixed values and offsets")

    def scattered(self, centre: Doubles, count: int, random: np.random.Generator) -> Doubles:
        """Every other start moves each parameter as a whole, and the rest each coefficient."""
        noise = random.uniform(-WIDE, WIDE, (count, len(centre))) * self._spread
        noise[::2] = 0.3 * noise[::2] + 0.8 * WIDE * self._shifts(len(noise[::2]), random)
        return centre + noise

    def shaken(self, point: Doubles, count: int, random: np.random.Generator) -> Doubles:
        """Starts that keep most of a peak, but come off its boundaries and draw a part afresh."""
        centre = self.model.starts
        afresh = random.random((count, len(point))) < random.uniform(0.05, 0.5, (count, 1))
        reach = random.uniform(2, 6, (count, 1))
        inward = np.clip(point, centre - reach, centre + reach)
        return np.where(afresh, self.scattered(centre, count, random), inward)

    def _shifts(self, count: int, random: np.random.Generator) -> Doubles:
        shifts = random.uniform(-1, 1, (count, self._parameter.max() + 1))
        return np.asarray(shifts[:, self._parameter] * self._levels)

    def apart(self, best: Peak, others: Sequence[Peak]) -> list[Peak]:
        """One of each peak that differs from the best in a coefficient which the data hold."""
        sizes, axes = np.linalg.eigh(
            curvature(self.surface, best.point) * np.outer(self.free, self.free)
        )
        errors = np.sqrt(axes**2 @ (1 / np.maximum(sizes, 1e-8)))
        margin = np.where(errors < LOOSE, 0.05 + 0.3 * errors, np.inf)
        kept = [best]
        for peak in others:
            if all(np.any(np.abs(peak.point - each.point) > margin) for each in kept):
                kept.append(peak)
        return kept[1:]

    def are_twins(self, first: Peak, second: Peak) -> bool:
        if abs(first.height - second.height) > SAME_HEIGHT:
            return False
        pieces = self.model.likelihood.pointwise(np.array([first.point, second.point]))
        return all(np.allclose(x[:, 0], x[:, 1], rtol=0, atol=0.02) for _, x in pieces)


def search(
    terrain: Terrain, starts: int, random: np.random.Generator, given: Sequence[Doubles] = ()
) -> Search:
    """``starts`` is the size of a round, and 1 means no search beyond the usual start.

    The ``given`` starts are tried too, and the first of them to reach the top chooses among twins.
    """
    centre = terrain.centre(given, random)
    count = 1 if starts == 1 else max(starts, LANES)
    first = np.vstack([*given, centre, terrain.scattered(centre, count, random)[1:]])
    peaks = terrain.climb(first, centre)
    best, settled = max(peaks, key=_height), starts == 1
    quiet = 0  # rounds that have found nothing new; two end the search
    if terrain.is_posterior and _reaching(peaks, best) >= 0.75 * len(peaks):
        quiet = 2  # priors remove the narrow peaks far out that a likelihood can have
    elif _reaching(peaks, best) == len(peaks):
        quiet = 1
    for _ in range(MOST_ROUNDS - 1):
        if settled or quiet >= 2:
            break
        wide = terrain.scattered(centre, count // 2, random)
        near = terrain.shaken(best.point, count - len(wide), random)
        found = terrain.climb(np.vstack([wide, near]), centre, best.height)
        known = np.array([peak.height for peak in peaks])
        is_new = any(
            np.abs(known - peak.height).min() > NEW_HEIGHT
            for peak in found
            if peak.height > best.height - NEAR_THE_TOP / 5
        )
        peaks += found
        best = max(peaks, key=_height)
        quiet = 0 if is_new or _reaching(peaks, best) < ENOUGH_AGREEING else quiet + 1
    if not np.isfinite(best.height):
        raise FitError("the likelihood has no slope at any start; check fixed values and offsets")
    best, rivals, twins = _choose(terrain, peaks, len(given))
    return Search(best, rivals, twins, len(peaks), _reaching(peaks, best))


def _height(peak: Peak) -> float:
    return peak.height


def _reaching(peaks: Sequence[Peak], best: Peak) -> int:
    return sum(peak.height > best.height - NEW_HEIGHT for peak in peaks)


def _choose(terrain: Terrain, peaks: list[Peak], given: int) -> tuple[Peak, list[Peak], list[Peak]]:
    """The best peak, its rivals and its twins, chosen so that the seed has no say."""
    top = max(peak.height for peak in peaks)
    near = sorted((x for x in peaks if x.height > top - NEAR_THE_TOP), key=_height, reverse=True)
    level = [peak for peak in near if peak.height > top - 100 * terrain.tolerance]
    # The middle of a ridge shows that it is one, where its end looks like a boundary.
    best = min(level, key=lambda peak: np.abs(peak.point - terrain.model.starts).sum())
    others = terrain.apart(best, near)
    is_twin = [terrain.are_twins(best, peak) for peak in others]
    rivals = [peak for peak, twin in zip(others, is_twin, strict=True) if not twin]
    twins = [best, *(peak for peak, twin in zip(others, is_twin, strict=True) if twin)]
    asked = [peak for peak in peaks[:given] if peak.height > top - SAME_HEIGHT]
    if asked:
        best = min(twins, key=lambda x: np.abs(np.tanh(x.point) - np.tanh(asked[0].point)).sum())
    else:
        for twin in twins[1:]:
            differences = np.tanh(twin.point / 4) - np.tanh(best.point / 4)
            if differences[np.argmax(np.abs(differences) > 0.02)] < 0:
                best = twin
    return best, rivals, [twin for twin in twins if twin is not best]


def twin_notes(model: Model, best: Peak, twins: Sequence[Peak]) -> list[str]:
    if not twins:
        return []
    moved = np.abs(np.tanh(twins[0].point / 4) - np.tanh(best.point / 4))
    name = model.coefficients["name"].iloc[int(np.argmax(moved))]
    return [
        f"a second peak, apart in {name}, fits exactly as well, as when hidden classes trade "
        "labels; the estimates are those of one peak, and initial under [fit] chooses which"
    ]
