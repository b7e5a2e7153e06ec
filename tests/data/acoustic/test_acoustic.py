import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.optimize import minimize
from scipy.special import expit

from hmmtag.data.acoustic import receiver_exports
from hmmtag.data.acoustic.read import read_acoustic
from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.data.records.read import read_records, timeline_of
from hmmtag.data.settings import RecordSettings, TimeSettings
from hmmtag.errors import InputError

VUE = "Date and Time (UTC),Receiver,Transmitter,Station Name"
BOUNDARIES = np.array(["2024-01-01", "2024-01-11", "2024-01-21", "2024-01-31"], "datetime64[D]")
ALWAYS = [("2024-01-01", "2024-12-31")]


def fish_table(**columns):
    table = {
        "fish": ["a", "b"],
        "transmitter_id": ["A69-1-1", "A69-1-2"],
        "released": "2024-01-01",
        "transmitter_end": None,
    }
    return pd.DataFrame(table | columns)


def visit(time, tag=1, receiver=1, station="Dam"):
    """Two detections a minute apart, which pass the filter."""
    times = pd.Timestamp(time) + pd.to_timedelta([0, 1], "min")
    return [f"{time},VR2W-{receiver},A69-1-{tag},{station}" for time in times]


def read(folder, rows, fish=None, header=VUE, boundaries=BOUNDARIES, **settings):
    (folder / "export.csv").write_text("\n".join([header, *rows]) + "\n")
    defaults = {"files": "export.csv", "time_zone": "UTC", "listening": ALWAYS}
    settings = defaults | {"window_days": 10} | settings
    fish = fish_table() if fish is None else fish
    return read_acoustic(AcousticSettings(**settings), folder, fish, boundaries)


def signals(result):
    return [(r.fish, f"{r.date:%m-%d}", r.signal) for r in result.detections.itertuples()]


def test_a_detection_speaks_for_the_boundary_before_it(tmp_path):
    """So a fish heard on the 15th and harvested that afternoon is not alive on the 21st."""
    result = read(tmp_path, visit("2024-01-15 08:00") + visit("2024-01-21 23:00", tag=2))
    assert signals(result) == [("a", "01-11", "alive"), ("b", "01-11", "alive")]
    assert list(result.searches["start"]) == list(result.searches["end"]) == list(BOUNDARIES[1:])


def test_a_fish_heard_and_harvested_on_one_day_fits_the_other_records(tmp_path):
    (tmp_path / "export.csv").write_text("\n".join([VUE, *visit("2024-01-12 08:00")]))
    settings = AcousticSettings(files=["export.csv"], time_zone="UTC", listening=ALWAYS)
    data = RecordSettings(
        fish=fish_table(transmitter=True, transmitter_end="2024-01-22"),
        returns=pd.DataFrame([{"fish": "a", "date": "2024-01-12", "outcome": "harvested"}]),
    )
    time = TimeSettings(end="2024-01-31", breaks=["2024-01-11", "2024-01-21"])
    array = partial(read_acoustic, settings, tmp_path)
    records = read_records(data, {"anglers": ["harvested"]}, time, tmp_path, array=array)
    assert signals(records) == [("a", "01-11", "alive")]
    assert len(records.returns) == 1 and records.excluded.empty
    assert (records.fish["transmitter_end"] == "2024-01-11").all()
    assert list(timeline_of(records, time, tmp_path).boundaries) == list(BOUNDARIES)


def test_days_are_those_of_the_study_s_time_zone(tmp_path):
    rows = visit("2024-01-22 03:00")
    assert signals(read(tmp_path, rows)) == [("a", "01-21", "alive")]
    assert signals(read(tmp_path, rows, time_zone="America/Chicago")) == [("a", "01-11", "alive")]


def test_window_days_shortens_the_window(tmp_path):
    rows = visit("2024-01-13 12:00") + visit("2024-01-24 12:00")
    assert signals(read(tmp_path, rows, window_days=2)) == [("a", "01-11", "alive")]
    by_default = read(tmp_path, rows + visit("2024-02-04"), window_days=None)
    assert signals(by_default) == [("a", "01-11", "alive"), ("a", "01-21", "alive")]


