"""Fish that were reported more than once, and batches with more returns than fish."""

import pandas as pd

from hmmtag.data.records.columns import TAG_NUMBERS
from hmmtag.data.records.problems import Problems
from hmmtag.data.spreadsheet.tables import Table


def settle_repeats(
    table: Table, catches: pd.DataFrame, tags_stay: bool, problems: Problems
) -> pd.DataFrame:
    """Keep each fish's reports, and a scan of its PIT tag after a release.

    Unless ``tags_stay``, an angler clips every tag, and a model has no place for a second report.
    """
    catches = catches[catches["n"] != 0].copy()
    single = (catches["batch"] == 1) & (catches["n"] == 1)
    again = catches[single & catches["fish_row"].where(single).duplicated(keep=False)]
    if len(again):
        again = in_order(again)
        # Only a catch that ends a fish's reports cannot have happened twice in one day.
        final = again[again["kept"] | again["clipped"]] if tags_stay else again
        _flag_conflicts(table, final, problems)
        both = _merge_second_tags(table, problems.sound(table, again), tags_stay, problems)
        catches.loc[both, "tags"] = again.loc[both, "tags"] = 2
        _flag_after_harvest(table, problems.sound(table, again), problems)
        if tags_stay:
            _flag_tags_regained(table, problems.sound(table, again), problems)
        else:
            _flag_later(table, problems.sound(table, again), problems)
    catches = problems.sound(table, catches)
    # A single fish may have both a report and a scan; in a batch each row is another fish.
    counted = catches.assign(rows=catches["found"].where(catches["batch"] == 1, ""))
    total = counted.groupby(["fish_row", "rows"])["n"].transform("sum")
    if tags_stay:
        total = total.mask(catches["batch"] == 1, catches["n"])
    problems.flag(
        "too_many_returns",
        table,
        catches.assign(total=total)[total > catches["batch"]],
        "the returns add up to {total} fish, of {batch} released. Correct the counts.",
    )
    return problems.sound(table, catches)


def in_order(catches: pd.DataFrame) -> pd.DataFrame:
    """Each fish's catches as they happened.

    On one day a release comes before a harvest, a report before a scan, and a release with the
    tags on before one without.
    """
    return catches.assign(
        row=catches.index,
        kept=catches["outcome"] == "harvested",
        clipped=catches["tags_removed"].fillna(False).astype(bool),
    ).sort_values(["fish_row", "date", "kept", "found", "clipped", "row"])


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


def _merge_second_tags(
    table: Table, again: pd.DataFrame, tags_stay: bool, problems: Problems
) -> pd.Index:
    """Where each tag of one catch has a row of its own, the rows that now stand for both."""
    reports = again[(again["found"] == "reported") & (again["tags_on"] > 1)]
    if not tags_stay:
        reports = reports[reports["date"] == reports.groupby("fish_row")["date"].transform("min")]
    reports = reports.assign(catch=reports.groupby(["fish_row", "date", "sector", "kept"]).ngroup())
    numbers = pd.concat([reports.assign(number=reports[column]) for column in TAG_NUMBERS])
    distinct = numbers[numbers["number"] != ""].groupby("catch")["number"].nunique()
    reports = reports[reports["catch"].map(distinct) > 1]
    first = reports.groupby("catch")["row"].transform("first")
    second = reports.assign(first=first)[first != reports["row"]]
    reason = "row {first} is the same catch, and stands for both tags."
    problems.flag("second_tag", table, second, reason)
    stated = reports.loc[second["first"].unique(), "tags"]
    return stated.index[stated.fillna(1) < 2]


def _flag_after_harvest(table: Table, again: pd.DataFrame, problems: Problems) -> None:
    # The scan of a harvest that was reported adds nothing, whichever of the two is dated first.
    reports = again[again["kept"] & (again["found"] == "reported")].groupby("fish_row")["row"]
    again = again.assign(report=again["fish_row"].map(reports.first()).astype("Int64"))
    scans = again[(again["found"] == "scanned") & again["report"].notna()]
    problems.flag("repeat_return", table, scans, "its harvest is in row {report} already.")
    again = problems.sound(table, again)
    by_fish = again["fish_row"]
    again = again.assign(
        harvest=again["date"].where(again["kept"]).groupby(by_fish).transform("min"),
        first=again["row"].where(again["kept"]).groupby(by_fish).transform("first").astype("Int64"),
    )
    problems.flag(
        "catch_after_harvest",
        table,
        again[again["date"] > again["harvest"]],
        "it was caught on {date}, after its harvest on {harvest} (row {first}). Correct one.",
    )


def _flag_later(table: Table, again: pd.DataFrame, problems: Problems) -> None:
    again = again.assign(first=again.groupby("fish_row")["row"].transform("first"))
    repeats = again[again.duplicated(["fish_row", "found"])]
    problems.flag("repeat_return", table, repeats, "it was reported already, in row {first}.")


def _flag_tags_regained(table: Table, again: pd.DataFrame, problems: Problems) -> None:
    """Rows that are listed twice, and reports of tags that an earlier one says were gone."""
    same = ["fish_row", "date", "sector", "kept", "found", "clipped"]
    again = again.assign(first=again.groupby(same)["row"].transform("first"))
    twice = again[again.duplicated(same)]
    problems.flag("repeat_return", table, twice, "row {first} is the same catch.")
    reports = problems.sound(table, again[again["found"] == "reported"])
    earlier = reports[["fish_row", "row", "date", "tags", "clipped"]].add_prefix("earlier_")
    pairs = reports.join(earlier.set_index("earlier_fish_row"), on="fish_row")
    pairs = pairs[pairs["earlier_date"] < pairs["date"]]
    problems.flag(
        "catch_after_tags_removed",
        table,
        pairs[pairs["earlier_clipped"]].drop_duplicates("row"),
        "it was reported on {date}, after its tags were removed on {earlier_date} (row "
        "{earlier_row}). Correct one report; if only some tags were removed, write no.",
    )
    pairs = problems.sound(table, pairs)
    problems.flag(
        "too_many_tags",
        table,
        pairs[(pairs["tags"] > pairs["earlier_tags"]).fillna(False)].drop_duplicates("row"),
        "it had {tags} tags on {date}, but {earlier_tags} on {earlier_date} (row {earlier_row}). "
        "Correct one count, or leave it empty.",
    )


def last_in_each_period(table: Table, catches: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """A period's event is a fish's last report in it. The model sums over the earlier ones."""
    reports = catches[(catches["batch"] == 1) & (catches["found"] == "reported")]
    reports = in_order(reports[reports.duplicated(["fish_row", "period"], keep=False)])
    reports["last"] = reports.groupby(["fish_row", "period"])["row"].transform("last")
    problems.flag(
        "earlier_return",
        table,
        reports[reports["row"] != reports["last"]],
        "it was reported again in the same period, in row {last}, which stands for both.",
    )
    return problems.sound(table, catches)


def caught_again(reported: pd.DataFrame, counted: pd.DataFrame) -> pd.DataFrame:
    """The reports that came on a later day than the last of their fish's that counts."""
    releases = counted[(counted["batch"] == 1) & (counted["found"] == "reported")]
    last = releases.groupby("fish_row")["date"].max().rename("last")
    reported = reported[reported["found"] == "reported"].join(last, on="fish_row")
    return reported.loc[reported["date"] > reported["last"], ["fish", "outcome"]]
