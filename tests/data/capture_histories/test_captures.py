import contextlib

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from hmmtag.data.capture_histories.read import read_captures
from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.data.capture_histories.to_histories import (
    known_fate_histories,
    live_dead_histories,
    occasion_histories,
)
from hmmtag.data.matrices.read import MatrixSettings, read_matrices
from hmmtag.data.settings import TimeSettings
from hmmtag.errors import InputError

SEXES = {"sex": ["male", "female"]}


def read(folder, text, name="h.txt", used=(), **data):
    (folder / name).write_text(text, encoding="utf-8")
    return read_captures(HistorySettings(histories=name, **data), folder, used)


def tally(captures):
    counts = captures.fish["n"].groupby(["".join(row) for row in captures.codes]).sum()
    return counts.to_dict()


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ("0110 2;\n1001 1;\n", {}),
        ("/* two\nlines; 1111 9; */ 0110\n  2 ; 1001 1; 1111 0;", {}),
        ("0110\n0110\n1001\n", {}),
        ("0110 2\n1001 1\n", {}),
        ("0110,2\n1001,1\n", {}),
        ("H: S:\n/* a note */\n0110 2\n1001 1\n", {}),
        ("H:a H: H: H:d S:\n0 1 1 0 2\n1 0 0 1 1\n", {}),
        ('"","ch","freq"\n"1","0110",2\n"2","1001",1\n', {}),
        ('"ch" "freq"\n"0110" 2\n"1001" 1\n', {}),
        ("Perch of the lake\n\nch\n0110\n0110\n1001\n", {}),
        ("CH;N;\n0110;2;\n1001;1;\n", {}),
        ("Capture history\n0 1 1 0\n0110\n'1001\n", {}),
        ("Perch, 2020\nfish,t1,t2,t3,t4,count\na,0,1,1,0,2\nb,1.0,0,0,1,1\n", {}),
        ("2001,2002,2003,2004\n0,1,1,0\n0,1,1,0\n1,0,0,1\n", {}),
        ("1 2 3 4\n0 1 1 0\n0 1 1 0\n1 0 0 1\n", {}),
        ("0 1 1 0\n0 1 1 0\n1 0 0 1\n", {}),
        ("0\t1\t1\t0\t2\n1\t0\t0\t1\t1\n", {"occasions": 4}),
        ("b,a,c,d,n\n1,,1,NA,2\n,1,,1,1\n", {"occasions": list("abcd"), "blank": "0"}),
        ("ch,male,female\n0110,1,1\n1001,0,1\n", {"groups": SEXES}),
        ("0 1 1 0 1 1\n1 0 0 1 0 1\n", {"groups": SEXES}),
    ],
)
def test_every_form_gives_the_same_fish(tmp_path, text, data):
    assert tally(read(tmp_path, text, **data)) == {"0110": 2, "1001": 1}


def test_frames_workbooks_and_the_user_s_own_headers(tmp_path):
    book = Workbook()
    for row in [["Seen", "How many"], ["0110", 2], ["1001", 1]]:
        book.active.append(row)
    book.save(tmp_path / "h.xlsx")
    for source in [
        {"file": "h.xlsx", "columns": {"ch": "Seen", "n": "How many"}},
        pd.DataFrame({"ch": ["0110", "1001"], "freq": [2, 1]}),
        pd.DataFrame([[0, 1, 1, 0], [0, 1, 1, 0], [1, 0, 0, 1]]),
        pd.DataFrame([[0, 1, 1, 0], [0, 1, 1, 0], [1, 0, 0, 1]], dtype=bool),
    ]:
        captures = read_captures(HistorySettings(histories=source), tmp_path)
        assert tally(captures) == {"0110": 2, "1001": 1}