def test_no_search_where_the_receivers_did_not_listen_throughout(tmp_path):
    rows = visit("2024-01-13 12:00") + visit("2024-01-31 12:00", tag=9)
    result = read(tmp_path, rows, listening=None)
    assert list(result.searches["end"]) == list(BOUNDARIES[1:3])
    assert list(result.breaks) == [BOUNDARIES[3]]
    assert any("No fish was heard in the window after 2024-01-21" in n for n in result.notes)
    assert any("Never heard: b" in note for note in result.notes)


def test_a_transmitter_never_heard_is_a_warning(tmp_path):
    rows = visit("2024-01-13 12:00") + visit("2024-01-13 12:00", tag=2)
    assert not any("Never heard" in note for note in read(tmp_path, rows).notes)
    note = read(tmp_path, rows, fish_table(transmitter_id=["A69-1-1", "A69-9-2"])).notes[-1]
    assert note.startswith("Warning: Never heard: b.")
    assert "A69-1-2 (fish b)" in note


def test_a_battery_must_outlive_the_window(tmp_path):
    fish = fish_table(transmitter_end=["2024-01-25", "2024-01-15"])
    rows = visit("2024-01-13 12:00") + visit("2024-01-23 12:00") + visit("2024-01-29 12:00")
    result = read(tmp_path, rows, fish)
    assert signals(result) == [("a", "01-11", "alive")]
    assert list(result.transmitter_end) == list(pd.to_datetime(["2024-01-11", "2024-01-01"]))
    assert list(result.excluded["kind"]) == ["detection_after_transmitter_end"]


def test_no_signal_for_a_boundary_at_or_before_release(tmp_path):
    fish = fish_table(released=["2024-01-11", "2024-01-14"])
    rows = visit("2024-01-12 12:00") + visit("2024-01-12 12:00", 2) + visit("2024-01-22 12:00", 2)
    result = read(tmp_path, rows, fish)
    assert signals(result) == [("b", "01-21", "alive")]
    assert result.excluded[["row", "fish", "kind"]].values.tolist() == [
        [4, "b", "detection_before_release"]
    ]


def test_a_lone_detection_is_not_saved_by_its_duplicate_or_another_receiver(tmp_path):
    lone = visit("2024-01-25 12:00")[:1] * 2 + visit("2024-01-25 12:01", receiver=2)[:1]
    rows = visit("2024-01-15 12:00") + lone
    result = read(tmp_path, rows)
    assert signals(result) == [("a", "01-11", "alive")]
    assert list(result.excluded["kind"]) == ["duplicate_detection", "lone_detection"]
    assert len(read(tmp_path, rows, drop_lone=False).detections) == 2


def test_order_duplicates_and_piece_size_change_nothing(tmp_path, monkeypatch):
    rng = np.random.default_rng(1)
    rows = []
    for day, tag, site in rng.integers([0, 1, 0], [45, 3, 3], (200, 3)):
        time = pd.Timestamp("2024-01-01") + pd.Timedelta(days=int(day))  # many ties
        rows += visit(time, tag, site, f"S{site}")[: rng.integers(1, 3)]
    settings = {"regions": {"S0": "up", "S1": "mid", "S2": "down"}, "dead_after_days": 2}
    expected = read(tmp_path, rows, **settings).detections
    assert len(expected) == 6
    monkeypatch.setattr(receiver_exports, "PIECE_ROWS", 37)
    for _ in range(4):
        shuffled = rng.permutation(rows + rows[::3])
        pd.testing.assert_frame_equal(read(tmp_path, shuffled, **settings).detections, expected)


