"""Capture histories: where they are in a file, and which family their codes suggest."""

import re
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.data.capture_histories.layouts import COUNT_HEADERS, HISTORY_HEADERS
from hmmtag.data.capture_histories.mark_inp import plain_text, read_statements
from hmmtag.data.capture_histories.read import Captures, read_captures
from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.data.doubts import lookalikes
from hmmtag.data.doubts.unused_columns import Likeness
from hmmtag.errors import InputError
from hmmtag.study.drafting import words
from hmmtag.study.drafting.columns import Column, listed
from hmmtag.study.drafting.matrices import write_seber
from hmmtag.study.drafting.sheets import Place, Sheet
from hmmtag.study.drafting.study_text import Draft

_LINE = re.compile(
    r"\s*(?:[0-9A-Z.]{3,}|[0-9A-Z.](?:[\s,;]+[0-9A-Z.]){2,})(?:[\s,;]+-?[\d.]+)*[\s;]*"
)
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)


@dataclass
class Histories:
    """``settings`` are keys of [data], and ``columns`` the table's own; each has its guess."""

    place: Place
    why: str
    settings: dict[str, tuple[Any, str]] = field(default_factory=dict)
    columns: dict[str, tuple[str, str]] = field(default_factory=dict)
    questions: list[str] = field(default_factory=list)


def as_unheaded_histories(place: Place) -> Histories | None:
    """A file of MARK or E-SURGE, or bare rows of codes."""
    name, text = plain_text(place.path, place.path.parent)
    lines = [line for line in _COMMENT.sub("", text[:200_000]).splitlines() if line.strip()]
    if lines and re.match(r"\s*(\S*:\S*\s+)*H:", lines[0]):
        return Histories(place, "it has the headers of E-SURGE")
    header = lines[0].replace('"', "").lower().split() if lines else []
    if header[1:] and set(header) & set(HISTORY_HEADERS) and not re.search("[,;\t]", lines[0]):
        return Histories(place, "its header names them")
    lines = [line for line in lines if not line.lstrip().lower().startswith("glabel")]
    if not lines or np.mean([bool(_LINE.fullmatch(line)) for line in lines]) < 0.9:
        return None
    if not _LINE.fullmatch(lines[0]) or "0" not in "".join(lines):
        return None
    found = Histories(place, "each line is a row of codes")
    if lines[0].rstrip().endswith(";"):
        statements, labels = read_statements(text, name)
        rows = pd.DataFrame([statement.words for statement in statements])
        _numbers_after(found, rows, labelled=len(labels))
    return found


def _numbers_after(found: Histories, rows: pd.DataFrame, labelled: int) -> None:
    """Which of the numbers after a MARK history are frequencies, and which covariates."""
    numbers = rows.iloc[:, 1:].apply(pd.to_numeric, errors="coerce").abs()
    width = numbers.shape[1]
    one_fish = [k for k in range(1, width + 1) if (numbers.iloc[:, :k].sum(axis=1) == 1).all()]
    counted = (numbers > 0) & (numbers % 1 == 0)
    one_group = [k for k in range(2, width + 1) if (counted.iloc[:, :k].sum(axis=1) == 1).all()]
    one_group = [k for k in one_group if (numbers.iloc[:, :k] % 1 == 0).all(axis=None)]
    are_totals = rows[0].is_unique and (numbers % 1 == 0).all(axis=None)
    if labelled or width < 2:
        groups, why = labelled or 1, "The file names its groups."
    elif one_group:
        groups = one_group[-1]
        why = f"Every line has its fish in just one of its first {groups} numbers."
    elif one_fish:
        groups, why = one_fish[0], f"Every line has one fish in its first {one_fish[0]} numbers."
    elif are_totals:
        groups, why = width, f"No history is repeated, so its {width} numbers count groups of fish."
    else:
        groups, why = 1, "Only the first number after a history counts fish."
        found.questions.append(
            f"{width} numbers follow each history. How many are frequencies of groups, and how "
            "many covariates? This draft takes one frequency. Correct that under [data], as in "
            'groups = { sex = ["male", "female"] } and covariates = ["length"].'
        )
    why += " Put in your own names."
    if groups > 1 and not labelled:
        found.settings["groups"] = {"group": [f"group {k + 1}" for k in range(groups)]}, why
    if width > groups:
        found.settings["covariates"] = [f"covariate_{k + 1}" for k in range(width - groups)], why


