"""Dates as people and spreadsheets write them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date, timedelta

from hmmtag.data.spreadsheet.faults import Fault

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3])
} | {"sept": 9}
_TIME = re.compile(
    r"(?:t|,? |:(?=\d\d:\d\d:))(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:[.,]\d+)?)?"
    r"(?: ?[ap]\.?m\.?)?(?: ?(?:z|utc|gmt|[a-z][sd]t|[+-]\d\d(?::?\d\d)?))?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[.,]0+)?", re.ASCII)
_SERIAL = re.compile(r"([1-7]\d{4})(?:[.,]\d+)?", re.ASCII)
_NAMED = (
    re.compile(r"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<m>[a-z]+)[-/., ]*(?P<y>\d\d|\d{4})"),
    re.compile(r"(?P<m>[a-z]+)[-/. ]*(?P<d>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<y>\d\d|\d{4})"),
    re.compile(r"(?P<y>\d{4})[-/. ]*(?P<m>[a-z]+)[-/. ]*(?P<d>\d\d?)"),
)
_NOT_A_DATE = Fault("is not a date. Write it like 2022-01-25.")
_SWAPPED = Fault(
    "may have its day and month swapped: in this column only days up to 12 are stored as dates, "
    "and the rest as text, as when a spreadsheet opens another country's file. Enter them again.",
    ambiguous=True,
)


def _day(year: str, month: str | int, day: str) -> date | None:
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < 50 else 1900
    try:
        return date(number, int(month), int(day)) if 1800 <= number < 2200 else None
    except ValueError:
        return None


def _plain(text: str) -> str:
    text = text.casefold().replace("\u2013", "-") if len(text) <= 60 else ""
    return _WEEKDAY.sub("", _TIME.sub("", text))


def _unmistakable(text: str, day_zero: date) -> date | None:
    if match := _NUMERIC.fullmatch(text):
        return _day(match[1], match[3], match[4]) if len(match[1]) == 4 else None
    if match := _COMPACT.fullmatch(text):
        return _day(match[1], match[2], match[3])
    if match := _SERIAL.fullmatch(text):
        return day_zero + timedelta(int(match[1]))
    for form in _NAMED:
        if (match := form.fullmatch(text)) and match["m"] in MONTHS:
            return _day(match["y"], MONTHS[match["m"]], match["d"])
    return None


def _readings(text: str) -> tuple[str, dict[str, date]]:
    """The separator of a date like 1/2/22, and the day it is in each order that gives one."""
    match = _NUMERIC.fullmatch(text)
    if not match or len(match[1]) > 2:
        return "", {}
    a, separator, b, c = match.groups()
    days = {"dmy": _day(c, b, a), "mdy": _day(c, a, b), "ymd": _day(a, b, c)}
    return separator, {order: day for order, day in days.items() if day}


def _possible_orders(texts: Iterable[str]) -> dict[str, set[str]]:
    """For each separator, the orders that suit every date written with it."""
    groups = defaultdict(list)
    for text in texts:
        separator, days = _readings(_plain(text))
        if days:
            groups[separator].append(days)
    possible = {}
    for separator, group in groups.items():
        orders = set.intersection(*map(set, group))
        spans = {o: max(d[o] for d in group) - min(d[o] for d in group) for o in orders}
        # 25/01/22 is also 2025-01-22. Few write the year first in two digits, so that reading
        # is a rival only if it brings the dates closer together, and never wins by default.
        if orders == {"ymd"} or ("ymd" in orders and _year_first_is_looser(spans)):
            orders.remove("ymd")
        possible[separator] = orders
    return possible


def _year_first_is_looser(spans: dict[str, timedelta]) -> bool:
    return any(span <= spans["ymd"] for order, span in spans.items() if order != "ymd")


def parse_dates(
    texts: list[str],
    *,
    order: str | None = None,
    day_zero: date = date(1899, 12, 30),
    dates_nearby: Callable[[], list[str]] = list,
) -> list[date | Fault]:
    """Read the distinct values of one column. A time of day is ignored.

    Whether day or month comes first is settled by the ``order`` setting, by the column's other
    values, or by the table's other dates (``dates_nearby``). Otherwise such a date is a fault.
    """
    possible = _possible_orders(texts)
    if order is None and any(len(orders) > 1 for orders in possible.values()):
        wider = _possible_orders([*texts, *dates_nearby()])
        possible = {
            s: wider[s] if len(own) > 1 and wider[s] else own for s, own in possible.items()
        }

    def parse(text: str) -> date | Fault:
        separator, days = _readings(text)
        if not days:
            return _unmistakable(text, day_zero) or _NOT_A_DATE
        if order is not None:
            wrong = f'is not a date in the order "{order}". Correct it, or data.date_order.'
            return days.get(order, Fault(wrong))
        if not possible[separator]:
            return Fault(
                "is among dates that are not all day first, nor all month first. Write them one "
                'way, or set data.date_order = "dmy" or "mdy" to see which differ.',
                ambiguous=True,
            )
        rivals = {name: days[name] for name in sorted(possible[separator])}
        if len(set(rivals.values())) == 1:
            return next(iter(rivals.values()))
        choices = " or ".join(f'"{name}" ({day.day} {day:%B %Y})' for name, day in rivals.items())
        return Fault(
            f"could have its day and month either way round. Set data.date_order = {choices}.",
            ambiguous=True,
        )

    plain = [_plain(text) for text in texts]
    parsed = [parse(text) for text in plain]
    as_text = [bool(_readings(text)[1]) for text in plain]
    days = [(t, day) for t, day in zip(as_text, parsed, strict=True) if isinstance(day, date)]
    stored = len({day for text, day in days if not text})
    if 5 <= stored < len(set(days)) - 2 and all(text == (day.day > 12) for text, day in days):
        return [day if text else _SWAPPED for text, day in zip(as_text, parsed, strict=True)]
    return parsed


def join_date(year: str, month: str, day: str) -> str:
    """Three cells as one date with its year first, or as they stand if they are not a date."""
    number = str(MONTHS.get(month.casefold().rstrip("."), month))
    parts = [re.fullmatch(r"(\d{1,4})(?:[.,]0+)?", part) for part in (year, number, day)]
    digits = [part[1] for part in parts if part]
    if len(digits) == 3 and (joined := _day(*digits)):
        return joined.isoformat()
    return f"year {year}, month {month}, day {day}" if year or month or day else ""
