"""Fish that were recorded leaving for good, and the records that contradict it."""

import numpy as np
import pandas as pd

from hmmtag.data.periods.boundaries import Days
from hmmtag.data.records.placement import closing_periods, entry_periods
from hmmtag.data.records.problems import Problems
from hmmtag.data.spreadsheet.tables import Table

EMIGRATED = "emigrated"
NOT_EMIGRATED = "not emigrated"  # a departure would have been recorded, but nobody searched


def first_of_each_fish(table: Table, events: pd.DataFrame, name: str) -> pd.DataFrame:
    """Each fish's earliest event: its date as ``name``, and its place in the table as ``where``."""
    events = events.assign(**{name: events["date"]}, where=events.index.map(table.where))
    first = events.sort_values("date").drop_duplicates("fish_row").set_index("fish_row")
    return first[[name, "where"]]


def flag_after_departure(
    table: Table, heard: pd.DataFrame, returns: Table, catches: pd.DataFrame, problems: Problems
) -> None:
    """Signals and returns of a fish that had left. On the day itself they came first."""
    left = problems.sound(table, heard[heard["signal"] == EMIGRATED])
    if left.empty:
        return
    first = first_of_each_fish(table, left, "left")
    heard = heard.join(first, on="fish_row")
    problems.flag(
        "heard_after_departure",
        table,
        heard[heard["date"] > heard["left"]],
        "it was heard on {date}, after it emigrated on {left} ({where}). A fish that emigrates "
        "never comes back, so remove the departure or correct a date.",
    )
    catches = catches.join(first, on="fish_row")
    kept_that_day = (catches["date"] == catches["left"]) & (catches["outcome"] == "harvested")
    problems.flag(
        "catch_after_departure",
        returns,
        catches[(catches["date"] > catches["left"]) | kept_that_day],
        "it was caught on {date}, but it emigrated on {left} ({where}). If it was caught outside "
        "the study's water, leave the return out; if not, remove the departure or correct a date.",
    )


def departures_inside(
    table: Table, heard: pd.DataFrame, boundaries: Days, problems: Problems
) -> pd.DataFrame:
    """The departures that count, each with the last day of its period as ``search_end``."""
    left = heard[heard["signal"] == EMIGRATED]
    reason = f"it emigrated on {{date}}, after the study's end on {boundaries[-1]}."
    problems.flag("detection_outside_search", table, left[left["date"] > boundaries[-1]], reason)
    left = problems.sound(table, left)
    period = np.maximum(
        closing_periods(boundaries, left["date"]), entry_periods(boundaries, left["released"])
    )
    left = left.assign(search_end=boundaries[period + 1].astype("datetime64[s]"))
    # Departures from only the first part of a period would be set against the whole of it.
    problems.flag(
        "detection_after_transmitter_end",
        table,
        left[left["search_end"] > left["transmitter_end"]],
        "it emigrated in a period that ends on {search_end}, after its transmitter_end, "
        "{transmitter_end}.",
    )
    left = problems.sound(table, left)
    twice = left[left.duplicated("fish_row")]
    problems.flag("repeat_detection", table, twice, "it is listed twice on {date}.")
    return problems.sound(table, left)


def with_departures(
    table: Table, signals: pd.DataFrame, left: pd.DataFrame, problems: Problems
) -> pd.DataFrame:
    """One signal for each fish and period: its departure, if it was also heard in the search."""
    if left.empty:
        return signals
    gone = signals["fish_row"].map(left.set_index("fish_row")["search_end"])
    earlier = signals[signals["search_end"] >= gone]
    problems.flag("repeat_detection", table, earlier, "it emigrated before that search ended.")
    return pd.concat([signals.drop(earlier.index), left]).sort_index()
