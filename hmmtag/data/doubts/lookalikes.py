"""How to know counts, signals, an occasion, rewards or dates under any header.

A header only strengthens or weakens what the cells suggest, so no list of words has to be complete.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hmmtag.data.doubts.unused_columns import Judge, Lack, Likeness
from hmmtag.data.spreadsheet.levels import one_slip_apart
from hmmtag.data.spreadsheet.spelling import each_distinct, key
from hmmtag.data.spreadsheet.tables import Table, ignore


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", key(text)))


def _vocabulary(words: str) -> set[str]:
    return set(words.split())


def _numbers(table: Table, column: str) -> pd.Series:
    """The filled cells as numbers; empty if over a tenth of them are something else."""
    numbers = table.numbers(column, False, ignore).dropna()
    return numbers if len(numbers) >= 0.9 * len(table.filled(column)) else numbers[:0]


def misspelt(name: str, otherwise: str = "that column counts as absent") -> Lack:
    """A long name, known by a header that contains it or is one slip away."""

    def judge(table: Table, column: str) -> Likeness:
        alike = len(name) > 5 and (name in column or one_slip_apart(column, name))
        return Likeness.SURE if alike else Likeness.NONE

    return Lack(name, f'"{name}"', otherwise, judge)


_HOW_MANY = _vocabulary("n no nr num number numbers count counts freq frequency qty quantity many")
_COUNTED = _vocabulary(
    "how of in total fish animals birds individuals indiv batch released tagged marked returned "
    "returns recaptured recaptures recovered recoveries caught"
)
# Headers of things that are often whole numbers, or 0 and 1, and are no record of the study.
_TRAITS = _vocabulary(
    "length len tl fl sl mm cm in inches weight wt mass g kg lb girth age size sex male female "
    "mature maturity stage year yr month day days hour time temp temperature depth km mile rkm "
    "site station zone area region reach lake river group cohort gear reward id tag tags code "
    "phone zip transmitter receiver score condition treatment hatchery wild adult juvenile"
)


def counts(batches: Likeness, otherwise: str = "each row counts as one fish") -> Lack:
    """``batches`` says how surely the table's other columns show that a row is several fish."""

    def judge(table: Table, column: str) -> Likeness:
        values, words = _numbers(table, column).abs(), _words(column)
        if len(values) < 0.5 * len(table) or (values % 1 != 0).any() or not (values > 1).any():
            return Likeness.NONE
        is_serial = len(values) > 3 and values.is_unique and np.ptp(values) < 1.2 * len(values)
        is_label = re.search(r"_(no|nr|num|number)$", column)  # fish_number
        if is_serial or is_label:
            return Likeness.NONE
        if words & _HOW_MANY and words <= _HOW_MANY | _COUNTED:
            return Likeness.SURE if batches else Likeness.DOUBTFUL
        if words and words <= _COUNTED:
            return max(batches, Likeness.DOUBTFUL)
        # Counts run over a wide range; lengths and years do not.
        if words & _TRAITS or values.max() < 2 * values.min():
            return Likeness.NONE
        return batches

    return Lack("n", "the number of fish in each row", otherwise, judge)


def factors(table: Table, but: Sequence[str]) -> list[str]:
    """The columns that sort the rows into groups: a few words, or a few values of a trait."""
    return [
        column
        for column in table.cells.columns.difference([*but])
        if 2 * table.cells[column].nunique() <= len(table)
        and (_words(column) & _TRAITS or _numbers(table, column).empty)
    ]


def rows_are_distinct(table: Table, keys: Sequence[str]) -> bool:
    """Whether no two rows of a group agree in these columns, as in a table of totals."""
    return len(table) > 1 and not table.cells.duplicated([*keys, *factors(table, keys)]).any()


_ALIVE = _vocabulary("alive live living active moving normal ok")
_DEAD = _vocabulary("dead died death deceased mort mortality morts carcass")
_YES_NO = _vocabulary("yes y true t 1 no n false f 0 x")


