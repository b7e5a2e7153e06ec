"""Linking a record to its fish, by the fish's name or by either of its tag numbers."""

import re

import numpy as np
import pandas as pd

from hmmtag.data.records.columns import TAG_NUMBERS, other_columns
from hmmtag.data.records.problems import Problems
from hmmtag.data.spreadsheet.spelling import each_distinct, key, quoted
from hmmtag.data.spreadsheet.tables import Table

NO_FISH = -1
_DOUBTFUL = re.compile(r"\?|^#.*!$")  # 1189? or #REF!
_DISTINCT = 0.95
_NAMES = ("fish", *TAG_NUMBERS)


def read_names(table: Table, problems: Problems) -> pd.DataFrame:
    """Each row's fish and tag numbers, "" where it has none, and as ``name`` the first of them."""
    names = pd.DataFrame("", table.cells.index, list(_NAMES), object)
    written = pd.Series(False, names.index)
    for column in _NAMES:
        if column in table:
            values = table.identifiers(column, False, problems.cells("unreadable_tag", table))
            doubtful = each_distinct(values, _DOUBTFUL.search).notna()
            reasons = (
                f"{column} {quoted(text)} is in doubt. Correct it." for text in values[doubtful]
            )
            problems.add("unreadable_tag", table, values.index[doubtful], reasons)
            names[column] = values.mask(doubtful, "")
            written |= table.text(column) != ""
    problems.add("unreadable_tag", table, names.index[~written], "it has no fish or tag number.")
    name = names["fish"]
    for column in TAG_NUMBERS:
        name = name.where(name != "", names[column])
    problems.name_fish(table, name)
    return names.assign(name=name)


def _keys(names: pd.Series) -> pd.Series:
    return each_distinct(names[names != ""], str.casefold)


class Roster:
    """The row of the fish table that each name and tag number belongs to."""

    def __init__(self, table: Table, names: pd.DataFrame, problems: Problems) -> None:
        self._table, self._file = table, table.name
        self._names = names["name"]
        tags = pd.concat([_keys(names[column]) for column in TAG_NUMBERS])
        # Both tags of a fish may bear one number.
        tags = tags[~pd.MultiIndex.from_arrays([tags.index, tags]).duplicated()].sort_index()
        fish = _keys(names["name"])
        if "fish" in table:
            self._flag_repeats("duplicate_fish", "the name", table, fish, problems)
        self._flag_repeats("shared_tag", "tag number", table, tags, problems)
        self._by_name = self._first_rows(fish)
        self._by_tag = self._first_rows(tags) if len(tags) else self._by_name

    @staticmethod
    def _first_rows(keys: pd.Series) -> pd.Series:
        first = keys[~keys.duplicated()]
        return pd.Series(first.index, pd.Index(first, dtype=object), "int64")

    @staticmethod
    def _flag_repeats(
        kind: str, what: str, table: Table, keys: pd.Series, problems: Problems
    ) -> None:
        repeated = keys[keys.duplicated(keep=False)]
        rows = pd.Series(repeated.index).groupby(repeated.to_numpy())
        others = np.where(rows.cumcount() == 0, rows.transform("last"), rows.transform("first"))
        reasons = (
            f"{what} {quoted(text.upper())} is also in row {other}. Correct one of them."
            for text, other in zip(repeated, others, strict=True)
        )
        problems.add(kind, table, repeated.index, reasons)

    def link(self, table: Table, problems: Problems) -> pd.DataFrame:
        """Each record's ``fish_row`` (NO_FISH if it has none), and the tag numbers it quotes."""
        names = read_names(table, problems)
        links = pd.DataFrame(NO_FISH, names.index, list(_NAMES))
        quotes = pd.DataFrame("", names.index, list(TAG_NUMBERS), object)
        for column in _NAMES:
            keys = _keys(names[column])
            rows = keys.map(self._by_tag)
            if column == "fish":
                as_tag, rows = rows, keys.map(self._by_name)
                if (rows.isna() & as_tag.notna()).any():
                    self._flag_either(
                        table, keys[rows.notna() & as_tag.notna() & (rows != as_tag)], problems
                    )
                    rows = rows.fillna(as_tag)
                quotes.loc[keys.index, "tag_number"] = keys.where(rows == as_tag, "")
            else:
                quotes.loc[keys.index, column] = keys
            unknown = names.loc[rows.index[rows.isna()], column]
            problems.add("unknown_fish", table, unknown.index, self._unknown(column, unknown))
            links.loc[rows.index, column] = rows.fillna(NO_FISH).astype("int64")
        fish_row = links.max(axis=1)
        other = links.where(links != NO_FISH).min(axis=1).fillna(NO_FISH).astype("int64")
        split = other != fish_row
        reasons = (
            f"it names two fish, those in rows {a} and {b} of {self._file}. Correct one number."
            for a, b in zip(other[split], fish_row[split], strict=True)
        )
        problems.add("conflicting_tags", table, links.index[split], reasons)
        fish_row = fish_row.mask(split, NO_FISH)
        problems.name_fish(table, fish_row.map(self._names).fillna(names["name"]))
        return quotes.assign(fish_row=fish_row)

    def _flag_either(self, table: Table, keys: pd.Series, problems: Problems) -> None:
        reasons = (
            f"fish {quoted(text)} is one fish's name and another's tag number, and this column "
            'holds tag numbers. Set columns = { tag_number = "fish" } if it holds nothing else.'
            for text in keys
        )
        problems.add("ambiguous_value", table, keys.index, reasons)

    def _unknown(self, column: str, names: pd.Series) -> list[str]:
        if names.empty:
            return []
        names_too = list(self._by_name.index) if column == "fish" else []
        known = {text.lstrip("0"): text for text in [*names_too, *self._by_tag.index]}
        elsewhere = self._unread_names()

        def reason(text: str) -> str:
            if column != "fish" and text.casefold() in self._by_name.index:
                return (
                    f"is no tag number in {self._file}, but the name of a fish. Write that "
                    "fish's tag number, or put the name in a column fish."
                )
            if other := known.get(text.casefold().lstrip("0")):
                return f"is not in {self._file}. Is it {quoted(other)}? Zeros count."
            if header := elsewhere.get(key(text)):
                return (
                    f'is in {self._file} only under "{header}". If that column holds second '
                    f'tags, set columns = {{ tag_number_2 = "{header}" }} for that table.'
                )
            return f"is not in {self._file}. Correct it, or add the fish."

        return [f"{column} {quoted(text)} {reason(text)}" for text in names]

    def _unread_names(self) -> dict[str, str]:
        """The column of each cell that could be a name: a length repeats, but a tag does not."""
        found: dict[str, str] = {}
        for header in other_columns("fish", self._table):
            cells = self._table.cells[header]
            cells = cells[cells != ""]
            if cells.nunique() >= _DISTINCT * len(cells):
                found |= dict.fromkeys(map(key, cells), header)
        return found


def with_fish(records: pd.DataFrame, fish: pd.DataFrame) -> pd.DataFrame:
    """Records beside what the fish table says of their fish, which is missing for NO_FISH."""
    facts = fish[["fish", "released", "transmitter", "transmitter_end"]].assign(
        tags_on=fish["tags"],
        batch=fish["n"],
        pit=fish["pit"] if "pit" in fish else pd.Series(False, fish.index, "boolean"),
    )
    return records.join(facts, on="fish_row")
