"""Every layout, container and clock gives the signals of the same detections in VUE's layout."""

import gzip
import io
import tracemalloc
import zipfile
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from hmmtag import limits
from hmmtag.data.acoustic.read import read_acoustic
from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.data.acoustic.timestamps import Clock
from hmmtag.data.files import archives
from hmmtag.data.files.reading_log import reading_log
from hmmtag.errors import InputError

BOUNDARIES = np.array(["2024-01-01", "2024-01-11", "2024-01-21", "2024-01-31"], "datetime64[D]")
# Fish a is heard minutes before a window closes, and b minutes after: any wrong zone shows.
HEARD = [
    (pd.Timestamp(time), tag)
    for time, tag in [
        *[("2024-01-21 23:50", 1), ("2024-01-21 23:55", 1)],
        *[("2024-01-22 00:05", 2), ("2024-01-22 00:10", 2)],
    ]
]
EXPECTED = [("a", "01-11"), ("b", "01-21")]
PST = pd.Timedelta(hours=-8)


def table(header, row, shift=None):
    times = [(time + shift if shift else time, tag) for time, tag in HEARD]
    return "\n".join([header, *(row.format(t=time, k=tag) for time, tag in times)]) + "\n"


VUE = table("Date and Time (UTC),Receiver,Transmitter,Station Name", "{t},VR2W-7,A69-1-{k},Dam")


def read(folder, content, codes=("A69-1-1", "A69-1-2"), **more):
    (folder / "x").write_bytes(content.encode() if isinstance(content, str) else content)
    fish = pd.DataFrame({"fish": ["a", "b"], "released": "2024-01-01", "transmitter": True})
    if codes:
        fish["transmitter_id"] = codes
    usual = {"files": "x", "time_zone": "UTC", "window_days": 10}
    if "deployments" not in more:
        usual["listening"] = [("2024-01-01", "2024-12-31")]
    return read_acoustic(AcousticSettings(**usual | more), folder, fish, BOUNDARIES)


def signals(result):
    return [(row.fish, f"{row.date:%m-%d}") for row in result.detections.itertuples()]


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return packed.getvalue()


FATHOM = """VEMCO DATA LOG,2.0.0,invented
RECORD TYPE,FIELD,FIELD
CFG_TRANSMITTER_DESC,Device Time (UTC),Time,Serial Number,Full ID
DET_DESC,Device Time (UTC),Time,Model,Serial Number,Channel,Full ID,ID
TEMP_DESC,Device Time (UTC),Time,Model,Serial Number,Ambient (deg C),a,b,c,d
TEMP,2024-02-02 00:00:00,,VR2,7,4.5,A69-1-1,,,
TEMP,2024-02-02 00:01:00,,VR2,7,4.5,A69-1-1,,,"""
ATS = """Site Name: Dam
Serial Number: 18001

Internal,SiteName,SiteName2,SiteName3,DateTime,TagCode,Tilt
0,Dam,,,01/12/2024 00:00:00,GPS Fix,"""


@pytest.mark.parametrize(
    ("text", "more"),
    [
        (table(FATHOM, "DET,{t}.1234,,VR2,7,1,A69-1-{k},{k}"), {}),
        (
            table("Timestamp,Receiver,CodeSpace,Signal", "{t},7,A69-1,{k}"),
            {},
        ),
        (
            table("date_time,acoustic_tag_id,receiver_id", "{t:%Y-%m-%dT%H:%M:%SZ},A69-1-{k},7"),
            {},
        ),
        (
            table(
                "Tag Code,Event Type Name,Event Date Time Value,Event Site Code Value\n"
                "3DD.01,Recovery,2/2/2024 1:00:00 PM,BON",
                "3DD.0{k},Observation,{t:%m/%d/%Y %I:%M:%S %p},S{t:%M}",
                PST,
            ),
            {"codes": ["3DD.01", "3DD.02"]},
        ),
        (
            table(ATS, "0,Dam,,,{t:%m/%d/%Y %H:%M:%S}.123456, G72A1B{k}9F,0", PST),
            {"codes": ["A1B1", "G72A1B29F"], "timestamp_zone": "UTC-8"},
        ),
        (table("datecollected,receiver,collectornumber,tagname", "{t},,7,A69-1-{k}"), {}),
        (
            table("A title\nTag;Day;Hour", "{k};{t:%d.%m.%Y};{t:%H:%M}", PST),
            {
                "codes": ["1", "2"],
                "columns": {"time": ["Day", "Hour"], "transmitter": "Tag"},
                "timestamp_format": "%d.%m.%Y %H:%M",
                "timestamp_zone": "America/Vancouver",
            },
        ),
        (
            table("time,transmitter", "{t}-08:00,A69-1-{k}", PST),
            {"timestamp_zone": "Asia/Tokyo"},
        ),
        (VUE + VUE, {}),
        (table("time,transmitter", "{t:%d/%m/%Y %H:%M},A69-1-{k}"), {}),
        (table("time,transmitter", "{t:%d-%b-%Y %I:%M %p},A69-1-{k}"), {}),
    ],
    ids=[
        "Fathom",
        "actel",
        "ETN",
        "PTAGIS",
        "ATS",
        "OTN",
        "own",
        "offsets",
        "pasted",
        "dmy",
        "named",
    ],
)
def test_layouts(tmp_path, text, more):
    assert signals(read(tmp_path, text, **more)) == EXPECTED


