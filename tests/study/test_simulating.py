import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import hmmtag
from checks.studies import FITTED, TRUTH, captures, checked, cohorts, recoveries, tagging
from hmmtag import InputError
from hmmtag.cli import app
from hmmtag.families.capture_recapture.cjs import cjs

BASIC = {"survival": 0.7, "detection": 0.6}
FAMILIES = {
    "records": lambda: (tagging(tags=2), TRUTH),
    "censored": lambda: (tagging(options={"censor_after": 2, "entry": "period_start"}), TRUTH),
    "cjs": lambda: (captures("cjs", cohorts(), data={"intervals": [1, 2, 1, 1, 0.5, 1]}), BASIC),
    "losses": lambda: (captures("cjs", [*cohorts(), "1100000"], [*[300] * 6, -60]), BASIC),
    "known_fate": lambda: (
        captures("known_fate", ["10101010", "11000000", "00101100", "10001010"]),
        {"survival": 0.8},
    ),
    "burnham": lambda: (
        captures("burnham", ["10000000", "00100000", "00001000"], 600),
        BASIC | {"recovery": 0.3, "fidelity": 0.8},
    ),
    "multistate": lambda: (
        captures("multistate", ["A0000", "B0000", "0A000", "0B000"]),
        BASIC | {"movement": 0.2},
    ),
    "multievent": lambda: (
        captures("multievent", ["A0000", "B0000", "0U000"], 500, options={"unknown": "U"}),
        BASIC | {"movement": 0.2, "initial": 0.4, "ascertainment": 0.8},
    ),
    "seber": lambda: (recoveries("seber", {}), {"survival": 0.6, "recovery": 0.3}),
    "brownie": lambda: (recoveries("brownie", {}), {"survival": 0.6, "recovery": 0.1}),
    "rates": lambda: (
        recoveries(
            "mortality",
            {"capture": "~ 1", "natural_mortality": "~ 1"},
            sectors={"a": ["harvested"]},
        ),
        {"capture": 0.3, "natural_mortality": 0.2},
    ),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_the_written_study_runs_and_finds_the_truth(family, tmp_path):
    study, values = FAMILIES[family]()
    study.simulate(tmp_path, values=values)
    file = tmp_path / "study.toml"
    file.write_text(file.read_text().replace("[fit]", "[fit]\nchecks = false"))  # for speed
    written = hmmtag.load_study(file)
    assert "SIMULATED" in written.describe()
    fit = written.run(jobs=1, progress=False).best
    truth = pd.read_csv(tmp_path / "truth.csv").groupby("quantity")["truth"].agg(["min", "max"])
    constant = truth["min"][(truth["min"] == truth["max"]) & truth.index.isin(list(values))]
    found = fit.estimates[fit.estimates["quantity"].isin(constant.index) & (fit.table["sd"] > 0)]
    errors = (found["estimate"] - constant[found["quantity"]].to_numpy()) / found["sd"]
    assert len(errors) and errors.abs().max() < 3.5


def test_censoring_is_applied_after_the_fish_are_simulated():
    """The template has no detections, so its own censoring would end all listening at once."""
    censored = tagging(options={"censor_after": 1}).simulate(values=TRUTH)
    plain = tagging().simulate(values=TRUTH)
    pd.testing.assert_frame_equal(censored.tables["detections"], plain.tables["detections"])
    listened = [
        (x.study._dataset.histories.channels["signal"].steps >= 0).sum() for x in (censored, plain)
    ]
    assert listened[0] < listened[1]


def test_a_seed_fixes_the_data():
    first, again, other = (tagging().simulate(values=TRUTH, seed=k).tables for k in (3, 3, 4))
    assert first["returns"].equals(again["returns"])
    assert not first["returns"].equals(other["returns"])


def test_covariates_and_awkward_names_survive(tmp_path):
    covariates = pd.DataFrame({"period": range(1, 11), "flow": np.linspace(1, 2, 10)})
    label = 'a "b" \\ é'
    study = tagging(
        {k: x for k, x in FITTED.items() if k != "capture"},
        candidates={"capture": {label: "~ flow", "c": "~ 1"}},
        time={"covariates": covariates},
    )
    with pytest.raises(InputError, match="models differ in capture"):
        study.simulate()
    study.simulate(tmp_path, values=TRUTH)
    written = hmmtag.load_study(tmp_path / "study.toml")
    assert written.models == [label, "c"]
    assert np.allclose(written._dataset.histories.timeline.periods["flow"], covariates["flow"])


def test_the_command_simulates_from_a_stored_fit_with_a_value_changed(tmp_path):
    tagging(fit={"checks": False}).simulate(tmp_path / "first", values=TRUTH)
    study = tmp_path / "first" / "study.toml"
    fit = hmmtag.load_study(study).run(out=tmp_path / "run", jobs=1, progress=False).best
    (tmp_path / "values.toml").write_text("[parameters]\ntransmitter_failure = 0.25\n")
    arguments = [study, "--out", tmp_path / "next", "--from", tmp_path / "run"]
    arguments += ["--values", tmp_path / "values.toml"]
    assert CliRunner().invoke(app, ["simulate", *map(str, arguments)]).exit_code == 0
    truth = pd.read_csv(tmp_path / "next" / "truth.csv").groupby("quantity")["truth"].first()
    assert truth["M"] == pytest.approx(fit.estimates.groupby("quantity")["estimate"].first()["M"])
    assert truth["transmitter_failure"] == 0.25
    with pytest.raises(InputError, match="not a single model fitted to this study"):
        tagging().simulate(fit=fit)


def test_nothing_is_guessed():
    with pytest.raises(InputError, match="true value everywhere for release, natural_mortality"):
        tagging().simulate(values={"capture": 0.5})
    with pytest.raises(InputError, match="true value everywhere for reporting"):
        tagging().simulate(values=TRUTH | {"reporting": {"fix": [{"reward": "low", "value": 1}]}})


def test_real_data_are_never_overwritten(tmp_path):
    (tmp_path / "returns.csv").write_text("real")
    with pytest.raises(InputError, match="would be overwritten"):
        tagging().simulate(tmp_path, values=TRUTH)
    assert {x.name: x.read_text() for x in tmp_path.glob("[!.]*")} == {"returns.csv": "real"}


def test_a_structure_made_in_python_is_written_as_a_study_that_asks_for_it(tmp_path):
    study = captures(cjs(), cohorts())
    assert study.simulate(values=BASIC).tables["histories"]["n"].sum() == 900
    study.simulate(tmp_path, values=BASIC)
    with pytest.raises(InputError, match="--structure"):
        hmmtag.load_study(tmp_path / "study.toml")


def test_real_records_read_back(shared, tmp_path):
    study = hmmtag.load_study(shared / "studies" / "neely_henry" / "fixed_values.toml")
    # Without shedding the real returns are impossible, which must not matter.
    tables = study.simulate(tmp_path, values={"tag_shedding": 0}).tables
    returns = tables["returns"].merge(tables["fish"], on="fish")
    assert (
        len(tables["fish"]) == 1731 and (returns["tags_x"].astype(int) == returns["tags_y"]).all()
    )


def test_scanned_harvests_are_written_as_such():
    study = tagging(FITTED | {"scanning": "~ 1"}, tags=2, covariates={"pit": True})
    made = study.simulate(values=TRUTH | {"scanning": 0.5})
    scans = made.tables["returns"].query("found == 'scanned'")
    assert len(scans) and set(scans["outcome"]) == {"harvested"}
    counts = checked(made.study).tables["predictive_counts"]
    assert "a tag lost" not in set(counts["kind"])


def test_side_data_are_refused():
    structure = cjs()
    structure.observe(
        "trials", pd.DataFrame({"x": [1]}), hmmtag.log(structure.parameters["detection"])
    )
    with pytest.raises(InputError, match="has side data"):
        captures(structure, cohorts()).simulate(values=BASIC)
