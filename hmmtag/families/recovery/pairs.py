"""Dead recoveries written as live-dead pairs, as MARK and RMark take them."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field

from hmmtag.data.capture_histories.read import read_captures
from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.data.capture_histories.to_histories import live_dead_histories
from hmmtag.data.matrices.read import RecoveryMatrices
from hmmtag.data.settings import TimeSettings
from hmmtag.errors import InputError

_TAKEN = ("year", "released", "cohort", "tags", "transmitter")


class RecoverySettings(HistorySettings):
    """``first_year`` is the year of the first pair. Without it the years are 1, 2, ..."""

    first_year: int | None = Field(default=None, ge=1, le=9999)


def read_dead_recoveries(
    data: RecoverySettings, folder: Path, columns: Collection[str]
) -> RecoveryMatrices:
    """The pairs as a matrix. Its cohorts are set apart by the groups and by ``columns``."""
    if set(data.intervals or ()) - {1}:
        raise InputError(
            'data.intervals: this family counts whole years. Drop it, or use family = "burnham" '
            "with detection = 0 and fidelity = 1."
        )
    captures = read_captures(data, folder, columns)
    captures.refuse((captures.codes == ".").any(axis=1), 'has a ".". Write 0 or 1 in each pair.')
    captures.refuse(
        captures.lost, "is marked lost on capture, which needs a live recapture. Correct its count."
    )
    pairs = live_dead_histories(captures, TimeSettings(), folder, ("0", "1"))
    captures.refuse(
        (captures.codes[:, 0::2] == "1").sum(axis=1) > 1,
        'has a live recapture. For those with dead recoveries, write family = "burnham".',
    )
    fish = captures.fish.reset_index(drop=True)
    groups = [name for name in fish if name in data.groups or name in columns]
    if taken := [name for name in groups if name in _TAKEN]:
        raise InputError(f'data.histories: a column cannot be called "{taken[0]}". Rename it.')

    years = (data.first_year or 1) + np.arange(len(pairs.timeline))
    by_cohort = fish.assign(year=years[pairs.first]).groupby([*groups, "year"], observed=True)
    cohorts = by_cohort.agg(released=("n", "sum"), source=("source", "first")).reset_index()
    counts = np.zeros((len(cohorts), len(years)), np.int64)
    row, year = np.nonzero(captures.codes[:, 1::2] == "1")
    np.add.at(counts, (by_cohort.ngroup().to_numpy()[row], year), fish["n"].to_numpy()[row])
    return RecoveryMatrices(
        pd.DataFrame(cohorts[["year", "released", *groups]]),
        years,
        {None: counts},
        {None: cohorts["source"].tolist()},
        captures.notes,
        data,
    )
