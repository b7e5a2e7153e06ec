"""The operators and functions of the language. Each does what R's does, blanks included."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmtag.data.expressions.values import NO_YES, Value, condition, level_key, number
from hmmtag.errors import InputError, suggest

Listed = list[Value]  # what c() gives


def _arithmetic(operation: Callable[..., Any], *operands: Value) -> Value:
    return number(operation(*(operand.numbers() for operand in operands)))


def _add(a: Value, b: Value) -> Value:
    date, days = (a, b) if a.kind == "date" else (b, a)
    if date.kind == "date":
        return Value("date", np.asarray(date.array + days.numbers()))
    return _arithmetic(np.add, a, b)


def _subtract(a: Value, b: Value) -> Value:
    if b.kind == "date" or (a.kind == "date" and b.kind == "text" and not b.name):
        return number(a.days() - b.days())
    if a.kind == "date":
        return Value("date", np.asarray(a.array - b.numbers()))
    return _arithmetic(np.subtract, a, b)


def _order(operation: Callable[..., Any], a: Value, b: Value) -> Value:
    if "date" in (a.kind, b.kind):
        left, right = a.days(), b.days()
    else:
        left, right = a.numbers(), b.numbers()
    return condition(operation(left, right), np.isnan(left) | np.isnan(right))


def _equal(a: Value, b: Value) -> Value:
    """Text is compared as levels are: whatever its case, and "$100" is 100."""
    if a.kind != "text":
        a, b = b, a
    if a.kind != "text" or b.kind == "date":
        return _order(np.equal, a, b)
    if b.kind != "text":
        keys = [level_key(level) for level in a.levels]
        if not b.blank.all() and not any(isinstance(key, float) for key in keys):
            return _order(np.equal, a, b)
        each = [key if isinstance(key, float) else np.nan for key in keys]
        return condition(a.by_level(each) == b.array, a.blank | b.blank)
    for column, word in ((a, b), (b, a)):
        if word.array.ndim == 0 and not word.name:
            if not word.levels:
                return condition(column.blank)
            _require_level(column, word.levels[0])
    place: dict[str | float, int] = {}
    left, right = (
        side.by_level([place.setdefault(level_key(level), len(place)) for level in side.levels])
        for side in (a, b)
    )
    return condition(left == right, a.blank | b.blank)


def _require_level(column: Value, word: Any) -> None:
    """A misspelt level would otherwise be false everywhere, and nobody would know."""
    keys = {level_key(level) for level in column.levels}
    if keys <= set(NO_YES):
        keys |= set(NO_YES)
    if column.name and column.levels and level_key(word) not in keys:
        raise InputError(f'"{column.name}" is never "{word}". {suggest(word, column.levels)}')


def _not(a: Value) -> Value:
    return Value("condition", np.asarray(1 - a.truth()))


def _and(a: Value, b: Value) -> Value:
    left, right = a.truth(), b.truth()
    return Value("condition", np.where((left == 0) | (right == 0), 0, left * right))


def _or(a: Value, b: Value) -> Value:
    return _not(_and(_not(a), _not(b)))


def _among(a: Value, listed: Listed | Value) -> Value:
    found = np.zeros(a.array.shape, bool)
    for one in listed if isinstance(listed, list) else [listed]:
        found = found | (_equal(a, one).array == 1) | (a.blank & one.blank)
    return condition(found)


def _alike(values: Sequence[Value]) -> tuple[Value, list[NDArray[np.float64]]]:
    """The kind and levels that can hold all these values, and each one's array in those terms."""
    filled = [value for value in values if value.array.ndim or not value.blank] or values
    kinds = {value.kind for value in filled}
    if "date" in kinds:
        return Value("date", np.array(np.nan)), [value.days() for value in values]
    if "text" not in kinds:
        shared = filled[0] if len(kinds) == 1 else number(np.nan)
        return Value(shared.kind, np.array(np.nan)), [value.array for value in values]
    place: dict[str, int] = {}
    arrays = []
    for value in map(_as_text, values):
        arrays.append(value.by_level([place.setdefault(str(x), len(place)) for x in value.levels]))
    return Value("text", np.array(np.nan), tuple(place)), arrays


def _as_text(value: Value) -> Value:
    if value.kind == "text":
        return value
    if value.kind == "condition":
        return Value("text", value.array, tuple(NO_YES))
    found = np.unique(value.array[~value.blank])
    codes = np.where(value.blank, np.nan, np.searchsorted(found, value.array))
    if value.kind == "date":
        return Value("text", codes, tuple(str(x)[:10] for x in Value("date", found).written()))
    return Value("text", codes, tuple(f"{x:.15g}" for x in found))


def _ifelse(test: Value, yes: Value, no: Value) -> Value:
    shared, (if_so, if_not) = _alike([yes, no])
    holds = test.truth()
    return replace(shared, array=np.where(holds == 1, if_so, np.where(holds == 0, if_not, np.nan)))


def _coalesce(first: Value, *others: Value) -> Value:
    shared, arrays = _alike([first, *others])
    return replace(shared, array=reduce(lambda a, b: np.where(np.isnan(a), b, a), arrays))


