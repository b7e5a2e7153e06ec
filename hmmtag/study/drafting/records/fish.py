"""What the columns of the fish sheet mean: names, tags, rewards, counts and species."""

from dataclasses import dataclass, field

import pandas as pd

from hmmtag.data.doubts import lookalikes
from hmmtag.data.doubts.unused_columns import Likeness
from hmmtag.study.drafting import words
from hmmtag.study.drafting.columns import Column, listed
from hmmtag.study.drafting.records.links import keys_of
from hmmtag.study.drafting.records.roles import Roles
from hmmtag.study.drafting.study_text import TableDraft

_FEWEST_OF_A_SPECIES = 15


@dataclass
class Fish:
    """What has been worked out about each row of the fish sheet."""

    table: TableDraft
    released: pd.Series
    tags: pd.Series
    rewards: pd.Series | None = None  # sums of money, or else "high" and "standard"
    reward_name: str = "reward"
    groups: list[str] = field(default_factory=list)


def read_fish(table: TableDraft, roles: Roles) -> Fish:
    released = _release_date(table)
    _names(table, roles)
    numbered = [
        table.used[x].cells != "" for x in ("tag_number", "tag_number_2") if x in table.used
    ]
    tags = sum(numbered, pd.Series(0 if numbered else 1, released.index))
    fish = Fish(table, released, tags)
    rewards = _reward_columns(table)
    table.spoken_for += rewards
    _tag_counts(fish, roles, rewards)
    _rewards(fish, rewards)
    _batch_sizes(table, roles)
    _species(fish)
    return fish


def _release_date(table: TableDraft) -> pd.Series:
    def merit(column: Column) -> tuple[bool, bool, bool, float]:
        is_filled = len(column.filled) > 0.9 * len(column.cells)
        is_later_event = column.says(words.EXPIRY) or column.says(words.RECAPTURE)
        early = -column.dates.dropna().astype("int64").median()
        return is_filled, not is_later_event, column.says(words.RELEASE), early

    column = table.named("released")
    if not (column and column.is_date):
        column = max(table.sheet.dates, key=merit)
    table.read("released", column, "The day of release")
    return column.dates


def _names(table: TableDraft, roles: Roles) -> None:
    """The column that names each fish, and those of its tags' numbers."""
    links = [link for x in (roles.returns, roles.detections) if x for link in x.links]
    quoted = [key for link in links for key in link.keys]
    paired = [key for link in links if len(link.keys) > 1 for key in link.keys]
    heard = [key for records in roles.pings for key in records.links[0].keys]
    keys = [key for key in keys_of(table.sheet) if key in table.spare]
    internal = [key for key in keys if key.says(words.TRANSMITTER) or key.says(words.PIT)]
    tags = [
        key
        for key in keys
        if key not in internal
        and (key in paired or (key.says(words.TAG) and (key in quoted or key not in heard)))
    ]
    # Records may quote any column, but only a fish's name and two tag numbers can be looked up.
    others = [key for key in dict.fromkeys(quoted) if key not in tags]
    others.sort(key=lambda key: (key not in internal, -len(key.filled)))
    tags += others[1:]
    if others and not others[0].is_complete and not tags:
        tags = [key for key in keys if key.is_complete][:1]
    if not others:
        whole = [key for key in keys if key.is_complete and key not in tags]
        whole.sort(key=lambda key: key in internal)
        named = [key for key in whole if key in heard or key.says(words.NAME)]
        others = (named if tags else named or whole)[:1]
    if others:
        table.read("fish", others[0], "Each fish's name")
    tags.sort(key=lambda key: -len(key.filled))
    for ours, column in zip(("tag_number", "tag_number_2"), tags, strict=False):
        which = "second tag" if ours.endswith("2") else "tag"
        table.read(ours, column, f"The number of each fish's {which}")
    if tags[2:]:
        table.ask(
            "tag_numbers",
            f"{listed(tags)} all look like tag numbers, and only two can be read. Correct "
            "columns.tag_number and columns.tag_number_2 if the wrong two were taken.",
        )
    if (pit := table.named("pit")) and not pit.is_flag:
        table.read("pit_number", pit, "The number of a PIT tag, which the model does not use")


