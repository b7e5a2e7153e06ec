import importlib.util
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hmmtag
from hmmtag.report.estimates import Estimates
from hmmtag.report.sections.truth import with_truth

CASES = Path(__file__).parents[2] / "case_studies"
EXAMPLES = Path(hmmtag.__file__).parent / "examples"
QUICK = {"fit": {"checks": False, "max_refits": 0}, "scenarios": {}}


@pytest.fixture
def script(monkeypatch):
    """Loads a case study's file under no name, since each has a simulate.py."""

    def load(case, name):
        monkeypatch.syspath_prepend(CASES / case)
        found = importlib.util.spec_from_file_location(name, CASES / case / f"{name}.py")
        module = importlib.util.module_from_spec(found)
        found.loader.exec_module(module)
        return module

    return load


def errors(case, study, truth, folder):
    """Each estimate's error in posterior sds, and whether its interval holds the truth."""
    settings = tomllib.loads((EXAMPLES / case / study).read_text("utf-8")) | QUICK
    results = hmmtag.Study(folder, **settings).run(jobs=1, progress=False)
    found = Estimates(
        results["model"].estimates, results.background.periods, results.background.presentation
    )
    pairs = with_truth(found, pd.read_csv(folder / truth))
    rows = [(x.name, true.value, x.value, x.sd, x.lower, x.upper) for x, true in pairs]
    table = pd.DataFrame(rows, columns=["name", "truth", "estimate", "sd", "lower", "upper"])
    inside = table["truth"].between(table["lower"], table["upper"])
    error = (table["estimate"] - table["truth"]) / table["sd"]
    return table.assign(error=error, inside=inside, answered=bool(results.average))


STUDIES = [
    ("albemarle", "study.toml", "truth.csv"),
    ("albemarle", "large_fish.toml", "large_truth.csv"),
    ("menhaden", "study.toml", "truth.csv"),
]


@pytest.mark.parametrize(("case", "study", "truth"), STUDIES)
def test_each_example_gives_its_truth(case, study, truth):
    table = errors(case, study, truth, EXAMPLES / case)
    assert table["answered"].all()
    assert table["error"].abs().max() < 4


@pytest.mark.long
@pytest.mark.parametrize(("case", "study", "truth"), STUDIES)
def test_the_intervals_hold_the_truth_in_new_simulations(script, tmp_path, case, study, truth):
    simulate, tables = script(case, "simulate"), []
    for seed in range(2, 22):
        simulate.write_tables(tmp_path, seed)
        tables.append(errors(case, study, truth, tmp_path))
    table = pd.concat(tables)
    print(table.groupby("name", sort=False).mean().round(3).to_string(), table["inside"].mean())
    assert table["inside"].mean() > 0.9
    # A move that the prior all but forbids, and a few fish make, gives two peaks that may diverge.
    assert table["answered"].mean() > 0.89
    main = table[table["name"].str.contains("mortality")]
    assert main.groupby("name")["error"].mean().abs().max() < 0.9  # four standard errors


def test_the_menhaden_objective_at_the_stored_optimum_and_at_ours(script, shared):
    objective = script("menhaden", "objective").Objective(shared / "studies" / "menhaden")
    assert len(objective.model.histories.fish) == 4653
    stored = objective.parts(objective.stored_optimum())[0]
    assert stored == pytest.approx([8973.673717, 460.251449, 30.103052], abs=1e-4, rel=0)
    (ours,) = objective.minimise(1, seed=0)
    assert objective.parts(ours)[0].sum() < 9464.028218 + 1e-4
    assert objective.natural_mortality(ours) == pytest.approx(0.518, abs=5e-4)


def test_the_impossible_menhaden_recoveries_stop_the_run(script, shared):
    settings = script("menhaden", "field_tables").field_study(shared / "studies" / "menhaden")
    settings["data"]["leave_out"] = []
    with pytest.raises(hmmtag.InputError, match="782 fish were recovered where none can be"):
        hmmtag.Study(**settings)


def run(case, out, *arguments):
    command = [sys.executable, CASES / case / "run.py", "--out", out, "--jobs", "1", *arguments]
    subprocess.run(command, check=True)


@pytest.mark.long
def test_the_menhaden_posterior(shared, tmp_path):
    run("menhaden", tmp_path, "--data", shared / "studies" / "menhaden")
    results = hmmtag.load_results(tmp_path)
    assert results.background.overview["Fish"]["fish released"].sum() == 1_066_357
    assert results.models["max_rhat"].item() <= 1.01
    found = np.quantile(results["model"].draws("natural_mortality"), [0.5, 0.025, 0.975])
    assert found == pytest.approx([0.487, 0.362, 0.601], abs=0.015)  # a quarter of its sd
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "782 recovered fish are left out" in report
    assert "efficiencies as tabled" in report


@pytest.mark.long
@pytest.mark.parametrize(
    ("case", "folders"), [("albemarle", ["small", "large"]), ("menhaden", [""])]
)
def test_a_simulated_case_study_ends_in_its_report(tmp_path, case, folders):
    run(case, tmp_path)
    for folder in folders:
        report = (tmp_path / folder / "report.html").read_text("utf-8")
        assert "Beside the truth" in report
        assert "SIMULATED DATA" in report
        assert "could not be" not in report
