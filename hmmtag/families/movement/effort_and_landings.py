"""What is known of each region in each period: effort, efficiency and the plants' landings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hmmtag.data.doubts.lookalikes import shares, yes_or_no
from hmmtag.data.periods.dated_rows import LISTED, OUTSIDE, TIME_COLUMNS, periods_of_rows
from hmmtag.data.spreadsheet.tables import Table
from hmmtag.data.timeline import Timeline
from hmmtag.errors import InputError

EFFORT_COLUMNS = ("region", "effort", "efficiency", *TIME_COLUMNS)
LANDINGS_COLUMNS = ("region", "plant", "landings", "searched", *TIME_COLUMNS)
EFFORT_LACKS = [shares("efficiency", "no region's efficiency is known")]
LANDINGS_LACKS = [
    yes_or_no("searched", "whether the landings were searched", "all count as searched for tags")
]


def per_region(name: str, region: str) -> str:
    """The name of the period column that holds one region's values."""
    return f"{name} in {region}"


def read_effort(table: Table, timeline: Timeline, regions: Sequence[str]) -> pd.DataFrame:
    """Period columns: each region's effort a year, and its efficiency if the table has one."""
    table, cells = _cells(table, timeline, regions)
    table.refuse(cells.duplicated(), "region", "has a row for this period already. Keep one.")
    whole = pd.MultiIndex.from_product([range(len(timeline)), regions])
    if len(absent := whole.difference(pd.MultiIndex.from_frame(cells))):
        named = [f"region {r} in {period_name(timeline, k)}" for k, r in absent[:LISTED]]
        if len(absent) > LISTED:
            named.append("...")
        raise InputError(
            f"{table.name} has no row for {'; '.join(named)}. "
            "Add one for each, with an effort of 0 where nobody fished."
        )
    effort = table.numbers("effort")
    table.refuse(effort < 0, "effort", "is negative. Correct it.")
    cells["effort"] = effort / timeline.periods["duration"].to_numpy()[cells["period"]]
    if "efficiency" in table:
        cells["efficiency"] = efficiency = table.numbers("efficiency")
        table.refuse(~efficiency.between(0, 1), "efficiency", "is not a share from 0 to 1.")
    wide = cells.pivot(index="period", columns="region")
    return pd.DataFrame({per_region(*name): wide[name].to_numpy() for name in wide.columns})  # type: ignore[misc]


def read_landings(
    table: Table, timeline: Timeline, regions: Sequence[str]
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Period columns of each plant's share of a region's landings, and each region's plants.

    Landings that are not searched for tags count in the whole, but in no plant's share.
    """
    table, cells = _cells(table, timeline, regions)
    cells["plant"] = table.covariate("plant", typos=False).astype(str)
    table.refuse(cells.duplicated(), "plant", "has a row for this period already. Keep one.")
    landings = table.numbers("landings")
    table.refuse(landings < 0, "landings", "is negative. Correct it.")
    whole = landings.groupby([cells["period"], cells["region"]]).transform("sum")
    cells["share"] = landings / whole * (table.flags("searched") if "searched" in table else 1)
    columns, plants = {}, {region: list[str]() for region in regions}
    for (region, plant), rows in cells[cells["share"] > 0].groupby(["region", "plant"]):
        plants[str(region)].append(str(plant))
        share = np.bincount(rows["period"], rows["share"], len(timeline))
        columns[per_region(f"landings at {plant}", str(region))] = share
    if not columns:
        raise InputError(f"{table.name} has no searched landings within the study's dates.")
    return pd.DataFrame(columns), plants


def plain_rows(
    table: Table, timeline: Timeline, regions: Sequence[str], columns: Sequence[str]
) -> pd.DataFrame:
    """The rows within the study, by period, in a form that needs no settings to be read."""
    table, rows = _cells(table, timeline, regions)
    rows["period"] += 1
    for name in (name for name in columns if name in table):
        if name == "plant":
            rows[name] = table.covariate(name, typos=False)
        elif name == "searched":
            rows[name] = np.where(table.flags(name), "yes", "no")
        elif name not in ("region", *TIME_COLUMNS):
            rows[name] = table.numbers(name)
    return rows


def period_name(timeline: Timeline, period: int) -> str:
    assert timeline.boundaries is not None
    return f"period {period + 1} (from {timeline.boundaries[period].astype('datetime64[D]')})"


def _cells(table: Table, timeline: Timeline, regions: Sequence[str]) -> tuple[Table, pd.DataFrame]:
    """The rows within the study, and the period and region of each."""
    period = periods_of_rows(table, timeline)
    inside = period != OUTSIDE
    table = replace(table, cells=table.cells[inside])
    names = replace(table, cells=table.identifiers("region").to_frame())
    return table, pd.DataFrame(
        {"period": period[inside], "region": names.choices("region", regions)}
    )
