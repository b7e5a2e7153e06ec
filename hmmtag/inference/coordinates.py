"""The sampler's own coordinates, in which a posterior is nearer to a normal distribution.

Tails. A probability near 0 or 1, or an sd near 0, has a long exponential tail on its link scale,
which a walker crosses slowly. A cubic draws that tail in.

Centring. A model holds each random effect in units of its sd, which suits an effect that the data
say little about. One that they pin down must shrink as the sd grows, along a curve. Multiplying
it by sd ** weight straightens the curve; the best weight is the data's share of what is known.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles
from hmmtag_kernels.sampling.leapfrog import CUBIC, Chart

SMALL_LOG_SD = -1.0


@dataclass(frozen=True)
class Coordinates:
    """*Positions* are the sampler's and *points* the model's; the last axis is the coefficient."""

    chart: Chart

    @classmethod
    def of(cls, coefficients: pd.DataFrame) -> "Coordinates":
        odds = coefficients["is_log_odds"].to_numpy(bool)
        sd = coefficients["role"].isin(["sd", "spread"])
        lower = np.select([odds, sd.to_numpy()], [0, SMALL_LOG_SD], -np.inf)
        none = np.zeros(len(coefficients))
        at = np.array(coefficients["sd_at"], np.int64)
        return cls(Chart(at, none, none, lower, np.where(odds, 0, np.inf)))

    def _outside(self, positions: Doubles) -> Doubles:
        return positions - np.clip(positions, self.chart.lower, self.chart.upper)

    def _factor(self, positions: Doubles) -> Doubles:
        chart = self.chart
        return np.exp(chart.weight * (chart.anchor - positions.take(chart.scale_at, axis=-1)))

    def slopes(self, positions: Doubles) -> Doubles:
        """Of each point along its own position."""
        return (1 + 3 * CUBIC * self._outside(positions) ** 2) * self._factor(positions)

    def to_model(self, positions: Doubles) -> Doubles:
        outside = self._outside(positions)
        return (positions + CUBIC * outside * outside * outside) * self._factor(positions)

    def from_model(self, points: Doubles) -> Doubles:
        outside, scale = self._outside(points), np.sqrt(3 * CUBIC) / 2
        straight = points - outside + np.sinh(np.arcsinh(3 * scale * outside) / 3) / scale
        return straight / self._factor(straight)

    def recentred(
        self, positions: Doubles, gradients: Doubles
    ) -> tuple["Coordinates", Doubles, Doubles]:
        """Coordinates with the weights that these draws suggest, and the draws in them."""
        chart, is_effect = self.chart, self.chart.scale_at >= 0
        factor = self._factor(positions)
        # A gradient's variance is a precision: 1 from the prior, and the rest in proportion to
        # sd ** 2. The weight makes it the same at the least sd seen and at a large one, since
        # centring an effect whose sd can approach zero would make a funnel of its own.
        sds = np.exp(self.to_model(positions)[:, chart.scale_at[is_effect]])
        from_data = np.maximum((gradients / factor).var(axis=0)[is_effect] - 1, 0)
        ends = np.quantile(sds, [0, 0.9], axis=0) ** 2 * [[0.5], [1]]
        precisions = np.log1p(from_data * ends / np.mean(sds**2, axis=0))
        weight = np.zeros(len(is_effect))
        weight[is_effect] = (precisions[1] - precisions[0]) / np.log(ends[1] / ends[0])
        anchor = positions.mean(axis=0)[chart.scale_at]
        new = replace(self, chart=chart._replace(weight=weight, anchor=anchor))
        ratio = new._factor(positions) / factor
        pulls = (gradients * positions + 1) * (chart.weight - weight)
        moved = gradients * ratio
        for sd in np.unique(chart.scale_at[is_effect]):
            moved[:, sd] += pulls[:, chart.scale_at == sd].sum(axis=1)
        return new, positions / ratio, moved
