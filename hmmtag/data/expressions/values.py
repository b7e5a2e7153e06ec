"""What an expression works on: numbers, conditions, dates and text, each of which may be blank."""

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.spreadsheet.words import parse_flags
from hmmtag.errors import InputError

Kind = Literal["number", "condition", "date", "text"]
NO_YES = ["no", "yes"]
_DOLLARS = re.compile(r"\$ ?((?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?)")
_DAY, _EPOCH = np.timedelta64(1, "D"), np.datetime64(0, "s")


class RowError(InputError):
    """One row's value cannot be used. The caller knows which fish or period ``row`` is."""

    def __init__(self, message: str, row: int) -> None:
        super().__init__(message)
        self.row = row

    def __reduce__(self) -> tuple[Any, ...]:
        return RowError, (str(self), self.row)


def level_key(level: Any) -> str | float:
    """What two spellings of one level have in common: 300, "300.0" and "$300"; "ALB" and "alb"."""
    if isinstance(level, bool | np.bool_):
        return NO_YES[int(level)]
    try:
        return float(level) if np.isfinite(float(level)) else str(level).lower()
    except (TypeError, ValueError):
        text = str(level).strip().lower()
        if amount := _DOLLARS.fullmatch(text):
            return float(amount[1].replace(",", ""))
        return {"false": "no", "true": "yes"}.get(text, text)


@dataclass(frozen=True)
class Value:
    """Every kind is kept as floats, with NaN for a blank.

    A condition is 0 or 1, a date is days from 1970, and text is a position in ``levels``.
    ``name`` is the column that it came from, and is empty for anything else.
    """

    kind: Kind
    array: NDArray[np.float64]
    levels: tuple[Any, ...] = ()
    name: str = ""

    @property
    def blank(self) -> NDArray[np.bool_]:
        return np.isnan(self.array)

    def by_level(self, each: Any) -> NDArray[np.float64]:
        """For text: the number that ``each`` gives for each row's level."""
        padded = np.append(np.asarray(each, float), np.nan)
        return np.asarray(padded[np.nan_to_num(self.array, nan=-1).astype(np.int64)])

    def numbers(self) -> NDArray[np.float64]:
        """Text serves where it reads as a number, or as yes or no."""
        if self.kind == "date":
            raise InputError(f"{self._subject} is a date. Compare it, or subtract another from it.")
        if self.kind != "text":
            return self.array
        return self._read([_as_number(level) for level in self.levels], "a number")

    def days(self) -> NDArray[np.float64]:
        if self.kind == "date" or self.blank.all():
            return self.array
        if self.kind != "text":
            raise InputError(f'{self._subject} is not a date. Write one in quotes: "2015-06-30".')
        dates = pd.to_datetime(list(map(str, self.levels)), format="ISO8601", errors="coerce")
        return self._read(value_of(dates).array, 'a date such as "2015-06-30"')

    def truth(self) -> NDArray[np.float64]:
        numbers = self.numbers()
        return np.where(np.isnan(numbers), np.nan, numbers != 0)

    def _read(self, each: Any, wanted: str) -> NDArray[np.float64]:
        read = self.by_level(each)
        unread = np.isnan(read) & ~self.blank
        if not unread.any():
            return read
        row = int(np.argmax(unread))
        level = self.levels[int(self.array.flat[row])]
        if self.name:
            raise RowError(f'"{self.name}" is used as {wanted}, but holds "{level}".', row)
        raise RowError(f'the text "{level}" is used as {wanted}.', row)

    @property
    def _subject(self) -> str:
        return f'"{self.name}"' if self.name else "a value"

    def written(self) -> Any:
        """As NumPy or pandas would hold it."""
        if self.kind == "text":
            codes = np.nan_to_num(self.array, nan=-1).astype(np.int32).ravel()
            return pd.Categorical.from_codes(codes, pd.Index(self.levels))  # type: ignore[arg-type]
        if self.kind == "date":
            seconds = np.where(np.abs(self.array) < 1e6, np.round(self.array * 86400), np.nan)
            return seconds.astype("datetime64[s]")
        if self.kind == "number":
            return self.array
        if self.blank.any():
            return pd.arrays.BooleanArray((self.array == 1).ravel(), self.blank.ravel())
        return self.array == 1


def _as_number(level: Any) -> float:
    key = level_key(level)
    if isinstance(key, float):
        return key
    flag = parse_flags([key])[0]
    return float(flag) if isinstance(flag, bool) else np.nan


def number(array: Any) -> Value:
    return Value("number", np.asarray(array, float))


def condition(holds: Any, blank: Any = False) -> Value:
    return Value("condition", np.where(blank, np.nan, holds))


def text(word: str) -> Value:
    """Empty text is a blank, as in a spreadsheet."""
    return Value("text", np.array(0.0), (word,)) if word else Value("text", np.array(np.nan))


def value_of(column: Any, name: str = "") -> Value:
    """A column, or one number, as a user's table or NumPy holds it."""
    if not hasattr(column, "dtype"):
        column = np.asarray(column)
    kind = column.dtype.kind
    if kind == "M":
        if getattr(column.dtype, "tz", None):
            column = pd.DatetimeIndex(column).tz_localize(None)
        return Value("date", (np.asarray(column) - _EPOCH) / _DAY, name=name)
    if kind in "biuf":
        if hasattr(column, "to_numpy"):
            column = column.to_numpy(float, na_value=np.nan)
        return Value("condition" if kind == "b" else "number", np.asarray(column, float), (), name)
    factor = pd.Categorical(column if np.ndim(column) else [column.item()])
    if factor.categories.dtype.kind in "iuf":  # such as the years
        return Value("number", np.asarray(factor, float).reshape(np.shape(column)), name=name)
    if "" in factor.categories:
        factor = factor.remove_categories([""])
    codes = np.where(factor.codes < 0, np.nan, factor.codes).reshape(np.shape(column))
    return Value("text", codes, tuple(factor.categories.tolist()), name)
