"""The value of each item of a regulations file, which may be written in terms of the others."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from math import inf
from typing import Any

import numpy as np

from hmmtag.arrays import Doubles
from hmmtag.data.expressions import parse
from hmmtag.errors import InputError, suggest
from hmmtag.projection.inputs.distributions import Chance, split_distribution
from hmmtag.projection.inputs.settings import Item, Keyed

SHARES = "maturity selectivity release release_mortality fishing natural recruits_per_egg"
AMOUNTS = (
    "length length_sd weight eggs natural_mortality trophy_length capture effort min_length "
    "max_length start stocking"
)
BOUNDS = dict.fromkeys(SHARES.split(), (0.0, 1.0)) | dict.fromkeys(AMOUNTS.split(), (0.0, inf))
DEEPEST = 50

# An item with its key, or a value that the file does not write, computed when it is first needed.
Definition = tuple[str, Item] | Callable[[], Any]


class KeyedError(InputError):
    """Its message already starts with the key at fault."""


@contextmanager
def at_key(key: str) -> Iterator[None]:
    try:
        yield
    except KeyedError:
        raise
    except InputError as error:
        raise KeyedError(f"{key}: {error}") from None


class Scope:
    """Names and their values, which broadcast to (draw, age), or to (draw, year) along "year".

    Each of the ``layers`` overrides those before it. An item that uses its own name means the
    value that it replaces, as in ``release_mortality = "release_mortality / 2"``. A name that no
    layer has is looked up in ``outer``.
    """

    def __init__(
        self,
        layers: list[Mapping[str, Definition] | Keyed],
        chance: Chance,
        outer: Scope | None = None,
        along: str = "age",
    ) -> None:
        self.layers, self.chance, self.outer, self.along = layers, chance, outer, along
        self._values: dict[str, Any] = {}
        self._open: list[str] = []

    def __contains__(self, name: str) -> bool:
        return any(name in layer for layer in self.layers) or name in (self.outer or ())

    def names(self) -> list[str]:
        own = [name for layer in self.layers for name in layer]
        return list(dict.fromkeys(own + (self.outer.names() if self.outer else [])))

    def key(self, name: str) -> str | None:
        """Where the file gives it, if it does."""
        definitions = self._definitions(name)
        return definitions[-1][0] if definitions and isinstance(definitions[-1], tuple) else None

    def __getitem__(self, name: str) -> Any:
        if name in self._values:
            return self._values[name]
        if not (definitions := self._definitions(name)):
            if self.outer and name in self.outer:
                return self.outer[name]
            raise InputError(f'"{name}" is not known here. {suggest(name, self.names())}')
        if name in self._open:
            circle = " needs ".join([*self._open[self._open.index(name) :], name])
            raise InputError(f"these go round in a circle: {circle}. Give one of them a value.")
        if len(self._open) > DEEPEST:
            raise InputError(f"it is at the end of a chain of over {DEEPEST} names. Shorten that.")
        self._open.append(name)
        try:
            self._values[name] = self._defined(name, definitions)
        finally:
            self._open.pop()
        return self._values[name]

    def array(self, name: str, default: float = np.nan) -> Doubles:
        """As the calculations take it: (age, draw), where either may be 1 long."""
        if name not in self:
            return np.full((1, 1), float(default))
        return np.ascontiguousarray(np.atleast_2d(self[name]).T, float)

    def _definitions(self, name: str) -> list[Definition]:
        return [layer[name] for layer in self.layers if name in layer]

    def _defined(self, name: str, definitions: list[Definition]) -> Any:
        *earlier, last = definitions
        if not isinstance(last, tuple):
            return last()

        def look_up(other: str) -> Any:
            if other != name:
                return self[other]
            if not earlier:
                raise InputError("it is written in terms of itself, but has no earlier value.")
            return self._defined(name, earlier)

        key, item = last
        with at_key(key):
            if isinstance(item, list | tuple | np.ndarray):
                value = self._listed(name, key, list(item), look_up)
            else:
                value = self._single(name, key, item, look_up)
            if name in BOUNDS or isinstance(value, np.ndarray):
                self._require_sound(name, _numbers(value))
            return value

    def _listed(self, name: str, key: str, items: list[Item], look_up: Callable[..., Any]) -> Any:
        size = len(self[self.along])
        if not 0 < len(items) <= size:
            raise InputError(
                f"it lists {len(items)} values for {size} {self.along}s. List one for each from "
                f"{self.along} {self[self.along][0]:g}; the last holds from then on."
            )
        each = [
            _numbers(
                self._single(name, f"{key} at {self.along} {self[self.along][k]:g}", item, look_up)
            )
            for k, item in enumerate(items)
        ]
        shape = np.broadcast_shapes((size,), *(x.shape for x in each))
        picked = (np.broadcast_to(each[min(k, len(each) - 1)], shape)[..., k] for k in range(size))
        return np.stack(list(picked), axis=-1)

    def _single(self, name: str, key: str, item: Item, look_up: Callable[[str], Any]) -> Any:
        def evaluated(text: str) -> Any:
            parsed = parse(text)
            value = parsed.evaluate({other: look_up(other) for other in parsed.names})
            is_number = isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "bf"
            return np.asarray(value, float) if is_number else value

        if isinstance(item, int | float | np.number) and not isinstance(item, bool):
            return np.asarray(item, float)
        if not isinstance(item, str):
            raise InputError(
                f"write a number, a list by {self.along}, or in quotes an expression or a "
                f"distribution, not {str(item)[:60]}."
            )
        if distribution := split_distribution(item):
            arguments = [_numbers(evaluated(text)) for text in distribution[1]]
            return self.chance.draw(key, distribution[0], arguments, BOUNDS.get(name, (-inf, inf)))
        return evaluated(item)

    def _require_sound(self, name: str, value: Doubles) -> None:
        if value.ndim > 2:  # at the lengths within an age, whose far tails may be out of range
            return
        lower, upper = BOUNDS.get(name, (-inf, inf))
        wrong = ~((value >= lower) & (value <= upper))
        if name != "max_length":
            wrong |= np.isinf(value)
        if not wrong.any():
            return
        wrong, value = np.atleast_2d(wrong, value)
        draw, place = np.argwhere(wrong)[0]
        where = f" at {self.along} {self[self.along][place]:g}" if wrong.shape[1] > 1 else ""
        if len(wrong) > 1:
            where += f" in {wrong.any(axis=1).sum():,} of {len(wrong):,} draws"
        if not np.isfinite(value[draw, place]):
            fix = "be a finite number. Look for a division by 0, or a log or root of less than 0"
        elif value[draw, place] < lower:
            fix = "not be below 0. Correct it, or write pmax(0, ...) around the expression"
        else:
            fix = "be a share from 0 to 1. Write 0.1 for 10%"
        raise InputError(f"it is {value[draw, place]:.6g}{where}, but must {fix}.")


def _numbers(value: Any) -> Doubles:
    if not isinstance(value, np.ndarray):
        raise InputError("it gives text or a blank, where a number is needed.")
    return value
