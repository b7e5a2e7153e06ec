"""A year that starts in any month."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hmmtag.data.periods.dated_rows import periods_of_rows
from hmmtag.data.periods.timelines import annual_timeline, dated_timeline
from hmmtag.data.settings import TimeSettings
from hmmtag.data.spreadsheet.tables import read_table
from hmmtag.errors import InputError


def timeline_of(**time):
    return dated_timeline(TimeSettings(**time), "2011-02-10", [], "2013-06-20", ".")


@pytest.mark.parametrize(
    ("every", "starts"),
    [
        ("year", ["2010-05-01", "2011-05-01", "2012-05-01"]),
        ("quarter", ["2011-02-01", "2011-05-01", "2011-08-01"]),
    ],
)
def test_the_grid_follows_the_year(every, starts):
    timeline = timeline_of(every=every, year_starts="May")
    assert timeline.boundaries[:3].astype(str).tolist() == starts
    assert timeline.periods["year"].tolist()[:2] == [2010, 2011]


@settings(derandomize=True, max_examples=12, deadline=None)
@given(st.integers(1, 12))
def test_a_years_weights_are_its_days_whatever_the_periods(month):
    timeline = timeline_of(every="week", year_starts=month)
    edges = pd.DatetimeIndex(timeline.boundaries)
    expected = {}
    for year in range(2009, 2015):
        days = pd.date_range(f"{year}-{month}-1", f"{year + 1}-{month}-1", inclusive="left")
        if edges[0] <= days[0] and days[-1] < edges[-1]:
            periods = edges.searchsorted(days, "right") - 1
            expected[year] = np.bincount(periods, minlength=len(timeline)) / len(days)
    weights = timeline.year_weights(np.ones(len(timeline), bool))
    assert set(weights) == {None, *expected}
    for year, shares in expected.items():
        np.testing.assert_allclose(weights[year], shares)


def test_a_year_beside_a_month_is_the_calendars_and_one_alone_is_the_studys():
    months = pd.date_range("2011-02-01", "2013-06-01", freq="MS")
    monthly = pd.DataFrame({"year": months.year, "month": months.month, "x": range(len(months))})
    timeline = timeline_of(every="month", year_starts=5, covariates=monthly)
    assert timeline.periods["x"].tolist() == monthly["x"].tolist()
    rows = periods_of_rows(read_table(monthly, ".", "effort", expected=["year"]), timeline)
    assert rows.tolist() == monthly["x"].tolist()
    yearly = pd.DataFrame({"year": range(2010, 2014), "x": range(4)})
    timeline = timeline_of(every="month", year_starts=5, covariates=yearly)
    assert timeline.periods["x"].tolist() == [0] * 3 + [1] * 12 + [2] * 12 + [3] * 2
    assert "from May to April" in timeline.notes[0]


@pytest.mark.parametrize("month", [0, 13, "Mai", True, 4.5])
def test_what_is_no_month_is_refused(month):
    with pytest.raises(ValueError, match="is not a month"):
        TimeSettings(year_starts=month)


def test_a_study_without_dates_refuses_it():
    with pytest.raises(InputError, match="year_starts cannot apply"):
        annual_timeline([2001, 2002], TimeSettings(year_starts=5), ".")
