import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize
from scipy.special import expit

import hmmtag
from hmmtag.families.common.side_data.chapman_robson import chapman_robson
from made_up import SECTORS, sections, value_of

FIXED = {"method": "ml", "checks": False}
VALUES = {"capture": 0.5, "release": 0.6, "natural_mortality": 0.4, "release_mortality": 0.1}
WEATHER = pd.DataFrame({"month": [2, 5, 8, 11], "temperature": [5, 18, 27, 12]})
TIME = {"every": "quarter", "end": "2022-01-01", "covariates": WEATHER}
HOOKING = pd.DataFrame({"temperature": [16, 18, 20, 22, 24], "n": 30, "events": [1, 0, 3, 4, 9]})
AGES = pd.DataFrame({"age": [3, 4, 5, 6, 7] * 2, "year": [1998] * 5 + [1999] * 5})
AGES["n"] = [410, 170, 95, 31, 18, 820, 400, 150, 88, 30]


def study(parameters=None, fit=FIXED, **data):
    """The fish have no tags, so only the side data inform anything."""
    fish = pd.DataFrame({"fish": ["a"], "released": "2021-01-01", "tags": 0, "n": 1000})
    settings = {"sectors": SECTORS, "time": TIME, "parameters": VALUES | (parameters or {})}
    return hmmtag.Study(data={"fish": fish, **data}, fit=fit, **settings)


def test_trials_by_sector_are_binomial():
    trials = pd.DataFrame({"sector": ["sport", "Derby", "sport"], "n": [40, 10, 60]})
    trials["events"] = [10, 7, 0]
    results = study({"reporting": "~ sector"}, trials={"reporting": trials}).run()
    expected = stats.binom.logpmf(trials["events"], trials["n"], [0.1, 0.7, 0.1]).sum()
    assert results.models["neg2loglik"].item() == pytest.approx(-2 * expected)
    assert value_of(results.estimates, "reporting", sector="derby") == pytest.approx(0.7, abs=1e-6)
    assert value_of(results.estimates, "reporting", "sd", sector="sport") == pytest.approx(0.03)


def test_dated_trials_inform_their_own_periods():
    trials = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=4, freq="QS"), "n": 10})
    trials = trials.assign(events=[1, 2, 3, 4], sector="sport")
    results = study({"reporting": "~ period"}, trials={"reporting": trials}).run()
    found = [value_of(results.estimates, "reporting", period=k) for k in (1, 2, 3, 4)]
    assert found == pytest.approx([0.1, 0.2, 0.3, 0.4], abs=1e-6)


def test_tag_retention_falls_with_time_at_large():
    trials = pd.DataFrame({"days": [0, 30, 365, 730], "n": [20, 20, 10, 5], "events": [1, 2, 5, 5]})
    results = study({"tag_loss": 0.7, "tag_shedding": 0.05}, trials={"tag_loss": trials}).run()
    kept = 0.95 * np.exp(-0.7 * trials["days"] / 365.25)
    expected = stats.binom.logpmf(trials["n"] - trials["events"], trials["n"], kept).sum()
    assert results.models["neg2loglik"].item() == pytest.approx(-2 * expected)


def test_release_mortality_is_a_logistic_regression_on_the_periods_temperatures():
    def cost(b):
        dies = expit(b[0] + b[1] * (HOOKING["temperature"] - 20))
        return -stats.binom.logpmf(HOOKING["events"], 30, dies).sum()

    intercept, slope = minimize(cost, [0, 0], tol=1e-10).x
    trials = {"release_mortality": HOOKING.assign(sector="sport")}
    table = study({"release_mortality": "~ temperature"}, trials=trials).run().estimates
    effect = value_of(table, "release_mortality_effect", term="temperature")
    assert effect == pytest.approx(slope, abs=1e-5)
    summer = value_of(table, "release_mortality", period=3)
    assert summer == pytest.approx(expit(intercept + slope * 7), abs=1e-5)


