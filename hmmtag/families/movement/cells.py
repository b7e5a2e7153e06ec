"""Recoveries by cohort, period and region, and those in cells where none can occur."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.histories import Histories
from hmmtag.data.records.placement import catch_periods
from hmmtag.data.records.problems import LEFT_OUT
from hmmtag.data.records.read import TagRecords
from hmmtag.errors import InputError
from hmmtag.families.movement.effort_and_landings import per_region, period_name
from hmmtag.families.movement.open_cells import possible_events
from hmmtag.families.movement.to_histories import caught, cohorts_of
from hmmtag.model.formulas.specification import candidate_models
from hmmtag.model.language.structure import Structure
from hmmtag.model.model import Model
from hmmtag.running.after_fitting.scenarios import changed
from hmmtag.running.dataset import EXCLUDED, Request
from hmmtag.running.deriving import with_definitions

IMPOSSIBLE = "impossible_recovery"
LISTED = 200


@dataclass(frozen=True)
class Cells:
    """
    Attributes
    ----------
    is_open : (cohort, period, region)
    returns
        Those of the records, with their ``cohort``, ``period`` and ``place`` (-1 if unknown).
    cohort_of
        Each fish's cohort, by its name.
    """

    cohorts: Histories
    regions: list[str]
    is_open: NDArray[np.bool_]
    returns: pd.DataFrame
    records: TagRecords
    cohort_of: dict[str, int]

    @property
    def counts(self) -> NDArray[np.int64]:
        counts, returns = np.zeros(self.is_open.shape, np.int64), self.returns
        np.add.at(counts, (returns["cohort"], returns["period"], returns["place"]), returns["n"])
        return counts

    @property
    def impossible(self) -> pd.DataFrame:
        """The returns that no model allows, each with its ``cause``."""
        returns = self.returns
        open_then, place = self.is_open[returns["cohort"], returns["period"]], returns["place"]
        fits = np.where(place < 0, open_then.any(axis=1), open_then[range(len(place)), place])
        returns = returns[~fits]
        return returns.assign(cause=[*map(self._cause, returns["period"], returns["place"])])

    def _cause(self, period: int, place: int) -> str:
        periods = self.cohorts.timeline.periods
        if place < 0:
            return "no region can give a recovery"
        for name in ("effort", "efficiency"):
            known = per_region(name, self.regions[place])
            if known in periods and periods[known].iloc[period] == 0:
                return f"the {name} is 0"
        if self.is_open[:, period, place].any():
            return "the fish cannot have moved there yet"
        return "a fixed 0, or a lack of searched landings, rules it out"

    def where(self, period: int, place: int) -> str:
        region = f"region {self.regions[place]}" if place >= 0 else "an unknown region"
        return f"{region} in {period_name(self.cohorts.timeline, period)}"


def find_cells(
    structure: Structure, histories: Histories, records: TagRecords, request: Request
) -> Cells:
    regions = records.fish["region"].cat.categories.tolist()
    cohorts, cohort = cohorts_of(with_definitions(histories, request), request.columns)
    is_open, *others = _open_cells(structure, cohorts, regions, request)
    if any((other != is_open).any() for other in others):
        raise InputError(
            "the models and scenarios differ in where a recovery is possible, so they would not "
            "be of the same data. Fix the same values at 0 in them all."
        )
    returns, days = records.returns, histories.timeline.boundaries
    assert days is not None
    released = returns["fish"].map(records.fish.set_index("fish")["released"])
    cohort_of = dict(zip(histories.fish["fish"], cohort, strict=True))
    returns = returns.assign(
        cohort=returns["fish"].map(cohort_of),
        period=catch_periods(days.astype("datetime64[D]"), returns, released, records.detections),
        place=returns["region"].cat.codes if "region" in returns else -1,
    )
    return Cells(cohorts, regions, is_open, returns.astype({"cohort": "int64"}), records, cohort_of)


def _open_cells(
    structure: Structure, cohorts: Histories, regions: list[str], request: Request
) -> Iterator[NDArray[np.bool_]]:
    settings, tried = request.settings, set[str]()
    for changes in [{}, *settings.scenarios.values()]:
        for model in candidate_models(settings.parameters, settings.candidates).values():
            parameters = changed(model, changes)
            if repr(parameters) not in tried:
                tried.add(repr(parameters))
                probe = Model(structure, cohorts, parameters)
                yield possible_events(probe, [*map(caught, regions)])


def without_impossible(
    cells: Cells, records: TagRecords, file: str, allowed: bool
) -> tuple[Cells, TagRecords, pd.DataFrame]:
    """What is left, and a table of the cells that held the recoveries left out."""
    lost = cells.impossible
    by_cell = lost.groupby(["period", "place", "cause"])["n"].sum().reset_index()
    names = [*map(cells.where, by_cell["period"], by_cell["place"])]
    table = pd.DataFrame({"cell": names, "cause": by_cell["cause"], "fish": by_cell["n"]})
    if lost.empty:
        return cells, records, table
    if not allowed:
        rows = lost.index.to_series().groupby([lost["period"], lost["place"], lost["cause"]])
        lines = [
            f"  {cell}: {fish:,} fish, but {cause} (rows {', '.join(map(str, at))})"
            for (cell, cause, fish), (_, at) in zip(table.to_numpy(), rows, strict=True)
        ]
        more = [f"  ... and {len(lines) - LISTED:,} more cells."] if len(lines) > LISTED else []
        heading = f"{file}: {lost['n'].sum():,} fish were recovered where none can be:"
        advice = f'Correct the tables or the fixed values, or add "{IMPOSSIBLE}" to data.leave_out.'
        raise InputError("\n".join([heading, *lines[:LISTED], *more, advice]))
    reasons = [
        f"{n:,} recovered in {cells.where(period, place)}, but {cause}."
        for n, period, place, cause in lost[["n", "period", "place", "cause"]].to_numpy()
    ]
    listed = lost.assign(
        file=file, row=lost.index, kind=IMPOSSIBLE, reason=reasons, action=LEFT_OUT
    )
    excluded = pd.concat([records.excluded, listed[EXCLUDED]], ignore_index=True)
    records = replace(records, returns=records.returns.drop(lost.index), excluded=excluded)
    return replace(cells, returns=cells.returns.drop(lost.index), records=records), records, table
