"""Both disease estimators on simulated fish, drawn without the engine."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import hmmtag
from hmmtag.errors import InputError
from hmmtag.families.disease.munro import munro
from made_up import sections

STAGES = ["light", "moderate", "heavy"]
DAYS = {"light": 455, "moderate": 580}


def returns(excess, seed=1, released=20_000):
    """Diseased fish are also reported more, and effort has seasons; neither should matter."""
    random, parts = np.random.default_rng(seed), []
    for k, (condition, extra) in enumerate(excess.items()):
        years = random.exponential(1 / (0.6 + extra), released)
        chance = (0.1 + 0.03 * k) * (1 + np.sin(2 * np.pi * years)) / 2
        days = np.ceil(365.25 * years[random.random(released) < chance])
        parts.append(pd.DataFrame({"condition": condition, "days_at_large": days}))
    return {"data": {"recaptures": pd.concat(parts)}, "options": {"conditions": list(excess)}}


def examined(shape, seed=1, count=1500):
    """Stages last a gamma time. Tagging is at a random moment, so it favours the long ones."""
    random, parts = np.random.default_rng(seed), []
    for (condition, mean), worse in zip(DAYS.items(), STAGES[1:], strict=True):
        left = random.gamma(shape + 1, mean / shape, count) * random.random(count)
        days = random.integers(1, 900, count)
        later = np.where(days > left, worse, condition)
        columns = {"condition": condition, "days_at_large": days, "condition_at_recapture": later}
        parts.append(pd.DataFrame(columns))
    return {"data": {"recaptures": pd.concat(parts)}, "options": {"conditions": STAGES}}


def rows_of(results, quantity):
    return results["average"].estimates.query("quantity == @quantity").set_index("condition")


@pytest.mark.parametrize("method", ["ml", "mcmc"])
def test_relative_survival_recovers_the_truth(run, method):
    excess = {"clean": 0, "light": 0.23, "heavy": 0.72}
    results = run(family="relative_survival", **returns(excess), fit={"method": method})
    rows = rows_of(results, "relative_survival").loc[["light", "heavy"]]
    assert (abs(rows["estimate"] - np.exp([-0.23, -0.72])) < 3 * rows["sd"]).all()
    assert (rows["sd"] < 0.04).all()
    assert [x.title for x in sections(results, results.background)] == ["Relative survival"]


def test_two_groups_are_a_logistic_regression(run):
    settings = returns({"clean": 0, "ill": 0.5})
    table = settings["data"]["recaptures"]
    x = np.column_stack([np.ones(len(table)), table["days_at_large"] / 365.25])
    y, beta = (table["condition"] == "ill").to_numpy(), np.zeros(2)
    for _ in range(20):
        p = expit(x @ beta)
        covariance = np.linalg.inv(x.T * (p * (1 - p)) @ x)
        beta += covariance @ x.T @ (y - p)
    rows = run(family="relative_survival", **settings).best.estimates
    found = rows.loc[rows["quantity"] == "excess_mortality", ["estimate", "sd"]]
    assert_allclose(found, [[-beta[1], np.sqrt(covariance[1, 1])]], rtol=1e-4)


@pytest.mark.parametrize(("phases", "method"), [(1, "ml"), (4, "ml"), (4, "mcmc")])
def test_the_progression_model_recovers_the_mean_duration(run, phases, method):
    settings = examined(phases, count=1500 if method == "ml" else 200)
    settings["options"]["phases"] = phases
    results = run(family="progression", **settings, fit={"method": method})
    rows = rows_of(results, "stage_duration")[["estimate", "sd"]] * 365.25
    assert (abs(rows["estimate"] - pd.Series(DAYS)) < 3 * rows["sd"]).all()
    assert (rows["sd"] < 0.12 * rows["estimate"]).all()


def test_munro_recovers_a_fixed_duration_and_few_phases_are_warned_of(run):
    results = run(family="progression", **examined(shape=1e6))
    lines = results.tables["munro"].set_index("condition")
    assert (abs(lines["days"] - pd.Series(DAYS)) < 3 * lines["sd"]).all()
    assert (lines["sd"] < 30).all()
    assert "phases = 16 fits better" in sections(results, results.background)[0].warnings[0]


def test_munro_gives_the_published_duration_from_the_published_line():
    days = np.arange(15, 900, 30)
    share = np.minimum(0.0022 * days + 0.04677, 1)
    bins = pd.DataFrame({"days": days, "recaptures": 100, "worse": 100 * share})
    assert munro(bins)["days"] == pytest.approx(455, abs=0.5)
    assert np.isnan(munro(bins.assign(worse=0))["days"])


def test_every_fish_that_is_not_used_is_listed(run):
    table = pd.DataFrame(
        [
            ("a", "light", "2005-10-01", "2005-10-05", "light"),
            ("b", "heavy", "2005-10-01", "2006-10-05", "heavy"),
            ("c", "light", "2005-10-01", "2006-10-05", ""),
            ("d", "Light", "2005-10-01", "2006-10-05", "heavy"),
            ("e", "moderate", "2005-10-01", "2006-03-05", "light"),
        ],
        columns=["fish", "condition", "released", "date", "condition_at_recapture"],
    )
    options = {"conditions": STAGES, "ignore_days": 7}
    found = run(family="progression", data={"recaptures": table}, options=options).background
    kinds = dict(zip(found.excluded["fish"], found.excluded["kind"], strict=True))
    assert kinds == {"a": "too_soon", "b": "last_condition", "c": "not_examined"}
    assert "1 fish had improved, and count as no worse." in found.notes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"days_at_large": [5, -3]}, "row .*-3 days at large .* before the release"),
        ({"condition": ["clean", "sick"]}, 'row .*"sick"'),
        ({"condition": ["clean", "clean"]}, 'no recapture was released as "ill"'),
        ({"fish": ["7", "7"]}, 'row .*"7" is listed twice'),
        ({"n": [1, 0]}, "row .*n is 0"),
        ({"days_at_large": [0, 0]}, "no recapture that can be used"),
    ],
)
def test_bad_recaptures(change, message):
    table = pd.DataFrame({"condition": ["clean", "ill"], "days_at_large": [5, 9]} | change)
    options = {"conditions": ["clean", "ill"]}
    with pytest.raises(InputError, match=message):
        hmmtag.Study(family="relative_survival", data={"recaptures": table}, options=options)


def test_releases_with_other_mixes_need_ratios_of_their_own(run):
    settings = returns({"clean": 0, "ill": 0.5})
    table = settings["data"]["recaptures"]
    # A later release, followed for less long, with three times the share of ill fish.
    late = returns({"clean": 0, "ill": 0.5}, seed=2)["data"]["recaptures"]
    late = late.query("days_at_large < 300")
    late = pd.concat([late[late["condition"] == "clean"][::3], late[late["condition"] == "ill"]])
    both = pd.concat([table.assign(released="2005-10-01"), late.assign(released="2008-10-01")])
    settings["data"]["recaptures"] = both

    def errors(formula):
        rows = run(family="relative_survival", **settings, parameters={"return_ratio": formula})
        row = rows.best.estimates.query("quantity == 'excess_mortality'").iloc[0]
        return abs(row["estimate"] - 0.5) / row["sd"]

    assert errors("~ condition:released") < 3 < errors("~ condition")
