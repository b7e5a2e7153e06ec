"""Total mortality from an age structure alone, as a check on the model's."""

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from hmmtag.inference.maximum import Z95

STEEPEST = 50.0


def chapman_robson(ages: ArrayLike, counts: ArrayLike) -> dict[str, float]:
    """Survival and Z from the counts at each fully recruited age, with a 95% interval for Z.

    The ages follow a geometric distribution that stops at the last age given, so Z is the one at
    which their mean is as observed, less its first-order bias. Its error is widened where the
    counts scatter about the curve more than a random sample's would.

    Examples
    --------
    >>> round(chapman_robson([3, 4, 5], [4000, 2000, 1000])["S"], 3)
    0.5
    """
    from scipy.optimize import brentq

    coded, caught = np.asarray(ages, float) - np.min(ages), np.asarray(counts, float)
    n = caught.sum()
    mean_age = coded @ caught / n

    def shares(Z: float) -> NDArray[np.float64]:
        return np.asarray(scipy.special.softmax(-Z * coded))

    Z = brentq(lambda Z: shares(Z) @ coded - mean_age, -STEEPEST, STEEPEST)
    expected = n * shares(Z)
    variance, skew = (shares(Z) @ (coded - mean_age) ** power for power in (2, 3))
    Z -= skew / (2 * n * variance**2)
    usable = expected >= 1  # below that, one old fish would swamp the sum
    scatter = np.sum((caught - expected)[usable] ** 2 / expected[usable]) / max(usable.sum() - 2, 1)
    sd = np.sqrt(max(scatter, 1) / (n * variance))
    limits = {"lower": Z - Z95 * sd, "upper": Z + Z95 * sd}
    found = {"fish": n, "S": np.exp(-Z), "Z": Z, "sd": sd, **limits}
    return {name: float(x) for name, x in found.items()}
