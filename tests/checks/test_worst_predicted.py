import numpy as np
import pandas as pd
import pytest

from checks.studies import checked
from hmmtag import Study
from hmmtag.selection import loo

FISH = {
    "fish": ["a", "b", "c", "d", "odd"],
    "ch": ["101010101010", "101100000000", "110000000000", "101010101010", "101010101011"],
    "n": [12, 4, 3, 1, 1],
    "site": ["main", "main", "main", "pond", "creek"],
}


def test_leave_one_out_agrees_with_brute_force_where_psis_fails(monkeypatch):
    """A fish alone at its site is all that is known there, so its Pareto k is high."""
    # That k is near 1, but its estimate runs from 0.6 to 1.2 by seed. Both fish must be refitted.
    monkeypatch.setattr(loo, "HIGH_K", 0.5)
    fish = pd.DataFrame(FISH)
    study = Study(family="known_fate", data={"histories": fish}, parameters={"survival": "~ site"})
    results = checked(study)
    fit = results.best
    high = fit.array("pareto_k") > 0.5
    assert fit.summary["refits"] == high.sum() == 2 and fit.status == "ok"

    grid = np.linspace(0, 1, 20_001)[1:-1, None]
    pairs = [[ch[k : k + 2] for k in range(0, len(ch), 2)] for ch in fish["ch"]]
    lived, died = (np.array([each.count(pair) for each in pairs]) for pair in ("10", "11"))
    chance = grid**lived * (1 - grid) ** died
    for k, site in enumerate(fish["site"]):
        others = (fish["n"] - (fish.index == k)) * (fish["site"] == site)
        posterior = (chance ** others.to_numpy()).prod(axis=1)
        exact = np.log(posterior @ chance[:, k] / posterior.sum())
        assert fit.array("elpd")[k] == pytest.approx(exact, abs=0.1)

    worst = results.tables["worst_predicted"].iloc[0]
    assert (worst["fish"], worst["records"]) == ("odd", "from period 1; deaths in 6")


def test_a_slip_of_entry_tops_the_list():
    ch = ["1111111", "1110000", "1000000", "1101100", "1000001"]
    fish = pd.DataFrame({"fish": [*"abcd", "slip"], "ch": ch, "n": [50, 40, 60, 5, 1]})
    results = checked(Study(family="cjs", data={"histories": fish}, fit={"method": "ml"}))
    table = results.tables["worst_predicted"]
    assert table["fish"][0] == "slip"
    assert -2 * table["n"] @ table["log_probability"] == pytest.approx(
        results.models["neg2loglik"][0]
    )
