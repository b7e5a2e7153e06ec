"""Live-dead histories by walking every path of a fish, without the engine.

A ``step`` takes a live state, and yields each (chance, dead code, next state, live code). The next
state of a fish that dies is None.
"""

from collections import Counter

import numpy as np
import pandas as pd

import hmmtag
from hmmtag.model.model import Model
from made_up import each_fish


def chances(step, state, code, periods):
    """The chance of each history of a fish that is released in ``state``, written as ``code``."""
    paths = {(code, state): 1.0}
    for period in periods:
        grown = Counter()
        for (history, now), chance in paths.items():
            for weight, dead, after, live in step(now, period) if now else [(1, "0", None, "0")]:
                grown[history + dead + live, after] += chance * weight
        paths = grown
    found = Counter()
    for (history, _), chance in paths.items():
        found[history[:-1]] += chance  # no occasion closes the last period
    return found


def of_every_cohort(step, releases, periods):
    """``releases`` holds each (state, code). Gives the histories and chances of each cohort."""
    for first in range(periods):
        for state, code in releases:
            found = chances(step, state, code, range(first, periods))
            yield ["00" * first + history for history in found], np.array([*found.values()])


def drawn(cohorts, released, seed):
    random = np.random.default_rng(seed)
    tables = [pd.DataFrame({"ch": ch, "n": random.multinomial(released, p)}) for ch, p in cohorts]
    return pd.concat(tables).query("n > 0")


def engine_chances(family, histories, values, **data):
    table = pd.DataFrame({"ch": histories, "n": 1})
    settings = {"data": {"histories": table, **data}, "fit": {"method": "ml"}}
    dataset = hmmtag.Study(family=family, parameters=values, **settings)._dataset
    return np.exp(each_fish(Model(dataset.structure, dataset.histories, values), np.zeros(0)))
