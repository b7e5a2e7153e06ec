"""What a model expects in every cell of a study's recovery matrices, the empty ones too."""

from collections.abc import Mapping
from copy import copy

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles
from hmmtag.data.histories import Channel, Histories
from hmmtag.data.matrices.read import RecoveryMatrices
from hmmtag.model.formulas.specification import Written
from hmmtag.model.language.structure import Structure
from hmmtag.model.model import Model


class MatrixCells:
    """The cells in which a tag could come back, by cohort, then sector, then year.

    A cell's chance is that of "no return so far, and this year none or one in this sector" less
    that of "no return so far". Unlike the return itself, both are possible in a closed season.

    Attributes
    ----------
    table
        The groups, sector (if the matrices have names), cohort, year and observed count.
    row : (cell,)
        Its position in the matrices' cohorts.
    released : (cohort,)
    """

    def __init__(
        self,
        structure: Structure,
        histories: Histories,
        matrices: RecoveryMatrices,
        parameters: Mapping[str, Written],
    ) -> None:
        counts = np.stack(list(matrices.counts.values()), axis=1)
        due = np.broadcast_to(matrices.at_large[:, None], counts.shape)
        self.row, self.sector, period = np.nonzero(due)
        self.released = matrices.cohorts["released"].to_numpy(float)
        cohorts = matrices.cohorts.iloc[self.row].reset_index(drop=True)
        self.table = cohorts.drop(columns=["year", "released"])
        if None not in matrices.counts:
            self.table["sector"] = np.array(list(matrices.counts))[self.sector]
        self.table["cohort"], self.table["year"] = cohorts["year"], matrices.years[period]
        self.table["observed"] = counts[due]

        catch, structure = histories.channels["catch"], copy(structure)
        known = structure.codes["catch"]
        either = {f"none or {x}": known["none"] | known[x] for x in catch.codes[1:]}
        structure.codes = {**structure.codes, "catch": known | either}
        sizes = (counts > 0).sum(axis=(1, 2)) + (matrices.never_recovered > 0)
        like = np.tile((np.cumsum(sizes) - sizes)[self.row], 2)
        first, stop = histories.first[like], np.tile(period + 1, 2)
        steps = np.zeros((stop - first).sum(), np.int16)
        steps[np.cumsum(stop - first)[: len(period)] - 1] = len(catch.codes) + self.sector
        # The real fish stay, and the added ones count for none, so covariates are scaled as before.
        extended = Histories(
            pd.concat([histories.fish, histories.fish.iloc[like].assign(n=0)], ignore_index=True),
            histories.timeline,
            np.append(histories.first, first),
            np.append(histories.stop, stop),
            {"catch": Channel((*catch.codes, *either), np.append(catch.steps, steps))},
            derived=histories.derived,
        )
        self._model = Model(structure, extended, parameters)
        self._units = self._model.unit_of[len(histories.fish) : len(extended.fish)].reshape(2, -1)

    def expected(self, points: Doubles) -> Doubles:
        """(point, coefficient) in, (point, cell) out."""
        chances = np.zeros((len(self._model.counts), len(points)))
        for units, values in self._model.likelihood.pointwise(points):
            chances[units] = np.exp(values)
        either, none = chances[self._units]
        return np.asarray(np.maximum(either - none, 0).T * self.released[self.row])
