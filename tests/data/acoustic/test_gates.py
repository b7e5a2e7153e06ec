"""Departures, from the stations that are named as gates."""

import pandas as pd
import pytest

import hmmtag

HEADER = "Date and Time (UTC),Receiver,Transmitter,Station Name"
VISITS = [  # a leaves; b passes the gate and turns back; c reaches it as listening ends
    (1, "01-12", "Bay"),
    (1, "01-17", "Inlet"),
    (2, "01-12", "Inlet"),
    (2, "01-22", "Bay"),
    (3, "02-08", "Inlet"),
]


def study(folder, returns=(), **acoustic):
    rows = [
        f"2024-{day} 08:0{minute},VR2W-{len(station)},A69-1-{tag},{station}"
        for tag, day, station in VISITS
        for minute in (0, 1)
    ]
    (folder / "export.csv").write_text("\n".join([HEADER, *rows]))
    fish = {"fish": [*"abc"], "transmitter_id": [f"A69-1-{k}" for k in (1, 2, 3)]}
    data = {
        "fish": pd.DataFrame(fish).assign(released="2024-01-01"),
        "returns": pd.DataFrame(list(returns), columns=["fish", "date"]),
        "acoustic": {"files": "export.csv", "time_zone": "UTC", "gates": ["Inlet"]} | acoustic,
    }
    free = ["capture", "natural_mortality", "detection", "emigration", "emigration_detection"]
    return hmmtag.Study(
        folder,
        data=data,
        sectors={"sport": ["harvested"]},
        time={"breaks": ["2024-01-11", "2024-01-21"], "end": "2024-01-31"},
        parameters=dict.fromkeys(free, "~ 1") | {"dead_detection": 0},
    )._dataset


def signals(dataset):
    channel = dataset.histories.channels["signal"]
    return [[channel.codes[k] for k in row] for row in channel.steps.reshape(3, 3)]


def test_only_a_fish_that_is_last_heard_at_a_gate_has_left(tmp_path):
    dataset = study(tmp_path)
    assert signals(dataset) == [
        ["alive", "emigrated", "unheard"],
        ["alive", "alive", "unheard"],
        ["unheard", "unheard", "unheard"],
    ]
    assert any("too near the end" in note and note.endswith(": c.") for note in dataset.notes)


def test_a_return_after_the_gate_stops_the_run_until_the_fish_is_said_to_have_stayed(tmp_path):
    caught = [("a", "2024-01-25")]
    with pytest.raises(hmmtag.InputError, match=r"\(fish a\).*emigrated on 2024-01-17"):
        study(tmp_path, caught)
    assert signals(study(tmp_path, caught, stayed=["a"]))[0] == ["alive", "unheard", "unheard"]


def test_a_gap_in_listening_is_warned_of(tmp_path):
    spells = [("2024-01-01", "2024-01-04"), ("2024-01-08", "2024-03-01")]
    notes = study(tmp_path, listening=spells).notes
    assert any("did not listen through all of the periods 1," in note for note in notes)


@pytest.mark.parametrize(
    ("given", "message"), [({"gates": ["Inlt"]}, "no export has"), ({"stayed": ["b"]}, "no fish b")]
)
def test_names_that_match_nothing_are_refused(tmp_path, given, message):
    with pytest.raises(hmmtag.InputError, match=message):
        study(tmp_path, **given)
