"""What in a table of capture histories can be read, but is probably not what was meant."""

from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from hmmtag.data.capture_histories.layouts import Layout, LineTable
from hmmtag.data.doubts.doubt import Doubt, first_few, settle
from hmmtag.data.doubts.far_values import query_values
from hmmtag.data.doubts.lookalikes import an_occasion, counts, factors, rows_are_distinct, yes_or_no
from hmmtag.data.doubts.unused_columns import Likeness, account_for_columns
from hmmtag.data.spreadsheet.spelling import each_distinct, key, quoted

AS_TEXT = "Format the column as text and enter the histories again."
_SPREADSHEET_DIGITS = 15
_LOST = yes_or_no(
    "lost",
    "whether the fish was removed at its last capture",
    "every fish counts as released again",
    about="loss losses removed killed kept harvested died dead censored",
)


def query_captures(
    layout: Layout, codes: NDArray[np.str_], fish: NDArray[np.int64], covariates: Collection[str]
) -> list[str]:
    """Notes and warnings. ``codes`` and the number of ``fish`` are by row of the table."""
    table = layout.table
    lacks = [_LOST]
    if not layout.frequencies:
        lacks.append(counts(_are_batches(layout, codes)))
    if len(layout.occasions) > 1:
        lacks.append(an_occasion(layout.occasions))
    used = [*layout.occasions, *layout.frequencies, "fish", "id", "lost", *covariates]
    notes = account_for_columns(table, used, lacks) + query_values(table, layout.frequencies)
    doubts = [*_repeated_fish(layout, fish), *_rounded(layout, codes), *_as_numbers(layout, codes)]
    return notes + settle(doubts, table.settings)


def _are_batches(layout: Layout, codes: NDArray[np.str_]) -> Likeness:
    """Single fish often share a history, so a table with no history twice is one of totals."""
    table = layout.table
    if "fish" in table or "id" in table or not rows_are_distinct(table, layout.occasions):
        return Likeness.NONE
    columns = [*codes.T, *(table.cells[name] for name in factors(table, layout.occasions))]
    shares = (np.unique(column, return_counts=True)[1] / len(codes) for column in columns)
    chance_of_a_match = np.prod([share @ share for share in shares])
    matches_due = chance_of_a_match * len(codes) * (len(codes) - 1) / 2
    return Likeness.SURE if matches_due > 3 else Likeness.DOUBTFUL


def _repeated_fish(layout: Layout, fish: NDArray[np.int64]) -> Iterator[Doubt]:
    table = layout.table
    column = next((column for column in ("fish", "id") if column in table), None)
    if column is None:
        return
    cells = table.cells.reset_index(drop=True)  # a line of a MARK file may hold two histories
    names = each_distinct(cells[column], key)[(cells[column] != "") & (fish > 0)]
    if not names.duplicated().any():
        return
    # Rows of several fish are named for their batch, and a MARK file's comment may be any remark.
    are_names = 2 * names.nunique() >= len(names) and (fish[names.index] == 1).mean() > 0.9
    if not are_names and layout.frequencies:
        return
    again = names.index[names.duplicated()]
    # Each site or group may number its own fish from 1.
    traits = cells.loc[names.index].drop(columns=layout.occasions).assign(**{column: names})
    same_fish = traits.index[traits.duplicated()]
    is_rare = len(again) <= max(1, 0.05 * len(names))
    if len(same_fish):
        again = same_fish.append(again.difference(same_fish))
    first = names.index[names == names[again[0]]][0]
    rows = table.cells.index
    others = f" Other fish repeat in rows {first_few(rows[again[1:]])}." if len(again) > 1 else ""
    yield Doubt(
        column,
        f"{table.where(rows[again[0]])}: {column} {quoted(cells[column][again[0]])} is also in "
        f"{table.where(rows[first])}, and would count as two fish.{others} Give each fish one row.",
        stops=are_names and (is_rare or len(same_fish) > 0),
    )


def _rounded(layout: Layout, codes: NDArray[np.str_]) -> Iterator[Doubt]:
    """A spreadsheet takes a history for a number, and keeps its first 15 digits."""
    table, seen = layout.table, codes != "0"
    if isinstance(table, LineTable) or len(layout.occasions) > 1:
        return
    ends_in_zeros = codes.shape[1] > _SPREADSHEET_DIGITS and not seen[:, _SPREADSHEET_DIGITS:].any()
    if not (ends_in_zeros and seen[:, 0].all() and np.char.isdigit(codes).all()):
        return
    # In eight live-dead pairs only the last death is at stake, and there may well be none.
    deaths, lives = seen[:, 1::2].sum(axis=1), seen[:, ::2].sum(axis=1)
    are_pairs = codes.shape[1] == 16 and deaths.max() <= 1 and 2 * deaths.sum() < lives.sum()
    if not are_pairs or deaths.sum() / 7 > 4:
        yield Doubt(
            layout.occasions[0],
            f"{table.name}: every history is 0 after its {_SPREADSHEET_DIGITS}th code, as when a "
            f"spreadsheet rounds them. {AS_TEXT}",
            stops=not are_pairs,
        )


def _as_numbers(layout: Layout, codes: NDArray[np.str_]) -> Iterator[Doubt]:
    """In 1010.0 or 1.010 the point is a number's, and would be an occasion when nobody looked."""
    if len(layout.occasions) > 1 or not (codes == ".").all(axis=0).any():
        return
    histories = layout.table.text(layout.occasions[0])
    with_decimals = bool(histories.str.fullmatch(r"[1-9]\d+\.0+").all())
    if with_decimals or histories.str.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+").all():
        yield Doubt(
            layout.occasions[0],
            f"{layout.table.where(histories.index[0])}: the history {quoted(histories.iloc[0])} is "
            "written like a number, as all the others are, and its point counts as an occasion "
            f"when nobody looked. {AS_TEXT}",
            stops=with_decimals,
        )
