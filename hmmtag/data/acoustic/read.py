"""An acoustic array's detections as one signal for each fish and period boundary."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.acoustic.receiver_exports import read_export, unused_sample
from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.data.acoustic.to_signals import bin_signals, listed, local_days
from hmmtag.data.acoustic.tracks import Track, Tracks, screen, tie_order
from hmmtag.data.acoustic.transmitters import NEVER, Carrier, Transmitters
from hmmtag.data.acoustic.windows import as_dates, listening_windows
from hmmtag.data.doubts.doubt import Doubt
from hmmtag.data.doubts.far_dates import far_dates
from hmmtag.data.doubts.lookalikes import has_signal_words
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.errors import InputError, warning

__all__ = ["AcousticDetections", "AcousticSettings", "read_acoustic"]

_DAY = 86_400  # seconds
_REASONS = {
    "unknown_transmitter": "no fish has this transmitter_id",
    "duplicate_detection": "the same receiver and second are listed already",
    "lone_detection": "the receiver heard the code at no other time within lone_minutes",
    "detection_before_release": "the fish was not yet released",
    "detection_after_transmitter_end": "the day is after the fish's transmitter_end",
}


@dataclass(frozen=True)
class AcousticDetections:
    """An array's record in the form of a tracking study.

    Attributes
    ----------
    detections
        fish, date (a boundary), signal and, if the settings map stations, region.
    searches
        start and end, both the boundary, for each period after which the array was listening.
    breaks
        The other periods' ends, which have no search to mark them.
    transmitter_end
        To replace the fish table's column: the last search in which each fish is listened for.
    excluded
        file, row, fish, kind, reason, action: one row for each code and kind, at its first case.
    doubts
        What the study is to be asked about, unless it confirms it.
    """

    detections: pd.DataFrame
    searches: pd.DataFrame
    breaks: NDArray[np.datetime64]
    transmitter_end: pd.Series
    excluded: pd.DataFrame
    notes: tuple[str, ...]
    doubts: tuple[Doubt, ...] = ()


def read_acoustic(
    settings: AcousticSettings, folder: Path, fish: pd.DataFrame, boundaries: NDArray[np.datetime64]
) -> AcousticDetections:
    """Read the exports, and bin them into the periods between ``boundaries``.

    ``fish`` has the columns fish, transmitter_id, released and, optionally, transmitter_end.
    """
    transmitters = Transmitters(fish)
    tracks = Tracks(transmitters)
    doubts: list[Doubt] = []
    days: dict[int, str] = {}  # where each day is first written
    for number, file in enumerate(settings.files):
        for piece in read_export(Path(folder) / file, str(file), settings.timestamp_format):
            tracks.add(piece, number)
            for day, at in zip(*np.unique(piece.seconds // _DAY, return_index=True), strict=True):
                days.setdefault(int(day), f"{file}, row {piece.rows[at]}")
        doubts += _unused_signals(Path(folder) / file, str(file))
    heard, excluded = _sort_by_fish(tracks, transmitters, settings)
    if not heard or tracks.last_time is None:
        counts = excluded.groupby("kind").size()
        found = ", ".join(f"{kind} ({count} codes)" for kind, count in counts.items())
        raise InputError(
            f"{', '.join(map(str, settings.files[:5]))}: no detection of any fish is usable "
            f"({found or 'there are no rows'}). Check each fish's transmitter_id and release."
        )
    last_day = int(local_days(np.array([tracks.last_time]), settings.time_zone)[0])
    windows = listening_windows(np.asarray(boundaries), settings, last_day)
    detections, notes = bin_signals(heard, list(tracks.sites), windows, settings)
    ends = np.full(len(fish), np.datetime64("NaT", "D"), "datetime64[D]")
    if "transmitter_end" in fish:
        ends[:] = pd.to_datetime(fish["transmitter_end"]).to_numpy("datetime64[D]")
    for carrier in transmitters.carriers:
        if carrier.end != NEVER:
            ends[carrier.position] = as_dates(windows.last_listened(carrier.released, carrier.end))
    searches = as_dates(windows.boundary[windows.searched])
    breaks = as_dates(windows.boundary[~windows.searched])
    if settings.listening is None:
        doubts += _late_timestamps(days, np.asarray(boundaries)[-1])
        notes.append(
            "The receivers are taken to have listened from the study's start to the last "
            f"detection, on {as_dates(last_day)}. Set listening if that is not so."
        )
    if len(breaks):
        notes.append(
            f"No signal is recorded for {listed(breaks)}: listening did not last long enough."
        )
    if len(silent := np.setdiff1d(searches, detections["date"].to_numpy("datetime64[D]"))):
        notes.append(
            warning(
                f"No fish was heard in the window after {listed(silent)}. If the receivers were "
                "out of the water, set listening, or the silence counts as evidence of death."
            )
        )
    searched = windows.boundary[windows.searched]
    unheard = [
        carrier
        for carrier in transmitters.carriers
        if carrier not in heard
        and (
            (searched > carrier.released) & (windows.settled[windows.searched] <= carrier.end)
        ).any()
    ]
    if unheard:
        notes.append(_never_heard(unheard, transmitters, tracks.strangers))
    return AcousticDetections(
        detections,
        pd.DataFrame({"start": searches, "end": searches}),
        breaks,
        pd.Series(ends, fish.index, name="transmitter_end"),
        excluded,
        tuple(notes),
        tuple(doubts),
    )


def _unused_signals(path: Path, name: str) -> Iterator[Doubt]:
    for header, cells in unused_sample(path, name).items():
        if has_signal_words(cells):
            yield Doubt(
                column_name(str(header)),
                f'{name}: the column "{header}" looks like signals, alive or dead, but is not '
                "used. An array calls a fish dead only by dead_after_days; signals of your own "
                "belong in data.detections.",
            )


def _late_timestamps(days: dict[int, str], end: np.datetime64) -> Iterator[Doubt]:
    """A receiver's clock can be years out, and listening is taken to last until the latest."""
    dates = pd.Series(as_dates(np.array(list(days))), list(days.values()))
    for odd, how_far, sure in far_dates(dates, early=False):
        if dates[dates < odd.min()].max() < end:
            yield Doubt(
                "timestamp",
                f"{odd.index[0]}: the timestamp on {odd.iloc[0]:%Y-%m-%d} {how_far}, and the "
                "receivers would be taken to have listened until then. Correct it, or set "
                "listening.",
                sure,
            )


