"""What a run can ask of a disease study's recaptures."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.data.histories import Histories
from hmmtag.data.inputs import Inputs
from hmmtag.families.common.totals import events_by_time
from hmmtag.families.disease.progression import WORSE
from hmmtag.families.disease.table import LATER
from hmmtag.report.totals import Totals
from hmmtag.report.wording import counted
from hmmtag.running.source import Source


@dataclass
class ConditionSource(Source):
    conditions: Sequence[str]

    def inputs(
        self, new: Histories, columns: Collection[str], random: np.random.Generator
    ) -> Inputs:
        tables = condition_tables(self.conditions, new, columns)
        return Inputs(tables, record_columns=("condition", "days_at_large"))


def condition_tables(
    conditions: Sequence[str], new: Histories, columns: Collection[str]
) -> dict[str, Any]:
    """The model says only whether a fish got worse, so one that did is one condition on."""
    fish, (channel,) = new.fish, new.channels.values()
    events, names = np.array(channel.codes, object)[channel.steps], np.array(conditions, object)
    if "examined" in new.channels:
        before = pd.Index(names).get_indexer(pd.Index(fish["condition"].astype(str)))
        scored = {"condition": names[before], LATER: names[before + (events == WORSE)]}
    else:
        scored = {"condition": events}
    made = ("fish", "source", "condition", "years_at_large")
    kept = [x for x in fish if x in {*columns, "n", "days_at_large"} and x not in made]
    table = pd.DataFrame(scored).join(fish[kept])
    factors = table.drop(columns="released", errors="ignore").select_dtypes("category")
    levels = {str(name): [*map(str, x.cat.categories)] for name, x in factors.items()}
    return {"recaptures": table, "levels": levels | {name: [*conditions] for name in scored}}


def recapture_totals(fish: pd.DataFrame) -> Totals:
    """For the families that read recaptures alone, each with its time at large."""
    days = fish["days_at_large"].round().astype(int)
    span = f"They were at large for {days.min():,} to {days.max():,} days."
    events = events_by_time({"Recaptures": (days, fish["n"])})
    return Totals([counted(int(fish["n"].sum()), "recapture")], span, events, "Days at large")
