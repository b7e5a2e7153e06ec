"""A prior for movement: fish spread from the middle of their region along a line."""

from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from hmmtag.model.formulas.priors import add_prior_of_shares

# A smaller concentration is, to any data, the same; and one of 0 would be no distribution.
LEAST_CONCENTRATION = 1e-6

add_prior_of_shares("diffusion", "sd", "weight")


def diffusion_shares(lengths: Mapping[str, float], origin: str, sd: float) -> dict[str, float]:
    """Where a normal step of this sd ends. The first and last regions are open-ended.

    Examples
    --------
    >>> shares = diffusion_shares({"north": 300, "middle": 200, "south": 300}, "middle", 100)
    >>> [round(share, 3) for share in shares.values()]
    [0.159, 0.683, 0.159]
    """
    ends = np.cumsum(list(lengths.values()))
    middle = ends[list(lengths).index(origin)] - lengths[origin] / 2
    below = scipy.special.ndtr((np.array([-np.inf, *ends[:-1], np.inf]) - middle) / sd)
    return dict(zip(lengths, np.diff(below).tolist(), strict=True))


def diffusion_concentrations(
    lengths: Mapping[str, float], regions: Sequence[str], origin: str, sd: float, weight: float
) -> list[float]:
    """A Dirichlet prior with those shares as its mean, and worth ``weight`` fish."""
    shares = diffusion_shares(lengths, origin, sd)
    return [max(weight * shares[region], LEAST_CONCENTRATION) for region in regions]
