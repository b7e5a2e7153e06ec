"""Timestamps as seconds of UTC, whichever clock wrote them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.errors import InputError, warning

SECONDS_IN_DAY = 86_400
DATE_LENGTH = len("2024-05-31")
_FIXED = re.compile(r"UTC ?([+-])(0?\d|1[0-4])(?::([0-5]\d))?")
_OFFSET = re.compile(r":\d\d(?:\.\d+)? ?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)$")
_NUMERIC = re.compile(r"(\d\d?)([-/.])(\d\d?)\2\d{4}\b")
_NAMED = re.compile(r"\d\d?([- ])[A-Za-z]{3}\1\d{4}\b")
_CLOCKS = (" %H:%M:%S", " %H:%M:%S.%f", " %H:%M", " %I:%M:%S %p", " %I:%M %p", "")
_SKIPPED, _TWICE = "does not exist", "occurs twice"


def time_zone(name: str) -> tzinfo:
    """A zone by its name, or a clock that never changes, such as UTC-8."""
    if fixed := _FIXED.fullmatch(name):
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)
    return UTC if name == "UTC" else ZoneInfo(name)


def local_seconds(seconds: NDArray[np.int64], zone: str) -> NDArray[np.int64]:
    """What a clock in that zone shows, as seconds since its own 1970."""
    local = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC").tz_convert(time_zone(zone))
    return local.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)


def local_days(seconds: NDArray[np.int64], zone: str) -> NDArray[np.int64]:
    return local_seconds(seconds, zone) // SECONDS_IN_DAY


def with_any_clock(date_format: str) -> list[str]:
    return [date_format + clock for clock in _CLOCKS]


def formats_shown(sample: Sequence[str]) -> list[str]:
    """The formats of some timestamps, if they leave no doubt which is the day and the month."""
    if named := next(filter(None, map(_NAMED.match, sample)), None):
        return with_any_clock(named[1].join(["%d", "%b", "%Y"]))
    found = list(filter(None, map(_NUMERIC.match, sample)))
    is_day_first = any(int(date[1]) > 12 for date in found)
    is_month_first = any(int(date[3]) > 12 for date in found)
    if is_day_first == is_month_first:
        return []
    order = ["%d", "%m", "%Y"] if is_day_first else ["%m", "%d", "%Y"]
    return with_any_clock(found[0][2].join(order))


@dataclass
class Clock:
    """Reads the timestamps of one file.

    Attributes
    ----------
    zone
        That of the timestamps that carry no offset.
    own_format, formats
        The study's ``timestamp_format``, and those that the file's maker or first rows show.
    is_daily
        Whether the file has dates alone. Each then stands for its noon.
    """

    name: str
    zone: str
    own_format: str | None = None
    formats: Sequence[str] = ()
    is_daily: bool = False
    _odd: dict[str, tuple[str, int]] = field(default_factory=dict)  # the first such time, and count

    def seconds(self, column: pd.Series) -> NDArray[np.int64]:
        texts = pd.Series([text.strip() for text in column.to_numpy()], column.index, object)
        if self.zone == "UTC":
            return self._as_written(texts)
        is_local = np.array([not _OFFSET.search(text) for text in texts.to_numpy()], bool)
        seconds = np.empty(len(texts), np.int64)
        seconds[is_local] = self._in_utc(self._as_written(texts[is_local]), texts[is_local])
        seconds[~is_local] = self._as_written(texts[~is_local])
        return seconds

    def notes(self) -> list[str]:
        """The times that a change of the clocks leaves in doubt, and how they were read."""
        rules = {
            _TWICE: "as the clocks went back. It is read as the earlier of the two",
            _SKIPPED: "as the clocks went forward. It is read as if they had not yet changed",
        }
        notes = []
        for kind, (first, count) in self._odd.items():
            note = f"{first} {kind} in {self.zone}, {rules[kind]}"
            note += f", like all {count:,} such rows." if count > 1 else "."
            if kind == _SKIPPED:
                zone = time_zone(self.zone)
                winter = min(zone.utcoffset(datetime(2020, m, 1)) or timedelta() for m in (1, 7))
                note = warning(
                    f"{note} If the receivers kept standard time all year, set timestamp_zone = "
                    f'"{timezone(winter)}".'
                )
            notes.append(note)
        return notes

    def _as_written(self, texts: pd.Series) -> NDArray[np.int64]:
        times = np.full(len(texts), np.datetime64("NaT", "s"))
        lengths = np.fromiter(map(len, texts.to_numpy()), int, len(texts))
        forms = [self.own_format, "ISO8601"] if self.own_format else ["ISO8601", *self.formats]
        for form in [*forms, "%Y-%m-%d %H:%M:%S UTC"]:
            # pandas would also take "2012" and "now".
            unread = np.isnat(times) & (lengths >= (DATE_LENGTH if form == "ISO8601" else 6))
            if unread.any():
                read = pd.to_datetime(texts[unread], format=form, utc=True, errors="coerce")
                read = read.where(read.dt.year.between(1900, 2200))
                times[unread] = read.dt.tz_localize(None).to_numpy("datetime64[s]")
        if np.isnat(times).any():
            raise self.unreadable(texts[np.isnat(times)])
        seconds = times.astype(np.int64)
        if self.is_daily:
            seconds[lengths <= DATE_LENGTH] += SECONDS_IN_DAY // 2
        return seconds

    def unreadable(self, texts: pd.Series) -> InputError:
        fix = (
            f'It must follow timestamp_format = "{self.own_format}".'
            if self.own_format
            else "Write it like 2024-05-31 13:05:00, or set timestamp_format, such as "
            '"%m/%d/%Y %H:%M".'
        )
        return InputError(
            f'{self.name}, row {texts.index[0]}: "{texts.iloc[0][:80]}" is not a timestamp. {fix}'
        )

    def _in_utc(self, shown: NDArray[np.int64], texts: pd.Series) -> NDArray[np.int64]:
        zone = time_zone(self.zone)
        clock = pd.DatetimeIndex(shown.astype("datetime64[s]"))
        local = clock.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        seconds = local.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)
        for k in np.flatnonzero(local.isna()).tolist():
            time = clock[k].to_pydatetime().replace(tzinfo=zone)
            seconds[k] = time.timestamp()  # by the offset before the change
            kind = _TWICE if time.replace(fold=1).timestamp() > seconds[k] else _SKIPPED
            here = f'{self.name}, row {texts.index[k]}: "{texts.iloc[k]}"'
            first, count = self._odd.get(kind, (here, 0))
            self._odd[kind] = first, count + 1
        return seconds
