import re
import tomllib

import pytest
from typer.testing import CliRunner

import hmmtag
from hmmtag.cli import app
from hmmtag.commands.init import EXAMPLES
from made_up import value_of


def init(*arguments):
    return CliRunner().invoke(app, ["init", *map(str, arguments)])


def test_the_default_study_runs_as_it_is_and_finds_its_truth(tmp_path):
    assert "hmmtag run" in init(tmp_path / "new" / "lake").stdout
    folder = tmp_path / "new" / "lake"
    results = hmmtag.load_study(folder / "study.toml").run(jobs=1, progress=False)
    assert results.background.simulated and set(results.models["status"]) == {"ok"}
    truth = tomllib.loads((folder / "true_values.toml").read_text("utf-8"))["parameters"]
    for name in ("natural_mortality", "release", "detection", "tag_shedding"):
        mean, sd = (value_of(results.estimates, name, x, "average") for x in ("estimate", "sd"))
        assert abs(mean - truth[name]) < 3 * sd


def test_the_settings_that_the_default_study_suggests_are_valid(tmp_path):
    init(tmp_path)
    study = tmp_path / "study.toml"
    offered = "date_order|missing|end|surgery_mortality|tagging_mortality|tag_loss|"
    offered += r"transmitter_failure|\[fit|\[scenarios|reporting"
    text, changed = re.subn(rf"^# (?=({offered})( =|\]|\.))", "", study.read_text(), flags=re.M)
    study.write_text(text)
    assert changed == 10
    assert hmmtag.load_study(study).models == ["F(c)", "F(season)"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_is_a_study_that_reads(name, tmp_path):
    study = re.search(r"hmmtag check (.*)", init(tmp_path, "--example", name).stdout)[1]
    assert hmmtag.load_study(study.strip('"')).models


def test_nothing_is_written_if_anything_would_be_overwritten(tmp_path):
    (tmp_path / "returns.csv").write_text("mine")
    error = init(tmp_path).exception
    assert isinstance(error, hmmtag.InputError) and "returns.csv" in str(error)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"returns.csv": "mine"}
    assert isinstance(init(tmp_path / "returns.csv").exception, hmmtag.InputError)


def test_an_unknown_example_is_told_the_choices(tmp_path):
    error = init(tmp_path / "new", "--example", "nealy_henry").exception
    assert 'Did you mean "neely_henry"?' in str(error) and not (tmp_path / "new").exists()
