"""The detections table, and the one signal of each fish in each search."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hmmtag.data.periods.boundaries import as_days
from hmmtag.data.records.departures import EMIGRATED, first_of_each_fish
from hmmtag.data.records.fish_lookup import Roster, with_fish
from hmmtag.data.records.problems import Problems
from hmmtag.data.spreadsheet.tables import Table

UNHEARD, SIGNALS = "unheard", ("alive", "dead")


def read_signals(
    table: Table, fish: pd.DataFrame, roster: Roster, signals: Sequence[str], problems: Problems
) -> pd.DataFrame:
    """Every row of the detections table, with the problems that each shows by itself."""
    heard = with_fish(roster.link(table, problems)[["fish_row"]], fish)
    heard["date"] = table.dates("date", True, problems.cells("unreadable_date", table))
    if "signal" in table:
        on_faults = problems.cells("unreadable_value", table)
        heard["signal"] = table.choices("signal", signals, True, on_faults)
    else:
        heard["signal"] = usual = signals[0]
        problems.notes.append(f"{table.name} has no signal column, so every signal is {usual}.")
        if not {*signals[1:]} <= {*SIGNALS[1:], EMIGRATED}:
            problems.errors.append(f"{table.lacks('signal')} It is one of: {', '.join(signals)}.")

    def flag(kind: str, where: pd.Series, reason: str) -> None:
        problems.flag(kind, table, heard[where.fillna(False)], reason)

    flag(
        "detection_without_transmitter",
        ~heard["transmitter"],
        "it was heard, but its transmitter is not yes in the fish table.",
    )
    flag(
        "detection_of_batch",
        heard["batch"] != 1,
        "it was heard, but its n is {batch}. Give each fish with a transmitter its own row.",
    )
    flag(
        "detection_before_release",
        heard["date"] < heard["released"],
        "it was heard on {date}, before its release on {released}. Correct one date.",
    )
    return heard


def flag_after_harvest(
    table: Table, heard: pd.DataFrame, returns: Table, catches: pd.DataFrame, problems: Problems
) -> None:
    harvests = catches[(catches["outcome"] == "harvested") & (catches["batch"] == 1)]
    heard = heard.join(first_of_each_fish(returns, harvests, "harvest"), on="fish_row")
    problems.flag(
        "heard_after_harvest",
        table,
        heard[heard["date"] > heard["harvest"]],
        "it was heard on {date}, after its harvest on {harvest} ({where}). Correct one record.",
    )


def one_signal_a_search(
    table: Table, heard: pd.DataFrame, searches: pd.DataFrame, problems: Problems
) -> pd.DataFrame:
    """The detections that count, each with the last day of its search as ``search_end``."""
    starts, ends = (
        np.append(as_days(searches[column]), np.datetime64("NaT", "D"))
        for column in ("start", "end")
    )
    search = np.searchsorted(ends[:-1], as_days(heard["date"]))
    heard = heard.assign(search_end=ends[search].astype("datetime64[s]"), row=heard.index)

    def without(kind: str, where: pd.Series, reason: str) -> pd.DataFrame:
        problems.flag(kind, table, heard[where], reason)
        return heard[~where]

    heard = without(
        "detection_outside_search",
        ~(heard["date"] >= starts[search]),
        "{date} is in no search of the study.",
    )
    heard = without(
        "detection_at_release",
        heard["search_end"] <= heard["released"],
        "the search ended on the day of its release, {released}, before its first period.",
    )
    heard = without(
        "detection_after_transmitter_end",
        heard["search_end"] > heard["transmitter_end"],
        "the search ended on {search_end}, after its transmitter_end, {transmitter_end}.",
    )
    # A signal stands for the end of the period, so the latest is the nearest.
    same_search = ["fish_row", "search_end"]
    latest = heard["date"] == heard.groupby(same_search)["date"].transform("max")
    heard = without("repeat_detection", ~latest, "it was heard again later in the same search.")
    details = [column for column in ("signal", "region") if column in heard]
    heard = without(
        "conflicting_signals",
        (heard.groupby(same_search)[details].transform("nunique") > 1).any(axis=1),
        "another detection on {date} has a different signal or region. Keep the right one.",
    )
    if "region" in heard:
        heard = heard.assign(region=heard.groupby(same_search)["region"].transform("first"))
    return without(
        "repeat_detection", heard.duplicated(same_search), "it is listed twice on {date}."
    )
