"""From the user's files to the text of a first study file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hmmtag.errors import InputError
from hmmtag.study.drafting.histories import (
    Histories,
    as_histories,
    as_unheaded_histories,
    draft_histories,
)
from hmmtag.study.drafting.long_sheets import open_long_sheet
from hmmtag.study.drafting.matrices import (
    Matrix,
    as_matrix,
    draft_mark_matrix,
    draft_matrices,
    is_mark_matrix,
)
from hmmtag.study.drafting.records.receivers import write_files
from hmmtag.study.drafting.records.roles import find_roles
from hmmtag.study.drafting.records.study import draft_records
from hmmtag.study.drafting.sheets import Place, Sheet, open_sheet, places_in
from hmmtag.study.drafting.study_text import Draft

_NOT_TABLES = (".toml", ".md", ".pdf", ".docx", ".png", ".jpg", ".r", ".py")


@dataclass
class Found:
    """The user's sheets, by the kind of study that each could belong to."""

    places: list[Place] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)
    histories: list[Histories] = field(default_factory=list)
    matrices: list[Matrix] = field(default_factory=list)
    mark_matrices: list[Place] = field(default_factory=list)
    unreadable: dict[Place, InputError] = field(default_factory=dict)

    def add(self, place: Place) -> None:
        if (long := open_long_sheet(place)) is not None:
            self.sheets.append(long)
        elif is_mark_matrix(place):
            self.mark_matrices.append(place)
        elif histories := as_unheaded_histories(place):
            self.histories.append(histories)
        elif (sheet := open_sheet(place)) is not None:
            if matrix := as_matrix(sheet):
                self.matrices.append(matrix)
            elif histories := as_histories(sheet):
                self.histories.append(histories)
            self.sheets.append(sheet)
        else:
            return
        self.places.append(place)


def draft_study(files: Sequence[Path], out: Path) -> Draft:
    """Write a study file for these files, or those in these folders. It overwrites none."""
    if out.exists() or out.is_symlink():
        raise InputError(f"{out} exists already, so nothing was written. Name another file.")
    found = Found()
    named = [
        x for file in files for x in (sorted(file.glob("[!.~]*.*")) if file.is_dir() else [file])
    ]
    paths = {x.resolve(): x for x in named if x.suffix.lower() not in _NOT_TABLES}.values()
    places = [place for path in paths for place in places_in(path, out.parent)]
    for place in places:
        try:
            found.add(place)
        except InputError as error:
            found.unreadable[place] = error
    draft = Draft()
    draft.set("", "title", "My study", note="the title of the report")
    _draft(draft, found)
    draft.tables += [f"{x.name}: not a table" for x in named if x.suffix.lower() in _NOT_TABLES]
    for place, problem in found.unreadable.items():
        draft.ask("unreadable", _without_cells(place, problem))
    if draft.missing:
        why = "Each of these stands for a missing value."
        draft.set("data", "missing", sorted(draft.missing), why)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("x", encoding="utf-8") as file:
            file.write(draft.text())
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{out} cannot be written ({error}). Name another file.") from None
    return draft


def _draft(draft: Draft, found: Found) -> None:
    places = found.places
    _share_date_order(found.sheets)
    for_records = Draft()
    roles = find_roles(found.sheets, for_records)
    has_records = roles and (roles.returns or roles.detections or roles.pings)
    if roles and (has_records or not (found.matrices or found.mark_matrices or found.histories)):
        draft.questions |= for_records.questions
        draft_records(draft, roles)
        used = [sheet.place for sheet in found.sheets]
    elif found.matrices:
        draft_matrices(draft, found.matrices)
        used = [matrix.sheet.place for matrix in found.matrices]
    elif found.mark_matrices:
        draft_mark_matrix(draft, found.mark_matrices[0])
        used = found.mark_matrices[:1]
    elif found.histories:
        draft_histories(draft, found.histories[0])
        used = [found.histories[0].place]
    elif exports := [sheet for sheet in found.sheets if sheet.maker]:
        write_files(draft, exports, "they have the headers of an export")
        draft.ask(
            "fish",
            "Which fish carried these transmitters? Draft again with a sheet that has a row for "
            "each fish, with its transmitter's code and its day of release.",
        )
        used = [sheet.place for sheet in exports]
    else:
        raise _no_study(found)
    for place in places:
        if place not in used:
            draft.tables.append(f"{place}: not used")
            draft.ask(
                "sheet",
                f"{place} is not used, as it is no part of this kind of study. If it holds other "
                "fish, paste them into the sheet that is used, or draft a study of it alone.",
            )


def _no_study(found: Found) -> InputError:
    lines = [str(error) for error in found.unreadable.values()]
    if found.places or not lines:
        lines.append(
            "No list of fish, capture histories or recovery matrix was found in "
            f"{', '.join(map(str, found.places)) or 'these files'}. A list of fish needs a row of "
            "headers, and for each fish or batch a name or tag number and a date of release."
        )
    return InputError("\n".join([*lines, "Nothing was written."]))


def _share_date_order(sheets: list[Sheet]) -> None:
    """Read 01/02/2022 as the rest of its sheet shows, or else as all the other sheets do."""

    def shown(among: list[Sheet]) -> str | None:
        orders = [column.date_orders for sheet in among for column in sheet.dates]
        sure = {order for each in orders if len(each) == 1 for order in each}
        return sure.pop() if len(sure) == 1 else None

    for sheet in sheets:
        for column in sheet.dates:
            column.date_order = shown([sheet]) or shown(sheets)


def _without_cells(place: Place, error: InputError) -> str:
    """A reader's message quotes the cell at fault, which may be an angler's name."""
    problem = re.sub(r'(sheet "[^"]*")|"[^"\n]+"', lambda found: found[1] or '"..."', str(error))
    return f"{place} is not used. If you need it, mend it and draft again. {problem}"
