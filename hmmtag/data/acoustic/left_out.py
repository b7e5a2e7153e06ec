"""Each fish's sound detections, and an account of the rest."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.data.acoustic.timestamps import local_days
from hmmtag.data.acoustic.to_signals import listed
from hmmtag.data.acoustic.tracks import Track, Tracks, screen, tie_order
from hmmtag.data.acoustic.transmitters import Carrier, Transmitters
from hmmtag.errors import warning

_REASONS = {
    "unknown_transmitter": "no fish has this transmitter_id",
    "unknown_fish": "no fish with a transmitter has this name",
    "detection_outside_deployment": "the receiver was not deployed on that day",
    "duplicate_detection": "the same receiver and second are listed already",
    "lone_detection": "the receiver heard the code at no other time within lone_minutes",
    "detection_before_release": "the fish was not yet released",
    "detection_after_transmitter_end": "the day is after the fish's transmitter_end",
}
_FIXES = {
    "lone_detection": "False detections are rarer than that. If a row totals several pings, name "
    'their column, as in columns = { pings = "its header" }. If the table has been filtered or '
    "summed already, set drop_lone = false.",
    "detection_outside_deployment": "Check the dates of the deployments.",
    "detection_before_release": "Check the dates of release, and the receivers' clocks.",
    "detection_after_transmitter_end": "If the batteries lasted longer, correct transmitter_end.",
}
_LARGE_SHARE = 0.1


def sort_by_fish(
    tracks: Tracks, transmitters: Transmitters, settings: AcousticSettings
) -> tuple[dict[Carrier, list[Track]], pd.DataFrame]:
    """The sound detections, and a row for each code and kind of those left out."""
    heard: dict[Carrier, list[Track]] = defaultdict(list)
    excluded = []

    def exclude(file: int, row: int, count: int, code: str, name: str, kind: str) -> None:
        amount = f"{count:,} detections of {code}, the first here" if count > 1 else code
        reason = f"{amount}: {_REASONS[kind]}"
        excluded.append((tracks.files[file], row, name, kind, reason, "left out", count))

    receivers = tracks.receivers()
    order = tie_order(list(tracks.sites))
    within = settings.lone_minutes * 60 if settings.drop_lone else None
    for code, whole in tracks.drain():
        carriers = transmitters.carriers_of(code)
        track, duplicates, lone = screen(whole[~whole["ashore"]], receivers, order, within)
        days = local_days(track["time"], settings.time_zone)
        owner = np.searchsorted([carrier.released for carrier in carriers], days, "right") - 1
        names = ", ".join(str(carrier.fish) for carrier in carriers)
        dropped = [
            (whole[whole["ashore"]], names, "detection_outside_deployment"),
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
    unknown = "unknown_fish" if transmitters.by_name else "unknown_transmitter"
    for code, (file, row, count) in sorted(tracks.strangers.items()):
        exclude(file, row, count, code, "", unknown)
    columns = ["file", "row", "fish", "kind", "reason", "action", "records"]
    return heard, pd.DataFrame(excluded, columns=columns).astype({"records": "Int64"})


def shares_left_out(excluded: pd.DataFrame, tracks: Tracks) -> Iterator[str]:
    """How many rows each filter dropped, with a warning where that is many."""
    if excluded.empty:
        return
    counts = excluded.groupby("kind")["records"].sum().sort_values(ascending=False)
    each = [f"{kind} {count:,} ({_share(count, tracks.rows)})" for kind, count in counts.items()]
    yield (
        f"Of {tracks.rows:,} detections, {counts.sum():,} ({_share(counts.sum(), tracks.rows)}) "
        f"are left out: {', '.join(each)}."
    )
    own = tracks.rows - sum(count for _, _, count in tracks.strangers.values())
    for kind, fix in _FIXES.items():
        if (count := counts.get(kind, 0)) > _LARGE_SHARE * own:
            yield warning(
                f"{count:,} detections ({_share(count, own)}) of the study's fish are left out, "
                f"since {_REASONS[kind]}. {fix}"
            )
    if "unknown_fish" in counts:
        yield warning(
            f"No fish with a transmitter is called {listed(sorted(tracks.strangers))}, so "
            f"{counts['unknown_fish']:,} detections are left out. Check the fish table."
        )


def _share(count: int, total: int) -> str:
    share = count / total
    if share < 0.001:
        return "under 0.1%"
    return f"{share:.0%}" if 0.1 <= share < 0.99 else f"{share:.1%}"
