"""The returns table: each catch, and which of a fish's reports count."""

import re
from collections.abc import Mapping

import pandas as pd

from hmmtag.data.records.columns import TAG_NUMBERS, other_columns
from hmmtag.data.records.fish import read_counts
from hmmtag.data.records.fish_lookup import Roster, with_fish
from hmmtag.data.records.problems import Problems
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.data.spreadsheet.tables import Table, ignore
from hmmtag.errors import InputError

OUTCOMES = ("released", "harvested")
_OF_TAG_REMOVAL = re.compile(
    "remov|clip|(tags?_(cut|left|kept|off))|((cut|left|kept)_(tag|on|off))"
)


def read_catches(
    table: Table,
    fish: pd.DataFrame,
    roster: Roster,
    sectors: Mapping[str, list[str]],
    problems: Problems,
) -> pd.DataFrame:
    """Every row of the returns table, with the problems that each shows by itself."""
    unreadable = problems.cells("unreadable_value", table)
    catches = with_fish(roster.link(table, problems), fish)
    catches["date"] = table.dates("date", True, problems.cells("unreadable_date", table))
    catches["n"] = read_counts(table, problems)
    catches["found"] = "reported"
    if "found" in table:
        found = table.choices("found", ("reported", "scanned"), False, unreadable)
        catches["found"] = found.where(found != "", "reported")
    scanned = catches["found"] == "scanned"
    if "sector" in table or len(sectors) != 1:
        on_faults = problems.cells("unknown_sector", table)
        catches["sector"] = table.choices("sector", sectors, True, on_faults)
    else:
        catches["sector"] = next(iter(sectors))
    catches["outcome"] = _outcomes(table, catches, sectors, problems)
    catches["tags"] = _tags_returned(table, catches, problems).mask(scanned)

    def flag(kind: str, where: pd.Series, reason: str) -> None:
        problems.flag(kind, table, catches[where.fillna(False)], reason)

    allowed = [(sector, outcome) for sector in sectors for outcome in sectors[sector]]
    pairs = catches[["sector", "outcome"]]
    flag(
        "outcome_not_in_sector",
        (pairs != "").all(axis=1) & ~pd.MultiIndex.from_frame(pairs).isin(allowed),
        'sector "{sector}" has no outcome "{outcome}". Correct it, or add that under [sectors].',
    )
    flag(
        "catch_before_release",
        catches["date"] < catches["released"],
        "it was caught on {date}, before its release on {released}. Correct one date.",
    )
    flag(
        "unreadable_value",
        catches["tags"] < 1,
        "tags is {tags}, but a report needs a tag. Leave it empty if the number is not known.",
    )
    flag(
        "too_many_tags",
        ~scanned & (catches["tags"].fillna(1) > catches["tags_on"]),
        "more tags came back than the {tags_on} it was released with. Correct one count.",
    )
    flag(
        "scanned_without_pit", scanned & ~catches["pit"], "it was scanned, but its pit is not yes."
    )
    flag(
        "unreadable_value",
        scanned & (catches["outcome"] == "released"),
        "a scanned fish is part of the harvest, so its outcome cannot be released.",
    )
    return catches


def read_tags_removed(
    table: Table, catches: pd.DataFrame, needed: bool, problems: Problems
) -> pd.Series:
    """Whether the angler took the tags off, for each release that says. Unless the model reads
    the column, nothing in it stops the run."""
    if "tags_removed" in table:
        on_faults = problems.cells("unreadable_value", table) if needed else ignore
        return table.flags("tags_removed", False, on_faults).where(catches["outcome"] == "released")
    confirmed = {column_name(name) for name in table.settings.confirm}
    for header in other_columns("returns", table):
        if needed and _OF_TAG_REMOVAL.search(header) and header not in confirmed:
            problems.errors.append(
                f'{table.name}: is the column "{header}" meant to be "tags_removed", which is yes '
                "if the angler took the tags off? If so, rename it or set columns = "
                f'{{ tags_removed = "{header}" }} for this table. '
                f'If not, set confirm = ["{header}"] in [data].'
            )
    return pd.Series(pd.NA, catches.index, "boolean")


def _outcomes(
    table: Table, catches: pd.DataFrame, sectors: Mapping[str, list[str]], problems: Problems
) -> pd.Series:
    only = {sector: outcomes[0] for sector, outcomes in sectors.items() if len(outcomes) == 1}
    implied = catches["sector"].map(lambda sector: only.get(sector, "")).astype(object)
    implied = implied.mask(catches["found"] == "scanned", "harvested")
    needed = (implied == "") & (catches["sector"] != "")
    if "outcome" not in table:
        if needed.any():
            raise InputError(table.lacks("outcome"))
        return implied
    stated = table.choices("outcome", OUTCOMES, False, problems.cells("unreadable_value", table))
    empty = table.text("outcome") == ""
    reason = "outcome is missing. Write released or harvested."
    problems.add("unreadable_value", table, catches.index[empty & needed], reason)
    return stated.mask(empty, implied)


def _tags_returned(table: Table, catches: pd.DataFrame, problems: Problems) -> pd.Series:
    """The number stated, or else counted where there is a column for each tag's number."""
    tags = pd.Series(pd.NA, catches.index, "Int64")
    if "tags" in table:
        tags = table.integers("tags", False, problems.cells("unreadable_value", table))
    if not all(column in table for column in TAG_NUMBERS):
        return tags
    numbers = sum((table.text(column) != "").astype(int) for column in TAG_NUMBERS)
    assert isinstance(numbers, pd.Series)
    problems.flag(
        "conflicting_tags",
        table,
        tags[((tags == 1) & (numbers > 1)).fillna(False)].to_frame(),
        "it has two tag numbers, but tags is 1. Correct one.",
    )
    if (counted := tags.isna() & (numbers > 0)).any():
        problems.notes.append(
            f"{table.name}: tags returned are counted from their numbers ({counted.sum():,} rows)."
        )
    return tags.mask(counted, numbers)
