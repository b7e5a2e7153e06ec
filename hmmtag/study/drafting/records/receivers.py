"""An array of fixed receivers: its detections, and when each receiver was in the water."""

import re
from itertools import product

import pandas as pd

from hmmtag.data.acoustic.tracks import serial_number
from hmmtag.study.drafting import words
from hmmtag.study.drafting.columns import Column
from hmmtag.study.drafting.records.fish import Fish
from hmmtag.study.drafting.records.roles import Records, Roles
from hmmtag.study.drafting.records.tracking import Tracking
from hmmtag.study.drafting.sheets import Sheet
from hmmtag.study.drafting.study_text import Draft, TableDraft

SECTION = "data.acoustic"
_MOST_PINGS = 200  # in a typical row; a column of larger numbers names something
_DAY_FORMS = {
    "mdy": ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y"),
    "dmy": ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y", "%d.%m.%Y", "%d.%m.%y"),
    None: ("%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%Y/%m/%d"),
}
_CLOCK_FORMS = (" %H:%M:%S", " %H:%M", " %H:%M:%S.%f", " %I:%M:%S %p", " %I:%M %p", "")


def read_receivers(draft: Draft, roles: Roles, fish: Fish) -> Tracking:
    """The deployments are taken out of the other sheets, if they are there."""
    own = [records for records in roles.pings if not records.sheet.maker]
    first = (own or roles.pings)[0]
    alike = [records for records in roles.pings if _is_read_alike(records.sheet, first.sheet)]
    for records in roles.pings:
        if records not in alike:
            draft.ask(
                "receivers",
                f"{records.sheet} is not used. It holds detections too, but its headers or the "
                f"name of its sheet are not those of {first.sheet}. Make them so, and draft again.",
            )
    write_files(draft, [records.sheet for records in alike], first.why)
    places = [
        x for sheet in alike for x in sheet.sheet.columns if x.name in ("receiver", "station")
    ]
    if own:
        places = _own_columns(draft, first, fish, roles.others)
    elif all(records.sheet.says(words.HITS) for records in alike):
        totals = next(column for column in first.sheet.columns if column.says(words.HITS))
        why = f"How many pings each row totals, since {totals.holds()}."
        draft.set(SECTION, "columns.pings", totals.header, why)
    _deployments(draft, places, roles.others)
    draft.note(SECTION, "If a dead fish may lie in range of a receiver, see dead_after_days.")
    heard = pd.concat(
        pd.DataFrame({"fish": x.rows, "date": x.date(fish.released).dates}).dropna() for x in alike
    )
    last_heard = heard.groupby("fish")["date"].max().reindex(fish.released.index)
    days = heard["date"]
    months = days.dt.year * 12 + days.dt.month
    monthly = months[days.dt.day.between(2, 9)].nunique() >= 0.7 * (months.max() - months.min())
    return Tracking(last_heard, days.max(), by_receivers=True, heard_monthly=monthly)


def write_files(draft: Draft, sheets: list[Sheet], why: str) -> None:
    for sheet in sheets:
        kind = (
            f"an export in the {sheet.maker} layout" if sheet.maker else "detections by receivers"
        )
        draft.tables.append(f"{sheet}: {kind}, {sheet.rows:,} rows")
    files = [sheet.place.file for sheet in sheets]
    draft.set(SECTION, "files", files, f"These are detections by fixed receivers: {why}.")
    if any(sheet.rows > len(sheet.table) for sheet in sheets):
        draft.note(SECTION, "The counts in this section are of a sample of the rows.")
    if sheets[0].place.sheet:
        draft.set(SECTION, "sheet", sheets[0].place.sheet)
    if any(sheet.maker or sheet.says(words.UTC) for sheet in sheets):
        why = "Your own dates are in UTC. If not, name their zone, such as America/New_York: it "
        why += "moves each detection by some hours."
    else:
        why = "The detections and your own dates follow one clock, so no time is converted."
    draft.set(SECTION, "time_zone", "UTC", why)


def names_by_fish(records: Records, fish: Fish) -> bool:
    """Whether the detections give the fish's own names, and not their transmitters' codes."""
    key = records.links[0].keys[0]
    is_name = key is fish.table.used.get("fish") and not key.says(words.TRANSMITTER)
    return is_name and not records.sheet.maker


def _is_read_alike(sheet: Sheet, first: Sheet) -> bool:
    headers = [[column.name for column in each.columns] for each in (sheet, first)]
    return sheet.place.sheet == first.place.sheet and (
        bool(sheet.maker) or headers[0] == headers[1]
    )


