"""Departures, tags left on, and fish that are reported again."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hmmtag.data.records.problems import RecordsError
from hmmtag.data.records.read import read_records, timeline_of
from hmmtag.data.records.to_histories import tag_histories
from hmmtag.data.records.write import record_inputs
from hmmtag.data.settings import RecordSettings, TimeSettings

SECTORS = {"sport": ["released", "harvested"]}
FISH = """fish,released,tags,transmitter,transmitter_end
A,2022-01-01,2,yes,
B,2022-01-01,1,yes,2022-03-15"""
SEARCHES = "start,end\n2022-01-28,2022-02-01\n2022-04-01,2022-04-01"
TIME = TimeSettings(breaks=["2022-03-01"])


def from_tables(data, tags_stay=True):
    signals = ("alive", "dead", "emigrated")
    return read_records(
        RecordSettings(**data), SECTORS, TIME, ".", signals=signals, tags_stay=tags_stay
    )


def read(returns="", detections="", header="tags_removed", tags_stay=True, **more):
    texts = {
        "fish": FISH,
        "searches": SEARCHES,
        "returns": f"fish,date,outcome,tags,{header}\n{returns}",
        "detections": f"fish,date,signal\n{detections}",
    }
    tables = {name: pd.read_csv(StringIO(text), dtype=str) for name, text in texts.items()}
    return from_tables(tables | more, tags_stay)


def histories_of(records):
    return tag_histories(records, timeline_of(records, TIME, "."))


def seen(records, channel):
    found = histories_of(records).channels[channel]
    return np.array([*found.codes, "-"])[found.steps].reshape(2, 3).tolist()


def test_a_departure_needs_no_search():
    records = read(detections="A,2022-02-01,alive\nA,2022-02-10,emigrated")
    assert seen(records, "signal") == [
        ["alive", "emigrated", "unheard"],
        ["unheard", "not emigrated", "-"],
    ]


@pytest.mark.parametrize("day", ["2022-01-01", "2022-01-29", "2022-02-01"])
def test_a_departure_belongs_to_the_period_that_its_day_closes(day):
    assert seen(read(detections=f"A,{day},emigrated"), "signal")[0][0] == "emigrated"


def test_a_departure_outranks_a_signal_earlier_in_its_search():
    records = read("A,2022-01-29,released,2,", "A,2022-01-28,alive\nA,2022-01-30,emigrated")
    assert seen(records, "signal")[0][0] == "emigrated"
    assert seen(records, "catch")[0][0] == "sport/released/2"
    assert records.excluded["kind"].tolist() == ["repeat_detection"]


def test_a_departure_counts_only_in_a_period_that_the_battery_outlasts():
    records = read(detections="B,2022-03-10,emigrated")
    assert records.excluded["kind"].tolist() == ["detection_after_transmitter_end"]


def test_each_period_has_its_last_report():
    returns = "A,2022-01-05,released,2,no\nA,2022-02-05,released,,\nA,2022-03-09,harvested,1,yes\n"
    records = read(returns + "A,2022-03-09,released,1,no\nB,2022-01-09,released,1,yes")
    assert seen(records, "catch") == [
        ["sport/released/2/kept", "sport/released/?", "sport/harvested/1"],
        ["sport/released/1/removed", "none", "none"],
    ]
    assert records.excluded["kind"].tolist() == ["earlier_return"]


def test_where_tags_are_clipped_the_first_report_counts():
    records = read("A,2022-01-05,released,2,maybe\nA,2022-03-09,harvested,1,", tags_stay=False)
    assert seen(records, "catch")[0] == ["sport/released/2", "none", "none"]
    assert records.caught_again.to_numpy().tolist() == [["A", "harvested"]]


LEFT = "A,2022-01-20,emigrated\n"


@pytest.mark.parametrize(
    ("kind", "returns", "detections"),
    [
        ("heard_after_departure", "", LEFT + "A,2022-02-01,alive"),
        ("heard_after_departure", "", LEFT + "A,2022-02-10,emigrated"),
        ("catch_after_departure", "A,2022-01-21,released,1,", LEFT),
        ("catch_after_departure", "A,2022-01-20,harvested,1,", LEFT),
        ("heard_after_harvest", "A,2022-01-19,harvested,1,", LEFT),
        ("catch_after_tags_removed", "A,2022-01-05,released,2,yes\nA,2022-01-06,harvested,1,", ""),
        ("catch_after_harvest", "A,2022-01-05,harvested,2,\nA,2022-01-06,released,1,", ""),
        ("too_many_tags", "A,2022-01-05,released,1,no\nA,2022-03-06,released,2,", ""),
    ],
)
def test_a_contradiction_names_the_fish_and_both_rows(kind, returns, detections):
    with pytest.raises(RecordsError, match=rf"{kind} .*\n.*row \d \(fish A\).*row \d"):
        read(returns, detections)
    assert read(returns, detections, leave_out=[kind]).excluded["kind"].tolist() == [kind]


def test_a_column_that_may_be_tags_removed_is_queried():
    with pytest.raises(RecordsError, match='"tag_clipped" meant to be "tags_removed"'):
        read("A,2022-01-05,released,2,yes", header="Tag clipped")


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 88), min_size=1, max_size=6, unique=True), st.randoms())
def test_no_harvest_is_lost_and_the_records_read_back(days, random):
    dates = [f"{pd.Timestamp('2022-01-01') + pd.Timedelta(days=day):%F}" for day in sorted(days)]
    rows = [f"A,{date},released,2,no" for date in dates[:-1]] + [f"A,{dates[-1]},harvested,1,"]
    random.shuffle(rows)
    records = read("\n".join(rows), "B,2022-02-10,emigrated")
    assert "sport/harvested/1" in seen(records, "catch")[0]
    again = from_tables(
        record_inputs(records, histories_of(records), (), np.random.default_rng(1)).data
    )
    assert all(seen(again, name) == seen(records, name) for name in ("catch", "signal"))
