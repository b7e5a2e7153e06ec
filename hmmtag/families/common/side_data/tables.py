"""Tables of side data: binomial trials, and catch at age."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd

from hmmtag.data.periods.dated_rows import periods_of_rows
from hmmtag.data.spreadsheet.tables import Table
from hmmtag.data.timeline import DAYS_IN_YEAR, Timeline
from hmmtag.errors import InputError

# With a space, which no column of a user's table keeps.
TRIED, EVENTS, YEARS = "fish tried", "events seen", "years at large"
AGE, LOG_CATCH = "age from mean", "log catch"
SAMPLE = "age_sample"
TRIAL_COLUMNS, AGE_COLUMNS = ("n", "events", "days"), ("age", "n")
FEWEST_AGES = 3


def read_trials(
    table: Table, timeline: Timeline, covariates: Collection[str], timed: bool = False
) -> pd.DataFrame:
    """The rows that tried any fish, with the covariates, and their period if they are dated."""
    n, events = table.integers("n"), table.integers("events")
    table.refuse(n < 0, "n", "is negative. Write how many were tried.")
    table.refuse((events < 0) | (events > n), "events", "is not from 0 to n. Correct one of them.")
    trials = _covariates(table, {*covariates} - {*TRIAL_COLUMNS})
    trials = trials.assign(**{TRIED: n, EVENTS: events})
    if timed:
        days = table.numbers("days")
        table.refuse(days < 0, "days", "is negative. Write the days since tagging.")
        trials[YEARS] = days / DAYS_IN_YEAR
    if any(name in timeline.periods and name not in table for name in covariates):
        # An experiment from another time has no period. If its parameter needs one, the model says.
        with suppress(InputError):
            if ((period := periods_of_rows(table, timeline)) >= 0).all():
                trials["period"] = period + 1
    if not n.any():
        raise InputError(f"{table.name} has no trial with n above 0. Add some, or drop the table.")
    return trials[n > 0]


def read_catch_at_age(table: Table, covariates: Collection[str]) -> pd.DataFrame:
    """age, n, the groups' columns, and each row's sample: its year and group."""
    age, n = table.integers("age"), table.numbers("n")
    if not len(table):
        raise InputError(f"{table.name} has no rows. Add the catch at each age, or drop the table.")
    table.refuse(age < 0, "age", "is negative. Correct it.")
    table.refuse(n <= 0, "n", "has no logarithm. End each sample before its first empty age.")
    groups = _covariates(table, {*covariates, "year"} - {*AGE_COLUMNS})
    sample = pd.Series("all", table.cells.index)
    if len(groups.columns):
        sample = groups.astype(str).agg(", ".join, axis=1)
    again = pd.concat([sample, age], axis=1).duplicated()
    table.refuse(again, "age", "is in its sample twice. Add them up, or add a column year.")
    few = age.groupby(sample).transform("size") < FEWEST_AGES
    table.refuse(few, "age", f"is in a sample of under {FEWEST_AGES} ages. Drop that sample.")
    log_catch = pd.Series(np.log(n))
    # An age structure comes of all the years before its own, so its year only names the sample.
    return groups.drop(columns="year", errors="ignore").assign(
        **{
            SAMPLE: sample.astype("category"),
            AGE: age - age.groupby(sample).transform("mean"),
            LOG_CATCH: log_catch - log_catch.groupby(sample).transform("mean"),
        },
        age=age,
        n=n,
    )


def _covariates(table: Table, names: Collection[str]) -> pd.DataFrame:
    columns = {name: table.covariate(name) for name in table.cells.columns if name in names}
    return pd.DataFrame(columns, table.cells.index)
