"""Histories as a table of capture histories: the inverse of the reader."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.capture_histories.read import Captures
from hmmtag.data.histories import NOT_OBSERVED, Histories
from hmmtag.data.inputs import Inputs, as_cells, code_names, declared_levels


def capture_inputs(captures: Captures, new: Histories, columns: Collection[str]) -> Inputs:
    count, periods = len(new.fish), len(new.timeline)
    rows, step_periods = new.step_fish, new.step_period

    def grid(name: str, shift: int) -> NDArray[Any]:
        """Before its release a fish is "0", and once it is no longer followed, "."."""
        channel = new.channels[name]
        codes = np.where(np.arange(periods + shift) < new.first[:, None], "0", ".").astype(object)
        codes[rows, step_periods + shift] = code_names(channel, channel.steps)
        if shift:
            assert channel.release is not None
            codes[np.arange(count), new.first] = code_names(channel, channel.release)
        return codes

    lost = np.zeros(count, bool)
    if "fate" in new.channels:
        fate = grid("fate", 0)
        pairs = [np.isin(fate, ["lived", "died"]), fate == "died"]
        codes = np.stack(pairs, axis=2).reshape(count, -1).astype(int).astype(str).astype(object)
    else:
        codes = grid("event", 1)
        if captures.lost.any():
            watched = np.any([x.steps != NOT_OBSERVED for x in new.channels.values()], axis=0)
            last = new.first.copy()
            np.maximum.at(last, rows[watched], step_periods[watched] + 1)
            lost = (last < periods) & ~np.isin(codes[np.arange(count), last], ["0", "."])
        if "recovery" in new.channels:
            codes = np.stack([codes[:, :-1], grid("recovery", 0)], axis=2).reshape(count, -1)
        codes[lost] = np.where(codes[lost] == ".", "0", codes[lost])

    occasions = [f"occasion_{k + 1}" for k in range(codes.shape[1])]
    fish = new.fish[[x for x in new.fish if x in columns and x not in ("n", "source")]]
    table = pd.concat([pd.DataFrame(codes, columns=occasions), as_cells(fish)], axis=1)
    table = table.assign(**{"lost": np.where(lost, "yes", "no")} if lost.any() else {})
    table = new.fish["n"].groupby([table[x] for x in table], observed=True).sum().reset_index()
    data = {"histories": table, "occasions": occasions, "levels": declared_levels(fish)}
    data["intervals"] = captures.intervals and list(captures.intervals)
    return Inputs(data)
