"""Tries one relaxed model: how much better it fits, and what it makes of the headline rates.

It climbs from the user's own peak and uses the curvature at the top, which takes a small part of
the time of a full fit. The user's coefficients keep their priors, so that the gain in height is a
likelihood ratio for the departure alone.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from hmmtag.arrays import Doubles
from hmmtag.checks.audit.relaxing import Relaxed
from hmmtag.inference.fit import Fit
from hmmtag.inference.maximum import FLAT, intervals
from hmmtag.inference.peaks.optimise import FitError, Peak, climb, curvature
from hmmtag.model.model import Model
from hmmtag.model.outputs.quantities import Quantities
from hmmtag_kernels.circuit import Circuit

TOLERANCE, STEP = 1e-4, 1e-5
SAME_LIKELIHOOD = 1e-3
INSIDE = 4.0  # on the link scale: how far from its usual start a boundary is left
Headline = Callable[[Doubles], Doubles]  # (point, coefficient) in, (point, headline row) out


@dataclass(frozen=True)
class Baseline:
    """The user's model at its peak. ``loglik`` is for each observation."""

    coefficients: Mapping[str, float]
    loglik: Doubles
    has_priors: bool


@dataclass(frozen=True)
class Outcome:
    """
    Attributes
    ----------
    statistic, df, p_value
        Twice the gain in height, its effective degrees of freedom, and its tail probability.
    plausible_cost
        How much worse than the user's model the plausible departure fits, on the same scale.
    loglik
        For each observation, at the top.
    labels, table
        The headline rows. The table has them at the top, and at the plausible departure.
    """

    statistic: float
    df: float
    p_value: float
    plausible_cost: float
    loglik: Doubles
    labels: pd.DataFrame
    table: pd.DataFrame


class Surface(Circuit):
    """The likelihood, the priors of the user's coefficients, and the penalty of the new ones."""

    def __init__(
        self,
        model: Model,
        origin: Doubles,
        is_new: NDArray[np.bool_],
        has_priors: bool,
        spread: float | None = None,
    ) -> None:
        self._model, self._origin, self._is_new = model, origin, is_new
        self._has_priors, self.penalty = has_priors, is_new / spread**2 if spread else 0.0 * is_new
        self._zero = self._priors(origin[None])[0]
        # A posterior's joint peak has each sd of random effects far from its mass, so those stay.
        self.free = (model.coefficients["role"] != "sd").to_numpy()

    def _priors(self, points: Doubles) -> tuple[Doubles, Doubles]:
        if not self._has_priors:
            return np.zeros(len(points)), np.zeros(points.shape)
        values, slopes = self._model.prior.value_and_gradient(np.where(self._is_new, 0, points))
        return values, slopes * ~self._is_new

    def value_and_gradient(self, points: Doubles) -> tuple[Doubles, Doubles]:
        values, slopes = self._model.likelihood.value_and_gradient(points)
        prior, prior_slopes = self._priors(points)
        values = values + prior - self._zero - 0.5 * points**2 @ self.penalty
        return values, slopes + prior_slopes - points * self.penalty

    def top(self, starts: Doubles, held: NDArray[np.bool_] | None = None) -> Peak:
        free = self.free if held is None else self.free & ~held
        return max(climb(self, starts, TOLERANCE, free), key=lambda peak: peak.height)

    def covariance(self, point: Doubles) -> Doubles:
        """Directions in which the surface is flat have run to a boundary, and are left out."""
        sizes, axes = np.linalg.eigh(curvature(self, point) * np.outer(self.free, self.free))
        firm = sizes > FLAT
        return np.asarray((axes[:, firm] / sizes[firm]) @ axes[:, firm].T)


def baseline(model: Model, fit: Fit, quantities: Collection[str]) -> tuple[Baseline, Outcome]:
    """The user's own model by the same approximation, so that like is compared with like."""
    point = fit.points().mean(axis=0)
    if fit.is_sampled:
        surface = Surface(model, point, np.zeros(model.size, bool), has_priors=True)
        point = surface.top(point[None]).point
    labels, headline = _headline(model, quantities)
    table = pd.DataFrame({"estimate": headline(point[None])[0]})
    named = dict(zip(model.coefficients["name"], point.tolist(), strict=True))
    loglik = _pointwise(model, point)
    return Baseline(named, loglik, fit.is_sampled), Outcome(0, 0, 1, np.nan, loglik, labels, table)


