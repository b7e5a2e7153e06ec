"""What a fit reports: parameters and derived quantities, by every group that they vary by."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles
from hmmtag.model.formulas.assignment import uses_in
from hmmtag.model.formulas.binding import Binding
from hmmtag.model.formulas.design_matrix import Block
from hmmtag.model.formulas.lookups import columns_of
from hmmtag.model.language.expression import Expression, as_expression, exp, substitute, walk
from hmmtag.model.language.parameters import Index, Parameter, Shares, Use
from hmmtag.model.outputs import curves
from hmmtag.model.outputs.grids import Grid, GridMaker, MeanGrid, RowsOf, Series
from hmmtag.model.outputs.stored_formulas import Formula, last_coefficient

CELLS = 1 << 16  # rows times points in one pass, which keeps the temporaries in cache
EXACT = "exact"
TYPICAL, MEAN = "_typical", "_mean"  # the endings of a parameter's name, under random effects


def _respelt(record: dict[str, Any], spelling: dict[str, str]) -> dict[str, Any]:
    """A row of labels, with each index named as the structure writes it."""
    exact = ",".join(spelling.get(name, name) for name in record[EXACT].split(","))
    return {spelling.get(name, name): level for name, level in record.items()} | {EXACT: exact}


class Quantities:
    """``labels`` has a row for each quantity and group. Numbers of the fish are at their mean.

    A continuous derived column is at its mean too, and further rows follow the curve along it.
    Given ``only``, it saves the work of the quantities that those named do not need.
    """

    def __init__(
        self, binding: Binding, starts: Doubles, only: Collection[str] | None = None
    ) -> None:
        self._only = only
        self._binding, self._covariates = binding, binding.covariates
        self._maker = GridMaker(binding.covariates, starts)
        self.notes = self._maker.notes
        self._grids = [*self._parameters(), *self._derived(), *self._effects()]
        records = [
            {"quantity": series.name, **dict(series.index), EXACT: ",".join(series.exact)}
            | {name: values[k] for name, values in grid.labels.items()}
            for grid in self._grids
            for series in grid.series
            for k in range(len(grid.rows))
        ]
        spelling: dict[str, str] = {}
        for parameter in binding.assignment.structure.parameters.values():
            spelling |= {name: x for name, x in parameter.spelling.items() if name != x}
        if spelling:
            records = [_respelt(record, spelling) for record in records]
        labels = pd.DataFrame(records, dtype=object)
        labels = labels.where(labels.notna(), None)
        self._kept = np.arange(len(labels))
        # A group that the data never reach has no coefficient, and so no value.
        known = ~np.isnan(self.values(starts[None])[0]) & ~labels.duplicated().to_numpy()
        order = [*binding.assignment.structure.parameters]
        order += [derived.name for derived in binding.assignment.structure.derived]
        rank = [order.index(x) if x in order else len(order) for x in labels["quantity"][known]]
        self._kept = np.flatnonzero(known)[np.argsort(rank, kind="stable")]
        self.labels = labels.iloc[self._kept].reset_index(drop=True)

    def values(self, points: Doubles) -> Doubles:
        """(point, coefficient) in, (point, quantity) out."""
        pieces = []
        for grid in self._grids:
            step = max(CELLS // max(grid.size, 1), 16)
            pieces.append(
                np.hstack([grid(points[k : k + step]) for k in range(0, len(points), step)])
            )
        return np.concatenate(pieces)[self._kept].T

    def formulas_from(self, coefficient: int) -> list[Formula]:
        """Those of the quantities that read this coefficient or a later one, curves aside.

        The ``rows`` of each are the positions of its values in ``labels``, or -1.
        """
        sizes = [len(grid.series) * len(grid.rows) for grid in self._grids]
        position = np.full(sum(sizes), -1)
        position[self._kept] = np.arange(len(self._kept))
        formulas = []
        for grid, rows in zip(self._grids, np.split(position, np.cumsum(sizes)[:-1]), strict=True):
            if isinstance(grid, MeanGrid) or curves.CURVE_OF in grid.labels:
                continue
            reads = [last_coefficient(grid.formula([x])) >= coefficient for x in grid.series]
            rows = rows.reshape(len(reads), -1)[reads].ravel()
            if np.any(rows >= 0):
                formula = grid.formula(list(compress(grid.series, reads)))
                formulas.append(formula | {"rows": rows.tolist()})
        return formulas

    def _is_wanted(self, name: str) -> bool:
        names = name, name + TYPICAL, name + MEAN
        return self._only is None or any(x in self._only for x in names)

    def _parameters(self) -> Iterator[Grid]:
        assignment = self._binding.assignment
        used = [
            (site, {x.parameter.name for x in uses_in(site.written) if x.period is None})
            for site in self._binding.sites
        ]
        for parameter in assignment.structure.parameters.values():
            using = [site for site, names in used if parameter.name in names]
            # A side table has levels of its own only for what the histories do not use.
            sites = [site.rows for site in [x for x in using if not x.is_side_table] or using]
            if sites and self._is_wanted(parameter.name):
                for index, value in self._indexed(parameter):
                    use = Use(parameter, index)
                    key, is_shares = assignment.key(use), isinstance(parameter, Shares)
                    fixed = assignment.resolve([value])[0].operation == "number"
                    if not is_shares:
                        if assignment.is_left_out(use) or not (
                            fixed or key in self._binding.predictors
                        ):
                            continue
                        if not assignment.is_split(parameter.name):
                            varies = assignment.specification(use).columns
                            index = tuple(pair for pair in index if pair[0] in varies)
                    series = Series(parameter.name, index, self._binding.bind([value])[0])
                    yield from self._maker.with_curves([series], sites)
                    if self._has_random_effects(parameter):
                        yield from self._over_effects(replace(series, value=value), sites)

    def _over_effects(self, series: Series, sites: list[RowsOf]) -> Iterator[Grid]:
        """A parameter with random effects: where they are zero, and its mean over them."""
        varying, effects = self._binding.with_open_effects(series.value)
        structure = self._binding.assignment.structure
        taken = {*structure.parameters, *(derived.name for derived in structure.derived)}
        if not effects or taken & {series.name + TYPICAL, series.name + MEAN}:
            return
        zero = as_expression(0)
        typical = substitute([varying], lambda x: zero if x.operation == "effect" else x)[0]
        yield self._maker.plain([Series(series.name + TYPICAL, series.index, typical)], sites)
        mean = self._maker.plain([Series(series.name + MEAN, series.index, varying)], sites)
        yield MeanGrid(mean, effects)

    def _has_random_effects(self, parameter: Parameter) -> bool:
        own = (x for x in self._binding.predictors.values() if x.parameter is parameter)
        return any(block.role == "effect" for each in own for block in each.blocks)

    def _indexed(self, parameter: Parameter) -> Iterator[tuple[Index, Expression]]:
        if isinstance(parameter, Shares):
            for index, (_, shares) in parameter.rows.items():
                yield from (((*index, (parameter.over, x)), shares[x]) for x in shares)
        else:
            for index in self._binding.assignment.used[parameter.name]:
                yield index, parameter(**dict(index))

    def _derived(self) -> Iterator[Grid]:
        covariates, derived = self._covariates, self._binding.assignment.structure.derived
        alike: dict[tuple[bool, frozenset[str]], list[Series]] = {}
        # Where any quantity is split by sector, say, one that is not is a total over them.
        names = [name for each in derived for name, _ in each.index]
        derived = [each for each in derived if self._is_wanted(each.name)]
        values = self._binding.bind(each.value for each in derived)
        for each, value in zip(derived, values, strict=True):
            annual = any(node.operation == "yearly" for node in walk([each.value]))
            factors, numbers = columns_of([value])
            exact = tuple(
                dict.fromkeys(
                    [*(x for x in names if x not in factors), *(["year"] if annual else [])]
                )
            )
            by = factors + numbers
            if annual:
                by = list(filter(self._maker.is_group, self._maker.split(factors, numbers)[0]))
            series = Series(each.name, each.index, value, exact)
            alike.setdefault((annual, frozenset(by)), []).append(series)
        for (annual, names_used), members in alike.items():
            sites: list[RowsOf] = [lambda names: covariates.rows("period", names)]
            tabled = {name for name in names_used if covariates.source[name] == "table"}
            for side in self._binding.assignment.structure.side_data:
                if tabled and tabled <= set(side.table):
                    sites = [partial(covariates.table_rows, side.table, title=side.name)]
            yield from self._maker.with_curves(members, sites, annual)

    def _effects(self) -> Iterator[Grid]:
        """Random-effect sds, and slopes (for one unit of the covariate) and contrasts."""
        for key, predictor in self._binding.predictors.items():
            for block in predictor.blocks:
                if block.role in ("sd", "slope", "contrast") and block.kept.any():
                    value = predictor.priors.value(block)
                    yield self._effect(key, block, value)

    def _effect(self, key: str, block: Block, value: Expression) -> Grid:
        value = exp(value) if block.role == "sd" else value / block.scale
        name = f"{key}_{'sd' if block.role == 'sd' else 'effect'}"
        series = Series(name, (("term", block.term),), value, ("term", *block.factors))
        return Grid([series], block.own_cells, self._maker.labels(block.own_cells, block.factors))
