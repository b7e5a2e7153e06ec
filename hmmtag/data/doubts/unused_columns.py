"""The columns of a table that nothing reads, each judged by what it holds.

A reader says which columns it uses, and which it would have used had the table had them.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

from hmmtag.data.doubts.doubt import Doubt, first_few, settle
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.data.spreadsheet.tables import Table


class Likeness(IntEnum):
    NONE = 0
    DOUBTFUL = 1  # a warning
    SURE = 2  # stops the run


Judge = Callable[[Table, str], Likeness]


@dataclass(frozen=True)
class Lack:
    """A column that a table may do without, and how to know it under another header.

    Attributes
    ----------
    name
        Our name for it.
    holds
        What it holds, in words that follow "looks like".
    otherwise
        What is assumed without it.
    fix
        How to have it read, if that is not by giving it our name.
    """

    name: str
    holds: str
    otherwise: str
    judge: Judge
    fix: str = ""


def account_for_columns(
    table: Table, used: Collection[str], lacks: Sequence[Lack] = ()
) -> list[str]:
    """The table's notes, with a note or a warning for each column that is not ``used``.

    A column that is almost surely one of ``lacks`` is an error.
    """
    used = {*used, *map(column_name, used), *table.consulted}
    unused = [column for column in table.cells.columns if column not in used]
    absent = [lack for lack in lacks if lack.name not in table and not table.date_parts(lack.name)]
    doubts = [
        doubt
        for column in unused
        if column not in table.mapped
        for doubt in _doubts(table, column, absent)
    ]
    notes = [*table.notes]
    if unused:
        notes.append(f"{table.name}: these columns are not used: {', '.join(unused)}.")
    return notes + settle(doubts, table.settings)


def _doubts(table: Table, column: str, lacks: Sequence[Lack]) -> Iterator[Doubt]:
    cells = table.filled(column)
    if cells.empty or not lacks:
        return
    likeness, lack = max(((x.judge(table, column), x) for x in lacks), key=lambda pair: pair[0])
    if likeness:
        fix = (
            lack.fix or f'To read it, set columns = {{ {lack.name} = "{column}" }} for this table.'
        )
        yield Doubt(
            column,
            f'{table.name}: is the column "{column}" meant to be {lack.holds}? It holds '
            f"{first_few(cells.unique())}. It is not used, so {lack.otherwise}. {fix}",
            stops=likeness == Likeness.SURE,
        )
