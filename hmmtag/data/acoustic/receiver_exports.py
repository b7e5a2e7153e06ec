"""Tables of detections, read in pieces."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.acoustic.layouts import OWN, expected_headers, find_header
from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.data.acoustic.timestamps import DATE_LENGTH, Clock, formats_shown
from hmmtag.data.files.long_tables import LongTable, long_tables
from hmmtag.data.spreadsheet.spelling import column_name, quoted, tidy
from hmmtag.errors import InputError

PIECE_ROWS = 100_000
_NAMES = ("transmitter", "codespace", "receiver", "station", "serial", "zone", "record", "pings")
_SERIAL_NUMBER = re.compile(r"serial number\W+(\w+)", re.IGNORECASE)


@dataclass(frozen=True)
class Piece:
    """Consecutive detections of one file. Names are in capitals, and times in seconds of UTC.

    ``vouched`` marks the rows that cannot be lone, such as a total of several pings.
    """

    rows: NDArray[np.int64]
    seconds: NDArray[np.int64]
    transmitter: pd.Categorical
    receiver: pd.Categorical
    station: pd.Categorical
    vouched: NDArray[np.bool_]


def open_exports(settings: AcousticSettings, folder: Path) -> Iterator["Export"]:
    """Each table of the study's files, of which an archive may hold several."""
    expected = expected_headers(settings.columns)
    for file in settings.files:
        for table in long_tables(Path(folder) / file, str(file), settings.sheet, expected):
            yield Export(table, settings)


class Export:
    """One table of detections."""

    def __init__(self, table: LongTable, settings: AcousticSettings) -> None:
        self.name = table.name
        self._table, self._settings = table, settings
        header = find_header(table.top, settings.columns, table.name)
        self._row, self._layout, self._positions = header.row, header.layout, header.positions
        self._headers = table.top[header.row]
        self._passed_over = 0
        width = len(self._headers)
        below = [(row + [""] * width)[:width] for row in table.top[header.row + 1 :]]
        self._sample = pd.DataFrame(below, columns=range(width), dtype=object)
        self._clock, self.reading = self._find_clock()

    def pieces(self) -> Iterator[Piece]:
        """The detections, with the row numbers that a spreadsheet would show."""
        columns = sorted(set(self._positions.values()))
        for frame in self._table.pieces(self._row, columns, PIECE_ROWS):
            yield self._piece({role: frame[k] for role, k in self._positions.items()})

    def unused_sample(self) -> pd.DataFrame:
        """The first rows of the columns that are not read."""
        unused = self._sample.drop(columns=list(self._positions.values()))
        return unused.rename(columns=dict(enumerate(self._headers)))

    def notes(self) -> list[str]:
        """What there is to say of this table alone, once it has been read."""
        notes = self._clock.notes()
        if self._passed_over:
            notes.append(
                f"{self.name}: {self._passed_over:,} rows are not detections (releases, other "
                "records, repeated headers or totals of no pings), and are passed over."
            )
        return notes

    def _find_clock(self) -> tuple[Clock, str]:
        """The reader of the timestamps, and in words how the table is read."""
        settings, layout, position = self._settings, self._layout, self._positions["time"]
        times = self._sample[position].str.strip()
        times = times[times != ""]
        is_daily = "clock" not in self._positions and len(times) > 1
        is_daily = is_daily and all(len(time) <= DATE_LENGTH for time in times)
        if is_daily:
            zone, how = settings.time_zone, "with dates alone"
        elif re.search("(utc|gmt)$", column_name(self._headers[position])):
            zone, how = "UTC", "with times in UTC"
        elif known := settings.timestamp_zone or layout.zone:
            zone, how = known, f"with times in {known}"
        else:
            zone = settings.time_zone
            how = f"with times taken to be in {zone} (set timestamp_zone if they are not)"
        formats = layout.formats or formats_shown(times.tolist())
        clock = Clock(self.name, zone, settings.timestamp_format, formats, is_daily)
        # R writes midnight as a bare date, but an export with no time at all has lost them.
        if is_daily and layout is not OWN and "time" not in settings.columns:
            raise clock.unreadable(times.set_axis(times.index + self._row + 2))
        maker = layout.name if layout is OWN else f"the {layout.name}"
        return clock, f"{maker} layout, {how}"

    def _piece(self, cells: dict[str, pd.Series]) -> Piece:
        names = {role: _names(cells[role]) for role in _NAMES if role in cells}
        times = cells["time"] + " " + cells["clock"] if "clock" in cells else cells["time"]
        keep = self._detections(times, names)
        times, names = times[keep], {role: column[keep] for role, column in names.items()}
        rows = times.index.to_numpy(np.int64)
        seconds = self._clock.seconds(times)
        for role in ("transmitter", "codespace"):
            if role in names and (blank := names[role] == "").any():
                raise InputError(
                    f"{self.name}, row {rows[blank][0]}: the {role} "
                    f"({quoted(self._headers[self._positions[role]])}) is blank. Fill it in or "
                    "delete the row."
                )
        if "zone" in names and self._settings.timestamp_zone is None:
            local = ~names["zone"].isin(["UTC", "GMT", "Z", ""])
            if local.any():
                raise InputError(
                    f"{self.name}, row {rows[local][0]}: the time zone is "
                    f"{quoted(names['zone'][local][0])}. Export the file again in UTC, or set "
                    "timestamp_zone."
                )
        transmitter = names["transmitter"]
        if "codespace" in names:
            transmitter = _with_codespace(names["codespace"], transmitter)
        elif "fish" not in self._settings.columns:
            transmitter = from_codes(transmitter.codes, [*map(plain_code, transmitter.categories)])
        station = names.get("station", _same("", len(rows)))
        station = _or_else(station, _same("", len(rows)))
        receiver = self._receivers(names, station)
        return Piece(rows, seconds, transmitter, receiver, station, self._vouched(names, rows))

    def _detections(self, times: pd.Series, names: dict[str, pd.Categorical]) -> NDArray[np.bool_]:
        """Which rows are detections."""
        empty = np.logical_and.reduce([column == "" for column in names.values()])
        empty[empty] = [not text.strip() for text in times[empty]]
        # Tables pasted one under another bring their headers along.
        other = names["transmitter"] == plain_name(self._headers[self._positions["transmitter"]])
        if "receiver" in names:  # OTN lists each release among the detections.
            other |= names["receiver"] == "RELEASE"
        if "pings" in names:
            other |= names["pings"] == "0"
        if self._layout.detections and self._layout.detections[0] in names:
            role, pattern = self._layout.detections
            kinds = [kind for kind in names[role].categories if re.fullmatch(pattern, kind)]
            other |= ~names[role].isin(kinds)
        self._passed_over += int((other & ~empty).sum())
        return np.asarray(~empty & ~other)

    def _receivers(
        self, names: dict[str, pd.Categorical], station: pd.Categorical
    ) -> pd.Categorical:
        if "receiver" in names:
            receiver = _or_else(names["receiver"], names.get("serial", station))
            return _or_else(receiver, station)
        # One receiver's own log gives its number above the table.
        title = " ".join(cell for row in self._table.top[: self._row] for cell in row)
        if serial := _SERIAL_NUMBER.search(title):
            return _same(plain_name(serial[1]), len(station))
        return _or_else(station, _same(plain_name(PurePath(self.name).stem), len(station)))

    def _vouched(
        self, names: dict[str, pd.Categorical], rows: NDArray[np.int64]
    ) -> NDArray[np.bool_]:
        if self._layout.is_checked and "drop_lone" not in self._settings.model_fields_set:
            return np.ones(len(rows), bool)
        if "pings" not in names:
            return np.zeros(len(rows), bool)
        pings = names["pings"]
        counts = [x for x in pings.categories if re.fullmatch(r"[1-9]\d*(,\d{3})*(E\+\d+)?", x)]
        if (wrong := ~pings.isin(counts)).any():
            raise InputError(
                f"{self.name}, row {rows[wrong][0]}: {quoted(pings[wrong][0])} is not a number of "
                "pings. Write a whole number."
            )
        return np.asarray(pings != "1")


