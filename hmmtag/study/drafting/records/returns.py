"""What the columns of the returns mean: the outcome, the sector and the tags that came back."""

from dataclasses import dataclass
from itertools import combinations

import pandas as pd

from hmmtag.data.doubts import lookalikes
from hmmtag.data.doubts.unused_columns import Likeness
from hmmtag.data.records.returns import OUTCOMES
from hmmtag.data.spreadsheet.levels import one_slip_apart
from hmmtag.data.spreadsheet.spelling import column_name, key, quoted
from hmmtag.study.drafting import words
from hmmtag.study.drafting.columns import Column, listed
from hmmtag.study.drafting.records.codes import Meanings, outcomes_in
from hmmtag.study.drafting.records.fish import Fish, tags_back
from hmmtag.study.drafting.records.roles import Records, Roles
from hmmtag.study.drafting.records.tracking import Tracking, name_the_fish
from hmmtag.study.drafting.study_text import TableDraft

ONLY_SECTOR = "fishery"
_MOST_SECTORS, _MOST_NAMED = 6, 40


@dataclass(frozen=True)
class Returns:
    dates: pd.Series
    sectors: dict[str, list[str]]
    counts_tags: bool
    leaves_tags_on: bool
    caught_again: bool
    tracked_releases: int


def read_returns(table: TableDraft, roles: Roles, fish: Fish, tracking: Tracking | None) -> Returns:
    records = roles.returns
    assert records is not None
    date = records.date(fish.released)
    table.read("date", date, "The day of the catch")
    name_the_fish(table, records, fish)
    outcomes = _outcomes(table, records, date.dates, tracking)
    counts_tags = _tags(table, roles, fish)
    _tags_removed(table)
    sectors = _sectors(table, outcomes)
    if "n" in fish.table.used:
        judge = lookalikes.counts(Likeness.DOUBTFUL).judge
        counts = [
            x for x in table.spare if x.name == "n" or (x.is_whole and judge(x.table, x.name))
        ]
        if counts:
            table.read("n", counts[0], "How many fish of the batch came back")
    seen = {
        str(sector): [outcome for outcome in OUTCOMES if outcome in set(group)] or [*OUTCOMES]
        for sector, group in outcomes.groupby(sectors, sort=False)
    }
    table.spoken_for += [column for column in table.spare if column.name == "found"]
    catches = pd.DataFrame({"fish": records.rows, "date": date.dates}).dropna().drop_duplicates()
    again = "n" not in fish.table.used and catches["fish"].duplicated().any()
    leaves_tags_on = bool(again) or "tags_removed" in table.used
    tracked_releases = 0
    if tracking:
        tracked = records.of_their_fish(tracking.last_heard).dropna().index
        tracked_releases = int((outcomes[tracked] != "harvested").sum())
    return Returns(date.dates, seen, counts_tags, leaves_tags_on, bool(again), tracked_releases)


def _outcomes(
    table: TableDraft, records: Records, dates: pd.Series, tracking: Tracking | None
) -> pd.Series:
    """Released or harvested for each return, and NaN where that is not known."""
    understood = [column for column in table.spare if outcomes_in(column)]
    understood.sort(key=lambda column: -len({*outcomes_in(column).values()}))
    if understood:
        column, meanings = understood[0], outcomes_in(understood[0])
        why = "What became of the fish"
    elif found := _shown_by_tracking(table, records, dates, tracking):
        column, meanings, why = found
    else:
        return _ask_outcome(table)
    table.read("outcome", column, why)
    table.codes("outcome", meanings, f"In {column}, {_in_words(meanings)}.")
    if unknown := [code for code in column.levels if code not in meanings]:
        table.ask(
            "outcome",
            f"in {column}, were the fish marked {', '.join(map(quoted, unknown))} released or "
            f"harvested? Add each code to its list in codes.outcome under [{table.section}].",
        )
    for other in understood[1:]:
        if (other.codes.map(outcomes_in(other)) != column.codes.map(meanings)).mean() > 0.2:
            table.ask(
                "outcome",
                f"does {column} or {other} say whether a fish was kept? They disagree, and this "
                "draft takes the first. If that is wrong, change columns.outcome and its codes.",
            )
    return column.codes.map(meanings)


def _in_words(meanings: Meanings) -> str:
    return ", ".join(f"{quoted(x) if x else 'empty'} is {ours}" for x, ours in meanings.items())


