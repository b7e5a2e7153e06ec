import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hmmtag

CASE = Path(__file__).parents[2] / "case_studies" / "neuse"


@pytest.fixture(scope="module")
def case():
    return runpy.run_path(str(CASE / "run.py"))


def test_spr_the_catch_curve_and_the_rules_are_as_published(case):
    found = hmmtag.project(CASE / "per_recruit.toml")
    for table in (case["spawning_potential"](found), case["catch_curve"](found), case["rules"]()):
        np.testing.assert_allclose(table["ours"], table["published"], atol=0.0051)


def test_growth_is_as_published_where_the_missing_selectivity_has_no_part(case):
    rates = case["growth_rates"]()
    assert len(rates) == 18
    unfished = rates.query("F == 0 and river != 'Cape Fear'")
    for name in ("median", "lower", "upper"):
        np.testing.assert_allclose(unfished[f"{name}_ours"], unfished[name], atol=0.02)


@pytest.mark.long
def test_the_script_writes_its_three_reports(tmp_path):
    subprocess.run([sys.executable, CASE / "run.py", "--out", tmp_path], check=True)
    assert len(list(tmp_path.rglob("report.html"))) == 3
