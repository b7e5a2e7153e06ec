import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

import hmmtag
import hmmtag_kernels
from hmmtag.inference import sampling
from hmmtag.running import fitting
from made_up import value_of

TWO = ["F(.) M(.)", "F(s) M(s)"]


def test_the_command_writes_the_promised_files_and_they_load_again(study, command, tmp_path):
    out = tmp_path / "out"
    done = command("run", study, "--out", out, "--seed", 7, "--jobs", 2, "--only", *TWO)
    assert done.returncode == 0, done.stderr
    models, estimates = pd.read_csv(out / "models.csv"), pd.read_csv(out / "estimates.csv")
    assert set(models["model"]) == set(TWO)
    assert set(estimates["model"]) == {*TWO, "average"}
    promised = "weight parameters status seconds looic looic_se max_pareto_k max_rhat min_ess"
    assert models[promised.split()].notna().all(axis=None)
    assert {"species", "sector", "reward", "year", "median", "rhat", "ess"} < set(estimates)
    assert (out / "report.html").exists()

    alone = hmmtag.load_study(study).run(7, jobs=1, only=TWO[::-1])
    stored = hmmtag.load_results(out)
    pd.testing.assert_frame_equal(stored.estimates, alone.estimates, check_exact=True)
    pd.testing.assert_frame_equal(
        stored.tables["fates"][["fish", "period"]],
        alone.tables["fates"][["fish", "period"]],
        check_dtype=False,
    )
    np.testing.assert_array_equal(stored[TWO[0]].draws("M"), alone[TWO[0]].draws("M"))
    assert {"specification", "seed", "data_hash", "versions"} < set(stored[TWO[0]].provenance)
    with xarray.open_dataset(next((out / "fits").glob("*.nc")), engine="h5netcdf") as file:
        assert file.attrs["format_version"] == 1
        assert file["coefficients"].dims == ("coefficient", "chain", "draw")


@pytest.mark.parametrize("timing", ["continuous", "single_event"])
def test_a_second_thread_changes_no_draw(study, edit, monkeypatch, timing):
    edit("[fit]", f'[options]\ntiming = "{timing}"\n\n[fit]')
    monkeypatch.setattr("hmmtag.inference.hamiltonian.WORTH_A_THREAD", 0)
    one, two = (hmmtag.load_study(study).run(jobs=n, only=TWO[:1])[TWO[0]] for n in (1, 2))
    np.testing.assert_array_equal(one.points(), two.points())
    other = hmmtag.load_study(study).run(2, jobs=1, only=TWO[:1])[TWO[0]]
    assert other.points()[0, 0] != one.points()[0, 0]


def test_one_models_failure_loses_no_other(study, tmp_path, monkeypatch):
    real = fitting.fit_by_mcmc
    monkeypatch.setattr(
        fitting, "fit_by_mcmc", lambda name, *x: real(name, *x) if name != TWO[0] else 1 / 0
    )
    hmmtag.load_study(study).run(jobs=1, only=TWO, out=tmp_path / "out")
    models = pd.read_csv(tmp_path / "out" / "models.csv").set_index("model")
    assert models.loc[TWO[0], ["status", "weight", "notes"]].tolist() == [
        "failed",
        0,
        "division by zero",
    ]
    assert models.loc[TWO[1], "weight"] == 1


def test_a_fit_that_diverges_says_so_and_gets_no_weight(study, monkeypatch):
    monkeypatch.setattr("hmmtag.inference.hamiltonian.DIVERGENT", 0.01)
    monkeypatch.setattr(sampling, "CAUTIOUS", ())
    row = hmmtag.load_study(study).run(jobs=1, only=TWO[:1]).models.iloc[0]
    assert (row["status"], row["weight"]) == ("diverged", 0)
    assert "steps diverged" in row["notes"]


def test_scenarios_change_one_thing_and_are_set_against_the_base(study, edit):
    edit("checks = false", 'checks = false\nmethod = "ml"')
    lower = "[scenarios.lower]\nreporting = { fix = [{ reward = 100, value = 0.8 }] }\n"
    edit("[candidates.capture]", f"{lower}[candidates.capture]")
    table = hmmtag.load_study(study).run(only=TWO[:1]).tables["sensitivity"]
    table = table.rename(columns={"scenario": "model"})
    assert value_of(table, "reporting", model="lower", reward=100) == 0.8
    assert value_of(table, "F_capture", "percent_change", model="lower") > 5
    assert value_of(table, "F_capture", "change", model="base") == 0


def test_labels_stay_text_and_stay_in_the_folder(study, edit, tmp_path):
    edit("checks = false", 'checks = false\nmethod = "ml"')
    edit('"F(.)"', '"../../escape"')
    edit('"F(s)"', '"=HYPERLINK(1)<script>"')
    out = tmp_path / "deep" / "er" / "out"
    hmmtag.load_study(study).run(out=out)
    assert {path.parent for path in (tmp_path / "deep").rglob("*.nc")} == {out / "fits"}
    for name in ("models", "estimates", "fates"):
        assert not re.search(r'(^|,)"?=', (out / f"{name}.csv").read_text(), re.MULTILINE)
    assert "(1)<script>" not in (out / "report.html").read_text("utf-8")
    assert hmmtag.load_results(out)["=HYPERLINK(1)<script> M(.)"].status == "ok"


def test_importing_and_asking_for_help_load_nothing_heavy(command):
    done = command("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "simulate" in done.stdout
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "pandas", "scipy", "matplotlib", "pydantic", "xarray"}


def test_a_second_run_compiles_nothing_even_for_a_new_model(study, edit, command, tmp_path):
    assert command("run", study, "--out", tmp_path / "a", "--only", TWO[0]).returncode == 0
    edit('detection = "~ 1"', 'detection = "~ length + (1 | period)"\ntag_loss = "~ 1"')
    watching = os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    log = command("run", study, "--out", tmp_path / "b", "--only", TWO[1], env=watching).stdout
    assert "data loaded" in log
    assert "data saved" not in log


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set as on Linux")
def test_an_installation_that_cannot_be_written_caches_for_the_user(study, command, tmp_path):
    """A file where Numba wants its folder stops even the root user from writing there."""
    site = tmp_path / "site" / "hmmtag_kernels"
    shutil.copytree(Path(hmmtag_kernels.__file__).parent, site, ignore=lambda *_: ["__pycache__"])
    (site / "__pycache__").touch()
    changes = {
        "PYTHONPATH": site.parent,
        "XDG_CACHE_HOME": tmp_path / "cache",
        "NUMBA_DEBUG_CACHE": 1,
    }
    env = os.environ | {name: str(value) for name, value in changes.items()}
    logs = [command("run", study, "--out", tmp_path / x, "--only", TWO[0], env=env) for x in "ab"]
    assert [log.returncode for log in logs] == [0, 0]
    assert f"saved to '{tmp_path / 'cache'}" in logs[0].stdout
    assert "data saved" not in logs[1].stdout
