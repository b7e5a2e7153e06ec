"""Keeps models that label hidden classes oppositely out of one average."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hmmtag.inference.fit import Fit, index_columns
from hmmtag.inference.sampling import OK
from hmmtag.model.outputs.curves import CURVE_OF

SWAPPED = "labels swapped"
WEIGHTLESS = 30  # a gap in QAICc beyond which a model has no bearing on an average

Order = tuple[str, str, Any, Any]  # a quantity, an index, and a level that is below another


def without_swapped(fits: Mapping[str, Fit], observed: Collection[str]) -> dict[str, Fit]:
    """The fits, of which any that clearly reverses the order in a better one loses its status.

    The levels of the ``observed`` columns are in the data, and so cannot trade places.
    """
    checked = dict(fits)
    sound = sorted((fit for fit in fits.values() if fit.status == OK), key=_criterion)
    agreed: dict[Order, str] = {}
    if len(sound) > 1:
        for fit in sound:
            if not fit.is_sampled and _criterion(fit) > _criterion(sound[0]) + WEIGHTLESS:
                break
            orders = _clear_orders(fit, observed)
            clashes = [(x, index, b, a) for x, index, a, b in orders if (x, index, b, a) in agreed]
            if not clashes:
                agreed = dict.fromkeys(orders, fit.name) | agreed
                continue
            quantity, index, low, high = clashes[0]
            note = (
                f'its {quantity} is higher for {index} {low} than for {high}, and in "'
                f'{agreed[clashes[0]]}" it is lower, so an average would blend the two; write one '
                "as a share of the other, to fix their order"
            )
            notes = "; ".join(filter(None, [note, fit.summary.get("notes")]))
            checked[fit.name] = replace(
                fit, summary={**fit.summary, "status": SWAPPED, "notes": notes}
            )
    return checked


def _criterion(fit: Fit) -> float:
    return float(fit.summary["looic" if fit.is_sampled else "qaicc"])


def _clear_orders(fit: Fit, observed: Collection[str]) -> list[Order]:
    """The pairs of levels whose intervals, taken on average over all else, do not overlap."""
    limits = fit.table[["lower", "upper"]].to_numpy(float)
    estimated = np.isfinite(limits).all(axis=1) & (limits[:, 0] < limits[:, 1])
    if "term" in fit.labels:  # an effect's sign depends on the rest of its formula
        estimated &= fit.labels["term"].isna().to_numpy()
    if CURVE_OF in fit.labels:  # curves of two shapes may well cross
        estimated &= fit.labels[CURVE_OF].isna().to_numpy()
    orders = []
    for index in (name for name in index_columns(fit.labels) if name not in observed):
        rows: dict[str, dict[Any, list[int]]] = {}
        levels, quantities = fit.labels[index].to_numpy(), fit.labels["quantity"].to_numpy()
        for row in np.flatnonzero(estimated & fit.labels[index].notna().to_numpy()):
            rows.setdefault(quantities[row], {}).setdefault(levels[row], []).append(int(row))
        for quantity, by_level in rows.items():
            means = {level: limits[at].mean(axis=0) for level, at in by_level.items()}
            orders += [
                (quantity, index, a, b) for a in means for b in means if means[a][1] < means[b][0]
            ]
    return orders
