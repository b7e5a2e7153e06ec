"""A run's rates, draw by draw, in the terms of a regulations file."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles
from hmmtag.errors import InputError, suggest
from hmmtag.inference.fit import index_columns
from hmmtag.model.outputs.curves import CURVE_OF
from hmmtag.projection.inputs.run_columns import RunColumns
from hmmtag.study.results import Results

QUANTITIES = ("M", "F_capture", "F_harvest", "F_release")
SHARES = ("release", "release_mortality")
# The parameters that the rates are made of, and the rate whose slope is each one's slope.
SLOPE_OF = {name: name for name in ("natural_mortality", "capture", *SHARES)}
SLOPE_OF |= {"selectivity": "capture"}
EFFECT = rf"({'|'.join(SLOPE_OF)}|release_injury)(?:\[(.*)\])?_effect"
SLOPES = ("slopes", "")  # the entry among the rates that holds those effects
LONE_SECTOR = "fishery"  # of a run that names none

RateName = tuple[str, str]  # the rate, and its sector or ""


@dataclass(frozen=True)
class Rate:
    """``levels`` has the columns that it varies by, and ``values`` is (row, draw)."""

    levels: pd.DataFrame
    values: Doubles


class AnnualRows:
    """Finds the annual quantities among a fit's ``labels``, and turns them into rates.

    They serve better than the parameters: they are already averaged over the seasons, and count
    deaths after release whether those come at once or later.
    """

    def __init__(
        self, labels: pd.DataFrame, year: int | None, results: Results, columns: RunColumns
    ) -> None:
        labels = labels.assign(**{x: None for x in ("year", "sector", CURVE_OF) if x not in labels})
        effects = labels[labels["quantity"].str.fullmatch(EFFECT)]
        labels = labels[labels["quantity"].isin(QUANTITIES)]
        self.held_at_mean: set[str] = set()
        is_natural = labels["quantity"] == "M"
        parts = (labels[is_natural], labels[~is_natural])
        labels = pd.concat([self._along_a_curve(part, year, columns) for part in parts])
        years = labels["year"].dropna().astype(int)
        if year is None:
            labels = labels[labels["year"].isna()]
        elif year in set(years):
            labels = labels.loc[years.index[years == year]]
        else:
            raise InputError(f"run.year: the run has no {year}. {suggest(year, years.unique())}")
        self.labels = pd.concat([labels, effects]).drop(columns=CURVE_OF)
        self.sectors = [str(x) for x in labels["sector"].dropna().unique()] or [LONE_SECTOR]
        self._harvester = self._lone_harvester(results)

    def _along_a_curve(
        self, labels: pd.DataFrame, year: int | None, columns: RunColumns
    ) -> pd.DataFrame:
        """The points along a column that changes with age stand in for the rates at its mean."""
        curves = list(labels[CURVE_OF].dropna().unique())
        column = next(filter(columns.is_known, curves), None)
        self.held_at_mean |= set(curves) - {column}
        if column is None:
            return labels[labels[CURVE_OF].isna()]
        if year is not None:
            raise InputError(f"run.year: rates against {column} are of a typical year. Drop it.")
        on_curve, series = (
            labels[CURVE_OF] == column,
            labels["quantity"] + labels["sector"].map(str),
        )
        return labels[on_curve | (labels[CURVE_OF].isna() & ~series.isin(series[on_curve]))]

    def _rows(self, quantity: str, sector: str | None) -> pd.DataFrame:
        labels = self.labels[self.labels["quantity"] == quantity]
        rows = labels[labels["sector"] == sector if sector else labels["sector"].isna()]
        columns = [x for x in index_columns(rows) if x not in ("sector", "year")]
        return rows[[x for x in columns if rows[x].notna().any()]]

    def _lone_harvester(self, results: Results) -> str | None:
        """Where just one sector harvests, F_harvest is given only as a total."""
        by_sector = any(len(self._rows("F_harvest", sector)) for sector in self.sectors)
        if by_sector or not len(self._rows("F_harvest", None)):
            return None
        returns = results.background.overview.get("Returns", pd.DataFrame())
        kept = (
            returns.loc[returns["outcome"] == "harvested", "sector"] if "outcome" in returns else ()
        )
        for sector in self.sectors:
            if (
                len(self.sectors) == 1
                or not len(self._rows("F_release", sector))
                or sector in list(kept)
                or f"P(harvested, {sector})" in results.tables.get("fates", ())
            ):
                return sector
        raise InputError("the run does not say which of its sectors harvests. Run the study again.")

    def rates(self, values: Doubles) -> dict[RateName, Rate]:
        """``values`` is (row of ``self.labels``, draw)."""
        rates = {}
        for name, levels, found in self._each(values):
            rates[name] = Rate(levels.reset_index(drop=True), found)
        is_effect = ~self.labels["quantity"].isin(QUANTITIES).to_numpy()
        rates[SLOPES] = Rate(self.labels[is_effect].reset_index(drop=True), values[is_effect])
        return rates

    def _each(self, values: Doubles) -> Iterator[tuple[RateName, pd.DataFrame, Doubles]]:
        def joined(*tables: pd.DataFrame) -> tuple[pd.DataFrame, list[Doubles]]:
            """The levels of the one that varies by most, and each one's values at those."""
            levels, found = max(tables, key=lambda x: (x.shape[1], len(x))), []
            for rows in tables:
                at = self.labels.index.get_indexer(rows.index)
                if not len(rows):
                    found.append(np.zeros((len(levels), 1)))
                elif not rows.shape[1]:
                    found.append(values[at.repeat(len(levels))])
                else:
                    place = dict(zip(map(tuple, rows.to_numpy()), at, strict=True))
                    found.append(values[[place[tuple(x)] for x in levels[rows.columns].to_numpy()]])
            return levels, found

        levels, (natural,) = joined(self._rows("M", None))
        yield ("natural_mortality", ""), levels, natural
        for sector in self.sectors:
            harvest = self._rows("F_harvest", None if sector == self._harvester else sector)
            capture, deaths = self._rows("F_capture", sector), self._rows("F_release", sector)
            capture = capture if len(capture) else harvest
            levels, (caught,) = joined(capture)
            yield ("capture", sector), levels, caught
            levels, (caught, kept) = joined(capture, harvest)
            yield ("release", sector), levels, _share(caught - kept, caught)
            if len(deaths):
                levels, (caught, kept, dead) = joined(capture, harvest, deaths)
                yield ("release_mortality", sector), levels, _share(dead, caught - kept)


def needed_rows(labels: pd.DataFrame) -> pd.DataFrame:
    return labels[labels["quantity"].isin(QUANTITIES) | labels["quantity"].str.fullmatch(EFFECT)]


def _share(part: Doubles, whole: Doubles) -> Doubles:
    """0 where there is nothing to share, and NaN where either is not estimable."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(whole <= 0, 0, np.clip(part / whole, 0, 1))
