"""Histories as the tables of a monthly survey or of a disease study."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.data.histories import Histories
from hmmtag.families.disease.progression import WORSE
from hmmtag.families.disease.table import LATER
from hmmtag.families.survey.monthly_tables import EPOCH, MonthlyRecaptures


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