def test_the_catch_curve_is_a_regression_with_an_intercept_for_each_year():
    design = np.column_stack([AGES["year"] == 1998, AGES["year"] == 1999, -AGES["age"]])
    (*_, Z), (squares,), *_ = np.linalg.lstsq(design.astype(float), np.log(AGES["n"]), rcond=None)
    results = study({"natural_mortality": "~ 1"}, catch_at_age=AGES).run()
    assert value_of(results.estimates, "Z") == pytest.approx(Z, abs=1e-6)
    fishing = 0.5 * 0.4 + (0.5 * 0.6 + 0.5) * 0.1
    assert value_of(results.estimates, "M") == pytest.approx(Z - fishing, abs=1e-6)
    assert value_of(results.estimates, "catch_curve_sd") == pytest.approx(np.sqrt(squares / 10))
    assert len(results.tables["chapman_robson"]) == 2
    assert sections(results, results.background)[0].warnings == []


def test_ages_that_contradict_the_model_give_a_warning():
    results = study({"natural_mortality": 2.0}, catch_at_age=AGES).run()
    assert "disagrees" in sections(results, results.background)[0].warnings[0]


def test_chapman_robson_is_unbiased_and_its_interval_covers():
    random = np.random.default_rng(0)
    found = []
    for _ in range(2000):
        counts = np.bincount(random.geometric(1 - np.exp(-0.7), 150) - 1, minlength=30)
        found.append(chapman_robson(3 + np.arange(len(counts)), counts))
    table = pd.DataFrame(found)
    assert table["Z"].mean() == pytest.approx(0.7, abs=0.004)  # three standard errors
    assert 0.94 < ((table["lower"] < 0.7) & (table["upper"] > 0.7)).mean() < 0.98


def test_loo_covers_each_row_of_side_data_and_the_report_says_so():
    trials = pd.DataFrame({"n": [20] * 6, "events": [3, 5, 4, 6, 2, 4]})
    data = {"trials": {"tag_shedding": trials}}
    results = study({"tag_shedding": "~ 1"}, {"checks": False}, **data).run(jobs=1)
    others = 24 - trials["events"]
    exact = stats.betabinom.logpmf(trials["events"], 20, 1 + others, 101 - others).sum()
    assert results.models["looic"].item() == pytest.approx(-2 * exact, abs=0.2)
    assert "LOO covers them" in sections(results, results.background)[0].content[0]


def test_a_study_without_side_data_has_no_such_section():
    results = study().run()
    assert sections(results, results.background) == []


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"trials": {"reportin": HOOKING}}, 'Did you mean "reporting"'),
        ({"trials": {"tag_shedding": HOOKING}}, "does not estimate it"),
        ({"trials": {"scanning": HOOKING}}, "no bearing"),
        ({"trials": {"release_mortality": HOOKING}}, 'no column "sector"'),
        ({"trials": {"release": HOOKING.assign(n=8)}}, r'row \d: events "9" is not from 0 to n'),
        ({"trials": {"release": HOOKING.assign(sector="derby")}}, r'row \d: sector "derby"'),
        ({"catch_at_age": AGES.drop(columns="year")}, r'age "3" is in its sample twice'),
        ({"catch_at_age": AGES.replace({18: 0})}, r'n "0" has no logarithm'),
        ({"catch_at_age": AGES.head(7)}, "under 3 ages"),
        ({"catch_at_age": AGES.head(0)}, "has no rows"),
    ],
)
def test_bad_side_data_are_refused(data, message):
    with pytest.raises(hmmtag.InputError, match=message):
        study(**data)


@pytest.mark.parametrize("last", [5, 8, 12])
def test_chapman_robson_allows_for_the_last_age(last):
    ages, random = np.arange(3, last + 1), np.random.default_rng(last)
    shares = np.exp(-0.3 * ages) / np.exp(-0.3 * ages).sum()
    assert chapman_robson(ages, 1e5 * shares)["Z"] == pytest.approx(0.3, abs=1e-4)
    table = pd.DataFrame([chapman_robson(ages, x) for x in random.multinomial(300, shares, 1000)])
    assert table["Z"].mean() == pytest.approx(0.3, abs=3 * table["Z"].sem())
    assert 0.94 < ((table["lower"] < 0.3) & (table["upper"] > 0.3)).mean() < 0.99
