"""Drafts of studies with fixed receivers."""

import tomllib

import pandas as pd
import pytest

import hmmtag
from hmmtag.study.drafting import long_sheets
from hmmtag.study.drafting.draft import draft_study
from hmmtag.study.drafting.sheets import Place


def drafted(tmp_path, files):
    draft_study(files, tmp_path / "study.toml")
    return tomllib.loads((tmp_path / "study.toml").read_text())


def records(tmp_path):
    return hmmtag.load_study(tmp_path / "study.toml")._dataset.source.records


def test_kootenay_from_its_raw_tables(shared, tmp_path):
    settings = drafted(tmp_path, sorted((shared / "studies" / "kootenay").glob("*.csv*")))
    assert settings["data"]["acoustic"]["columns"] == {
        "time": "DateTimeDetection",
        "fish": "Capture",
        "receiver": "Receiver",
        "pings": "Detections",
    }
    assert settings["data"]["acoustic"]["deployments"]["columns"]["end"] == "DateTimeReceiverOut"
    read = records(tmp_path)
    assert read.fish["tags"].value_counts().to_dict() == {2: 221, 1: 24}
    assert (~read.fish["transmitter"]).sum() == 54
    assert read.returns["outcome"].value_counts().to_dict() == {"harvested": 41, "released": 13}
    assert read.returns["tags"].value_counts().to_dict() == {2: 40, 1: 14}


@pytest.mark.parametrize("case", ["fathom_export", "otn_blank_receiver"])
def test_an_export_gives_the_signals_of_its_copy_from_vue(case, shared, tmp_path):
    folder, signals = shared / "cases" / "arrays" / case, []
    for export in ("export.csv", "same_as_vue.csv"):
        drafted(tmp_path / export, [folder / "fish.csv", folder / export])
        signals.append(records(tmp_path / export).detections.reset_index(drop=True))
    assert len(signals[0])
    pd.testing.assert_frame_equal(*(each[["fish", "date"]] for each in signals))


def test_a_table_with_its_own_headers_and_a_column_for_the_clock(tmp_path):
    fish = pd.DataFrame({"Animal": ["A1", "A2", "A3"], "Let go": "2020-01-05"})
    days = pd.date_range("2020-01-20", "2020-05-20", freq="5D").strftime("%d.%m.%Y")
    rows = [(d, t, a, "R1") for d in days for t in ("10:10", "10:20") for a in fish["Animal"]]
    fish.to_csv(tmp_path / "a.csv", index=False)
    pd.DataFrame(rows, columns=["D", "T", "Who", "Unit"]).to_csv(tmp_path / "b.zip", index=False)
    array = drafted(tmp_path, [tmp_path / "a.csv", tmp_path / "b.zip"])["data"]["acoustic"]
    assert array["columns"] == {"time": ["D", "T"], "fish": "Who", "receiver": "Unit"}
    assert len(records(tmp_path).detections) == 3 * 4


def test_an_export_alone_asks_for_the_fish(shared, tmp_path):
    settings = drafted(tmp_path, [shared / "samples" / "glatos_detections.csv"])
    assert list(settings["questions"]) == ["fish"]


def test_the_sample_of_a_long_table_has_every_fish(tmp_path, monkeypatch):
    monkeypatch.setattr(long_sheets, "_SAMPLE_ROWS", 50)
    monkeypatch.setattr(long_sheets, "PIECE_ROWS", 300)
    table = pd.DataFrame({"When": ["2020-01-05 10:00"] * 2000, "Animal": "A1"})
    table.loc[1501, "Animal"] = "heard once"
    table.to_csv(tmp_path / "a.csv.gz", index=False)
    sheet = long_sheets.open_long_sheet(Place(tmp_path / "a.csv.gz", "a.csv.gz"))
    assert (sheet.rows, len(sheet.table) < 110) == (2000, True)
    assert set(sheet.table.text("animal")) == {"A1", "heard once"}


def test_an_agency_sheet_with_tags_codes_and_battery_lives(tmp_path):
    fish = pd.DataFrame(
        {
            "Floy": [f"Y{100 + k}" for k in range(12)],
            "Tagging date": "2020-01-05",
            "Tagging time": [f"9:{10 + k}" for k in range(12)],
            "Tagged by": [f"Volunteer {k}" for k in range(12)],
            "Acoustic ID": [*range(5000, 5008), *[""] * 4],
            "Tag life (d)": [200] * 8 + [""] * 4,
        }
    )
    times = pd.date_range("2020-01-20", "2020-06-20", freq="2D")
    times = times.append(times + pd.Timedelta("5min"))
    codes = [f"A69-9001-{number}" for number in (*range(5000, 5008), 77)]
    rows = [(time, "VR2W-1", code) for time in times for code in codes]
    sheets = {
        "a.csv": fish,
        "b.csv": pd.DataFrame(rows, columns=["Date and Time (UTC)", "Receiver", "Transmitter"]),
        "c.csv": pd.DataFrame({"No": ["Y109", "Y110"], "On": "2020-03-09", "Fate": "Kept"}),
    }
    for name, sheet in sheets.items():
        sheet.to_csv(tmp_path / name, index=False)
    drafted(tmp_path, [tmp_path / name for name in sheets])
    assert "Volunteer" not in (tmp_path / "study.toml").read_text()
    read = records(tmp_path)
    assert read.fish["transmitter"].tolist() == [True] * 8 + [False] * 4
    assert read.fish["tags"].tolist() == [1] * 12
    assert (len(read.returns), len(read.detections)) == (2, 8 * 5)
    settings = tomllib.loads((tmp_path / "study.toml").read_text())
    assert settings["columns"]["transmitter_end"] == "released + tag_life_d"
