"""Estimates on a boundary, and those that only look as if they were. The data are invented."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import chi2

import hmmtag
from hmmtag.report.estimates import Estimate
from made_up import value_of

FALL = chi2.ppf(0.95, 1) / 2


def fit(counts, family="cjs", seed=1, settings=None, **parameters):
    return hmmtag.Study(
        family=family,
        data={"histories": pd.DataFrame({"ch": list(counts), "n": list(counts.values())})},
        parameters=parameters,
        fit={"method": "ml", "checks": False, **(settings or {})},
    ).run(seed, jobs=1)


def limits(results, quantity, **levels):
    return [value_of(results.estimates, quantity, x, **levels) for x in ("lower", "upper")]


@pytest.mark.parametrize("chat", [1, 2])
def test_no_deaths_or_no_survivors_have_the_binomial_profile_interval(chat):
    limit = np.exp(-FALL * chat / 30)
    lived, died = (fit({ch: 30}, settings={"chat": chat}, detection=1) for ch in ("11", "10"))
    assert limits(lived, "survival") == pytest.approx([limit, 1], abs=5e-4)
    assert limits(died, "survival") == pytest.approx([0, 1 - limit], abs=5e-4)
    assert limits(died, "survival", model="model") == pytest.approx(limits(died, "survival"))


def test_a_profile_fits_the_other_parameters_again():
    def loglik(S, p):
        seen = S * p
        chances = [seen**2, seen * (1 - seen), (S - seen) * seen, 1 - S + (S - seen) * (1 - seen)]
        return np.log(chances) @ [30, 12, 25, 8]

    def profile(S):
        return -minimize_scalar(lambda p: -loglik(S, p), bounds=(0.01, 0.99)).fun

    results = fit({"111": 30, "110": 12, "101": 25, "100": 8})
    assert value_of(results.estimates, "survival", "flag") == "on a boundary"
    lower = brentq(lambda S: profile(1) - profile(S) - FALL, 0.5, 1)
    assert limits(results, "survival") == pytest.approx([lower, 1], abs=5e-4)


@pytest.mark.parametrize("empty", "123")
def test_a_share_that_nobody_takes_has_the_multinomial_profile_interval(empty):
    counts = {f"1{to}": 20 for to in "123" if to != empty}
    counts |= {f"{origin}{to}": 5 for origin in "23" for to in "123"}
    results = fit(counts, "multistate", survival=1, detection=1)
    found = limits(results, "movement", origin="1", destination=empty)
    assert found == pytest.approx([0, 1 - np.exp(-FALL / 40)], abs=5e-4)


@pytest.mark.parametrize(("seed", "starts"), [*((seed, 32) for seed in range(1, 7)), (1, 1)])
def test_no_recapture_on_the_last_occasion_is_not_zero_survival(seed, starts):
    counts = {"1110": 9, "1100": 14, "1010": 5, "1000": 30, "0110": 13, "0100": 31, "0010": 35}
    by_period = {"survival": "~ period", "detection": "~ period"}
    results = fit(counts, seed=seed, settings={"starts": starts}, **by_period)
    assert results.models["neg2loglik"].item() == pytest.approx(191.4358, abs=1e-3)
    assert results.models["parameters"].item() == 5
    rows = results["model"].estimates
    assert rows["flag"].tolist() == ["not estimable" if x > 1 else "" for x in rows["period"]]


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_cormorants_fidelity_is_not_estimable(shared, seed):
    study = hmmtag.load_study(shared / "studies/mark_runs/cormorant_burnham/study.toml")
    results = study.run(seed, jobs=1)
    assert results.models["neg2loglik"].item() == pytest.approx(6980.795, abs=1e-3)
    for quantity in ("fidelity", "detection"):
        assert value_of(results.estimates, quantity, "flag") == "not estimable"


def test_the_report_gives_the_interval_beside_the_flag():
    row = Estimate("detection", {}, 1.0, 0.83, 1.0, np.nan, "on a boundary")
    assert "83" in row.text(True) and "on a boundary" in row.text(True)