def _judge_signals(table: Table, column: str) -> Likeness:
    codes = each_distinct(table.filled(column), key)
    found = set(codes.unique())
    if found & _DEAD and codes.isin(_ALIVE | _DEAD).mean() > 0.5:
        return Likeness.SURE
    few = 1 < len(found) <= 3 or (len(found) == 1 and len(codes) < len(table))
    if few and _words(column) & (_DEAD | {"alive", "live", "survived"}):
        return Likeness.SURE
    initials = "d" in found and len(found) == 2 and found <= {"a", "l", "d"}
    in_remarks = any(_words(code) & _DEAD for code in found)
    if initials or in_remarks or (len(found) == 2 and _changes_once(table, codes)):
        return Likeness.DOUBTFUL
    return Likeness.NONE


def has_signal_words(cells: pd.Series) -> bool:
    """For a sample of a long file, in which every fish may still be alive."""
    return bool(each_distinct(cells, key).isin({"alive", "live", *_DEAD}).any())


def _changes_once(table: Table, codes: pd.Series) -> bool:
    """Whether some fish go from one code to the other and hardly any come back, as with death."""
    name = "fish" if "fish" in table else "tag_number"
    heard = pd.DataFrame(
        {"fish": table.text(name), "date": table.dates("date", False, ignore), "code": codes}
    )
    heard = heard.dropna().sort_values("date", kind="stable")
    before = heard.groupby("fish")["code"].shift()
    changes = heard["code"][before.notna() & (before != heard["code"])].value_counts()
    if changes.sum() < 3 or changes.iloc[0] < 0.75 * changes.sum():
        return False
    # A year or a crew changes for all fish at once; deaths are spread among the living.
    last_living = heard["date"][heard["code"] != changes.index[0]].max()
    return bool(heard["date"][heard["code"] == changes.index[0]].min() < last_living)


SIGNALS = Lack(
    "signal", "the signal, alive or dead", "every signal counts as alive", _judge_signals
)


def _holding(one: str, other: str) -> Judge:
    """For a column of two kinds of word, with some of each."""
    first, second = _vocabulary(one), _vocabulary(other)

    def judge(table: Table, column: str) -> Likeness:
        codes = each_distinct(table.filled(column), key)
        mixed = codes.isin(first).any() and codes.isin(second).any()
        alike = mixed and codes.isin(first | second).mean() > 0.8
        return Likeness.DOUBTFUL if alike else Likeness.NONE

    return judge


OUTCOMES = Lack(
    "outcome",
    "the outcome, released or harvested",
    "every catch has its sector's only outcome",
    _holding("released release r returned", "harvested harvest kept keep retained killed h k"),
)
FOUND = Lack(
    "found",
    "how the tag was found",
    "every tag counts as reported by its captor",
    _holding("reported report angler", "scanned scan"),
)


def yes_or_no(name: str, holds: str, otherwise: str, about: str = "", fix: str = "") -> Lack:
    """With ``about``, the header must have one of those words, since many things are yes or no."""

    def judge(table: Table, column: str) -> Likeness:
        found = {key(cell) for cell in table.cells[column].unique()}
        on_topic = not about or _words(column) & _vocabulary(about)
        alike = on_topic and len(found) > 1 and found <= _YES_NO | {""}
        return Likeness.DOUBTFUL if alike else Likeness.NONE

    return Lack(name, holds, otherwise, judge, fix)


KEPT = yes_or_no(
    OUTCOMES.name,
    OUTCOMES.holds,
    OUTCOMES.otherwise,
    about="released kept harvested harvest retained killed",
)


def tag_counts(otherwise: str) -> Lack:
    def judge(table: Table, column: str) -> Likeness:
        found = set(_numbers(table, column))
        alike = _words(column) & {"tag", "tags"} and 2 in found and found <= {0, 1, 2, 3}
        return Likeness.DOUBTFUL if alike else Likeness.NONE

    return Lack("tags", "the number of tags on each fish", otherwise, judge)


