"""Which sheet is which table of records, from how the sheets refer to each other."""

from dataclasses import dataclass, field

import pandas as pd

from hmmtag.data.doubts import lookalikes
from hmmtag.data.doubts.unused_columns import Likeness
from hmmtag.study.drafting import words
from hmmtag.study.drafting.columns import Column
from hmmtag.study.drafting.records.codes import outcomes_in, signals_in
from hmmtag.study.drafting.records.links import Link, agree, keys_of, links_between
from hmmtag.study.drafting.sheets import Sheet
from hmmtag.study.drafting.study_text import Draft

_MARGIN = 0.3


@dataclass(eq=False)
class Records:
    """A sheet of dated records of the fish. Of its ``links``, the first is the surest."""

    sheet: Sheet
    links: list[Link]
    why: str = ""

    @property
    def rows(self) -> pd.Series:
        """The row of the fish for each record."""
        rows = pd.concat([link.rows for link in self.links])
        return rows[~rows.index.duplicated()].sort_index()

    def of_their_fish(self, values: pd.Series) -> pd.Series:
        """A column of the fish, beside each record."""
        return values[self.rows].set_axis(self.rows.index)

    def date(self, released: pd.Series) -> Column:
        """The day of the event: not a copy of the release's, nor the day of the paperwork."""

        def merit(column: Column) -> tuple[bool, bool, bool, float]:
            waits = (column.dates - self.of_their_fish(released)).dt.days.dropna()
            is_filled = len(waits) > 0.8 * len(self.rows)
            return (
                (waits > 0).mean() > 0.5,
                is_filled,
                not column.says(words.PAPERWORK),
                -waits.mean(),
            )

        return max(self.sheet.dates, key=merit)


@dataclass
class Roles:
    fish: Sheet
    returns: Records | None = None
    detections: Records | None = None
    pings: list[Records] = field(default_factory=list)
    others: list[Sheet] = field(default_factory=list)


def find_roles(sheets: list[Sheet], draft: Draft) -> Roles | None:
    """None if no sheet lists fish and their releases."""
    candidates = [sheet for sheet in sheets if sheet.dates and keys_of(sheet) and not sheet.maker]
    links = {
        fish: {x: links_between(x, fish) for x in sheets if x is not fish and x.dates}
        for fish in candidates
    }
    merits = {fish: _merit_as_fish(fish, links[fish]) for fish in candidates}
    ranked = sorted(candidates, key=lambda sheet: -merits[sheet])
    if not ranked or merits[ranked[0]] < 0:
        return None
    roles = Roles(ranked[0])
    if ranked[1:] and merits[ranked[0]] - merits[ranked[1]] < _MARGIN:
        draft.ask(
            "fish",
            f"Does {ranked[0]} or {ranked[1]} list the fish that were released? This draft takes "
            "the first. If both do, paste one under the other and draft again.",
        )
    for sheet in sheets:
        if found := links[roles.fish].get(sheet):
            _place(_records(sheet, found, draft), roles, draft)
        elif sheet is not roles.fish:
            roles.others.append(sheet)
    return roles


def _merit_as_fish(sheet: Sheet, links: dict[Sheet, list[Link]]) -> float:
    """The fish are what the other sheets name, on later days."""
    named = sum(2 * found[0].timely - 1 for found in links.values() if found)
    hints = [sheet.says(words.SPECIES), sheet.says(words.TAG), sheet.place.says(words.FISH_SHEET)]
    against = [
        sheet.says(words.RECEIVER),
        sheet.place.says(words.RETURNS_SHEET) or any(map(outcomes_in, sheet.columns)),
    ]
    return named + 0.35 * sum(hints) - 0.7 * sum(against)


def _records(sheet: Sheet, links: list[Link], draft: Draft) -> Records:
    best, *others = links
    for rival in others:
        if not agree(best, rival) and best.strength - rival.strength < 0.15:
            draft.ask(
                "names",
                f"{sheet}: does {best.column} or {rival.column} name the fish? Both hold names of "
                "your fish. This draft takes the first: if that is wrong, change its line.",
            )
    return Records(sheet, [best, *(link for link in others if agree(best, link))])


