"""Recovery matrices as weighted histories."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from hmmtag import limits
from hmmtag.data.histories import Channel, Histories
from hmmtag.data.matrices.read import RecoveryMatrices
from hmmtag.data.periods.timelines import annual_timeline
from hmmtag.data.settings import TimeSettings
from hmmtag.errors import InputError, suggest

NONE, RECOVERED = "none", "recovered"  # the events of a structure that reads one matrix


def matrix_histories(
    matrices: RecoveryMatrices, time: TimeSettings, folder: Path, codes: Mapping[str | None, str]
) -> Histories:
    """A history for each cell with a return, and one for each cohort's fish that never came back.

    ``codes`` gives each sector's record in the channel ``catch``, which is otherwise "none".
    The channel lists them in the order of the matrices, and the fish are in that of the cohorts.
    """
    _check_sectors(matrices, codes)
    years, cohorts = matrices.years, matrices.cohorts
    names = ("none", *(codes[sector] for sector in matrices.counts))
    groups = cohorts.drop(columns=["year", "released"])
    labels = [" ".join(map(str, row)) for row in cohorts.drop(columns="released").to_numpy(object)]
    rows = []
    for cohort, (label, never) in enumerate(zip(labels, matrices.never_recovered, strict=True)):
        for sector, counts in matrices.counts.items():
            code, where = names.index(codes[sector]), matrices.sources[sector][cohort]
            for period in np.flatnonzero(counts[cohort]).tolist():
                name = f"{label}, {sector or 'recovered'} in {years[period]}"
                source = f"{where}, column {years[period]}"
                rows.append((name, counts[cohort, period], source, cohort, period, code))
        if never:
            where = next(iter(matrices.sources.values()))[cohort]
            rows.append((f"{label}, never recovered", never, where, cohort, len(years) - 1, 0))
    if len(rows) * len(years) > limits.FISH_PERIODS:
        raise InputError(f"The matrices make more than {limits.FISH_PERIODS:,} histories by years.")
    cells = pd.DataFrame(rows, columns=["fish", "n", "source", "row", "period", "code"])
    released = cohorts["year"].to_numpy(np.int64)[cells["row"]]
    fish = cells[["fish", "n", "source"]].assign(
        cohort=pd.Categorical(released), tags=1, transmitter=False
    )
    fish = fish.join(groups.iloc[cells["row"].to_numpy()].reset_index(drop=True))
    first, stop = released - years[0], np.full(len(fish), len(years))
    steps = np.zeros((stop - first).sum(), np.int16)
    steps[np.cumsum(stop - first) - len(years) + cells["period"].to_numpy()] = cells["code"]
    timeline = annual_timeline(years.tolist(), time, folder, matrices.settings)
    return Histories(fish, timeline, first, stop, {"catch": Channel(names, steps)})


def _check_sectors(matrices: RecoveryMatrices, codes: Mapping[str | None, str]) -> None:
    if None in matrices.counts and None not in codes:
        listed = ", ".join(map(str, codes))
        raise InputError(f"Give one matrix for each sector ({listed}), under [data.matrix].")
    for sector in matrices.counts:
        if codes.get(sector) == "none":
            raise InputError('A matrix cannot be called "none", which means no return. Rename it.')
        if sector not in codes:
            fix = "Give a single matrix." if None in codes else suggest(sector, codes)
            raise InputError(f'There is a matrix for "{sector}", which is not a sector. {fix}')
    # With no matrix, a sector would seem to have caught nothing.
    if absent := [
        s
        for s in codes
        if s is not None and s not in matrices.counts and None not in matrices.counts
    ]:
        raise InputError(f'The sector "{absent[0]}" has no matrix. Add one under [data.matrix].')
