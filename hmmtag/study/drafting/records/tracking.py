"""Tracking by searches: the signals heard, the searches made, and which fish were listened for."""

from dataclasses import dataclass

import pandas as pd

from hmmtag.data.spreadsheet.spelling import quoted
from hmmtag.study.drafting import words
from hmmtag.study.drafting.columns import Column
from hmmtag.study.drafting.records.codes import Meanings, signals_in
from hmmtag.study.drafting.records.fish import Fish
from hmmtag.study.drafting.records.links import first_days, last_days
from hmmtag.study.drafting.records.roles import Records
from hmmtag.study.drafting.sheets import Sheet
from hmmtag.study.drafting.study_text import Draft, TableDraft


@dataclass(frozen=True)
class Tracking:
    """``last_heard`` is by row of the fish sheet, and NaT for a fish that never was."""

    last_heard: pd.Series
    last_day: pd.Timestamp
    signals_dead: bool = False
    departures: bool = False
    by_receivers: bool = False
    heard_monthly: bool = True  # in the first week of most months


def name_the_fish(table: TableDraft, records: Records, fish: Fish) -> None:
    """Read each column that quotes a fish's name or a tag's number."""
    tags = [fish.table.used.get(ours) for ours in ("tag_number", "tag_number_2")]
    for link in records.links:
        is_tag = all(key in tags for key in link.keys)
        free = [x for x in ("tag_number", "tag_number_2") if x not in table.used]
        if is_tag and free:
            table.read(free[0], link.column, "A tag's number", str(link))
        elif "fish" not in table.used and fish.table.used.get("fish") in link.keys:
            table.read("fish", link.column, "The fish's name", str(link))


def read_detections(draft: Draft, records: Records, fish: Fish, others: list[Sheet]) -> Tracking:
    """The searches are taken out of ``others``, if they are there."""
    table = TableDraft(draft, "detections", records.sheet, records.why)
    date = records.date(fish.released)
    table.read("date", date, "The day on which it was heard")
    name_the_fish(table, records, fish)
    heard = pd.DataFrame({"fish": records.rows, "date": date.dates}).dropna()
    signals_dead, departures = _signals(table, heard.sort_values("date", kind="stable"))
    table.close()
    last_day = _searches(draft, heard["date"], others)
    last_heard = heard.groupby("fish")["date"].max().reindex(fish.released.index)
    return Tracking(last_heard, last_day, signals_dead, departures)


def _signals(table: TableDraft, heard: pd.DataFrame) -> tuple[bool, bool]:
    """Whether any signal may be dead, and whether any is a departure."""
    coded = [x for x in table.spare if 0 < len(x.levels) <= 4 and not x.is_unique]
    presence = [x for x in coded if _says_whether_heard(x) and not signals_in(x)]
    for column in presence:
        table.ask(
            "heard",
            f"{column.holds()}. Are some rows of fish that were not heard? Each row counts as a "
            "fish heard, so delete those rows from a copy of the sheet, and draft again.",
        )
    coded = [column for column in coded if column not in presence]
    understood = [column for column in coded if signals_in(column)]
    headed = [x for x in coded if x.says(words.STATUS) and len(x.codes.unique()) > 1]
    drifting = [column for column in coded if _later_code(column, heard)]
    if understood:
        column = understood[0]
        _read_signals(table, column, signals_in(column), heard)
        return "dead" in signals_in(column).values(), _departs(column)
    if both := [x for x in headed if x in drifting and not _is_every_search(heard)]:
        column, dead = both[0], _later_code(both[0], heard)
        meanings = {code: "dead" if code == dead else "alive" for code in column.levels}
        _read_signals(table, column, meanings, heard)
    elif unclear := [*headed, *drifting]:
        table.spoken_for.append(unclear[0])
        table.ask(
            "signal",
            f"{unclear[0].holds()}. Does it say whether the fish was alive? If so, "
            f"{table.how_to_read('signal', unclear[0])}, with codes.signal = "
            '{ alive = ["ITS CODE"], dead = ["ITS CODE"] }. If not, replace false_alive and '
            "false_dead under [parameters] with dead_detection = 0.",
        )
    else:
        if strength := table.named("signal"):
            table.read("signal_strength", strength, "Not a signal of life or death")
        table.draft.guess(table.section, "Every fish heard was alive: no column says otherwise.")
        return False, False
    return True, False