def test_inp_groups_covariates_labels_and_losses(tmp_path):
    text = "/* title */\n/* A7 */ 1.1 1 0 0 0 1.250;\n110 0 2 -3 0 -0.5;\n"
    groups = SEXES | {"lake": ["north", "south"]}
    captures = read(tmp_path, text, used=["Weight"], groups=groups, covariates=["Weight"])
    assert captures.fish.values.tolist() == [
        ["A7", 1, "h.txt, line 2", "male", "north", 1.25],
        ["line 3 male south", 2, "h.txt, line 3", "male", "south", -0.5],
        ["line 3 female north", 3, "h.txt, line 3", "female", "north", -0.5],
    ]
    assert list(captures.fish.columns[3:]) == ["sex", "lake", "Weight"]
    assert list(captures.lost) == [False, False, True]
    labelled = read(tmp_path, "glabel(1)=Wild fish;\nglabel(2)=Stocked;\n11 1 2;\n10 3 0;")
    assert list(labelled.fish["group"]) == ["Wild fish", "Stocked", "Wild fish"]


def test_esurge_long_codes_censoring_and_covariates(tmp_path):
    captures = read(tmp_path, "H: H: S: RC: $COV:site COV:mass\n12 0 4 0 1 1\n1 10 1 1 2 2\n")
    assert captures.codes.tolist() == [["12", "0"], ["1", "10"]]
    assert list(captures.lost) == [False, True]
    assert captures.fish["site"].dtype == "category"
    assert captures.fish["mass"].dtype == "int64"


def test_a_covariate_must_be_complete_only_if_it_is_used(tmp_path):
    text = "ch,length\n11,300\n10,\n"
    assert '"length" is not read' in read(tmp_path, text).notes[0]
    with pytest.raises(InputError, match="row 3: length is missing"):
        read(tmp_path, text, used=["length"])


@pytest.mark.parametrize(
    ("text", "data", "message"),
    [
        ("11 1 0;\n10 1 1;", {}, "does not say which are frequencies"),
        ("11 1 0 3;", {"groups": SEXES}, "3 columns follow.*2 of frequencies and 0 of cov"),
        ("11 1 0.5;", {"groups": SEXES}, 'line 1: frequency 2 "0.5" is not a whole'),
        ("110 1;\n11 1;\n011 1;", {}, 'line 2: the history "11" has 2 codes where others have 3'),
        ("ch\n11\n10\n1101\n", {}, 'row 2: the history "11".*ate the leading zeros'),
        ("ch\n1.11E+20\n1.01E+20\n", {}, "row 2.*lost its digits"),
        ("ch\n11111111111111100\n10111111111111100\n", {}, "spreadsheet rounds"),
        ("1?1 1;", {}, r'line 1: the history "1\?1" has the unknown code "\?"'),
        ("11 1;\n10 1\n01 1;\n11 2;", {}, "line 2.*Add the semicolon"),
        ("11 1;\n10 1;\n01 1", {}, "line 3.*no semicolon"),
        ("11 1;\n/* a 10 1;\n/* b */ 01 1;", {}, "line 2: the comment.*still open"),
        ("11 1;\n/* a\n10 1;", {}, "line 2: this comment never ends"),
        ("11 0;", {}, "no fish"),
        ("", {}, "holds no histories"),
        ("0 1 1\n1 0 1\n1 1 1\n", {}, "last column may not be an occasion"),
        ("11 0 1\n12 1 0\n", {}, "first column may not be an occasion"),
        ("0 1 1\n1 0\n1 1 0\n", {}, 'line 2: "1 0" has 2 values where 3'),
        ("0,,1,1\n1,,1,0\n", {}, "column 2 is empty"),
        ("1 2 3\n3 2 0\n0 1 0\n", {}, "could be a header or a fish"),
        ("t1,t2,age1\n1,0,1\n", {}, "not clear which columns"),
        ("t1,t10,t2\n1,0,1\n", {}, "not clear which columns"),
        ("2001,2002,2004\n1,0,1\n", {}, "not evenly spaced"),
        ("t1,t2\n1,0\n1,\n", {}, "row 3: t2 is empty"),
        ("id,t1,t2\na,1,0\nb,1,1\nTotal,2,1\n", {}, 'row 4: "Total" is not a fish'),
        ("ch,n,freq\n11,1,2\n", {}, "both n and freq"),
        ("H: S: S:\n11 1 2\n", {}, "2 S: columns"),
        ("H: S: RC:\n11 1 1\n10 1 -1\n", {}, "RC: holds"),
        ("H: S: LC:\n11 1 1\n", {}, "line 2: left censoring"),
        ("11 1 2;", {"covariates": ["n"], "used": ["n"]}, '"n" is taken'),
    ],
)
def test_bad_input_names_its_cause(tmp_path, text, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **data)


