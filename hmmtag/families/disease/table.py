"""Recaptures of fish whose condition, such as a stage of disease, was scored at release."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hmmtag.data.derived.in_tables import kept_table
from hmmtag.data.doubts.far_dates import query_far_dates
from hmmtag.data.doubts.far_values import query_values
from hmmtag.data.doubts.lookalikes import counts
from hmmtag.data.doubts.unused_columns import Likeness, account_for_columns
from hmmtag.data.histories import Channel, Histories
from hmmtag.data.periods.timelines import occasion_timeline
from hmmtag.data.settings import AnyTable, ReadingSettings, TimeSettings
from hmmtag.data.spreadsheet.tables import Table, read_table
from hmmtag.data.timeline import DAYS_IN_YEAR
from hmmtag.errors import InputError

LATER = "condition_at_recapture"
KNOWN = ("fish", "n", "condition", LATER, "days_at_large", "released", "date")
LONGEST = 100 * 365


class ConditionSettings(ReadingSettings):
    recaptures: AnyTable


@dataclass(frozen=True)
class Recaptures:
    """``fish`` is indexed by the rows of ``table``. ``later`` is "" for a fish not scored again."""

    table: Table
    fish: pd.DataFrame
    later: "pd.Series[str]"
    notes: list[str]


def read_conditions(
    data: ConditionSettings,
    folder: Path,
    conditions: Sequence[str],
    columns: Collection[str],
    rescored: bool,
) -> Recaptures:
    """``columns`` are those that formulas use; ``rescored`` asks for the condition at recapture."""
    table = read_table(data.recaptures, folder, "recaptures", expected=KNOWN, settings=data)
    table = kept_table(table, table.integers("n") if "n" in table else np.ones(len(table)))
    rows = table.cells.index
    fish = pd.DataFrame({"source": [table.where(row) for row in rows]}, rows)
    fish["fish"] = table.identifiers("fish") if "fish" in table else "row " + rows.astype(str)
    table.refuse(
        fish["fish"].duplicated(), "fish", "is listed twice. Keep its first recapture only."
    )
    fish["n"] = table.integers("n") if "n" in table else 1
    table.require_between(fish["n"], 1, np.inf, "Write 1 or more.")
    fish["condition"] = pd.Categorical(table.choices("condition", conditions), [*conditions])
    fish["days_at_large"] = _days(table)
    fish["years_at_large"] = fish["days_at_large"] / DAYS_IN_YEAR
    for name in sorted(columns):
        if name == "released" and (name in table or table.date_parts(name)):
            fish[name] = pd.Categorical(table.dates(name).dt.strftime("%Y-%m-%d"))
        elif name in table and name not in (*KNOWN, *fish):
            fish[name] = table.covariate(name)
    later = table.choices(LATER, conditions, required=False) if rescored else pd.Series("", rows)
    dates = ["date", "released", *table.date_parts("date"), *table.date_parts("released")]
    read = [*fish.columns, LATER, *(() if "days_at_large" in table else dates)]
    batches = Likeness.NONE if "fish" in table else Likeness.DOUBTFUL
    notes = account_for_columns(table, read, [counts(batches)])
    if "days_at_large" in table:
        notes += query_values(table, ["n", "days_at_large"])
    else:
        notes += query_values(table, ["n"], ["released", "date"])
        for name in ("released", "date"):
            notes += query_far_dates(table, name, table.dates(name))
    return Recaptures(table, fish, later, notes)


def _days(table: Table) -> "pd.Series[float]":
    if "days_at_large" in table:
        days = table.numbers("days_at_large")
    elif all(name in table or table.date_parts(name) for name in ("released", "date")):
        days = (table.dates("date") - table.dates("released")).dt.days.astype(float)
    else:
        raise InputError(f'{table.lacks("days_at_large")} Or give the dates "released" and "date".')
    for row in days.index[~days.between(0, LONGEST)]:
        why = "before the release" if days[row] < 0 else "over a century after the release"
        raise InputError(
            f"{table.where(row)}: {days[row]:g} days at large puts the recapture {why}. Correct it."
        )
    return days


def one_step_each(
    fish: pd.DataFrame, channel: str, codes: Sequence[str], events: "pd.Series[str]"
) -> Histories:
    """A recapture is one step, whose length the structure reads from ``years_at_large``."""
    steps = pd.Index([*codes]).get_indexer(pd.Index(events.astype(str))).astype(np.int16)
    first, timeline = np.zeros(len(fish), np.int64), occasion_timeline([1], TimeSettings(), Path())
    channels = {channel: Channel(tuple(codes), steps)}
    return Histories(fish.reset_index(drop=True), timeline, first, first + 1, channels)
