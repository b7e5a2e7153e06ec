import numpy as np
import pandas as pd
import pytest

import hmmtag
from made_up import recaptures, value_of


def fit(histories, method="ml", chat=1.0, **parameters):
    settings = {"method": method, "chat": chat, "checks": False}
    study = hmmtag.Study(
        family="cjs", data={"histories": histories}, parameters=parameters, fit=settings
    )
    return study.run(jobs=1)


def test_a_binomial_has_its_textbook_error_interval_and_criterion():
    results = fit(pd.DataFrame({"ch": ["11", "10"], "n": [12, 28]}), chat=2.0, detection=1)
    found = [
        value_of(results.estimates, "survival", x) for x in ("estimate", "sd", "lower", "upper")
    ]
    logits = np.log(3 / 7) + np.array([-1, 1]) * 1.959964 * np.sqrt(2 / (40 * 0.21))
    np.testing.assert_allclose(
        found, [0.3, np.sqrt(2 * 0.21 / 40), *1 / (1 + np.exp(-logits))], 1e-6
    )
    deviance = -2 * (12 * np.log(0.3) + 28 * np.log(0.7))
    assert results.models["qaicc"].item() == pytest.approx(deviance / 2 + 2 + 4 / 38)


def test_confounded_estimates_are_flagged_and_counted_once():
    results = fit(recaptures(), survival="~ period", detection="~ period")
    rows = results["model"].estimates
    assert results.models["parameters"].item() == 9
    assert (rows["flag"] == "not estimable").tolist() == (rows["period"] == 5).tolist()
    assert rows.loc[rows["period"] == 5, ["estimate", "sd"]].isna().all(axis=None)


@pytest.mark.parametrize("method", ["ml", "mcmc"])
def test_a_group_never_seen_again_and_a_last_occasion_go_through(method):
    extra = pd.DataFrame({"ch": ["100000"] * 9 + ["000001"], "sex": "x", "size": 1})
    results = fit(pd.concat([recaptures(), extra], ignore_index=True), method, survival="~ sex")
    assert results.models["status"].item() == "ok"
    fates = results.tables["fates"]
    np.testing.assert_allclose(fates.filter(like="P(").sum(axis=1), 1, atol=1e-5)
    assert fates["best_path"].iloc[-1] == "alive"
    if method == "ml":
        assert value_of(results.estimates, "survival", "flag", sex="x") == "on a boundary"
        assert np.isnan(value_of(results.estimates, "survival", "sd", sex="x"))
        assert results.models["parameters"].item() == 4


def test_the_average_carries_marks_unconditional_error():
    candidates = {"survival": {"a": "~ 1", "b": "~ sex"}}
    data = {"histories": recaptures()}
    results = hmmtag.Study(
        family="cjs", data=data, candidates=candidates, fit={"method": "ml"}
    ).run()
    weights = np.array([results.weights[name] for name in "ab"])
    (mean, sd) = (
        np.array(
            [
                value_of(results.estimates, "survival", x, "a"),
                value_of(results.estimates, "survival", x, "b", sex="f"),
            ]
        )
        for x in ("estimate", "sd")
    )
    expected = np.sqrt(weights @ (sd**2 + (mean - weights @ mean) ** 2))
    assert value_of(results.estimates, "survival", "sd", "average", sex="f") == pytest.approx(
        expected
    )


def test_the_delta_method_reaches_derived_quantities():
    model = hmmtag.Structure(["alive", "dead"], ["0", "1"])
    S = model.probability("survival")
    model.start({"alive": 1})
    model.transition({"alive": {"alive": S, "dead": hmmtag.REST}, "dead": {"dead": 1}})
    model.observation({"alive": {"1": 1}, "dead": {"0": 1}})
    model.derive("lifespan", -1 / hmmtag.log(S))
    data = {"histories": pd.DataFrame({"ch": ["11", "10"], "n": [12, 28]})}
    table = hmmtag.Study(family=model, data=data, fit={"method": "ml"}).run().estimates
    expected = np.sqrt(0.21 / 40) / (0.3 * np.log(0.3) ** 2)
    assert value_of(table, "lifespan", "sd") == pytest.approx(expected, rel=1e-5)


def test_what_only_mcmc_can_do_is_refused():
    with pytest.raises(hmmtag.InputError, match="random effect needs"):
        fit(recaptures(), survival="~ (1 | period)")
    with pytest.raises(hmmtag.InputError, match="prior needs"):
        fit(recaptures(), survival={"prior": "beta(2, 2)"})


def test_two_rates_that_zero_counts_hold_at_zero_are_known_and_counted():
    def matrix(first, last):
        rows = [[2001, 500, first, 0, 9], [2002, 500, None, 0, 14], [2003, 500, None, None, last]]
        return pd.DataFrame(rows, columns=["year", "released", "2001", "2002", "2003"])

    results = hmmtag.Study(
        data={"matrix": {"a": matrix(30, 25), "b": matrix(20, 21)}},
        sectors={"a": ["harvested"], "b": ["harvested"]},
        parameters={"capture": "~ sector:period", "natural_mortality": "~ 1"},
        fit={"method": "ml", "checks": False},
    ).run()
    assert results.models["parameters"].item() == 7
    assert value_of(results.estimates, "F", "flag", year=2002) == "on a boundary"
    assert value_of(results.estimates, "M", "flag") == ""


def test_a_product_that_is_zero_says_nothing_of_either_factor():
    extra = pd.DataFrame({"ch": ["100000"] * 9, "sex": "x", "size": 1})
    histories = pd.concat([recaptures(), extra], ignore_index=True)
    rows = fit(histories, survival="~ sex", detection="~ sex")["model"].estimates
    assert rows.loc[rows["sex"] == "x", "flag"].tolist() == ["not estimable"] * 2