def _never_heard(
    unheard: list[Carrier], transmitters: Transmitters, strangers: Iterable[str]
) -> str:
    text = (
        f"Never heard: {listed([carrier.fish for carrier in unheard])}. Unless a return says "
        "otherwise, these fish count as dead or harvested soon after release. Check each "
        "transmitter_id."
    )
    alike = [
        f"{code} (fish {carrier.fish})"
        for code in sorted(strangers)
        for carrier in transmitters.with_number_of(code)
        if carrier in unheard
    ]
    if alike:
        text += f" No fish has these codes, which end in the same numbers: {listed(alike)}."
    return warning(text)


def _sort_by_fish(
    tracks: Tracks, transmitters: Transmitters, settings: AcousticSettings
) -> tuple[dict[Carrier, list[Track]], pd.DataFrame]:
    """Each fish's sound detections, and an account of the rest."""
    heard: dict[Carrier, list[Track]] = defaultdict(list)
    excluded = []

    def exclude(file: int, row: int, count: int, code: str, name: str, kind: str) -> None:
        amount = f"{count:,} detections of {code}, the first here" if count > 1 else code
        reason = f"{amount}: {_REASONS[kind]}"
        excluded.append((str(settings.files[file]), row, name, kind, reason, "left out"))

    receivers = tracks.receivers()
    order = tie_order(list(tracks.sites))
    within = settings.lone_minutes * 60 if settings.drop_lone else None
    for code, track in tracks.drain():
        carriers = transmitters.carriers_of(code)
        track, duplicates, lone = screen(track, receivers, order, within)
        days = local_days(track["time"], settings.time_zone)
        owner = np.searchsorted([carrier.released for carrier in carriers], days, "right") - 1
        names = ", ".join(str(carrier.fish) for carrier in carriers)
        dropped = [
            (duplicates, names, "duplicate_detection"),
            (lone, names, "lone_detection"),
            (track[owner < 0], carriers[0].fish, "detection_before_release"),
        ]
        for number, carrier in enumerate(carriers):
            late = track[(owner == number) & (days > carrier.end)]
            dropped.append((late, carrier.fish, "detection_after_transmitter_end"))
            if len(own := track[(owner == number) & (days <= carrier.end)]):
                heard[carrier].append(own)
        for part, name, kind in dropped:
            if len(part):
                file = int(part["file"].min())
                row = int(part["row"][part["file"] == file].min())
                exclude(file, row, len(part), code, name, kind)
    for code, (file, row, count) in sorted(tracks.strangers.items()):
        exclude(file, row, count, code, "", "unknown_transmitter")
    return heard, pd.DataFrame(
        excluded, columns=["file", "row", "fish", "kind", "reason", "action"]
    )
