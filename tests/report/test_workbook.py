"""results.xlsx, as two other libraries read it."""

import io
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import hmmtag
from hmmtag.commands.report import report
from hmmtag.report.workbook import MOST_CELLS, workbook
from hmmtag.running import fitting
from made_up import recaptures

STORED = Path(__file__).parents[1] / "stored" / "version_1" / "ml"
LOOKALIKES = ["007", "1E5", "3-4", "2020-01-02", "=1+1", "{=A1}", "@home", "TRUE", "#REF!"]
LOOKALIKES += ["mailto:pond", "<r>&</r>", "_x0041_", "a\x07b", " 5 "]


def with_tables(results, **tables):
    return io.BytesIO(workbook(results, replace(results.background, tables=tables), []))


def rows(file, sheet):
    return CalamineWorkbook.from_object(file).get_sheet_by_name(sheet).to_python()


def study(**settings):
    fit = {"method": "ml", "checks": False}
    return hmmtag.Study(
        **{"family": "cjs", "data": {"histories": recaptures()}, "fit": fit} | settings
    )


def test_it_has_the_answer_the_warnings_and_the_numbers_of_the_tables(telemetry_run):
    results, folder = telemetry_run
    sheets = pd.read_excel(folder / "results.xlsx", sheet_name=None, engine="calamine")
    assert {"summary", "estimates", "models", "contrasts", "sensitivity"} <= sheets.keys()
    assert "fates" not in sheets
    lines = sheets["summary"]["Lake <i>X</i>"].dropna().tolist()
    assert lines[0].startswith("SIMULATED DATA")
    assert set(results.warnings) <= set(lines)
    assert any(line.startswith("fates.csv") for line in lines)
    average = results.estimates.query("model == 'average'")
    for name, table in {"estimates": average, "models": results.models}.items():
        assert sheets[name]["model"].tolist() == table["model"].tolist()
        for column in table.select_dtypes(float).dropna(axis=1, how="all"):
            np.testing.assert_allclose(sheets[name][column], table[column], rtol=1e-14)


def test_levels_and_names_stay_text_from_the_data_to_the_sheet(tmp_path):
    ponds = ["007", "3-4", "=1+1", "2020-01-02"]
    histories = pd.concat([recaptures().assign(pond=pond) for pond in ponds], ignore_index=True)
    candidates = {"survival": {"=A1": "~ pond"}}
    study(title="=2+2", data={"histories": histories}, candidates=candidates).run(out=tmp_path)
    written = (tmp_path / "results.xlsx").read_bytes()
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {*ponds, "=A1", "=2+2"} <= {cell.value for cell in cells if cell.data_type == "s"}
    assert {cell.data_type for cell in cells} <= {"s", "n", "b"}
    report(tmp_path)
    assert rows(tmp_path / "results.xlsx", "estimates") == rows(io.BytesIO(written), "estimates")


@settings(max_examples=10)
@given(st.lists(st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1), max_size=20))
def test_any_text_comes_back(recapture_run, texts):
    texts = LOOKALIKES + texts
    file = with_tables(recapture_run[0], odd=pd.DataFrame({"=x": texts}))
    assert rows(file, "odd") == [[text] for text in ["=x", *texts]]


def test_missing_and_infinite_values_and_odd_names(recapture_run):
    table = pd.DataFrame({"x": [np.inf, np.nan], "n": pd.array([None, 2]), "ok": [True, False]})
    names = ["summary", "a/b" * 20, "a/b" * 21]
    file = with_tables(recapture_run[0], **dict.fromkeys(names, table))
    for sheet in openpyxl.load_workbook(file).worksheets[-3:]:
        assert list(sheet.values)[1:] == [("inf", None, True), (None, 2, False)]


def test_a_long_table_is_named_and_never_cut_short(recapture_run):
    file = with_tables(recapture_run[0], long=pd.DataFrame({"x": range(MOST_CELLS + 1)}))
    assert [f"long.csv: {MOST_CELLS + 1:,} rows."] in rows(file, "summary")
    assert "long" not in openpyxl.load_workbook(file).sheetnames


def test_the_users_own_workbook_stops_the_run_before_fitting(tmp_path, monkeypatch):
    monkeypatch.setattr(fitting.FitJob, "__call__", lambda *arguments: pytest.fail("it fitted"))
    (tmp_path / "results.xlsx").write_text("mine")
    with pytest.raises(hmmtag.InputError, match=r"results\.xlsx would be overwritten"):
        study().run(out=tmp_path)
    assert (tmp_path / "results.xlsx").read_text() == "mine"


def test_a_run_of_the_first_release_gets_one(tmp_path):
    out = shutil.copytree(STORED, tmp_path / "out", copy_function=shutil.copy)
    report(out)
    stored = pd.read_csv(out / "models.csv")
    np.testing.assert_allclose(
        pd.read_excel(out / "results.xlsx", "models", engine="calamine")["qaicc"], stored["qaicc"]
    )