def _shown_by_tracking(
    table: TableDraft, records: Records, dates: pd.Series, tracking: Tracking | None
) -> tuple[Column, Meanings, str] | None:
    """Of two codes, the one after which no fish is ever heard again is a harvest."""
    if tracking is None:
        return None
    last = records.of_their_fish(tracking.last_heard).dropna()
    wait = (last - dates[last.index]).dt.days
    heard_again = wait[wait > -60] > 0  # a fish that was long silent shows nothing
    found = []
    for column in table.spare:
        if len(column.levels) == 2:
            again = heard_again.groupby(column.codes[heard_again.index]).agg(["mean", "size"])
            again = again.reindex(column.levels).fillna(0).sort_values("mean")
            (never, few), (often, _) = again.to_numpy()
            if never == 0 and (1 - often) ** few < 0.002:
                kept, let_go = again.index
                why = (
                    f"What became of the fish ({often:.0%} of the tracked fish marked "
                    f"{quoted(let_go)} were heard again, and none of "
                    f"{few:.0f} marked {quoted(kept)})"
                )
                found.append((column, {let_go: "released", kept: "harvested"}, why))
    return found[0] if len(found) == 1 else None


def _ask_outcome(table: TableDraft) -> pd.Series:
    index = table.sheet.table.cells.index
    coded = [x for x in table.spare if 1 < len(x.levels) <= 4 and not x.is_unique]
    likely = [x for x in coded if any(map(x.says, (words.FATE, words.KEPT, words.LET_GO)))]
    fix = (
        f"{table.how_to_read('outcome', likely[0] if likely else None)}, with codes.outcome = "
        '{ released = ["ITS CODE"], harvested = ["ITS CODE"] }'
    )
    if likely:
        table.spoken_for.append(likely[0])
        question = f"{likely[0].holds()}. Which code is released and which harvested? Then {fix}."
        table.ask("outcome", question)
        return pd.Series(None, index, object)
    perhaps = f" (perhaps one of {listed(coded)})" if coded else ""
    table.ask(
        "outcome",
        "was every reported fish kept? This draft takes it so, as no column was seen to say. If "
        f'one does{perhaps}, {fix}; add "released" under [sectors], and release = "~ 1" under '
        "[parameters].",
    )
    return pd.Series("harvested", index)


def _tags(table: TableDraft, roles: Roles, fish: Fish) -> bool:
    """Whether the returns say how many tags came back."""
    if column := table.named("tags"):
        table.read("tags", column, "How many tags came back")
        return True
    if fish.tags.max() < 2:
        _ask_of_second_tags(table)
        return False
    spare = [x for x in table.spare if not (x.says(words.REMOVED) or x.says(words.TRANSMITTER))]
    stated = [x for x in spare if x.is_between(1, 4) and x.says(words.TAG)]
    stated = [x for x in stated if not x.says(words.RELEASE)]
    stated.sort(key=lambda column: _repeats_the_release(column, roles, fish))
    flags = [x for x in spare if x.is_flag and x.says(words.ONE_OF_THE_TAGS)]
    flags = [x for x in flags if not (x.says(words.LOST) or x.says(words.LEFT_ON))]
    if column := next(iter(stated), tags_back(fish.tags, roles)):
        table.read("tags", column, "How many tags came back")
    elif len(flags) == fish.tags.max():
        _a_flag_for_each_tag(table, flags, roles, fish)
    elif "tag_number_2" in table.used:
        why = "A tag whose number is not written was lost, and one whose number is was still on."
        table.draft.guess(table.section, why)
    else:
        table.ask(
            "tags",
            "some fish carried two tags. Does a column say how many came back? If so, "
            f'{table.how_to_read("tags")}, and tag_shedding = "~ 1" under [parameters]. If not, '
            "tags are taken never to fall off.",
        )
        return False
    return True


def _a_flag_for_each_tag(table: TableDraft, flags: list[Column], roles: Roles, fish: Fish) -> None:
    assert roles.returns is not None
    table.spoken_for += flags
    why = f"Each of these says whether one tag came back: {'; '.join(x.holds() for x in flags)}."
    carried, names = roles.returns.of_their_fish(fish.tags), roles.returns.links[0].column
    single = carried.index[carried == 1]
    # Some sheets write no only for a tag that is missing, and so yes for one that was never on.
    if 0 < len(single) <= _MOST_NAMED and all(column.yes[single].all() for column in flags):
        why += f" All {len(single)} fish that carried one tag have a yes in each, and count as one."
        count = " + ".join(column.is_one_of(column.cells[column.yes]) for column in flags)
        tags = f"ifelse({names.is_one_of(names.cells[single])}, 1, {count})"
        table.draft.set("columns.returns", "tags", tags, why)
    else:
        table.draft.set(table.section, "columns.tags", [x.header for x in flags], why)


def _repeats_the_release(column: Column, roles: Roles, fish: Fish) -> bool:
    assert roles.returns is not None
    carried = roles.returns.of_their_fish(fish.tags)
    return bool((column.numbers.reindex(carried.index) == carried).all())


