"""An acoustic array's detections as one signal for each fish and period boundary."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.acoustic.deployments import Deployments
from hmmtag.data.acoustic.effort import effort_notes, window_table
from hmmtag.data.acoustic.gates import Gates
from hmmtag.data.acoustic.left_out import shares_left_out, sort_by_fish
from hmmtag.data.acoustic.receiver_exports import Export, open_exports
from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.data.acoustic.timestamps import SECONDS_IN_DAY, local_days
from hmmtag.data.acoustic.to_signals import bin_signals, listed
from hmmtag.data.acoustic.tracks import Tracks
from hmmtag.data.acoustic.transmitters import NEVER, Carrier, Transmitters
from hmmtag.data.acoustic.windows import as_dates, listening_windows
from hmmtag.data.doubts.doubt import Doubt
from hmmtag.data.doubts.far_dates import far_dates
from hmmtag.data.doubts.lookalikes import has_signal_words
from hmmtag.data.settings import ReadingSettings
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.errors import InputError, warning

__all__ = ["AcousticDetections", "AcousticSettings", "read_acoustic"]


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
        file, row, fish, kind, reason, action and the number of records: one row for each code and
        kind, at its first case.
    windows
        For each period, the first and last day of the window that follows it and, given
        deployments, the mean number of receivers listening.
    doubts
        What the study is to be asked about, unless it confirms it.
    """

    detections: pd.DataFrame
    searches: pd.DataFrame
    breaks: NDArray[np.datetime64]
    transmitter_end: pd.Series
    excluded: pd.DataFrame
    windows: pd.DataFrame
    notes: tuple[str, ...]
    doubts: tuple[Doubt, ...] = ()


def read_acoustic(
    settings: AcousticSettings,
    folder: Path,
    fish: pd.DataFrame,
    boundaries: NDArray[np.datetime64],
    reading: ReadingSettings | None = None,
) -> AcousticDetections:
    """Read the exports, and bin them into the periods between ``boundaries``.

    ``fish`` has the columns fish, transmitter_id, released and, optionally, transmitter_end.
    ``reading`` is how the study's other tables are read, and so its deployments.
    """
    transmitters = Transmitters(fish, by_name="fish" in settings.columns)
    deployments = None if settings.deployments is None else Deployments(settings, folder, reading)
    tracks = Tracks(transmitters)
    days, doubts, remarks = _gather(open_exports(settings, folder), deployments, tracks)
    heard, excluded = sort_by_fish(tracks, transmitters, settings)
    if not heard or tracks.last_time is None:
        found = " ".join(shares_left_out(excluded, tracks)) or "It seems that there are no rows."
        raise InputError(
            f"{', '.join(map(str, settings.files[:5]))}: no detection of any fish is usable. "
            f"Check each fish's transmitter_id and release. {found}"
        )
    last_day = int(local_days(np.array([tracks.last_time]), settings.time_zone)[0])
    deployed = partial(deployments.listening, last_detection=last_day) if deployments else None
    windows = listening_windows(np.asarray(boundaries), settings, last_day, deployed)
    detections, notes = bin_signals(heard, list(tracks.sites), windows, settings)
    notes += [*remarks, *shares_left_out(excluded, tracks)]
    if deployments:
        notes += effort_notes(deployments, windows, last_day, settings)
    ends = np.full(len(fish), np.datetime64("NaT", "D"), "datetime64[D]")
    if "transmitter_end" in fish:
        ends[:] = pd.to_datetime(fish["transmitter_end"]).to_numpy("datetime64[D]")
    for carrier in transmitters.carriers:
        if carrier.end != NEVER:
            ends[carrier.position] = as_dates(windows.last_listened(carrier.released, carrier.end))
    searches = as_dates(windows.boundary[windows.searched])
    breaks = as_dates(windows.boundary[~windows.searched])
    if settings.listening is None and deployments is None:
        doubts += _late_timestamps(days, np.asarray(boundaries)[-1])
        notes.append(
            "The receivers are taken to have listened from the study's start to the last "
            f"detection, on {as_dates(last_day)}. Set listening or deployments if that is not so."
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
    if settings.gates:
        gates = Gates(settings, list(tracks.sites), deployments, last_day)
        detections, remarks = gates.add_departures(detections, heard)
        notes += [*remarks, *gates.unwatched(np.asarray(boundaries))]
    return AcousticDetections(
        detections,
        pd.DataFrame({"start": searches, "end": searches}),
        breaks,
        pd.Series(ends, fish.index, name="transmitter_end"),
        excluded,
        window_table(windows, deployed),
        tuple(notes),
        tuple(doubts),
    )


def _gather(
    exports: Iterable[Export], deployments: Deployments | None, tracks: Tracks
) -> tuple[dict[int, str], list[Doubt], list[str]]:
    """Add every table to ``tracks``. Gives where each day is first written, doubts and notes."""
    days: dict[int, str] = {}
    doubts: list[Doubt] = []
    notes: list[str] = []
    read_alike = defaultdict(list)
    for export in exports:
        for piece in export.pieces():
            if deployments is None:
                tracks.add(piece, export.name)
            else:
                placed, ashore = deployments.place(piece)
                tracks.add(placed, export.name, ashore)
            found = np.unique(piece.seconds // SECONDS_IN_DAY, return_index=True)
            for day, at in zip(*found, strict=True):
                days.setdefault(int(day), f"{export.name}, row {piece.rows[at]}")
        doubts += _unused_signals(export)
        notes += export.notes()
        read_alike[export.reading].append(export.name)
    readings = [f"{listed(names)}: read in {how}." for how, names in read_alike.items()]
    return days, doubts, readings + notes


def _unused_signals(export: Export) -> Iterator[Doubt]:
    for header, cells in export.unused_sample().items():
        if has_signal_words(cells):
            yield Doubt(
                column_name(str(header)),
                f'{export.name}: the column "{header}" looks like signals, alive or dead, but is '
                "not used. An array calls a fish dead only by dead_after_days; signals of your "
                "own belong in data.detections.",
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
