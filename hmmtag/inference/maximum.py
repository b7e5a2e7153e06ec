"""Maximum likelihood: estimates, their errors, and which of them not to believe."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import pandas as pd
import scipy

from hmmtag.arrays import Doubles
from hmmtag.errors import InputError
from hmmtag.inference.estimability import (
    NEAR_BOUNDARY,
    along_ridges,
    blind_directions,
    interior_point,
    pinned_at_boundary,
    slopes,
    unestimable,
)
from hmmtag.inference.fit import index_columns
from hmmtag.inference.peaks.optimise import FitError, Peak, curvature, polish
from hmmtag.inference.peaks.search import SAME_HEIGHT, Search, Terrain, search, twin_notes
from hmmtag.inference.profiles import Profiles
from hmmtag.model.language.parameters import Shares
from hmmtag.model.model import Model

FLAT = 1e-4  # a curvature that means a standard error of 100 on the link scale
Z95 = NormalDist().inv_cdf(0.975)  # standard errors either side of an estimate
WITHIN_INTERVAL = Z95**2 / 2  # the fall in log likelihood at a 95% limit
MOST_RESTARTS = 5
VANISHED = -20.0  # the logarithm of an sd that is as good as zero
BOUNDARY, NOT_ESTIMABLE = "on a boundary", "not estimable"


@dataclass(frozen=True)
class Maximum:
    """``table`` has, for each quantity: estimate, sd (with c-hat 1), flag, range and limit.

    ``range`` is the upper end of a quantity that cannot be negative, and NaN for any other.
    ``limit`` is the far end of the profile interval of an estimate on a boundary.
    ``slopes`` is (quantity, coefficient), which carries the covariance over to the quantities.
    """

    point: Doubles
    neg2loglik: float
    covariance: Doubles
    rank: int
    table: pd.DataFrame
    converged: bool
    seconds: float
    notes: list[str]
    slopes: Doubles
    search: Search | None = None


def require_fixed_effects(model: Model) -> None:
    random = model.coefficients.loc[model.coefficients["role"] == "sd", "parameter"]
    if len(random):
        raise InputError(
            f'{random.iloc[0]}: a random effect needs method = "mcmc" under [fit]. For maximum '
            "likelihood, drop it or make it a fixed effect."
        )


def require_likelihood_alone(model: Model) -> None:
    """A study's prior would be ignored in silence by maximum likelihood."""
    require_fixed_effects(model)
    for key, given in model.binding.assignment.given.items():
        if given.priors:
            raise InputError(f'{key}: a prior needs method = "mcmc" under [fit]. Or drop it.')


def find_maximum(
    model: Model, starts: int, random: np.random.Generator, given: Sequence[Doubles] = ()
) -> tuple[Peak, bool, Search]:
    """The highest peak, whether the climb to it converged, and the search that found it."""
    terrain = Terrain(model)
    found = search(terrain, starts, random, given)
    best, converged = polish(terrain.surface, found.best)
    # A coefficient that has run off to a boundary has no gradient to bring it back, so try.
    inward = np.clip(best.point, model.starts - 4, model.starts + 4)
    if np.any(inward != best.point):
        (other,) = terrain.climb(inward[None], best.point)
        if other.height > best.height + 1e-7:
            best, converged = polish(terrain.surface, other)
    return _with_vanished_sds(model, best), converged, found


def _with_vanished_sds(model: Model, peak: Peak) -> Peak:
    """The likelihood changes with an sd's square, so a climb stops well short of an sd of zero."""
    for at in np.flatnonzero(model.coefficients["role"] == "spread"):
        point = peak.point.copy()
        point[at] = min(point[at], VANISHED)
        height = float(model.likelihood.value(point[None])[0])
        if height > peak.height - 1e-8:
            peak = replace(peak, point=point, height=height)
    return peak


