"""Draws of the items that a regulations file gives as distributions."""

import re
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from hmmtag.arrays import Doubles
from hmmtag.errors import InputError
from hmmtag.model.formulas.priors import ANY_SIGN, ARGUMENTS

# Each from scipy.stats, with the arguments that it has as a prior.
FORMS: dict[str, Callable[..., Any]] = {
    "normal": lambda stats, mean, sd: stats.norm(mean, sd),
    "halfnormal": lambda stats, sd: stats.halfnorm(scale=sd),
    "lognormal": lambda stats, meanlog, sdlog: stats.lognorm(sdlog, scale=np.exp(meanlog)),
    "beta": lambda stats, a, b: stats.beta(a, b),
    "gamma": lambda stats, shape, rate: stats.gamma(shape, scale=1 / rate),
    "exponential": lambda stats, rate: stats.expon(scale=1 / rate),
    "uniform": lambda stats, lower, upper: stats.uniform(lower, upper - lower),
    "loguniform": lambda stats, lower, upper: stats.loguniform(lower, upper),
    "logitnormal": lambda stats, mean, sd: stats.norm(mean, sd),
}
CALL = re.compile(rf"\b({'|'.join(FORMS)})\s*\(")
NOTABLE_CUT = 0.05


def split_distribution(text: str) -> tuple[str, list[str]] | None:
    """Its name and the text of each argument, or None for any other expression."""
    if not (call := CALL.search(text)):
        return None
    arguments, depth, rest = [""], 1, text[call.end() :].rstrip()
    for letter in rest[:-1]:
        depth += (letter == "(") - (letter == ")")
        if depth == 0:
            break
        if letter == "," and depth == 1:
            arguments.append("")
        else:
            arguments[-1] += letter
    if text[: call.start()].strip() or depth != 1 or not rest.endswith(")"):
        raise InputError(
            f"{call[1]}() must be the whole item. To compute with it, name it under [values]."
        )
    if len(arguments) != len(ARGUMENTS[call[1]]):
        raise InputError(f"write it as {call[1]}({', '.join(ARGUMENTS[call[1]])}).")
    return call[1], arguments


class Chance:
    """A stream of its own for each key, so that an item's draws depend on no other item.

    The first draw is the median. ``cut`` has the keys whose distributions lose much to their range.
    """

    def __init__(self, seed: int, draws: int) -> None:
        self.seed, self.draws = seed, draws
        self.cut: dict[str, float] = {}
        self._latest: dict[str, tuple[list[Doubles], Doubles]] = {}

    def generator(self, key: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(key.encode())])

    def draw(
        self, key: str, name: str, arguments: list[Doubles], bounds: tuple[float, float]
    ) -> Doubles:
        """(draw, age), cut off at the bounds. One draw is at the same quantile at every age."""
        if key in self._latest and all(map(np.array_equal, self._latest[key][0], arguments)):
            return self._latest[key][1]
        from scipy import special, stats

        for role, value in zip(ARGUMENTS[name], arguments, strict=True):
            if role not in ANY_SIGN and np.any(value <= 0):
                raise InputError(f"the {role} of {name}() must be above 0, not {np.min(value):g}.")
        if name.endswith("uniform") and np.any(arguments[0] >= arguments[1]):
            raise InputError(f"the lower bound of {name}() must be below the upper.")
        quantile = self.generator(key).uniform(size=(self.draws, 1))
        quantile[0] = 0.5
        form = FORMS[name](stats, *arguments)
        if name == "logitnormal":
            drawn = special.expit(form.ppf(quantile))
        else:
            low, high = form.cdf(bounds[0]), form.cdf(bounds[1])
            if (lost := float(np.max(np.mean(np.atleast_2d(1 - high + low), axis=0)))) > 0.5:
                raise InputError(
                    f"most of it lies outside {bounds[0]:g} to {bounds[1]:g}. Check its values."
                )
            if lost > NOTABLE_CUT:
                self.cut[key] = lost
            drawn = np.clip(form.ppf(low + quantile * (high - low)), *bounds)
        self._latest[key] = arguments, drawn
        return np.asarray(drawn)
