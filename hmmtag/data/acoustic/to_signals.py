"""Each fish's sound detections, binned into its signal at each boundary."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.acoustic.receiver_exports import plain_name
from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.data.acoustic.timestamps import local_days
from hmmtag.data.acoustic.tracks import Track, came_to_rest, ranks, serial_number, tie_order
from hmmtag.data.acoustic.transmitters import NEVER, Carrier
from hmmtag.data.acoustic.windows import Windows, as_dates
from hmmtag.errors import InputError, suggest


def bin_signals(
    heard: dict[Carrier, list[Track]],
    sites: list[tuple[str, str]],
    windows: Windows,
    settings: AcousticSettings,
) -> tuple[pd.DataFrame, list[str]]:
    """The detections table, and notes on how it was made."""
    stations = [station or receiver for receiver, station in sites]
    order = tie_order(sites)
    merged = look_up(settings.places, sites)
    if unused := {plain_name(name) for name in settings.places} - {
        name for receiver, station in sites for name in (station, receiver, serial_number(receiver))
    }:
        raise InputError(
            f'places: no export has the station "{min(unused)}". '
            + suggest(min(unused), sorted(set(stations)))
        )
    places = ranks(
        [
            place or station or serial_number(receiver)
            for place, (receiver, station) in zip(merged, sites, strict=True)
        ]
    )
    names, dates, dead, where, resting = [], [], [], [], []
    total = used = followed = 0
    waited = 0.0
    final = int(windows.boundary[windows.searched][-1])
    for carrier in sorted(heard, key=lambda carrier: carrier.position):
        track = np.concatenate(heard[carrier])
        track = track[np.lexsort((order[track["site"]], track["time"]))]
        days = local_days(track["time"], settings.time_zone)
        died = NEVER
        if settings.dead_after_days is not None:
            rest = came_to_rest(
                track["time"],
                places[track["site"]],
                settings.dead_after_days,
                settings.dead_gap_days,
            )
            if rest is not None:
                died = days[rest]
                resting.append(f"{carrier.fish} ({as_dates(died)})")
        opens = np.searchsorted(days, windows.boundary, "right")
        closes = np.searchsorted(days, windows.last, "right")
        listened = windows.searched & (windows.boundary > carrier.released)
        found = listened & (windows.settled <= carrier.end) & (closes > opens)
        total, used = total + len(track), used + int((closes - opens)[found].sum())
        waited += float((days[opens[found]] - windows.boundary[found] - 0.5).sum())
        followed += max(int(min(days[-1], died, final)) - carrier.released, 0)
        names += [carrier.fish] * int(found.sum())
        dates.append(windows.boundary[found])
        dead.append(windows.boundary[found] >= died)
        where.append(track["site"][opens[found]])
    detections = pd.DataFrame(
        {
            "fish": names,
            "date": as_dates(np.concatenate(dates)),
            "signal": np.where(np.concatenate(dead), "dead", "alive"),
        }
    )
    if settings.regions:
        regions, site = np.array(look_up(settings.regions, sites)), np.concatenate(where)
        if unmapped := sorted({stations[k] for k in np.unique(site) if not regions[k]}):
            raise InputError(f"regions gives no region for {listed(unmapped)}. Add each station.")
        detections["region"] = regions[site]
    longest = int((windows.last - windows.boundary)[windows.searched].max())
    notes = [
        f"A fish's signal at a period's end is whether it was heard in the days that follow (up to "
        f"{longest}). {used:,} of {total:,} sound detections lie in such windows, and give "
        f"{len(detections):,} signals."
    ]
    if len(detections) and followed:
        # To be heard, a fish must live through the wait, which the model does not count as time.
        wait = waited / len(detections)
        notes.append(
            f"A fish is first heard {wait:.1f} days into a window on average, so deaths are dated "
            f"about that much early. That may raise mortality by {wait * len(heard) / followed:.1%}"
            " of its value; a smaller window_days lowers it."
        )
    if resting:
        notes.append(f"Called dead from the day they stopped moving: {listed(resting)}.")
    return detections, notes


def look_up(mapping: dict[str, str], sites: list[tuple[str, str]]) -> list[str]:
    """Each site's entry, by its station or else its receiver; empty where it has none."""
    plain = {plain_name(name): value for name, value in mapping.items()}
    return [
        plain.get(station) or plain.get(receiver) or plain.get(serial_number(receiver), "")
        for receiver, station in sites
    ]


def listed(items: list[str] | NDArray[np.datetime64]) -> str:
    more = f" and {len(items) - 20} more" if len(items) > 20 else ""
    return ", ".join(map(str, items[:20])) + more
