"""Dirichlet priors on rows of shares, in terms of their log odds."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hmmtag.errors import InputError
from hmmtag.model.formulas.covariates import Covariates
from hmmtag.model.formulas.design_matrix import Block
from hmmtag.model.formulas.lookups import NO_COEFFICIENT, coefficient, data
from hmmtag.model.formulas.priors import Prior
from hmmtag.model.formulas.rows import Rows
from hmmtag.model.language.expression import Expression, Value, exp, log, total
from hmmtag.model.language.parameters import Shares

# A concentration of 0.001 gives the log odds a tail a thousand long, which no sampler crosses.
# Below SPARSE, the log odds are therefore a coefficient that is stretched from STRETCH_FROM down.
SPARSE, STRETCH_FROM = 0.5, -6.0
# Stretched odds underflow. These keep the gradient of a cell with no fish in it finite; a move
# that any fish made has a posterior nowhere near them.
LEAST_ODDS = 1e-60


def has_whole_rows(shares: Shares, block: Block) -> bool:
    """Whether each row of shares has coefficients of its own."""
    names = {name for index in shares.rows for name, _ in index} if len(shares.rows) > 1 else ()
    return block.role == "level" and {shares.over, *names} <= set(block.factors)


def _rows_of(shares: Shares, cells: Rows, covariates: Covariates) -> list[tuple[Any, list[Any]]]:
    """For each cell, the reference and the choices of its row."""
    found: list[tuple[Any, list[Any]]] = [(None, [])] * len(cells)
    for index, (reference, row) in shares.rows.items():
        where = {name: level for name, level in index if name in cells.columns}
        for cell in np.flatnonzero(covariates.matches(where, cells)):
            found[cell] = (reference, list(row))
    return found


def reference_cells(shares: Shares, block: Block, covariates: Covariates) -> Rows:
    """Each of a block's cells with its row's reference in place of its own choice."""
    levels, rows = (
        list(covariates.indices[shares.over]),
        _rows_of(shares, block.own_cells, covariates),
    )
    return block.own_cells.setting({shares.over: [levels.index(row[0]) for row in rows]})


class Dirichlet:
    """``choose`` gives the prior of each of some cells."""

    def __init__(
        self,
        shares: Shares,
        block: Block,
        choose: Callable[[Rows], Sequence[Prior]],
        covariates: Covariates,
    ) -> None:
        self.shares, self.block, self.covariates = shares, block, covariates
        cells = block.own_cells
        if has_whole_rows(shares, block):
            references = reference_cells(shares, block, covariates)
            self.row = cells.select(x for x in block.factors if x != shares.over).distinct()[1]
            self.alpha = self._concentrations(cells, choose(cells))
            self.reference_alpha = self._concentrations(references, choose(references))
        elif any(len(prior.arguments) > 1 for prior in choose(cells)):
            raise InputError("a prior with several values needs a level for every share.")
        else:  # rows share coefficients, so each stands alone against its reference
            self.row = np.arange(len(cells))
            self.alpha = self.reference_alpha = np.array([x.arguments[0] for x in choose(cells)])

    def _concentrations(self, cells: Rows, priors: Sequence[Prior]) -> Any:
        shares, values = self.shares, []
        labels = self.covariates.labels(shares.over, cells[shares.over])
        rows = _rows_of(shares, cells, self.covariates)
        for prior, label, (reference, choices) in zip(priors, labels, rows, strict=True):
            named = shares.named_priors.get(prior.name)
            alphas = named(reference, *prior.arguments) if named else prior.arguments
            if len(alphas) not in (1, len(choices)) or not min(alphas) > 0:
                raise InputError(
                    f"{prior} must give one value above 0, or one for each of {choices}."
                )
            values.append(alphas[choices.index(label) % len(alphas)])
        return np.array(values)

    def log_odds(self) -> Expression:
        theta, sparse = self.block.coefficient, self.block.positions[self.alpha < SPARSE]
        if not len(sparse):
            return theta
        applies = data(lambda rows: np.isin(self.block.lookup(rows), sparse), self.block.factors)
        stretched = log(exp(theta - exp(STRETCH_FROM - theta)) + LEAST_ODDS)
        return (1 - applies) * theta + applies * stretched

    def term(self) -> tuple[Rows, Expression]:
        """In log odds, a Dirichlet density times its Jacobian is the product of share ** alpha."""
        row = self.row
        place = np.array([np.sum(row[:k] == row[k]) for k in range(len(row))])
        shape = (place.max() + 1, row.max() + 1)
        at, alphas, reference = np.full(shape, NO_COEFFICIENT), np.zeros(shape), np.zeros(shape[1])
        at[place, row], alphas[place, row] = self.block.positions, self.alpha
        reference[row] = self.reference_alpha

        def known(values: Any) -> Expression:
            return data(lambda rows: values[rows["row"]])

        odds: list[Value] = [1]
        terms = []
        for positions, alpha in zip(at, alphas, strict=True):
            theta = coefficient(lambda rows, own=positions: own[rows["row"]])  # type: ignore[misc]
            stretch = known((alpha > 0) & (alpha < SPARSE)) * exp(STRETCH_FROM - theta)
            odds.append(known(alpha > 0) * exp(theta - stretch))
            terms.append(known(alpha) * (theta - stretch) + log(1 + stretch))
        density = total(terms) - known(reference + alphas.sum(axis=0)) * log(total(odds))
        return Rows({"row": np.arange(shape[1])}, shape[1]), density
