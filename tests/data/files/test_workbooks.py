"""Workbooks and code pages are read as their owner sees them."""

import zipfile
from datetime import date

import pytest
import xlwt
from odf import opendocument, table, text
from openpyxl import Workbook

from hmmtag import InputError
from hmmtag.data.files.grids import read_grid
from hmmtag.data.files.reading_log import reading_log
from hmmtag.errors import is_warning

DAY = date(2023, 4, 1)


def write_xlsx(path, rows, merged):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    for top, bottom, left, right in merged:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def write_xls(path, rows, merged):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Fish")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if value is not None:
                style = xlwt.easyxf(num_format_str="D-MMM-YY" if value == DAY else "General")
                sheet.write(r, c, value, style)
    for cells in merged:
        sheet.merge(*cells)
    book.save(path)


def write_ods(path, rows, merged):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Fish")
    spans = {(t, x): (b - t + 1, y - x + 1) for t, b, x, y in merged}
    for r, row in enumerate(rows):
        sheet.addElement(line := table.TableRow())
        for c, value in enumerate(row or [None]):
            if isinstance(value, date):
                cell = table.TableCell(valuetype="date", datevalue=value.isoformat())
            elif isinstance(value, int):
                cell = table.TableCell(valuetype="float", value=value)
            elif value is None or value.startswith("="):
                cell = table.TableCell(**({"formula": value} if value else {}))
            else:
                cell = table.TableCell(valuetype="string")
                cell.addElement(text.P(text=value))
            if (r, c) in spans:
                cell.setAttribute("numberrowsspanned", spans[r, c][0])
                cell.setAttribute("numbercolumnsspanned", spans[r, c][1])
            line.addElement(cell)
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


def read(path):
    with reading_log() as log:
        return read_grid(path.name, path.parent, "fish").cells, log.notes


@pytest.mark.parametrize("write", [write_xlsx, write_xls, write_ods])
def test_a_merged_cell_holds_wherever_it_is_seen(write, tmp_path):
    rows = [
        ["Tagged in spring", None, None, None],
        [],
        ["fish", "n", "released", "transmitter_end"],
        ["a", 1, DAY, DAY],
        ["b", 5, DAY, None],
        ["c", None, DAY, None],
        ["d", 1, DAY, None],
        ["Counted twice", None, None, None],
    ]
    merged = [(0, 0, 0, 3), (3, 5, 3, 3), (4, 5, 1, 1), (6, 6, 2, 3), (7, 7, 0, 3)]
    write(tmp_path / "fish", rows, merged)
    cells, notes = read(tmp_path / "fish")
    assert cells.loc[4:7, 4].tolist() == ["2023-04-01"] * 4
    assert cells.loc[4:7, 2].tolist() == ["1", "5", "5", "1"]
    assert cells.loc[1].tolist() == ["Tagged in spring", "", "", ""]
    assert cells.loc[8].tolist() == ["Counted twice", "", "", ""]
    doubt, note, *of_errors = notes
    assert len(of_errors) == (write is write_xls)
    assert is_warning(doubt)
    assert "B5:B6 are each read as 5" in doubt
    assert "(D4:D6, B5:B6, C7:D7)" in note


@pytest.mark.parametrize("write", [write_xlsx, write_ods])
def test_a_formula_without_a_value_is_refused(write, tmp_path):
    write(tmp_path / "fish", [["fish", "n"], ["a", "=2+3"]], [])
    with pytest.raises(InputError, match=r"row 2: the formula in B2 .* never calculated"):
        read(tmp_path / "fish")


@pytest.mark.parametrize("stored", [b"0", b"5"])
def test_a_zero_that_stands_in_for_a_formulas_value_is_refused(stored, tmp_path):
    write_xlsx(tmp_path / "first", [["fish", "n"], ["a", "=2+3"]], [])
    with zipfile.ZipFile(tmp_path / "first") as old, zipfile.ZipFile(tmp_path / "fish", "w") as new:
        for part in old.namelist():
            xml = old.read(part).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(part, xml.replace(b"<v></v>", b"<v>" + stored + b"</v>"))
    if stored == b"5":
        assert read(tmp_path / "fish")[0].loc[2, 2] == "5"
    else:
        with pytest.raises(InputError, match=r"B2 .* never calculated"):
            read(tmp_path / "fish")


@pytest.mark.parametrize(
    ("encoding", "sites"),
    [
        ("cp1252", ["Río"]),
        ("cp1252", ["Tromsø", "Ålesund", "Lærdal", "Þórisvatn", "Mývatn"]),
        ("cp1252", ["Pääjärvi", "£100", "12°C", "O\u2019Brien", "µg/m³", "ÉTÉ", "Conceição"]),
        ("cp1250", ["Łódź", "Śniardwy", "Wisła", "Jezioro Żywieckie"]),
        ("cp1251", ["Волга", "Байкал", "Ладожское озеро"]),
        ("cp1253", ["Τριχωνίδα", "Βόλβη", "Μεγάλη Πρέσπα"]),
        ("cp932", ["琵琶湖", "霞ヶ浦", "サロマ湖"]),
        ("gb18030", ["长江上游", "太湖", "青海湖", "黄河"]),
        ("cp949", ["한강", "낙동강", "소양호"]),
        ("mac_roman", ["Rivière", "Lac Mégantic", "Côte"]),
    ],
)
def test_a_code_page_is_found_and_named(encoding, sites, tmp_path):
    lines = ["fish,site", *(f"{k},{site}" for k, site in enumerate(sites * 3))]
    (tmp_path / "fish.csv").write_bytes("\r\n".join(lines).encode(encoding))
    cells, (note,) = read(tmp_path / "fish.csv")
    assert cells[2].tolist()[1:] == sites * 3
    assert sites[0] in note
    assert is_warning(note) == (encoding != "cp1252")


def test_a_web_page_called_xls_is_named_for_what_it_is(tmp_path):
    (tmp_path / "fish.xls").write_text('<table border="1">\n<tr><th>fish</th></tr>\n</table>')
    with pytest.raises(InputError, match=r"web page.*save it as \.xlsx"):
        read(tmp_path / "fish.xls")


def test_a_backslash_that_became_a_control_character_is_shown(tmp_path):
    with pytest.raises(InputError, match=r"Data\\fish.csv: .*forward slashes: .*Data/fish.csv"):
        read_grid("Data\fish.csv", tmp_path, "fish")


def test_wide_letters_and_digits_are_the_ordinary_ones(tmp_path):
    (tmp_path / "fish.csv").write_text("sex,n\n\uff4d\uff41le,\uff11\uff12\n", "utf-8")
    assert read(tmp_path / "fish.csv")[0].loc[2].tolist() == ["male", "12"]


def test_a_stray_byte_in_utf8_does_not_make_one_level_two(tmp_path):
    site = "Noël Côté".encode()
    (tmp_path / "fish.csv").write_bytes(
        b"site\n%b\n%b" % (site, site.replace(b"\xc3\xab", b"\xeb"))
    )
    assert read(tmp_path / "fish.csv")[0][1].tolist()[1:] == ["Noël Côté"] * 2
