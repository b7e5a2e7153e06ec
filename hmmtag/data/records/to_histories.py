"""Dated records as encounter histories."""

from typing import Literal

import numpy as np
import pandas as pd

from hmmtag import limits
from hmmtag.arrays import Indices
from hmmtag.data.histories import NOT_OBSERVED, Channel, Histories, runs
from hmmtag.data.periods.boundaries import Days, as_days
from hmmtag.data.records.departures import EMIGRATED, NOT_EMIGRATED
from hmmtag.data.records.detections import UNHEARD
from hmmtag.data.records.placement import catch_periods, closing_periods, entry_periods
from hmmtag.data.records.read import TagRecords
from hmmtag.data.timeline import DAYS_IN_YEAR, Timeline
from hmmtag.errors import InputError

NO_CATCH = "none"


def tag_histories(
    records: TagRecords,
    timeline: Timeline,
    *,
    entry: Literal["release_date", "period_start"] = "release_date",
    censor_after: int | None = None,
) -> Histories:
    """Each fish's catches and signals, from the period it enters to the study's end.

    A batch becomes one history for each of its returns, and one for the fish never seen again.

    Parameters
    ----------
    entry
        Whether a fish is exposed from the day of its release, or for the whole of that period.
    censor_after
        Stop listening for a fish this many periods after it was last heard.
    """
    if entry not in ("release_date", "period_start"):
        raise InputError(f'entry must be "release_date" or "period_start", not "{entry}".')
    if censor_after is not None and censor_after < 0:
        raise InputError(f"censor_after must be 0 or more periods, not {censor_after}.")
    days = _boundaries(records, timeline)
    names, returns = pd.Index(records.fish["fish"]), records.returns
    caught = names.get_indexer(pd.Index(returns["fish"]))
    origin, counts, history = _split_batches(records.fish["n"].to_numpy(), caught, returns)
    fish = records.fish.iloc[origin].assign(n=counts).reset_index(drop=True)
    first = entry_periods(days, fish["released"])
    stop = np.full(len(fish), len(timeline), np.int64)
    if (size := int((stop - first).sum())) > limits.FISH_PERIODS:
        raise InputError(
            f"The study has {size:,} fish-periods, and the limit is {limits.FISH_PERIODS:,}. "
            "Use longer periods, or enter like fish as batches with a column n."
        )
    # A fish's step in a period is at zero + period.
    zero = np.cumsum(stop - first) - stop
    period = catch_periods(days, returns, fish["released"].iloc[history], records.detections)
    if (period >= stop[history]).any() or len(np.unique(zero[history] + period)) < len(period):
        raise InputError("The timeline does not hold these returns. Use timeline_of(records, ...).")
    steps = zero[history] + period
    channels = {"catch": _catches(records, fish["tags"].to_numpy()[history], steps, size)}
    if "region" in returns:
        channels["catch_region"] = _regions(returns["region"], steps, size)
    if len(records.searches) or EMIGRATED in records.signals:
        detections = records.detections
        heard = np.searchsorted(origin, names.get_indexer(pd.Index(detections["fish"])))
        period = closing_periods(days, detections["search_end"])
        until = _listened_until(fish, days, first, heard, period, censor_after)
        searched = np.isin(days[1:], as_days(records.searches["end"]))
        signals = np.full(size, NOT_OBSERVED, np.int16)
        lengths = np.maximum(until - first, 0)
        listened = runs(until - lengths, lengths)
        listening = np.repeat(zero, lengths) + listened
        codes = (UNHEARD, *records.signals)
        if EMIGRATED in codes and not searched.all():
            codes += (NOT_EMIGRATED,)
            signals[listening] = codes.index(NOT_EMIGRATED)
        signals[listening[searched[listened]]] = 0
        signals[zero[heard] + period] = pd.Index(codes).get_indexer(pd.Index(detections["signal"]))
        channels["signal"] = Channel(codes, signals)
        if "region" in detections:
            channels["signal_region"] = _regions(detections["region"], zero[heard] + period, size)
    step_columns = {}
    if entry == "release_date":
        whole = timeline.periods["duration"].to_numpy(float)
        duration = whole[np.arange(size) - np.repeat(zero, stop - first)]
        exposed = days[first + 1] - as_days(fish["released"])
        duration[zero + first] = exposed.astype(np.int64) / DAYS_IN_YEAR
        step_columns["duration"] = duration
    fish = fish.drop(columns=["released", "transmitter_end", "transmitter_id"], errors="ignore")
    return Histories(fish, timeline, first, stop, channels, step_columns)


