"""Samples of all ages as side data: a catch curve with logistic selectivity and M by age.

A sample is multinomial on Baranov's catch, at a typical year's F and M. The tagged fish are taken
to be fully selected.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd
import scipy

from hmmtag.arrays import Doubles
from hmmtag.data.spreadsheet.tables import Table
from hmmtag.errors import InputError
from hmmtag.families.common.side_data.tables import AGE_COLUMNS, SAMPLE
from hmmtag.model.language.expression import (
    Expression,
    Value,
    column,
    decay,
    exp,
    log,
    logistic,
    total,
)
from hmmtag.model.language.structure import Structure

COMPOSITION, RELATIVE_M = "age_composition", "relative_m"
MIDPOINT, SLOPE = "selectivity_age", "selectivity_slope"
FEWEST_AGES, MOST_AGES = 4, 60
# With a space, which no column of a user's table keeps.
COUNT, AGED, FIRST_AGE, CONSTANT = "fish counted", "fish aged", "first age", "log constant"


def read_composition(table: Table, covariates: Collection[str]) -> pd.DataFrame:
    """age, n, relative_m, the year and the groups' columns, and the sample that those make."""
    if "age" in covariates:
        raise InputError(
            f"{table.name}: a formula uses age, which these counts cannot follow. Give the model "
            f"rates that do not vary by age, and the table a column {RELATIVE_M}."
        )
    age, n = table.integers("age"), table.numbers("n")
    table.refuse(age < 0, "age", "is negative. Correct it.")
    table.refuse(n < 0, "n", "is negative. Write how many fish were of that age.")
    rows = pd.DataFrame({"age": age, "n": n, RELATIVE_M: 1.0})
    if RELATIVE_M in table:
        rows[RELATIVE_M] = table.numbers(RELATIVE_M)
        table.refuse(
            rows[RELATIVE_M] <= 0, RELATIVE_M, "is not above 0. Write 1 for the tagged ages."
        )
    groups = [x for x in table.cells.columns if x in {*covariates, "year"} - set(rows.columns)]
    rows = rows.assign(**{name: table.covariate(name) for name in groups})
    sample = rows[groups].astype(str).agg(", ".join, axis=1) if groups else "all"
    rows[SAMPLE] = pd.Series(sample, rows.index).astype("category")
    by_sample = rows.groupby(SAMPLE, observed=True)
    twice = rows.duplicated([SAMPLE, "age"])
    table.refuse(twice, "age", "is in its sample twice. Add them up, or add a column year.")
    steps = age - by_sample["age"].transform("min")
    gap = steps >= by_sample["age"].transform("size")
    table.refuse(gap, "age", "comes after an age that is missing. Add that age, with n 0.")
    table.refuse(
        steps >= MOST_AGES, "age", f"is over {MOST_AGES} years past the first. Correct it."
    )
    few = (n > 0).groupby(rows[SAMPLE], observed=True).transform("sum") < FEWEST_AGES
    table.refuse(few, "age", f"is in a sample with fish of under {FEWEST_AGES} ages. Drop it.")
    for name in (name for name in groups if name != "year"):
        if _follows_age(rows, name, groups):
            raise InputError(
                f"{table.name}: {name} changes with age, and a formula uses it. These counts have "
                "a selectivity curve of their own, so age would count twice. Give the model rates "
                f"that do not vary by {name}, and the table a column {RELATIVE_M}."
            )
    if not len(rows):
        raise InputError(f"{table.name} has no rows. Add the fish of each age, or drop the table.")
    return rows


def _follows_age(rows: pd.DataFrame, name: str, groups: list[str]) -> bool:
    """Whether the column cuts a run of ages in two, where a group would have all its ages."""
    others = [other for other in groups if other != name]
    alike = [some for _, some in rows.groupby(others, observed=True)] if others else [rows]
    return any(some[name].nunique() > 1 and some["age"].is_unique for some in alike)


def as_side_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Each row also gets its whole sample's ages, since its share depends on them all."""
    by_sample = rows.groupby(SAMPLE, observed=True)
    aged, first = by_sample["n"].transform("sum"), by_sample["age"].transform("min")
    # Spread over the rows, this makes their Poisson terms add up to the multinomial's.
    whole = scipy.special.gammaln(aged + 1) - scipy.special.xlogy(aged, aged) + aged
    to_multinomial = whole / by_sample["n"].transform("size")
    columns = {COUNT: rows["n"], AGED: aged, FIRST_AGE: first.astype(float)}
    columns[CONSTANT] = to_multinomial - scipy.special.gammaln(rows["n"] + 1)
    steps = rows["age"] - first
    for k in range(steps.max() + 1):
        columns[f"is age {k}"] = is_own = (steps == k).astype(float)
        for name, value in {"has age": is_own, "m at age": is_own * rows[RELATIVE_M]}.items():
            columns[f"{name} {k}"] = value.groupby(rows[SAMPLE], observed=True).transform("sum")
    # An age structure comes of all the years before its own, so its year only names the sample.
    kept = rows.drop(columns=[*AGE_COLUMNS, RELATIVE_M, "year"], errors="ignore")
    return pd.concat([kept, pd.DataFrame(columns)], axis=1)


def observe_composition(model: Structure, name: str, table: pd.DataFrame) -> Expression:
    """Returns a row's share of its sample. Each row is Poisson, so that LOO can leave one out."""
    derived = {each.name: each.value for each in model.derived if not each.index}
    if not {"F", "M"} <= derived.keys():
        raise InputError(
            f"data.{COMPOSITION}: it bears on F and M, which this model does not give."
        )
    midpoint, slope = model.rate(MIDPOINT), model.rate(SLOPE)
    alive: Value = 1
    catches = []
    for k in range(sum(str(x).startswith("is age ") for x in table)):
        selectivity = logistic(slope * (column(FIRST_AGE) + k - midpoint))
        Z = derived["M"] * column(f"m at age {k}") + derived["F"] * selectivity
        catches.append(column(f"has age {k}") * selectivity * alive * decay(Z))
        alive = alive * exp(-Z)
    share = total(column(f"is age {k}") * x for k, x in enumerate(catches)) / total(catches)
    expected = column(AGED) * share + 1e-300  # so that an age with no fish has a logarithm
    model.observe(name, table, column(COUNT) * log(expected) - expected + column(CONSTANT))
    return share


def draw_composition(
    rows: pd.DataFrame, shares: Doubles, random: np.random.Generator
) -> pd.DataFrame:
    """Samples of the same sizes."""
    counts = np.zeros(len(rows))
    for at in rows.groupby(SAMPLE, observed=True).indices.values():
        counts[at] = random.multinomial(
            round(rows["n"].iloc[at].sum()), shares[at] / shares[at].sum()
        )
    return rows.assign(n=counts)
