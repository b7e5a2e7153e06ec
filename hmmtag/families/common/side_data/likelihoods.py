"""Data from outside the tagging study that bear on its parameters: trials and a catch curve."""

from math import pi

import pandas as pd

from hmmtag.families.common.side_data.tables import AGE, EVENTS, LOG_CATCH, SAMPLE, TRIED, YEARS
from hmmtag.model.language.expression import (
    Expression,
    Value,
    as_expression,
    column,
    exp,
    log,
    log_gamma,
)
from hmmtag.model.language.parameters import Parameter
from hmmtag.model.language.structure import Structure

CATCH_CURVE = "catch at age"
INTERCEPT = "catch_curve_intercept"


def observe_trials(model: Structure, name: str, table: pd.DataFrame, chance: Value) -> None:
    """In each row, so many events of so many tried: a binomial.

    If the chance has a formula in the table's columns, that is a logistic regression.
    """
    n, k = column(TRIED), column(EVENTS)
    ways = log_gamma(n + 1) - log_gamma(k + 1) - log_gamma(n - k + 1)
    model.observe(name, table, ways + k * log(chance) + (n - k) * log(1 - chance))


def chance_of_tag_loss(shedding: Parameter, tag_loss: Parameter) -> Expression:
    """That a tag is gone after its time at large: at once, or since."""
    return 1 - (1 - shedding) * exp(-(tag_loss * column(YEARS)))


def observe_catch_curve(model: Structure, table: pd.DataFrame) -> tuple[Expression, Expression]:
    """The log of the catch falls with age by a typical year's Z, with normal errors.

    Ages and log catches are measured from their sample's means, so each intercept is near 0.
    Returns the mean and the sd of a row's log catch.
    """
    Z = next(each.value for each in model.derived if each.name == "Z")
    intercept = model.number(INTERCEPT, f"~ {SAMPLE}")
    sd = model.rate("catch_curve_sd")
    mean = intercept - Z * column(AGE)
    error = (column(LOG_CATCH) - mean) / sd
    model.observe(CATCH_CURVE, table, -0.5 * error**2 - log(sd) - 0.5 * log(2 * pi))
    return mean, as_expression(sd)
