import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from hmmtag.data.matrices.read import MatrixSettings, read_matrices
from hmmtag.data.matrices.to_histories import matrix_histories
from hmmtag.data.settings import TimeSettings
from hmmtag.errors import InputError

HEADER = "year,released,2001,2002,2003,2004\n"
MATRIX = HEADER + "2001,1200,9,0,2,1\n2003,50,,,7,3\n"
MARK = "recovery matrix group=1;\n09 00 02 01;\n0 0 0;\n7 3;\n1200 0 50;\n"
SEXES = "year,sex,N,2001,2002\n2001,M,9,1,2\n2001,F,8,3,0\n2002,m,7,,4\n"


def read(folder, text, **data):
    (folder / "m.txt").write_text(text)
    return read_matrices(MatrixSettings(matrix="m.txt", **data), folder)


def sectors(folder, kept, let_go):
    (folder / "kept.csv").write_text(kept)
    (folder / "let_go.csv").write_text(let_go)
    return read_matrices(
        MatrixSettings(matrix={"kept": "kept.csv", "let_go": "let_go.csv"}), folder
    )


def assert_is_the_matrix(matrices):
    assert matrices.cohorts.to_dict("list") == {"year": [2001, 2003], "released": [1200, 50]}
    assert list(matrices.years) == [2001, 2002, 2003, 2004]
    assert matrices.counts[None].tolist() == [[9, 0, 2, 1], [0, 0, 7, 3]]


@pytest.mark.parametrize(
    "text",
    [
        MATRIX,
        MARK,
        HEADER + "2003,50,-1,-1,7,3\n2002,0,-1,0,0,0\n2001,1200,9,0,2,1\n2004,0,,,,\n",
        'Returns\nYear,N,X2001,X2002,X2003,X2004,Total\n2001,"1,200",9,0,2,1,12\n2003,50,0,-,7,3,10\n',
    ],
)
def test_every_form_gives_the_same_matrix(tmp_path, text):
    assert_is_the_matrix(read(tmp_path, text, first_year=2001))


def test_a_workbook_and_a_frame(tmp_path):
    (tmp_path / "m.csv").write_text(MATRIX)
    frame = pd.read_csv(tmp_path / "m.csv")
    frame.to_excel(tmp_path / "m.xlsx", sheet_name="Bass", index=False)
    for source in (frame, {"file": "m.xlsx", "sheet": "Bass"}):
        assert_is_the_matrix(read_matrices(MatrixSettings(matrix=source), tmp_path))
    with pytest.raises(ValidationError):
        MatrixSettings(matrix={"file": "m.xlsx", "shet": "Bass"})


def test_groups(tmp_path):
    table = read(tmp_path, SEXES, groups={"sex": ["M", "F"]})
    text = "recovery matrix group=2;3 0;8;\nrecovery matrix group=1;1 2;4;9 7;"
    mark = read(tmp_path, text, groups={"sex": ["M", "F"]}, first_year=2001)
    for matrices in (table, mark):
        assert matrices.cohorts.values.tolist() == [[2001, 9, "M"], [2002, 7, "M"], [2001, 8, "F"]]
        assert matrices.counts[None].tolist() == [[1, 2], [0, 4], [3, 0]]
    histories = matrix_histories(read(tmp_path, SEXES), TimeSettings(), tmp_path, {None: "back"})
    assert histories.fish.groupby("sex", observed=True)["n"].sum().to_dict() == {"F": 8, "M": 16}


