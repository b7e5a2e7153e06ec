"""What a projection takes from a run: its rates for each group and age, and its warnings."""

import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles
from hmmtag.data.expressions.values import level_key
from hmmtag.errors import InputError, suggest
from hmmtag.inference.fit import Fit
from hmmtag.inference.sampling import OK
from hmmtag.model.formulas.specification import AVERAGE
from hmmtag.projection.inputs.ml_draws import draw_rates, keeps_correlations
from hmmtag.projection.inputs.run_columns import RunColumns, named_for
from hmmtag.projection.inputs.run_rates import (
    SHARES,
    SLOPES,
    AnnualRows,
    Rate,
    RateName,
    needed_rows,
)
from hmmtag.projection.inputs.scope import Scope
from hmmtag.projection.inputs.settings import RunChoice
from hmmtag.projection.inputs.slopes import can_carry, rows_for, shifted, terms_with
from hmmtag.report.background import MEASUREMENTS
from hmmtag.report.summary.answer import averaged
from hmmtag.report.summary.cautions import cautions
from hmmtag.report.wording import level_text, listed
from hmmtag.selection.alignment import align
from hmmtag.study.results import Results

Group = dict[str, Any]


class FittedRun:
    """Every draw of an MCMC run. For maximum likelihood, the estimate and then ``draws`` - 1."""

    def __init__(
        self, results: Results, choice: RunChoice, stated: Collection[str], draws: int, seed: int
    ) -> None:
        """``stated`` are the names that the regulations file gives a value at each age."""
        self.results, self.background, self.choice = results, results.background, choice
        try:
            self.fit = results[choice.model]
        except InputError as error:
            raise InputError(f"run.model: {error}") from None
        quantities = set(self.fit.labels["quantity"])
        if "M" not in quantities or not quantities & {"F_capture", "F_harvest"}:
            raise InputError(
                f'the run\'s family, "{self.background.family}", does not estimate fishing and '
                "natural mortality apart. Write the rates in the regulations file instead."
            )
        weights = results.weights if self.fit.name == AVERAGE else {self.fit.name: 1.0}
        self._weights = {name: weight for name, weight in weights.items() if weight * draws >= 1}
        self.columns = RunColumns(self.background, stated)
        self.used: set[RateName] = set()
        self.by_age_through: dict[RateName, str] = {}  # the column by which each varies with age
        self.warnings = list(self._inherited_warnings())
        if self.fit.is_sampled:
            annual = AnnualRows(self.fit.labels, choice.year, results, self.columns)
            values = self.fit.array("values")[annual.labels.index]
            self.rates = annual.rates(values.reshape(len(values), -1).astype(float))
        else:
            annual, self.rates = self._from_likelihood(draws, np.random.default_rng(seed))
        self.sectors, self._slopes = annual.sectors, self.rates.pop(SLOPES)
        self.draws = self.rates["natural_mortality", ""].values.shape[1]
        self.groups = self._groups()
        self._sloped = list(self._measurements_to_carry(annual.held_at_mean))

    def _from_likelihood(
        self, draws: int, random: np.random.Generator
    ) -> tuple[AnnualRows, dict[RateName, Rate]]:
        """Each model gives draws in proportion to its weight."""
        weights = self._weights
        fits = [self.results[name] for name in weights]
        own = [needed_rows(fit.labels) for fit in fits]
        labels, places = align(own, self.background.groups, self.background.periods)
        annual = AnnualRows(labels, self.choice.year, self.results, self.columns)
        rows = [
            x.index.to_numpy()[at[annual.labels.index]] for x, at in zip(own, places, strict=True)
        ]
        estimates = np.array(
            [fit.table["estimate"].to_numpy(float)[at] for fit, at in zip(fits, rows, strict=True)]
        )
        # As in the run's average, a model of little weight cannot make a rate not estimable.
        share = np.array(list(weights.values()))
        share[(share < 0.01) & np.isnan(estimates).any(axis=1)] = 0
        share /= share.sum()
        counts = np.diff(np.round(np.cumsum([0, *share]) * (draws - 1)).astype(int))
        parts = [annual.rates((share[share > 0] @ estimates[share > 0])[:, None])]
        parts += [
            draw_rates(fit, at, annual, count, random)
            for fit, at, count in zip(fits, rows, counts, strict=True)
            if count
        ]
        if not all(map(keeps_correlations, fits)):
            self.warnings.append(
                "This run was stored without the correlations between its rates, so they are drawn "
                "independently and the intervals are rough. Run the study again to mend that."
            )
        return annual, {
            name: Rate(rate.levels, np.hstack([part[name].values for part in parts]))
            for name, rate in parts[0].items()
        }

    def _inherited_warnings(self) -> Iterator[str]:
        results, background = self.results, self.background
        audit = results.tables.get("assumptions")
        if audit is not None:
            for row in audit[audit["verdict"] == "rejected"].to_dict("records"):
                about = f" ({row['parameter']})" if pd.notna(row["parameter"]) else ""
                yield (
                    f"The run's audit rejected an assumption{about}: "
                    f"{str(row['assumption']).rstrip('.')}. The rates used here rest on it."
                )
        if self.fit.status != OK:
            yield f'The model "{self.fit.name}" is not sound ({self.fit.status}).'
        for caution in cautions(results, background, averaged(results, background)):
            yield f"From the run: {caution}"
        yield from _what_is_left_out(self.fit)

    def _groups(self) -> list[Group]:
        """Each combination of the levels that the rates vary by, and that a fish has for life."""
        found = pd.DataFrame(index=[0])
        for (name, _), rate in self.rates.items():
            columns = list(map(str, rate.levels))
            columns = [x for x in columns if not self.columns.is_known(x, _is_graded(rate, x))]
            for column in columns:
                if not self.columns.is_for_life(column):
                    raise InputError(
                        f"values.{column}: the run's {name} varies by {column}, which changes in a "
                        "fish's life. Under [values], say what it is at each age or length. In the "
                        f"run it is {listed(map(level_text, rate.levels[column].unique()), 4)}."
                    )
                if named_for(column) or re.search("size|stage", column):
                    self.warnings.append(
                        f"Each {column} is taken as a group, whose rates hold for life. If fish "
                        f"grow out of one, say under [values] what {column} each age is."
                    )
            if columns:
                shared = [x for x in columns if x in found]
                own = rate.levels[columns].drop_duplicates()
                found = found.merge(own, on=shared) if shared else found.merge(own, how="cross")
        real = [x for x in found if x in self.background.groups]
        if len(real) > 1:
            existing = {tuple(map(level_key, x)) for x in self.background.groups[real].to_numpy()}
            found = found[[tuple(map(level_key, x)) in existing for x in found[real].to_numpy()]]
        return [{str(x): found[x].iloc[k] for x in found} for k in range(len(found))]

    def _measurements_to_carry(self, held_at_mean: set[str]) -> Iterator[dict[Any, Any]]:
        """Each number whose slopes can be carried, with its least, mean and most in the run."""
        fits = [self.results[name] for name in self._weights]
        varying = {column for rate in self.rates.values() for column in rate.levels}
        for row in self.background.overview.get(MEASUREMENTS, pd.DataFrame()).to_dict("records"):
            column = row["column"]
            if column in varying or not any(terms_with(column, fit.labels) for fit in fits):
                continue
            if can_carry(column, self._slopes, fits, self.groups[0]) and self.columns.is_known(
                column
            ):
                yield row
            else:
                held_at_mean.add(column)
        for column in sorted(held_at_mean):
            self.warnings.append(
                f"The run's rates are taken at the mean of {column}, so its effect is not carried "
                "to fish of each age. For that, use in the run's formulas one entry of [columns] "
                "that is made from age or length."
            )

    def by_age(self, name: RateName, scope: Scope) -> Doubles:
        """(draw, age), at the value that the scope gives each column of the rate."""
        self.used.add(name)
        rate, words = self.rates[name], " of ".join(filter(None, name))
        wanted = {str(column): scope[str(column)] for column in rate.levels}
        ages = max((np.shape(x)[-1] for x in wanted.values() if np.ndim(x)), default=1)
        graded = [x for x in wanted if isinstance(wanted[x], np.ndarray) and _is_graded(rate, x)]
        for column in graded:
            self._check_range(words, column, rate.levels[column].to_numpy(float), wanted[column])
        graded.sort(key=lambda column: rate.levels[column].nunique())
        found = []
        for age in range(ages):
            rows = rate.levels
            for column in (x for x in wanted if x not in graded):
                level = _at(wanted[column], age)[0]
                if not (same := rows[column].map(level_key) == level_key(level)).any():
                    choices = suggest(level, map(level_text, rows[column].unique()))
                    raise InputError(f'the run has no {words} for {column} "{level}". {choices}')
                rows = rows[same]
            at = {column: _at(wanted[column], age).astype(float) for column in graded}
            found.append(_interpolated(rows, rate.values, at, name[0] not in SHARES))
        values = np.stack(found, axis=1)
        if ages > 1:
            self.by_age_through[name] = next(
                x for x in wanted if np.shape(wanted[x])[-1:] == (ages,)
            )
        for row in self._sloped:
            column, ends = row["column"], np.array([row["least"], row["most"]])
            if effects := list(rows_for(name, column, self._slopes, scope)):
                self._check_range(words, column, ends, scope[column])
                slope = self._slopes.values[effects].sum(axis=0)[:, None]
                values = shifted(
                    name, values, slope * (np.clip(scope[column], *ends) - row["mean"])
                )
                if values.shape[1] > 1:
                    self.by_age_through[name] = column
        if np.isnan(values).any():
            raise InputError(f"the run's {words} is not estimable. Give it in this file.")
        return values

    def _check_range(self, words: str, column: str, known: Doubles, wanted: Doubles) -> None:
        low, high, typical = known.min(), known.max(), np.median(np.atleast_2d(wanted), axis=0)
        span = f"{column} {low:g} to {high:g}"
        if typical.max() < low or typical.min() > high:
            raise InputError(
                f"the run's {words} is known for {span}, but here {column} is "
                f"{typical.min():g} to {typical.max():g}. Use the run's units."
            )
        if typical.min() < low or typical.max() > high:
            self.warnings.append(
                f"The run's rates are known for {span}. Here {column} runs from {typical.min():g} "
                f"to {typical.max():g}, and beyond the run's range its nearest rate is used."
            )