def as_histories(sheet: Sheet) -> Histories | None:
    """A table with a column of whole histories, or a run of columns of the same few codes."""
    whole = [column for column in sheet.columns if _holds_histories(column)]
    runs = [list(run) for alike, run in groupby(sheet.columns, _holds_codes) if alike]
    occasions = _occasions(max(runs, key=len, default=[]))
    if whole:
        found = Histories(sheet.place, whole[0].holds())
        found.columns["ch"] = whole[0].header, ""
        occasions = whole[:1]
    elif len(occasions) >= 3 and (not sheet.dates or re.search(r"\d", occasions[0].header)):
        found = Histories(sheet.place, f"{len(occasions)} columns in a row hold the same few codes")
        why = f"Each of these is an occasion: {occasions[0].holds()}."
        found.settings["occasions"] = [column.header for column in occasions], why
        _gaps(found, occasions)
    else:
        return None
    spare = [x for x in sheet.columns if x not in occasions and x.is_whole]
    rows = pd.concat([column.cells for column in occasions], axis=1)
    batches = Likeness.DOUBTFUL if not rows.duplicated().any() else Likeness.NONE
    counts = [x for x in spare if lookalikes.counts(batches).judge(x.table, x.name)]
    if any(column.name in COUNT_HEADERS for column in spare):
        return found
    if len(counts) == 1:
        found.columns["n"] = (
            counts[0].header,
            f"How many fish had each history: {counts[0].holds()}.",
        )
    elif counts:
        found.questions.append(
            f"Do {listed(counts)} count the fish with each history? If they count groups, write "
            'groups = { group = ["ONE HEADER", "ANOTHER"] } under [data].'
        )
    return found


def _holds_histories(column: Column) -> bool:
    cells = column.filled.str.replace(r"[\s'\"]", "", regex=True)
    alphabet = set("".join(cells.unique()))
    if column.is_date or column.is_personal or not cells.str.fullmatch(r"[0-9A-Za-z.]+").all():
        return False
    has_gaps = cells.str.contains("0").mean() > 0.3 and cells.str.len().max() >= 3
    few = alphabet <= set("01.") or (len(alphabet) <= 7 and cells.str.len().nunique() == 1)
    named = any(map(column.says, (words.NAME, words.TAG, words.MEASURE)))
    return bool(has_gaps and few and not named and cells.nunique() > 2)


def _holds_codes(column: Column) -> bool:
    is_trait = column.says(words.TRAIT) or column.name in COUNT_HEADERS
    short = all(len(code) == 1 for code in column.levels) or column.is_flag
    return bool(column.levels) and short and not is_trait


def _occasions(run: list[Column]) -> list[Column]:
    """Without the columns at either end whose header or codes are not like the rest's."""
    shapes = [re.sub(r"\d+", "#", column.name) for column in run]
    usual = max(shapes, key=shapes.count, default="")
    if shapes.count(usual) >= 3:
        return [column for column, shape in zip(run, shapes, strict=True) if shape == usual]
    has_unseen = [x for x in run if not x.is_complete or "0" in x.levels or x.is_flag]
    return run[run.index(has_unseen[0]) : run.index(has_unseen[-1]) + 1] if has_unseen else []


def _gaps(found: Histories, occasions: list[Column]) -> None:
    """Empty cells, and occasions that their headers show to be unevenly spaced."""
    if not all(column.written.all() for column in occasions):
        if any("0" in column.levels for column in occasions):
            found.questions.append(
                'Some cells are empty and others 0. Write blank = "0" under [data] if an empty '
                'cell is a fish not seen, or blank = "." if nobody looked.'
            )
        else:
            found.settings["blank"] = "0", "An empty cell is a fish not seen: no cell holds 0."
    numbers = [re.findall(r"\d+", column.header) for column in occasions]
    if any(len(x) > 1 for x in numbers) or (
        all(numbers) and np.ptp(np.diff([int(x[0]) for x in numbers]))
    ):
        found.questions.append(
            "Are the occasions evenly spaced? Their headers suggest not. If not, give the length "
            "of each period under [data], as in intervals = [1, 1, 2]."
        )