def _place(records: Records, roles: Roles, draft: Draft) -> None:
    sheet = records.sheet
    if why := _from_receivers(records, in_batches(roles.fish)):
        records.why = why
        roles.pings.append(records)
        return
    evidence = _evidence(records, roles.fish)
    role, other = sorted(evidence, key=lambda role: -len(evidence[role]))
    records.why = "; ".join([str(records.links[0]), *evidence[role]])
    # Returns of batches also name the same row again and again, so that alone is too little.
    if len(evidence[role]) == len(evidence[other]) or len(evidence["detections"]) == 1 > len(
        evidence["returns"]
    ):
        draft.ask(
            "table",
            f"{sheet} has dated records of your fish. Are they reported catches, or signals heard "
            "while tracking? Put returns or detections in its name, and draft again.",
        )
    elif taken := getattr(roles, role):
        draft.ask(
            role,
            f"{taken.sheet} and {sheet} both look like {role}, and only the first is read. If both "
            "belong to the study, paste one under the other and draft again.",
        )
    else:
        setattr(roles, role, records)


def _from_receivers(records: Records, batched: bool) -> str:
    """Why the records are those of fixed receivers, if they are."""
    sheet, rows = records.sheet, records.rows
    if sheet.maker:
        return f"they have the headers of {sheet.maker}"
    days = sheet.dates[0].dates[rows.index]
    fish_days = len(pd.DataFrame({"fish": rows, "day": days}).drop_duplicates())
    is_timed = sheet.clock or sheet.dates[0].filled.str.contains(":").mean() > 0.5
    if any(map(signals_in, sheet.columns)) or any(map(outcomes_in, sheet.columns)):
        return ""
    if is_timed and (sheet.rows > len(sheet.table) or len(rows) > 1.5 * fish_days):
        return f"{records.links[0]}, many of them several times in a day"
    if is_timed and sheet.says(words.RECEIVER):
        return f"{records.links[0]}, each with a time and a receiver"
    span = (days.max() - days.min()).days
    if days.nunique() > max(span / 2, 60) and len(rows) > 30 * rows.nunique() and not batched:
        return f"{records.links[0]}, on {days.nunique():,} of {span + 1:,} days"
    return ""


def in_batches(fish: Sheet) -> bool:
    """Whether its headers say that a row stands for many fish."""
    counts = [x for x in fish.columns if x.is_whole and x.numbers.max() > 1]
    judge = lookalikes.counts(Likeness.NONE).judge
    return fish.says(words.BATCH) or any(judge(x.table, x.name) for x in counts)


def _evidence(records: Records, fish: Sheet) -> dict[str, list[str]]:
    sheet = records.sheet
    each = len(records.rows) / records.rows.nunique()
    outcomes, signals = (any(map(find, sheet.columns)) for find in (outcomes_in, signals_in))
    by_transmitter = all(key.says(words.TRANSMITTER) for key in records.links[0].keys)
    returns = {
        "few fish appear twice": each < 1.4,
        "it says whether they were kept": outcomes,
        "its name suggests catches": sheet.place.says(words.RETURNS_SHEET),
    }
    repeats = each >= 2 and not in_batches(fish)
    days = sheet.dates[0].dates[records.rows.index]
    once_a_day = not pd.DataFrame({"fish": records.rows, "day": days}).duplicated().mean() > 0.05
    detections = {
        f"a fish appears {each:.1f} times on average": repeats,
        "many fish are found on each of its days": repeats
        and once_a_day
        and len(days) > 3 * days.nunique(),
        "the fish had transmitters": repeats and fish.says(words.TRANSMITTER),
        "it says whether they were alive": signals and not outcomes,
        "it names them by their transmitters": by_transmitter,
        "its name suggests tracking": sheet.place.says(words.TRACKING_SHEET),
    }
    return {
        "returns": [reason for reason, holds in returns.items() if holds],
        "detections": [reason for reason, holds in detections.items() if holds],
    }