def _tag_counts(fish: Fish, roles: Roles, rewards: list[Column]) -> None:
    table = fish.table
    counts = [x for x in table.spare if x.is_between(0, 4) and not x.says(words.TRANSMITTER)]
    stated = [x for x in counts if x.says(words.TAG) and x.numbers.max() > 1]
    stated = [x for x in stated if not x.says(words.KIND) and not x.says(words.COLOUR)]
    bounding = [column for column in counts if tags_back(column.numbers, roles)]
    doubles = [x for x in table.spare if x.is_flag and x.says(words.DOUBLE)]
    in_words = [x for x in table.spare if _counts_in_words(x)]
    if column := table.named("tags") or next(iter(stated + bounding), None):
        table.read("tags", column, "How many tags each fish carried")
        table.codes("tags", _counts_in_words(column))
        fish.tags = column.numbers if len(column.numbers) else _as_counts(column)
    elif doubles:
        table.read("tags", doubles[0], "Whether each fish carried two tags")
        table.flags("tags", doubles[0], yes="2", no="1")
        fish.tags = doubles[0].yes + 1
    elif in_words:
        table.read("tags", in_words[0], "How many tags each fish carried")
        table.codes("tags", _counts_in_words(in_words[0]))
        fish.tags = _as_counts(in_words[0])
    elif len(rewards) > 1 and "tag_number_2" not in table.used:
        fish.tags = sum((x.cells != "" for x in rewards), pd.Series(0, fish.tags.index))
        terms = [f"!is.na({column.term})" for column in rewards]
        why = f"A fish carried a tag for each of {listed(rewards)} that is filled in: "
        table.derive("tags", " + ".join(f"({x})" for x in terms), why + _tally(fish.tags) + ".")
    elif "tag_number_2" not in table.used and roles.returns:
        table.draft.guess(table.section, "Each fish carried one tag: no column says otherwise.")


def tags_back(carried: pd.Series, roles: Roles) -> Column | None:
    """A column of the returns that is never more than the tags carried, and is sometimes less."""
    if not roles.returns or carried.max() < 2 or carried.max() > 3:
        return None
    on = carried.reindex(roles.returns.rows).set_axis(roles.returns.rows.index)
    for column in roles.returns.sheet.columns:
        if column.is_between(1, 3) and column.numbers.max() > 1 and (on == 1).sum() >= 10:
            back = column.numbers.reindex(on.index)
            if (back > on).mean() < 0.01 and (back < on).mean() > 0.02:
                return column
    return None


def _counts_in_words(column: Column) -> dict[str, str]:
    found = {x: "2" for x in column.levels if words.DOUBLE.within(x)}
    found |= {x: "1" for x in column.levels if words.SINGLE.within(x)}
    if column.says(words.TAG) and {x.upper() for x in column.levels} == {"S", "D"}:
        found = {x: "2" if x.upper() == "D" else "1" for x in column.levels}
    return found if len(found) == len(column.levels) else {}


def _as_counts(column: Column) -> pd.Series:
    return pd.to_numeric(column.codes.map(_counts_in_words(column)))


def _tally(values: pd.Series) -> str:
    return ", ".join(f"{value:g} ({n:,} fish)" for value, n in values.value_counts().items())


def _reward_columns(table: TableDraft) -> list[Column]:
    """One for each tag, as with Reward1 and Reward2, or else the likeliest alone."""
    found = [column for column in table.spare if _holds_rewards(column)]
    found.sort(key=lambda x: (x.is_flag or x.numbers.empty, not x.says(words.REWARD)))
    sums = [x for x in found if x.says(words.REWARD) and len(x.numbers) and not x.is_flag]
    are_of_tags = any(column.says(words.WHICH) for column in sums)
    return sums if len(sums) > 1 and are_of_tags else found[:1]


def _holds_rewards(column: Column) -> bool:
    if not column.levels or column.says(words.TRANSMITTER):
        return False
    if column.says(words.REWARD) or column.filled.str.contains("[$€£]").all():
        return True
    if column.numbers.empty:
        return column.says(words.TAG) and bool(_high_or_standard(column))
    return lookalikes.looks_like_rewards("_".join(words.words_of(column.header)), column.numbers)


