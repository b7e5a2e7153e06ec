"""How far each estimate moves with the priors, by power-scaling the draws already made."""

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles
from hmmtag.model.model import Model
from hmmtag.model.outputs.curves import without_curves
from hmmtag.model.outputs.quantities import EXACT

POWERS = (0.99, 1.01)
SENSITIVE = 0.05  # ArviZ's threshold, which any probability with few events exceeds
MATERIAL = 1 / 3  # a shift in sds, against which the reader of an interval should be warned
MOST_QUANTITIES, QUANTITIES_AT_ONCE = 300, 8


def prior_sensitivity(model: Model, points: Doubles) -> pd.DataFrame:
    """``prior`` and ``likelihood`` are the sensitivities to each.

    ``shift`` is the change in the estimate, in posterior sds, for each doubling of the priors'
    power; ``moved_by`` is the parameter whose prior does most of that.
    """
    labels = without_curves(model.quantities.labels).drop(columns=EXACT)
    values = model.quantities.values(points).T[labels.index]
    # If not all can be checked, those that hold for the whole study matter most.
    in_time = labels.reindex(columns=["period", "year"]).notna().any(axis=1).to_numpy()
    varying = np.flatnonzero(np.isfinite(values).all(axis=1) & (np.ptp(values, axis=1) > 1e-12))
    rows = np.sort(varying[np.argsort(in_time[varying], kind="stable")][:MOST_QUANTITIES])
    values, table = values[rows], labels.iloc[rows].dropna(axis=1, how="all")

    priors = _log_priors(model, points)
    densities = {
        "prior": np.sum([*priors.values()], axis=0),
        "likelihood": model.likelihood.value(points),
    }
    # A few rows at a time stay in the cache.
    some = np.array_split(values, len(values) // QUANTITIES_AT_ONCE + 1)
    for name, density in densities.items():
        table[name] = np.concatenate([sensitivity(each, density) for each in some])

    scores = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
    shifts = np.log(2) * scores @ np.column_stack(list(priors.values())) / len(points)
    table["shift"] = shifts.sum(axis=1)
    table["moved_by"] = np.array(list(priors))[np.abs(shifts).argmax(axis=1)]
    verdict = np.where(table["shift"].abs() >= MATERIAL, "yes", "slightly")
    table["sensitive"] = np.where(table["prior"] >= SENSITIVE, verdict, "no")
    return table.sort_values("prior", ascending=False, kind="stable", ignore_index=True)


def sensitivity(values: Doubles, log_density: Doubles) -> Doubles:
    """Of each row of draws to a power of the density (Kallioinen et al. 2024).

    It equals ArviZ's, which the tests check. Loading that and sorting each row four times would
    take as long as the sampling.
    """
    order = np.argsort(values)
    widths = np.diff(np.take_along_axis(values, order, axis=1))
    before, slopes = np.arange(1, values.shape[1]) / values.shape[1], []
    for power in POWERS:
        # So slight a power gives weights near 1, which need no smoothing.
        weights = np.exp((power - 1) * (log_density - np.mean(log_density)))
        after = np.cumsum((weights / weights.sum())[order], axis=1)[:, :-1]
        distances = (
            _distance(before, after, widths),
            _distance(1 - before, np.maximum(1 - after, 1e-300), widths),
        )
        slopes.append(np.maximum(*distances) / abs(np.log2(power)))
    return np.asarray(np.mean(slopes, axis=0))


def _distance(p: Doubles, q: Doubles, widths: Doubles) -> Doubles:
    """The cumulative Jensen-Shannon distance of two distribution functions with these steps."""
    both = p + q
    divergence = np.vecdot(widths, p * np.log2(2 * p / both) + q * np.log2(2 * q / both))
    return np.asarray(np.sqrt(np.maximum(divergence, 0) / np.vecdot(widths, both)))


def _log_priors(model: Model, points: Doubles) -> dict[str, Doubles]:
    """Each parameter's, on the link scale, where even a uniform prior has a shape to sharpen.

    The distribution of random effects is part of the model, so it is left out.
    """
    coefficients, centre = model.coefficients, points.mean(axis=0)
    own = coefficients["parameter"].where(coefficients["role"] != "effect")
    return {
        name: model.prior.value(np.where((own == name).to_numpy(bool), points, centre))
        for name in own.dropna().unique()
    }
