"""F at a target SPR, F0.1 and Fmax, found for each draw by scaling every sector's effort alike."""

from collections.abc import Callable

import numpy as np

from hmmtag.arrays import Doubles
from hmmtag.projection.calculations.per_recruit import (
    Fishery,
    Life,
    Stock,
    full_fishing_mortality,
    total,
)

HIGHEST_F = 10.0
TRIED = HIGHEST_F / 2.0 ** np.arange(9, -1, -1)
STEP, HALVINGS = 1e-6, 6


def reference_points(stock: Stock, fishery: Fishery, target: float) -> dict[str, Doubles]:
    """Each is (draw,), and infinite where it is beyond `HIGHEST_F`. With no F, there are none."""
    now = full_fishing_mortality(fishery)
    if not now.any():
        return {"F": now}
    with np.errstate(invalid="ignore"):
        deaths, landed = (total(fishery, rate) / now for rate in ("deaths", "landed_weight"))

    def spr_over_target(F: Doubles) -> Doubles:
        return Life(stock, F * deaths).eggs / stock.unfished_eggs - target

    def slope(F: Doubles) -> Doubles:
        before, after = (x * Life(stock, x * deaths).events(landed) for x in (F, F + STEP))
        return (after - before) / STEP

    found = {"F": now, "F_target_spr": _first_root(spr_over_target)}
    at_first = slope(np.zeros(1))
    if np.any(at_first > 0):
        found["F_0.1"] = _first_root(lambda F: slope(F) - at_first / 10)
        found["F_max"] = _first_root(slope)
    return found


def _first_root(function: Callable[[Doubles], Doubles]) -> Doubles:
    """The least F at which each draw's function, which is positive at 0, falls below 0."""
    edges = np.array([0, *TRIED])
    values = np.array([function(edge[None]) for edge in edges])
    after = np.maximum(np.argmax(values < 0, axis=0), 1)
    draws = np.arange(values.shape[1])
    low, high = edges[after - 1], edges[after]
    at_low, at_high = values[after - 1, draws], values[after, draws]
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        value = function(middle)
        is_past = value < 0
        low, at_low = np.where(is_past, low, middle), np.where(is_past, at_low, value)
        high, at_high = np.where(is_past, middle, high), np.where(is_past, value, at_high)
    with np.errstate(divide="ignore", invalid="ignore"):
        root = low + (high - low) * at_low / (at_low - at_high)
    return np.select([np.isnan(values[0]), (values < 0).any(axis=0)], [np.nan, root], np.inf)
