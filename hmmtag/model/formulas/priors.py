"""Prior distributions: how they are written, and their log densities as expressions."""

import math
import re
from dataclasses import dataclass

import numpy as np

from hmmtag.errors import InputError, suggest
from hmmtag.model.language.expression import Expression, Value, as_expression, log
from hmmtag.model.life_history import RULES

ARGUMENTS = {
    "normal": ("mean", "sd"),
    "halfnormal": ("sd",),
    "lognormal": ("meanlog", "sdlog"),
    "logitnormal": ("mean", "sd"),
    "beta": ("a", "b"),
    "gamma": ("shape", "rate"),
    "exponential": ("rate",),
    "uniform": ("lower", "upper"),
    "loguniform": ("lower", "upper"),
    "dirichlet": ("concentration",),
}
# A life-history rule stands for a lognormal prior, whose median is the rule's rate.
OF_RULES = {name.replace("_", ""): rule for name, rule in RULES.items()}
ARGUMENTS |= {name: (*rule.needs, "sdlog") for name, rule in OF_RULES.items()}
OF_SHARES = ["dirichlet"]
ANY_SIGN = {"mean", "meanlog", "lower", "upper"}


@dataclass(frozen=True)
class Prior:
    name: str
    arguments: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.name}({', '.join(f'{value:g}' for value in self.arguments)})"

    @property
    def support(self) -> tuple[float, float]:
        if self.name.endswith("uniform"):
            return self.arguments[0], self.arguments[1]
        lower = -math.inf if self.name == "normal" else 0.0
        return lower, 1.0 if self.name in ("beta", "logitnormal") else math.inf


def add_prior_of_shares(name: str, *arguments: str) -> None:
    """Let studies write it. A structure gives its concentrations, in `Shares.named_priors`."""
    ARGUMENTS[name] = arguments
    OF_SHARES.append(name)


def parse_prior(text: str) -> Prior:
    match = re.fullmatch(r"\s*([A-Za-z_\- ]{1,30})\(([^()]{1,500})\)\s*", text[:1000])
    if not match or len(text) > 1000:
        raise InputError(f'the prior "{text[:80]}" is not of the form "beta(27, 73)".')
    name = re.sub(r"[_\- ]", "", match[1]).lower()
    if name not in ARGUMENTS:
        raise InputError(f'the prior "{text}" is unknown. {suggest(name, ARGUMENTS)}')
    form = f"{name}({', '.join(ARGUMENTS[name])})"
    try:
        values = tuple(float(part) for part in match[2].split(","))
    except ValueError:
        raise InputError(f'the prior "{text}" must hold only numbers: {form}.') from None
    roles = ARGUMENTS[name] * (len(values) if name == "dirichlet" else 1)
    if len(values) != len(roles):
        raise InputError(f'the prior "{text}" has the wrong number of values for {form}.')
    for role, value in zip(roles, values, strict=True):
        if not math.isfinite(value) or (role not in ANY_SIGN and value <= 0):
            need = "finite" if role in ANY_SIGN else "finite and above 0"
            raise InputError(f'in the prior "{text}", {role} must be {need}.')
    if name == "loguniform" and values[0] <= 0:
        raise InputError(f'in the prior "{text}", lower must be above 0.')
    if name.endswith("uniform") and values[0] >= values[1]:
        raise InputError(f'in the prior "{text}", the lower bound must be below the upper.')
    if name in OF_RULES:
        with np.errstate(over="ignore"):
            median = OF_RULES[name].rate(*values[:-1])
        if not 0 < median < math.inf:
            raise InputError(f'the prior "{text}" gives no rate. Check its values: {form}.')
        return Prior("lognormal", (math.log(median), values[-1]))
    return Prior(name, values)


def log_density(name: str, x: Expression, complement: Expression, a: Value, b: Value) -> Expression:
    """Up to a constant. ``complement`` is 1 - x, which the caller can give without cancelling."""
    match name:
        case "normal":
            return -0.5 * ((x - a) * (1 / b)) ** 2
        case "halfnormal":
            return -0.5 * (x * (1 / a)) ** 2
        case "lognormal":
            return -0.5 * ((log(x) - a) * (1 / b)) ** 2 - log(x)
        case "logitnormal":
            return -0.5 * ((log(x) - log(complement) - a) / b) ** 2 - log(x) - log(complement)
        case "beta":
            return (a - 1) * log(x) + (b - 1) * log(complement)
        case "gamma":
            return (a - 1) * log(x) - b * x
        case "loguniform":
            return -log(x)
        case "exponential":
            return -(a * x)
    return as_expression(0)
