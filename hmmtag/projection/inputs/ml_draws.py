"""Draws of the rates from fits by maximum likelihood, with the correlations between them."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from hmmtag.arrays import Doubles, Indices
from hmmtag.errors import InputError
from hmmtag.inference.fit import Fit
from hmmtag.inference.maximum import BOUNDARY, Z95
from hmmtag.projection.inputs.run_rates import SHARES, SLOPES, AnnualRows, Rate, RateName

STEP, EDGE = 1e-4, 1e-6


def keeps_correlations(fit: Fit) -> bool:
    """A fit stored without its slopes has only the standard error of each quantity."""
    try:
        fit.array("slopes")
    except (InputError, KeyError):
        return False
    return True


def draw_rates(
    fit: Fit, rows: Indices, annual: AnnualRows, count: int, random: np.random.Generator
) -> dict[RateName, Rate]:
    """Normal on the log or logit scale, as the fit's intervals are.

    ``rows`` are the fit's own for each of ``annual.labels``. An estimate on a boundary stays there
    in half the draws, and in the rest moves towards its profile limit, which 2.5% pass.
    """
    table = fit.table.iloc[rows]
    estimate = table["estimate"].to_numpy(float)[:, None]
    errors, moves = _errors(fit, rows), _moves_off_boundaries(table, annual.labels)
    tried = annual.rates(estimate + np.hstack([0 * estimate, STEP * errors, moves]))
    normal = random.standard_normal((errors.shape[1], count))
    outward = np.maximum(random.standard_normal((moves.shape[1], count)), 0) / Z95
    drawn = {}
    for (name, sector), rate in tried.items():
        centre = rate.values[:, :1]
        steps, moved = np.split(rate.values[:, 1:] - centre, [errors.shape[1]], axis=1)
        scale = centre * (1 - centre) if name in SHARES else centre
        shift = np.where(scale > EDGE, steps / STEP / np.maximum(scale, EDGE), 0) @ normal
        if (name, sector) == SLOPES:
            values = centre + steps / STEP @ normal
        elif name in SHARES:
            values = np.clip(expit(logit(centre) + shift) + moved @ outward, 0, 1)
        else:
            values = np.maximum(centre * np.exp(np.clip(shift, -30, 30)) + moved @ outward, 0)
        drawn[name, sector] = Rate(rate.levels, values)
    return drawn


def _errors(fit: Fit, rows: Indices) -> Doubles:
    """(row, direction): the change in each quantity for one se in each independent direction."""
    if not keeps_correlations(fit):
        return np.diag(np.nan_to_num(fit.table["sd"].to_numpy(float)[rows]))
    sizes, axes = np.linalg.eigh(fit.array("covariance"))
    return np.asarray(fit.array("slopes")[rows] @ (axes * np.sqrt(np.maximum(sizes, 0))))


def _moves_off_boundaries(table: pd.DataFrame, labels: pd.DataFrame) -> Doubles:
    """(row, direction): to their profile limits, for each quantity and sector in turn."""
    room = np.nan_to_num((table["upper"] - table["estimate"]).to_numpy(float), posinf=0)
    room = np.where(table["flag"] == BOUNDARY, room, 0)
    series = pd.factorize(labels["quantity"] + labels["sector"].map(str))[0]
    return np.asarray(room[:, None] * (series[:, None] == np.unique(series[room > 0])))
