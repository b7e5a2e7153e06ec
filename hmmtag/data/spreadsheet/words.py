"""Cells that are words: yes or no, a name, or one of a few choices."""

import re
from collections.abc import Collection

from hmmtag.data.spreadsheet.faults import Fault
from hmmtag.data.spreadsheet.spelling import column_name, key, quoted, without_decimals
from hmmtag.errors import suggest

_FLAGS = dict.fromkeys(("yes", "y", "true", "t", "1"), True)
_FLAGS |= dict.fromkeys(("no", "n", "false", "f", "0"), False)
_EXPONENT = re.compile(r"\d[.,]\d+[eE]\+\d+")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_FIX = "Correct it, or map it under codes."


def parse_flags(texts: list[str]) -> list[bool | Fault]:
    return [_FLAGS.get(key(text), Fault(f"is neither yes nor no. {_FIX}")) for text in texts]


def parse_identifiers(texts: list[str]) -> list[str | Fault]:
    return [_identifier(text) if "," in text or "." in text else text for text in texts]


def _identifier(text: str) -> str | Fault:
    if _EXPONENT.fullmatch(text):
        return Fault("has lost digits in a spreadsheet. Format the column as text, and retype it.")
    return text.replace(",", "") if _THOUSANDS.fullmatch(text) else without_decimals(text)


def parse_choices(texts: list[str], known: Collection[str], column: str) -> list[str | Fault]:
    names = {column_name(name): name for name in known} | {key(name): name for name in known}
    # Only between words is punctuation harmless: "released?" is not "released".
    return [
        names.get(key(text))
        or names.get(re.sub(r"[ -]+", "_", key(text)))
        or Fault(
            f"is unknown. {suggest(text, known)} Correct it, or add this to the table's settings "
            f"with one of those for CHOICE: codes.{column}.CHOICE = [{quoted(text)}]"
        )
        for text in texts
    ]
