"""Survival from the fall in each year class's catch rate, as in Sadler et al. (2010)."""

import numpy as np
import pandas as pd


def annual_survival(catch_rates: "pd.Series[float]") -> "pd.Series[float]":
    """One year class's survival from each year to the next, from its highest catch rate on.

    A catch rate that a later one exceeds would give a survival above 1. So each step goes to the
    highest of the later rates, and its fall is spread evenly over the years between.
    """
    rates, survival = catch_rates.dropna(), {}
    year = rates.idxmax()
    while rates[year] > 0 and year < rates.index[-1]:
        rest = rates.loc[year + 1 :]
        later = rest[::-1].idxmax() if rest.any() else year + 1  # of equal rates, the last
        each_year = (rates[later] / rates[year]) ** (1 / (later - year))
        survival |= dict.fromkeys(range(year, later), each_year)
        year = later
    return pd.Series(survival, dtype=float)


def mean_survival(survival: "pd.Series[float]") -> float:
    """The geometric mean. A last catch rate of 0 would make it 0, so then it is that of 1 + S."""
    shift = 1 if (survival == 0).any() else 0
    return float(np.exp(np.log(survival + shift).mean()) - shift)


def survival_table(catch_rates: pd.DataFrame) -> pd.DataFrame:
    """From year classes by years, the same with the ``mean`` of each row."""
    by_class = {
        name: annual_survival(row) for name, row in catch_rates.rename(columns=int).iterrows()
    }
    table = pd.DataFrame(by_class).sort_index().T.dropna(how="all").rename(columns=str)
    return table.assign(mean=[mean_survival(row.dropna()) for _, row in table.iterrows()])
