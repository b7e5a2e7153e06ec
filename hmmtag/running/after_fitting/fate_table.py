"""``fates.csv``: each fish's states under the model with the most weight."""

import pandas as pd

from hmmtag.errors import InputError
from hmmtag.inference.fit import Fit
from hmmtag.model.model import Model
from hmmtag.model.outputs.fates import fates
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
    return {"fates": fates_under(run.model(fit.name), fit).round(6)}


def fates_under(model: Model, fit: Fit) -> pd.DataFrame:
    at = _positions(model, fit)
    table = fates(model, fit.points(DRAWS)[:, at], fit.points().mean(axis=0)[at])
    table.insert(0, "model", fit.name)
    return table


def _positions(model: Model, fit: Fit) -> list[int]:
    """Where a fit holds each coefficient. A stored one may also hold each fish's own effect."""
    if model.coefficients["name"].tolist() == fit.coefficient_names:
        return list(range(model.size))
    stored = {name.casefold(): k for k, name in enumerate(fit.coefficient_names)}
    for name in model.coefficients["name"]:
        if name.casefold() not in stored:
            raise InputError(f'"{fit.name}" has no coefficient "{name}". Run the study again.')
    return [stored[name.casefold()] for name in model.coefficients["name"]]
