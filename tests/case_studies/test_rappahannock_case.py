"""The large fish and the catch rates of Sadler et al. (2010)."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

CASE = Path(__file__).parents[2] / "case_studies" / "rappahannock"


@pytest.fixture
def case(monkeypatch):
    monkeypatch.syspath_prepend(CASE)
    return importlib.import_module("large_fish")


def test_tables_8_and_9_follow_from_390_releases(case, printed):
    results, eight, nine = case.refitted(390), printed(8), printed(9)
    models = results.models.set_index("model").loc[eight.index]
    assert models["parameters"].tolist() == eight["parameters"].tolist()
    assert_allclose(models["weight"], eight["weight"], atol=0.001)
    assert np.ptp(case.implied_chat(results)) < 0.01 / 7200  # QAICc is printed to 0.01
    assert_allclose(results.tables["adjusted_survival"]["S"], nine["S"], atol=0.001)


def test_the_printed_bias_is_that_of_each_years_own_return_rate(case, printed):
    ours = case.refitted(390, ["S(t) r(t)"]).tables["adjusted_survival"]
    gaps = (ours.set_index("year")["bias"] - printed(9)["bias"]).abs()
    assert gaps.index[~(gaps < 0.001)].tolist() == [1994, 1995, 1996]
    assert gaps.max() < 0.003


def test_a_rise_in_the_catch_rate_is_bridged(case):
    rates = pd.DataFrame([[1, 8, 4, 0.5, 1, 0, 0]], columns=range(2000, 2007))
    found = case.survival_table(rates).iloc[0].drop("mean")
    assert found.to_dict() == {"2001": 0.5, "2002": 0.5, "2003": 0.5, "2004": 0}


def test_table_23_but_for_its_slips(case, printed):
    annual = case.annual_values()
    slips = [(1987, "1991"), (1987, "1992"), (1989, "2001"), (1990, "2001"), (1991, "2001")]
    assert_allclose(*annual.drop(slips).to_numpy().T, atol=0.003)
    means = printed(23)["mean"].dropna().drop([1986, 1987, 1989, 1990, 1991, 2000])
    assert_allclose(case.survival_table(printed(20))["mean"][means.index], means, atol=0.003)
