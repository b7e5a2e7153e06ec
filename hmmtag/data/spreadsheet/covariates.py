"""Whether a covariate is a number or a factor, and which of its values look like slips."""

import re
from collections import Counter
from collections.abc import Callable, Mapping

from hmmtag.data.spreadsheet.faults import Fault
from hmmtag.data.spreadsheet.levels import (
    commonest_spellings,
    level_key,
    likely_typos,
    natural_order,
)
from hmmtag.data.spreadsheet.spelling import quoted
from hmmtag.errors import suggest

_WITH_UNIT = re.compile(r"-?\d[\d.,]* ?([^\d\s.,]{1,8})")
# Stands for a cell that says nothing, unless the study declares it a level.
_PLACEHOLDER = re.compile(r"#[A-Z/0]+[!?]|[-?.\u2013\u2014]+")
_MOST_LEVELS_WITH_A_UNIT = 10
_DECLARE = "list all the column's levels in data.levels.{}"


def parse_covariate(
    column: str,
    counts: Mapping[str, int],
    parse_numbers: Callable[[list[str]], list[float | Fault]],
    declared: list[str] | None,
    typos: bool = True,
) -> tuple[Mapping[str, object], list[str] | None]:
    """The value or fault of each distinct text, and the levels in order if it is a factor."""
    if declared is not None:
        return parse_factor(column, counts, declared)
    numbers = dict(zip(counts, parse_numbers(list(counts)), strict=True))
    words = {t for t, value in numbers.items() if isinstance(value, Fault) and not value.ambiguous}
    declare = _DECLARE.format(column)
    # One "445mm" among lengths must not turn them into a factor with hundreds of levels.
    few_cells = 2 * sum(counts[text] for text in words) <= sum(counts.values())
    if few_cells or 2 * len(words) < len(counts):
        stray = Fault(
            "is not a number, as the rest of the column is. Correct it or list it under "
            f"data.missing; for a factor, {declare}."
        )
        return numbers | dict.fromkeys(words, stray), None
    units = Counter(match[1] for text in words if (match := _WITH_UNIT.fullmatch(text)))
    if max(units.values(), default=0) > _MOST_LEVELS_WITH_A_UNIT:
        unit = Fault(f"has a unit. Keep only the number; for a factor, {declare}.", ambiguous=True)
        return numbers | dict.fromkeys(words, unit), None
    return parse_factor(column, counts, None, typos)


def parse_factor(
    column: str, counts: Mapping[str, int], declared: list[str] | None, typos: bool = True
) -> tuple[Mapping[str, str | Fault], list[str]]:
    """The level or fault of each distinct text, and the levels in order."""
    if declared is not None:
        known = {level_key(level): level for level in declared}
        return {
            text: known.get(level_key(text))
            or Fault(f"is not in data.levels.{column}. {suggest(text, declared)}")
            for text in counts
        }, list(known.values())
    declare = _DECLARE.format(column)
    spellings = commonest_spellings(counts)
    totals: Counter[str] = Counter()
    for text, level in spellings.items():
        totals[level] += counts[text]
    faults = {
        level: Fault(
            f"looks like a typo for {quoted(other)}. Correct it; if both are real, {declare}.",
            ambiguous=True,
        )
        for level, other in (likely_typos(totals) if typos else {}).items()
    }
    blank = Fault(f"is no value. Fill it in or list it under data.missing; if real, {declare}.")
    faults |= {level: blank for level in totals if _PLACEHOLDER.fullmatch(level)}
    values = {text: faults.get(level, level) for text, level in spellings.items()}
    return values, sorted(totals.keys() - faults.keys(), key=lambda x: (natural_order(x), x))
