"""The tables of a tagging or tracking study, read together and checked against each other."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd

from hmmtag.data.doubts.doubt import Doubt, settle
from hmmtag.data.doubts.far_dates import query_far_dates
from hmmtag.data.doubts.far_values import query_values
from hmmtag.data.periods.boundaries import Days, as_days, study_boundaries
from hmmtag.data.periods.timelines import dated_timeline
from hmmtag.data.records import study_span
from hmmtag.data.records.departures import (
    EMIGRATED,
    departures_inside,
    flag_after_departure,
    with_departures,
)
from hmmtag.data.records.detections import (
    SIGNALS,
    flag_after_harvest,
    one_signal_a_search,
    read_signals,
)
from hmmtag.data.records.fish import read_releases
from hmmtag.data.records.opening import no_records, open_tables
from hmmtag.data.records.problems import Problems
from hmmtag.data.records.regions import add_regions
from hmmtag.data.records.repeat_returns import caught_again, settle_repeats
from hmmtag.data.records.returns import read_catches, read_tags_removed
from hmmtag.data.records.searches import propose_searches, query_searches, read_searches
from hmmtag.data.settings import ReadingSettings, RecordSettings, TimeSettings
from hmmtag.data.spreadsheet.tables import Table, read_table
from hmmtag.data.timeline import Timeline
from hmmtag.errors import InputError

_TAKEN = ("source", "sector", "period", "duration", "time", "year", "month")


@dataclass(frozen=True)
class TagRecords:
    """Records that fit together. Each table is indexed by its rows' numbers in the file.

    Attributes
    ----------
    fish
        fish, released, n, tags, transmitter_end, transmitter, source, and any of transmitter_id,
        pit, region and covariates.
    returns
        fish, date, sector, outcome, tags (missing if not stated), n, found, and perhaps region
        and tags_removed (missing if not stated); one for each fish and period at most.
    detections
        fish, date, signal, search_end, and perhaps region; one for each fish and search at most.
        A departure's search_end is the end of its period.
    searches
        start and end, in order.
    excluded
        file, row, fish, kind, reason and action of each record that is not among those above.
    notes
        What was understood or proposed.
    span
        The study's first and last day.
    signals
        Those that a transmitter can give. With `emigrated`, departures are watched for in every
        period, searched or not.
    tags_stay
        Whether an angler may leave the tags on a released fish, which can then be reported again.
    caught_again
        fish and outcome of each report that is left out because tags are taken to be clipped.
    windows
        For an array, the first and last day that each period's search stands for.
    defaults
        What these records call for, for parameters that the study leaves out.
    """

    fish: pd.DataFrame
    returns: pd.DataFrame
    detections: pd.DataFrame
    searches: pd.DataFrame
    excluded: pd.DataFrame
    notes: list[str]
    sectors: Mapping[str, list[str]]
    span: tuple[np.datetime64, np.datetime64]
    settings: ReadingSettings = field(default_factory=ReadingSettings)
    signals: Sequence[str] = SIGNALS
    tags_stay: bool = False
    caught_again: pd.DataFrame = field(default_factory=pd.DataFrame)
    windows: pd.DataFrame | None = None
    defaults: Mapping[str, float | str] = field(default_factory=dict)


class ArrayRecords(Protocol):
    """What an array of receivers heard, in the form of a tracking study."""

    @property
    def detections(self) -> pd.DataFrame: ...
    @property
    def searches(self) -> pd.DataFrame: ...
    @property
    def transmitter_end(self) -> pd.Series: ...
    @property
    def excluded(self) -> pd.DataFrame: ...
    @property
    def windows(self) -> pd.DataFrame: ...
    @property
    def notes(self) -> Collection[str]: ...
    @property
    def doubts(self) -> Collection[Doubt]: ...


def read_records(
    data: RecordSettings,
    sectors: Mapping[str, list[str]],
    time: TimeSettings,
    folder: Path,
    covariates: Collection[str] = (),
    *,
    array: Callable[[pd.DataFrame, Days], ArrayRecords] | None = None,
    signals: Sequence[str] = SIGNALS,
    tags_stay: bool = False,
) -> TagRecords:
    """Read and check a study's tables, and raise one error that lists all that stops the run.

    ``covariates`` are the names that formulas use; columns of the fish among them must be
    complete. ``array``, given the fish and the period boundaries, supplies the detections and
    searches in place of tables. ``signals`` and ``tags_stay`` are as in `TagRecords`.
    """
    problems = Problems(data.leave_out)
    tables = open_tables(data, sectors, folder, covariates, problems)
    releases, returns, detections = tables["fish"], tables["returns"], tables["detections"]
    taken = [*_TAKEN, *time.months, *time.blocks]
    fish, roster = read_releases(releases, covariates, taken, problems)
    known = problems.checkable(releases, fish)
    try:
        catches = read_catches(returns, known, roster, sectors, problems)
    except InputError as error:
        problems.errors.append(str(error))
        returns = no_records("returns")
        catches = read_catches(returns, known, roster, sectors, problems)
    catches["tags_removed"] = read_tags_removed(returns, catches, tags_stay, problems)
    from_array = None
    if array is not None:
        from_array = array(*_for_array(data, time, releases, fish, problems))
        fish.loc[from_array.transmitter_end.index, "transmitter_end"] = from_array.transmitter_end
        known = problems.checkable(releases, fish)
        detections = read_table(from_array.detections, folder, "acoustic detections")
        tables["searches"] = read_table(from_array.searches, folder, "acoustic searches")
        problems.notes += from_array.notes
        with problems.gathering():
            problems.notes += settle(from_array.doubts, data)
    heard = read_signals(detections, known, roster, signals, problems)
    leaving = heard["signal"] == EMIGRATED
    located = [(releases, fish), (returns, catches), (detections, heard)]
    add_regions(located, "region" in covariates, problems)
    searches = read_searches(tables["searches"], problems)
    if data.searches is None and array is None:
        searches = propose_searches(problems.sound(detections, heard[~leaving]), problems)

    fish = _usable_fish(releases, fish, problems)
    first = fish["released"].min()
    last = study_span.last_record(
        fish, problems.sound(returns, catches), problems.sound(detections, heard[leaving])
    )
    try:
        boundaries = study_boundaries(time, first, searches["end"], last)
    except InputError as error:
        raise problems.error(str(error)) from None
    if searches.empty and time.end is None:
        study_span.explain_end(returns, problems.sound(returns, catches), boundaries[-1], problems)
    study_span.flag_releases_outside(releases, fish, boundaries, problems)
    searches = study_span.searches_inside(tables["searches"], searches, boundaries, problems)
    if array is None:
        problems.notes += query_searches(searches, boundaries[0], data.searches is None)
    fish = _usable_fish(releases, fish, problems)

    reported = _of_fish(returns, catches, fish, problems)
    flag_after_departure(detections, heard, returns, reported, problems)
    reported = problems.sound(returns, reported)
    catches = settle_repeats(returns, reported, tags_stay, problems)
    flag_after_harvest(detections, heard, returns, catches, problems)
    heard = _of_fish(detections, heard, fish, problems)
    all_heard, left = heard, departures_inside(detections, heard, boundaries, problems)
    heard = one_signal_a_search(detections, heard[heard["signal"] != EMIGRATED], searches, problems)
    heard = with_departures(detections, heard, left, problems)
    catches = study_span.catches_inside(returns, catches, heard, boundaries, time, problems)
    dated = [(releases, fish["released"]), (returns, catches["date"])]
    if array is None:
        dated += [(detections, heard["date"]), (tables["searches"], searches["end"])]
    with problems.gathering():
        problems.notes += _query_values(releases, fish, returns, catches)
        if not problems.errors:
            problems.notes += study_span.query_ends(dated, time, data)
    excluded = problems.excluded()
    if from_array is not None:
        excluded = pd.concat([excluded, from_array.excluded], ignore_index=True)
        excluded["records"] = excluded["records"].fillna(1)
    study_span.describe_tracking(fish, heard, all_heard, searches, problems, array is not None)
    again = caught_again(reported, catches)
    if "tags_removed" not in returns or not len(returns):
        catches = catches.drop(columns="tags_removed")
    catches = _columns(catches, "fish date sector outcome tags n found region tags_removed")
    return TagRecords(
        _finish_fish(releases, fish),
        catches.astype({"n": "int64"}),
        _columns(heard, "fish date signal search_end region"),
        searches,
        excluded,
        problems.notes,
        dict(sectors),
        (boundaries[0], boundaries[-1]),
        data,
        signals,
        tags_stay,
        again,
        None if from_array is None else from_array.windows,
    )


def timeline_of(records: TagRecords, time: TimeSettings, folder: Path) -> Timeline:
    """The periods of the study, under the settings with which its records were read."""
    first, last = records.span
    ends = as_days(records.searches["end"])
    time = time.model_copy(update={"end": time.end or last.item()})
    return dated_timeline(time, first, ends, last, folder, records.settings)


def _query_values(
    releases: Table, fish: pd.DataFrame, returns: Table, catches: pd.DataFrame
) -> list[str]:
    """Warnings on the records that count. Those left out need none."""
    notes = []
    for table, records in ((releases, fish), (returns, catches)):
        notes += query_values(replace(table, cells=table.cells.loc[records.index]), ["n"])
    ends = fish["transmitter_end"]
    if "transmitter_end" in releases:
        ends = ends[releases.text("transmitter_end")[ends.index] != ""]
        notes += query_far_dates(releases, "transmitter_end", ends, stops=False)
    return notes


def _usable_fish(table: Table, fish: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    fish = problems.checkable(table, fish)
    if not (fish["n"] > 0).any():
        problems.excluded()
        raise problems.error(f"{table.name} has no fish that the study can use.")
    return fish


def _of_fish(
    table: Table, records: pd.DataFrame, fish: pd.DataFrame, problems: Problems
) -> pd.DataFrame:
    """The sound records of these fish."""
    records = problems.sound(table, records)
    orphans = records[~records["fish_row"].isin(fish.index)]
    problems.flag("fish_left_out", table, orphans, "its fish, in row {fish_row}, is left out.")
    return problems.sound(table, records)


def _for_array(
    data: RecordSettings, time: TimeSettings, table: Table, fish: pd.DataFrame, problems: Problems
) -> tuple[pd.DataFrame, Days]:
    if data.detections is not None or data.searches is not None:
        raise problems.error("An acoustic array takes the place of detections and searches.")
    if time.end is None or not (time.every or time.breaks):
        raise problems.error("An acoustic array needs time.end, and time.every or time.breaks.")
    fish = _usable_fish(table, fish, problems)
    return _finish_fish(table, fish), study_boundaries(time, fish["released"].min(), [], time.end)


def _finish_fish(table: Table, fish: pd.DataFrame) -> pd.DataFrame:
    types = {"n": "int64", "tags": "int64", "transmitter": "bool", "pit": "bool"}
    fish = fish.astype({name: kind for name, kind in types.items() if name in fish})
    fish = fish[fish["n"] > 0]
    for name in fish.select_dtypes("category").columns:
        if name != "region":
            fish = fish.assign(**{name: fish[name].cat.remove_unused_categories()})
    for name in fish.select_dtypes("float").columns:
        # Only the gaps of fish that are now left out made these floats.
        if ((fish[name] % 1 == 0) & (fish[name].abs() < 1e15)).all():
            fish = fish.astype({name: "int64"})
    return fish.assign(source=[table.where(row) for row in fish.index.tolist()])


def _columns(records: pd.DataFrame, names: str) -> pd.DataFrame:
    return records[[name for name in names.split() if name in records]]
