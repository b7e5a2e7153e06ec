"""Turns a formula's terms into blocks of coefficients, with none that is redundant."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hmmtag import limits
from hmmtag.arrays import Doubles
from hmmtag.errors import InputError, suggest
from hmmtag.model.formulas.covariates import Covariates, matching
from hmmtag.model.formulas.lookups import (
    NO_COEFFICIENT,
    UNKNOWN_LEVEL,
    Evaluator,
    coefficient,
    columns_of,
    data,
)
from hmmtag.model.formulas.parse import Formula, RandomEffect, Variable
from hmmtag.model.formulas.rows import Rows
from hmmtag.model.formulas.smooths import basis_of, waves_of_walk
from hmmtag.model.language.expression import Expression, as_expression, column, substitute

Role = Literal["level", "contrast", "slope", "sd", "effect"]


@dataclass(frozen=True)
class Block:
    """A coefficient for each cell of some factors. Each row of the data uses one of them.

    A ``level`` is the parameter's own value on the link scale. An ``sd`` is a logarithm, an
    ``effect`` is in units of its sd, and a ``slope`` is for one sd (``scale``) of its covariate.
    A covariate that cannot be centred has ``means``: each cell's part of the term's mean, which
    is taken off so that the levels and their priors still hold at the mean.

    Where the effects are single fish's own, they and their sd are ``integrated``, and the effects
    have no coefficients. A random walk has a block of effects for each wave, which is its
    ``multiplier``. A curve has a block of slopes for each function; ``part_of`` is its whole term.
    """

    term: str
    role: Role
    cells: Rows
    kept: NDArray[np.bool_]
    multiplier: Expression
    scale: float = 1.0
    first: int = 0
    means: tuple[float, ...] = ()
    integrated: bool = False
    part_of: str = ""

    @property
    def factors(self) -> tuple[str, ...]:
        return tuple(self.cells.columns)

    @property
    def own_cells(self) -> Rows:
        return self.cells.take(np.flatnonzero(self.kept))

    @property
    def positions(self) -> NDArray[np.int64]:
        return self.first + np.arange(self.kept.sum())

    def lookup(self, rows: Rows) -> NDArray[np.int64]:
        position = np.where(self.kept, self.first + np.cumsum(self.kept) - 1, NO_COEFFICIENT)
        return np.append(position, UNKNOWN_LEVEL)[self.cells.find(rows)]

    @property
    def coefficient(self) -> Expression:
        return coefficient(self.lookup, self.factors)


def bind_column(node: Expression, covariates: Covariates) -> Expression:
    if node.operation != "column":
        return node
    name, level = node.payload
    if level is not None:
        if (levels := covariates.levels(name)) and not matching(level, levels):
            raise InputError(
                f'The column "{name}" has no level "{level}". {suggest(level, levels)}'
            )
        return data(lambda rows: covariates.has_level(name, level, rows), factors=[name])
    if covariates.levels(name) is None:
        return data(lambda rows: rows[name], numbers=[name])
    return data(lambda rows: covariates.numbers(name, rows), factors=[name])


def bind_variable(variable: Variable, covariates: Covariates) -> Expression:
    return substitute([variable.value], lambda node: bind_column(node, covariates))[0]


def row_values(expression: Expression, rows: Rows) -> NDArray[np.float64]:
    """An expression with no coefficient in it, for each row."""
    return Evaluator([expression], rows)(np.empty((1, 0)))[0][:, 0]


def design_blocks(formula: Formula, rows: Rows, covariates: Covariates, first: int) -> list[Block]:
    """The blocks for these rows of the data, with coefficients numbered from ``first``."""
    terms, part_of = [], {}
    for written in formula.terms:
        for term in product(*(_functions(v, rows, covariates) for v in written)):
            if term != written:
                part_of[_label(term)] = _label(written)
            factors = [v for v in term if v.name and (v.as_factor or covariates.levels(v.name))]
            numbers = tuple(sorted((v for v in term if v not in factors), key=lambda v: v.label))
            terms.append((_label(term), [str(v.name) for v in factors], numbers))
            _require_few(len(terms))
    categorical = [factors for _, factors, numbers in terms if not numbers]
    # A lone interaction of factors has a value for each level, and then needs no intercept.
    if formula.intercept and len(categorical) != 1:
        terms.insert(0, ("intercept", [], ()))
        categorical.insert(0, [])

    blocks: list[Block] = []
    for numbers in dict.fromkeys(term[2] for term in terms):
        alike = [term for term in terms if term[2] == numbers]
        made: list[Block] = []
        for label, names, _ in alike:
            role: Role = "slope" if numbers else "contrast" if made else "level"
            block = _block(label, role, names, rows)
            if numbers:
                # Centring would change the model unless the factors' own effects are in it.
                centred = any(set(names) <= set(other) for other in categorical)
                block = _with_covariate(block, numbers, centred, rows, covariates)
                if categorical and not centred:
                    block = _with_means(block, rows, covariates)
            made.append(replace(block, part_of=part_of.get(label, "")))
        blocks += _without_redundancy(made, rows)
    for effect in formula.random_effects:
        if effect.is_walk:
            blocks += _walk_blocks(effect, rows, covariates)
            continue
        label = ":".join(effect.group)
        sd = _block(label, "sd", list(effect.by), rows)
        effects = _block(label, "effect", list(effect.factors), rows)
        if effect.within is not None:
            sd = replace(sd, integrated=True)
            effects = replace(effects, integrated=True, kept=~effects.kept)
        blocks += [sd, effects]
    for k, block in enumerate(blocks):
        blocks[k] = replace(block, first=first)
        first += int(block.kept.sum())
    _require_few(first)
    return blocks


def _label(term: tuple[Variable, ...]) -> str:
    return ":".join(variable.label for variable in term)


def _function_of(x: Expression, basis: Callable[[Doubles], Doubles], k: int) -> Expression:
    """Function ``k`` of a basis, at a bound expression with no coefficient in it."""

    def lookup(rows: Rows) -> Doubles:
        values, position = np.unique(row_values(x, rows), return_inverse=True)
        return basis(values)[position, k]

    return data(lookup, *columns_of([x]))


def _functions(variable: Variable, rows: Rows, covariates: Covariates) -> list[Variable]:
    """A curve as a variable for each of its functions; and any other variable as it is."""
    if variable.smooth is None:
        return [variable]
    x = bind_variable(variable, covariates)
    if not np.isfinite(row_values(x, rows)).all():
        raise InputError(f'"{variable.label}" is not finite for every fish and period.')
    factors, numbers = columns_of([x])
    population, counts = covariates.population(factors + numbers, rows)
    sample = row_values(x, population)
    usable, timeline = np.isfinite(sample), covariates.histories.timeline
    try:
        basis = basis_of(variable.smooth, sample[usable], counts[usable], timeline)
    except InputError as error:
        raise InputError(f'"{variable.label}" cannot be used: {error}') from None
    return [
        Variable(f"{variable.label}[{k + 1}]", value=_function_of(x, basis, k))
        for k in range(variable.smooth.size)
    ]


def _walk_blocks(effect: RandomEffect, rows: Rows, covariates: Covariates) -> list[Block]:
    """Its sd, and then its waves. A walk through the periods is taken at their midpoints."""
    (name,) = effect.group
    label = f"rw({name})"
    if covariates.source[name] not in ("period", "step") or effect.within is not None:
        raise InputError(
            f"{label}: a random walk runs through time, and is shared by many fish, as in "
            "rw(period) or rw(year, by = species). For a curve in a fish's length, use ns()."
        )
    x = bind_column(column(name), covariates)
    times = places = np.unique(row_values(x, rows))
    if len(places) < 2:
        raise InputError(f'{label}: "{name}" is {places[0]:g} everywhere. Drop the term.')
    weights = np.ones(len(places))
    if name == "period":
        periods = covariates.histories.timeline.periods
        at = np.clip(places.astype(int) - 1, 0, len(periods) - 1)
        weights = periods["duration"].to_numpy(float)[at]
        # A first capture may be in period 0, which is taken to be as long as period 1.
        times = periods["time"].to_numpy(float)[at] + weights * (places - 1 - at + 0.5)
    waves = waves_of_walk(times, weights)

    def basis(values: Doubles) -> Doubles:
        return np.column_stack([np.interp(values, places, y, np.nan, np.nan) for y in waves.T])

    sd = _block(label, "sd", list(effect.by), rows)
    return [sd] + [
        Block(
            f"{label}[{k + 1}]",
            "effect",
            sd.cells,
            sd.kept,
            _function_of(x, basis, k),
            part_of=label,
        )
        for k in range(waves.shape[1])
    ]


def _require_few(count: int) -> None:
    if count > limits.COEFFICIENTS:
        raise InputError(
            f"the model would have {count:,} coefficients or more; the limit is "
            f"{limits.COEFFICIENTS:,}. Is a number, or a fish's name, being used as a factor?"
        )


def _block(term: str, role: Role, factors: list[str], rows: Rows) -> Block:
    cells = rows.select(factors).distinct()[0]
    _require_few(len(cells))
    return Block(term, role, cells, np.ones(len(cells), bool), as_expression(1))


def _with_covariate(
    block: Block, numbers: tuple[Variable, ...], centred: bool, rows: Rows, covariates: Covariates
) -> Block:
    value = as_expression(1)
    for variable in numbers:
        value = value * bind_variable(variable, covariates)
    if not np.isfinite(row_values(value, rows)).all():
        raise InputError(f'"{block.term}" is not finite for every fish and period.')
    factors, names = columns_of([value])
    population, counts = covariates.population(factors + names, rows)
    sample = row_values(value, population)
    usable = np.isfinite(sample)
    mean = float(np.average(sample[usable], weights=counts[usable]))
    sd = float(np.sqrt(np.average((sample[usable] - mean) ** 2, weights=counts[usable])))
    if sd <= 1e-12 * abs(mean):
        raise InputError(f'"{block.term}" is {mean:g} everywhere. Drop it from the formula.')
    return replace(block, multiplier=(value - mean * centred) / sd, scale=sd)


def _with_means(block: Block, rows: Rows, covariates: Covariates) -> Block:
    factors, numbers = columns_of([block.multiplier])
    population, counts = covariates.population([*block.factors, *factors, *numbers], rows)
    cell, values = block.cells.find(population), row_values(block.multiplier, population)
    used = (cell >= 0) & np.isfinite(values)
    sums = np.bincount(cell[used], (values * counts)[used], len(block.cells))
    return replace(block, means=tuple(sums / counts[used].sum()))


def _without_redundancy(blocks: list[Block], rows: Rows) -> list[Block]:
    """Levels are kept whole, and then simple terms before others, however they are written."""
    if len(blocks) == 1:
        return blocks

    def simplicity(block: Block) -> tuple[bool, int, int, list[str]]:
        return block.role != "level", len(block.factors), len(block.cells), sorted(block.factors)

    ordered = sorted(blocks, key=simplicity)
    kept = dict(zip(map(id, ordered), _independent_cells(ordered, rows), strict=True))
    return [replace(block, kept=kept[id(block)]) for block in blocks]


def _independent_cells(blocks: list[Block], rows: Rows) -> list[NDArray[np.bool_]]:
    """The cells that earlier ones do not determine. Last cells go first, so references lead."""
    rows = rows.select({name: None for block in blocks for name in block.factors}).distinct()[0]
    _require_few(sum(len(block.cells) for block in blocks) // 2)
    places = [len(b.cells) - 1 - b.cells.select(sorted(b.factors)).distinct()[1] for b in blocks]
    ends = np.cumsum([len(block.cells) for block in blocks])
    columns = [
        end - len(block.cells) + place[block.cells.find(rows)]
        for block, place, end in zip(blocks, places, ends, strict=True)
    ]
    gram = np.zeros((ends[-1], ends[-1]))  # how many rows each pair of cells has in common
    for pair in product(columns, repeat=2):
        np.add.at(gram, pair, 1)
    root, kept = np.zeros_like(gram), np.zeros(len(gram), bool)
    for k in range(len(gram)):  # a Cholesky factor that skips the dependent columns
        residual = gram[k:, k] - root[k:, :k] @ root[k, :k]
        kept[k] = residual[0] > 1e-8 * gram[k, k]
        if kept[k]:
            root[k:, k] = residual / np.sqrt(residual[0])
    pieces = np.split(kept, ends[:-1])
    return [piece[place] for piece, place in zip(pieces, places, strict=True)]