def draft_histories(draft: Draft, found: Histories) -> None:
    place = found.place
    draft.tables.append(f"{place}: capture histories")
    draft.set("data.histories", "file", place.file, f"{place} holds histories: {found.why}.")
    if place.sheet:
        draft.set("data.histories", "sheet", place.sheet)
    for ours, (header, why) in found.columns.items():
        draft.set("data.histories", f"columns.{ours}", header, why)
    for name, (value, why) in found.settings.items():
        draft.set("data", name, value, why)
    draft.guess(
        "data", "The occasions are evenly spaced. If not, write intervals = [1, 1, 2], say."
    )
    for question in found.questions:
        draft.ask("histories", f"{place}: {question}")
    columns = {ours: [header] for ours, (header, _) in found.columns.items()}
    settings: dict[str, Any] = {"blank": "0"}
    settings |= {name: value for name, (value, _) in found.settings.items()}
    source = place.source.model_copy(update={"columns": columns})
    try:
        captures = read_captures(HistorySettings(histories=source, **settings), place.path.parent)
    except InputError as error:
        draft.ask("histories", f"{error} Then see that the family suits the codes.")
        draft.set("", "family", "cjs", note="or multistate, multievent, known_fate or burnham")
        return
    _family(draft, captures, _groups(captures))


def _groups(captures: Captures) -> list[str]:
    names = [name for name in captures.fish if words.GROUP.within(str(name))]
    fish = captures.fish
    return [
        str(x)
        for x in names
        if 1 < fish[x].nunique() <= 6 and fish[x].notna().all() and fish[x].dtype == "category"
    ][:1]


def _family(draft: Draft, captures: Captures, groups: list[str]) -> None:
    codes = captures.codes
    seen = [str(code) for code in np.unique(codes) if code not in ("0", ".")]
    if seen == ["1"] and _are_live_dead_pairs(codes):
        _live_dead_family(draft, codes, groups)
        return
    endings = [code for code in seen if len(seen) > 1 and _ends_histories(codes, code)]
    states = [code for code in seen if code not in endings]
    if len(states) == 1:
        draft.set("", "family", "cjs", f"Each code is a fish seen alive ({states[0]}) or not (0).")
        draft.candidates({"survival": "phi", "detection": "p"}, groups, "period")
    else:
        draft.set(
            "", "family", "multistate", f"The codes {', '.join(states)} are places or states."
        )
        draft.note("parameters", "Survival, detection and movement have a value for each state.")
        draft.set("fit", "method", "ml", note="maximum likelihood")
    if endings:
        draft.ask(
            "codes",
            f"No fish is seen after the code {' or '.join(endings)}. What does it mean? If the "
            'fish left the study, write censored = "ITS CODE" under [options]. If it was found '
            'dead, write the histories as live-dead pairs, for family = "burnham" or "known_fate". '
            "If it is a place like the others, do nothing.",
        )
    elif len(states) > 2 and (states[-1].isdigit() or {"U", "X"} & {*map(str.upper, states)}):
        draft.ask(
            "codes",
            f"Is each of the codes {', '.join(states)} a place or a state? If one means seen in an "
            'unknown state, write family = "multievent", and unknown = "ITS CODE" under [options].',
        )


def _ends_histories(codes: np.ndarray, code: str) -> bool:
    after = np.cumsum(codes == code, axis=1) - (codes == code) > 0
    return bool(after.any() and np.isin(codes[after], ["0", "."]).all())


def _are_live_dead_pairs(codes: np.ndarray) -> bool:
    """Whether a 1 in an even place always ends its history, too often for chance."""
    if codes.shape[1] % 2 or codes.shape[1] < 4:
        return False
    seen = codes == "1"
    deaths = seen & (np.arange(codes.shape[1]) % 2 == 1)
    after = np.cumsum(deaths, axis=1) - deaths > 0
    starts_alive = (seen.argmax(axis=1) % 2 == 0).all()
    return bool(starts_alive and not seen[after].any() and len(codes) >= 4)


def _live_dead_family(draft: Draft, codes: np.ndarray, groups: list[str]) -> None:
    live, dead = codes[:, ::2] == "1", codes[:, 1::2] == "1"
    pairs = "The codes are live-dead pairs, since a 1 in an even place always ends a history"
    if (live.sum(axis=1) == 1).all() and (dead & ~live).any():
        draft.guess("data", f"{pairs}, and no fish is seen alive twice.")
        write_seber(draft, groups)
    elif (dead & ~live).any():
        draft.set("", "family", "burnham", f"{pairs}, and some fish are found dead unseen.")
        draft.candidates({"survival": "S", "detection": "p", "recovery": "r"}, groups, "period")
    else:
        draft.set("", "family", "known_fate", f"{pairs}, and only followed fish are seen to die.")
        draft.candidates({"survival": "S"}, groups, "period")
