"""A question about a table that can be read as it stands, but perhaps not as its owner meant."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from hmmtag.data.settings import ReadingSettings
from hmmtag.data.spreadsheet.spelling import column_name, quoted
from hmmtag.data.spreadsheet.tables import Table
from hmmtag.errors import InputError, warning

_NAMED = 5


@dataclass(frozen=True)
class Doubt:
    """What looks wrong in a column, where, and the fix.

    It ``stops`` the run if the reading is almost surely wrong, and is otherwise a warning. Either
    way, a study that lists the column under ``data.confirm`` is not asked.
    """

    column: str
    text: str
    stops: bool = False

    @property
    def message(self) -> str:
        return f'{self.text} If it is right as it is, write confirm = ["{self.column}"] in [data].'


def settle(doubts: Iterable[Doubt], settings: ReadingSettings) -> list[str]:
    """The warnings of the doubts that are not confirmed, or an error with all that stop the run."""
    confirmed = {column_name(column) for column in settings.confirm}
    unsettled = [doubt for doubt in doubts if column_name(doubt.column) not in confirmed]
    if stopping := [doubt.message for doubt in unsettled if doubt.stops]:
        raise InputError("\n".join(stopping))
    return [warning(doubt.message) for doubt in unsettled]


def cells_named(table: Table, cells: pd.Series) -> str:
    """The first of some cells in full, and the rows of the next few."""
    first = f"{table.where(cells.index[0])}: {cells.name} {quoted(cells.iloc[0])}"
    if len(cells) == 1:
        return first
    return f"{first} (likewise in rows {first_few(cells.index[1:])})"


def places_named(places: pd.Series) -> str:
    """Places such as "fish.csv, row 7", with the file named once."""
    first, *others = map(str, places.unique())
    file = first.rpartition(", ")[0] + ", "
    return first_few([first, *(place.removeprefix(file) for place in others)])


def first_few(items: Iterable[object]) -> str:
    texts = [str(item) for item in items]
    if len(texts) > _NAMED:
        return f"{', '.join(texts[:_NAMED])} and {len(texts) - _NAMED:,} more"
    return ", ".join(texts)