def _own_columns(draft: Draft, records: Records, fish: Fish, others: list[Sheet]) -> list[Column]:
    """Write the columns of a table that no maker's layout fits, and give those of its places."""
    sheet, link, date = records.sheet, records.links[0], records.date(fish.released)

    def read(ours: str, column: Column, meaning: str) -> None:
        draft.set(SECTION, f"columns.{ours}", column.header, f"{meaning}, since {column.holds()}.")

    times = _times(draft, sheet, date)
    ours = "fish" if names_by_fish(records, fish) else "transmitter"
    draft.set(SECTION, f"columns.{ours}", link.column.header, f"Who was heard, since {link}.")
    linked = [each.column for each in records.links]
    spare = [x for x in sheet.columns if x not in (*linked, *sheet.dates, sheet.clock)]
    spare = [column for column in spare if not column.is_personal]
    counts = [x for x in spare if x.is_whole and x.numbers.min() in (0, 1) and not x.is_flag]
    is_totalled = not times.str.contains(r"\d:(?!00)\d\d").any()  # by the hour or the day
    totals = [x for x in spare if x.is_whole and x.says(words.PINGS) and not x.says(words.NAME)]
    counts = [x for x in counts if x.numbers.median() < _MOST_PINGS and not _deployed(x, others)]
    totals += [x for x in counts if is_totalled and x.numbers.median() < x.numbers.mean() / 1.5]
    spare = [column for column in spare if column not in totals[:1]]
    receivers = [x for x in spare if x.says(words.RECEIVER) or _deployed(x, others)]
    stations = [x for x in spare if x.says(words.STATION) and x not in receivers[:1]]
    if not receivers and not stations:
        receivers = [x for x in spare if x.numbers.empty and x.says(words.DEVICE)]
    places = {"receiver": receivers[:1], "station": stations[:1]}
    for ours, found in places.items():
        for column in found:
            read(ours, column, f"The {ours} that heard it")
    if totals:
        read("pings", totals[0], "How many pings each row totals")
    elif is_totalled:
        why = "Each row stands for an hour or a day of pings, so one alone is no false detection."
        draft.set(SECTION, "drop_lone", False, why)
    return [*receivers[:1], *stations[:1]]


def _times(draft: Draft, sheet: Sheet, date: Column) -> pd.Series:
    """Write the column of times and their form, and give them as text."""
    times, headers = date.filled, [date.header]
    if sheet.clock and not times.str.contains(":").any():
        times, headers = (
            times + " " + sheet.clock.cells[times.index],
            [*headers, sheet.clock.header],
        )
    why = f"When it was heard, since {date.holds()}."
    draft.set(SECTION, "columns.time", headers if headers[1:] else headers[0], why)
    if re.match(r"\d{4}-\d\d-\d\d", times.iloc[0]) and len(date.headers) == 1:
        return times
    order = date.date_order or next(iter(date.date_orders), None)
    forms = map("".join, product(_DAY_FORMS[order], _CLOCK_FORMS))
    some = times[:: len(times) // 200 + 1]
    fitting = (
        x for x in forms if pd.to_datetime(some, format=x, errors="coerce").notna().mean() > 0.9
    )
    if (form := next(fitting, None)) and (date.date_order or len(date.date_orders) < 2):
        draft.set(SECTION, "timestamp_format", form, f"The form of times such as {times.iloc[0]}.")
    else:
        draft.ask(
            "timestamps",
            f"{sheet}: in what form are times such as {times.iloc[0]}? Say so under [{SECTION}], "
            'as in timestamp_format = "%d/%m/%Y %H:%M", or write them like 2024-05-31 13:05:00.',
        )
    return times


def _deployed(place: Column, others: list[Sheet]) -> tuple[Sheet, Column] | None:
    """A sheet of two dates to a row, and its column that has most of these places."""
    if place.filled.empty or place.is_flag:
        return None
    wanted = {serial_number(name.upper()) for name in place.filled.unique()}
    for sheet in others:
        for column in sheet.columns if len(sheet.dates) >= 2 else []:
            listed = {serial_number(name.upper()) for name in column.filled.unique()}
            if not column.is_personal and len(wanted & listed) >= 0.7 * len(wanted):
                return sheet, column
    return None


def _deployments(draft: Draft, places: list[Column], others: list[Sheet]) -> None:
    for place in places:
        if found := _deployed(place, others):
            sheet, column = found
            others.remove(sheet)
            why = f"it has two dates for the receivers or stations in {place}"
            table = TableDraft(draft, "acoustic.deployments", sheet, why)
            is_station = place.says(words.STATION) and not place.says(words.RECEIVER)
            table.read("station" if is_station else "receiver", column, "What listened")
            stations = [x for x in table.spare if x.says(words.STATION) and not x.is_date]
            if stations and not is_station:
                table.read("station", stations[0], "Where it stood")
            start, *later = sorted(sheet.dates, key=lambda x: x.dates.min())
            end = max(later, key=lambda x: ((x.dates - start.dates).dt.days > 0).sum())
            table.read("start", start, "When it went in")
            table.read("end", end, "When it came out")
            table.close()
            return
    draft.guess(
        SECTION,
        "The receivers listened from the first release to the last detection, as no sheet gives "
        "their deployments. If not, write listening = [[2023-03-01, 2023-11-30], ...].",
    )
