"""A run's rates, draw by draw, in the terms of a regulations file."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles
from hmmtag.errors import InputError, suggest
from hmmtag.inference.fit import index_columns
from hmmtag.model.outputs.curves import CURVE_OF, without_curves
from hmmtag.study.results import Results

QUANTITIES = ("M", "F_capture", "F_harvest", "F_release")
SHARES = ("release", "release_mortality")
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

    def __init__(self, labels: pd.DataFrame, year: int | None, results: Results) -> None:
        labels = _along_one_curve(labels[labels["quantity"].isin(QUANTITIES)], year)
        if not {"M", "F_harvest"} <= set(labels["quantity"]) and not {"M", "F_capture"} <= set(
            labels["quantity"]
        ):
            raise InputError(
                f'the run\'s family, "{results.background.family}", does not estimate fishing and '
                "natural mortality apart. Write the rates in the regulations file instead."
            )
        labels = labels.assign(**{x: None for x in ("year", "sector") if x not in labels})
        years = labels["year"].dropna().astype(int)
        if year is not None and year not in set(years):
            raise InputError(f"run.year: the run has no {year}. {suggest(year, years.unique())}")
        wanted = (
            labels["year"].isna() if year is None else labels.index.isin(years.index[years == year])
        )
        self.labels = labels = labels[wanted]
        self.sectors = [str(x) for x in labels["sector"].dropna().unique()] or [LONE_SECTOR]
        self._harvester = self._lone_harvester(results)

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


def _along_one_curve(labels: pd.DataFrame, year: int | None) -> pd.DataFrame:
    """The points along the run's first continuous column stand in for the rates at its mean."""
    if CURVE_OF not in labels or labels[CURVE_OF].isna().all():
        return without_curves(labels)
    column = labels[CURVE_OF].dropna().iloc[0]
    if year is not None:
        raise InputError(f"run.year: rates against {column} are of a typical year. Drop the year.")
    on_curve = labels[CURVE_OF] == column
    series = labels.reindex(columns=["quantity", "sector"]).map(str).agg(" ".join, axis=1)
    flat = labels[CURVE_OF].isna() & ~series.isin(series[on_curve])
    return labels[on_curve | flat].drop(columns=CURVE_OF)


def _share(part: Doubles, whole: Doubles) -> Doubles:
    """0 where there is nothing to share, and NaN where either is not estimable."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(whole <= 0, 0, np.clip(part / whole, 0, 1))