def test_own_times_are_local_unless_the_study_says_otherwise(tmp_path):
    text = table("When,Tag", "{t},A69-1-{k}")
    own = {"columns": {"time": "When", "transmitter": "Tag"}, "time_zone": "America/Chicago"}
    result = read(tmp_path, text, **own)
    assert signals(result) == EXPECTED
    assert any("taken to be in America/Chicago" in note for note in result.notes)
    in_utc = read(tmp_path, text, timestamp_zone="UTC", **own)
    assert signals(in_utc) == [("a", "01-11"), ("b", "01-11")]


def test_names_dates_and_totals(tmp_path):
    text = "Day,Animal,Total\n2024-01-21,a,2\n2024-01-22,B,9\n2024-01-25,a,1\n2024-02-02,a,0\n"
    columns = {"time": "Day", "fish": "Animal", "pings": "Total"}
    result = read(tmp_path, text + "2024-01-25,c,4", None, columns=columns, time_zone="UTC-8")
    assert signals(result) == EXPECTED
    assert list(result.excluded["kind"]) == ["lone_detection", "unknown_fish"]
    assert any(note.startswith("Warning: No fish with a transmitter") for note in result.notes)
    with pytest.raises(InputError, match='x, row 6: "SOME" is not a number of pings'):
        read(tmp_path, text + "2024-01-25,a,some", None, columns=columns)
    with pytest.raises(InputError, match='no column "Totals"'):
        read(tmp_path, text, None, columns=columns | {"pings": "Totals"})
    with pytest.raises(ValidationError, match="not a column of detections"):
        read(tmp_path, text, None, columns={"tim": "Day"})


def test_what_a_filter_drops_is_counted_in_rows(tmp_path):
    lone = "".join(f"2024-01-{day} 12:00:00,VR2W-7,A69-1-1,Dam\n" for day in range(12, 18))
    result = read(tmp_path, VUE + lone)
    assert list(result.excluded["records"]) == [6]
    assert any("Of 10 detections, 6 (60%) are left out" in note for note in result.notes)
    assert any(x.startswith("Warning: 6 detections") and "drop_lone" in x for x in result.notes)


def test_a_blank_receiver_matters_only_for_the_study_s_own_tags(tmp_path):
    assert signals(read(tmp_path, VUE + "2024-01-12 12:00:00,,A69-1-9,")) == EXPECTED
    with pytest.raises(InputError, match="x, row 6: the receiver is blank"):
        read(tmp_path, VUE + "2024-01-12 12:00:00,,A69-1-1,")


def test_archives_workbooks_and_encodings(tmp_path, monkeypatch):
    header, *rows = VUE.splitlines(keepends=True)
    halves = {"a.csv": header + rows[0] + rows[2], "in/b.csv": header + rows[1] + rows[3]}
    book = io.BytesIO()
    pd.read_csv(io.StringIO(VUE), parse_dates=[0]).to_excel(book, index=False)
    monkeypatch.setattr(archives, "BLOCK_BYTES", 70)
    for content in (
        gzip.compress(VUE.encode()),
        zipped(**halves, **{"__MACOSX/._a.csv": "\0"}),
        book.getvalue(),
        zipped(book=book.getvalue()),
        VUE.replace("\n", "\r").encode("utf-16"),
    ):
        assert signals(read(tmp_path, content)) == EXPECTED
    with pytest.raises(InputError, match=r"x/in/b\.csv, row 4"):
        read(tmp_path, zipped(**halves | {"in/b.csv": halves["in/b.csv"] + "soon,7,A69-1-1,"}))
    with pytest.raises(InputError, match="damaged or incomplete archive"):
        read(tmp_path, gzip.compress(VUE.encode())[:-20])


