"""``fates.csv``: each fish's states under the model with the most weight."""

import pandas as pd

from hmmtag.inference.fit import Fit
from hmmtag.model.model import Model
from hmmtag.model.outputs.fates import Map, fates
from hmmtag.running.dataset import Run

DRAWS = 40
MOST_STEPS = 1_000_000  # a spreadsheet holds no more rows


def fate_table(run: Run) -> dict[str, pd.DataFrame]:
    fit, dataset = run.results.leader, run.dataset
    # Scored histories are cells, not fish.
    if fit is None or not run.results.weights or dataset.structure.scoring:
        return {}
    if dataset.histories.offsets[-1] + len(dataset.histories.fish) > MOST_STEPS:
        run.notes.append(
            f"fates.csv would have over {MOST_STEPS:,} rows, so it is not written. "
            "In Python, Study.fates gives it."
        )
        return {}
    return {"fates": fates_under(run.leading_model, fit, run.workers.in_threads).round(6)}


def fates_under(model: Model, fit: Fit, for_each: Map = map) -> pd.DataFrame:
    table = fates(model, fit.points(DRAWS), fit.points().mean(axis=0), for_each)
    table.insert(0, "model", fit.name)
    return table
