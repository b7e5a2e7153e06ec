"""Fish that were reported more than once, and batches with more returns than fish."""

import pandas as pd

from hmmtag.data.records.columns import TAG_NUMBERS
from hmmtag.data.records.problems import Problems
from hmmtag.data.spreadsheet.tables import Table


def settle_repeats(table: Table, catches: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Keep each fish's first report, and a scan of its PIT tag after a release.

    An angler clips every tag, so a model has no place for a second report.
    """
    catches = catches[catches["n"] != 0].copy()
    single = (catches["batch"] == 1) & (catches["n"] == 1)
    again = catches[single & catches["fish_row"].where(single).duplicated(keep=False)]
    if len(again):
        # On one day a release comes before a harvest, and a report before a scan.
        again = again.assign(row=again.index, kept=again["outcome"] == "harvested")
        again = again.sort_values(["fish_row", "date", "kept", "found", "row"])
        _flag_conflicts(table, again, problems)
        both = _merge_second_tags(table, problems.sound(table, again), problems)
        catches.loc[both, "tags"] = 2
        _flag_later(table, problems.sound(table, again), problems)
    catches = problems.sound(table, catches)
    # A single fish may have both a report and a scan; in a batch each row is another fish.
    counted = catches.assign(rows=catches["found"].where(catches["batch"] == 1, ""))
    total = counted.groupby(["fish_row", "rows"])["n"].transform("sum")
    problems.flag(
        "too_many_returns",
        table,
        catches.assign(total=total)[total > catches["batch"]],
        "the returns add up to {total} fish, of {batch} released. Correct the counts.",
    )
    return problems.sound(table, catches)


def _flag_conflicts(table: Table, again: pd.DataFrame, problems: Problems) -> None:
    """Reports of a fish's first catch that disagree, of which none is the earlier."""
    first = again[again["date"] == again.groupby(["fish_row", "found"])["date"].transform("min")]
    details = [column for column in ("sector", "outcome", "tags", "region") if column in first]
    versions = first.groupby(["fish_row", "found"])[details].transform("nunique")
    problems.flag(
        "conflicting_returns",
        table,
        first[(versions > 1).any(axis=1)],
        "another report of it on {date} tells a different story. Keep the right one.",
    )


def _merge_second_tags(table: Table, again: pd.DataFrame, problems: Problems) -> pd.Index:
    """Where each tag of one catch has a row of its own, the rows that now stand for both."""
    reports = again[(again["found"] == "reported") & (again["tags_on"] > 1)]
    reports = reports[reports["date"] == reports.groupby("fish_row")["date"].transform("min")]
    numbers = pd.concat([reports.assign(number=reports[column]) for column in TAG_NUMBERS])
    distinct = numbers[numbers["number"] != ""].groupby("fish_row")["number"].nunique()
    reports = reports[reports["fish_row"].map(distinct) > 1]
    first = reports.groupby("fish_row")["row"].transform("first")
    second = reports.assign(first=first)[first != reports["row"]]
    reason = "row {first} is the same catch, and stands for both tags."
    problems.flag("second_tag", table, second, reason)
    stated = reports.loc[second["first"].unique(), "tags"]
    return stated.index[stated.fillna(1) < 2]


def _flag_later(table: Table, again: pd.DataFrame, problems: Problems) -> None:
    # The scan of a harvest that was reported adds nothing, whichever of the two is dated first.
    reports = again[again["kept"] & (again["found"] == "reported")].groupby("fish_row")["row"]
    again = again.assign(report=again["fish_row"].map(reports.first()).astype("Int64"))
    scans = again[(again["found"] == "scanned") & again["report"].notna()]
    problems.flag("repeat_return", table, scans, "its harvest is in row {report} already.")
    again = problems.sound(table, again)
    by_fish = again["fish_row"]
    again = again.assign(
        harvest=again["date"].where(again["kept"]).groupby(by_fish).transform("min"),
        first=again.groupby(by_fish)["row"].transform("first"),
    )
    problems.flag(
        "catch_after_harvest",
        table,
        again[again["date"] > again["harvest"]],
        "it was caught on {date}, after its harvest on {harvest}. Correct one report.",
    )
    again = problems.sound(table, again)
    repeat = again.duplicated(["fish_row", "found"])
    problems.flag("repeat_return", table, again[repeat], "it was reported already, in row {first}.")