def test_a_code_page_is_read_as_in_any_other_table(tmp_path):
    station = "Плотина верхнего водохранилища"
    with reading_log() as log:
        content = VUE.replace("Dam", station).encode("cp1251")
        result = read(tmp_path, content, regions={station: "upper"})
    assert list(result.detections["region"]) == ["upper"] * 2
    assert "Windows-1251" in log.notes[0]


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    times = pd.DatetimeIndex([time for time, _ in HEARD], tz="UTC").tz_convert("Asia/Tokyo")
    frame = pd.DataFrame({"time": times, "transmitter": [1.0, 1, 2, 2], "station": None})
    assert (
        signals(read(tmp_path, frame.to_parquet(), ["1", "2"], timestamp_zone="UTC-8")) == EXPECTED
    )
    with pytest.raises(InputError, match="cannot be read as parquet"):
        read(tmp_path, frame.to_parquet()[:-30])


@pytest.mark.parametrize("pack", [gzip.compress, lambda raw: zipped(a=raw)])
def test_an_archive_past_the_limit_is_refused_unparsed(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "UNPACKED_SMALL_BYTES", 1000)
    content = pack((VUE + VUE.splitlines(keepends=True)[1] * 700_000).encode())
    tracemalloc.start()
    with pytest.raises(InputError, match="x unpacks to more than the limit"):
        read(tmp_path, content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15e6  # of 29e6 unpacked


def test_an_endless_line_is_refused(tmp_path):
    with pytest.raises(InputError, match="line longer than the limit"):
        read(tmp_path, gzip.compress(b"a" * 3_000_000))


def test_times_at_a_change_of_the_clocks_name_their_row_and_rule():
    clock = Clock("x.csv", "America/Vancouver")
    times = pd.Series(["2024-03-10 02:30:00", "2024-11-03 01:30:00"], [7, 9])
    in_utc = clock.seconds(times).astype("datetime64[s]").astype(str)
    assert list(in_utc) == ["2024-03-10T10:30:00", "2024-11-03T08:30:00"]
    skipped, twice = clock.notes()
    assert 'x.csv, row 7: "2024-03-10 02:30:00" does not exist' in skipped
    assert 'timestamp_zone = "UTC-08:00"' in skipped
    assert 'row 9: "2024-11-03 01:30:00" occurs twice' in twice and "the earlier" in twice
    assert Clock("x.csv", "UTC-08:00").seconds(times)[0] == clock.seconds(times)[0]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(10**9, 2 * 10**9), min_size=1, max_size=5),
    st.sampled_from(["Europe/Oslo", "Australia/Lord_Howe", "America/St_Johns"]),
)
def test_local_times_read_back(seconds, zone):
    local = [datetime.fromtimestamp(x, UTC).astimezone(ZoneInfo(zone)) for x in seconds]
    texts = [x.isoformat() if x.fold or x.second % 2 else f"{x:%Y-%m-%d %H:%M:%S}" for x in local]
    assert list(Clock("x", zone).seconds(pd.Series(texts))) == seconds


def deployments(*rows):
    return pd.DataFrame(rows, columns=["Receiver", "Station.name", "Start", "Stop"])


def test_deployments_give_stations_searches_and_effort(tmp_path):
    listed = deployments(
        (7, "Weir", "2024-01-01 09:00", "2024-01-22 00:01"),
        (7, "Bay", "2024-01-22 00:08", "2024-02-05 12:00"),
        (8, "Bay", "2024-01-17 09:00", "2024-01-26 12:00"),
    )
    in_the_boat = "2024-01-13 12:00:00,VR2W-8,A69-1-2,\n2024-01-13 12:01:00,VR2W-8,A69-1-2,\n"
    regions = {"Weir": "up", "Bay": "down"}
    result = read(tmp_path, VUE + in_the_boat, deployments=listed, regions=regions)
    assert signals(result) == EXPECTED
    assert list(result.detections["region"]) == ["up", "up"]  # b came before the move
    assert list(result.excluded["kind"]) == ["detection_outside_deployment"]
    assert list(result.searches["end"]) == list(BOUNDARIES[1:3])
    assert list(result.windows["receivers"][:2]) == [1.5, 1.1]


def test_a_deaf_region_and_an_unlisted_receiver_are_warnings(tmp_path):
    listed = deployments((8, "Bay", "2024-01-01", "2024-03-01"), (9, "Dam", "2024-01-25", None))
    notes = read(tmp_path, VUE, deployments=listed, regions={"Dam": "up", "Bay": "down"}).notes
    assert any("does not list VR2W-7" in note for note in notes)
    assert any("No receiver listened in up in the window after 2024-01-11" in x for x in notes)
    with pytest.raises(InputError, match=r"row 1: stop .* is before its start"):
        read(tmp_path, VUE, deployments=deployments((7, "Dam", "2024-02-01", "2024-01-01")))
