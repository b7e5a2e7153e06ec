"""From the trials to a verdict on each assumption, and the rejected ones that are rivals."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from hmmtag.arrays import Doubles

HOLDS, REJECTED, UNTESTABLE = "holds", "rejected", "untestable"
FALSE_ALARMS = 0.04  # the most often that a sound study has any assumption rejected
EXCLUDED = 3.84  # the rise in -2logL at which the data rule a departure out
SOME_INFORMATION = 0.3  # effective degrees of freedom
ALIKE = 0.5  # a correlation


def verdict(p_value: float, df: float, plausible_cost: float, tests: int) -> str:
    """An assumption holds only if the data would have shown a plausible departure from it."""
    if p_value < FALSE_ALARMS / tests:
        return REJECTED
    is_tested = df > SOME_INFORMATION if np.isnan(plausible_cost) else plausible_cost > EXCLUDED
    return HOLDS if is_tested else UNTESTABLE


def rival_groups(gains: Sequence[Doubles], counts: Doubles, statistics: Doubles) -> list[int]:
    """Numbers the rejected assumptions so that those which mend the same misfit share a number.

    ``gains`` has each one's gain in log-likelihood for each observation. Two are rivals if they
    help the same fish, or if little is left of the weaker one once the stronger is allowed for.
    """
    covariance = np.atleast_2d(np.cov(gains, aweights=counts))
    sd = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    correlation = np.clip(covariance / np.outer(sd, sd), -0.999, 0.999)
    z = np.sqrt(statistics)
    weaker, stronger = np.minimum.outer(z, z), np.maximum.outer(z, z)
    left = (weaker - correlation * stronger) / np.sqrt(1 - correlation**2)
    explained = left < weaker / 2
    return [int(x) + 1 for x in connected_components((correlation > ALIKE) | explained)[1]]
