"""Studies of the movement family: the tables of a tagging study, each with its regions."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from hmmtag.data.doubts.unused_columns import Lack
from hmmtag.data.periods.dated_rows import (
    OUTSIDE,
    account_for_rows,
    account_for_side_table,
    periods_of_rows,
)
from hmmtag.data.records.read import TagRecords
from hmmtag.data.records.to_histories import tag_histories
from hmmtag.data.settings import AnyTable, TableSource
from hmmtag.data.spreadsheet.tables import Table, read_table
from hmmtag.data.timeline import Timeline
from hmmtag.errors import InputError, suggest
from hmmtag.families.common.arrays import apply_defaults, windows_overview
from hmmtag.families.common.side_data.attach import SideTables
from hmmtag.families.common.tag_records import (
    TagData,
    extrapolation_notes,
    read_tag_records,
    records_overview,
)
from hmmtag.families.common.totals import tag_totals
from hmmtag.families.movement.cells import IMPOSSIBLE, find_cells, without_impossible
from hmmtag.families.movement.effort_and_landings import (
    EFFORT_COLUMNS,
    EFFORT_LACKS,
    LANDINGS_COLUMNS,
    LANDINGS_LACKS,
    plain_rows,
    read_effort,
    read_landings,
)
from hmmtag.families.movement.fitted_recoveries import movement_tables
from hmmtag.families.movement.source import CellSource
from hmmtag.families.movement.structure import movement, score_negative_binomial
from hmmtag.families.movement.to_histories import EqualMonths, cell_histories, located
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import Section, validated

FISHERY = {"fishery": ["harvested"]}
Length = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class MovementData(TagData):
    effort: AnyTable | None = None
    landings: AnyTable | None = None


class MovementOptions(Section):
    counts: Literal["multinomial", "negative_binomial"] = "multinomial"
    entry: Literal["release_date", "period_start"] = "release_date"
    equal_months: bool = False
    region_lengths: dict[str, Length] | None = None


def read_movement_study(request: Request) -> Dataset:
    data = validated(MovementData, request.settings.data, "data")
    options = validated(MovementOptions, request.settings.options, "options")
    others = data.model_copy(update={"leave_out": [x for x in data.leave_out if x != IMPOSSIBLE]})
    with_region = replace(request, columns={*request.columns, "region"})
    records, timeline = read_tag_records(others, FISHERY, with_region)
    regions = _regions(records, options)
    timeline = _equal_months(timeline, options) if options.equal_months else timeline
    notes = [*records.notes, *extrapolation_notes(timeline)]
    timeline, carried, plants = _with_region_tables(timeline, regions, data, request.folder, notes)
    known = [name for name in ("effort", "efficiency") if name in carried.get("effort", ())]

    searches = bool(len(records.searches))
    lengths = options.region_lengths
    structure = movement(regions, known=known, plants=plants, searches=searches, lengths=lengths)
    apply_defaults(structure, records)
    side = SideTables(structure, timeline, request, data)
    side.add_trials(data.trials)
    by_cell = options.counts == "negative_binomial"
    if by_cell:
        _require_counts(records)
        score_negative_binomial(structure)

    histories = located(tag_histories(records, timeline, entry=options.entry), regions)
    cells = find_cells(structure, histories, records, request)
    allowed = IMPOSSIBLE in data.leave_out
    cells, records, left_out = without_impossible(cells, records, _name(data.returns), allowed)
    if by_cell:
        histories = cell_histories(cells.cohorts, cells.is_open, cells.counts)
    elif len(left_out):
        histories = located(tag_histories(records, timeline, entry=options.entry), regions)

    notes += side.notes
    if by_cell:
        notes.append(f"The recoveries are counted in {len(histories.fish):,} cells.")
    if plants and "plant_efficiency" not in data.trials:
        notes.append("There are no trials of plant_efficiency, so only the recoveries inform it.")
    overview = records_overview(records) | _overview(records) | side.overview
    overview |= windows_overview(timeline, records)
    if len(left_out):
        overview["Impossible recoveries"] = left_out
    return Dataset(
        structure,
        histories,
        float(records.fish["n"].sum()),
        CellSource(cells, data.trials, by_cell),
        options.model_dump(),
        notes,
        records.excluded,
        overview,
        partial(movement_tables, regions),
        side.measures,
        carried,
        totals=tag_totals(records, len(timeline)),
        writes=("net_movement", "recoveries") if by_cell else ("net_movement",),
    )


def _regions(records: TagRecords, options: MovementOptions) -> list[str]:
    if "region" not in records.fish:
        raise InputError('data.fish: it needs a column "region", where each fish was released.')
    regions = records.fish["region"].cat.categories.tolist()
    if len(regions) < 2:
        raise InputError(
            f'the records have only the region "{regions[0]}". List them all under '
            "data.levels.region, or use the family mortality."
        )
    if (records.returns["found"] == "scanned").any():
        raise InputError("data.returns: scanned tags belong to the family mortality.")
    for name in sorted({*regions} ^ {*(options.region_lengths or regions)}):
        raise InputError(
            f'options.region_lengths must list each region once, but "{name}" is '
            + ("missing." if name in regions else f"not one. {suggest(name, regions)}")
        )
    return [*map(str, regions)]


def _equal_months(timeline: Timeline, options: MovementOptions) -> Timeline:
    assert timeline.boundaries is not None
    months = timeline.boundaries.astype("datetime64[M]")
    whole = (months == timeline.boundaries).all() and (np.diff(months).astype(int) == 1).all()
    if not whole or options.entry != "period_start":
        raise InputError(
            'options.equal_months needs entry = "period_start", and periods that are calendar '
            'months: time.every = "month", with any start and end on the first of a month.'
        )
    return EqualMonths.of(timeline)


def _with_region_tables(
    timeline: Timeline, regions: list[str], data: MovementData, folder: Path, notes: list[str]
) -> tuple[Timeline, dict[str, pd.DataFrame], dict[str, list[str]] | None]:
    """The timeline with their columns, the tables by their keys, and the plants."""
    periods, carried, plants = timeline.periods, {}, None

    def open_table(source: AnyTable, name: str, columns: Sequence[str], lacks: list[Lack]) -> Table:
        table = read_table(source, folder, name, expected=columns, settings=data)
        notes.extend(account_for_side_table(table, columns, lacks))
        outside = periods_of_rows(table, timeline) == OUTSIDE
        notes.extend(account_for_rows(table, outside, len(timeline)))
        return table

    if data.effort is not None:
        table = open_table(data.effort, "effort", EFFORT_COLUMNS, EFFORT_LACKS)
        periods = periods.join(read_effort(table, timeline, regions))
        carried["effort"] = plain_rows(table, timeline, regions, EFFORT_COLUMNS)
    if data.landings is not None:
        table = open_table(data.landings, "landings", LANDINGS_COLUMNS, LANDINGS_LACKS)
        shares, plants = read_landings(table, timeline, regions)
        periods = periods.join(shares)
        carried["landings"] = plain_rows(table, timeline, regions, LANDINGS_COLUMNS)
    return replace(timeline, periods=periods), carried, plants


def _require_counts(records: TagRecords) -> None:
    returns = records.returns
    if len(records.searches) or "region" not in returns or returns["region"].isna().any():
        raise InputError(
            'options.counts: "negative_binomial" is for recoveries alone, each with its region. '
            'For telemetry, or regions left empty, use "multinomial".'
        )


def _name(source: AnyTable | None) -> str:
    file = source.file if isinstance(source, TableSource) else source
    return file.name if isinstance(file, Path) else "returns"


def _overview(records: TagRecords) -> dict[str, pd.DataFrame]:
    def by_region(table: pd.DataFrame, name: str) -> pd.DataFrame:
        return (
            table.groupby("region", observed=True, dropna=False)["n"].sum().reset_index(name=name)
        )

    tables = {"Fish": by_region(records.fish, "fish released")}
    if "region" in records.returns:
        tables["Returns"] = by_region(records.returns, "fish")
    return tables
