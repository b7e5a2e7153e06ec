"""One column of a user's sheet, and what kind of thing it holds."""

import re
from collections.abc import Iterable
from datetime import date
from functools import cached_property

import pandas as pd

from hmmtag.data.doubts.doubt import first_few
from hmmtag.data.spreadsheet.dates import parse_dates
from hmmtag.data.spreadsheet.faults import Fault
from hmmtag.data.spreadsheet.spelling import each_distinct, key, quoted
from hmmtag.data.spreadsheet.tables import Table, ignore
from hmmtag.study.drafting import words
from hmmtag.study.drafting.words import Words

# What people write in a column of dates, numbers or names where they have none.
BLANKS = {"-", "--", "\u2013", "\u2014", ".", "?", "unk", "unknown", "none", "nd"}
_YES = {"yes", "y", "true", "t", "1", "x", "si", "sí", "oui", "ja", "wahr", "vrai"}
_NO = {"no", "n", "false", "f", "0", "non", "nein", "falsch", "faux"}
_CODE_SPACE = re.compile(r"^[a-z]\d{2,3}-\d{4}-")
_CLOCK = r"\d\d?:\d\d(?::[\d.]+)?(?: ?[AaPp][Mm])?"
_MOST_CODES, _LONGEST_CODE = 12, 40
_ENOUGH = 0.8


