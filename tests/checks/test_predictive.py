import numpy as np
import pandas as pd
import pytest

import hmmtag
from checks.studies import (
    FITTED,
    TRUTH,
    captures,
    checked,
    cohorts,
    recoveries,
    tagging,
    warnings_of,
)
from hmmtag.checks.predictive import MISFIT, predictive_tables
from hmmtag.families.capture_recapture.cjs import cjs
from hmmtag.report.section import Chart
from hmmtag.report.sections.checks import check_sections


def misfits(results):
    tests = results.tables["predictive_tests"]
    return set(tests[tests["misfit"] == "yes"][["records", "by"]].itertuples(False, None))


def by(column, values):
    return {"fix": [{column: level, "value": value} for level, value in values.items()]}


FAULTS = {
    "a season": ({"capture": by("year", {2020: 0.4, 2021: 1.2})}, {}, ("returns", "period")),
    "rewards": ({}, {"reporting": 0.7}, ("returns", "reward")),
    "tag loss": (
        {"tag_loss": 0.6, "tag_shedding": 0},
        {"tag_shedding": "~ 1"},
        ("returns", "tags returned"),
    ),
    "slow mixing": ({"mixing": 0.1}, {}, ("returns", "periods since release")),
    "failure": ({"transmitter_failure": 1.0}, {}, ("signals", "times recorded")),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_shows_where_it_should(fault):
    truth, model, expected = FAULTS[fault]
    results = checked(tagging(FITTED | model, tags=2), TRUTH | truth)
    assert expected in misfits(results)
    assert f"does not reproduce the {expected[0]}" in warnings_of(results)


SOUND = {
    "records": lambda: (tagging(tags=2), TRUTH),
    "known fate": lambda: (
        captures("known_fate", ["10" * 6, "0000" + "10" * 4]),
        {"survival": 0.7},
    ),
    "losses": lambda: (
        captures("cjs", [*cohorts(), "1100000", "1010000"], [*[300] * 6, -100, -50]),
        {"survival": 0.8, "detection": 0.6},
    ),
    "multistate": lambda: (
        captures("multistate", ["A0000", "B0000", "0A000"]),
        {"survival": 0.7, "detection": 0.6, "movement": 0.2},
    ),
    "matrix": lambda: (recoveries("brownie", {}), {"survival": 0.6, "recovery": 0.1}),
}


@pytest.mark.parametrize("family", SOUND)
def test_sound_data_raise_nothing(family):
    results = checked(*SOUND[family]())
    assert warnings_of(results) == ""
    # Effort that stopped at a death or a loss would bias these totals.
    totals = results.tables["predictive_counts"].query("by == 'period'")[["observed", "predicted"]]
    assert totals["predicted"].sum() == pytest.approx(totals["observed"].sum(), rel=0.03)


@pytest.mark.long
def test_observed_counts_are_those_of_the_tables():
    made = tagging().simulate(values=TRUTH)
    counts = checked(made.study).tables["predictive_counts"].query("by == 'reward'")
    returns = made.tables["returns"].merge(made.tables["fish"][["fish", "reward"]])
    expected = returns.groupby(["outcome", "reward"], observed=True)["n"].sum()
    found = counts.set_index(["kind", "level"])["observed"]
    for (outcome, reward), count in expected.items():
        assert found[f"sport, {outcome}", reward] == count
    assert counts.query("records == 'signals'")["observed"].sum() == len(made.tables["detections"])


@pytest.mark.long
def test_many_tests_together_fire_as_seldom_as_promised():
    random = np.random.default_rng(1)
    labels = pd.DataFrame({"records": "returns", "by": np.repeat(np.arange(8), 5)})
    draws = (random.poisson(6, (201, 40)) for _ in range(400))
    tests = [predictive_tables(labels, each[0], each[1:])[1] for each in draws]
    assert 0 < np.mean([(x["misfit"] == "yes").any() for x in tests]) < 2 * MISFIT
    assert np.mean([x["p_value"] < 0.1 for x in tests]) == pytest.approx(0.1, abs=0.02)


@pytest.mark.long
def test_sound_studies_seldom_fire():
    fired = [bool(misfits(checked(tagging(tags=2), TRUTH, seed))) for seed in range(100)]
    print(f"{sum(fired)} of {len(fired)} sound studies fired")
    assert sum(fired) <= 5


def test_a_check_that_cannot_be_made_says_why_and_the_rest_go_on():
    structure = cjs()
    structure.score(lambda log_probability: log_probability)
    results = captures(structure, ["111", "110", "101", "100"]).run(jobs=1, progress=False)
    status = results.tables["checks"].set_index("check")["status"]
    assert status["predictive"] == "not computed" and status["identifiability"] == "done"
    assert "could not be computed: This model scores counts" in warnings_of(results)


def test_side_data_are_said_to_be_left_out():
    structure = cjs()
    p = structure.parameters["detection"]
    trials = pd.DataFrame({"seen": [6], "missed": [4]})
    chance = hmmtag.column("seen") * hmmtag.log(p) + hmmtag.column("missed") * hmmtag.log(1 - p)
    structure.observe("caged fish", trials, chance)
    results = checked(captures(structure, ["111", "110", "101", "100"]))
    assert "but not caged fish" in results.tables["checks"]["note"][0]


def test_the_sections_are_rebuilt_from_the_folder(tmp_path):
    study = tagging(tags=2).simulate(values=TRUTH | FAULTS["a season"][0]).study
    first, again = study.run(out=tmp_path, jobs=1, progress=False), hmmtag.load_results(tmp_path)
    assert warnings_of(again) == warnings_of(first) != ""
    content = [x for part in check_sections(again, again.background) for x in part.content]
    assert "predicted_signals_by_period" in [x.name for x in content if isinstance(x, Chart)]


def test_a_number_that_no_formula_uses_is_checked_too():
    lengths = np.arange(200, 600, 10)
    histories = pd.DataFrame({"ch": "10000", "n": 30, "length": lengths})
    survival = by("length", {x: 0.4 if x < 400 else 0.8 for x in lengths.tolist()})
    study = hmmtag.Study(family="cjs", data={"histories": histories}, fit={"method": "ml"})
    results = checked(study, {"survival": survival, "detection": 0.7})
    assert ("recaptures", "length") in misfits(results)
    counts = results.tables["predictive_counts"].query("by == 'length'")
    assert counts["level"].tolist() == ["to 290", "to 390", "to 490", "over 490"]
