"""Any table, as the text of its cells."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.report.wording import capital, level_text, number, spoken

MOST_ROWS = 500
LABEL, PHRASE = 24, 50  # letters: a label is never wrapped, and prose is given more room
LABELS = re.compile(r"year|period|row|fish|history|reward|cohort|occasion", re.IGNORECASE)
FIGURE = re.compile(r"[-+<>]?\d[-+\d.,e%]*( \(.*\))?|-?inf|not estimable")


@dataclass(frozen=True)
class Cells:
    """``kinds`` says how each column is set: as "figure", "label", "phrase" or "prose"."""

    headings: list[str]
    kinds: list[str]
    rows: list[tuple[str, ...]]
    total: int


def cells(table: pd.DataFrame) -> Cells:
    shown = table.head(MOST_ROWS)
    if any(shown.index.names):
        shown = shown.reset_index()
    columns = [_texts(str(name), column) for name, column in shown.items()]
    kinds = [_kind(texts, first=k == 0) for k, texts in enumerate(columns)]
    return Cells(
        [_heading(str(x)) for x in shown], kinds, [*zip(*columns, strict=True)], len(table)
    )


def _heading(name: str) -> str:
    """A symbol or an abbreviation, such as p, sd or elpd, keeps its case."""
    is_word = name.islower() and not re.match(r"(\w|sd|se|df|elpd)\b", spoken(name))
    return capital(spoken(name)) if is_word else name


def _texts(name: str, column: "pd.Series[Any]") -> list[str]:
    if pd.api.types.infer_dtype(column) in ("integer", "floating", "mixed-integer-float"):
        values = column.to_numpy(float, na_value=np.nan)
        finite = values[np.isfinite(values)]
        if np.all(finite == np.round(finite)):
            # 2,023 would be a count, and 2023 is a year.
            is_label = LABELS.fullmatch(name) or (
                len(finite) > 2 and np.all((finite >= 1900) & (finite <= 2100))
            )
            return ["" if np.isnan(x) else format(x, ".0f" if is_label else ",.0f") for x in values]
        return ["" if np.isnan(x) else number(x) for x in values]
    return [_text(value) for value in column]


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value) is True:
        return ""
    is_fraction = isinstance(value, float) and not value.is_integer()
    return number(value) if is_fraction else level_text(value)


def _kind(texts: list[str], first: bool) -> str:
    if not first and any(texts) and all(FIGURE.fullmatch(text) for text in texts if text):
        return "figure"
    longest = max(map(len, texts), default=0)
    return "label" if longest <= LABEL else "phrase" if longest <= PHRASE else "prose"
