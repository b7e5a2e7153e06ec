import zipfile
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmtag import limits
from hmmtag.data.files.encodings import read_text
from hmmtag.data.files.grids import read_grid
from hmmtag.data.settings import ReadingSettings, TableSource
from hmmtag.data.spreadsheet.tables import read_table
from hmmtag.errors import InputError

EXPECTED = ("fish", "released", "weight", "site")
CLEAN = "fish,released,weight,site\n0637,2022-01-25,1.5,Río\n12,2022-02-03,1464,Dam\n"


@pytest.fixture
def read(tmp_path):
    def read(content, expected=EXPECTED, source=None, **settings):
        raw = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "t.csv").write_bytes(raw)
        source = TableSource(file="t.csv", **source or {})
        options = ReadingSettings(**settings)
        return read_table(source, tmp_path, "fish", expected=expected, settings=options)

    return read


def assert_clean(table):
    assert table.identifiers("fish").tolist() == ["0637", "12"]
    assert table.dates("released").dt.date.tolist() == [date(2022, 1, 25), date(2022, 2, 3)]
    assert table.numbers("weight").tolist() == [1.5, 1464]
    assert table.covariate("site").tolist() == ["Río", "Dam"]


MESSY = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Fish\nTagged in 2022, by the lab\n\n" + CLEAN,
    "empty rows and columns": ",,,\n" + CLEAN.replace(",", ",,").replace("\n", ",\n\n,,\n"),
    "spaces": CLEAN.replace(",", " ,\u00a0 "),
    "headers": CLEAN.replace("fish,released", " FISH ,Released"),
    "decomposed accent": CLEAN.replace("í", "i\u0301"),
    "spreadsheet numbers": CLEAN.replace("12,", "12.0,").replace("1464", '"$1,464.00"'),
    "repeated header": CLEAN.replace("\n12", "\nfish,released,weight,site\n12"),
    "row names": '"",' + CLEAN.replace("\n0", "\n1,0").replace("\n12", "\n2,12"),
    "note on two lines": CLEAN.replace("site", "site,notes").replace("Río", 'Río,"a,\nb"'),
    "date in parts": "fish,year,month,day,weight,site\n0637,22,Jan,25,1.5,Río\n"
    "12,2022.0,2,3,1464,Dam",
}


@pytest.mark.parametrize("name", MESSY)
def test_a_messy_file_reads_as_the_clean_one(read, name):
    assert_clean(read(MESSY[name]))


def test_rows_keep_the_numbers_a_spreadsheet_shows(read):
    table = read("Title\n\nfish,weight\n\na,1\nb,x\n")
    assert table.cells.index.tolist() == [5, 6]
    with pytest.raises(InputError, match=r't\.csv, row 6: weight "x" is not a number'):
        table.numbers("weight")


def test_one_column(read):
    assert read("My fish; all\nfish\na\nb\n").cells["fish"].tolist() == ["a", "b"]
    assert read("ch\n101\n011\n", ()).cells["ch"].tolist() == ["101", "011"]


def test_a_value_that_is_also_a_column_name_is_not_the_header(read):
    assert list(read("id,fate\n1,released\n").cells) == ["id", "fate"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("fish,weight\na,1\nb,1,464\n", "row 3 has more cells than the header"),
        ("fish,weight,site\na,1,\nb,1,464,\n", 'row 3 has more cells.*"1,464"'),
        ("fish,Weight,weight\na,1,2\n", 'columns 2 and 3 are both called "weight"'),
        ('fish,site\na,"x\nb,y\n', "row 2.*quotation mark"),
        ('fish,site\na,"\nb,y\nc,"\nd,z\n', "row 2.*quotation mark"),
        (b"\x89PNG\0\0\x81\x8d" + b"abc" * 20, "not text"),
        (b"\xd0\xcf\x11\xe0", "cannot be read as a workbook"),
        (b"PK\x03\x04broken", "cannot be read as a workbook"),
    ],
)
def test_a_broken_file_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="not a file"):
        read_text(tmp_path)


