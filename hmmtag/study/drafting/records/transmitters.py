"""Which fish carried a transmitter, and until when it could be heard."""

import pandas as pd

from hmmtag.study.drafting import words
from hmmtag.study.drafting.columns import Column
from hmmtag.study.drafting.records.fish import Fish
from hmmtag.study.drafting.records.receivers import names_by_fish
from hmmtag.study.drafting.records.roles import Roles
from hmmtag.study.drafting.records.tracking import Tracking


def read_transmitters(fish: Fish, roles: Roles, tracking: Tracking) -> None:
    table, heard = fish.table, tracking.last_heard.notna()
    end = _last_day(fish, tracking)
    code = _code(fish, roles, heard)
    marks = [(x, found) for x in table.spare if (found := _marks_the_heard(x, heard)) is not None]
    marks.sort(key=lambda pair: (not pair[0].says(words.TRANSMITTER), pair[1].sum()))
    never_on = int(((end.dates == fish.released) & ~heard).sum()) if end and end.is_date else 0
    if (column := table.named("transmitter")) and column.is_flag:
        table.read("transmitter", column, "Whether it carried a transmitter")
        table.flags("transmitter", column)
    elif never_on:
        table.derive(
            "transmitter",
            "transmitter_end > released",
            f"The {never_on:,} fish whose {end} is their day of release had no transmitter: "
            "none of them was ever heard.",
        )
    elif marks and (marks[0][0].says(words.TRANSMITTER) or not (end or code)):
        column, carried = marks[0]
        evidence = (
            f"{column.holds()}, and the {heard.sum():,} fish heard are among {carried.sum():,}"
        )
        table.read("transmitter", column, "Whether it carried a transmitter", evidence)
        has_one = carried.groupby(column.codes).all()
        table.codes("transmitter", {str(x): "yes" if has else "no" for x, has in has_one.items()})
    else:
        _without_a_mark(fish, heard, [column for column in (end, code) if column])


def _without_a_mark(fish: Fish, heard: pd.Series, described: list[Column]) -> None:
    """A fish has a transmitter if it has a code or a last day, or else if all do."""
    table = fish.table
    carried = pd.Series(not described, heard.index)
    for column in described:
        carried |= column.cells != ""
    count = f"{heard.sum():,} of the {carried.sum():,} were heard"
    if described:
        why = f"Each fish with a value in {' or '.join(map(str, described))} had a transmitter"
        table.draft.guess(table.section, f"{why}: {count}.")
    else:
        table.derive("transmitter", '"yes"', f"Every fish had a transmitter: {count}.")
    if heard.sum() < (0.7 if described else 0.9) * carried.sum() and not any(
        x.says(words.TRANSMITTER) for x in described
    ):
        table.ask(
            "transmitter",
            f"which fish carried a transmitter? Only {count}, and a fish that had none would "
            "count as one that fell silent. If not all did, add a column of yes and no headed "
            "transmitter, and draft again.",
        )


def _last_day(fish: Fish, tracking: Tracking) -> Column | None:
    """A later date that the fish heard all have and are silent after, or else a life in days."""
    table, heard = fish.table, tracking.last_heard.dropna()

    def suits(column: Column) -> bool:
        if not column.is_date or column.says(words.RECAPTURE) or column.says(words.HEARD):
            return False
        waits = (column.dates - fish.released).dt.days
        if not waits[heard.index].median() > 14:
            return False
        silent_after = (column.dates[heard.index] >= heard).mean() > 0.8
        is_last_heard = (column.dates[heard.index] == heard).mean() > 0.5
        # Batteries share their lives or their last days. Deaths do not.
        is_regular = 2 * min(waits.nunique(), column.dates.nunique()) <= waits.count()
        hinted = column.says(words.BATTERY) or column.says(words.TRANSMITTER)
        return bool(not is_last_heard and (hinted or (silent_after and is_regular)))

    if column := table.named("transmitter_end") or next(filter(suits, table.spare), None):
        table.read("transmitter_end", column, "The last day on which its transmitter works")
        return column
    lives = [x for x in table.spare if x.says(words.BATTERY) and len(x.numbers)]
    if (
        lives
        and lives[0].is_whole
        and lives[0].numbers.median() > 60
        and not lives[0].says(words.MONTH)
    ):
        life = lives[0]
        table.spoken_for.append(life)
        why = f"Each transmitter works for this many days from its release: {life.holds()}."
        table.derive("transmitter_end", f"released + {life.term}", why)
        return life
    if lives:
        table.ask(
            "batteries",
            f"{lives[0].holds()}. Is it the life of each transmitter? If so, add a column with the "
            "date on which each runs out, and draft again: a flat battery looks like a death.",
        )
    else:
        table.draft.guess(table.section, "No battery ran out in the study: no column says when.")
    return None


def _code(fish: Fish, roles: Roles, heard: pd.Series) -> Column | None:
    """The column of transmitters' codes."""
    table = fish.table
    if roles.pings and not all(names_by_fish(records, fish) for records in roles.pings):
        column = roles.pings[0].links[0].keys[0]
        table.read(
            "transmitter_id", column, "What the receivers call it", str(roles.pings[0].links[0])
        )
        return column
    for column in [*table.spare, *table.used.values()]:
        names_them = column.says(words.TRANSMITTER) or not column.is_complete
        is_code = not column.is_date and not column.is_flag and column.filled.nunique() > 3
        had = column.cells != ""
        if names_them and is_code and had[heard].all() and heard[had].mean() > 0.5:
            table.read("transmitter_id", column, "Its transmitter's code")
            return column
    return None


def _marks_the_heard(column: Column, heard: pd.Series) -> pd.Series | None:
    """The fish that share a code with those heard, if that sets them apart from the rest."""
    if not 0 < len(column.levels) <= 4:
        return None
    share = heard.groupby(column.codes).mean()
    carried = column.codes.map(share > 0.3)
    sets_apart = not carried.all() and carried[heard].mean() > 0.98
    # One species or one year may go unheard by chance, but not many fish of it.
    is_sure = column.says(words.TRANSMITTER) or (~carried).sum() >= 10
    return carried if sets_apart and is_sure else None
