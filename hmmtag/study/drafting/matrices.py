"""Recovery matrices: a row for each year's release, and a column for each year of returns."""

import re
from dataclasses import dataclass

from hmmtag.data.capture_histories.mark_inp import plain_text, read_statements
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.study.drafting import words
from hmmtag.study.drafting.columns import Column, listed
from hmmtag.study.drafting.sheets import Place, Sheet
from hmmtag.study.drafting.study_text import Draft, TableDraft
from hmmtag.study.simulating.toml_text import toml_key

_YEAR = re.compile(r"\D*?(\d{1,4})\D*")
_MARK = re.compile(r"^\s*recovery matrix", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Matrix:
    sheet: Sheet
    year: Column
    released: Column
    returns: dict[int, Column]


def as_matrix(sheet: Sheet) -> Matrix | None:
    """Columns headed by successive years, in which no row has a return before its own year."""
    returns = {int(m[1]): x for x in sheet.columns if (m := _YEAR.fullmatch(x.header))}
    if len(returns) < 2 or max(returns) - min(returns) >= len(returns) + 2:
        return None
    if sheet.rows > 3 * len(returns) and not any((x.numbers > 1).any() for x in returns.values()):
        return None  # a row for each fish, and so capture histories
    others = [x for x in sheet.columns if x not in returns.values() and x.is_whole]
    years = [
        x for x in others if x.is_between(min(returns), max(returns)) and x.numbers.nunique() > 1
    ]
    for year in years:
        if all(
            not (x.numbers[year.numbers > y] > 0).any()
            for y, x in returns.items()
            if len(x.numbers)
        ):
            counts = [
                column
                for column in others
                if column is not year and not column.is_between(1900, 2100)
            ]
            counts = counts or [column for column in others if column is not year]
            if counts:
                return Matrix(sheet, year, max(counts, key=lambda x: x.numbers.sum()), returns)
    return None


def is_mark_matrix(place: Place) -> bool:
    return bool(_MARK.search(plain_text(place.path, place.path.parent)[1]))


def draft_mark_matrix(draft: Draft, place: Place) -> None:
    name, text = plain_text(place.path, place.path.parent)
    groups, labels = len(_MARK.findall(text)), read_statements(text, name)[1]
    draft.tables.append(f"{place}: a recovery matrix")
    draft.set("data", "matrix", place.file, f"{place} is a recovery matrix in MARK's form.")
    draft.note("data", "The years are 1, 2, ... To name them, write first_year = 2001, say.")
    if groups > 1 and not labels:
        names = [f"group {number + 1}" for number in range(groups)]
        why = f"Its {groups} matrices are of separate groups. Put in your own names for them."
        draft.set("data", "groups", {"group": names}, why)
    write_seber(draft, ["group"] if groups > 1 else [])


def draft_matrices(draft: Draft, matrices: list[Matrix]) -> None:
    if len(matrices) == 1:
        write_seber(draft, _read(draft, "matrix", matrices[0]))
        return
    draft.set("", "family", "mortality", note="instantaneous rates, with a sector for each matrix")
    groups: list[str] = []
    sectors: list[str] = []
    for matrix in matrices:
        place = matrix.sheet.place
        sector = column_name(place.sheet or place.path.stem)
        sector += f"_{len(sectors) + 1}" if sector in sectors else ""
        sectors.append(sector)
        groups = _read(draft, f"matrix.{toml_key(sector)}", matrix)
        kept, let_go = place.says(words.KEPT), place.says(words.LET_GO)
        outcome = "released" if let_go and not kept else "harvested"
        why = f"The fish in {place} were {outcome}, going by its name."
        draft.set("sectors", toml_key(sector), [outcome], why if kept != let_go else "")
        if kept == let_go:
            draft.ask(
                "outcome",
                f"Were the fish in {place} harvested or released? Say which under [sectors]. If it "
                "is the sum of the other matrices, draft again without it.",
            )
    if len({tuple(sorted(matrix.released.numbers)) for matrix in matrices}) > 1:
        draft.ask(
            "matrices",
            "The matrices differ in their numbers released, so they are not sectors of one study. "
            "Which belong together? Draft again with those. If they are groups of fish, paste "
            "them into one table with a column that names the group.",
        )
    draft.set("parameters", "capture", "~ " + ":".join([*groups, "sector", "year"]))
    draft.set("parameters", "natural_mortality", "~ " + (":".join(groups) or "1"))
    draft.set("parameters", "reporting", 1, "Every tag that is caught is reported.")
    draft.ask(
        "reporting",
        "What share of the tags that are caught is reported? A matrix cannot tell, and F and M "
        "depend on it. Write it as reporting under [parameters].",
    )


def _read(draft: Draft, role: str, matrix: Matrix) -> list[str]:
    """Write the matrix's section, and give the names of its groups."""
    first, last = min(matrix.returns), max(matrix.returns)
    why = f"it has a column for each year from {first} to {last}, empty before each row's own"
    table = TableDraft(draft, role, matrix.sheet, why)
    table.read("year", matrix.year, "The year of release")
    table.read("released", matrix.released, "The number released")
    table.spoken_for += matrix.returns.values()
    for year, column in matrix.returns.items():
        if not re.fullmatch(r"(x|y|yr_?|year_?)?\d+", column.name):
            draft.set(table.section, f"columns.{year}", column.header)
    groups = [x for x in table.spare if 1 < x.filled.nunique() < len(x.cells) and x.numbers.empty]
    groups = [] if matrix.year.numbers.is_unique else groups
    table.spoken_for += groups
    if role == "matrix" or not draft.has("data"):
        why = f"Rows of one year are told apart by {listed(groups)}." if groups else ""
        draft.set("data", "groups", [column.name for column in groups], why)
    table.close()
    return [column.name for column in groups]


def write_seber(draft: Draft, groups: list[str]) -> None:
    why = "Every return is of a dead fish, or of one whose tag was taken."
    draft.set("", "family", "seber", why)
    draft.candidates({"survival": "S", "recovery": "r"}, groups, "year")
