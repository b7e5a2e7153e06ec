"""One fit as the tree of draws that ArviZ takes."""

import math

import numpy as np
import xarray

from hmmtag.arrays import Doubles
from hmmtag.errors import InputError
from hmmtag.inference.fit import Fit, as_points
from hmmtag.model.model import Model

MOST_VALUES = 200_000_000  # of 8 bytes each, and ArviZ's loo makes several copies
FEWEST_DRAWS = 400  # with fewer, the tail that loo smooths is too short to fit
TIE = 1e-9


def data_tree(model: Model, fit: Fit, log_likelihood: bool, thin: int) -> xarray.DataTree:
    if not isinstance(thin, int | np.integer) or thin < 1:
        raise InputError(f"thin must be a whole number, 1 or more, not {thin}.")
    every_draw = fit.posterior
    posterior = every_draw.isel(draw=slice(None, None, thin))
    coefficients = fit.array("coefficients")[:, :, ::thin]
    points, shape = as_points(coefficients), coefficients.shape[1:]
    coords = {"chain": posterior["chain"], "draw": posterior["draw"]}
    density = model.posterior().value(points).reshape(shape)
    divergences = {"divergences": int(fit.summary["divergences"])}
    groups = {
        "posterior": posterior,
        "sample_stats": xarray.Dataset({"lp": (("chain", "draw"), density)}, coords, divergences),
    }
    if log_likelihood:
        _require_room(int(model.observed.sum()), shape[0], every_draw.sizes["draw"], thin)
        # ArviZ has no weights, so each fish of a batch needs a column of its own.
        unit_of_fish = np.repeat(model.unit_of, model.observed.astype(int))
        values = _by_unit(model, points)[unit_of_fish].T.reshape(*shape, -1)
        groups["log_likelihood"] = xarray.Dataset(
            {"history": (("chain", "draw", "fish"), values)}, {**coords, "fish": _names(model)}
        )
    return xarray.DataTree.from_dict(groups)


def _require_room(fish: int, chains: int, length: int, thin: int) -> None:
    draws = chains * math.ceil(length / thin)
    if fish * draws <= MOST_VALUES:
        return
    fix = "Write log_likelihood=False for the draws alone"
    if fish * FEWEST_DRAWS <= MOST_VALUES:
        longest = max(MOST_VALUES // (fish * chains), 1)
        fix += f", or thin={math.ceil(length / longest)} for fewer of them"
    raise InputError(
        f"The log-likelihood of {fish:,} fish in {draws:,} draws would take "
        f"{8 * fish * draws / 1e9:.1f} GB. {fix}. The table of models has LOO for all the fish."
    )


def _by_unit(model: Model, points: Doubles) -> Doubles:
    """(unit, draw)"""
    values = np.zeros((len(model.counts), len(points)))
    for units, block in model.likelihood.pointwise(points):
        values[units] = block
    # ArviZ stops at a fish whose likelihood is the same in every draw, such as one released on the
    # last occasion. Breaking the ties keeps that fish, so that any two models have the same ones.
    values[np.ptp(values, axis=1) < TIE] -= np.linspace(0, TIE, len(points))
    return values


def _names(model: Model) -> list[str]:
    """Each fish, numbered where several share a name, and then each row of side data."""
    fish = model.histories.fish
    names = fish["fish"].astype(str).repeat(fish["n"].tolist()).reset_index(drop=True)
    numbers = (names.groupby(names).cumcount() + 1).astype(str)
    names = names.where(~names.duplicated(keep=False), names + " #" + numbers)
    side_rows = len(model.observed) - len(fish)
    return [*names, *(f"side data #{row + 1}" for row in range(side_rows))]
