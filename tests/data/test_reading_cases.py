"""Slips that biologists make, which must not change an answer in silence, and false alarms."""

import shutil

import numpy as np
import pandas as pd
import pytest

import hmmtag
from hmmtag import InputError, Study


@pytest.fixture
def case(shared, tmp_path):
    """Loads a copy of a case, after replacing text in its files."""

    def load(name, *edits):
        shutil.copytree(shared / "cases" / "reading" / name, tmp_path, dirs_exist_ok=True)
        for file, old, new in edits:
            text = (tmp_path / file).read_text()
            assert old in text
            (tmp_path / file).write_text(text.replace(old, new))
        return hmmtag.load_study(tmp_path / "study.toml")

    return load


def in_data(line):
    return "study.toml", "[data]\n", f"[data]\n{line}\n"


def warnings(study):
    return "\n".join(x for x in study.describe().splitlines() if x.startswith("Warning"))


def deviance(study):
    return study.run(jobs=1, progress=False).best.summary["neg2loglik"]


STOPS = [
    ("frequency_column_ignored", "number", 'trout.csv: is the column "number" meant to be the num'),
    ("signal_header", "Alive/Dead", 'detections.csv: is the column "alive_dead" meant to be the s'),
    ("effort_row_per_occasion", "period", 'effort.csv, row 6: period "5".*drop the row of occas'),
    ("duplicate_fish_id", "id", 'deer.csv, row 5: id "a2" is also in deer.csv, row 3'),
    ("release_year_typo", "released", 'fish.csv, row 2: released "2002-01-01" is 20.0 years bef'),
    ("sentinel_level", "species", 'species is "-999" in fish.csv, row'),
]


@pytest.mark.parametrize(("name", "column", "message"), STOPS)
def test_a_sure_slip_stops_the_run_until_it_is_confirmed(case, name, column, message):
    with pytest.raises(InputError, match=message):
        case(name)
    assert "confirm" not in warnings(case(name, in_data(f'confirm = ["{column}"]')))


@pytest.mark.parametrize(
    ("name", "column", "message"),
    [
        ("reward_header", "Reward1", '"reward1" looks like rewards of 10 and 100'),
        ("mixed_units", "length", "two units"),
    ],
)
def test_a_doubtful_slip_is_a_warning_until_it_is_confirmed(case, name, column, message):
    assert message in warnings(case(name))
    assert message not in warnings(case(name, in_data(f'confirm = ["{column}"]')))


# The values are from a separate likelihood, or by hand.
@pytest.mark.parametrize(
    ("name", "edit", "expected"),
    [
        (
            "frequency_column_ignored",
            ("study.toml", '"trout.csv"', '{ file = "trout.csv", columns = { n = "number" } }'),
            365.1053,
        ),
        (
            "effort_row_per_occasion",
            ("effort.csv", "1,2\n2,9\n3,3\n4,8\n5,1", "1,9\n2,3\n3,8\n4,1"),
            1067.3094,
        ),
        ("last_occasion_read_as_frequency", in_data("occasions = 4"), 304.9526),
        ("known_fate_16_codes", in_data(""), 45.46705),
    ],
)
def test_the_fix_that_a_message_gives_leads_to_the_right_answer(case, name, edit, expected):
    assert deviance(case(name, edit)) == pytest.approx(expected, abs=1e-3)


def test_counts_by_group_are_known_by_their_cells(case):
    with pytest.raises(InputError, match='"males" meant to be the number of fish'):
        case("frequency_column_ignored", ("trout.csv", "number", "males"))


def test_a_last_column_with_zeros_is_not_taken_for_a_frequency(case):
    with pytest.raises(InputError, match="Set occasions = 4 if it is an occasion"):
        case("last_occasion_read_as_frequency")


def test_the_start_confirms_an_early_release(case):
    case("release_year_typo", ("study.toml", "[time.m", "[time]\nstart = 2002-01-01\n[time.m"))


@pytest.mark.parametrize("word", ["n.a.", "unk", "ND"])
def test_a_word_for_no_value_is_queried_unless_it_is_a_declared_level(case, word):
    edit = "fish.csv", "-999", word
    assert f'species is "{word}" in fish.csv, row' in warnings(case("sentinel_level", edit))
    declared = in_data(f'levels = {{ species = ["LMB", "SMB", "{word}"] }}')
    assert word not in warnings(case("sentinel_level", edit, declared))


def test_a_name_given_as_a_tag_number(case):
    with pytest.raises(InputError, match=r'"3" is no tag number in fish\.csv, but the name of a'):
        case("hint_repeats_tag")


def test_false_alarms(case):
    assert "Never heard" not in warnings(case("never_heard_false_alarm"))
    assert not warnings(case("outlier_warning_on_builtin_time"))
    assert not warnings(case("known_fate_16_codes"))
    said = warnings(case("silent_search_false_alarm"))
    assert "2020-09-10, fish were heard only after their transmitter_end" in said
    assert "No fish was heard" not in said


def test_text_of_a_data_frame_that_is_taken_for_a_number():
    def said(site, formula):
        table = pd.DataFrame({"ch": np.resize(["111", "110", "101", "100"], 12), "site": site})
        return warnings(
            Study(family="cjs", data={"histories": table}, parameters={"survival": formula})
        )

    digits = np.resize(["1", "2", "3"], 12)
    assert "write C(site)" in said(digits, "~ site")
    assert not said(digits, "~ C(site)")
    assert not said(digits.astype(int), "~ site")
    assert not said(pd.Categorical(digits), "~ site")


def test_histories_that_were_saved_as_numbers():
    def study(*histories):
        return Study(family="cjs", data={"histories": pd.DataFrame({"ch": histories})})

    with pytest.raises(InputError, match=r'row 1: the history "1110\.0" is written like a number'):
        study("1110.0", "1010.0", "1001.0")
    assert "written like a number" in warnings(study("1.110", "1.010", "1.001"))
    assert not warnings(study("1.110", "0.110", "1.001"))
