"""The days on which an array's detections speak for each period boundary.

A model wants a fish's signal at the end of a period. A fish heard during a period may be dead or
harvested by that end, but it was certainly in the water at the period's start. So the detections
that count for a boundary are those that *follow* it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.errors import InputError


@dataclass(frozen=True)
class Windows:
    """One entry for each period, in days since 1970.

    Attributes
    ----------
    boundary
        The period's last day. Its window opens on the next.
    last
        The window's last day.
    settled
        The day by which the signal is known: later than ``last`` if a tag must lie still longer.
    searched
        Whether the receivers listened from the window's opening until then.
    """

    boundary: NDArray[np.int64]
    last: NDArray[np.int64]
    settled: NDArray[np.int64]
    searched: NDArray[np.bool_]

    def last_listened(self, released: int, transmitter_end: int) -> int:
        """The last boundary that a battery outlives by a whole window, or else the release.

        A window cut short is heard less often, and the model would take that for deaths.
        """
        usable = self.boundary[self.settled <= transmitter_end]
        return max(int(usable[-1]), released) if len(usable) else released


def listening_windows(
    boundaries: NDArray[np.datetime64],
    settings: AcousticSettings,
    last_detection: int,
    deployed: Callable[[NDArray[np.int64]], NDArray[np.int64]] | None = None,
) -> Windows:
    """``deployed`` gives the number of places that were listening on each of some days."""
    edges = boundaries.astype("datetime64[D]").astype(np.int64)
    lengths = np.diff(edges)
    if not len(lengths) or (lengths <= 0).any():
        raise InputError(
            "Acoustic detections need periods to be binned into. Set time.every or time.breaks."
        )
    boundary = edges[1:]
    following = np.r_[lengths[1:], lengths[-1]]
    # A long window uses more detections, but a fish must outlive more of it to be heard.
    last = boundary + np.minimum(following, settings.window_days or (following + 3) // 4)
    settled = np.maximum(last, boundary + (settings.dead_after_days or 0))
    if settings.listening is None:
        spells = np.array([[edges[0], last_detection]])
    else:
        spells = np.array(settings.listening, "datetime64[D]").astype(np.int64)
    searched = np.zeros(len(boundary), bool)
    for start, end in spells:
        searched |= (start <= boundary + 1) & (settled <= end)
    if deployed is not None:
        if settings.listening is None:
            searched[:] = True
        days = np.arange(edges[0], settled.max() + 1)
        deaf_so_far = np.cumsum(deployed(days) == 0)
        searched &= deaf_so_far[settled - edges[0]] == deaf_so_far[boundary - edges[0]]
        if not searched.any():
            raise InputError(
                "By the deployments, the receivers listened through no whole window after a "
                f"period's end (the first is {as_dates(boundary[0] + 1)} to "
                f"{as_dates(settled[0])}). Correct their dates, or use a smaller window_days."
            )
    if not searched.any():
        raise InputError(
            f"The receivers listened until {as_dates(spells.max())}, and through no whole window "
            f"after a period's end (the first is {as_dates(boundary[0] + 1)} to "
            f"{as_dates(settled[0])}). Use shorter periods or window_days, or correct listening."
        )
    return Windows(boundary, last, settled, searched)


def as_dates(days: object) -> NDArray[np.datetime64]:
    return np.asarray(days, np.int64).astype("datetime64[D]")
