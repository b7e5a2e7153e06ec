"""What the data cannot tell: parameters that trade off exactly, and those left to their prior."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.arrays import Doubles
from hmmtag.inference.estimability import (
    blind_directions,
    interior_point,
    pinned_at_boundary,
    slopes,
    unestimable,
)
from hmmtag.model.model import Model
from hmmtag.model.outputs.curves import CURVE_OF
from hmmtag.model.outputs.quantities import EXACT, MEAN, TYPICAL

MOSTLY, ONE_SIDED = 0.5, 0.95


def confounded(model: Model, points: Doubles) -> pd.DataFrame:
    """The quantities that can change while the chance of every history stays the same.

    ``points`` are posterior draws, or the one estimate.
    Parameters that must change together share a number in ``set``. A derived quantity has none.
    """
    point = interior_point(model, points.mean(axis=0))
    # Random effects trade off with their mean and sd, but their own distribution settles that.
    random = model.coefficients["role"].isin(["sd", "effect"]).to_numpy()
    blind = blind_directions(model, point, random | _held_by_a_zero(model, points))
    labels = model.quantities.labels.drop(columns=EXACT)
    if not blind.size:
        return labels.iloc[:0].assign(set=0)
    jacobian = slopes(model.quantities.values, point)
    # A parameter's typical value and mean would only repeat what is said of the parameter.
    repeats = [name + ending for name in model.structure.parameters for ending in (TYPICAL, MEAN)]
    repeats = [name for name in repeats if name not in model.structure.parameters]
    lost = unestimable(jacobian, blind) & ~labels["quantity"].isin(repeats).to_numpy()
    if CURVE_OF in labels:  # a curve is told of by its slope and its value at the mean
        lost &= labels[CURVE_OF].isna().to_numpy()
    derived = labels["quantity"].isin([each.name for each in model.structure.derived]).to_numpy()
    moves = jacobian[lost & ~derived] @ blind
    moves /= np.linalg.norm(moves, axis=1, keepdims=True)
    sets = pd.Series(pd.NA, labels.index, "Int64")
    if len(moves):
        from scipy.sparse.csgraph import connected_components  # slow to load, and seldom needed

        sets[lost & ~derived] = connected_components(np.abs(moves @ moves.T) > 1e-3)[1] + 1
    return labels.assign(set=sets)[lost].dropna(axis=1, how="all").reset_index(drop=True)


def _held_by_a_zero(model: Model, points: Doubles) -> NDArray[np.bool_]:
    """Two rates with no events trade off exactly, yet the data say that both are small.

    The likelihood then pulls one way at every draw, whereas along a ridge it pulls both ways.
    """
    if len(points) == 1:
        return pinned_at_boundary(model, points[0])
    slope = model.likelihood.value_and_gradient(points)[1]
    return np.asarray(np.maximum(np.mean(slope > 1e-9, 0), np.mean(slope < -1e-9, 0)) > ONE_SIDED)


def prior_shares(model: Model, points: Doubles) -> pd.DataFrame:
    """How much of what is known of each coefficient comes from its prior: 0 none, 1 all.

    By parts, the covariance of a coefficient with the slope of the log posterior is -1. The share
    is the log prior's part of that. For a normal prior it is posterior over prior variance.
    """
    slope = model.prior.value_and_gradient(points)[1]
    share = -np.mean((points - points.mean(axis=0)) * slope, axis=0)
    table = model.coefficients[["name", "parameter"]].rename(columns={"name": "coefficient"})
    table = table.assign(prior_share=np.clip(share, 0, 1))
    table["mostly_prior"] = np.where(share > MOSTLY, "yes", "no")
    own = table[model.coefficients["role"] != "effect"]
    return own.sort_values("prior_share", ascending=False, kind="stable", ignore_index=True)