class Column:
    """``headers`` has one header as it is written, or those of a date's year, month and day."""

    def __init__(self, table: Table, name: str, headers: list[str]) -> None:
        self.table, self.name, self.headers = table, name, headers
        self.header = " ".join(headers)
        self.date_order: str | None = None  # for dates that do not show their own
        self.written = table.text(name)
        self.cells = each_distinct(self.written, lambda x: "" if key(x) in BLANKS else x)
        self.filled = self.cells[self.cells != ""]

    def __str__(self) -> str:
        return ", ".join(map(quoted, self.headers))

    def says(self, hints: Words) -> bool:
        """Whether the header has one of these words."""
        return hints.within(self.header)

    @property
    def term(self) -> str:
        """Its name in an expression."""
        return self.name if self.name.isidentifier() else f"`{self.name}`"

    def is_one_of(self, cells: Iterable[str]) -> str:
        """An expression that holds for these cells."""
        distinct = sorted(set(cells))
        are_numbers = self.is_whole and not self.filled.str.match(r"0\d").any()
        values = distinct if are_numbers else [f"'{cell}'" for cell in distinct]
        return f"({self.term} %in% c({', '.join(values)}))"

    @property
    def is_complete(self) -> bool:
        return len(self.filled) == len(self.cells)

    @cached_property
    def is_personal(self) -> bool:
        """Whether it may name or describe people, so that none of it may be quoted."""
        things = (words.SPECIES, words.STATION, words.OF_THE_FISH, words.RECEIVER)
        is_a_name = self.says(words.CALLED) and not any(map(self.says, things))
        of_people = self.says(words.PERSONAL) and not self.says(words.KIND)  # as "Angler type" is
        has_mail = self.filled.head(200).str.contains("@").any()
        return bool(is_a_name or (of_people and not self.says(words.RECEIVER)) or has_mail)

    @cached_property
    def codes(self) -> pd.Series:
        """Each cell in the commonest spelling of its code."""
        spellings = {key(str(cell)): cell for cell in self.cells.value_counts().index[::-1]}
        return each_distinct(self.cells, lambda cell: spellings[key(cell)])

    @cached_property
    def levels(self) -> list[str]:
        """The codes, commonest first; none if they are too many or too long to be codes."""
        found = [str(code) for code in self.codes[self.codes != ""].value_counts().index]
        are_codes = len(found) <= _MOST_CODES and all(len(x) <= _LONGEST_CODE for x in found)
        return found if are_codes and not self.is_date else []

    @cached_property
    def numbers(self) -> pd.Series:
        """The cells that are numbers; none unless nearly all are."""
        numbers = self.table.numbers(self.name, False, ignore).dropna()
        return numbers if len(numbers) >= 0.9 * len(self.filled) else numbers[:0]

    @property
    def is_whole(self) -> bool:
        return len(self.numbers) > 0 and bool((self.numbers % 1 == 0).all())

    def is_between(self, least: float, most: float) -> bool:
        return self.is_whole and bool(self.numbers.between(least, most).all())

    @property
    def is_flag(self) -> bool:
        return bool(self.levels) and {*map(key, self.levels)} <= _YES | _NO

    @property
    def yes(self) -> pd.Series:
        return each_distinct(self.cells, key).isin(_YES)

    @cached_property
    def _readings(self) -> dict[str | None, dict[str, date]]:
        """The day of each cell under each order of day and month that reads most of them."""
        texts = list(self.filled.unique())
        if not any(re.search(r"\d", text) for text in texts[:20]):
            return {None: {}}
        found = {}
        for order in ("mdy", "dmy"):
            days = parse_dates(texts, order=order, day_zero=self.table.grid.day_zero)
            pairs = zip(texts, days, strict=True)
            found[order] = {text: day for text, day in pairs if not isinstance(day, Fault)}
        if found["mdy"] == found["dmy"]:
            return {None: found["mdy"]}
        most = max(map(len, found.values()))
        return {order: days for order, days in found.items() if len(days) == most}

    @property
    def date_orders(self) -> set[str]:
        """Those that suit its dates; none if the order does not matter."""
        return {order for order in self._readings if order} if self.is_date else set()

    @cached_property
    def is_date(self) -> bool:
        if len(self.numbers) and not self._are_day_numbers():
            return False
        days = next(iter(self._readings.values()))
        return bool(days) and self.filled.isin(days).mean() >= _ENOUGH

    def _are_day_numbers(self) -> bool:
        """20220125 is a date, but a spreadsheet's 44586 could be a tag or a postal code."""
        if self.says(words.DATE) and not self.says(words.NAME):
            return True
        named = any(map(self.says, (words.NAME, words.TAG, words.RECEIVER, words.PERSONAL)))
        return not named and self.is_between(19_500_101, 21_000_101)

    @property
    def dates(self) -> pd.Series:
        """Days, NaT where there is none."""
        days = self._readings.get(self.date_order) or next(iter(self._readings.values()))
        return pd.to_datetime(each_distinct(self.cells, days.get))

    @cached_property
    def could_name(self) -> bool:
        """Whether its cells could be the names of fish, tags or receivers."""
        if self.filled.empty or self.is_date or self.is_flag or self.is_personal:
            return False
        if self.numbers.empty:
            return not self.is_clock
        named = any(map(self.says, (words.NAME, words.TAG, words.TRANSMITTER, words.RECEIVER)))
        if self.says(words.MEASURE):
            return False
        if named:
            return self.numbers.max() > 3 or self.is_unique
        return self.is_whole and self.filled.nunique() > 3

    @property
    def is_clock(self) -> bool:
        return bool(self.filled.head(50).str.fullmatch(_CLOCK).all())

    @property
    def is_unique(self) -> bool:
        """But for a few slips, which the check will list."""
        return self.filled.nunique() >= 0.9 * len(self.filled)

    @cached_property
    def names(self) -> pd.Series:
        """The filled cells, without what two sheets may write differently."""
        return each_distinct(self.filled, loose_name)

    def tally(self) -> str:
        """Its codes, each with its number of rows."""
        counts = self.codes.value_counts()
        return first_few(f"{quoted(x) if x else 'empty'} ({n:,})" for x, n in counts.items())

    def holds(self) -> str:
        """The evidence for a guess. Ask it only of a column that the study uses."""
        if self.is_date:
            days = self.dates.dropna()
            found = f"{len(days):,} dates from {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}"
        elif self.levels and not self.is_unique:
            found = self.tally()
        else:
            found = f"{self.filled.nunique():,} values such as {quoted(self.filled.iloc[0])}"
        return f"{self} holds {found}"


def loose_name(text: str) -> str:
    return _CODE_SPACE.sub("", key(text)).lstrip("0")


def listed(columns: Iterable[Column]) -> str:
    return ", ".join(map(str, columns))
