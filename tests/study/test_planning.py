import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from hmmtag import InputError
from hmmtag.cli import app
from hmmtag.study.design.plan import LOG, plan_design
from hmmtag.study.simulating.toml_text import toml_text

MANUAL = (Path(__file__).parents[2] / "docs" / "design.md").read_text("utf-8")
EXAMPLE = tomllib.loads(re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1])
SMALL = {k: x for k, x in EXAMPLE.items() if k != "candidates"} | {
    "replicates": 3,
    "time": {"every": "quarter"},
    "grid": {"transmitters": 50, "searches": 8, "tagged": {"low": 400, "high": 200}},
    "parameters": EXAMPLE["parameters"] | {"false_alive": "~ 1"},
    "fit": {"method": "ml", "starts": 1},
}


def plan(out=None, jobs=1, **changes):
    return plan_design(SMALL | changes, out, jobs=jobs, progress=False)


@pytest.mark.long
def test_more_fish_cost_more_and_narrow_the_interval():
    grid = {"tagged": {"low": 400, "high": [0, 200, 3200]}}
    table = plan(grid=grid, quantities=["F"], replicates=6)
    assert table["usable"].tolist() == [0, 6, 6]  # without a high reward, F is confounded
    assert table["notes"][0] == "6 x no interval"
    assert table["width"][2] < 0.5 * table["width"][1]
    assert abs(table["bias"][2]) < 3 * table["bias_se"][2]
    # Half the fish are at large for two years and half for one; F / Z of those that die are caught.
    caught = 0.4 / 0.7 * (1 - (0.2466 + 0.4966) / 2)
    assert table["cost"][2] == pytest.approx(36_000 + caught * (200 * 5 + 3200 * 100), rel=0.02)


def test_ignoring_tag_loss_inflates_natural_mortality():
    table = plan(
        grid={"tagged": {"low": 4000, "high": 4000}},
        truth=SMALL["truth"] | {"tag_loss": 0.4},
        candidates={"tag_loss": {"known": 0.4, "ignored": 0}},
        quantities=["M"],
        replicates=6,
    ).set_index("model")
    assert table["bias"].tolist() == pytest.approx([0, 0.4], abs=0.05)
    assert table["coverage"]["known"] > 0.6 and table["coverage"]["ignored"] == 0


def test_a_model_that_cannot_fit_the_data_says_what_to_do():
    table = plan(parameters=EXAMPLE["parameters"])
    assert not table["usable"].any() and "small number" in table["notes"][0]


def test_a_run_resumes_and_reuses_only_what_still_holds(tmp_path):
    def logged():
        return len((tmp_path / LOG).read_text().split("\n")) - 1

    plan(tmp_path, replicates=2)
    (tmp_path / LOG).write_text((tmp_path / LOG).read_text()[:-20])  # as a kill would leave it
    pd.testing.assert_frame_equal(plan(tmp_path), plan())
    assert logged() == 4
    assert plan(tmp_path, costs={"fixed": 7})["cost"][0] == 7 and logged() == 4
    plan(tmp_path, truth=SMALL["truth"] | {"detection": 0.5})
    assert logged() == 7


@pytest.mark.long
def test_the_result_is_the_same_on_two_cores():
    pd.testing.assert_frame_equal(plan(jobs=2), plan())


def test_the_command_writes_a_table_and_a_figure(tmp_path):
    file = tmp_path / "design.toml"
    file.write_text(toml_text(SMALL | {"fit": {}, "replicates": 2, "title": "$1 or $2^"}))
    result = CliRunner().invoke(app, ["design", str(file), "--out", str(tmp_path), "--jobs", "1"])
    assert result.exit_code == 0 and "SIMULATED" in result.output
    assert pd.read_csv(tmp_path / "design.csv")["usable"].tolist() == [2, 2]
    assert "SIMULATED DATA" in (tmp_path / "figures" / "design.svg").read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"quantities": ["Fharvest"]}, 'Did you mean "F_harvest"'),
        ({"costs": {"rewards": {"hihg": 1}}}, 'costs: no fish has the reward "hihg"'),
        ({"truth": SMALL["truth"] | {"capture": "~ 1"}}, "truth: .* true value everywhere"),
        ({"grid": {"transmitters": [50]}, "costs": {}}, "no design releases"),
        ({"parameters": SMALL["parameters"] | {"capture": "~ (1 | year)"}}, "random effect"),
        ({"replicate": 3}, "no such key"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        plan(**change)
