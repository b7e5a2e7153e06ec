"""Histories as recovery matrices: the inverse of the reader."""

import numpy as np
import pandas as pd

from hmmtag.data.histories import Histories
from hmmtag.data.inputs import Inputs, as_cells, declared_levels
from hmmtag.data.matrices.read import RecoveryMatrices


def matrix_inputs(matrices: RecoveryMatrices, new: Histories) -> Inputs:
    cohorts, catch = matrices.cohorts, new.channels["catch"]
    groups = [name for name in cohorts if name not in ("year", "released")]
    ours = new.fish[groups].assign(year=matrices.years[new.first])
    row = pd.MultiIndex.from_frame(cohorts[[*groups, "year"]]).get_indexer(
        pd.MultiIndex.from_frame(ours)
    )
    tables = {}
    for sector in matrices.counts:
        codes = [k for k, x in enumerate(catch.codes) if k and sector in (None, x.split("/")[0])]
        steps = np.flatnonzero(np.isin(catch.steps, codes))
        counts, fish = np.zeros(matrices.at_large.shape, np.int64), new.step_fish[steps]
        np.add.at(counts, (row[fish], new.step_period[steps]), new.fish["n"].to_numpy()[fish])
        cells = pd.DataFrame(counts, columns=matrices.years.astype(str), dtype="Int64")
        tables[sector] = pd.concat([as_cells(cohorts), cells.where(matrices.at_large)], axis=1)
    return Inputs(
        {"matrix": tables.get(None, tables), "groups": groups, "levels": declared_levels(cohorts)}
    )