DUCK = {"covariates": ["age", "weight", "wing", "condition"]}


@pytest.mark.parametrize(
    ("path", "data", "convert", "periods", "fish"),
    [
        ("studies/dipper/dipper.inp", {"groups": SEXES}, occasion_histories, 6, 294),
        ("samples/ed.txt", {}, occasion_histories, 6, 294),
        ("studies/geese/geese.inp", {}, occasion_histories, 5, 21435),
        ("samples/geese.txt", {}, occasion_histories, 5, 21435),
        ("studies/shearwater/histories.txt", {}, occasion_histories, 6, 1013),
        ("studies/lake_gaston/histories.csv", {}, occasion_histories, 26, 51),
        ("samples/mssurv.inp", {}, occasion_histories, 3, 12022),
        ("samples/multi_group.inp", {"groups": SEXES | {"c": [1, 2]}}, occasion_histories, 4, 5600),
        ("samples/ld1.inp", {"groups": SEXES}, live_dead_histories, 8, 23727),
        ("samples/blckduck.inp", DUCK, known_fate_histories, 8, 48),
    ],
)
def test_real_files(shared, path, data, convert, periods, fish):
    captures = read_captures(HistorySettings(histories=path, **data), shared)
    histories = convert(captures, TimeSettings(), shared)
    assert (len(histories.timeline), histories.counts.sum()) == (periods, fish)
    assert histories.fish["fish"].is_unique
    assert all(len(c.steps) == histories.offsets[-1] for c in histories.channels.values())


def test_the_geese_are_the_same_in_both_formats(shared):
    inp, headed = (
        tally(read_captures(HistorySettings(histories=path), shared))
        for path in ("studies/geese/geese.inp", "samples/geese.txt")
    )
    assert inp == headed


PIECES = ["1010", "1100", "0000", "A.0B", "1", "0", "-2", "1.5", "9" * 30, " ", " ", "\n", ";", ","]
PIECES += [" 1;\n", "/*", "*/", '"', "H:", "S:", "RC:", "$COV:", "ch", "n", "t1", "t2", "\t", "²"]
PIECES += ["glabel(1)=a;", "recovery matrix group=1;", "year,released,1,2\n", "fish", "lost", "NA"]
LINES = st.lists(st.sampled_from(PIECES), min_size=1, max_size=4).map(" ".join)
TEXTS = (
    st.text(max_size=60)
    | st.lists(st.sampled_from(PIECES), max_size=25).map("".join)
    | st.builds(str.join, st.sampled_from(["\n", ";\n"]), st.lists(LINES, max_size=4))
)
OPTIONS = [{}, {"groups": SEXES}, {"covariates": ["x"]}, {"occasions": 2}, {"header": True}]


@settings(max_examples=400)
@given(TEXTS, st.sampled_from(["h.inp", "h.txt"]), st.sampled_from(OPTIONS))
def test_any_text_gives_a_result_or_our_own_error(tmp_path_factory, text, name, data):
    folder = tmp_path_factory.getbasetemp()
    with contextlib.suppress(InputError):
        captures = read(folder, text, name, **data)
        for convert in (occasion_histories, live_dead_histories, known_fate_histories):
            with contextlib.suppress(InputError):
                convert(captures, TimeSettings(), folder)
    with contextlib.suppress(InputError):
        read_matrices(MatrixSettings(matrix=name), folder)


@given(
    st.lists(st.tuples(st.text("01AB.", min_size=5, max_size=5), st.integers(1, 99)), min_size=1),
    st.sampled_from([" ", "\t", "\r\n", " /* 11 1; */ "]),
)
def test_an_inp_file_reads_back_whatever_its_spacing(tmp_path_factory, rows, gap):
    text = gap.join(f"{history}{gap}{count}{gap};" for history, count in rows)
    captures = read(tmp_path_factory.getbasetemp(), text, "h.inp")
    assert list(zip(map("".join, captures.codes), captures.fish["n"], strict=True)) == rows