def _high_or_standard(column: Column) -> dict[str, str]:
    if column.is_flag:
        found = {
            x: "high" if column.yes[column.codes == x].all() else "standard" for x in column.levels
        }
        return found if column.is_complete else found | {"": "standard"}
    found = {x: "high" for x in column.levels if words.HIGH.within(x)}
    found |= {x: "standard" for x in column.levels if words.LOW.within(x)}
    return found if len(found) == len(column.levels) and len({*found.values()}) == 2 else {}


def _rewards(fish: Fish, columns: list[Column]) -> None:
    table = fish.table
    if not columns:
        return
    first = columns[0]
    sums = [column for column in columns if len(column.numbers) and not column.is_flag]
    if len(sums) > 1:
        fish.rewards = pd.concat([column.numbers for column in sums], axis=1).max(axis=1)
        terms = ", ".join(f"coalesce({x.term}, 0)" for x in sums)
        why = f"An angler answers to the larger of {listed(sums)}: {_tally(fish.rewards)}."
        if "reward" in table.sheet.table:
            fish.reward_name = "best_reward"
        table.derive(fish.reward_name, f"pmax({terms})", why)
    elif sums:
        table.read("reward", sums[0], "The reward for each fish's tag")
        fish.rewards = sums[0].numbers.reindex(fish.tags.index, fill_value=0)
        if not sums[0].is_complete:
            table.codes("reward", {"": "0"}, "An empty cell is no reward.")
    elif meanings := _high_or_standard(first):
        table.read("reward", first, "Whether each fish's tag has a high reward")
        table.codes("reward", meanings)
        fish.rewards = first.codes.map(meanings)
    elif len(first.levels) > 1:
        table.read("reward", first, "The kind of reward")
        table.ask(
            "reward",
            f"{first.holds()}. Which reward is so high that every such tag is reported? Under "
            '[parameters], write reporting = { formula = "~ C(reward)", fix = [{ reward = "ITS '
            'CODE", value = 1 }] } in place of the line for reporting.',
        )


def _batch_sizes(table: TableDraft, roles: Roles) -> None:
    """Rows are batches if returns name them again and again."""
    repeated = roles.returns and len(roles.returns.rows) > 2 * roles.returns.rows.nunique()
    batched = repeated or table.sheet.says(words.BATCH)
    judge = lookalikes.counts(Likeness.DOUBTFUL if batched else Likeness.NONE).judge
    found = [x for x in table.spare if x.is_whole and judge(x.table, x.name)]
    if column := table.named("n") or (found[0] if batched and len(found) == 1 else None):
        table.read("n", column, "How many fish each row stands for")
    elif found or batched:
        table.ask(
            "batches",
            "is each row a batch of fish? If so, find the column that counts them, and "
            f"{table.how_to_read('n', found[0] if found else None)}.",
        )


def _species(fish: Fish) -> None:
    table = fish.table
    factors = [x for x in table.spare if len(x.levels) > 1 and not x.is_unique]
    named = [x for x in factors if x.says(words.SPECIES)]
    named += [x for x in factors if all(map(words.KINDS_OF_FISH.within, x.levels))]
    if not named:
        if others := [x for x in factors if x.numbers.empty and not x.is_flag]:
            table.draft.guess(
                "parameters",
                f"All fish have the same rates. If one of {listed(others)} tells species or groups "
                f'apart, use it in the formulas, as in "~ {others[0].name}".',
            )
        return
    column = named[0]
    table.read("species", column, "The species")
    if column.is_whole:
        table.draft.set("data", "levels.species", sorted(column.levels), note="codes, not amounts")
    counts = table.used["n"].numbers if "n" in table.used else pd.Series(1, column.codes.index)
    if column.is_complete and counts.groupby(column.codes).sum().min() >= _FEWEST_OF_A_SPECIES:
        fish.groups.append("species")
    elif column.is_complete:
        why = f"There are too few of some species to give each its own rates: {column.tally()}."
        table.draft.guess("parameters", f"All species have the same rates. {why}")
    else:
        table.ask(
            "species",
            f"{column.holds()}. Some fish have no species, so this draft gives all the same "
            "rates. Is that meant? To tell them apart, fill in the sheet and draft again.",
        )
