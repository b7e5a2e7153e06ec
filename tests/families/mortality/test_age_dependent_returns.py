"""Jiang et al. (2007): recovery matrices by age at release, with selectivity by current age."""

import numpy as np
import pandas as pd
import pytest

import hmmtag

YEARS, AGES, FULLY_SELECTED = range(2001, 2007), [3, 4, 5, 6], 6
F = {"harvest": [0.2, 0.3, 0.25, 0.4, 0.3, 0.2], "release": [0.1, 0.1, 0.2, 0.15, 0.2, 0.1]}
SELECTIVITY, M, REPORTING = {3: 0.3, 4: 0.55, 5: 0.8, 6: 1}, {"young": 0.35, "old": 0.15}, 0.43


def simulated(released):
    """Fish by fish and year by year, with a waiting time for each way of losing a tag."""
    random, rows = np.random.default_rng(7), {sector: [] for sector in F}
    for age in AGES:
        for first, year in enumerate(YEARS):
            returns, at_large = np.zeros((2, len(YEARS)), int), released
            for t in range(first, len(YEARS)):
                now = age + t - first
                rates = [F[x][t] * SELECTIVITY[min(now, 6)] for x in F]
                rates.append(M["young" if now < 5 else "old"])
                waits = random.exponential(1 / np.array(rates), (at_large, 3))
                ends = np.bincount(waits.argmin(axis=1)[waits.min(axis=1) < 1], minlength=3)
                returns[:, t], at_large = (
                    random.binomial(ends[:2], REPORTING),
                    at_large - ends.sum(),
                )
            for sector, counts in zip(F, returns, strict=True):
                rows[sector].append([year, released, age, *counts])
    columns = ["year", "released", "age_at_release", *map(str, YEARS)]
    return {sector: pd.DataFrame(rows[sector], columns=columns) for sector in F}


def forward(matrices, F, selectivity, M):
    """The log-likelihood, by the forward algorithm over the states at large and gone."""
    total = 0
    for harvested, let_go in zip(*(x.to_numpy() for x in matrices.values()), strict=True):
        year, released, age = harvested[:3]
        first, cells = year - YEARS[0], np.array([harvested[3:], let_go[3:]])
        histories = {(None, None): released - cells.sum()}
        histories |= {cell: n for cell, n in np.ndenumerate(cells) if n}
        for (sector, when), n in histories.items():
            alpha = np.array([1.0, 0.0])
            for t in range(first, len(YEARS)):
                now = age + t - first
                caught = np.array([x[t] for x in F.values()]) * selectivity[min(now, 6)]
                Z = caught.sum() + M["young" if now < 5 else "old"]
                reported = REPORTING * caught / Z * (1 - np.exp(-Z))
                unseen = [[np.exp(-Z), 1 - np.exp(-Z) - reported.sum()], [0, 1]]
                alpha = alpha @ ([[0, reported[sector]], [0, 0]] if t == when else unseen)
            total += n * np.log(alpha.sum())
    return total


def fitted(data):
    return (
        hmmtag.Study(
            data=data,
            sectors={"harvest": ["harvested"], "release": ["released"]},
            columns={
                "age": f"pmin(age_at_release + time_since_release, {FULLY_SELECTED})",
                "stage": 'ifelse(age < 5, "young", "old")',
            },
            parameters={
                "capture": "~ sector:year",
                "selectivity": {
                    "formula": "~ C(age)",
                    "fix": [{"age": FULLY_SELECTED, "value": 1}],
                },
                "natural_mortality": "~ stage",
                "reporting": REPORTING,
            },
            fit={"method": "ml", "checks": False, "starts": 2},
        )
        .run(1, progress=False)
        .best
    )


@pytest.fixture(scope="module")
def matrices():
    return simulated(20_000)


@pytest.fixture(scope="module")
def fit(matrices):
    return fitted({"matrix": matrices})


def rows(fit, quantity):
    return fit.estimates[fit.estimates["quantity"] == quantity]


def test_the_likelihood_is_that_of_a_plain_forward_algorithm(matrices, fit):
    capture = rows(fit, "capture").sort_values("year")
    ours = {x: capture["estimate"][capture["sector"] == x].tolist() for x in F}
    selectivity = rows(fit, "selectivity").set_index("age")["estimate"].to_dict()
    natural = rows(fit, "natural_mortality").set_index("stage")["estimate"].to_dict()
    expected = forward(matrices, ours, selectivity, natural)
    assert fit.summary["neg2loglik"] == pytest.approx(-2 * expected, abs=1e-5)
    assert expected > forward(matrices, F, SELECTIVITY, M)


def test_the_simulated_rates_are_recovered(fit):
    truths = {
        "capture": lambda row: F[row.sector][int(row.year) - YEARS[0]],
        "selectivity": lambda row: SELECTIVITY[row.age],
        "natural_mortality": lambda row: M[row.stage],
    }
    pairs = [(x, true(x)) for name, true in truths.items() for x in rows(fit, name).itertuples()]
    assert len(pairs) == 12 + 4 + 2
    for row, truth in pairs:
        assert abs(row.estimate - truth) <= 3.5 * row.sd
        assert row.sd < 0.05 * truth


def test_marks_form_with_a_matrix_for_each_age_gives_the_same_fit(matrices, fit, tmp_path):
    for sector, table in matrices.items():
        lines = []
        for group, (_, part) in enumerate(table.groupby("age_at_release"), 1):
            lines.append(f"recovery matrix group={group}")
            lines += [" ".join(map(str, x[3 + k :])) for k, x in enumerate(part.to_numpy())]
            lines.append(" ".join(map(str, part["released"])))
        (tmp_path / f"{sector}.inp").write_text(";\n".join([*lines, ""]))
    files = {sector: str(tmp_path / f"{sector}.inp") for sector in F}
    same = fitted({"matrix": files, "groups": {"age_at_release": AGES}, "first_year": YEARS[0]})
    assert same.summary["neg2loglik"] == pytest.approx(fit.summary["neg2loglik"], abs=1e-4)
