"""When each receiver was in the water, and at which station."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.acoustic.receiver_exports import Piece, from_codes, plain_name
from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.data.acoustic.timestamps import SECONDS_IN_DAY, local_seconds
from hmmtag.data.acoustic.tracks import serial_number
from hmmtag.data.acoustic.transmitters import NEVER, days_since_1970
from hmmtag.data.settings import ReadingSettings
from hmmtag.data.spreadsheet.tables import Table, read_table
from hmmtag.errors import InputError

# Ours, and then those of actel, ETN, GLATOS and OTN.
HEADERS = {
    "receiver": ("receiver", "receiver_id", "ins_serial_no", "receiver_sn"),
    "station": ("station", "station_name"),
    "start": ("start", "deploy_date_time", "deploy_date"),
    "end": ("end", "stop", "recover_date_time", "recovery_date"),
}
_CLOCK = re.compile(r"[ T](\d\d?):(\d\d)(?::[\d.]+)? ?([AP]M)?", re.IGNORECASE)


class Deployments:
    """The deployments table. ``strangers`` gathers the receivers that it does not list."""

    def __init__(self, settings: AcousticSettings, folder: Path, reading: ReadingSettings | None):
        assert settings.deployments is not None
        expected = [header for headers in HEADERS.values() for header in headers]
        table = read_table(
            settings.deployments, folder, "deployments", expected=expected, settings=reading
        )
        self.name, self.notes = table.name, table.notes
        self.strangers: set[str] = set()
        self._zone = settings.timestamp_zone or settings.time_zone
        self.rows = _read(table).sort_values("since")
        self._by_receiver = bool((self.rows["receiver"] != "").any())
        keys = self.rows["station"]
        if self._by_receiver:
            keys = self.rows["receiver"].map(serial_number)
        self._of = {key: rows.index.to_numpy() for key, rows in self.rows.groupby(keys)}

    def place(self, piece: Piece) -> tuple[Piece, NDArray[np.bool_]]:
        """The detections at their receivers' stations, and which lie outside any deployment."""
        names = piece.receiver if self._by_receiver else piece.station
        seconds = local_seconds(piece.seconds, self._zone)
        rows = self.rows.sort_index()
        start, end, since = (rows[column].to_numpy() for column in ("start", "end", "since"))
        found, outside = np.full(len(seconds), -1), np.zeros(len(seconds), bool)
        for code in np.unique(names.codes):
            name = names.categories[code]
            own = self._of.get(serial_number(name) if self._by_receiver else name)
            if own is None:
                self.strangers.add(name)
                continue
            at = np.flatnonzero(names.codes == code)
            days = seconds[at] // SECONDS_IN_DAY
            for k in own:
                # On the day of a move, the hour decides between the two stations.
                is_best = (found[at] < 0) | (seconds[at] >= since[k])
                found[at[is_best & (start[k] <= days) & (days <= end[k])]] = k
            outside[at] = found[at] < 0
        is_named = (found >= 0) & (rows["station"] != "").to_numpy()[found]
        codes = np.where(is_named, found, piece.station.codes.astype(int) + len(rows))
        station = from_codes(codes, [*rows["station"], *piece.station.categories])
        return replace(piece, station=station), outside

    def listening(
        self, days: NDArray[np.int64], last_detection: int, among: NDArray[np.bool_] | None = None
    ) -> NDArray[np.int64]:
        """How many places were listening on each day, ``among`` some of the rows or all.

        A receiver that is still in the water has listened until the last detection.
        """
        rows = self.rows if among is None else self.rows[among]
        count = np.zeros(len(days), np.int64)
        for _, own in rows.groupby(rows["station"].where(rows["station"] != "", rows["receiver"])):
            start, end = own["start"].to_numpy(), own["end"].to_numpy()
            end = np.where(end == NEVER, last_detection, end)
            count += ((start <= days[:, None]) & (days[:, None] <= end)).any(axis=1)
        return count


def _read(table: Table) -> pd.DataFrame:
    """receiver, station, start and end in days since 1970, and since in seconds."""
    found = {
        ours: next((header for header in theirs if header in table), ours)
        for ours, theirs in HEADERS.items()
    }
    places = [name for name in ("receiver", "station") if found[name] in table]
    if not places:
        raise InputError(table.lacks("receiver"))
    if not len(table):
        raise InputError(f"{table.name} has no deployments. Add them, or remove the table.")
    rows = pd.DataFrame({"receiver": "", "station": ""}, table.cells.index)
    for name in places:
        rows[name] = table.identifiers(found[name], name == places[0]).map(plain_name)
    rows["start"] = days_since_1970(table.dates(found["start"]))
    rows["end"] = days_since_1970(table.dates(found["end"], required=False))
    table.refuse(rows["end"] < rows["start"], found["end"], "is before its start. Correct one.")
    rows["since"] = rows["start"] * SECONDS_IN_DAY
    if found["start"] in table:
        rows["since"] += table.text(found["start"]).map(_time_of_day)
    return rows.reset_index(drop=True)


def _time_of_day(text: str) -> int:
    if not (clock := _CLOCK.search(text)):
        return 0
    hour = int(clock[1])
    if clock[3]:
        hour = hour % 12 + (12 if clock[3].upper() == "PM" else 0)
    return hour * 3600 + int(clock[2]) * 60
