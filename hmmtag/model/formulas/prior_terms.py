"""Gives each coefficient of a formula its prior, as terms of the log posterior."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from hmmtag.errors import InputError, suggest
from hmmtag.model.formulas.covariates import Covariates
from hmmtag.model.formulas.design_matrix import Block
from hmmtag.model.formulas.lookups import coefficient, data
from hmmtag.model.formulas.parse import term_key
from hmmtag.model.formulas.priors import OF_SHARES, Prior, log_density, parse_prior
from hmmtag.model.formulas.rows import Rows
from hmmtag.model.formulas.share_priors import Dirichlet, has_whole_rows, reference_cells
from hmmtag.model.formulas.specification import Rule
from hmmtag.model.language.expression import Expression, as_expression, exp, log, logistic
from hmmtag.model.language.parameters import Link, Parameter, Shares

DEFAULTS = {
    "contrast": "normal(0, 1.5)",
    "slope": "normal(0, 1.5)",
    "sd": "halfnormal(1)",
    "effect": "normal(0, 1)",
}
Term = tuple[Rows, Expression]
Bounds = tuple[float, float]


def _within(theta: Expression, bounds: Bounds) -> tuple[Expression, Expression, Expression]:
    """A free number mapped into the bounds: the value, 1 minus it, and the log Jacobian."""
    lower, upper = bounds
    if math.isinf(lower):
        return theta, 1 - theta, as_expression(0)
    if math.isinf(upper):
        return lower + exp(theta), 1 - lower - exp(theta), theta
    share, other = logistic(theta), logistic(-theta)
    width = upper - lower
    return lower + width * share, 1 - upper + width * other, log(share) + log(other)


class PriorTerms:
    """A level or an sd has its prior on the natural scale, and any other on the link scale."""

    def __init__(
        self,
        parameter: Parameter,
        blocks: Sequence[Block],
        rules: Sequence[Rule],
        covariates: Covariates,
    ) -> None:
        self.parameter, self.blocks, self.covariates = parameter, blocks, covariates
        self._rules: dict[int, list[Rule]] = {id(block): [] for block in blocks}
        for rule in rules:
            for block in self._targets(rule):
                self._rules[id(block)].append(rule)
        self.chosen = [self._choose(block, block.own_cells) for block in blocks]
        self.terms = [term for k in range(len(blocks)) for term in self._terms(k)]

    def _targets(self, rule: Rule) -> list[Block]:
        named: dict[str, list[Block]] = {}
        for block in self.blocks:
            if block.role != "effect":
                named.setdefault("sd" if block.role == "sd" else block.term, []).append(block)
            if block.role == "slope" and block.part_of:
                named.setdefault(block.part_of, []).append(block)
        fixed = [block for block in self.blocks if block.role not in ("sd", "effect")]
        others = [block for block in fixed if block.role != "level"]
        if rule.term is not None:
            spelt = {term_key(term): term for term in named}
            if (term := spelt.get(term_key(rule.term))) is None:
                raise InputError(f"the prior {rule} names no term. {suggest(rule.term, named)}")
            targets = named[term]
        elif len(fixed) <= 1:
            targets = fixed
        else:
            example = others[0].part_of or others[0].term
            raise InputError(
                f"the formula has several terms, so the prior {rule.value} must name one, as in "
                f'prior = [{{ term = "{example}", value = "normal(0, 1)" }}]. '
                f"{suggest('', named)}"
            )
        targets = [block for block in targets if set(rule.where) <= set(block.factors)]
        if not targets:
            raise InputError(f"the prior {rule} picks by a column that its term does not vary by.")
        cells = [block.own_cells for block in targets]
        if isinstance(self.parameter, Shares):
            whole = [block for block in targets if has_whole_rows(self.parameter, block)]
            cells += [reference_cells(self.parameter, block, self.covariates) for block in whole]
        for where in rule.singly():
            if not any(self.covariates.matches(where, some).any() for some in cells):
                seen = self.covariates.seen(where, cells[0])
                raise InputError(f"the prior {rule} matches no coefficient. {seen}")
        return targets

    def _choose(self, block: Block, cells: Rows) -> list[Prior]:
        priors = [parse_prior(DEFAULTS.get(block.role, self.parameter.prior))] * len(cells)
        for rule in self._rules[id(block)]:
            shares = self.parameter if isinstance(self.parameter, Shares) else None
            if shares is not None and block.role == "level":
                if rule.value.name not in (known := ["dirichlet", *shares.named_priors]):
                    raise InputError(f"{rule.value}: here, shares take {' or '.join(known)}.")
            elif rule.value.name in OF_SHARES:
                raise InputError(f"{rule.value} is only for rows of shares.")
            for cell in np.flatnonzero(self.covariates.matches(rule.where, cells)):
                priors[cell] = rule.value
        return priors

    def _dirichlet(self, block: Block) -> Dirichlet | None:
        if not isinstance(self.parameter, Shares) or block.role != "level":
            return None
        return Dirichlet(self.parameter, block, partial(self._choose, block), self.covariates)

    def _link(self, block: Block) -> Link:
        return {"level": self.parameter.link, "sd": Link("log")}.get(block.role, Link("identity"))

    def _bounds(self, block: Block, prior: Prior) -> Bounds:
        link = self._link(block)
        bounds = max(link.lower, prior.support[0]), min(link.upper, prior.support[1])
        if bounds[0] >= bounds[1]:
            raise InputError(f"the prior {prior} lies outside the range of its parameter.")
        return bounds

    def is_bounded(self, block: Block) -> bool:
        """Whether a prior allows any of its coefficients less than their whole range."""
        link, priors = self._link(block), self._choose(block, block.own_cells)
        return any(self._bounds(block, prior) != (link.lower, link.upper) for prior in priors)

    def value(self, block: Block) -> Expression:
        """What a block adds to the linear predictor, or for an sd its logarithm.

        That is its coefficient, unless a prior allows less than the whole range. Then the
        coefficient is mapped into the prior's bounds, so that the sampler meets no wall.
        """
        if rows := self._dirichlet(block):
            return rows.log_odds()
        link = self._link(block)
        priors = self.chosen[[other is block for other in self.blocks].index(True)]
        each = [self._bounds(block, prior) for prior in priors]
        theta = value = block.coefficient
        for bounds in sorted(set(each) - {(link.lower, link.upper)}):
            here = block.positions[[other == bounds for other in each]]
            applies = data(lambda rows, at=here: np.isin(block.lookup(rows), at), block.factors)  # type: ignore[misc]
            value = value + applies * (link.linear(_within(theta, bounds)[0]) - theta)
        return value

    def _terms(self, k: int) -> Iterator[Term]:
        block, priors = self.blocks[k], self.chosen[k]
        if rows := self._dirichlet(block):
            yield rows.term()
            return
        theta = coefficient(lambda rows: rows["at"])
        for prior in dict.fromkeys(priors):
            positions = block.positions[[other == prior for other in priors]]
            value, complement, jacobian = _within(theta, self._bounds(block, prior))
            a, b = prior.arguments[0], prior.arguments[-1]
            density = log_density(prior.name, value, complement, a, b)
            yield Rows({"at": positions}, len(positions)), density + jacobian