def test_a_tag_that_stops_moving_is_dead_from_then(tmp_path):
    days = pd.date_range("2024-01-16", "2024-02-10")
    still = [row for day in days for row in visit(day, receiver=2, station="Bay")]
    now_and_then = [row for day in days[::8] for row in visit(day, tag=2)]
    rows = visit("2024-01-15") + still + now_and_then
    result = read(tmp_path, rows, dead_after_days=14)
    assert list(result.detections["signal"]) == ["alive", "dead", "dead"] + ["alive"] * 3
    moved = read(tmp_path, rows + visit("2024-02-11"), dead_after_days=14)
    assert set(moved.detections["signal"]) == {"alive"}
    places = {"Dam": "forebay", "Bay": "forebay"}
    near = read(tmp_path, rows + visit("2024-02-11"), dead_after_days=14, places=places)
    assert list(near.detections["signal"][:3]) == ["alive", "dead", "dead"]


def test_region_is_that_of_the_detection_nearest_the_boundary(tmp_path):
    rows = visit("2024-01-19") + visit("2024-01-13", receiver=2, station="")
    result = read(tmp_path, rows, regions={"Dam": "upper", "2": "lower"})
    assert list(result.detections["region"]) == ["lower"]
    with pytest.raises(InputError, match="no region for VR2W-2"):
        read(tmp_path, rows, regions={"Dam": "upper"})


def test_transmitter_codes(tmp_path):
    rows = visit("2024-01-13") + visit("2024-01-23") + visit("2024-02-02", tag=3)
    reused = fish_table(
        transmitter_id=["1", "A69-1-1; A69-1-3"],
        released=["2024-01-01", "2024-01-21"],
        transmitter_end=["2024-01-21", None],
    )
    expected = [("a", "01-11", "alive"), ("b", "01-31", "alive")]
    assert signals(read(tmp_path, rows, reused)) == expected
    with pytest.raises(InputError, match='in fish "a" and "b" at once'):
        read(tmp_path, rows, reused.assign(transmitter_end=None))
    with pytest.raises(InputError, match="could be A69-1-1 or A69-2-1"):
        read(tmp_path, [*rows, "2024-01-13 00:00:00,VR2W-1,A69-2-1,Dam"], reused)
    with pytest.raises(InputError, match='"b" has a transmitter but no transmitter_id'):
        read(tmp_path, rows, fish_table(transmitter_id=["1", ""], transmitter=True))
    with pytest.raises(InputError, match="no detection of any fish is usable"):
        read(tmp_path, rows, fish_table(transmitter_id=["7", "8"]))


@pytest.mark.parametrize(
    "stamp", ["yesterday", "", "2024", "now", "1/2/2024 3:04", "2024-02-30 01:00"]
)
def test_an_unreadable_timestamp_names_its_row(tmp_path, monkeypatch, stamp):
    monkeypatch.setattr(receiver_exports, "PIECE_ROWS", 3)
    rows = [*visit("2024-01-13"), "", *visit("2024-01-14"), f"{stamp},VR2W-1,A69-1-1,Dam"]
    with pytest.raises(InputError, match=f'export.csv, row 8: "{stamp}" is not a timestamp'):
        read(tmp_path, rows, header="Downloaded in May\n" + VUE)


def test_timestamp_format(tmp_path):
    rows = ["1/13/2024 3:04,1,A69-1-1,", "1/13/2024 3:09,1,A69-1-1,"]
    assert len(read(tmp_path, rows, timestamp_format="%m/%d/%Y %H:%M").detections) == 1


def test_unknown_headers_and_missing_files_are_refused(tmp_path):
    with pytest.raises(InputError, match=r'columns = \{ time.*"When", "Receiver"'):
        read(tmp_path, visit("2024-01-13"), header=VUE.replace("Date and Time (UTC)", "When"))
    with pytest.raises(InputError, match=r"other\.csv cannot be read"):
        read(tmp_path, [], files="other.csv")
    with pytest.raises(InputError, match="there are no rows"):
        read(tmp_path, [])
    with pytest.raises(ValidationError, match="not a time zone"):
        read(tmp_path, [], time_zone="Eastern")


