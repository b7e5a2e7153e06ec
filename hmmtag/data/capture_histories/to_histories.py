"""Captures as histories: one code for each occasion, or a live and a dead code (LDLD)."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hmmtag.data.histories import NOT_OBSERVED, Channel, Histories
from hmmtag.data.periods.timelines import occasion_timeline
from hmmtag.data.settings import TimeSettings
from hmmtag.data.timeline import Timeline
from hmmtag.errors import InputError

if TYPE_CHECKING:
    from hmmtag.data.capture_histories.read import Captures

UNSEEN, MISSING = "0", "."
RESIGHTED = "2"  # in place of a dead code: seen alive between two occasions
_MOST_CODES = 1000


def occasion_histories(
    captures: Captures,
    time: TimeSettings,
    folder: Path,
    known: Collection[str] | None = None,
    censored: str | None = None,
) -> Histories:
    """K occasions as K - 1 periods, with the channel ``event``.

    ``known`` lists the codes that the model has; by default, those in the data. A history stops
    before the code ``censored``, and at its last capture if the fish was lost on capture.
    """
    codes = captures.codes
    occasions = codes.shape[1]
    timeline = _timeline(captures, occasions - 1, time, folder)
    stop = np.full(len(codes), occasions - 1)
    if censored is not None:
        if censored in (UNSEEN, MISSING, *(known or ())):
            raise InputError(f'"{censored}" cannot mean both an event and a censored fish.')
        marked = np.isin(codes, [censored.lower(), censored.upper(), censored])
        after = np.logical_or.accumulate(marked, axis=1)
        codes = np.where(marked, UNSEEN, codes)
        captures.refuse(
            (_seen(codes) & after).any(axis=1),
            f'goes on after "{censored}", which ends a history. Correct one of the two.',
        )
        stop = occasions - 1 - after.sum(axis=1)
    names, events = _encode(captures, codes, known)
    first, last = _span(captures, _seen(codes))
    stop = np.where(captures.lost, last, stop)
    release = events[np.arange(len(events)), first]
    channel = Channel(names, events[:, 1:][_steps(first, stop, timeline)], release)
    return Histories(captures.fish, timeline, first, stop, {"event": channel})


def live_dead_histories(
    captures: Captures,
    time: TimeSettings,
    folder: Path,
    known: Collection[str] | None = None,
    resightings: bool = False,
) -> Histories:
    """K pairs of LDLD as K periods, with the channels ``event`` and ``recovery``.

    With ``resightings``, the second code of a pair may be 2.
    """
    live, dead = _pairs(captures)
    periods = live.shape[1]
    timeline = _timeline(captures, periods, time, folder, is_open_ended=True)
    names, events = _encode(captures, live, known)
    between = ("0", "1", RESIGHTED) if resightings else ("0", "1")
    recovery_names, recoveries = _encode(captures, dead, between, "of a dead recovery")
    found = recoveries == 1
    died = np.where(found.any(axis=1), found.argmax(axis=1), periods)
    captures.refuse(
        found.any(axis=1) & ~(_seen(live) & (np.arange(periods) <= died[:, None])).any(axis=1),
        "has the fish found dead before it was released. The live code comes first in each pair.",
    )
    first, last = _span(captures, _seen(live))
    row, resighted = np.nonzero(dead == RESIGHTED)
    earliest, latest = np.full(len(live), periods), np.full(len(live), -1)
    np.minimum.at(earliest, row, resighted)
    np.maximum.at(latest, row, resighted)
    captures.refuse(
        earliest < first,
        "has the fish resighted before it was released. The live code comes first in each pair.",
    )
    captures.refuse(
        captures.lost & (latest >= last),
        "is lost on capture (a negative count), yet resighted after its last capture. If it was "
        'removed at that resighting, make the count positive and write "." for each later code.',
    )
    captures.refuse(
        (np.maximum(last, latest) > died) | (found.sum(axis=1) > 1),
        "goes on after the fish was found dead. Every later pair must be 00.",
    )
    captures.refuse(
        captures.lost & found.any(axis=1),
        "is lost on capture (a negative count), yet found dead later. It cannot be both.",
    )
    stop = np.where(captures.lost, last, periods)
    steps = _steps(first, stop, timeline)
    # No live occasion closes the last period.
    at_end = np.pad(events[:, 1:], ((0, 0), (0, 1)), constant_values=NOT_OBSERVED)
    channels = {
        "event": Channel(names, at_end[steps], events[np.arange(len(events)), first]),
        "recovery": Channel(recovery_names, recoveries[steps]),
    }
    return Histories(captures.fish, timeline, first, stop, channels)


def known_fate_histories(captures: Captures, time: TimeSettings, folder: Path) -> Histories:
    """MARK's pairs (10 lived, 11 died, 00 not followed) as the channel ``fate``.

    A history runs from the first period followed to the last. The step column ``followed`` is 0
    in a gap, where the fish must not count as at risk.
    """
    pairs = np.char.add(*_pairs(captures))
    timeline = _timeline(captures, pairs.shape[1], time, folder)
    meanings = {"10": 0, "11": 1, "00": NOT_OBSERVED, "..": NOT_OBSERVED}
    fates = _look_up(
        captures, pairs, meanings, "A pair is 10 (lived), 11 (died) or 00 (not followed)"
    )
    first, last = _span(captures, fates != NOT_OBSERVED)
    captures.refuse(
        ((fates == 1) & (np.arange(len(timeline)) < last[:, None])).any(axis=1),
        "goes on after the fish died. Every later pair must be 00.",
    )
    captures.refuse(
        captures.lost,
        "is marked lost on capture. For a known fate, write 00 once a fish is no longer followed.",
    )
    records = fates[_steps(first, last + 1, timeline)]
    channels = {"fate": Channel(("lived", "died"), records)}
    followed = {"followed": (records != NOT_OBSERVED).astype(float)}
    return Histories(captures.fish, timeline, first, last + 1, channels, followed)


def _timeline(
    captures: Captures, periods: int, time: TimeSettings, folder: Path, is_open_ended: bool = False
) -> Timeline:
    captures.refuse(periods < 1, "has one occasion. A history needs at least two.")
    if captures.intervals is not None and len(captures.intervals) != periods:
        raise InputError(
            f"intervals has {len(captures.intervals)} lengths, but histories of "
            f"{captures.codes.shape[1]} codes make {periods} periods. Give one for each period."
        )
    return occasion_timeline(
        captures.intervals or (1.0,) * periods, time, folder, captures.settings, is_open_ended
    )


def _pairs(captures: Captures) -> tuple[NDArray[np.str_], NDArray[np.str_]]:
    captures.refuse(
        captures.codes.shape[1] % 2 == 1,
        "has an odd number of codes. This family needs a live and a dead code for each occasion.",
    )
    return captures.codes[:, 0::2], captures.codes[:, 1::2]


def _seen(codes: NDArray[np.str_]) -> NDArray[np.bool_]:
    return (codes != UNSEEN) & (codes != MISSING)


def _span(captures: Captures, seen: NDArray[np.bool_]) -> tuple[NDArray[np.int64], ...]:
    """The first and the last occasion with a record."""
    captures.refuse(
        ~seen.any(axis=1), "has no capture, so the fish was never released. Correct or delete it."
    )
    return seen.argmax(axis=1), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)


def _steps(
    first: NDArray[np.int64], stop: NDArray[np.int64], timeline: Timeline
) -> NDArray[np.bool_]:
    periods = np.arange(len(timeline))
    return (periods >= first[:, None]) & (periods < stop[:, None])


def _encode(
    captures: Captures, codes: NDArray[np.str_], known: Collection[str] | None, of: str = "here"
) -> tuple[tuple[str, ...], NDArray[np.int16]]:
    """The names of the codes, "0" first, and each record's position among them."""
    present = np.unique(codes).tolist()
    if known is None and len(present) > _MOST_CODES:
        raise InputError(
            f"The histories have {len(present):,} codes. Check which columns are occasions."
        )
    listed = (
        present if known is None else sorted(known) if isinstance(known, set | frozenset) else known
    )
    names = tuple(dict.fromkeys([UNSEEN, *(code for code in listed if code != MISSING)]))
    meanings = {code: position for position, code in enumerate(names)} | {MISSING: NOT_OBSERVED}
    for code in present:
        alike = [name for name in names if name.casefold() == code.casefold()]
        if len(alike) == 1:
            meanings[code] = meanings[alike[0]]
        elif alike and known is None:
            captures.refuse(
                (codes == alike[-1]).any(axis=1),
                f'has "{alike[-1]}" where others have "{alike[0]}". Use one of the two.',
            )
    choices = f'The codes {of} are {", ".join(names)}, and "." where nobody looked'
    return names, _look_up(captures, codes, meanings, choices)


def _look_up(
    captures: Captures, codes: NDArray[np.str_], meanings: Mapping[str, int], choices: str
) -> NDArray[np.int16]:
    unknown = ~np.isin(codes, list(meanings))
    if unknown.any():
        row, occasion = np.unravel_index(unknown.argmax(), unknown.shape)
        captures.refuse(
            unknown.any(axis=1),
            f'has the unknown code "{codes[row, occasion]}" at occasion {occasion + 1}. {choices}.',
        )
    names = sorted(meanings)
    return np.array([meanings[name] for name in names], np.int16)[np.searchsorted(names, codes)]
