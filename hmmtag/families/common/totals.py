"""The totals of each kind of record, which a family's reader hands over with its data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.data.histories import Histories
from hmmtag.data.matrices.read import RecoveryMatrices
from hmmtag.data.records.read import TagRecords
from hmmtag.families.survey.monthly_tables import MonthlyRecaptures
from hmmtag.report.totals import SEARCHES, Totals
from hmmtag.report.wording import counted


def tag_totals(records: TagRecords, periods: int) -> Totals:
    fish, returns, searches = records.fish, records.returns, records.searches
    counts = [_released(fish["n"].sum()), counted(int(returns["n"].sum()), "return")]
    counts.append(counted(int(fish["n"][fish["transmitter"]].sum()), "transmitter"))
    kinds = {"Releases": (fish["released"], fish["n"]), "Returns": (returns["date"], returns["n"])}
    if len(searches):
        counts.append(counted(len(searches), "search", "searches"))
        counts.append(counted(len(records.detections), "detection"))
        heard = records.detections["search_end"].value_counts()
        kinds[SEARCHES] = searches["end"], heard.reindex(searches["end"], fill_value=0)
    events = _events({kind: (_days(days), n) for kind, (days, n) in kinds.items()})
    span = f"The records run from {events['time'].min()} to {events['time'].max()}."
    return Totals([*counts, counted(periods, "period")], span, events)


def matrix_totals(matrices: RecoveryMatrices, noun: str = "return") -> Totals:
    cohorts, years = matrices.cohorts, matrices.years
    returns = np.sum([counts.sum(axis=0) for counts in matrices.counts.values()], axis=0)
    counts = [_released(cohorts["released"].sum()), counted(int(returns.sum()), noun)]
    kinds = {
        "Releases": (cohorts["year"], cohorts["released"]),
        f"{noun.capitalize()}s": (years, returns),
    }
    span = f"The records run from year {cohorts['year'].min()} to {years[-1]}."
    return Totals([*counts, counted(len(years), "period")], span, _events(kinds), "Year")


def monthly_totals(records: MonthlyRecaptures, periods: int) -> Totals:
    def days(months: Any) -> Any:
        return _days(np.asarray(months, np.int64).astype("datetime64[M]"))

    fates, caught = records.fates, records.fates.dropna(subset="caught")
    counts = [_released(fates["n"].sum()), counted(int(caught["n"].sum()), "recapture")]
    counts += [f"{counted(len(records.surveys), 'month')} surveyed", counted(periods, "period")]
    kinds = {
        "Releases": (days(fates["released"]), fates["n"]),
        "Recaptures": (days(caught["caught"]), caught["n"]),
        "Surveys": (days(records.surveys), np.ones(len(records.surveys))),
    }
    events = _events(kinds)
    span = f"The records run from {events['time'].min()[:7]} to {events['time'].max()[:7]}."
    return Totals(counts, span, events)


def history_totals(histories: Histories) -> Totals:
    """A live record closes its period, and so falls on the next occasion; a death is within it."""
    fish, periods = histories.counts, len(histories.timeline)
    counts, kinds = [_released(fish.sum())], {"Releases": (histories.first + 1, fish)}
    for name, channel in histories.channels.items():
        noun = {"recovery": "return", "fate": "death"}.get(name, "recapture")
        seen = channel.steps > 0  # the first code is that of nothing seen
        occasions = histories.step_period[seen] + (2 if noun == "recapture" else 1)
        n = fish[histories.step_fish[seen]]
        kinds[f"{noun.capitalize()}s"] = occasions, n
        counts.append(counted(int(n.sum()), noun))
    events = _events(kinds)
    span = f"The records run from occasion {events['time'].min()} to {events['time'].max()}."
    return Totals([*counts, counted(periods, "period")], span, events, "Occasion")


def recapture_totals(fish: pd.DataFrame) -> Totals:
    """For the families that read recaptures alone, each with its time at large."""
    days = fish["days_at_large"].round().astype(int)
    span = f"They were at large for {days.min():,} to {days.max():,} days."
    events = _events({"Recaptures": (days, fish["n"])})
    return Totals([counted(int(fish["n"].sum()), "recapture")], span, events, "Days at large")


def _released(count: float) -> str:
    return f"{int(count):,} fish released"


def _days(dates: Any) -> Any:
    return np.asarray(dates).astype("datetime64[D]")


def _events(kinds: Mapping[str, tuple[Any, Any]]) -> pd.DataFrame:
    """From each kind's times and counts, one row for each kind and time."""
    rows = []
    for kind, (times, counts) in kinds.items():
        distinct, position = np.unique(np.asarray(times), return_inverse=True)
        sums = np.bincount(position, np.asarray(counts, float), len(distinct))
        labels = distinct.astype(str) if distinct.dtype.kind == "M" else distinct
        rows += [(kind, time, int(n)) for time, n in zip(labels.tolist(), sums, strict=True)]
    return pd.DataFrame(rows, columns=["kind", "time", "count"])
