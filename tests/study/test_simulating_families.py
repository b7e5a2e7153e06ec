"""Side data, movement, monthly surveys and disease: each against a closed form."""

import numpy as np
import pandas as pd
import pytest

import hmmtag
from checks.studies import FITTED, TRUTH, tagging

ML = {"method": "ml", "checks": False}


def written(study, folder, values):
    study.simulate(folder, values=values)
    assert (folder / "study.toml").read_text().startswith("# SIMULATED DATA")
    return {file.stem: pd.read_csv(file) for file in folder.glob("*.csv")}


def near(count, expected, variance=None):
    return abs(count - expected) < 4 * np.sqrt(expected if variance is None else variance)


def test_side_tables_are_redrawn(tmp_path):
    trials = {
        "tag_loss": pd.DataFrame({"days": [100, 700], "n": 20_000, "events": 0}),
        "tagging_mortality": pd.DataFrame({"n": [20_000], "events": 0}),
    }
    ages = pd.DataFrame({"year": np.repeat([2001, 2002], 5), "age": [*range(3, 8)] * 2, "n": 50})
    estimated = FITTED | {"tag_loss": "~ 1", "tagging_mortality": "~ 1"}
    plain = tagging()._settings
    data = plain.data | {"trials": trials, "catch_at_age": ages}
    study = hmmtag.Study(data=data, sectors=plain.sectors, parameters=estimated, fit=ML)
    values = TRUTH | {"tag_loss": 0.3, "tagging_mortality": 0.1, "catch_curve_sd": 0.01}
    tables = written(study, tmp_path, values)
    for days, n, events in tables["tag_loss"][["days", "n", "events"]].to_numpy():
        assert near(events, n * (1 - np.exp(-0.3 * days / 365.25)))
    assert near(tables["tagging_mortality"]["events"].sum(), 2000)
    Z = tables["truth"].query("quantity == 'Z'")["truth"].iloc[0]
    for _, sample in tables["catch_at_age"].groupby("year"):
        assert np.polyfit(sample["age"], np.log(sample["n"]), 1)[0] == pytest.approx(-Z, abs=0.02)


@pytest.mark.parametrize("counts", ["multinomial", "negative_binomial"])
def test_recoveries_by_region(counts, tmp_path):
    regions, heard = ["up", "down in bay"], counts == "multinomial"
    fish = pd.DataFrame({"fish": ["a", "b"], "released": "2020-01-01", "region": "up", "n": 20_000})
    effort = [(k, x, 1 + j) for k in (1, 2) for j, x in enumerate(regions)]
    landings = [(k, x, "P", 5) for k in (1, 2) for x in regions]
    data = {
        "fish": fish,
        "returns": pd.DataFrame({"fish": ["a"], "date": "2020-01-09", "region": "up", "n": 1}),
        "effort": pd.DataFrame(effort, columns=["period", "region", "effort"]),
        "landings": pd.DataFrame(landings, columns=["period", "region", "plant", "landings"]),
        "trials": {"plant_efficiency": pd.DataFrame({"plant": ["P"], "n": 9000, "events": 1})},
        "levels": {"region": regions},
    }
    values = {"catchability": 0.05, "natural_mortality": 1.2, "plant_efficiency": 0.5}
    values |= {"movement": 0.3}
    values |= {"detection": 0.8, "dead_detection": 0.5} if heard else {"dispersion": 1e4}
    if heard:
        tracked = fish.iloc[[0] * 300].assign(fish=[f"t{k}" for k in range(300)], n=1, tags=0)
        data["fish"] = pd.concat(
            [fish.assign(tags=1, transmitter="no"), tracked.assign(transmitter="yes")]
        )
        data["searches"] = pd.DataFrame({"start": ["2020-02-01"], "end": "2020-02-01"})
        signal = {"fish": ["t0"], "date": "2020-02-01", "signal": "alive", "region": "up"}
        data["detections"] = pd.DataFrame(signal)
    study = hmmtag.Study(
        title="Two regions",
        family="movement",
        data=data,
        time={"every": "month", "start": "2020-01-01", "end": "2020-03-01"},
        options={"counts": counts, "entry": "period_start", "equal_months": True},
        parameters={name: "~ 1" for name in values},
        fit=ML,
    )
    tables = written(study, tmp_path, values)
    moved = np.exp(-0.15) * 0.3
    expected = 40_000 * moved * 0.5 * 0.5 * (1 - np.exp(-0.2))
    assert near(tables["returns"].query("region != 'up'")["n"].sum(), expected, 1.1 * expected)
    assert near(tables["plant_efficiency"]["events"].sum(), 4500)
    assert tables["effort"]["effort"].tolist() == [1, 2, 1, 2]
    if heard:
        there = tables["detections"].query("region != 'up'")
        assert near(len(there), 300 * moved * 0.8) and set(there["signal"]) == {"alive"}


def test_a_monthly_survey(tmp_path):
    first = {"release_year": [2020], "release_month": 2, "year": 2020, "month": 2, "n": 1}
    study = hmmtag.Study(
        title="Survey",
        family="survey",
        data={
            "releases": pd.DataFrame({"year": [2020], "month": 2, "released": 50_000}),
            "recaptures": pd.DataFrame(first),
            "surveys": pd.DataFrame({"year": [2020, 2021], "month": 2}),
        },
        time={"covariates": pd.DataFrame({"year": [2020, 2021], "flow": [1.5, 2]})},
        parameters={"total_mortality": "~ 1", "capture": "~ 1"},
        fit=ML,
    )
    found = written(study, tmp_path, {"total_mortality": 0.6, "capture": 1.2})["recaptures"]
    at_once = 50_000 * 2 / 3 * (1 - np.exp(-0.15))
    assert found[["year", "month"]].to_numpy().tolist() == [[2020, 2], [2021, 2]]
    assert near(found["n"][0], at_once) and near(found["n"][1], at_once * np.exp(-0.7))


def disease(family, **options):
    rows = {"condition": ["clean", "light"], "condition_at_recapture": "light"}
    return hmmtag.Study(
        title="Disease",
        family=family,
        data={"recaptures": pd.DataFrame(rows).assign(days_at_large=730.5, n=10_000)},
        options={"conditions": ["clean", "light"], **options},
        fit=ML,
    )


def test_relative_survival(tmp_path):
    values = {"return_ratio": 2, "excess_mortality": 0.5}
    found = written(disease("relative_survival"), tmp_path, values)["recaptures"]
    odds = 2 * np.exp(-1)
    assert found["n"].sum() == 20_000
    assert near(found.query("condition == 'light'")["n"].sum(), 20_000 * odds / (1 + odds))


def test_progression(tmp_path):
    found = written(disease("progression", phases=1), tmp_path, {"stage_duration": 4})["recaptures"]
    worse = found.query("condition != condition_at_recapture")["n"].sum()
    assert near(worse, 10_000 * (1 - np.exp(-0.5)))
