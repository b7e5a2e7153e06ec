"""A survey's releases and recaptures, month by month."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hmmtag import limits
from hmmtag.data.doubts.far_dates import query_far_dates
from hmmtag.data.doubts.far_values import query_values
from hmmtag.data.doubts.lookalikes import yes_or_no
from hmmtag.data.doubts.unused_columns import account_for_columns
from hmmtag.data.histories import Channel, Histories
from hmmtag.data.periods.timelines import dated_timeline
from hmmtag.data.settings import AnyTable, ReadingSettings, TimeSettings
from hmmtag.data.spreadsheet.tables import Table, read_table
from hmmtag.errors import InputError

COLUMNS = {
    "releases": ("year", "month", "released"),
    "recaptures": ("release_year", "release_month", "year", "month", "n"),
    "surveys": ("year", "month"),
}
EPOCH = 1970  # months are counted from its January, as NumPy counts them
_SURVEYED = yes_or_no(
    "a survey",
    "whether there was a survey",
    "every month listed counts as surveyed",
    fix="Keep only the rows of the months with a survey.",
)


class MonthlySettings(ReadingSettings):
    releases: AnyTable
    recaptures: AnyTable
    surveys: AnyTable


@dataclass(frozen=True)
class MonthlyRecaptures:
    """``fates`` has released, caught (months), n and source; caught is missing for the rest."""

    fates: pd.DataFrame
    surveys: list[int]
    notes: list[str]
    settings: ReadingSettings


def month_name(month: int) -> str:
    return str(np.datetime64(int(month), "M"))


def read_monthly(data: MonthlySettings, folder: Path) -> MonthlyRecaptures:
    releases, recaptures, surveys = tables = [
        read_table(getattr(data, name), folder, name, expected=columns, settings=data)
        for name, columns in COLUMNS.items()
    ]
    notes = []
    for table, columns in zip(tables, COLUMNS.values(), strict=True):
        notes += account_for_columns(table, columns, [_SURVEYED] if table is surveys else [])
    for table in (releases, surveys):  # these set the study's start and end
        days = pd.Series(_months(table).to_numpy().astype("datetime64[M]"), table.cells.index)
        notes += query_far_dates(table, "year", days)
    surveyed = set(_months(surveys))
    left, sources = dict[int, int](), dict[int, str]()
    for (row, month), n in zip(
        _months(releases).items(), _counts(releases, "released"), strict=True
    ):
        if month in left:
            raise InputError(
                f"{releases.where(row)}: {month_name(month)} is also in {sources[month]}. Add the "
                "rows up."
            )
        left[month], sources[month] = n, releases.where(row)
    released = dict(left)
    if not any(released.values()) or not surveyed:
        raise InputError(f"{(releases if surveyed else surveys).name} lists none. Fill it in.")

    rows: list[tuple[int, int | None, int, str]] = []
    counts = _counts(recaptures, "n")
    months = _months(recaptures, "release_"), _months(recaptures)
    for row, start, month, n in zip(recaptures.cells.index, *months, counts, strict=True):
        if not n:
            continue
        where, when = recaptures.where(row), month_name(start)
        if month < start:
            raise InputError(
                f"{where}: the recapture in {month_name(month)} comes before the release in "
                f"{when}. Correct one of them."
            )
        if month not in surveyed:
            raise InputError(
                f"{where}: there was no survey in {month_name(month)}. Correct the month, or add "
                f"it to {surveys.name}."
            )
        left[start] = left.get(start, 0) - n
        if left[start] < 0:
            raise InputError(
                f"{where}: this brings the recaptures of {when} to "
                f"{released.get(start, 0) - left[start]}, of {released.get(start, 0)} released. "
                f"Correct the row, or {releases.name}."
            )
        rows.append((start, month, n, where))
    notes += query_values(releases, ["released"]) + query_values(recaptures, ["n"])
    if not rows:
        raise InputError(f"{recaptures.name} lists no recapture, so nothing can be estimated.")
    rows += [(month, None, n, sources[month]) for month, n in left.items() if n]
    fates = pd.DataFrame(rows, columns=["released", "caught", "n", "source"])
    return MonthlyRecaptures(fates.astype({"caught": "Int64"}), sorted(surveyed), notes, data)


def _months(table: Table, prefix: str = "") -> "pd.Series[int]":
    months, years = table.months(f"{prefix}month"), table.integers(f"{prefix}year")
    table.require_between(years, 1800, 2200, "Write a number from 1800 to 2200.")
    return 12 * (years - EPOCH) + months - 1


def _counts(table: Table, column: str) -> list[int]:
    counts = table.integers(column)
    table.require_between(counts, 0, np.inf, "Write a count.")
    return counts.tolist()


def monthly_histories(
    records: MonthlyRecaptures, time: TimeSettings, folder: Path, codes: tuple[str, str]
) -> Histories:
    """From the first release to the end of the last year. ``surveyed`` marks a survey's months."""
    for name in ("start", "end", "breaks", "every"):
        if getattr(time, name):
            raise InputError(f"time.{name} cannot apply, since each period is a month. Remove it.")
    fates = records.fates
    start = int(fates["released"].min())
    end = 12 * (max(records.surveys[-1], int(fates["released"].max())) // 12 + 1)
    if len(fates) * (end - start) > limits.FISH_PERIODS:
        raise InputError(f"The tables make more than {limits.FISH_PERIODS:,} histories by months.")
    opens, closes = (np.datetime64(month, "M").astype("datetime64[D]") for month in (start, end))
    monthly = time.model_copy(update={"every": "month"})
    timeline = dated_timeline(monthly, opens, [], closes, folder, records.settings)
    if "surveyed" in timeline.periods:
        raise InputError('[time]: the name "surveyed" is taken. Rename that column.')
    timeline.periods["surveyed"] = np.isin(np.arange(start, end), records.surveys)

    first, stop = fates["released"].to_numpy(np.int64) - start, np.full(len(fates), end - start)
    steps, back = np.zeros((stop - first).sum(), np.int16), fates["caught"].notna().to_numpy()
    steps[np.cumsum(stop - first)[back] - end + fates["caught"][back].to_numpy(np.int64)] = 1
    names = [
        f"{month_name(released)}, "
        + ("never recaptured" if pd.isna(caught) else f"recaptured in {month_name(caught)}")
        for released, caught in zip(fates["released"], fates["caught"], strict=True)
    ]
    cohort = pd.Categorical(fates["released"] // 12 + EPOCH)
    fish = fates[["n", "source"]].assign(fish=names, cohort=cohort)
    return Histories(fish, timeline, first, stop, {"catch": Channel(codes, steps)})
