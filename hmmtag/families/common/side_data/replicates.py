"""The counts in a study's side data, and the same counts in data simulated from a fit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles
from hmmtag.checks.tallies import MOST_LEVELS, SIDE_DATA
from hmmtag.families.common.side_data.age_composition import COUNT
from hmmtag.families.common.side_data.simulate import draw_sides, with_moments
from hmmtag.families.common.side_data.tables import EVENTS, LOG_CATCH
from hmmtag.families.common.side_data.transmitter_life import FAILED, WORKED
from hmmtag.model.formulas.specification import Written
from hmmtag.running.dataset import Dataset
from hmmtag.running.replicates import Replicator

LIFE_BINS = 4


def side_replicates(
    dataset: Dataset,
    parameters: Mapping[str, Written],
    points: Doubles,
    random: np.random.Generator,
) -> tuple[pd.DataFrame, Doubles, Doubles]:
    """Each count's label, its observed value, and its value at each point: (point, count)."""
    model, sides = Replicator(with_moments(dataset), parameters).model, dataset.structure.side_data
    pairs = list(zip(sides, dataset.measures, strict=True))
    observed = [_counts(side.table, side.table, measure.rows) for side, measure in pairs]
    replicates = []
    for point in points:
        tables = draw_sides(model, dataset.measures, point, random).expected
        drawn = zip(tables, pairs, strict=True)
        replicates.append(
            np.concatenate([_counts(x, side.table, y.rows) for x, (side, y) in drawn])
        )
    labels = [
        (SIDE_DATA, side.name, str(counts.name), level)
        for side, counts in zip(sides, observed, strict=True)
        for level in counts.index
    ]
    table = pd.DataFrame(labels, columns=["records", "by", "kind", "level"])
    return table, np.concatenate(observed), np.array(replicates)


def _counts(table: pd.DataFrame, observed: pd.DataFrame, written: pd.DataFrame) -> pd.Series:
    """By row, or by runs of rows; a tank test's failures by how long the transmitters worked."""
    if FAILED in table:
        edges = np.linspace(0, observed[WORKED].max(), LIFE_BINS + 1)
        part = np.searchsorted(edges[1:-1], table[WORKED])
        levels = [f"quarter {k + 1}" for k in range(LIFE_BINS)]
        return pd.Series(np.bincount(part, table[FAILED], LIFE_BINS), levels, name="failures")
    if LOG_CATCH in table:
        kind, values = "fish", written["n"] * np.exp(table[LOG_CATCH] - observed[LOG_CATCH])
    else:
        kind, values = ("events", table[EVENTS]) if EVENTS in table else ("fish", table[COUNT])
    runs = np.array_split(np.arange(len(table)), min(len(table), MOST_LEVELS))
    levels = ["-".join(dict.fromkeys(str(table.index[k]) for k in rows[[0, -1]])) for rows in runs]
    sums = [values.to_numpy(float)[rows].sum() for rows in runs]
    return pd.Series(sums, [f"row {level}" for level in levels], name=kind)