def _departs(column: Column) -> bool:
    return "emigrated" in signals_in(column).values()


def _says_whether_heard(column: Column) -> bool:
    return column.is_flag and column.says(words.HEARD) and not column.yes.all()


def _read_signals(
    table: TableDraft, column: Column, meanings: Meanings, heard: pd.DataFrame
) -> None:
    table.read("signal", column, "Whether the fish was alive")
    later = _later_code(column, heard)
    why = ", ".join(f"{quoted(x) if x else 'empty'} is {ours}" for x, ours in meanings.items())
    if later:
        why += f"; fish go to {quoted(later)} with time, and few come back"
    table.codes("signal", meanings, f"In {column}, {why}.")
    if later and meanings.get(later) == "alive":
        table.ask(
            "signal",
            f"in {column}, {quoted(later)} is taken to be alive, yet fish go to it with time as "
            "if they died. If it means dead, swap the lists in codes.signal.",
        )
    if unknown := [code for code in column.levels if code not in meanings]:
        table.ask(
            "signal",
            f"in {column}, what does {', '.join(map(quoted, unknown))} mean? Add each code to "
            f"alive or dead in codes.signal under [{table.section}]. If the fish was not heard, "
            "delete those rows from a copy of the sheet.",
        )


def _later_code(column: Column, heard: pd.DataFrame) -> str:
    """Of two codes, the one that fish end on but do not start with, as with death."""
    if len(column.levels) != 2:
        return ""
    codes = column.codes[heard.index].groupby(heard["fish"])
    first, last = codes.first(), codes.last()
    changes = last[first != last].value_counts()
    if changes.sum() < 5 or changes.iloc[0] < 0.85 * changes.sum():
        return ""
    # A year or a crew changes for all fish at once; deaths are spread among the living.
    is_later = column.codes[heard.index] == changes.index[0]
    overlaps = heard["date"][is_later].min() < heard["date"][~is_later].max()
    return str(changes.index[0]) if overlaps else ""


def _is_every_search(heard: pd.DataFrame) -> bool:
    """Whether no fish is ever skipped, so that a code may mean that it was not heard."""
    days = heard["date"].rank(method="dense").groupby(heard["fish"])
    return bool(days.size().sum() > 0.98 * (days.max() - days.min() + 1).sum())


def _searches(draft: Draft, days: pd.Series, others: list[Sheet]) -> pd.Timestamp:
    """The last day of the searches."""
    for sheet in others:
        if not 0 < len(sheet.dates) <= 2 or (covered := _share_within(days, sheet)) < 0.7:
            continue
        if len(sheet.dates) == 1 and sheet.rows > 1.5 * days.nunique():
            continue  # a row for every day, as of water temperatures
        others.remove(sheet)
        why = f"its dates take in {covered:.0%} of the detections"
        table = TableDraft(draft, "searches", sheet, why)
        in_order = sorted(sheet.dates, key=lambda column: column.dates.mean())
        table.read("start", in_order[0], "Each search's first day")
        table.read("end", in_order[-1], "Each search's last day")
        table.close()
        return in_order[-1].dates.max()
    draft.guess(
        "data.detections",
        "No sheet lists the searches, so hmmtag check proposes them from these dates. Read its "
        "list: a search that heard nothing is not in it.",
    )
    return days.max()


def _share_within(days: pd.Series, sheet: Sheet) -> float:
    spans = pd.DataFrame({"start": first_days(sheet), "end": last_days(sheet)}).dropna()
    spans = spans.sort_values("start")
    before = spans["start"].searchsorted(days, side="right") - 1
    inside = (before >= 0) & (days.to_numpy() <= spans["end"].cummax().to_numpy()[before])
    return float(inside.mean())
