import pandas as pd
import pytest
from pydantic import ValidationError

from hmmtag import limits
from hmmtag.data.periods.timelines import annual_timeline, dated_timeline, occasion_timeline
from hmmtag.data.settings import TimeSettings
from hmmtag.errors import InputError


def dated(searches=(), last="2022-03-10", **time):
    return dated_timeline(TimeSettings(**time), "2022-01-12", searches, last, ".")


@pytest.mark.parametrize(
    ("given", "days"),
    [
        ({}, "01-12 03-10"),
        ({"searches": ["2022-02-01", "2022-02-20"]}, "01-12 02-01 02-20"),
        ({"searches": ["2022-02-01"], "end": "2022-04-01"}, "01-12 02-01 04-01"),
        ({"searches": ["2022-01-05", "2022-05-01"], "end": "2022-04-01"}, "01-12 04-01"),
        ({"start": "2022-01-01", "breaks": ["2022-06-01", "2022-02-02"]}, "01-01 02-02 06-01"),
        ({"every": "month"}, "01-01 02-01 03-01 04-01"),
        ({"every": "month", "last": "2022-03-01"}, "01-01 02-01 03-01"),
        ({"every": "month", "start": "2022-01-10", "end": "2022-02-15"}, "01-10 02-01 02-15"),
        ({"every": "month", "searches": ["2022-02-10"]}, "01-01 02-01 02-10"),
        ({"every": "quarter"}, "01-01 04-01"),
        ({"every": "week", "last": "2022-01-18"}, "01-10 01-17 01-24"),
        ({"every": "day", "last": "2022-01-14"}, "01-12 01-13 01-14"),
    ],
)
def test_boundaries(given, days):
    assert [str(day)[5:] for day in dated(**given).boundaries] == days.split()


def test_columns_come_from_the_midpoint():
    groups = {"warm": [5, 6, 7], "cold": [1, 2], "never": [9]}
    ends = ["2022-02-25", "2022-11-01", "2023-03-20"]
    periods = dated(ends, months={"season": groups}, blocks={"era": [2020, 2023]}).periods
    assert periods["month"].tolist() == [2, 6, 1]
    assert periods["era"].tolist() == [2020, 2020, 2023]
    assert list(periods["season"].cat.categories) == ["warm", "cold"]
    assert periods["duration"].iloc[0] == periods["time"].iloc[1] == 44 / 365.25


def test_years_and_occasions():
    annual = annual_timeline(range(1990, 1993), TimeSettings(blocks={"era": [1990, 1992]}), ".")
    assert annual.annual and annual.periods["duration"].tolist() == [1, 1, 1]
    assert annual.periods["era"].tolist() == [1990, 1990, 1992]
    periods = occasion_timeline([1, 0.5, 2], TimeSettings(blocks={"flood": [1, 2]}), ".").periods
    assert (periods["flood"].tolist(), periods["time"].tolist()) == ([1, 2, 2], [0, 1, 1.5])
    with pytest.raises(InputError, match="1992 comes after 1990"):
        annual_timeline([1990, 1992], TimeSettings(), ".")
    with pytest.raises(InputError, match=r"time\.every cannot apply"):
        occasion_timeline([1], TimeSettings(every="day"), ".")
    with pytest.raises(InputError, match="above 0"):
        occasion_timeline([1, 0], TimeSettings(), ".")


@pytest.mark.parametrize(
    "keys",
    [
        {"period": [3, 2, 1, 9]},
        {"year": 2022, "month": ["Mar", "February", 1, 12]},
        {"month": [3, 2, 1, 12]},
        {"start": ["2022-03-01", "2022-02-01", "2022-01-01", "2021-12-01"]},
    ],
)
def test_period_covariates(keys):
    table = pd.DataFrame(
        keys | {"Temp": [3.5, 2, 1, None], "fishing": ["open", "shut", "shut", ""]}
    )
    periods = dated(every="month", covariates=table).periods
    assert periods["temp"].tolist() == [1, 2, 3.5]
    assert list(periods["fishing"].cat.categories) == ["open", "shut"]


def covariates(**columns):
    return {"every": "month", "covariates": pd.DataFrame(columns)}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"breaks": ["2021-12-01"]}, "outside the study"),
        ({"end": "2022-01-12"}, "leaves no period"),
        ({"months": {"season": {"winter": [12, 1]}}}, "no group for month 2"),
        ({"blocks": {"era": [2023]}}, "in no block"),
        ({"blocks": {"era": [2022, 2032]}}, "no block can begin"),
        ({"every": "day", "end": "2100-01-01"}, f"limit is {limits.PERIODS:,}"),
        (covariates(x=[1]), "which period each row"),
        (covariates(month=[1, 2], x=1), "no row for month 3"),
        (covariates(year=[2022, 2022], x=1), "row 2 repeats"),
        (covariates(month=[1, 2, 3], x=[1, None, 2]), "row 2: x is missing"),
        (covariates(period=[1, 2, 3], month=[2, 3, 4], x=1), "month of period 1 is 1"),
        (covariates(start=["2022-01-01", "2022-01-02"], x=1), "no period starts on 2022-01-02"),
        (covariates(year=[2022], duration=1), "is taken"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        dated(**given)


@pytest.mark.parametrize(
    "given",
    [
        {"months": {"season": {"a": [1, 2], "b": [2]}}},
        {"months": {"year": {"a": [1]}}},
        {"blocks": {"era": [1995, 1990]}},
        {"start": 86400},
        {"start": "2022-02-01", "end": "2022-01-01"},
        {"evry": "day"},
    ],
)
def test_bad_settings(given):
    with pytest.raises(ValidationError):
        TimeSettings(**given)
