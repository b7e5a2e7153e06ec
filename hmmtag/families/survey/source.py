"""What a run can ask of a survey's records."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.data.histories import Histories
from hmmtag.data.inputs import Inputs
from hmmtag.families.common.matrices import MatrixSource
from hmmtag.families.common.totals import days_of, events_by_time, fish_released
from hmmtag.families.survey.monthly_tables import EPOCH, MonthlyRecaptures
from hmmtag.report.totals import Totals
from hmmtag.report.wording import counted
from hmmtag.running.source import Source

MADE_COLUMNS = ("surveyed", "released_in_year")


@dataclass
class MonthlySource(Source):
    records: MonthlyRecaptures

    def inputs(
        self, new: Histories, columns: Collection[str], random: np.random.Generator
    ) -> Inputs:
        return Inputs(monthly_tables(self.records, new), made_columns=MADE_COLUMNS)


class AnnualSource(MatrixSource):
    def inputs(
        self, new: Histories, columns: Collection[str], random: np.random.Generator
    ) -> Inputs:
        return replace(super().inputs(new, columns, random), made_columns=MADE_COLUMNS)


def monthly_tables(records: MonthlyRecaptures, new: Histories) -> dict[str, Any]:
    start, n = int(records.fates["released"].min()), new.fish["n"].to_numpy()
    steps = np.flatnonzero(new.channels["catch"].steps > 0)
    fish = new.step_fish[steps]
    releases = _months(start + new.first).assign(released=n)
    recaptures = _months(start + new.first[fish]).add_prefix("release_")
    recaptures = recaptures.join(_months(start + new.step_period[steps])).assign(n=n[fish])
    return {
        "releases": _summed(releases),
        "recaptures": _summed(recaptures),
        "surveys": _months(np.array(records.surveys)),
        "levels": {},
    }


def _months(months: Any) -> pd.DataFrame:
    return pd.DataFrame({"year": months // 12 + EPOCH, "month": months % 12 + 1})


def _summed(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby([*table.columns[:-1]], as_index=False).sum()


def monthly_totals(records: MonthlyRecaptures, periods: int) -> Totals:
    def days(months: Any) -> Any:
        return days_of(np.asarray(months, np.int64).astype("datetime64[M]"))

    fates, caught = records.fates, records.fates.dropna(subset="caught")
    counts = [fish_released(fates["n"].sum()), counted(int(caught["n"].sum()), "recapture")]
    counts += [f"{counted(len(records.surveys), 'month')} surveyed", counted(periods, "period")]
    kinds = {
        "Releases": (days(fates["released"]), fates["n"]),
        "Recaptures": (days(caught["caught"]), caught["n"]),
        "Surveys": (days(records.surveys), np.ones(len(records.surveys))),
    }
    events = events_by_time(kinds)
    span = f"The records run from {events['time'].min()[:7]} to {events['time'].max()[:7]}."
    return Totals(counts, span, events)
