"""Values that can be read, but stand far from their fellows."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from hmmtag.data.doubts.doubt import Doubt, cells_named, first_few, places_named, settle
from hmmtag.data.spreadsheet.spelling import column_name, each_distinct, key
from hmmtag.data.spreadsheet.tables import Table, ignore

ENOUGH_VALUES = 5
# How far a number must stand from all the others, as a multiple of their spread.
FAR, FAR_FOR_NINES = 2, 0.25
NINES = re.compile(r"-?99+(\.9+)?")
# Inches to centimetres is the smallest step between two units, at 2.54.
UNIT_STEP = 2.3
_LENGTH = re.compile(r"length|(^|_)(len|tl|fl|sl|size|mm|cm)($|_)")
_NO_VALUE = re.compile(
    r"-99+|999+|unk|unkn|unknown|undet|undetermined|n\.? ?[adr]\.?|n/[dr]|missing|blank|tbd"
    r"|no ?data|not ?(recorded|known|measured|available)"
)
_BARE_NUMBER = re.compile(r"\d{5}([.,]\d+)?")
_DAY_OR_MONTH_FIRST = re.compile(r"(0?[1-9]|1[0-2])([-/.])(?!0?\1\2)(0?[1-9]|1[0-2])\2\d{2,4}\b.*")


def query_values(table: Table, amounts: Iterable[str] = (), dates: Iterable[str] = ()) -> list[str]:
    """Warnings on those of these columns that the table has: counts or efforts, and dates."""
    doubts = [x for name in amounts if name in table for x in _stand_in_amounts(table, name)]
    doubts += [x for name in dates if name in table for x in _dates_in_another_form(table, name)]
    return settle(doubts, table.settings)


def _stand_in_amounts(table: Table, column: str) -> Iterator[Doubt]:
    """999 or -999 where the other amounts are far smaller."""
    values = table.numbers(column, False, ignore).dropna()
    nines = values.abs().isin([99, 999, 9999, 99999, 999999])
    rest = values[~nines].abs()
    if not nines.any() or len(rest) < 2:
        return
    # A negative frequency means fish lost on capture, and those are seldom many.
    most_lost = -min(values[~nines].min(), 0)
    negative = nines & (values < -3 * most_lost)
    odd = negative | (nines & (values > max(3 * rest.max(), 99)))
    if odd.any():
        yield Doubt(
            column,
            f"{cells_named(table, table.text(column)[odd.index[odd]])} looks like a mark for no "
            f"value, since the others run from {values[~odd].min():g} to {values[~odd].max():g}. "
            "Write the true number.",
            stops=bool((values[negative] < -99).any()),
        )


def _dates_in_another_form(table: Table, column: str) -> Iterator[Doubt]:
    """The few dates whose form is not their column's, if that form can be misread."""
    cells = table.filled(column)
    forms = each_distinct(cells, _date_form)
    shares = forms.map(forms.value_counts(normalize=True)).astype(float)
    rare = cells[shares <= 0.2]
    risky = [bool(_BARE_NUMBER.fullmatch(x) or _DAY_OR_MONTH_FIRST.fullmatch(x)) for x in rare]
    if not any(risky):
        return
    days = table.dates(column, False, ignore)[rare.index[risky]].dropna()
    if len(days):
        usual = cells.iloc[int(shares.argmax())]
        yield Doubt(
            column,
            f"{cells_named(table, cells[days.index])} is not written like the other dates, such "
            f'as "{usual}". It is read as {days.iloc[0]:%d %B %Y}. Write it like the others.',
        )


def _date_form(text: str) -> str:
    """What precedes the month: a year or not, and which separator."""
    match = re.match(r"(\d{4}|\d\d?)([-/. ])\d", text)
    if match:
        return f"{'year' if len(match[1]) == 4 else 'day'}{match[2]}"
    return "number" if _BARE_NUMBER.fullmatch(text) else "other"


def far_numbers(column: str, values: pd.Series, places: pd.Series) -> Iterator[Doubt]:
    """The values of a covariate with a slope that are stand-ins, slips, or in another unit."""
    values = values.astype(float)
    odd = (values >= _first_outlier(values)) | (-values >= _first_outlier(-values))
    stand_ins = values.isin([-99, -999, -9999, 999, 9999])
    odd |= stand_ins & (values.abs() > 5 * values[~stand_ins].abs().max())
    advice = "Correct it; if it stands for no value, list it under data.missing."
    if not odd.any():
        odd = _in_another_unit(column, values)
        advice = "Are they in two units? Write them all in one."
    if odd.any():
        rest, shown = values[~odd], (f"{x:g}" for x in np.unique(values[odd]))
        yield Doubt(
            column,
            f"{column} is {first_few(shown)} in {places_named(places[odd])}. Elsewhere it "
            f"runs from {rest.min():g} to {rest.max():g}, so this can decide its slope and shift "
            f"its mean. {advice}",
        )


def _first_outlier(values: "pd.Series[float]") -> float:
    """The least of the high values that a wide gap parts from the rest; infinity if none."""
    distinct = np.unique(values.dropna())
    if len(distinct) <= ENOUGH_VALUES:
        return np.inf
    low = distinct[len(distinct) // 10]
    for k in range(max(ENOUGH_VALUES, 3 * len(distinct) // 4), len(distinct)):
        below, value = distinct[k - 1], distinct[k]
        far = FAR_FOR_NINES if NINES.fullmatch(f"{value:g}") else FAR
        if value - below > far * (below - low):
            return float(value)
    return np.inf


def _in_another_unit(column: str, values: "pd.Series[float]") -> "pd.Series[bool]":
    """The fewer of two clusters of positive values, if no growth or weather explains the gap."""
    none = pd.Series(False, values.index)
    distinct = np.unique(values.dropna())
    if len(distinct) <= ENOUGH_VALUES or distinct[0] <= 0:
        return none
    k = int(np.diff(np.log(distinct)).argmax()) + 1
    small, large = distinct[:k], distinct[k:]
    fewer_are_small = 2 * (values < large[0]).sum() <= values.count()
    main = large if fewer_are_small else small
    if len(main) < ENOUGH_VALUES or np.median(large) < UNIT_STEP * np.median(small):
        return none
    low, high = np.quantile(main, [0.1, 0.9])
    gap, spread = np.log(large[0] / small[-1]), np.log(high / low)
    # Among few values, wide gaps come by chance.
    needed = 1 + 12 / len(main)
    if _LENGTH.search(column_name(column)):
        # Lengths keep within a few times each other, so a modest gap is telling.
        is_apart = gap > needed * min(0.8 * spread, np.log(2)) and gap > np.log(1.4)
    else:
        is_apart = gap > needed * spread and large[0] - small[-1] > needed * (high - low)
    if not is_apart:
        return none
    return values < large[0] if fewer_are_small else values >= large[0]


def stand_in_levels(column: str, values: pd.Series, places: pd.Series) -> Iterator[Doubt]:
    """The levels of a factor that say only that the level is not known."""
    for level in values.dropna().unique():
        if _NO_VALUE.fullmatch(key(str(level))):
            yield Doubt(
                column,
                f'{column} is "{level}" in {places_named(places[values == level])}. That '
                "looks like a mark for no value, but it is a level with estimates of its own. "
                "Fill it in, or list it under data.missing.",
                stops=str(level).startswith("-999"),
            )
