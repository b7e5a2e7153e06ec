"""Which columns of one sheet name the fish of another."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hmmtag.study.drafting import words
from hmmtag.study.drafting.columns import Column, listed
from hmmtag.study.drafting.sheets import Sheet


@dataclass(frozen=True)
class Link:
    """A ``column`` of records whose names are among the ``keys`` of the fish.

    ``rows`` is the row of the fish for each record that was found, and ``timely`` the share of
    those that are dated no earlier than their fish.
    """

    column: Column
    keys: list[Column]
    rows: pd.Series
    timely: float

    def __str__(self) -> str:
        return (
            f"{len(self.rows):,} of the {len(self.column.filled):,} values of {self.column} are "
            f"among the fish's {listed(self.keys)}"
        )

    @property
    def is_hinted(self) -> bool:
        """Whether the header, too, suggests the names of fish."""
        column = self.column
        same_header = any(key.name == column.name for key in self.keys)
        named = any(map(column.says, (words.NAME, words.TAG, words.TRANSMITTER)))
        return same_header or (named and not column.says(words.OF_SOMETHING_ELSE))

    @property
    def strength(self) -> float:
        found = len(self.rows) / len(self.column.cells)
        return (
            found + self.timely + 0.2 * self.is_hinted + 0.2 * self.column.says(words.OF_THE_FISH)
        )


def _counts_rows(column: Column) -> bool:
    """1, 2, 3, ... down a sheet matches any fish that are numbered from 1."""
    steps = np.diff(column.numbers.to_numpy())
    return len(steps) > 3 and bool((steps == 1).all()) and column.numbers.iloc[0] <= 1


def keys_of(sheet: Sheet) -> list[Column]:
    """The columns in which each row has a name of its own."""
    return [x for x in sheet.columns if x.could_name and (x.is_unique or _is_reused(x))]


def _is_reused(column: Column) -> bool:
    """A transmitter that comes back may go into another fish."""
    return column.says(words.TRANSMITTER) and 2 * column.filled.nunique() > len(column.filled)


def first_days(sheet: Sheet) -> pd.Series:
    return pd.concat([column.dates for column in sheet.dates], axis=1).min(axis=1)


def last_days(sheet: Sheet) -> pd.Series:
    return pd.concat([column.dates for column in sheet.dates], axis=1).max(axis=1)


def links_between(records: Sheet, fish: Sheet) -> list[Link]:
    """Every column of the records that names these fish, the surest first."""
    keys = keys_of(fish)
    links = []
    for column in records.columns:
        is_row_number = _counts_rows(column) and not column.says(words.OF_THE_FISH)
        if not column.could_name or is_row_number:
            continue
        used, rows = _look_up(column, keys)
        # Numbers match by chance, but receivers also hear other people's fish.
        enough = 0.5 if len(column.numbers) else 0.05
        if records.maker:
            enough = 0 if column.name == "transmitter_id" else 1
        if len(rows) > enough * len(column.filled):
            link = Link(column, used, rows, _timely(records, fish, rows))
            if column.numbers.empty or link.is_hinted or (link.timely > 0.9 and len(rows) > 40):
                links.append(link)
    return sorted(links, key=lambda link: -link.strength)


def _look_up(column: Column, keys: list[Column]) -> tuple[list[Column], pd.Series]:
    """The key that has most of these names, and a second tag's if that has others."""
    found = {}
    for key in keys:
        names = key.names.drop_duplicates()
        found[key] = column.names.map(pd.Series(names.index, names.to_numpy())).dropna()

    def merit(key: Column) -> tuple[int, bool, bool]:
        return len(found[key]), key.name == column.name, not _counts_rows(key)

    ranked = sorted(keys, key=merit, reverse=True)
    if not ranked:
        return [], pd.Series(dtype=int)
    used, rows = ranked[:1], found[ranked[0]]
    for key in ranked[1:]:
        others = found[key].drop(rows.index, errors="ignore")
        if len(others) and len(used) < 2 and not _counts_rows(key):
            used, rows = [*used, key], pd.concat([rows, others])
    return used, rows.astype(int).sort_index()


def _timely(records: Sheet, fish: Sheet, rows: pd.Series) -> float:
    if not records.dates or not fish.dates:
        return 0.0
    later = last_days(records)[rows.index].to_numpy()
    released = first_days(fish)[rows].to_numpy()
    # Two lists of the same fish on the same days are not a release and its records.
    return float(np.mean(later > released) + 0.4 * np.mean(later == released))


def agree(one: Link, other: Link) -> bool:
    """Whether two columns name the same fish, in the rows where both name one."""
    both = one.rows.index.intersection(other.rows.index)
    return both.empty or (one.rows[both] == other.rows[both]).mean() >= 0.9
