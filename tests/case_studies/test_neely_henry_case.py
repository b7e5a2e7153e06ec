import re
import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import hmmtag

CASE = Path(__file__).resolve().parents[2] / "case_studies" / "neely_henry"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(CASE)
    return lambda name: runpy.run_path(str(CASE / f"{name}.py"))


def command(name, *arguments):
    line = [sys.executable, CASE / name, *arguments, "--jobs", "1"]
    return subprocess.run(line, capture_output=True, text=True)


def test_the_annual_tables_are_the_published_ones(script):
    made = script("annual_tables")
    fish, returns = (pd.read_csv(CASE / "annual" / f"{x}.csv") for x in ("fish", "returns"))
    assert fish.equals(made["fish_table"]().reset_index(drop=True))
    assert returns.equals(made["returns_table"]().reset_index(drop=True))
    # The totals of the thesis's Table 5. Its text has one return more.
    assert fish.groupby("species")["n"].sum().to_dict() == {"ALB": 806, "LMB": 925}
    assert returns["n"].sum() == 806
    assert hmmtag.load_study(CASE / "annual" / "study.toml").models == ["F(c)", "F(y)"]


def test_the_simulated_study_has_the_published_design_and_its_stated_truth(script):
    made = script("simulate")
    tables, fish = made["simulated_tables"](), pd.read_csv(made["EXAMPLE"] / "fish.csv")
    assert fish["species"].value_counts().to_dict() == {"ALB": 806, "LMB": 925}
    assert fish.query("transmitter == 'yes'")["species"].value_counts().tolist() == [125, 125]
    shipped = pd.read_csv(made["EXAMPLE"] / "truth.csv")["truth"]
    assert sorted(shipped) == pytest.approx(sorted(tables["truth"]["truth"]), rel=1e-5)


def test_the_field_analysis_has_the_sixty_models(script, shared):
    folder = shared / "studies" / "neely_henry"
    study = script("field_records")["field_study"]
    assert study(folder).models == hmmtag.load_study(folder / "model_set.toml").models
    assert study(folder, scenarios=True).models == ["F(4) M(re) L(c) a(s)"]


@pytest.mark.long
def test_one_command_sets_both_studies_beside_their_references(tmp_path):
    assert command("run.py", "--out", tmp_path).returncode == 0
    assert "Beside the thesis" in (tmp_path / "annual" / "report.html").read_text("utf-8")
    page = (tmp_path / "simulated" / "report.html").read_text("utf-8")
    inside, total = map(int, re.search(r"intervals hold (\d+) of these (\d+)", page).groups())
    assert total > 30 and inside >= 0.8 * total


@pytest.mark.long
def test_less_reporting_means_more_capture_and_less_natural_death(shared, tmp_path):
    folder = shared / "studies" / "neely_henry"
    done = command("field_records.py", folder, "--part", "reporting", "--out", tmp_path)
    assert done.returncode == 0
    table = pd.read_csv(tmp_path / "reporting" / "sensitivity.csv")
    table = table[(table["species"] == "ALB") & table["year"].isna() & table["sector"].isna()]
    capture, natural = (table["estimate"][table["quantity"] == x] for x in ("F_capture", "M"))
    assert len(capture) == 4 and capture.is_monotonic_increasing and natural.is_monotonic_decreasing
