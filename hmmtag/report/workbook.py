"""The answer and the main tables, as one Excel workbook.

Each cell is written with its type, so a level such as 007, 3-4 or =A1 stays the text that it is.
"""

import io
import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.report.background import Background
from hmmtag.report.drawing.figure_files import file_stem
from hmmtag.report.summary.answer import answer, averaged
from hmmtag.selection.comparison import Comparison

WORKBOOK = "results.xlsx"
SIMULATED = "SIMULATED DATA. These figures describe no real fish."
# A larger table would slow the run, and is left to its CSV file.
MOST_CELLS, MOST_ESTIMATE_CELLS = 20_000, 300_000
WIDEST_COLUMN, SUMMARY_WIDTH = 50, 120  # letters
LONGEST_STEM = 28  # a sheet's name has at most 31 letters
RESERVED_SHEETS = ("summary", "history")  # ours, and Excel's
STYLES: dict[str, dict[str, Any]] = {
    "text": {"num_format": "@"},
    "heading": {"num_format": "@", "bold": True, "bottom": 1},
    "paragraph": {"text_wrap": True, "valign": "top"},
    "decimals": {"num_format": "0.000"},
}


def workbook(results: Comparison, background: Background, warnings: Sequence[str]) -> bytes:
    """A first sheet in words, with the report's ``warnings``, and then one for each table."""
    from xlsxwriter import Workbook

    said = answer(results, background, averaged(results, background))
    tables, left_out = _tables(results, background, said.table)
    top = [background.totals.sentence]
    if background.simulated:
        top.insert(0, SIMULATED)
    parts = [
        (background.title, top),
        ("The answer", [*said.sentences, said.basis]),
        ("Before you use it", warnings),
        ("In the CSV files only", left_out),
    ]

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        # With no date of its own, the same results give the same file.
        book.set_properties({"created": datetime(1980, 1, 1)})
        styles = {name: book.add_format(style) for name, style in STYLES.items()}
        _write_summary(book.add_worksheet("summary"), parts, styles)
        for name, table in tables.items():
            stem = file_stem(name[:LONGEST_STEM], [*RESERVED_SHEETS, *book.sheetnames])
            _write_table(book.add_worksheet(stem), table, styles)
        if background.simulated:
            for sheet in book.worksheets():
                sheet.set_header(f"&C{SIMULATED}")  # in the centre of each printed page
    return content.getvalue()


def _tables(
    results: Comparison, background: Background, answer_table: pd.DataFrame | None
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Those that get a sheet, and a line for each that does not."""
    estimates = results.estimates.head(len(results.average.table) if results.average else 0)
    offered = {
        "answer": answer_table,
        "estimates": estimates.dropna(axis="columns", how="all"),
        "models": results.models,
        "contrasts": results.contrasts,
        "excluded": background.excluded,
        **background.tables,
    }
    tables, left_out = {}, ["estimates.csv: each model's own estimates, besides their average."]
    for name, table in offered.items():
        if table is None or table.empty:
            continue
        most = MOST_ESTIMATE_CELLS if name == "estimates" else MOST_CELLS
        if name == "fates" or table.size > most:
            left_out.append(f"{name}.csv: {len(table):,} rows.")
        else:
            tables[name] = table
    return tables, left_out


def _write_summary(
    sheet: Any, parts: Sequence[tuple[str, Sequence[str]]], styles: Mapping[str, Any]
) -> None:
    sheet.set_column(0, 0, SUMMARY_WIDTH)
    sheet.hide_gridlines(2)
    row = 0
    for heading, lines in parts:
        if row and not lines:
            continue
        _write_text(sheet, row, 0, heading, styles["heading"])
        for line in filter(None, lines):
            row += 1
            _write_text(sheet, row, 0, line, styles["paragraph"])
        row += 2


def _write_table(sheet: Any, table: pd.DataFrame, styles: Mapping[str, Any]) -> None:
    for column, (name, values) in enumerate(table.items()):
        _write_text(sheet, 0, column, str(name), styles["heading"])
        width = max(len(str(name)) + 2, 9)
        for row, value in enumerate(values.tolist(), start=1):
            if isinstance(value, bool | np.bool_):
                sheet.write_boolean(row, column, bool(value))
            elif isinstance(value, int | float | np.number) and math.isfinite(value):
                # Three decimals would show a small rate as 0.
                is_plain = float(value).is_integer() or abs(float(value)) < 0.01
                sheet.write_number(row, column, value, None if is_plain else styles["decimals"])
            elif pd.isna(value) is not True and value != "":
                _write_text(sheet, row, column, str(value), styles["text"])
                width = max(width, len(str(value)))
        sheet.set_column(column, column, min(width + 2, WIDEST_COLUMN))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    # Excel would offer to turn such text into numbers.
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take it for its own markup, unless it comes in pieces.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