def _paste(first: Value, *others: Value, sep: Value | None = None) -> Value:
    """Unlike R's, it leaves blanks out, so that the tags of a fish can be joined."""
    between = " " if sep is None else "".join(map(str, _as_text(sep).levels[:1]))
    parts = [_as_text(value) for value in (first, *others)]
    codes = np.stack(np.broadcast_arrays(*(np.nan_to_num(x.array, nan=-1) for x in parts)), -1)
    rows, which = np.unique(codes.reshape(-1, len(parts)).astype(int), axis=0, return_inverse=True)
    words = [
        between.join(str(part.levels[k]) for part, k in zip(parts, row, strict=True) if k >= 0)
        for row in rows
    ]
    place = {word: k for k, word in enumerate(dict.fromkeys(filter(None, words)))}
    each = np.array([place.get(word, np.nan) for word in words], float)
    return Value("text", each[which.ravel()].reshape(codes.shape[:-1]), tuple(place))


def _extreme(operation: Callable[..., Any], first: Value, *others: Value) -> Value:
    values = [first, *others]
    if any(value.kind == "date" for value in values):
        return Value("date", np.asarray(reduce(operation, [value.days() for value in values])))
    return number(reduce(operation, [value.numbers() for value in values]))


def _constant(value: Value, what: str) -> float:
    numbers = value.numbers()
    if numbers.ndim or np.isnan(numbers):
        raise InputError(f"{what} must be written out, and cannot come from a column.")
    return float(numbers)


def _round(x: Value, digits: Value | None = None) -> Value:
    places = 0 if digits is None else _constant(digits, "the digits of round()")
    return number(np.round(x.numbers(), int(np.clip(places, -15, 15))))


def _cut(
    x: Value,
    breaks: Listed | Value,
    labels: Listed | Value | None = None,
    right: Value | None = None,
    include_lowest: Value | None = None,
) -> Value:
    if not isinstance(breaks, list) or len(breaks) < 2:
        raise InputError("cut() needs its breaks listed, as in cut(length, c(0, 400, Inf)).")
    edges = [_constant(edge, "the breaks of cut()") for edge in breaks]
    if not all(low < high for low, high in pairwise(edges)):
        raise InputError("the breaks of cut() must rise.")
    closed_above = right is None or bool(_constant(right, '"right"'))
    closed_end = include_lowest is not None and bool(_constant(include_lowest, '"include.lowest"'))
    numbers, classes = x.numbers(), len(edges) - 1
    codes = np.searchsorted(edges, numbers, "left" if closed_above else "right") - 1
    opening, closing = (
        ["(" if closed_above else "["] * classes,
        ["]" if closed_above else ")"] * classes,
    )
    if closed_end and closed_above:
        codes, opening[0] = np.where(numbers == edges[0], 0, codes), "["
    elif closed_end:
        codes, closing[-1] = np.where(numbers == edges[-1], classes - 1, codes), "]"
    spans = [f"{low:.12g},{high:.12g}".replace("inf", "Inf") for low, high in pairwise(edges)]
    names = ["".join(parts) for parts in zip(opening, spans, closing, strict=True)]
    if labels is not None:
        given = labels if isinstance(labels, list) else [labels]
        names = [str(x) for label in given if not label.name for x in _as_text(label).levels[:1]]
    if len(set(names)) != classes or len(names) != classes:
        raise InputError(f"cut() has {classes} classes here, and needs a different label for each.")
    return Value("text", np.where((codes < 0) | (codes >= classes), np.nan, codes), tuple(names))


def _of_one(operation: Callable[..., Any]) -> Callable[[Value], Value]:
    return lambda x: _arithmetic(operation, x)


def _log(x: Value, base: Value | None = None) -> Value:
    return number(np.log(x.numbers()) / (1 if base is None else np.log(base.numbers())))


OPERATORS: dict[str, Callable[..., Value]] = {
    "+": _add,
    "-": _subtract,
    "*": partial(_arithmetic, np.multiply),
    "/": partial(_arithmetic, np.divide),
    "^": partial(_arithmetic, np.power),
    "%%": partial(_arithmetic, np.mod),
    "%/%": partial(_arithmetic, np.floor_divide),
    "%in%": _among,
    "<": partial(_order, np.less),
    "<=": partial(_order, np.less_equal),
    ">": partial(_order, np.greater),
    ">=": partial(_order, np.greater_equal),
    "==": _equal,
    "!=": lambda a, b: _not(_equal(a, b)),
    "&": _and,
    "|": _or,
    "!": _not,
    "unary -": _of_one(np.negative),
    "unary +": _of_one(np.positive),
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "ifelse": _ifelse,
    "cut": _cut,
    "floor": _of_one(np.floor),
    "ceiling": _of_one(np.ceil),
    "round": _round,
    "abs": _of_one(np.abs),
    "pmin": partial(_extreme, np.minimum),
    "pmax": partial(_extreme, np.maximum),
    "log": _log,
    "exp": _of_one(np.exp),
    "sqrt": _of_one(np.sqrt),
    "logistic": _of_one(lambda x: 1 / (1 + np.exp(-x))),
    "is.na": lambda x: condition(x.blank),
    "coalesce": _coalesce,
    "paste": _paste,
    "c": lambda *values: list(values),
    "I": lambda x: x,
}
