"""The text of a drafted study file: its settings, the guess behind each, and its questions."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping

from hmmtag.data.spreadsheet.spelling import column_name, key, quoted
from hmmtag.study.drafting.columns import BLANKS, Column, listed
from hmmtag.study.drafting.sheets import Sheet
from hmmtag.study.simulating.toml_text import toml_key, toml_value

_ORDER = (
    "data data.fish data.returns data.detections data.searches data.acoustic "
    "data.acoustic.deployments data.histories data.matrix columns columns.returns "
    "sectors time options parameters"
)
_OPENING = """\
# A first study file, drafted from your sheets. A line that starts with # is ignored.
# Read each GUESS, and correct the line under it if it is wrong. Then run hmmtag check on this
# file, and compare its counts of fish and returns with your own.
"""
_ASKING = (
    "Your sheets do not settle these. Do as each says, or see that the draft is right as it is, "
    "and then delete it. While one is left, hmmtag check asks it and nothing is fitted."
)


def _wrapped(text: str, start: str = "") -> list[str]:
    printable = "".join(x if x.isprintable() else " " for x in text)
    lines = textwrap.wrap(printable, 96, break_long_words=False, break_on_hyphens=False)
    return [start + line for line in lines]


class Draft:
    """Lines by section, of which "" is the top of the file."""

    def __init__(self) -> None:
        self._sections: dict[str, list[str]] = defaultdict(list)
        self.tables: list[str] = []
        self.guesses: dict[str, list[str]] = defaultdict(list)
        self.questions: dict[str, str] = {}
        self.missing: set[str] = set()

    def note(self, section: str, text: str) -> None:
        self._sections[section] += _wrapped(text, "# ")

    def guess(self, section: str, text: str) -> None:
        self.guesses[section].append(text)
        self.note(section, f"GUESS: {text}")

    def set(self, section: str, name: str, value: object, guess: str = "", note: str = "") -> None:
        """``name`` is written as it stands, so it may have dots."""
        if guess:
            self.guess(section, guess)
        line = f"{name} = {toml_value(value)}"
        self._sections[section].append(f"{line}  # {note}" if note else line)

    def has(self, section: str) -> bool:
        return bool(self._sections[section])

    def candidates(self, letters: Mapping[str, str], groups: list[str], time: str) -> None:
        """Fit by maximum likelihood, with each parameter constant and with it changing in time."""
        self.set("fit", "method", "ml", note="maximum likelihood; the models are averaged by AICc")
        for parameter, letter in letters.items():
            forms = {".": "1", "t": time}
            if groups:
                forms |= {"g": ":".join(groups), "g+t": f"{':'.join(groups)} + {time}"}
            for label, formula in forms.items():
                self.set(f"candidates.{parameter}", f'"{letter}({label})"', f"~ {formula}")

    def ask(self, topic: str, question: str) -> None:
        name, number = topic, 1
        while name in self.questions:
            number += 1
            name = f"{topic}_{number}"
        self.questions[name] = question

    def text(self) -> str:
        lines = [_OPENING, *self._sections[""]]
        if self.questions:
            lines += ["", *_wrapped(_ASKING, "# "), "[questions]"]
        for name, question in self.questions.items():
            lines += [f"{name} = '''", *_wrapped(question.replace("'''", "'")), "'''"]
        for section in dict.fromkeys([*_ORDER.split(), *self._sections]):
            if section and self._sections[section]:
                lines += ["", f"[{section}]", *self._sections[section]]
        return "\n".join(lines) + "\n"


class TableDraft:
    """The section for one table, and which of its sheet's columns have been given a meaning."""

    def __init__(self, draft: Draft, role: str, sheet: Sheet, why: str) -> None:
        self.draft, self.sheet, self.section = draft, sheet, f"data.{role}"
        self.used: dict[str, Column] = {}
        self.spoken_for: list[Column] = []
        kind = next(x for x in role.split(".") if x != "acoustic")
        draft.tables.append(f"{sheet}: {kind}, {sheet.rows:,} rows")
        draft.set(self.section, "file", sheet.place.file, f"{sheet} is the {kind} table: {why}.")
        if sheet.place.sheet:
            draft.set(self.section, "sheet", sheet.place.sheet)

    @property
    def spare(self) -> list[Column]:
        """The columns that have no meaning yet, but for those about people."""
        taken = [*self.used.values(), *self.spoken_for]
        return [
            x for x in self.sheet.columns if x not in taken and (x.is_date or not x.is_personal)
        ]

    def named(self, ours: str) -> Column | None:
        """The spare column that is headed with our own name."""
        return next((column for column in self.spare if column.name == ours), None)

    def read(self, ours: str, column: Column, meaning: str, evidence: str = "") -> None:
        """Read their column as ours. ``meaning`` says in words what that is."""
        self.used[ours] = column
        guess = "" if column.name == ours else f"{meaning}, since {evidence or column.holds()}."
        headers = column.headers if len(column.headers) > 1 else column.header
        self.draft.set(self.section, f"columns.{ours}", headers, guess)
        self.draft.missing |= {cell for cell in column.written.unique() if key(cell) in BLANKS}
        if len(column.date_orders) > 1:
            self._settle_order(column)

    def derive(self, ours: str, expression: str, guess: str) -> None:
        """Work a column of the fish out from their others."""
        self.draft.set("columns", ours, expression, guess)

    def codes(self, ours: str, meanings: Mapping[str, str], guess: str = "") -> None:
        """``meanings`` gives our code for each of theirs, of which "" is an empty cell."""
        spellings: dict[str, list[str]] = defaultdict(list)
        for theirs, meaning in meanings.items():
            if key(theirs) != meaning:
                spellings[meaning] += [theirs] if theirs else self._blanks(self.used[ours])
        if spellings:
            self.draft.set(self.section, f"codes.{toml_key(ours)}", spellings, guess)

    def flags(self, ours: str, column: Column, yes: str = "yes", no: str = "no") -> None:
        """Give a column of yes and no our codes. Where only yes is written, empty is no."""
        meanings = {x: yes if column.yes[column.codes == x].all() else no for x in column.levels}
        if not column.is_complete and column.yes[column.filled.index].all():
            meanings[""] = no
        self.codes(ours, meanings)

    def ask(self, topic: str, question: str) -> None:
        self.draft.ask(topic, f"{self.sheet}: {question}")

    def how_to_read(self, ours: str, column: Column | None = None) -> str:
        header = quoted(column.header if column else "its header")
        return f"write columns.{ours} = {header} under [{self.section}]"

    def close(self) -> None:
        taken = [*self.used.values(), *self.spoken_for]
        if unused := [column for column in self.sheet.columns if column not in taken]:
            self.draft.note(self.section, f"Not used: {listed(unused)}.")

    def _blanks(self, column: Column) -> list[str]:
        """An empty cell, and each way in which the sheet writes one."""
        grid = column.table.grid.cells
        headed = [x for x in grid if column_name(column.header) in map(column_name, grid[x][:51])]
        return sorted({"", *grid[headed[0]][column.cells.index[column.cells == ""]]})

    def _settle_order(self, column: Column) -> None:
        shown = [x for x in self.sheet.dates if len(x.date_orders) == 1]
        if shown or any(len(x.date_orders) > 1 for x in self.used.values() if x is not column):
            return
        example = quoted(column.filled.iloc[0])
        if column.date_order:
            why = f"Dates such as {example} are in the order that your other sheets show."
            self.draft.set(self.section, "date_order", column.date_order, why)
        else:
            self.ask(
                "date_order",
                f"in dates such as {example}, does the day or the month come first? Write "
                f'date_order = "dmy" or "mdy" under [{self.section}].',
            )
