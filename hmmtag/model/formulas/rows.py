"""A light table of numbers: a factor's column holds positions in its levels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def _ranks(values: NDArray[Any]) -> tuple[NDArray[np.int64], int]:
    """Each value's place among the distinct ones, and how many those are."""
    is_whole = isinstance(values, np.ndarray) and values.dtype.kind == "i" and len(values)
    if is_whole and values.min() >= 0 and values.max() < 4 * len(values) + 1000:
        places = np.cumsum(np.bincount(values) > 0) - 1  # far quicker than hashing
        return places[values], int(places[-1]) + 1
    codes, found = pd.factorize(values, sort=True, use_na_sentinel=False)
    return codes.astype(np.int64), len(found)


def number_distinct(columns: Iterable[NDArray[Any]], size: int) -> NDArray[np.int64]:
    """Number the distinct rows from 0, in the order of their values."""
    numbers, count = np.zeros(size, np.int64), 1
    for values in columns:
        codes, levels = _ranks(values)
        if count * levels >= 1 << 62:
            numbers, count = _ranks(numbers)
        numbers, count = numbers * levels + codes, count * levels
    return _ranks(numbers)[0]


def first_of_each(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    """Where each of 0, 1, ... first occurs."""
    first = np.empty(numbers.max(initial=-1) + 1, np.int64)
    first[numbers[::-1]] = np.arange(len(numbers) - 1, -1, -1)
    return first


@dataclass(frozen=True)
class Rows:
    columns: Mapping[str, NDArray[Any]]
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def take(self, positions: NDArray[np.int64]) -> Rows:
        return Rows({name: each[positions] for name, each in self.columns.items()}, len(positions))

    def select(self, names: Iterable[str]) -> Rows:
        return Rows({name: self.columns[name] for name in names}, self.size)

    def setting(self, values: Mapping[str, Any]) -> Rows:
        """With these columns added or replaced; a single value fills its column."""
        new = {name: np.broadcast_to(value, self.size) for name, value in values.items()}
        return Rows({**self.columns, **new}, self.size)

    def distinct(self) -> tuple[Rows, NDArray[np.int64]]:
        """The distinct rows, sorted, and which of them each row is."""
        numbers = number_distinct(self.columns.values(), self.size)
        return self.take(first_of_each(numbers)), numbers

    def find(self, wanted: Rows) -> NDArray[np.int64]:
        """The position here of each wanted row, by this table's columns; -1 if it is absent."""
        both = stack([self, wanted.select(self.columns)])
        numbers = number_distinct(both.columns.values(), len(both))
        position = np.full(numbers.max(initial=0) + 1, -1)
        position[numbers[: self.size]] = np.arange(self.size)
        return position[numbers[self.size :]]


def stack(tables: Sequence[Rows]) -> Rows:
    columns = {name: np.concatenate([t[name] for t in tables]) for name in tables[0].columns}
    return Rows(columns, sum(map(len, tables)))
