"""Residuals of recovery matrices: their size, and the patterns that name a broken assumption."""

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from hmmtag.arrays import Doubles
from hmmtag.checks.matrix_cells import MatrixCells
from hmmtag.inference.estimability import slopes
from hmmtag.inference.fit import Fit

POOL_BELOW = 2.0  # expected returns; in smaller cells a single tag would swamp the sum
LATE = 3  # years after the year of release
ABSORBED = 1e-3  # the share of a sum's variance that is left when a model fits it exactly
NEGLIGIBLE, FLAT = 1e-6, 1e-3  # an expected count, and a slope, that are only rounding
DRAWS = 1000
UNTESTED = ("not testable", np.nan, np.nan, np.nan)
FIRST_YEAR, LATE_YEARS, ONE_RELEASE, ONE_YEAR = (
    "year of release",
    "late years",
    "one release",
    "one year",
)


def pooled_pearson(cells: MatrixCells, expected: Doubles) -> tuple[float, int]:
    """Pearson's chi-square, and its degrees of freedom before any go to the parameters.

    Each row is pooled from its last year back, and the fish never recovered are a cell too.
    """
    both = np.column_stack([cells.table["observed"], expected])
    statistic, free = 0.0, 0
    for row, released in enumerate(cells.released):
        own = cells.row == row
        sectors = [_pooled(both[own & (cells.sector == k)]) for k in np.unique(cells.sector)]
        never = released - both[own].sum(axis=0)
        pools = _pooled(np.vstack([never, *sectors]))
        statistic += float(np.sum((pools[:, 0] - pools[:, 1]) ** 2 / pools[:, 1]))
        free += len(pools) - 1
    return statistic, free


def _pooled(cells: Doubles) -> Doubles:
    """Rows of (observed, expected), merged from the last until each expects enough."""
    pools = [np.zeros(2)]
    for cell in cells[::-1]:
        if pools[-1][1] >= POOL_BELOW:
            pools.append(np.zeros(2))
        pools[-1] += cell
    if len(pools) > 1 and pools[-1][1] < POOL_BELOW:
        short = pools.pop()
        pools[-1] += short
    return np.array(pools[::-1])


def residual_tables(cells: MatrixCells, fit: Fit) -> dict[str, pd.DataFrame]:
    """Each cell's deviance residual, and a test of each pattern. Both allow for c-hat."""
    points, chat = fit.points(DRAWS), float(fit.summary.get("chat", 1))
    expected = cells.expected(points).mean(axis=0)
    table = cells.table.assign(expected=expected)
    # Not Pearson's, by which one tag in a cell that expects few would outshine every pattern.
    observed = table["observed"].to_numpy(float)
    size = np.sqrt(2 * np.maximum(scipy.special.kl_div(observed, expected), 0) / chat)
    is_closed = (expected < NEGLIGIBLE) & (observed == 0)
    table["residual"] = np.where(is_closed, np.nan, np.sign(observed - expected) * size)
    table.insert(0, "model", fit.name)
    test = _ScoreTest(cells, np.median(points, axis=0), chat)
    return {"residuals": table, "residual_patterns": _patterns(table, test)}


class _ScoreTest:
    """Whether some cells hold more returns than any change of the coefficients could explain.

    A fit draws a sum of cells towards its data, so its plain residual would look too small. The
    test takes out of it all that the coefficients and the numbers released determine.
    """

    def __init__(self, cells: MatrixCells, point: Doubles, chat: float) -> None:
        cohorts = np.eye(len(cells.released))
        member = cohorts[cells.row]

        def with_never(counts: Doubles) -> Doubles:
            return np.hstack([counts, cells.released - counts @ member])

        expected = with_never(cells.expected(point[None]))[0]
        observed = with_never(cells.table["observed"].to_numpy(float)[None])[0]
        self.root = np.sqrt(np.maximum(expected, NEGLIGIBLE))
        self.residuals = (observed - expected) / self.root / np.sqrt(chat)
        directions = [np.vstack([member, cohorts]) * self.root[:, None]]
        if len(point):
            changes = slopes(lambda points: with_never(cells.expected(points)), point)
            directions.append(changes / self.root[:, None])
        axes, sizes, _ = np.linalg.svd(np.hstack(directions), full_matrices=False)
        self.explained = axes[:, sizes > FLAT]

    def __call__(self, chosen: NDArray[np.bool_]) -> float:
        """A standard normal under the model; NaN if the model fits the sum exactly."""
        whole = np.pad(chosen, (0, len(self.root) - len(chosen))) * self.root
        left = whole - self.explained @ (self.explained.T @ whole)
        if left @ left <= max(ABSORBED * whole @ whole, FLAT):
            return np.nan
        return float(left @ self.residuals / np.linalg.norm(left))


def _patterns(table: pd.DataFrame, test: _ScoreTest) -> pd.DataFrame:
    observed, expected = table["observed"].to_numpy(), table["expected"].to_numpy()
    years, age = table["year"].to_numpy(), (table["year"] - table["cohort"]).to_numpy()
    groups = [name for name in table.loc[:, :"cohort"] if name not in ("model", "sector")]
    releases = table[groups].astype(str).agg(" ".join, axis=1).to_numpy()
    patterns = {
        FIRST_YEAR: {"in their first year": age == 0},
        LATE_YEARS: {f"{LATE} or more years after release": age >= LATE},
        ONE_RELEASE: {f"released in {x}": releases == x for x in dict.fromkeys(releases)},
        ONE_YEAR: {f"returned in {x}": years == x for x in np.unique(years)},
    }
    rows = []
    for pattern, choices in patterns.items():
        tests: list[tuple[str, float, float, float]] = []
        for name, chosen in choices.items():
            seen, due, z = observed[chosen].sum(), expected[chosen].sum(), test(chosen)
            if due >= POOL_BELOW and not np.isnan(z):
                tests.append((name, seen, due, z))
        worst = max(tests, key=lambda x: abs(x[-1]), default=UNTESTED)
        # The worst of several is judged as such (Bonferroni).
        p_value = np.minimum(2 * len(tests) * scipy.special.ndtr(-abs(worst[-1])), 1)
        rows.append((pattern, *worst, p_value))
    return pd.DataFrame(rows, columns=["pattern", "cells", "observed", "expected", "z", "p_value"])
