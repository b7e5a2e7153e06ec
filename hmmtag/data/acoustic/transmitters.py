"""Which fish carried each transmitter code, and when."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from hmmtag.data.acoustic.receiver_exports import plain_code, plain_name
from hmmtag.errors import InputError

NEVER = 10**6  # a day, counted from 1970, that no transmitter lives to see


@dataclass(frozen=True)
class Carrier:
    """A fish with a transmitter: its position in the fish table, and its days since 1970."""

    position: int
    fish: str
    released: int
    end: int


class Transmitters:
    """The codes in a fish table's ``transmitter_id``, whole (A69-9001-32054) or as a number.

    ``by_name`` is for detections that name the fish: its name is then its only code.
    """

    def __init__(self, fish: pd.DataFrame, by_name: bool = False) -> None:
        self.by_name = by_name
        if by_name:
            fish = _named(fish)
        for column in ("fish", "transmitter_id", "released"):
            if column not in fish:
                raise InputError(
                    f'Acoustic detections need the column "{column}" in the fish table. If they '
                    'name each fish, set columns = { fish = "its header" } in [data.acoustic].'
                )
        released = days_since_1970(fish["released"])
        ends = (
            days_since_1970(fish["transmitter_end"])
            if "transmitter_end" in fish
            else [NEVER] * len(fish)
        )
        carried = fish["transmitter"].tolist() if "transmitter" in fish else [None] * len(fish)
        self.carriers: list[Carrier] = []
        self._by_code: dict[str, list[Carrier]] = defaultdict(list)
        self._by_number: dict[str, list[Carrier]] = defaultdict(list)
        self._heard_as: dict[str, str] = {}
        for position, (name, value) in enumerate(
            zip(fish["fish"], fish["transmitter_id"], strict=True)
        ):
            # A sensor tag sends a code for each sensor.
            text = "" if pd.isna(value) else str(value)
            codes = {plain_code(code) for code in re.findall(r"[^\s,;/]+", text)}
            if by_name and codes:
                codes = {plain_name(text)}
            if not codes and carried[position] is True:
                raise InputError(
                    f'Fish "{name}" has a transmitter but no transmitter_id, so it could never be '
                    "heard. Add its code to the fish table."
                )
            if codes:
                self.carriers.append(Carrier(position, name, released[position], ends[position]))
            for code in codes:
                self._by_code[code].append(self.carriers[-1])
                self._by_number[_number(code)].append(self.carriers[-1])
        if not self.carriers:
            raise InputError("No fish has a transmitter_id. Add the codes to the fish table.")

    def with_number_of(self, code: str) -> list[Carrier]:
        """The fish whose code ends in the same number, whatever comes before it."""
        return self._by_number.get(_number(code), [])

    def carriers_of(self, code: str) -> list[Carrier]:
        """The fish that carried a code that was heard, in order of release."""
        carriers = set(self._by_code.get(code, ()))
        number = code.rpartition("-")[2]
        if number in self._by_code and not self.by_name:
            other = self._heard_as.setdefault(number, code)
            if other != code:
                raise InputError(
                    f'The transmitter_id {number} of fish "{self._by_code[number][0].fish}" could '
                    f"be {min(code, other)} or {max(code, other)}. Write the whole code."
                )
            carriers.update(self._by_code[number])
        ordered = sorted(carriers, key=lambda carrier: (carrier.released, carrier.position))
        for earlier, later in pairwise(ordered):
            if earlier.end > later.released or earlier.released == later.released:
                raise InputError(
                    f'Transmitter {code} is in fish "{earlier.fish}" and "{later.fish}" at once. '
                    "If it was used again, set the first fish's transmitter_end to a day no later "
                    "than the second's release."
                )
        return ordered


def _named(fish: pd.DataFrame) -> pd.DataFrame:
    """The fish table, with each transmitter known by the name of its fish."""
    if "transmitter" not in fish or not fish["transmitter"].any():
        raise InputError(
            "The detections name each fish, so the fish table must say which had a transmitter. "
            "Give it a column transmitter (yes or no), transmitter_end or transmitter_id."
        )
    if "n" in fish and len(batches := fish[fish["transmitter"] & (fish["n"] > 1)]):
        raise InputError(
            f'Fish "{batches["fish"].iloc[0]}" has a transmitter, but its n is above 1. Give each '
            "fish with a transmitter its own row."
        )
    return fish.assign(transmitter_id=fish["fish"].where(fish["transmitter"], ""))


def _number(code: str) -> str:
    return re.split(r"\D", code)[-1].lstrip("0") or code


def days_since_1970(dates: pd.Series) -> list[int]:
    days = pd.to_datetime(dates).to_numpy("datetime64[D]")
    return np.where(np.isnat(days), NEVER, days.astype(np.int64)).tolist()
