"""The detections of one transmitter: in order, without repeats, and where it came to rest."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hmmtag.data.acoustic.receiver_exports import Piece
from hmmtag.data.acoustic.timestamps import SECONDS_IN_DAY
from hmmtag.data.acoustic.transmitters import Transmitters
from hmmtag.errors import InputError

# 22 bytes a detection is all that stays in memory.
DETECTION = np.dtype(
    [
        ("time", "i8"),
        ("site", "i4"),
        ("file", "u4"),
        ("row", "u4"),
        ("vouched", "?"),
        ("ashore", "?"),
    ]
)
Track = NDArray[np.void]


class Tracks:
    """Gathers pieces of exports by transmitter. A *site* is one receiver at one station."""

    def __init__(self, transmitters: Transmitters) -> None:
        self.files: list[str] = []
        self.rows = 0
        self.sites: dict[tuple[str, str], int] = {}
        self.strangers: dict[str, list[int]] = {}  # code: first file, first row, detections
        self.last_time: int | None = None
        self._transmitters = transmitters
        # One growing buffer for each code: many small arrays would leave holes that stay unused.
        self._parts: dict[str, bytearray] = defaultdict(bytearray)

    def add(self, piece: Piece, name: str, ashore: NDArray[np.bool_] | bool = False) -> None:
        """Add rows of the file of that name. Those ``ashore`` lie outside any deployment."""
        if not len(piece.rows):
            return
        if self.files[-1:] != [name]:
            self.files.append(name)
        file = len(self.files) - 1
        self.rows += len(piece.rows)
        self.last_time = max(int(piece.seconds.max()), self.last_time or np.iinfo(np.int64).min)
        receivers, stations = list(piece.receiver.categories), list(piece.station.categories)
        pairs = piece.receiver.codes.astype(np.int64) * len(stations) + piece.station.codes
        unique, inverse = np.unique(pairs, return_inverse=True)
        names = [(receivers[k // len(stations)], stations[k % len(stations)]) for k in unique]
        sites = np.array([self.sites.setdefault(site, len(self.sites)) for site in names])
        is_nameless = np.array([not receiver for receiver, _ in self.sites])
        found = np.empty(len(pairs), DETECTION)
        found["time"], found["site"] = piece.seconds, sites[inverse]
        found["file"], found["row"] = file, piece.rows
        found["vouched"], found["ashore"] = piece.vouched, ashore
        counts = np.bincount(piece.transmitter.codes, minlength=len(piece.transmitter.categories))
        parts = np.split(found[np.argsort(piece.transmitter.codes, kind="stable")], counts.cumsum())
        for code, part in zip(piece.transmitter.categories, parts[:-1], strict=True):
            if not len(part):
                continue
            if code in self._parts or self._transmitters.carriers_of(code):
                if len(blank := part["row"][is_nameless[part["site"]]]):
                    raise InputError(
                        f"{name}, row {blank[0]}: the receiver is blank. Fill it in or delete the "
                        "row."
                    )
                self._parts[code] += part.tobytes()
            else:
                self.strangers.setdefault(code, [file, int(part["row"][0]), 0])[2] += len(part)

    def drain(self) -> Iterator[tuple[str, Track]]:
        """Each of the study's codes with all its detections, which are then forgotten."""
        for code in sorted(self._parts):
            yield code, np.frombuffer(self._parts.pop(code), DETECTION)

    def receivers(self) -> NDArray[np.intp]:
        """Each site's receiver. VUE's VR2W-109924 is the 109924 of GLATOS and OTN."""
        return ranks([serial_number(receiver) for receiver, _ in self.sites])


def serial_number(receiver: str) -> str:
    return re.sub(r"^[A-Z][A-Z0-9-]*-(\d+)$", r"\1", receiver)


def ranks(names: list[str]) -> NDArray[np.intp]:
    """Alphabetical positions, which unlike first appearances do not depend on the rows' order."""
    return np.unique(np.array(names, str), return_inverse=True)[1]


def tie_order(sites: list[tuple[str, str]]) -> NDArray[np.intp]:
    """Which site comes first when two hear a tag in the same second; a named one, if any."""
    return ranks([f"{not station} {station}\n{receiver}" for receiver, station in sites])


def screen(
    track: Track, receivers: NDArray[np.intp], order: NDArray[np.intp], within: float | None
) -> tuple[Track, Track, Track]:
    """One code's detections as (sound, duplicate, lone).

    ``receivers`` and ``order`` give each site's receiver, and its place in a tie. A detection is
    lone if it is one ping, and its receiver heard the code at no other time ``within`` so many
    seconds.
    """
    sites = track["site"]
    track = track[np.lexsort((order[sites], ~track["vouched"], track["time"], receivers[sites]))]
    repeated = np.zeros(len(track), bool)
    repeated[1:] = (np.diff(receivers[track["site"]]) == 0) & (np.diff(track["time"]) == 0)
    # Duplicates go first, or a false detection that was exported twice would vouch for itself.
    duplicates, track = track[repeated], track[~repeated]
    sound = track["vouched"] | (within is None)
    if within is not None:
        close = (np.diff(receivers[track["site"]]) == 0) & (np.diff(track["time"]) <= within)
        sound[1:] |= close
        sound[:-1] |= close
    return track[sound], duplicates, track[~sound]


def came_to_rest(
    times: NDArray[np.int64], places: NDArray[np.intp], days: float, gap_days: float
) -> int | None:
    """The first detection of the first long, unbroken stay at the place a tag never left."""
    elsewhere = times[places != places[-1]]
    start = int(np.searchsorted(times, elsewhere[-1], "right")) if len(elsewhere) else 0
    stay = times[start:]
    if not len(stay):
        return None
    breaks = np.flatnonzero(np.diff(stay) > gap_days * SECONDS_IN_DAY)
    firsts, lasts = np.r_[0, breaks + 1], np.r_[breaks, len(stay) - 1]
    long = np.flatnonzero(stay[lasts] - stay[firsts] >= days * SECONDS_IN_DAY)
    return start + int(firsts[long[0]]) if len(long) else None
