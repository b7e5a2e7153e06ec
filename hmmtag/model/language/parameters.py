"""The named unknowns of a structure, and the scales on which formulas describe them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.errors import InputError
from hmmtag.model.language.expression import (
    Expression,
    Value,
    as_expression,
    exp,
    log,
    logistic,
    total,
)

Index = tuple[tuple[str, Any], ...]
Default = Value | str | None


@dataclass(frozen=True)
class Link:
    """Maps the whole line onto the range of a parameter: (0, inf), (0, upper), or the line."""

    name: Literal["log", "logit", "identity"]
    upper: float = math.inf

    @property
    def lower(self) -> float:
        return -math.inf if self.name == "identity" else 0.0

    def natural(self, linear: Value) -> Expression:
        if self.name == "logit":
            return self.upper * logistic(linear)
        return exp(linear) if self.name == "log" else as_expression(linear)

    def linear(self, value: Value) -> Expression:
        if self.name == "logit":
            return log(value) - log(self.upper - value)
        return log(value) if self.name == "log" else as_expression(value)


@dataclass(frozen=True)
class Use:
    """A parameter at one index. Shares need their free odds and their fixed values apart."""

    parameter: Parameter
    index: Index = ()
    part: Literal["whole", "free", "fixed"] = "whole"
    period: int | None = None  # a position in the timeline, where it is not the row's own


class Parameter(Expression):
    """An unknown that a study gives a number or a formula.

    Use it in arithmetic as it is, or call it to pick one of several: ``capture(sector="sport")``.
    The index's name (``sector``) is then a factor in its formulas.
    """

    def __init__(self, name: str, link: Link, prior: str, default: Default, required: bool) -> None:
        super().__init__("parameter", payload=Use(self))
        self.name, self.link, self.prior = name, link, prior
        self.default, self.required = default, required
        self.default_is_from_data = False  # if so, it is not what the structure assumes
        self.start: float | None = None  # on the link scale, where the usual one would be absurd
        # Where these are all 0 it can have no effect, so a model neither needs nor estimates it.
        self.acts_through: list[Value] = []
        self.spelling: dict[str, str] = {}  # of each index's name, as the structure writes it

    def __call__(self, **index: Any) -> Expression:
        return Expression("parameter", payload=Use(self, self._index(index)))

    def _index(self, levels: dict[str, Any]) -> Index:
        return tuple((self._column(name), level) for name, level in levels.items())

    def _column(self, written: str) -> str:
        """An index's name as formulas know it, whatever its case."""
        self.spelling.setdefault(column_name(written), written)
        return column_name(written)


class Shares(Parameter):
    """Probabilities that sum to 1 along a row: multinomial logits, with a Dirichlet prior."""

    def __init__(self, name: str, over: str, default: Default) -> None:
        super().__init__(name, Link("log"), "dirichlet(1)", default, required=False)
        self.over = self._column(over)
        # Each gives a row's concentrations from its reference and the prior's arguments.
        self.named_priors: dict[str, Callable[..., Sequence[float]]] = {}
        self.rows: dict[Index, tuple[Any, dict[Any, Expression]]] = {}

    def row(
        self, choices: Sequence[Any], reference: Any = None, **index: Any
    ) -> dict[Any, Expression]:
        """One row of probabilities.

        Parameters
        ----------
        choices
            What the row chooses between.
        reference
            The choice against which formulas describe the log odds; by default the first.
        **index
            Which row this is, as in ``origin="A"``.

        Returns
        -------
        dict
            The share of each choice.
        """
        reference = choices[0] if reference is None else reference
        if reference not in choices:
            raise InputError(f'{self.name}: the reference "{reference}" is not one of the choices.')
        odds, fixed = (
            {
                choice: Expression(
                    "parameter", payload=Use(self, (*self._index(index), (self.over, choice)), part)
                )
                for choice in choices
                if choice != reference
            }
            for part in ("free", "fixed")
        )
        remainder = (1 - total(fixed.values())) / (1 + total(odds.values()))
        shares = {
            choice: remainder if choice == reference else fixed[choice] + remainder * odds[choice]
            for choice in choices
        }
        known = self.rows.setdefault(self._index(index), (reference, shares))
        if known[0] != reference or list(known[1]) != list(choices):
            raise InputError(
                f"{self.name}: the row {index} is used with two lists of choices or two "
                "references. Give each its own index."
            )
        return dict(known[1])
