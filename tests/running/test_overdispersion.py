"""c-hat on simulated data. Fish that come in identical threes have a true c-hat of 3."""

import numpy as np
import pandas as pd
import pytest

import hmmtag
from hmmtag.checks.deviance import saturated_loglik
from hmmtag.errors import InputError
from hmmtag.running import overdispersion

CANDIDATES = {"survival": {"S(.)": "~ 1", "S(t)": "~ year"}}


@pytest.fixture(autouse=True)
def fewer_replicates(monkeypatch):
    monkeypatch.setattr(overdispersion, "REPLICATES", 30)


def chat(run, matrix, method):
    results = run(
        family="seber", data={"matrix": matrix}, candidates=CANDIDATES, fit={"chat": method}
    )
    return results, results.tables["chat"].iloc[0]


def recaptures(times=1, occasions=7):
    random = np.random.default_rng(3)
    alive = np.cumprod(random.random((1500, occasions - 1)) < 0.8, axis=1)
    seen = alive * (random.random(alive.shape) < 0.5)
    return pd.DataFrame({"ch": ["1" + "".join(map(str, row)) for row in seen], "n": times})


@pytest.mark.parametrize("method", ["pearson", "bootstrap"])
def test_tripled_fish_triple_chat(run, hoenig_matrix, method):
    matrix = hoenig_matrix([0.2] * 12, 0.1, 5000, seed=1)
    tripled = (3 * matrix).assign(year=matrix["year"])
    (_, single), (results, triple) = chat(run, matrix, method), chat(run, tripled, method)
    error = 3 * np.sqrt(2 / single["expected"])
    assert single["ratio"] == pytest.approx(1, abs=error)
    assert triple["statistic"] == pytest.approx(3 * single["statistic"], rel=1e-6)
    assert triple["model"] == "S(t)"
    assert results.models["chat"].tolist() == [triple["ratio"]] * 2


def test_chat_is_never_below_one(run, hoenig_matrix):
    results, row = chat(run, hoenig_matrix([0.2] * 6, 0.1), "pearson")
    assert row["ratio"] < 0.1
    assert results.models["chat"].tolist() == [1, 1]


def test_pearson_pools_the_sparse_cells(run):
    matrix = pd.DataFrame([[1, 64, 18, 6, 5, 3, 1, 0]], columns=["year", "released", *"123456"])
    fixed = {"survival": 0.5, "recovery": 0.48}
    results = run(
        family="seber", data={"matrix": matrix}, parameters=fixed, fit={"chat": "pearson"}
    )
    observed, expected = np.array([18, 6, 5, 4, 31]), np.array([15.36, 7.68, 3.84, 3.36, 33.76])
    row = results.tables["chat"].iloc[0]
    assert row["statistic"] == pytest.approx(np.sum((observed - expected) ** 2 / expected))
    assert row["expected"] == 4


def test_bootstrap_serves_capture_histories(run):
    results = run(family="cjs", data={"histories": recaptures(3)}, fit={"chat": "bootstrap"})
    row = results.tables["chat"].iloc[0]
    assert row["expected"] == pytest.approx(2**6 - 1 - 2, rel=0.12)
    assert row["chat"] == pytest.approx(3, rel=3 * np.sqrt(2 / 61))


def test_the_saturated_model_is_one_multinomial_for_each_release():
    table = recaptures()
    dataset = hmmtag.Study(family="cjs", data={"histories": table})._dataset
    counts = table["ch"].value_counts()
    found = saturated_loglik(dataset.structure, dataset.histories, [])
    assert found == pytest.approx(counts @ np.log(counts / counts.sum()))


def test_what_cannot_give_a_chat_is_refused(run, hoenig_matrix):
    table = recaptures()[:200].assign(length=np.linspace(300, 500, 200))
    with pytest.raises(InputError, match="is for recovery matrices"):
        run(family="cjs", data={"histories": table}, fit={"chat": "pearson"})
    by_length = {"parameters": {"survival": "~ length"}, "fit": {"chat": "bootstrap"}}
    with pytest.raises(InputError, match="does not measure fit"):
        run(family="cjs", data={"histories": table}, **by_length)
    saturated = {"survival": "~ year", "recovery": "~ year"}
    data = {"matrix": hoenig_matrix([0.2, 0.3], 0.1, seed=1)}
    for method in ("pearson", "bootstrap"):
        with pytest.raises(InputError, match="Give a number"):
            run(family="brownie", data=data, parameters=saturated, fit={"chat": method})