def maximise(
    model: Model,
    starts: int,
    random: np.random.Generator,
    given: Sequence[Doubles] = (),
    chat: float = 1.0,
) -> Maximum:
    """``given`` are further starts. ``chat`` widens the profile intervals, and nothing else."""
    began = time.perf_counter()
    require_fixed_effects(model)
    if not model.size:
        point = np.empty(0)
        height = float(model.likelihood.value(point[None])[0])
        if not np.isfinite(height):
            raise FitError("the likelihood is zero at the fixed values")
        estimate = model.quantities.values(point[None])[0]
        table = pd.DataFrame({"estimate": estimate, "sd": 0.0, "flag": ""})
        table["range"] = table["limit"] = np.nan
        none = np.empty((len(table), 0))
        return Maximum(point, -2 * height, np.empty((0, 0)), 0, table, True, 0.0, [], none)

    peak, converged, found = find_maximum(model, starts, random, given)
    maximum, highest = _examine(model, peak, chat)
    for _ in range(MOST_RESTARTS):
        if highest.height < peak.height + SAME_HEIGHT / 4:
            break
        # Coming off a boundary led to higher ground.
        (peak,) = Terrain(model).climb(highest.point[None], peak.point)
        peak, converged = polish(model.likelihood, peak)
        maximum, highest = _examine(model, peak, chat)
    if peak.height > found.best.height + SAME_HEIGHT:
        found = replace(found, rivals=[found.best, *found.rivals], twins=[], reached=1)
    found = replace(found, best=peak)
    converged = converged and maximum.converged
    notes = _rival_notes(model, maximum.table, found, chat)
    if not converged:
        notes.append("the optimiser stopped short of a maximum; raise starts under [fit]")
    elif found.reached == 1 and starts > 1:
        notes.append(
            f"only 1 of {found.starts} starts reached this maximum, so there may be a higher one; "
            "raise starts under [fit]"
        )
    seconds = time.perf_counter() - began
    return replace(maximum, converged=converged, seconds=seconds, notes=notes, search=found)


def _examine(model: Model, peak: Peak, chat: float) -> tuple[Maximum, Peak]:
    """The estimates at a peak with their errors and flags, and the highest point met on the way."""
    values, ranges = model.quantities.values, _ranges(model)
    sizes, axes = np.linalg.eigh(curvature(model.likelihood, peak.point))
    firm = sizes > FLAT
    covariance = (axes[:, firm] / sizes[firm]) @ axes[:, firm].T
    inside = interior_point(model, peak.point)
    estimate = values(peak.point[None])[0]
    jacobian, generic = slopes(values, peak.point), slopes(values, inside)
    sd = np.sqrt(np.maximum(np.sum(jacobian @ covariance * jacobian, axis=1), 0))
    steepness, usual = np.linalg.norm(jacobian, axis=1), np.linalg.norm(generic, axis=1)
    # Besides what is confounded everywhere, a boundary can leave other estimates adrift.
    drift = np.linalg.norm(jacobian @ axes[:, ~firm], axis=1)
    unknown = (drift > 1e-2 * steepness + 1e-3 * usual) & (usual > 0)
    on_boundary = (steepness < 1e-4 * usual) | ((drift > 0.5 * steepness) & (usual > 0))
    on_boundary &= ~unknown

    # Only its profile tells an estimate that the data hold on a boundary from one left there.
    rows = np.flatnonzero(on_boundary)
    profiles = Profiles(model, peak, rows, ranges[rows], inside)
    limit = np.full(len(estimate), np.nan)
    limit[rows], is_level, as_good = profiles.follow(WITHIN_INTERVAL * chat)
    unknown[rows] = is_level
    pinned = pinned_at_boundary(model, peak.point)
    as_good = np.vstack([as_good, along_ridges(model, peak, axes[:, ~firm])])
    if len(as_good):
        moved = np.abs(values(as_good) - estimate).max(axis=0)
        unknown |= ~on_boundary & (moved > 0.1 * sd + 1e-3 * usual) & (usual > 0)
        pinned &= np.abs(as_good - model.starts).min(axis=0) > NEAR_BOUNDARY - 3
    blind = blind_directions(model, inside, pinned)
    unknown |= unestimable(generic, blind)
    table = pd.DataFrame(
        {
            "estimate": np.where(unknown, np.nan, estimate),
            "sd": np.where(unknown | on_boundary, np.nan, sd),
            "flag": np.select([unknown, on_boundary], [NOT_ESTIMABLE, BOUNDARY], ""),
            "range": ranges,
            "limit": np.where(unknown, np.nan, limit),
        }
    )
    rank, is_peak = model.size - blind.shape[1], bool(sizes[0] > -1e-2)
    maximum = Maximum(
        peak.point, -2 * peak.height, covariance, rank, table, is_peak, 0.0, [], jacobian
    )
    return maximum, profiles.highest


