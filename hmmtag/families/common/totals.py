"""The totals of each kind of record, which a family's reader hands over with its data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.data.capture_histories.to_histories import RESIGHTED
from hmmtag.data.histories import Histories
from hmmtag.data.matrices.read import RecoveryMatrices
from hmmtag.data.records.read import TagRecords
from hmmtag.report.totals import SEARCHES, Totals
from hmmtag.report.wording import counted


def tag_totals(records: TagRecords, periods: int) -> Totals:
    fish, returns, searches = records.fish, records.returns, records.searches
    counts = [fish_released(fish["n"].sum()), counted(int(returns["n"].sum()), "return")]
    counts.append(counted(int(fish["n"][fish["transmitter"]].sum()), "transmitter"))
    kinds = {"Releases": (fish["released"], fish["n"]), "Returns": (returns["date"], returns["n"])}
    if len(searches):
        counts.append(counted(len(searches), "search", "searches"))
        counts.append(counted(len(records.detections), "detection"))
        heard = records.detections["search_end"].value_counts()
        kinds[SEARCHES] = searches["end"], heard.reindex(searches["end"], fill_value=0)
    events = events_by_time({kind: (days_of(days), n) for kind, (days, n) in kinds.items()})
    span = f"The records run from {events['time'].min()} to {events['time'].max()}."
    return Totals([*counts, counted(periods, "period")], span, events)


def matrix_totals(matrices: RecoveryMatrices, noun: str = "return") -> Totals:
    cohorts, years = matrices.cohorts, matrices.years
    returns = np.sum([counts.sum(axis=0) for counts in matrices.counts.values()], axis=0)
    counts = [fish_released(cohorts["released"].sum()), counted(int(returns.sum()), noun)]
    kinds = {
        "Releases": (cohorts["year"], cohorts["released"]),
        f"{noun.capitalize()}s": (years, returns),
    }
    span = f"The records run from year {cohorts['year'].min()} to {years[-1]}."
    return Totals([*counts, counted(len(years), "period")], span, events_by_time(kinds), "Year")


def history_totals(histories: Histories) -> Totals:
    """A live record closes its period, and so falls on the next occasion; a death is within it."""
    fish, periods = histories.counts, len(histories.timeline)
    counts = [fish_released(fish.sum())]
    kinds: dict[str, tuple[Any, Any]] = {"Releases": (histories.first + 1, fish)}
    for name, channel in histories.channels.items():
        noun = {"recovery": "return", "fate": "death"}.get(name, "recapture")
        records = {noun: channel.steps > 0}  # the first code is that of nothing seen
        if name == "recovery" and RESIGHTED in channel.codes:
            records["resighting"] = channel.steps == channel.codes.index(RESIGHTED)
            records[noun] &= ~records["resighting"]
        for noun, seen in records.items():
            occasions = histories.step_period[seen] + (2 if noun == "recapture" else 1)
            n = fish[histories.step_fish[seen]]
            kinds[f"{noun.capitalize()}s"] = occasions, n
            counts.append(counted(int(n.sum()), noun))
    events = events_by_time(kinds)
    span = f"The records run from occasion {events['time'].min()} to {events['time'].max()}."
    return Totals([*counts, counted(periods, "period")], span, events, "Occasion")


def fish_released(count: float) -> str:
    return f"{int(count):,} fish released"


def days_of(dates: Any) -> Any:
    return np.asarray(dates).astype("datetime64[D]")


def events_by_time(kinds: Mapping[str, tuple[Any, Any]]) -> pd.DataFrame:
    """From each kind's times and counts, one row for each kind and time."""
    rows = []
    for kind, (times, counts) in kinds.items():
        distinct, position = np.unique(np.asarray(times), return_inverse=True)
        sums = np.bincount(position, np.asarray(counts, float), len(distinct))
        labels = distinct.astype(str) if distinct.dtype.kind == "M" else distinct
        rows += [(kind, time, int(n)) for time, n in zip(labels.tolist(), sums, strict=True)]
    return pd.DataFrame(rows, columns=["kind", "time", "count"])