def _ask_of_second_tags(table: TableDraft) -> None:
    for column in table.spare:
        if column.says(words.TAG) and column.is_between(1, 3) and column.numbers.max() > 1:
            table.ask(
                "tags",
                f"{column.holds()}, but no column of the fish was seen to count their tags. If one "
                'does, write columns.tags = "its header" under [data.fish], '
                f'{table.how_to_read("tags", column)}, and tag_shedding = "~ 1" under '
                "[parameters].",
            )


def _tags_removed(table: TableDraft) -> None:
    flags = [x for x in table.spare if x.is_flag and not x.says(words.TRANSMITTER)]
    for column in flags:
        removed = column.says(words.REMOVED)
        if removed or (column.says(words.TAG) and column.says(words.LEFT_ON)):
            took = "were taken off" if removed else "were left on"
            table.read("tags_removed", column, f"Whether the tags {took}")
            table.flags("tags_removed", column, *(("yes", "no") if removed else ("no", "yes")))
            return


def _sectors(table: TableDraft, outcomes: pd.Series) -> pd.Series:
    """The sector of each return."""
    if events := [column for column in table.sheet.columns if _names_tournaments(column)]:
        return _by_tournament_names(table, events[0])
    coded = [x for x in table.spare if 0 < len(x.levels) <= _MOST_SECTORS]
    varied = [x for x in coded if len(x.codes.unique()) > 1 and not x.is_unique]
    by_header = [x for x in varied if x.says(words.SECTOR) or x.says(words.FISHERY)]
    by_codes = [x for x in varied if any(map(words.FISHERY.within, x.levels))]
    by_initials = [x for x in varied if {*map(str.upper, x.levels)} == {"T", "NT"}]
    by_outcome = [x for x in varied if _one_never_keeps(x, outcomes)]
    found = [*by_codes, *by_header, *by_initials, *by_outcome]
    if not (column := table.named("sector") or next(iter(found), None)):
        perhaps = f" If one of {listed(varied)} does, {table.how_to_read('sector')}."
        why = "All catches are of one sector, as no column was seen to name the kind of fishing."
        table.draft.guess("sectors", why + (perhaps if varied else ""))
        return pd.Series(ONLY_SECTOR, outcomes.index)
    table.read("sector", column, "The kind of fishing")
    names = _sector_names(column)
    table.codes("sector", names)
    for common, rare in combinations(column.levels, 2):
        if (
            names[common] != names[rare]
            and len(rare) > 4
            and one_slip_apart(key(common), key(rare))
        ):
            table.ask(
                "sector",
                f"in {column}, is {quoted(rare)} a slip for {quoted(common)}? This draft gives it "
                "a sector of its own. If it is a slip, correct the sheet and draft again.",
            )
    return column.codes.map(names)


def _names_tournaments(column: Column) -> bool:
    """Whether it gives the tournament of some catches, and is empty for the rest."""
    is_partial = len(column.filled) < 0.9 * len(column.cells)
    is_varied = column.filled.nunique() > 2 and not column.is_flag
    return column.says(words.TOURNAMENT) and is_partial and is_varied


def _by_tournament_names(table: TableDraft, column: Column) -> pd.Series:
    table.spoken_for.append(column)
    table.draft.set(
        "columns.returns",
        "sector",
        f"ifelse(is.na({column.term}), 'non_tournament', 'tournament')",
        f"The {len(column.filled):,} catches for which {column} is filled in were in tournaments.",
    )
    return (column.written == "").map({True: "non_tournament", False: "tournament"})


def _one_never_keeps(column: Column, outcomes: pd.Series) -> bool:
    """As with tournaments, where the others keep enough fish for that to be no chance."""
    if len(column.levels) != 2 or not column.is_complete or column.says(words.TAG):
        return False
    kept = (outcomes == "harvested").groupby(column.codes).agg(["mean", "size"]).sort_values("mean")
    (never, few), (often, _) = kept.to_numpy()
    is_a_copy = often > 0.9  # of the outcome itself
    return bool(never == 0 and not is_a_copy and (1 - often) ** few < 0.001)


def _sector_names(column: Column) -> Meanings:
    if column.is_flag and column.says(words.FISHERY):
        word = next(x for x in words.words_of(column.header) if words.FISHERY.within(x))
        names = [f"non_{word}", word]
        if words.NOT.within(column.header):
            names.reverse()
        found = {x: names[bool(column.yes[column.codes == x].all())] for x in column.levels}
        return found | {"": names[0]} if len(found) == 1 else found
    found = {code: column_name(code) or "other" for code in column.levels}
    # A sector's name must read as one in a formula, which a bare 1 or "yes" does not.
    if column.is_flag or len(column.numbers):
        return {code: f"{column.name}_{name}" for code, name in found.items()}
    return found
