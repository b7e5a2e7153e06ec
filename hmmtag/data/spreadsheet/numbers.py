"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Callable, Collection, Iterable

from hmmtag.data.spreadsheet.faults import Fault

_CURRENCY = re.compile(r"^([+-]?)(?:US)?[$€£] ?| ?[$€£]$")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d{1,3})?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_NOT_A_NUMBER = Fault("is not a number. Correct it, or list it under data.missing.")


def readings(text: str) -> dict[str, float]:
    """The value of ``text`` under each decimal mark with which it is a number."""
    if len(text) > 60:
        return {}
    text = _CURRENCY.sub(r"\1", text.replace("\u2212", "-"))
    values = {
        mark: float(re.sub(rf"[^\deE+{mark}-]", "", text).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some value proves, as 1,5 proves the comma."""
    found = (readings(text) for text in texts if "." in text or "," in text)
    return {mark for values in found if len(values) == 1 for mark in values}


def parse_numbers(
    texts: list[str],
    *,
    whole: bool = False,
    decimal: str | None = None,
    delimiter: str | None = ",",
    as_text: Collection[str] = (),
    marks_nearby: Callable[[], set[str]] = set,
) -> list[float | Fault]:
    """Read the distinct values of one column.

    1,464 and 1.464 have two readings. They are settled by the ``decimal`` setting, the column's
    other values, a comma ``delimiter``, the rest of the table (``marks_nearby``), or by the need
    for a ``whole`` number, in that order. Otherwise they are faults.
    """
    # A workbook's number cells arrive with a point, whatever its user types in text cells.
    typed = delimiter is None
    shown = marks_shown(text for text in texts if not typed or "," in text or text in as_text)
    stated = shown | {decimal} if decimal else shown

    def parse(text: str) -> float | Fault:
        values = readings(text)
        if len(set(values.values())) < 2:
            return next(iter(values.values()), _NOT_A_NUMBER)
        if typed and "." in text and text not in as_text:
            return values["."]
        marks = stated or ({"."} if delimiter == "," else set() if typed else marks_nearby())
        if not marks and whole and not (delimiter == ";" and "," in text):
            marks = {mark for mark, value in values.items() if value.is_integer()}
        if len(marks) == 1:
            return values[next(iter(marks))]
        fix = (
            "Both decimal marks are in use here; keep to one, and to data.decimal if it is set."
            if len(stated) > 1
            else 'Set data.decimal = "." for the first, or "," for the second.'
        )
        return Fault(f"could be {values['.']:g} or {values[',']:g}. {fix}", ambiguous=True)

    parsed = [parse(text) for text in texts]
    if not whole:
        return parsed
    fraction = Fault("is not a whole number of at most 15 digits. Correct it.")
    return [
        value
        if isinstance(value, Fault) or (value.is_integer() and abs(value) < 1e15)
        else fraction
        for value in parsed
    ]