def plain_name(value: object) -> str:
    """A transmitter, receiver or station as it is compared: 32054.0 from a spreadsheet is 32054."""
    return re.sub(r"^(\d+)\.0+$", r"\1", tidy(str(value)).upper())


def plain_code(value: object) -> str:
    """A transmitter as it is compared. JSATS's G72A1B2C3 is the tag A1B2 and a check on it."""
    return re.sub(r"^G72([0-9A-F]{4})[0-9A-F]{2}$", r"\1", plain_name(value))


def from_codes(codes: NDArray[np.integer], names: list[str]) -> pd.Categorical:
    """Each row's name by its number in ``names``, which may repeat."""
    merged, unique = pd.factorize(np.array(names, object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(unique, dtype=object))


def _names(column: pd.Series) -> pd.Categorical:
    codes, unique = pd.factorize(column.to_numpy())
    return from_codes(codes, [plain_name(value) for value in unique])


def _same(name: str, rows: int) -> pd.Categorical:
    return from_codes(np.zeros(rows, int), [name])


def _or_else(first: pd.Categorical, second: pd.Categorical) -> pd.Categorical:
    """The first name, or the second where that is missing."""
    others = second.codes.astype(int) + len(first.categories)
    codes = np.where(first.isin(["", "NA"]), others, first.codes)
    return from_codes(codes, [*first.categories, *second.categories])


def _with_codespace(spaces: pd.Categorical, numbers: pd.Categorical) -> pd.Categorical:
    count = len(numbers.categories)
    pairs, unique = pd.factorize(spaces.codes.astype(int) * count + numbers.codes)
    full = [f"{spaces.categories[k // count]}-{numbers.categories[k % count]}" for k in unique]
    return from_codes(pairs, full)