def try_relaxed(
    relaxed: Relaxed, base: Baseline, quantities: Collection[str], chat: float
) -> Outcome | None:
    """None if the departure has no bearing on these data."""
    model = Model(relaxed.structure, relaxed.histories, relaxed.parameters)
    keys = model.coefficients["parameter"].str.partition("[")[0] if model.size else pd.Series()
    is_new = (keys == relaxed.departure).to_numpy(bool)
    if not is_new.any():
        return None
    names = zip(model.coefficients["name"], model.starts, strict=True)
    origin = np.where(is_new, relaxed.none, [base.coefficients.get(*each) for each in names])
    surface = Surface(model, origin, is_new, base.has_priors, relaxed.spread)
    floor = float(model.observed @ base.loglik)
    gap = model.likelihood.value(origin[None])[0] - floor
    if not abs(gap) < SAME_LIKELIHOOD + 1e-9 * abs(floor):
        raise FitError("the relaxed model does not contain the study's")

    peak = surface.top(_starts(model, relaxed, origin, is_new))
    statistic = max(2 * (peak.height - floor), 0) / chat
    covariance = surface.covariance(peak.point)
    if relaxed.spread is None:  # half the time, sound data press the departure against its end
        df, p_value = 1.0, 0.5 * scipy.special.chdtrc(1, statistic) if statistic > 1e-3 else 1.0
    else:
        # The test's distribution follows the curvature under the assumption. But a large departure
        # can bend the surface the wrong way there, as if the data knew nothing; not so at the top.
        both = np.array([surface.covariance(origin), covariance])[:, is_new][:, :, is_new]
        left = np.linalg.eigvalsh(both).min(axis=0) / relaxed.spread**2
        df, p_value = _tail(statistic, np.clip(1 - left, 0, 1))

    labels, headline = _headline(model, quantities)
    table = _estimates(headline, peak.point, covariance * chat)
    table["plausible"], cost = np.nan, np.nan
    if relaxed.plausible is not None:
        starts = np.where(is_new, relaxed.plausible, [origin, peak.point, _inside(model, origin)])
        held = surface.top(starts, held=is_new)
        unpenalised = held.height + 0.5 * float(held.point**2 @ surface.penalty)
        cost = 2 * (max(floor, peak.height) - unpenalised) / chat
        table["plausible"] = headline(held.point[None])[0]
    return Outcome(statistic, df, p_value, cost, _pointwise(model, peak.point), labels, table)


def _starts(model: Model, relaxed: Relaxed, origin: Doubles, is_new: NDArray[np.bool_]) -> Doubles:
    """A departure can need a large change in the others, so those also start afresh."""
    if relaxed.spread is None:
        departures = -np.sign(relaxed.none) * np.array([-4.0, -2.0, -0.5])
    else:
        departures = np.array([0.0] if is_new.sum() > 1 else [0.0, -3.0, 1.5])
    is_plain = model.coefficients["role"].isin(["level", "contrast", "slope"]).to_numpy()
    others = [origin, _inside(model, origin), np.where(is_plain, model.starts, origin)]
    starts = [np.where(is_new, departure, x) for departure in departures for x in others]
    return np.unique(starts, axis=0)


def _inside(model: Model, point: Doubles) -> Doubles:
    moved = np.clip(point, model.starts - INSIDE, model.starts + INSIDE)
    return np.where(model.coefficients["role"] == "sd", point, moved)


def _tail(statistic: float, shares: Doubles) -> tuple[float, float]:
    """Under the assumption, a penalised gain is a sum of chi-squares with these weights.

    Each weight is the share of what is known of one departure that comes from the data. The tail
    is that of the chi-square with the same first three moments.
    """
    first, second, third = (float(np.sum(shares**power)) for power in (1, 2, 3))
    if first < 1e-3:
        return first, 1.0
    df = second**3 / third**2
    scaled = max(df + (statistic - first) * np.sqrt(df / second), 0)
    return first, float(scipy.special.chdtrc(df, scaled))


def _headline(model: Model, names: Collection[str]) -> tuple[pd.DataFrame, Headline]:
    quantities = Quantities(model.binding, model.starts, only=names or None)
    rows = np.flatnonzero(quantities.labels["quantity"].isin(list(names)))
    labels = quantities.labels.iloc[rows].reset_index(drop=True)
    return labels, lambda points: quantities.values(points)[:, rows]


def _estimates(headline: Headline, point: Doubles, covariance: Doubles) -> pd.DataFrame:
    steps = np.vstack([np.zeros(len(point)), STEP * np.eye(len(point))])
    values = headline(point + steps)
    estimate, slopes = values[0], (values[1:] - values[0]).T / STEP
    sd = np.sqrt(np.maximum(np.sum(slopes @ covariance * slopes, axis=1), 0))
    far = headline(point + np.random.default_rng(0).normal(0, 4, (32, len(point))))
    highest = np.where(np.fmax.reduce(far) <= 1 + 1e-9, 1, np.inf)
    lower, upper = intervals(estimate, sd, np.where(estimate > 0, highest, np.nan))
    return pd.DataFrame({"estimate": estimate, "sd": sd, "lower": lower, "upper": upper})


def _pointwise(model: Model, point: Doubles) -> Doubles:
    values = np.empty(len(model.counts))
    for units, some in model.likelihood.pointwise(point[None]):
        values[units] = some[:, 0]
    return values[model.unit_of]
