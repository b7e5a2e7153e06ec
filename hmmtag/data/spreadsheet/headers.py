"""Finding a table's header, and putting the user's column names and codes into ours."""

import re
from collections.abc import Collection, Mapping

import pandas as pd

from hmmtag.data.files.grids import Grid
from hmmtag.data.settings import COUNTED
from hmmtag.data.spreadsheet.dates import join_date
from hmmtag.data.spreadsheet.faults import Fault
from hmmtag.data.spreadsheet.spelling import column_name, each_distinct, key, quoted
from hmmtag.data.spreadsheet.words import parse_flags
from hmmtag.errors import InputError, suggest

_TITLE_ROWS = 50
_SPLIT_NUMBER = re.compile(r"^[$-]?\d{1,3}\n\d{1,3}(?:\.\d+)?$", re.MULTILINE)


def under_header(grid: Grid, expected: Collection[str]) -> tuple[pd.DataFrame, list[str]]:
    """The cells below the header under its names, and notes on whatever was passed over."""
    if grid.cells.empty:
        raise InputError(f"{grid.name} is empty. It needs at least a row of column names.")
    position = _header_position(grid, expected)
    header, body = grid.cells.iloc[position], grid.cells.iloc[position + 1 :]
    notes = []
    if position:
        notes.append(f"{grid.name}: the header is row {header.name}; what is above it is a title.")
    # Tables pasted one under another bring their headers along.
    again = (body.to_numpy() == header.to_numpy()).all(axis=1)
    if again.any():
        notes.append(f"{grid.where(body.index[again][0])} repeats the header, and is passed over.")
        body = body[~again]
    squeezed = {name.replace("_", ""): name for name in expected}
    last = header.index[header != ""][-1]
    columns: dict[str, int] = {}
    for number, text in header.items():
        assert isinstance(number, int)
        name = column_name(text) or key(text)
        name = squeezed.get(name.replace("_", ""), name)
        if name in columns:
            raise InputError(
                f"{grid.where(header.name)}: columns {columns[name]} and {number} are both called "
                f"{quoted(name)}. Rename or remove one."
            )
        if name:
            columns[name] = number
        elif len(filled := body[number][body[number] != ""]):
            if number > last:
                raise InputError(
                    f"{grid.where(filled.index[0])} has more cells than the header: "
                    f"{quoted(filled.iloc[0])} is in column {number}, which has no name. Name the "
                    "column or clear it; if a value holds a comma, put it in quotation marks."
                )
            notes.append(f"{grid.name}: column {number} has no name, and is not read.")
    _check_split_numbers(grid, grid.cells.index[position], body.index)
    return body[list(columns.values())].set_axis(list(columns), axis=1), notes


def _header_position(grid: Grid, expected: Collection[str]) -> int:
    if grid.cells.index[0] == 0:
        return 0
    top = grid.cells.iloc[:_TITLE_ROWS].to_numpy()
    widths = (top != "").sum(axis=1)
    found = [len({column_name(cell) for cell in row} & set(expected)) for row in top]
    best = max(range(len(top)), key=lambda row: (found[row], widths[row] > 1))
    wide = int((widths * 2 > widths.max()).argmax())
    # One match may be a title ("Fish") or a value ("released"), so the shape must agree.
    one_column = widths[best:].max() == 1
    if found[best] > 1 or (found[best] and (one_column or widths[best] > widths[wide])):
        return best
    return wide


def _check_split_numbers(grid: Grid, header: int, rows: pd.Index) -> None:
    """An unquoted 1,464 shifts its row, unseen if only an empty cell is pushed off the end."""
    if grid.widths is None:
        return
    extra = grid.widths[rows] - grid.widths[header]
    if (extra > 0).all():
        return
    for row in rows[extra > 0]:
        line = "\n".join(grid.cells.loc[row])
        if split := _SPLIT_NUMBER.search(line):
            number = split[0].replace("\n", ",")
            raise InputError(
                f"{grid.where(row)} has more cells than the header. If {quoted(number)} is one "
                "number, put it in quotation marks; if not, remove the comma at the row's end."
            )


def rename_columns(
    cells: pd.DataFrame, columns: Mapping[str, list[str]], name: str
) -> pd.DataFrame:
    """Our columns in place of theirs. One of theirs may feed two of ours."""
    ours, used = {}, set()
    for target, headers in columns.items():
        theirs = [column_name(header) or key(header) for header in headers]
        for header, column in zip(headers, theirs, strict=True):
            if column not in cells:
                raise InputError(
                    f"{name} has no column {quoted(header)} to read as {target}. "
                    + suggest(column, cells.columns)
                )
        used.update(theirs)
        if len(theirs) == 1:
            ours[column_name(target)] = cells[theirs[0]]
        elif column_name(target) == COUNTED:
            ours[COUNTED] = counted(cells[theirs], name)
        else:
            ours[column_name(target)] = joined(cells, theirs)
    rest = {column: cells[column] for column in cells if column not in used and column not in ours}
    return pd.DataFrame(ours | rest, cells.index, dtype=object) if columns else cells


def counted(cells: pd.DataFrame, name: str) -> pd.Series:
    """How many of these columns say yes or hold a tag's number; "" where they all are empty."""
    total = pd.Series(0, cells.index)
    for header, column in cells.items():
        texts = [text for text in column.unique() if text]
        flags = dict(zip(texts, parse_flags(texts), strict=True))
        others = [text for text in texts if isinstance(flags[text], Fault)]
        # Among numbers, a 0 could be no tag or a tag that pays nothing.
        unclear = [text for text in texts if key(text) == "0"] if others else []
        if unclear := [text for text in others if not re.search(r"\d", text)] or unclear:
            raise InputError(
                f"{name}, row {column.index[column == unclear[0]][0]}: {header} is "
                f"{quoted(unclear[0])}, so is that a tag? To be counted, a column holds yes and "
                "no, or tag numbers. Correct it, or count the tags by an expression in [columns]."
            )
        total += column.isin([text for text in texts if flags[text] is not False])
    return total.astype(str).where((cells != "").any(axis=1), "")


def joined(cells: pd.DataFrame, parts: list[str]) -> pd.Series:
    """The year, month and day columns as one column of dates."""
    year, month, day = (cells[part] for part in parts)
    return each_distinct(year + "\n" + month + "\n" + day, lambda t: join_date(*t.split("\n")))


def translate(
    column: pd.Series, codes: Mapping[str, list[str]], missing: Collection[str]
) -> pd.Series:
    """Our codes in place of theirs, and "" for what means missing and is not a code."""
    meanings = dict.fromkeys(missing, "") | {key(ours): ours for ours in codes}
    meanings |= {key(code): ours for ours, theirs in codes.items() for code in theirs}
    return each_distinct(column, lambda text: meanings.get(key(text), text))
