"""No command writes over a file that it did not write."""

import os
import shutil
import time
from pathlib import Path

import pytest

import hmmtag
from hmmtag import InputError
from hmmtag.report.own_files import LIST, OwnFiles
from hmmtag.running import fitting
from hmmtag.running.output_folder import held
from hmmtag.study.design.plan import _make_room

STORED = Path(__file__).parents[1] / "stored" / "version_1" / "ml"
MATRIX = "year,released,2001,2002,2003\n2001,1200,90,41,22\n2002,800,,61,30\n2003,500,,,37\n"
STUDY = """family = "brownie"
data = {{ matrix = "{matrix}" }}
fit = {{ method = "ml", checks = false }}
parameters = {{ survival = "~ 1", recovery = "~ 1" }}
"""


def load(folder, matrix="matrix.csv", more=""):
    (folder / matrix).write_text(MATRIX)
    (folder / "lake.toml").write_text(STUDY.format(matrix=matrix) + more)
    return hmmtag.load_study(folder / "lake.toml")


def run(study, out):
    return study.run(out=out, jobs=1, progress=False)


def files(folder):
    return {x: x.read_bytes() for x in folder.rglob("*") if x.is_file() and x.name != ".lock"}


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("hmmtag.study.runner.write_report", lambda *arguments: [])


@pytest.fixture
def no_fitting(monkeypatch):
    monkeypatch.setattr(fitting.FitJob, "__call__", lambda *arguments: pytest.fail("it fitted"))


@pytest.mark.parametrize("name", ["fates.csv", "estimates.csv", "residuals.csv"])
def test_an_input_with_the_name_of_an_output_stops_the_run(name, tmp_path, no_fitting):
    study = load(tmp_path, name)
    before = files(tmp_path)
    with pytest.raises(InputError, match=f"{name} would be overwritten, but the study reads it"):
        run(study, tmp_path)
    assert files(tmp_path) == before


@pytest.mark.parametrize("name", ["models.csv", "report.html", "run.json", "figures", ".lock"])
def test_a_file_of_the_users_stops_the_run(name, tmp_path, no_fitting):
    study = load(tmp_path)
    (tmp_path / name).write_text('{"tables": ["matrix"]}')
    before = files(tmp_path)
    with pytest.raises(InputError, match=name):
        run(study, tmp_path)
    assert files(tmp_path) == before


def test_a_run_beside_the_users_files_leaves_them_and_can_be_repeated(tmp_path):
    study = load(tmp_path)
    for name in ("figures/data.png", "deep/.thesis.docx.partial", ".notes.partial", "munro.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("mine")
    before = files(tmp_path)
    (tmp_path / ".models.csv.123.partial").touch()
    for _ in range(2):
        run(study, tmp_path)
        assert before.items() <= files(tmp_path).items()
    assert not (tmp_path / ".models.csv.123.partial").exists()
    assert "figures/data_2.png" in (tmp_path / "report.html").read_text("utf-8")


def test_a_table_that_the_user_has_changed_is_the_users(tmp_path, no_report):
    study, out = load(tmp_path), tmp_path / "out"
    run(study, out)
    with (out / "estimates.csv").open("a") as table:
        table.write("my own sums\n")
    before = files(out)
    with pytest.raises(InputError, match=r"estimates\.csv .* changed after hmmtag wrote it"):
        run(study, out)
    assert files(out) == before


def test_a_scenario_that_is_gone_loses_its_tables_and_keeps_its_fit(tmp_path, no_report):
    out = tmp_path / "out"
    run(load(tmp_path, more="scenarios.low.survival = 0.4"), out)
    (low,) = (out / "other_runs").iterdir()
    (low / "notes.csv").write_text("mine")
    run(load(tmp_path), out)
    assert {path.name for path in low.iterdir()} == {"notes.csv", "fits", LIST}
    assert not (out / "sensitivity.csv").exists()


def test_a_folder_without_a_list_is_recognised(tmp_path, no_report):
    out = shutil.copytree(STORED, tmp_path / "out", copy_function=shutil.copy)
    assert "returned" not in (out / "background.json").read_text()
    run(load(tmp_path), out)
    assert "returned" in (out / "background.json").read_text()


@pytest.mark.parametrize("how", ["replaced", "saved later"])
def test_the_users_table_in_a_folder_without_a_list(how, tmp_path, no_fitting):
    out = shutil.copytree(STORED, tmp_path / "out", copy_function=shutil.copy)
    if how == "replaced":
        (out / "fates.csv").write_text("fish,date,sector\n")
    else:
        os.utime(out / "fates.csv", (time.time() + 3600,) * 2)
    with pytest.raises(InputError, match=r"fates\.csv would be overwritten"):
        run(load(tmp_path), out)


@pytest.mark.parametrize("is_listed", [True, False])
def test_a_simulation_replaces_only_a_simulation(is_listed, tmp_path):
    study, out = load(tmp_path), tmp_path / "made"
    values = {"survival": 0.5, "recovery": 0.1}
    study.simulate(out, values=values)
    first = (out / "matrix.csv").read_text()
    if not is_listed:
        (out / LIST).unlink()
    study.simulate(out, values=values, seed=2)
    assert (out / "matrix.csv").read_text() != first
    with pytest.raises(InputError, match="the study reads it"):
        hmmtag.load_study(out / "study.toml").simulate(out, values=values)
    (out / "matrix.csv").write_text(MATRIX)
    with pytest.raises(InputError, match=r"matrix\.csv would be overwritten"):
        study.simulate(out, values=values)


@pytest.mark.parametrize("name", ["design.csv", "figures/design.png", "replicates.jsonl"])
def test_a_design_spares_the_users_files(name, tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=Path(name).name), held(tmp_path):
        _make_room(OwnFiles(tmp_path, "design"))
    assert (tmp_path / name).read_text() == "mine"