def _rival_notes(model: Model, table: pd.DataFrame, found: Search, chat: float) -> list[str]:
    """A rival matters if the data cannot reject it, and yet an interval leaves it out."""
    values, labels = model.quantities.values, model.quantities.labels
    estimate, sd, ranges, limit = (
        table[name].to_numpy(float) for name in ("estimate", "sd", "range", "limit")
    )
    lower, upper = intervals(estimate, sd * np.sqrt(chat), ranges, limit)
    twins = [x for x in found.twins if np.any(abs(values(x.point[None])[0] - estimate) > 0.2 * sd)]
    notes = twin_notes(model, found.best, twins)
    for rival in found.rivals:
        fall = found.best.height - rival.height
        if fall > WITHIN_INTERVAL * chat:
            break
        other = values(rival.point[None])[0]
        beyond = np.maximum(lower - other, other - upper) / (upper - lower + 1e-9)
        if "term" in labels:  # an effect that matters shows in its parameter
            beyond[labels["term"].notna()] = 0
        row = int(np.argmax(np.nan_to_num(beyond)))
        if beyond[row] > 0.1:
            levels = labels.loc[row, index_columns(labels)].dropna()
            where = ", ".join(f"{name}={level}" for name, level in levels.items())
            name = labels["quantity"][row] + (f" ({where})" if where else "")
            return [
                *notes,
                f"a second peak, only {2 * abs(fall):.2f} worse in -2logL, has {name} at "
                f"{other[row]:.3g} instead of {estimate[row]:.3g}, which its interval leaves out",
            ]
    return notes


def _ranges(model: Model) -> Doubles:
    """A parameter's comes from its link. A derived quantity's is found by trying far points."""
    noise = np.random.default_rng(0).uniform(-1, 1, (64, model.size))
    tried = model.quantities.values(model.starts + 8 * noise)
    positive = np.fmin.reduce(tried) >= 0
    ranges = np.where(positive, np.where(np.fmax.reduce(tried) <= 1 + 1e-9, 1, np.inf), np.nan)
    for name, parameter in model.structure.parameters.items():
        if not isinstance(parameter, Shares):
            upper = np.nan if parameter.link.name == "identity" else parameter.link.upper
            ranges[model.quantities.labels["quantity"] == name] = upper
    return ranges


def intervals(
    estimate: Doubles, sd: Doubles, upper: Doubles, limit: Doubles | None = None
) -> tuple[Doubles, Doubles]:
    """95% limits that are symmetric on the logit or log scale, whichever fits the range.

    An estimate with a profile ``limit`` has the interval between itself and that.
    """
    z = Z95 * np.array([[-1], [1]])
    with np.errstate(all="ignore"):
        share = estimate / upper
        log_odds = scipy.special.logit(share) + z * sd / (estimate * (1 - share))
        bounded = upper * scipy.special.expit(log_odds)
        positive = estimate * np.exp(z * sd / estimate)
    plain = np.isnan(upper) | (sd == 0)
    limits = np.select([plain, np.isinf(upper)], [estimate + z * sd, positive], bounded)
    if limit is not None:
        limits = np.where(np.isnan(limit), limits, np.sort([estimate, limit], axis=0))
    return limits[0], limits[1]
