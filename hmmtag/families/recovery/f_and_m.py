"""The agency protocol: from model-averaged survival to F and M, for each group and year."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.data.matrices.read import MatrixSettings, RecoveryMatrices, read_matrices
from hmmtag.errors import InputError
from hmmtag.families.recovery import catch_equation
from hmmtag.families.recovery.options import Exploitation, SurvivalOptions
from hmmtag.families.recovery.released_alive import read_released_alive
from hmmtag.inference.fit import Fit, find_row, index_columns
from hmmtag.inference.maximum import intervals
from hmmtag.model.formulas.covariates import SINCE_RELEASE
from hmmtag.model.formulas.specification import AVERAGE, columns_used
from hmmtag.running.dataset import Run

LIMITS = {"": "estimate", "_lower": "lower", "_upper": "upper"}


class Protocol:
    """Reads and checks its tables at once, so that a fault in them costs no fit."""

    def __init__(self, options: SurvivalOptions, matrices: RecoveryMatrices, folder: Path) -> None:
        self.options, self.notes = options, list[str]()
        self.groups = [str(x) for x in matrices.cohorts if x not in ("year", "released")]
        row, period = np.nonzero(matrices.at_large)
        cells = matrices.cohorts[self.groups].iloc[row].assign(year=matrices.years[period])
        self.years = cells.drop_duplicates().reset_index(drop=True)
        if options.release_bias:
            self.released_alive, notes = read_released_alive(
                options.release_bias.released_alive, folder, self.years, matrices.settings
            )
            self.notes += notes
        if options.exploitation:
            self.first_returns = self._first_returns(options.exploitation, matrices, folder)

    def _first_returns(
        self, given: Exploitation, matrices: RecoveryMatrices, folder: Path
    ) -> pd.DataFrame:
        assert isinstance(matrices.settings, MatrixSettings)
        sources = {"harvested": given.harvested, "released": given.released}
        named = {name: source for name, source in sources.items() if source is not None}
        theirs = read_matrices(matrices.settings.model_copy(update={"matrix": named}), folder)
        self.notes += theirs.notes
        if different := set(theirs.cohorts.columns) ^ set(matrices.cohorts.columns):
            raise InputError(
                f'options.exploitation: the column "{min(different)}" is in only one of its '
                "matrices and data.matrix. Give them the same groups."
            )
        keys = [*self.groups, "year"]
        at = pd.MultiIndex.from_frame(self.years[keys].astype(str)).get_indexer(
            pd.MultiIndex.from_frame(theirs.cohorts[keys].astype(str))
        )
        for row in np.flatnonzero(at < 0):
            raise InputError(
                f"{theirs.sources['harvested'][row]}: data.matrix has no fish of this group and "
                "year. Correct or remove the row."
            )
        own_year = theirs.years == theirs.cohorts["year"].to_numpy()[:, None]
        counts = {name: matrix[own_year] for name, matrix in theirs.counts.items()}
        first = {"tagged": theirs.cohorts["released"].to_numpy(), "harvested": 0, "released": 0}
        return pd.DataFrame(first | counts, index=at).sort_index()

    def tables(self, run: Run) -> dict[str, pd.DataFrame]:
        options, average = self.options, run.results[AVERAGE]
        S = self._averaged(run, average, "survival")
        table = self.years.assign(**{f"S{x}": S[name] for x, name in LIMITS.items()})
        factor, tables = np.ones(len(table)), {}
        if given := options.release_bias:
            f = self._averaged(run, average, "return_rate")["estimate"].to_numpy()
            theta = 1 - given.release_mortality
            bias = catch_equation.release_bias(f, self.released_alive, given.reporting, theta)
            factor = 1 / (1 + bias)
            table = table.assign(released_alive=self.released_alive, bias=bias)
            table = table.assign(**{f"S_adjusted{x}": S[y] * factor for x, y in LIMITS.items()})
        with np.errstate(divide="ignore"):
            ends = zip(LIMITS, ("estimate", "upper", "lower"), strict=True)
            Z = {x: -np.log(S[name].to_numpy() * factor) for x, name in ends}
        table = table.assign(**{f"Z{x}": Z[x] for x in Z})
        if (M := options.assumed_natural_mortality) is not None:
            table = table.assign(M=M, **{f"F{x}": Z[x] - M for x in Z})
        flag = S.get("flag", pd.Series("", S.index)).mask(
            np.isnan(factor) & S["estimate"].notna(), "no correction"
        )
        if options.release_bias or M is not None:
            tables["adjusted_survival"] = table.assign(flag=flag)
        if options.exploitation:
            total = pd.DataFrame({"Z": Z[""], "sd": S["sd"] / S["estimate"], "flag": flag})
            tables["catch_equation"] = self._split(run, options.exploitation, total)
        given_values = pd.json_normalize(options.model_dump(), sep=".").iloc[0]
        numbers = given_values[given_values.map(lambda x: isinstance(x, float))]
        return tables | {"assumed": numbers.rename_axis("option").reset_index(name="value")}

    def _split(self, run: Run, given: Exploitation, total: pd.DataFrame) -> pd.DataFrame:
        counts = self.first_returns
        total, table = total.loc[counts.index], self.years.loc[counts.index].join(counts)
        tagged, harvested, released = counts.to_numpy(float).T
        seen = given.reporting * (1 - given.tagging_mortality)
        u, u_sd = catch_equation.exploitation_rate(
            harvested, released, tagged, given.release_mortality, seen
        )
        u_sd = np.where(u > 0, u_sd * np.sqrt(float(run.settings.fit.chat)), np.nan)
        Z, positive = total["Z"].to_numpy(), np.full(len(u), np.inf)
        F = catch_equation.fishing_given_total(u, Z)
        F_sd, M_sd = catch_equation.split_errors(u, u_sd, Z, total["sd"].to_numpy())
        limits = {"u": intervals(u, u_sd, positive), "F": intervals(F, F_sd, positive)}
        limits["M"] = intervals(Z - F, M_sd, np.full(len(u), np.nan))
        table["Z"] = Z
        for name, value in {"u": u, "F": F, "M": Z - F}.items():
            table[name], (table[f"{name}_lower"], table[f"{name}_upper"]) = value, limits[name]
        if (M := self.options.assumed_natural_mortality) is not None:
            table["F_at_assumed_M"] = catch_equation.fishing_given_natural(u, M)
        return table.assign(flag=total["flag"]).reset_index(drop=True)

    def _averaged(self, run: Run, average: Fit, quantity: str) -> pd.DataFrame:
        """Its row of the average for each group and year."""
        labels = average.labels[average.labels["quantity"] == quantity]
        varying = [name for name in index_columns(labels) if labels[name].notna().any()]
        if by_age := [name for name in varying if name in ("cohort", *SINCE_RELEASE)]:
            raise InputError(
                f"{quantity} varies by {by_age[0]}, so a year has no one value. Drop that term."
            )
        used = columns_used(*run.models.values())
        if numbers := [x for x in self.years[self.groups].select_dtypes("number") if x in used]:
            raise InputError(
                f'the models report only at the mean of "{numbers[0]}". List its values under '
                "data.levels, to make them groups."
            )
        periods = run.dataset.histories.timeline.periods.astype({"year": int})
        levels: list[dict[Any, Any]] = self.years.merge(periods, "left", "year").to_dict("records")
        rows = [find_row(labels, quantity, {x: each[x] for x in varying}) for each in levels]
        return average.table.loc[rows].reset_index(drop=True)
