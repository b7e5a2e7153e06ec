"""From the survival of tags to the mortality of fish, by the agencies' closed formulas."""

import numpy as np
import scipy

from hmmtag.arrays import Doubles


def release_bias(f: Doubles, released_alive: Doubles, reporting: float, theta: float) -> Doubles:
    """The relative bias of a survival that counts fish released without their tags as dead.

    ``f`` is the share of tags returned in a year, and ``theta`` the survival of a released fish
    (Smith et al. 2000). It is NaN where ``f`` exceeds ``reporting``: more than all were caught.
    """
    caught = np.where(f < reporting, f / reporting, np.nan)
    return -(theta * released_alive * caught) / (1 - (1 - theta * released_alive) * caught)


def exploitation_rate(
    harvested: Doubles, released: Doubles, tagged: Doubles, release_mortality: float, seen: float
) -> tuple[Doubles, Doubles]:
    """R/M and its multinomial se, from the returns of a release in its first year.

    ``seen`` is the chance that a fish survives its tagging and, once caught, is reported.
    """
    killed = (harvested + release_mortality * released) / tagged
    square = (harvested + release_mortality**2 * released) / tagged
    return killed / seen, np.sqrt((square - killed**2) / tagged) / seen


def fishing_given_total(u: Doubles, Z: Doubles) -> Doubles:
    """Baranov's u = F (1 - exp(-Z)) / Z, solved for F."""
    return np.asarray(u / scipy.special.exprel(-Z))


def fishing_given_natural(u: Doubles, M: float) -> Doubles:
    """The same equation with Z = F + M. No F takes all the fish, so it is NaN from u = 1."""
    from scipy.optimize import brentq

    def solve(rate: float) -> float:
        if not 0 <= rate < 1:
            return np.nan
        most = 2 * (M + 1) / (1 - rate)
        return float(brentq(lambda F: F * scipy.special.exprel(-F - M) - rate, 0, most))

    return np.array([solve(rate) for rate in u])


def split_errors(u: Doubles, u_sd: Doubles, Z: Doubles, Z_sd: Doubles) -> tuple[Doubles, Doubles]:
    """The se of F and of M = Z - F by the delta method, with u and Z taken as independent."""
    step = 1e-5
    by_Z = (fishing_given_total(u, Z + step) - fishing_given_total(u, Z - step)) / (2 * step)
    from_u = fishing_given_total(u_sd, Z)
    return np.hypot(from_u, by_Z * Z_sd), np.hypot(from_u, (1 - by_Z) * Z_sd)
