"""Compares what a simulated study reads with what was drawn for it."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.data.histories import NOT_OBSERVED, Histories
from hmmtag.data.inputs import Inputs
from hmmtag.errors import InputError
from hmmtag.running.dataset import Dataset


def require_same(
    inputs: Inputs, drawn: Histories, sides: Sequence[pd.DataFrame], read: Dataset
) -> None:
    keys = [x for x in inputs.record_columns if x in drawn.fish]
    tables = [side.table for side in read.structure.side_data]
    same = _tally(read.histories, keys) == _tally(drawn, keys)
    same = same and len(tables) == len(sides) and all(map(_agree, tables, sides))
    if inputs.made_columns:
        same = same and _agree(read.histories.timeline.periods, drawn.timeline.periods)
    for name in inputs.fixed_codes:
        same = same and {*read.histories.channels[name].codes} == {*drawn.channels[name].codes}
    if not same:
        raise InputError(
            "This study's simulated tables do not read back as the histories that were drawn, so "
            "they must not be used. Its kind of data cannot be simulated."
        )


def _agree(read: pd.DataFrame, drawn: pd.DataFrame) -> bool:
    """In the columns that both have: the true values may use some that no model does."""
    return len(read) == len(drawn) and all(
        np.allclose(read[x], drawn[x], rtol=1e-9, atol=1e-9, equal_nan=True)
        if pd.api.types.is_numeric_dtype(read[x]) and pd.api.types.is_numeric_dtype(drawn[x])
        else [*map(str, read[x])] == [*map(str, drawn[x])]
        for x in read
        if x in drawn
    )


def _tally(histories: Histories, keys: Sequence[str]) -> Counter[Any]:
    """How many fish have each history, however they are batched or their codes numbered."""
    records: list[list[Any]] = [[first] for first in histories.first.tolist()]
    for key in keys:
        for record, value in zip(records, histories.fish[key].tolist(), strict=True):
            record.append(f"{value:.12g}" if isinstance(value, float) else value)
    for name, channel in sorted(histories.channels.items()):
        steps = np.flatnonzero(channel.steps != NOT_OBSERVED)
        seen = zip(
            histories.step_period[steps].tolist(), channel.steps[steps].tolist(), strict=True
        )
        for fish, (period, code) in zip(histories.step_fish[steps].tolist(), seen, strict=True):
            records[fish].append(hash((name, period, channel.codes[code])))
    tally: Counter[Any] = Counter()
    for record, count in zip(records, histories.fish["n"].tolist(), strict=True):
        tally[tuple(record)] += count
    return tally
