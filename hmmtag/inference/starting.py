"""Where the chains start: around the highest peak, spread by its curvature."""

from dataclasses import dataclass

import numpy as np

from hmmtag.arrays import Doubles
from hmmtag.inference.peaks.optimise import Peak, curvature
from hmmtag.inference.peaks.search import Search, Terrain
from hmmtag_kernels.circuit import Circuit

LOG_SD_SPREAD = 0.3
LEAST_CURVATURE = 0.2  # no default prior is flatter
SERIOUS_WITHIN = 3.0  # of log density


@dataclass(frozen=True)
class Start:
    peak: Peak
    root: Doubles
    rival: Peak | None

    def points(self, posterior: Circuit, count: int, random: np.random.Generator) -> Doubles:
        """Draws from the normal approximation, pulled in where it is far too wide."""
        centres = np.tile(self.peak.point, (count, 1))
        if self.rival and self.peak.height - self.rival.height < SERIOUS_WITHIN:
            # If the chains cannot cross between the peaks, R-hat will then show it.
            centres[-(count // 4) :] = self.rival.point
        offsets = random.standard_normal(centres.shape) @ self.root.T
        floor = self.peak.height - 20 - 1.5 * centres.shape[1]
        for _ in range(40):
            low = ~(posterior.value(centres + offsets) > floor)
            if not low.any():
                break
            offsets[low] *= 0.7
        return centres + offsets


def find_start(terrain: Terrain, found: Search) -> Start:
    posterior, free, best = terrain.surface, terrain.free, found.best
    precision = curvature(posterior, best.point) * np.outer(free, free)
    precision[~free, ~free] = LOG_SD_SPREAD**-2
    sizes, axes = np.linalg.eigh(precision)
    root = axes / np.sqrt(np.maximum(sizes, LEAST_CURVATURE))
    for peak in found.rivals:
        between = best.point + np.linspace(0, 1, 16)[:, None] * (peak.point - best.point)
        if peak.height - posterior.value(between).min() > 0.5:  # a valley parts them
            return Start(best, root, peak)
    return Start(best, root, None)
