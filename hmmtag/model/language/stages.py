"""One table of a structure: the weight of each (state, event, next state)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from hmmtag.errors import InputError
from hmmtag.model.language.expression import (
    Expression,
    Value,
    as_expression,
    column,
    decay,
    exp,
    total,
)

START = "(release)"  # the state of every fish before the first table


class Rest:
    """The entry that makes its row sum to 1."""

    def __repr__(self) -> str:
        return "REST"


REST = Rest()

Row = Mapping[Any, Any]  # of numbers, expressions and REST
When = Literal["release", "first_capture", "period"]


@dataclass(frozen=True)
class Edge:
    source: str
    event: str | None
    target: str
    weight: Expression
    is_rest: bool = False


@dataclass(frozen=True)
class Stage:
    """Applied once at release, or once in each period.

    A stage with a ``channel`` emits one of its events. In a ``conditional`` stage the event is
    given instead, and the edges of each event sum to 1. In a ``signed`` one, REST may be negative.
    """

    name: str
    when: When
    channel: str | None
    edges: tuple[Edge, ...]
    conditional: bool = False
    signed: bool = False

    @property
    def only_observes(self) -> bool:
        return all(edge.source == edge.target for edge in self.edges)


def filled(row: Row, where: str) -> list[tuple[Any, Expression, bool]]:
    """A row's keys and weights, and for each whether it is the rest of the row."""
    if not isinstance(row, Mapping):
        raise InputError(f"{where} must be a dict of weights, not {row!r}.")
    given = {key: as_expression(value) for key, value in row.items() if not isinstance(value, Rest)}
    if len(row) - len(given) > 1:
        raise InputError(f"{where} has REST more than once. Give all entries but one a weight.")
    rest = as_expression(1)
    for weight in given.values():
        rest = rest - weight
    return [(key, given.get(key, rest), key not in given) for key in row]


def hazards(
    rates: Mapping[Any, Value], stay: Any, duration: Value | None = None
) -> dict[Any, Expression]:
    """A row of competing hazards: each key is reached at its rate, and otherwise ``stay``.

    Parameters
    ----------
    rates
        The instantaneous rate of each next state, or of each (event, next state).
    stay
        The key of a fish to which nothing happens.
    duration
        The time at risk; by default the period's length.

    Returns
    -------
    dict
        The chance of each key by the end of the time: a row for `Structure.transition`.
    """
    time = column("duration") if duration is None else duration
    combined = total(rates.values()) * time
    exposure = time * decay(combined)
    row = {key: rate * exposure for key, rate in rates.items()}
    row[stay] = exp(-combined) + row.get(stay, 0)
    return row
