"""The fish that a model predicts worst, whose records deserve a second look."""

from itertools import groupby

import numpy as np
import pandas as pd

from hmmtag.checks.tallies import NOTHING, RECORDS
from hmmtag.data.histories import NOT_OBSERVED, Histories
from hmmtag.inference.fit import Fit
from hmmtag.model.model import Model
from hmmtag.selection.loo import HIGH_K

LISTED = 10


def worst_predicted(model: Model, fit: Fit) -> pd.DataFrame:
    """The least likely histories, and any that sway the fit so much that they were refitted.

    For MCMC ``log_probability`` is that under the fit to all the other fish.
    """
    histories = model.histories
    count = len(histories.fish)
    table = histories.fish[["fish", "n", "source"]].reset_index(drop=True)
    if fit.is_sampled:
        table["log_probability"] = fit.array("elpd")[:count]
        table["pareto_k"] = fit.array("pareto_k")[:count]
    else:
        values = np.empty(len(model.counts))
        for units, at_estimate in model.likelihood.pointwise(fit.points()):
            values[units] = at_estimate[:, 0]
        table["log_probability"] = values[model.unit_of[:count]]
    table = table.sort_values("log_probability", kind="stable")
    listed = np.arange(count) < LISTED
    table = table[listed | (table["pareto_k"] > HIGH_K)] if fit.is_sampled else table[listed]
    records = [_in_words(histories, row) for row in table.index]
    return table.assign(records=records).reset_index(drop=True)


def _in_words(histories: Histories, row: int) -> str:
    """As in "from period 3; signals alive in 3-5, 7; signals dead in 8"."""
    steps = slice(histories.offsets[row], histories.offsets[row + 1])
    spells: dict[str, list[str]] = {}
    for name, channel in histories.channels.items():
        period = histories.first[row] + 1
        for code, run in groupby(channel.steps[steps].tolist()):
            length = len(list(run))
            if code != NOT_OBSERVED and channel.codes[code] not in NOTHING:
                kind = (
                    f" {channel.codes[code]}" if len(channel.codes) > 2 or name == "catch" else ""
                )
                until = f"-{period + length - 1}" if length > 1 else ""
                spells.setdefault(RECORDS.get(name, name) + kind, []).append(f"{period}{until}")
            period += length
    parts = [f"{kind} in {', '.join(periods)}" for kind, periods in spells.items()]
    return "; ".join([f"from period {histories.first[row] + 1}", *(parts or ["no records"])])
