"""Munro's estimator: if a stage lasts g, the share of fish past it rises as time at large / g."""

import numpy as np
import pandas as pd

from hmmtag.inference.maximum import Z95

FEWEST_BINS = 3


def munro(bins: pd.DataFrame) -> dict[str, float]:
    """A line through the shares that got worse, weighted by their recaptures; g is 1 / slope.

    ``bins`` has days, recaptures and worse, in order of days. Those after the line reaches 1 are
    dropped, last first. With too few bins, or a line that does not rise, every value is NaN.
    """
    days, n, worse = (bins[name].to_numpy(float) for name in ("days", "recaptures", "worse"))
    for used in range(len(days), FEWEST_BINS - 1, -1):
        design = np.column_stack([np.ones(used), days[:used]])
        weighted = design.T * n[:used]
        solver = np.linalg.solve(weighted @ design, weighted)
        intercept, slope = line = solver @ (worse / n)[:used]
        share = design @ line
        if slope <= 1e-12:
            break
        if share[-1] > 1:
            continue
        share = share.clip(0, 1)
        slope_sd = np.sqrt(solver[1] ** 2 @ (share * (1 - share) / n[:used]))
        least = slope - Z95 * slope_sd
        return {
            "recaptures": n[:used].sum(),
            "intercept": intercept,
            "days": 1 / slope,
            "sd": slope_sd / slope**2,
            "lower": 1 / (slope + Z95 * slope_sd),
            "upper": 1 / least if least > 0 else np.inf,
        }
    return dict.fromkeys(("recaptures", "intercept", "days", "sd", "lower", "upper"), np.nan)
