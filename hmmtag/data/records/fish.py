"""The fish table: each release, what it carried, and its covariates."""

from collections.abc import Collection

import pandas as pd

from hmmtag import limits
from hmmtag.data.records.columns import TAG_NUMBERS, other_columns
from hmmtag.data.records.fish_lookup import Roster, read_names
from hmmtag.data.records.problems import Problems
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.data.spreadsheet.tables import Table


def read_releases(
    table: Table, covariates: Collection[str], taken: Collection[str], problems: Problems
) -> tuple[pd.DataFrame, Roster]:
    """Every row of the fish table, sound or not, and the names by which records know them.

    ``taken`` are the names of period columns, which no column of the fish may share.
    """
    names = read_names(table, problems)
    unreadable = problems.cells("unreadable_value", table)
    bad_date = problems.cells("unreadable_date", table)
    fish = pd.DataFrame(
        {"fish": names["name"], "released": table.dates("released", True, bad_date)}
    )
    fish["n"] = read_counts(table, problems)
    numbered = (names[list(TAG_NUMBERS)] != "").sum(axis=1)
    if "tags" in table:
        fish["tags"] = table.integers("tags", True, unreadable)
    else:
        fish["tags"] = (numbered if "tag_number" in table else numbered.clip(1)).astype("Int64")
    fish["transmitter_end"] = pd.Series(pd.NaT, fish.index, "datetime64[s]")
    if "transmitter_end" in table or table.date_parts("transmitter_end"):
        fish["transmitter_end"] = table.dates("transmitter_end", False, bad_date)
    if "transmitter_id" in table:
        fish["transmitter_id"] = table.identifiers("transmitter_id", False, unreadable)
    described = fish["transmitter_end"].notna() | (fish.get("transmitter_id", "") != "")
    if "transmitter" in table:
        fish["transmitter"] = _read_marks(table, "transmitter", problems)
        if "transmitter" in table.derived:
            # The study's own condition says what a date or an id means for the other fish.
            described &= fish["transmitter"].fillna(False)
            fish["transmitter_end"] = fish["transmitter_end"].where(described)
            if "transmitter_id" in fish:
                fish["transmitter_id"] = fish["transmitter_id"].where(described, "")
    else:
        fish["transmitter"] = described.astype("boolean")
        if described.any():
            problems.notes.append(
                f"{table.name} has no transmitter column, so the {described.sum():,} rows with a "
                "transmitter_end or transmitter_id are taken to have one."
            )
    if "pit" in table:
        fish["pit"] = _read_marks(table, "pit", problems)

    def flag(kind: str, where: pd.Series, reason: str) -> None:
        problems.flag(kind, table, fish[where.fillna(False)], reason)

    most = limits.TAGS_ON_A_FISH
    flag("unreadable_value", ~fish["tags"].between(0, most), f"tags is {{tags}}, not 0 to {most}.")
    flag(
        "contradictory_fish", numbered > fish["tags"], "it has more tag numbers than tags, {tags}."
    )
    flag(
        "contradictory_fish",
        described & ~fish["transmitter"],
        "it has a transmitter_end or transmitter_id, but transmitter is not yes.",
    )
    flag(
        "contradictory_fish",
        fish["transmitter_end"] < fish["released"],
        "its transmitter_end, {transmitter_end}, is before its release on {released}.",
    )
    if "tags" not in table and "tag_number" in table:
        marked = fish["transmitter"] | fish.get("pit", False)
        flag(
            "unreadable_tag",
            (numbered == 0) & ~marked,
            "it has no tag number. Fill it in, or add a tags column.",
        )
    fish = fish.join(_read_covariates(table, covariates, taken, problems))
    return fish, Roster(table, names, problems)


def read_counts(table: Table, problems: Problems) -> pd.Series:
    """The number of fish that each row stands for."""
    if "n" not in table:
        return pd.Series(1, table.cells.index, "Int64")
    counts = table.integers("n", True, problems.cells("unreadable_value", table))
    negative = counts[(counts < 0).fillna(False)].to_frame()
    problems.flag("unreadable_value", table, negative, "n is {n}, and cannot be below 0.")
    return counts


def _read_marks(table: Table, column: str, problems: Problems) -> pd.Series:
    """Yes or no. Where only the yeses are written, an empty cell is no."""
    says_no = not table.flags(column, False, lambda faults: None).dropna().all()
    marks = table.flags(column, says_no, problems.cells("unreadable_value", table))
    empty = table.text(column) == ""
    if says_no or not empty.any():
        return marks
    problems.notes.append(f"{table.name}: an empty {column} is read as no ({empty.sum():,} rows).")
    return marks.mask(empty, False)


def _read_covariates(
    table: Table, covariates: Collection[str], taken: Collection[str], problems: Problems
) -> pd.DataFrame:
    columns: dict[str, pd.Series] = {}
    for column in TAG_NUMBERS:
        if column in table.ingredients and column in table:
            columns[column] = table.text(column).replace("", None).astype("category")
    for column in other_columns("fish", table):
        # A formula may spell a column as the file does, such as Species.
        used = sorted(name for name in covariates if column_name(name) == column)
        if column in taken and column in used:
            problems.errors.append(
                f'{table.name}: the name "{column}" is taken, so a formula could mean either. '
                f'Rename the column, as with columns = {{ fish_{column} = "{column}" }}.'
            )
        elif used:
            values = table.covariate(column, True, problems.cells("missing_covariate", table))
            columns |= dict.fromkeys(used, values)
            if values.nunique() > 1:
                problems.notes.append(f"{table.name}: {column} is {_described(values)}.")
        elif column in taken:
            problems.notes.append(f'{table.name}: "{column}" is not read, as that name is taken.')
        else:
            columns[column] = table.covariate(column, False, lambda faults: None, typos=False)
    return pd.DataFrame(columns, table.cells.index)


def _described(values: pd.Series) -> str:
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return f"a number from {values.min():g} to {values.max():g}"
    levels = list(values.cat.categories)
    more = ", and more" if len(levels) > 12 else ""
    return f"a factor with the levels {', '.join(levels[:12])}{more}"