def test_the_three_exports_agree(tmp_path):
    expected = [("a", "01-11", "alive")]
    glatos = "detection_timestamp_utc;transmitter_codespace;transmitter_id;receiver_sn;station"
    rows = [f"2024-01-13 00:0{minute}:00;A69-1;1;1;Dam" for minute in (1, 2)]
    assert signals(read(tmp_path, rows, header=glatos)) == expected
    otn = "station,receiver,tagName,dateCollectedUTC"
    rows = [f"Dam,1,A69-1-1,2024-01-13T00:0{minute}:00Z" for minute in (1, 2)]
    rows.append("Ramp,release,A69-1-2,2024-01-13T00:00:00Z")
    assert signals(read(tmp_path, rows, header=otn, drop_lone=False)) == expected


@pytest.mark.parametrize("export", ["vue", "glatos", "otn"])
def test_real_exports(shared, export):
    path = shared / "samples" / f"{export}_detections.csv"
    raw = pd.read_csv(path, dtype=str)
    time, tag = {
        "vue": ("Date and Time (UTC)", "Transmitter"),
        "glatos": ("detection_timestamp_utc", "transmitter_id"),
        "otn": ("dateCollectedUTC", "tagName"),
    }[export]
    before = pd.to_datetime(raw[time]).to_numpy("datetime64[D]") - 1
    days = np.arange(before.min() - 1, before.max() + 1)
    codes = raw[tag].unique()
    fish = pd.DataFrame({"fish": codes, "transmitter_id": codes, "released": days[0]})
    settings = AcousticSettings(files=[path], time_zone="UTC", drop_lone=False)
    found = read_acoustic(settings, shared, fish, days).detections
    dates = found["date"].to_numpy("datetime64[D]")
    assert set(zip(found["fish"], dates, strict=True)) == set(zip(raw[tag], before, strict=True))


@pytest.mark.parametrize(("visits_a_day", "window_days"), [(0.5, None), (0.1, None), (0.03, 30)])
def test_mortality_is_recovered_but_for_the_bias_in_the_note(tmp_path, visits_a_day, window_days):
    rng = np.random.default_rng(2)
    count, periods, rate = 2000, 6, 0.2
    lives = -np.log((np.arange(count) + 0.5) / count) / rate * 30
    lives = np.minimum(lives, 30 * (periods + 1))
    tags = np.repeat(np.arange(count), rng.poisson(lives * visits_a_day))
    seconds = (rng.random(len(tags)) * lives[tags] * 86400).astype(int)
    times = (np.datetime64("2024-01-02T00:00:00") + seconds).astype(str)
    rows = [f"{time},1,A69-1-{tag}," for time, tag in zip(times, tags, strict=True)]
    ids = np.arange(count)
    fish = pd.DataFrame({"fish": ids, "transmitter_id": ids, "released": "2024-01-01"})
    boundaries = np.datetime64("2024-01-01") + 30 * np.arange(periods + 1)
    result = read(
        tmp_path, rows, fish, boundaries=boundaries, drop_lone=False, window_days=window_days
    )
    found = result.detections
    last = np.zeros(count, int)
    np.maximum.at(last, found["fish"], np.searchsorted(boundaries, found["date"]))

    def deviance(x):
        survival, heard = np.exp(-np.exp(x[0])), expit(x[1])
        never_again = [1.0]
        for _ in range(periods):
            never_again.append(1 - survival + survival * (1 - heard) * never_again[-1])
        known = last.sum() * np.log(survival * (1 - heard)) + len(found) * x[1]
        return -known - np.log(never_again[::-1])[last].sum()

    estimate = np.exp(minimize(deviance, [-1, 0], method="Nelder-Mead").x[0])
    stated = float(re.search(r"raise mortality by ([\d.]+)%", result.notes[1])[1]) / 100
    assert estimate / rate - 1 == pytest.approx(stated, abs=0.04)
    assert window_days or stated < 0.04
