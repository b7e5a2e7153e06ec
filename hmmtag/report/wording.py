"""How the report writes numbers, lists and the names of quantities."""

import re
from collections.abc import Iterable, Mapping
from math import floor, isfinite, isnan, log10
from typing import Any


def spoken(name: object) -> str:
    return str(name).replace("_", " ")


def quantity_name(quantity: str, names: Mapping[str, str]) -> str:
    """``names`` has the family's words for its symbols."""
    if quantity in names:
        return f"{names[quantity]} ({quantity})"
    # A short name is a symbol, such as q or N, whose case matters.
    return quantity if len(quantity) <= 2 else capital(spoken(quantity))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def level_text(level: Any) -> str:
    """A column with gaps comes back from a CSV file as floats, but 2023.0 is still 2023."""
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)


def levels_text(levels: Mapping[str, str]) -> str:
    """A level speaks for itself ("LMB"), unless it is a number, a yes or a no ("reward 100")."""

    def is_clear(name: str, level: str) -> bool:
        directed = name in ("state", "origin", "destination")
        return not directed and level[:1].isalpha() and level.lower() not in ("yes", "no")

    return ", ".join(
        level if name == "year" or is_clear(name, level) else f"{spoken(name)} {level}"
        for name, level in levels.items()
    )


def number(value: float) -> str:
    """Three decimals below 1, about three digits above, and never fewer than two digits."""
    size = abs(value)
    if not isfinite(value) or size == 0:
        return f"{value:g}"
    if size < 1e-4 or size >= 1e9:
        return f"{value:.2g}"
    power = floor(log10(size))
    return f"{value:,.{1 - power if size < 0.01 else min(max(2 - power, 0), 3)}f}"


def with_interval(value: float, lower: float, upper: float, flag: str = "") -> str:
    """As in "0.31 (0.22 to 0.43)". ``flag`` says why there is no value, or no interval."""
    if isnan(value):
        return flag
    if isnan(lower):
        return f"{number(value)} ({flag or 'no interval'})"
    return f"{number(value)} ({number(lower)} to {number(upper)})"


def percent(share: float) -> str:
    """Nothing is rounded to 0% or 100% unless it is so."""
    value = 100 * share
    if 0 < value < 0.05 or 99.95 <= value < 100:
        return "<0.1%" if value < 1 else ">99.9%"
    fine = 0 < value < 9.95 or 99 < value < 100
    return f"{value:.{int(fine)}f}%"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], most: int = 6) -> str:
    texts = [str(item) for item in items]
    if len(texts) > most + 1:
        texts = [*texts[:most], f"{len(texts) - most:,} more"]
    # Semicolons, where an item has a comma or an "and" of its own outside brackets.
    bare = [re.sub(r"\(.*?\)", "", text) for text in texts]
    between = "; " if any(", " in text or " and " in text for text in bare) else ", "
    last = " and " if between == ", " else "; and "
    return last.join(filter(None, [between.join(texts[:-1]), *texts[-1:]]))
