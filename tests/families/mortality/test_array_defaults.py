"""What a study of an array assumes when it is not told, on simulated fish."""

import numpy as np
import pandas as pd
import pytest

import hmmtag
from hmmtag.checks.audit.relaxing import is_assumed
from made_up import value_of

SEASONS = {"winter": [1, 2, 3], "spring": [4, 5, 6], "summer": [7, 8, 9], "autumn": [10, 11, 12]}
QUARTERS = pd.date_range("2020-04-01", "2022-01-01", freq="QS")
FISH = pd.DataFrame({"fish": range(40), "released": "2020-01-01", "transmitter": "yes"})


def study(folder, heard, parameters, time=None, **array):
    pd.DataFrame(heard, columns=["fish", "day"]).to_csv(folder / "heard.csv", index=False)
    array |= {"files": "heard.csv", "columns": {"time": "day", "fish": "fish"}, "drop_lone": False}
    array |= {"time_zone": "UTC", "listening": [["2020-01-01", "2022-06-01"]]}
    return hmmtag.Study(
        folder,
        data={"fish": FISH, "acoustic": array},
        sectors={"sport": ["harvested"]},
        time={"every": "quarter", "end": "2022-01-01", "months": {"season": SEASONS}}
        | (time or {}),
        parameters={"capture": 0, "natural_mortality": "~ 1", "detection": "~ 1"} | parameters,
        fit={"method": "ml", "checks": False},
    )


def visits(lives=lambda fish: 8):
    """A share of the living fish, least in summer, is heard early in each quarter."""
    return [
        (fish, day + pd.Timedelta(days=5))
        for fish in FISH["fish"]
        for k, day in enumerate(QUARTERS[: lives(fish)])
        if (fish + k) % 10 < {1: 7, 4: 9, 7: 2, 10: 8}[day.month]
    ]


def test_a_carcass_is_not_taken_to_be_as_audible_as_a_live_fish(tmp_path):
    heard = visits(lambda fish: 3 if fish < 20 else 8)
    heard += [(0, day) for day in pd.date_range("2020-11-01", "2022-04-01")]
    default, written = (
        study(tmp_path, heard, parameters, dead_after_days=30).run(jobs=1).estimates
        for parameters in ({}, {"dead_detection": "~ 1"})
    )
    assert value_of(default, "M") == pytest.approx(value_of(written, "M"), rel=1e-4)
    assert value_of(default, "M") == pytest.approx(np.log(2) / 2, rel=0.35)
    assert value_of(default, "dead_detection") < 0.1


def test_without_a_dead_rule_no_carcass_is_heard(tmp_path):
    heard = visits(lambda fish: 3 if fish < 20 else 8)
    default, written = (
        study(tmp_path, heard, x).run(jobs=1).estimates for x in ({}, {"dead_detection": 0})
    )
    assert value_of(default, "M") == pytest.approx(value_of(written, "M"), rel=1e-4)


def test_the_audit_does_not_say_that_an_array_hears_carcasses_like_live_fish(tmp_path):
    dataset = study(tmp_path, visits(), {})._dataset
    (about_carcasses,) = (x for x in dataset.assumptions if x.parameter == "dead_detection")
    assert not is_assumed(about_carcasses, dataset.structure, dataset.histories, {})


def test_array_data_given_as_detections_are_sent_to_the_array():
    def warnings(days, **searches):
        heard = pd.DataFrame([(k, day) for day in days for k in range(3)], columns=["fish", "date"])
        parameters = {"capture": 0, "natural_mortality": "~ 1", "detection": "~ 1"}
        data = {"fish": FISH[:3], "detections": heard, **searches}
        found = hmmtag.Study(data=data, sectors={"sport": ["harvested"]}, parameters=parameters)
        return found.describe()

    assert "[data.acoustic]" in warnings(pd.date_range("2020-01-02", periods=60))
    ends = QUARTERS - pd.Timedelta(days=1)
    for length, is_long in ((80, True), (5, False)):
        searches = pd.DataFrame({"start": ends - pd.Timedelta(days=length), "end": ends})
        assert ("fill 8" in warnings(ends, searches=searches)) == is_long


def test_detection_is_labelled_by_the_days_of_its_window(tmp_path):
    """No fish dies, so each estimate is the share heard. The last window is after the end."""
    parameters = {"detection": "~ season", "natural_mortality": 0}
    table = study(tmp_path, visits(), parameters).run(jobs=1).estimates
    for season, share in {"winter": 0.7, "spring": 0.9, "summer": 0.2, "autumn": 0.8}.items():
        assert value_of(table, "detection", season=season) == pytest.approx(share, abs=1e-3)
    by_year = study(tmp_path, visits(), parameters | {"detection": "~ year"})
    table = by_year.run(jobs=1).estimates
    assert value_of(table, "detection", year=2022) == pytest.approx(0.7, abs=1e-3)


def test_a_covariate_of_detection_is_that_of_its_window(tmp_path):
    shares = np.array([0.7, 0.9, 0.2, 0.8]).repeat(3)
    calm = pd.DataFrame({"month": range(1, 13), "calm": np.log(shares / (1 - shares))})
    parameters = {"detection": "~ calm", "natural_mortality": 0}
    table = study(tmp_path, visits(), parameters, {"covariates": calm}).run(jobs=1).estimates
    assert value_of(table, "detection_effect") == pytest.approx(1, abs=1e-3)
    # The second period's end is looked for in July.
    assert value_of(table, "detection", period=2) == pytest.approx(0.2, abs=1e-3)


def test_a_simulated_array_keeps_its_default(tmp_path):
    values = {"natural_mortality": 0.3, "detection": 0.6}
    study(tmp_path, visits(), {}).simulate(values=values, out=tmp_path / "new", seed=1)
    assert "dead_detection = 0" in (tmp_path / "new" / "study.toml").read_text()
