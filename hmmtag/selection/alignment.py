"""Lines up models that report a quantity by different groups, so that it can be averaged.

One model's capture varies by season and another's by period: the average is by period, and the
first model gives each period its season's value.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.inference.fit import index_columns
from hmmtag.model.formulas.parse import term_key
from hmmtag.model.outputs.quantities import EXACT, MEAN, TYPICAL

Row = dict[str, Any]


def align(
    labels: Sequence[pd.DataFrame], groups: pd.DataFrame, periods: pd.DataFrame
) -> tuple[pd.DataFrame, NDArray[np.int64]]:
    """The rows that every model can give, and each model's own row for each: (model, row).

    ``groups`` and ``periods`` hold the combinations of fish and period levels that exist.
    """
    found = [_by_series(table) for table in labels]
    records, positions = [], []
    for quantity, term in dict.fromkeys(series for by_series in found for series in by_series):
        model = next(k for k, by_series in enumerate(found) if (quantity, term) in by_series)
        own = found[model][quantity, term]
        each = [x.get((quantity, term)) or _stand_in(x, quantity, own) for x in found]
        if not all(each):
            continue
        first = labels[model].iloc[own[0][0]]
        # One model may have a curve along a column of which another knows nothing.
        written = [table[EXACT].iloc[rows[0][0]] for table, rows in zip(labels, each, strict=True)]
        exact = ",".join(dict.fromkeys(filter(None, ",".join([first[EXACT], *written]).split(","))))
        series = {"quantity": quantity, EXACT: exact} | ({"term": first["term"]} if term else {})
        tables = groups, periods.drop(columns=exact.split(","), errors="ignore")
        lookups = [_lookup(rows) for rows in each]
        for target in _targets([[levels for _, levels in rows] for rows in each], *tables):
            matches = [_match(lookup, target) for lookup in lookups]
            if min(matches) >= 0:
                records.append(series | target)
                positions.append(matches)
    table = pd.DataFrame(records, dtype=object)
    return table.where(table.notna(), None), np.array(positions, np.int64).T


def _by_series(labels: pd.DataFrame) -> dict[tuple[str, str], list[tuple[int, Row]]]:
    """Each row's position and levels, by its quantity and, for an effect or an sd, its term."""
    found: dict[tuple[str, str], list[tuple[int, Row]]] = {}
    names = index_columns(labels)
    for k, row in enumerate(labels.to_dict("records")):
        exact = row[EXACT].split(",")
        levels = {x: row[x] for x in names if x not in exact and row[x] is not None}
        levels |= {x: row.get(x) for x in exact if x}
        term = term_key(str(levels.pop("term"))) if "term" in exact else ""
        found.setdefault((row["quantity"], term), []).append((k, levels))
    return found


def _stand_in(
    model: dict[tuple[str, str], list[tuple[int, Row]]],
    quantity: str,
    wanted: list[tuple[int, Row]],
) -> list[tuple[int, Row]]:
    """With no random effect, a parameter is its own typical value and mean if it varies no more."""
    name, _, ending = quantity.rpartition("_")
    rows = model.get((name, ""), []) if f"_{ending}" in (TYPICAL, MEAN) else []
    columns = {column for _, levels in wanted for column in levels}
    return rows if all(columns.issuperset(levels) for _, levels in rows) else []


def _lookup(rows: list[tuple[int, Row]]) -> dict[tuple[str, ...], dict[tuple[Any, ...], int]]:
    by_columns: dict[tuple[str, ...], dict[tuple[Any, ...], int]] = {}
    for k, levels in rows:
        by_columns.setdefault(tuple(levels), {})[tuple(levels.values())] = k
    return by_columns


def _match(lookup: dict[tuple[str, ...], dict[tuple[Any, ...], int]], target: Row) -> int:
    hits = (rows.get(tuple(target.get(x) for x in names), -1) for names, rows in lookup.items())
    return max(hits, default=-1)


def _targets(models: list[list[Row]], groups: pd.DataFrame, periods: pd.DataFrame) -> list[Row]:
    """The natural join of the models' rows, less the combinations that never occur."""
    if all(rows == models[0] for rows in models):
        return models[0]
    timed = {tuple(x for x in row if x in periods) for rows in models for row in rows} - {()}
    by_period = len(timed) > 1
    times = periods[[x for x in periods if x in {"period"}.union(*timed)]].to_dict("records")
    targets: list[Row] = [{}]
    seen: list[list[Row]] = []
    for rows in models:
        if rows in seen:
            continue
        seen.append(rows)
        if by_period:
            rows = _join([x for x in rows if any(name in periods for name in x)], times) + [
                x for x in rows if not any(name in periods for name in x)
            ]
        targets = _join(targets, rows)
    existing: dict[tuple[str, ...], set[tuple[Any, ...]]] = {}
    kept = []
    for target in targets:
        new, age = target.get("just_released"), target.get("periods_since_release")
        if new is not None and age is not None and (new == "yes") != (age == 0):
            continue
        names = tuple(x for x in target if x in groups and target[x] is not None)
        if names not in existing:
            existing[names] = set(groups[list(names)].itertuples(index=False, name=None))
        if len(names) < 2 or tuple(target[x] for x in names) in existing[names]:
            kept.append(target)
    return kept


def _join(left: list[Row], right: list[Any]) -> list[Row]:
    indexed: dict[tuple[str, ...], dict[tuple[str, ...], dict[tuple[Any, ...], list[Row]]]] = {}
    joined = []
    for row in left:
        names = tuple(row)
        if names not in indexed:
            indexed[names] = {}
            for other in right:
                shared = tuple(x for x in names if x in other)
                key = tuple(other[x] for x in shared)
                indexed[names].setdefault(shared, {}).setdefault(key, []).append(other)
        for shared, by_key in indexed[names].items():
            joined += [row | other for other in by_key.get(tuple(row[x] for x in shared), [])]
    return joined
