"""Rules of thumb for natural mortality, from how long a fish lives, how it grows or its weight.

Ages are in years, K is von Bertalanffy's, a year, and each rule gives a rate a year.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Rule:
    """``rate`` takes the values that ``needs`` names, in that order."""

    source: str
    needs: tuple[str, ...]
    rate: Callable[..., Any]


RULES = {
    "alverson_carney": Rule(
        "Alverson and Carney (1975)",
        ("max_age", "K"),
        lambda max_age, K: 3 * K / np.expm1(0.38 * K * max_age),
    ),
    "hoenig": Rule(
        "Hoenig (1983)", ("max_age",), lambda max_age: np.exp(1.44 - 0.982 * np.log(max_age))
    ),
    "hewitt_hoenig": Rule("Hewitt and Hoenig (2005)", ("max_age",), lambda max_age: 4.22 / max_age),
    "jensen": Rule("Jensen (1996)", ("K",), lambda K: 1.5 * K),
    "then": Rule("Then et al. (2015)", ("max_age",), lambda max_age: 4.899 * max_age**-0.916),
    "lorenzen": Rule("Lorenzen (1996)", ("grams",), lambda grams: 3 * grams**-0.288),
}