@pytest.mark.parametrize("limit", ["ROWS", "COLUMNS", "CELLS", "TEXT_BYTES"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="limit of 2"):
        read(CLEAN)


def test_own_columns_and_codes(read):
    source = {
        "columns": {"date": ["Yr", "Mo", "Dy"], "outcome": "K/R", "sector": "K/R", "fish": "#"},
        "codes": {"outcome": {"harvested": ["K", 1], "released": "R"}},
    }
    text = "#,Yr,Mo,Dy,K/R\na,2022,1,2,k\nb,2022,2,1,1.0\nc,UNK,NA,,R\n"
    table = read(text, source=source, missing=["unk"])
    assert table.cells["outcome"].tolist() == ["harvested", "harvested", "released"]
    assert table.cells["sector"].tolist() == ["k", "1.0", "R"]
    assert table.cells["date"].tolist() == ["2022-01-02", "2022-02-01", ""]
    with pytest.raises(InputError, match='Did you mean "weight"'):
        read(CLEAN, source={"columns": {"mass": "Wieght"}})


def test_na_is_a_level_only_if_declared(read):
    text = "fish,site\na,NA\nb,SA\n"
    with pytest.raises(InputError, match="row 2: site is missing"):
        read(text).covariate("site")
    site = read(text, levels={"site": ["SA", "NA"]}).covariate("site")
    assert (site.tolist(), list(site.cat.categories)) == (["NA", "SA"], ["SA", "NA"])


def column(values, **settings):
    frame = pd.DataFrame({"x": values})
    return read_table(frame, ".", "fish", settings=ReadingSettings(**settings))


def test_levels_merge_into_their_commonest_spelling():
    values = column(["site 10", "Site 2", "site  2", "Site 2", "SITE2"]).covariate("x")
    assert list(values.cat.categories) == ["Site 2", "site 10"]


@pytest.mark.parametrize(
    "values",
    [
        ["largemouth"] * 2 + ["largemuoth"] * 2,
        ["LMB"] * 5 + ["LBM"] * 2,
        ["ALB"] * 40 + ["ALD"],
        ["non-tournament", "non tournament"],
        ["LMB", "LMB", "LMB?"],
    ],
)
def test_a_typo_is_named(values):
    with pytest.raises(InputError, match=r"looks like a typo.*data\.levels\.x"):
        column(values).covariate("x")
    assert column(values, levels={"x": sorted(set(values))}).covariate("x").nunique() == 2


@pytest.mark.parametrize(
    "values",
    [
        ["LMB", "SMB"] * 9,
        ["male", "female"],
        ["Zone A", "Zone B"],
        ["reach II", "reach III"],
        ["site1", "site2", "site12"],
        ["<300mm", ">300mm"],
    ],
)
def test_real_levels_are_not_typos(values):
    assert column(values).covariate("x").tolist() == values


@pytest.mark.parametrize("values", [["445", "450", "46O"], [f"{n} mm" for n in range(400, 420)]])
def test_numbers_never_become_a_factor_unasked(values):
    with pytest.raises(InputError, match="for a factor"):
        column(values).covariate("x")


def test_flags():
    values = ["yes", "Y", "TRUE", "1", "1.0", "no", "N", "False", "0"]
    assert column(values).flags("x").tolist() == [True] * 5 + [False] * 4
    with pytest.raises(InputError, match="neither yes nor no"):
        column(["2"]).flags("x")


def test_an_identifier_that_lost_digits():
    with pytest.raises(InputError, match="lost digits"):
        column(["9.85121E+14"]).identifiers("x")


def test_a_dataframe_keeps_its_types_and_is_not_changed():
    frame = pd.DataFrame(
        {
            "Fish": [637.0, np.nan],
            "released": pd.to_datetime(["2022-01-02 23:30", None]).tz_localize("America/Chicago"),
            "age": pd.Categorical([2, 1], [2, 1]),
            "weight": [1.464, 2.0],
        }
    )
    before = frame.copy()
    table = read_table(frame, ".", "fish", settings=ReadingSettings(decimal=","))
    assert table.identifiers("fish", False).tolist() == ["637", ""]
    assert table.dates("released", False).iloc[0] == pd.Timestamp("2022-01-02")
    assert list(table.covariate("age").cat.categories) == ["2", "1"]
    assert table.numbers("weight").tolist() == [1.464, 2]
    pd.testing.assert_frame_equal(frame, before)


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Tagged fish")
    for row in (
        ["Tagging, 2022"],
        [],
        [None, *EXPECTED],
        [None, 637, datetime(2022, 1, 25, 14, 30), 1.5, "Río"],
        [None, 12.0, 44595, 1464, "Dam "],
    ):
        sheet.append(row)
    sheet["B4"].number_format = "0000"
    return book


def read_book(book, folder, sheet="tagged fish"):
    book.save(folder / "t.xlsx")
    return read_table(TableSource(file="t.xlsx", sheet=sheet), folder, "fish", expected=EXPECTED)


def test_workbook(book, tmp_path):
    table = read_book(book, tmp_path)
    assert_clean(table)
    assert table.where(table.cells.index[0]) == 't.xlsx (sheet "tagged fish"), row 4'


def test_workbook_faults(book, tmp_path):
    with pytest.raises(InputError, match="several sheets"):
        read_book(book, tmp_path, None)
    with pytest.raises(InputError, match='Did you mean "Tagged fish"'):
        read_book(book, tmp_path, "Taged fish")
    book["Tagged fish"]["D4"] = "=1+1"
    with pytest.raises(InputError, match="formula in D4 has no stored value"):
        read_book(book, tmp_path)


def test_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_XLSX_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 2000)
    with pytest.raises(InputError, match="unpacks to more"):
        read_grid("t.xlsx", tmp_path, "fish")


PIECES = [*',;\t"\n\r -', "fish", "weight", "1", "1,464", "1/2/22", "NA", "é", "sep=;\n", "\0"]


@given(st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_file_gives_a_table_or_our_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    try:
        table = read_table(path, ".", "fish", expected=EXPECTED)
    except InputError:
        return
    readers = table.numbers, table.integers, table.dates, table.flags, table.identifiers
    for name in table.cells:
        for reader in (*readers, table.covariate):
            assert len(reader(name, True, lambda faults: None)) == len(table)


def test_rows_added_in_another_encoding(read):
    table = read("fish,site\na,Río\n".encode() + "b,Río\n".encode("cp1252"))
    assert table.covariate("site").tolist() == ["Río", "Río"]


def test_a_workbook_tells_a_number_from_text_that_may_be_thousands(book, tmp_path):
    book["Tagged fish"]["D5"] = 1.464
    assert read_book(book, tmp_path).numbers("weight").iloc[1] == 1.464
    book["Tagged fish"]["D5"] = "1.464"
    with pytest.raises(InputError, match=r"could be 1\.464 or 1464"):
        read_book(book, tmp_path).numbers("weight")
