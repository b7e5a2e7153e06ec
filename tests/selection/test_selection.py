import arviz_stats
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import softmax

import hmmtag
from hmmtag.selection import loo
from hmmtag.selection.weights import stacking_weights
from made_up import ESTIMATED, SECTORS, recaptures, tag_tables, value_of

CANDIDATES = {"survival": {"S(.)": "~ 1", "S(t)": "~ period", "S(sex)": "~ sex"}}


def run(histories, **settings):
    data = {"histories": histories}
    fit = {"checks": False, **settings}
    return hmmtag.Study(family="cjs", data=data, candidates=CANDIDATES, fit=fit).run(jobs=1)


def test_single_rows_and_batches_give_the_same_elpd_and_weights():
    rows = recaptures().drop(columns="size")
    rows.loc[0, "ch"] = "000001"  # first seen on the last occasion: a constant column for PSIS
    batches = rows.groupby(["ch", "sex"]).size().rename("n").reset_index()
    single, batched = run(rows).models, run(batches).models
    assert (single["status"] == "ok").all()
    for name in ("looic", "looic_se", "weight", "elpd_diff_se"):
        np.testing.assert_allclose(single[name], batched[name], atol=1e-6)
    assert single["weight"].sum() == pytest.approx(1)


def test_loo_of_one_probability_is_the_exact_one():
    """With a uniform prior, a left-out success has the chance hits / (n + 1)."""
    histories = pd.DataFrame({"ch": ["11", "10"], "n": [12, 30]})
    study = hmmtag.Study(family="cjs", data={"histories": histories}, parameters={"detection": 1})
    expected = -2 * (12 * np.log(12 / 43) + 30 * np.log(30 / 43))
    assert study.run().models["looic"].item() == pytest.approx(expected, abs=0.15)


def test_stacking_matches_a_general_optimiser_on_expanded_rows():
    random = np.random.default_rng(0)
    elpd, counts = random.normal(-2, 1, (40, 4)), random.integers(1, 9, 40)
    elpd[:, 3] = elpd[:, 0] - 0.1
    density = np.exp(np.repeat(elpd, counts, axis=0))
    best = minimize(lambda x: -np.log(density @ softmax(x)).sum(), np.zeros(4), tol=1e-12)
    found = stacking_weights(elpd, counts.astype(float))
    np.testing.assert_allclose(found, softmax(best.x), atol=1e-4)
    assert found[3] == 0


def test_a_model_with_too_many_high_k_gets_no_weight_and_says_why(monkeypatch):
    monkeypatch.setattr(loo, "HIGH_K", -10)
    results = run(recaptures(60), max_refits=1)
    assert (results.models["status"] == "unreliable LOO").all()
    assert (results.models["weight"] == 0).all()
    assert results.models["notes"].str.contains("max_refits").all()
    assert "average" not in set(results.estimates["model"])


@pytest.fixture(scope="module")
def averaged():
    study = hmmtag.Study(
        data=tag_tables(),
        sectors=SECTORS,
        time={"months": {"half": {"early": [1, 2, 3, 4, 5, 6], "late": [7, 8, 9, 10, 11, 12]}}},
        parameters={key: value for key, value in ESTIMATED.items() if key != "capture"},
        candidates={"capture": {"a": "~ species:half", "b": "~ sector + (1 | period)"}},
        fit={"checks": False},
    )
    fitted = study.run(jobs=1)
    results = hmmtag.Results(fitted.fits, {}, fitted.background)
    results.weights = {"a": 0.3, "b": 0.7}
    return results


def test_the_average_is_by_every_group_that_any_model_has(averaged):
    table = averaged.estimates
    assert (
        len(table[(table["model"] == "average") & (table["quantity"] == "capture")]) == 2 * 2 * 16
    )
    a = value_of(table, "capture", model="a", species="b", half="late")
    b = value_of(table, "capture", model="b", sector="derby", period=6)
    both = value_of(table, "capture", model="average", species="b", sector="derby", period=6)
    assert both == pytest.approx(0.3 * a + 0.7 * b)
    a = value_of(table, "F", model="a", species="a", year=2021)
    b = value_of(table, "F", model="b", year=2021)
    assert value_of(table, "F", model="average", species="a", year=2021) == pytest.approx(
        0.3 * a + 0.7 * b
    )


def test_the_averaged_posterior_is_a_mixture_that_keeps_each_draw_whole(averaged):
    F, M, Z = (averaged["average"].draws(name, species="a") for name in ("F", "M", "Z"))
    np.testing.assert_allclose(F + M, Z, rtol=1e-5)
    assert np.isin(F, averaged["b"].draws("F")).mean() == pytest.approx(0.7, abs=0.01)


def test_the_probability_that_one_quantity_exceeds_another(averaged):
    sport, derby = (("F_capture", {"species": "a", "sector": name}) for name in SECTORS)
    found = averaged.probability_greater(sport, derby)
    assert found == pytest.approx(0.7, abs=0.01)  # the sectors are equal in model a
    rows = averaged.contrasts.query("quantity == 'F_capture' and within == 'species=a'")
    assert rows["probability"].item() == found
    with pytest.raises(hmmtag.InputError, match="Name its species"):
        averaged.probability_greater("F", "M")


def test_arviz_takes_the_posterior_as_it_is(averaged):
    posterior = averaged["a"].posterior
    ours = value_of(averaged.estimates, "release", "rhat", model="a")
    assert float(arviz_stats.rhat(posterior[["release"]])["release"]) == pytest.approx(
        ours, abs=1e-4
    )
    assert "species=a, half=early" in posterior["capture_at"]


@pytest.mark.parametrize("spread", [0.003, 0.3, 30])
def test_no_model_would_gain_from_more_stacking_weight(spread):
    """Nested models predict almost alike. The slack bounds the elpd that is lost."""
    for seed in range(150):
        random = np.random.default_rng(seed)
        fish, models, terms = random.integers((30, 2, 2), (300, 20, 7))
        effects = random.normal(0, spread * 10 ** random.uniform(-1, 0), (fish, terms))
        elpd = effects @ random.integers(0, 2, (terms, models)) + random.normal(-5, 3, (fish, 1))
        elpd += random.normal(0, 0.003, elpd.shape) * (seed % 2)  # or else some are the same
        counts = random.geometric(0.1, fish).astype(float)
        weights = stacking_weights(elpd, counts)
        density = np.exp(elpd - elpd.max(axis=1, keepdims=True))
        slack = ((counts / (density @ weights)) @ density).max() - counts.sum()
        assert slack < 1e-3
        order = random.permutation(models)
        np.testing.assert_allclose(
            stacking_weights(elpd[:, order], counts), weights[order], atol=5e-3
        )
