"""The contingency tests of live recaptures: 3.SR, 3.SM, 2.CT and 2.CL.

They need no fit. Each compares two kinds of fish that, under the Cormack-Jolly-Seber model with
every rate free in time, should have the same future.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from hmmtag.data.histories import NOT_OBSERVED
from hmmtag.running.after_fitting.checking import Checker, Tables

SPARSE = 2  # an expected count below this calls for pooling, and then for Fisher's test
SIGNS = {
    "3.SR": "newly marked fish are seen again more or less often than others (transients, or age)",
    "3.SM": "newly marked fish are seen again sooner or later than others",
    "2.CT": "a capture changes the chance of the next (trap response, or unequal catchability)",
    "2.CL": "a capture changes the chance of later ones (or fish leave for a while)",
}

Counts = NDArray[np.float64]


def recapture_tests(caught: NDArray[np.bool_], counts: Counts, lost: NDArray[Any]) -> pd.DataFrame:
    """Each test's chi-square and df, summed over occasions. ``caught`` is (fish, occasion)."""
    totals = {name: np.zeros(2) for name in SIGNS}
    for name, table in _tables(caught, counts, lost):
        totals[name] += _independence(table)
    rows = [(name, statistic, int(df)) for name, (statistic, df) in totals.items()]
    return pd.DataFrame(rows, columns=["test", "statistic", "df"])


def _tables(
    caught: NDArray[np.bool_], counts: Counts, lost: NDArray[Any]
) -> Iterator[tuple[str, Counts]]:
    first, occasions = caught.argmax(axis=1), caught.shape[1]
    for now in range(1, occasions - 1):
        later = caught[:, now + 1 :]
        again, wait = later.sum(axis=1) > 0, later.argmax(axis=1)
        old, here = first < now, caught[:, now]
        released = here & (again | ~lost)

        rows = np.array([released & old, released & ~old]) * counts
        yield "3.SR", rows @ np.column_stack([again, ~again])
        when = again[:, None] & (wait[:, None] == np.arange(later.shape[1]))
        yield "3.SM", rows @ when

        waits = (np.array([old & ~here, here]) * counts) @ when
        yield "2.CT", np.column_stack([waits[:, 0], waits[:, 1:].sum(axis=1)])
        yield "2.CL", waits[:, 1:]


def _independence(table: Counts) -> tuple[float, int]:
    table = table[:, table.sum(axis=0) > 0]
    if table.shape[1] < 2 or not table.sum(axis=1).all():
        return 0.0, 0
    while table.shape[1] > 2 and _expected(table).min() < SPARSE:
        if table[:, 0].sum() < table[:, -1].sum():
            table = table[:, ::-1]
        table = np.column_stack([table[:, :-2], table[:, -2:].sum(axis=1)])
    expected = _expected(table)
    if expected.min() < SPARSE:
        from scipy.stats import fisher_exact  # it is slow to load, and seldom needed

        exact = fisher_exact(table.astype(np.int64)).pvalue
        return float(scipy.special.chdtri(1, max(exact, np.finfo(float).tiny))), 1
    return float(((table - expected) ** 2 / expected).sum()), table.shape[1] - 1


def _expected(table: Counts) -> Counts:
    return np.asarray(np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum())


def recapture_tables(lost: NDArray[np.bool_], checker: Checker) -> Tables:
    """The tests for each group of fish, and for all."""
    histories = checker.histories
    event, periods = histories.channels["event"], len(histories.timeline)
    unwatched = event.steps == NOT_OBSERVED
    patchy = np.isin(histories.step_period[unwatched], histories.step_period[~unwatched])
    if patchy.any() or ((histories.stop < periods) & ~lost).any():
        raise ValueError("these tests need every fish to be looked for on the same occasions")
    caught = np.zeros((len(lost), periods + 1), bool)
    caught[histories.step_fish, histories.step_period + 1] = event.steps > 0
    caught[np.arange(len(lost)), histories.first] = True
    caught = np.delete(caught, np.unique(histories.step_period[unwatched]) + 1, axis=1)

    declared = [x for x in checker.run.settings.data.get("groups", {}) if x in histories.fish]
    by = checker.groups([*declared, *checker.used])
    fish = histories.fish.reset_index(drop=True)
    names = fish[by].astype(str).agg(", ".join, axis=1) if by else np.full(len(fish), "all")
    parts = []
    for group, rows in fish.groupby(names).indices.items():
        tests = recapture_tests(caught[rows], histories.counts[rows], lost[rows])
        tests.loc[len(tests)] = ["total", tests["statistic"].sum(), tests["df"].sum()]
        parts.append(tests.assign(group=str(group)))
    table = pd.concat(parts)
    if len(parts) > 1:
        summed = table.groupby("test", sort=False)[["statistic", "df"]].sum().reset_index()
        table = pd.concat([table, summed.assign(group="all groups")])
    table = table[["group", "test", "statistic", "df"]].reset_index(drop=True)
    table["p_value"] = scipy.special.chdtrc(
        table["df"].where(table["df"] > 0).astype(float), table["statistic"].astype(float)
    )
    return {"recapture_tests": table}