def _boundaries(records: TagRecords, timeline: Timeline) -> Days:
    if timeline.boundaries is not None:
        days = timeline.boundaries.astype("datetime64[D]")
        searches = as_days(records.searches["end"])
        if (days[0], days[-1]) == records.span and np.isin(searches, days).all():
            return days
    raise InputError("The timeline is not that of these records. Use timeline_of(records, ...).")


def _split_batches(
    sizes: Indices, caught: Indices, returns: pd.DataFrame
) -> tuple[Indices, Indices, Indices]:
    """Each history's fish and count, in the order of the fish, and each return's history."""
    split = sizes[caught] > 1
    returned = returns["n"].to_numpy(np.int64)[split]
    rest = sizes.copy()
    np.subtract.at(rest, caught[split], returned)
    origin = np.concatenate([caught[split], np.arange(len(sizes))])
    counts = np.concatenate([returned, rest])
    order = np.argsort(origin, kind="stable")
    order = order[counts[order] > 0]
    position = np.zeros(len(origin), np.int64)
    position[order] = np.arange(len(order))
    history = position[np.where(split, np.cumsum(split) - 1, split.sum() + caught)]
    return origin[order], counts[order], history


def _catches(records: TagRecords, tags_on: Indices, steps: Indices, size: int) -> Channel:
    """The codes are "none" and those that occur, in the order of the sectors."""
    returns = records.returns
    stated = returns["tags"].fillna(0).to_numpy(np.int64)
    tags = np.where(stated > 0, stated.astype(str), np.where(tags_on > 1, "?", "1")).astype(object)
    sector, outcome = (returns[column].to_numpy(object) for column in ("sector", "outcome"))
    names = sector + "/" + np.where(returns["found"] == "scanned", "scanned", outcome + "/" + tags)
    if records.tags_stay and "tags_removed" in returns:
        removed = returns["tags_removed"].map({True: "/removed", False: "/kept"})
        names = names + removed.fillna("").to_numpy(object)
    sectors = list(records.sectors)
    codes = [NO_CATCH, *sorted(set(names), key=lambda n: (sectors.index(n.split("/")[0]), n))]
    values = np.zeros(size, np.int16)
    values[steps] = pd.Index(codes).get_indexer(pd.Index(names))
    return Channel(tuple(codes), values)


def _regions(regions: pd.Series, steps: Indices, size: int) -> Channel:
    if len(regions.cat.categories) > np.iinfo(np.int16).max:
        raise InputError(f"There are {len(regions.cat.categories):,} regions. Group them.")
    values = np.full(size, NOT_OBSERVED, np.int16)
    values[steps] = np.where(regions.isna(), NOT_OBSERVED, regions.cat.codes)
    return Channel(tuple(regions.cat.categories), values)


def _listened_until(
    fish: pd.DataFrame,
    days: Days,
    first: Indices,
    heard: Indices,
    heard_in: Indices,
    censor_after: int | None,
) -> Indices:
    """For each fish, the first period in whose search it is not listened for."""
    ends = as_days(fish["transmitter_end"])
    until = np.searchsorted(days[1:], np.where(np.isnat(ends), days[-1], ends), "right")
    if censor_after is not None:
        last = first - 1
        np.maximum.at(last, heard, heard_in)
        until = np.minimum(until, last + 1 + min(censor_after, len(days)))
    return np.where(fish["transmitter"], until, 0)