def _what_is_left_out(fit: Fit) -> Iterator[str]:
    quantities = set(fit.labels["quantity"])
    if "emigration" in quantities:
        yield (
            "The run estimates emigration, which is no death and is left out here: a fish that "
            "leaves is taken to grow, spawn and be fished as one that stays."
        )
    if "region" in fit.labels:
        yield "Each region's figures are for a fish that stays in it for life."


def _is_graded(rate: Rate, column: str) -> bool:
    return all(isinstance(level_key(level), float) for level in rate.levels[column].unique())


def _at(value: Any, age: int) -> Any:
    """The draws at one age."""
    values = np.atleast_2d(np.asarray(value))
    return values[:, min(age, values.shape[1] - 1)]


def _interpolated(
    rows: pd.DataFrame, values: Doubles, at: dict[str, Doubles], in_logs: bool
) -> Doubles:
    """(draw,): between the nearest levels of each column in turn, and level beyond the ends."""
    if not at:
        return np.asarray(values[rows.index[0]])
    (column, wanted), *others = at.items()
    known = rows[column].to_numpy(float)
    levels = np.unique(known)
    place = np.interp(wanted, levels, np.arange(len(levels)))
    total = np.zeros(values.shape[1])
    for k in range(int(place.min()), int(np.ceil(place.max())) + 1):
        own = _interpolated(rows[known == levels[k]], values, dict(others), in_logs)
        total += np.maximum(1 - abs(place - k), 0) * (np.log(own + 1e-300) if in_logs else own)
    return np.exp(total) if in_logs else total