def shares(name: str, otherwise: str) -> Lack:
    def judge(table: Table, column: str) -> Likeness:
        values = _numbers(table, column)
        alike = values.between(0, 1).all() and (values % 1 != 0).any()
        return Likeness.DOUBTFUL if alike else Likeness.NONE

    return Lack(name, f"the {name}", otherwise, judge)


def dates_after_release(name: str, holds: str, otherwise: str, fix: str = "") -> Lack:
    def judge(table: Table, column: str) -> Likeness:
        if len(_numbers(table, column)):  # any number of five digits could pass for a date
            return Likeness.NONE
        dates = table.dates(column, False, ignore).dropna()
        days = (dates - table.dates("released", False, ignore)).dt.days.dropna()
        alike = len(days) > 0.5 * len(table.filled(column)) and days.median() > 30
        return Likeness.DOUBTFUL if alike else Likeness.NONE

    return Lack(name, holds, otherwise, judge, fix)


def _is_beside(table: Table, column: str, block: Sequence[str]) -> bool:
    order = list(table.cells.columns)
    places = [order.index(name) for name in block]
    return min(places) - 1 <= order.index(column) <= max(places) + 1


def an_occasion(occasions: Sequence[str]) -> Lack:
    """A column beside those of the occasions, which holds the same codes."""

    def judge(table: Table, column: str) -> Likeness:
        is_trait = _words(column) & (_TRAITS - _words(occasions[0]))
        if is_trait or not _is_beside(table, column, occasions):
            return Likeness.NONE
        codes, own = set(pd.unique(table.cells[occasions].to_numpy().ravel())), table.cells[column]
        alike = own.nunique() > 1 and own.isin(codes).all()
        return Likeness.DOUBTFUL if alike else Likeness.NONE

    fix = "To read it, list every occasion's header under data.occasions."
    return Lack("an occasion", "an occasion", "the histories are without it", judge, fix)


def a_year_of_returns(years: Sequence[str], released: str) -> Lack:
    """A column beside those of a matrix's years, which holds a few fish of each release."""

    def judge(table: Table, column: str) -> Likeness:
        values = _numbers(table, column)
        if _words(column) & (_TRAITS - {"year", "yr"}) or not _is_beside(table, column, years):
            return Likeness.NONE
        few = (values % 1 == 0) & (values < _numbers(table, released).reindex(values.index))
        returns = table.cells[years].apply(pd.to_numeric, errors="coerce").clip(lower=0)
        is_total = (values == returns.sum(axis=1)[values.index]).all()
        alike = values.nunique() > 1 and few.all() and not is_total
        return Likeness.DOUBTFUL if alike else Likeness.NONE

    fix = "To read it, head it with its year."
    return Lack("a year", "a year's returns", "those tags count as never returned", judge, fix)


_REWARD_WORDS = _vocabulary("reward rewards bounty dollars usd payout payment prize")
_ROUND_SUMS = {0, 1, 2, 5, 10, 15, 20, 25, 50, 65, 75, 100, 125, 150, 200, 250, 300, 400, 500, 1000}


def looks_like_rewards(column: str, values: pd.Series) -> bool:
    """Whether a column of the fish has several rewards: a few round sums, or so headed."""
    found = set(values.dropna().unique())
    if len(found) < 2:
        return False
    if _words(column) & _REWARD_WORDS:
        return column == "reward" or len(found) <= 12
    if _words(column) & (_TRAITS - {"tag", "tags"}) or 2 * len(found) > len(values):
        return False
    if {key(str(level)) for level in found} in ({"high", "standard"}, {"reward", "standard"}):
        return True
    return len(found) <= 6 and found <= _ROUND_SUMS and max(found) >= max(50, 2 * min(found))
