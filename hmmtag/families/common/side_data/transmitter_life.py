"""How long transmitters last: a Weibull curve, and the tank test that measures it."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.spreadsheet.tables import Table
from hmmtag.data.timeline import DAYS_IN_YEAR
from hmmtag.errors import InputError
from hmmtag.model.language.expression import Expression, Value, column, exp, log

TANK_TEST, FAILURE, SHAPE = "tank_test", "transmitter_failure", "transmitter_shape"
LIFE = "transmitter_life_days"
TANK_COLUMNS = ("days", "failed")
# With a space, which no column of a user's table keeps.
WORKED, FAILED = "years seen working", "has failed"
_DAY = 1 / DAYS_IN_YEAR
_TINY = 1e-100  # keeps a logarithm finite at time 0, and is far too small to change a sum
_LONGEST_DAYS = 40 * 365


def worn(failure: Value, shape: Value, years: Value) -> Expression:
    """The cumulative hazard of failing. With a shape of 1, ``failure`` is a constant rate."""
    return exp(shape * log(failure * years + _TINY))


def failure_in_period(failure: Expression, shape: Expression) -> Expression:
    """The mean hazard, over a period, of a transmitter that was switched on at its fish's release.

    It is the rise in `worn` over the period's length, arranged so that a shape of 1 simplifies to
    ``failure`` alone. A constant rate then costs nothing for each transmitter's age.
    """
    age, length = column("time_since_release"), column("duration")
    before, after = ((failure * years + _TINY) ** (shape - 1) for years in (age, age + length))
    return failure * (after + (after - before) * (age / length))


def median_days(failure: Value, shape: Value) -> Expression:
    return DAYS_IN_YEAR * exp(log(log(2)) / shape) / failure


def tank_log_likelihood(failure: Value, shape: Value) -> Expression:
    """A transmitter worked for so long, and then either failed within a day or was let be."""
    before, after = (worn(failure, shape, column(WORKED) + wait) for wait in (0, _DAY))
    return column(FAILED) * log(1 - exp(before - after) + _TINY) - before


def read_tank_test(table: Table, covariates: Collection[str]) -> pd.DataFrame:
    """days, failed and the covariates of each transmitter."""
    if not len(table):
        raise InputError(f"{table.name} has no rows. Add one for each transmitter, or drop it.")
    days, failed = table.numbers("days"), table.flags("failed")
    fix = "Write the days from switching it on until it failed, or until the test ended."
    table.refuse(days < 1, "days", f"is below 1. {fix}")
    table.refuse(days > _LONGEST_DAYS, "days", f"is over 40 years. {fix}")
    if "n" in table:
        table.refuse(table.numbers("n") != 1, "n", "is not 1. Give each transmitter its own row.")
    names = [name for name in table.cells.columns if name in {*covariates} - {*TANK_COLUMNS}]
    tank = pd.DataFrame({name: table.covariate(name) for name in names}, table.cells.index)
    return tank.assign(days=days, failed=failed)


def as_side_table(tank: pd.DataFrame) -> pd.DataFrame:
    """A transmitter that failed on its day 100 is known to have worked for 99."""
    failed = tank["failed"].astype(float)
    columns = {WORKED: (tank["days"] - failed) * _DAY, FAILED: failed}
    return tank.drop(columns=list(TANK_COLUMNS)).assign(**columns)


def draw_tank_test(
    tank: pd.DataFrame,
    failure: NDArray[np.float64],
    shape: NDArray[np.float64],
    random: np.random.Generator,
) -> pd.DataFrame:
    """The same transmitters anew. If none was left working, the test waits for them all."""
    end = _LONGEST_DAYS if tank["failed"].all() else tank["days"].max()
    watched = np.where(tank["failed"], end, tank["days"])
    with np.errstate(divide="ignore"):
        life = np.maximum(np.ceil(random.weibull(shape) / failure * DAYS_IN_YEAR), 1)
    return tank.assign(days=np.minimum(life, watched), failed=life <= watched)
