"""What a movement study adds to its fits: net movement, and recoveries against the fitted ones."""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np
import pandas as pd

from hmmtag.data.histories import Histories
from hmmtag.families.movement.net_movement import net_movement
from hmmtag.families.movement.to_histories import RECOVERED, RELEASED
from hmmtag.inference.fit import Fit
from hmmtag.model.formulas.specification import Written
from hmmtag.model.language.expression import column, exp
from hmmtag.model.language.structure import Structure
from hmmtag.model.model import Model
from hmmtag.running.dataset import Run

DRAWS = 400


def movement_tables(regions: Sequence[str], run: Run) -> dict[str, pd.DataFrame]:
    tables, results = {}, run.results
    if results.average:
        tables["net_movement"] = net_movement(results.average, run.dataset.histories.timeline)
    if results.leader and run.dataset.structure.scoring:
        tables["recoveries"] = fitted_recoveries(run, results.leader, regions)
    return tables


def cell_moments(
    structure: Structure,
    cells: Histories,
    parameters: Mapping[str, Written],
    names: Sequence[str],
    points: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """(cell, point): the mean count and its dispersion. ``names`` are the points' coefficients."""
    structure, known = copy(structure), pd.Index([*names])
    k = structure.parameters["dispersion"]

    def by_cell() -> np.ndarray:
        model = Model(structure, cells, parameters)
        own = points[:, known.get_indexer(pd.Index(model.coefficients["name"]))]
        values = np.empty((len(model.counts), len(points)))
        for units, some in model.likelihood.pointwise(own):
            values[units] = some
        return values[model.unit_of[: len(cells.fish)]]

    # With another score, the same engine gives each cell's mean, or its dispersion.
    structure.score(lambda log_probability: column(RELEASED) * exp(log_probability))
    mean = by_cell()
    structure.score(lambda log_probability: k)
    return mean, by_cell()


def fitted_recoveries(run: Run, fit: Fit, regions: Sequence[str]) -> pd.DataFrame:
    """By period and region: the recoveries, and the 95% range of negative binomial replicates."""
    cells, points = run.dataset.histories, fit.points(DRAWS)
    mean, size = cell_moments(
        run.dataset.structure, cells, run.models[fit.name], fit.coefficient_names, points
    )
    random = np.random.default_rng([run.seed, 2])
    drawn = random.poisson(random.gamma(size, mean / size, (len(cells.fish), DRAWS)))

    place = cells.channels["catch"].steps[cells.offsets[1:] - 1] - 1
    keys = [pd.Series(place, name="region"), pd.Series(cells.stop, name="period")]
    totals = {"observed": cells.fish[RECOVERED], "predicted": mean.mean(axis=1)}
    table = pd.DataFrame(totals).groupby(keys).sum()
    replicates = pd.DataFrame(drawn).groupby(keys).sum().to_numpy()
    table["lower"], table["upper"] = np.quantile(replicates, [0.025, 0.975], axis=1)
    table = table.reset_index()
    return table.assign(region=np.array(regions)[table["region"]], model=fit.name)