def test_histories_hold_every_cell_and_every_fish(tmp_path):
    matrices = sectors(tmp_path, MATRIX, HEADER + "2003,50,,,0,40\n2001,1200,0,5,0,0\n")
    histories = matrix_histories(matrices, TimeSettings(), tmp_path, {"kept": "K", "let_go": "L"})
    catch, fish = histories.channels["catch"], histories.fish
    assert catch.codes == ("none", "K", "L")
    steps = [
        "".join("-KL"[c] for c in row) for row in np.split(catch.steps, histories.offsets[1:-1])
    ]
    assert dict(zip(steps, fish["n"], strict=True)) == {
        "K---": 9, "--K-": 2, "---K": 1, "-L--": 5, "----": 1183, "K-": 7, "-K": 3, "-L": 40
    }  # fmt: skip
    assert list(fish["cohort"].cat.categories) == [2001, 2003]
    assert fish["source"].iloc[-1] == "let_go.csv, row 2, column 2004"
    assert (fish["tags"] == 1).all() and not fish["transmitter"].any()
    with pytest.raises(InputError, match='"let_go", which is not a sector'):
        matrix_histories(matrices, TimeSettings(), tmp_path, {"kept": "K"})
    with pytest.raises(InputError, match='"net" has no matrix'):
        matrix_histories(
            matrices, TimeSettings(), tmp_path, {"kept": "K", "let_go": "L", "net": "N"}
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            HEADER + "2001,10,9,0,2,1\n",
            "row 2, column 2003: the count 2 brings the returns to 11, of 10",
        ),
        (MATRIX + "2002,0,,1,0,0\n", "row 4, column 2002: the count is 1, of 0 released"),
        (MATRIX + "2002,9,4,1,0,0\n", "row 4, column 2001: the count 4 comes before the release"),
        (MATRIX + "2002,9,,1,,0\n", "row 4, column 2003: the cell is empty"),
        (MATRIX + "2002,9,,1,0,-1\n", "row 4, column 2004: the cell is empty"),
        (MATRIX + "2002,9,,1,0,-2\n", "row 4, column 2004: the count -2 is negative"),
        (MATRIX + "2002,9,,1,0.5,0\n", 'row 4: 2003 "0.5" is not a whole number'),
        (MATRIX + "2000,9,1,1,0,0\n", "row 4: fish are released in 2000"),
        (MATRIX + "2003,9,,,0,0\n", "row 4: the release of 2003 is also in m.txt, row 3"),
        ("year,N,2001,2003\n2001,9,1,1\n", "2003 follows that for 2001"),
        ("year,N,2001,2OO2\n2001,9,1,1\n", '"2oo2" is not a year'),
        ("year,N,2001,total\n2001,9,1,2\n", "row 2: the total is 2"),
        ("year,N,2001,notes\n2001,9,1,\n", "Every other column is a group"),
        (HEADER, "no releases"),
        (MARK.replace("7 3", "7"), "line 4.*1 counts where 2 are due"),
        (MARK.replace(" 50", ""), "line 5: 3 rows of returns are followed by 2"),
        (MARK.replace("7 3", "7 x"), 'line 4: "x" is not a count'),
        (MARK + MARK.replace("=1", "=2"), "the study names 1"),
    ],
)
def test_bad_input_names_the_cell(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (MATRIX.replace("50", "51"), "let_go.csv, row 3 has 51 .*2003, but kept.csv, row 3 has 50"),
        (HEADER + "2001,1200,9,0,2,1\n", "let_go.csv has 0 released in 2003"),
        (MATRIX.replace("7,3", "7,34"), "let_go.csv, row 3, column 2004.*of all sectors to 51"),
        ("year,N,2001\n2001,1200,1\n", "the same years"),
    ],
)
def test_sectors_must_agree(tmp_path, other, message):
    with pytest.raises(InputError, match=message):
        sectors(tmp_path, MATRIX, other)


@pytest.mark.parametrize(
    "files",
    [
        ["rappahannock/recoveries"],
        ["rappahannock/harvested", "rappahannock/released"],
        ["jiang/harvested", "jiang/released"],
        ["hoenig/harvested"],
        ["cape_fear/recaptures"],
    ],
)
def test_real_tables(shared, files):
    paths = {file: shared / "studies" / f"{file}.csv" for file in files}
    matrices = read_matrices(MatrixSettings(matrix=paths), shared)
    for sector, path in paths.items():
        raw = pd.read_csv(path).fillna(0).clip(lower=0).to_numpy()
        assert (matrices.counts[sector] == raw[:, 2:]).all()
    histories = matrix_histories(matrices, TimeSettings(), shared, {f: f for f in files})
    assert histories.counts.sum() == raw[:, 1].sum()
    assert list(histories.timeline.periods["year"]) == list(matrices.years)


def test_a_real_mark_matrix(shared):
    matrices = read_matrices(MatrixSettings(matrix="samples/brownadt.inp"), shared)
    histories = matrix_histories(matrices, TimeSettings(), shared, {None: "recovered"})
    assert matrices.counts[None].shape == (9, 9)
    assert not matrices.counts[None][~matrices.at_large].any()
    assert histories.counts.sum() == matrices.cohorts["released"].sum()
