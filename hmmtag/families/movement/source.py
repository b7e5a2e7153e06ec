"""What a run can ask of a movement study's records."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hmmtag.data.histories import Histories
from hmmtag.data.inputs import Inputs
from hmmtag.data.records.write import record_inputs
from hmmtag.families.common.by_cause.advice import reporting_advice
from hmmtag.families.movement.cells import Cells
from hmmtag.families.movement.simulate import CellReplicator
from hmmtag.families.movement.to_histories import RECOVERED, RELEASE_REGION, RELEASED
from hmmtag.model.formulas.specification import Written
from hmmtag.model.model import Model
from hmmtag.running.after_fitting.checking import Checks
from hmmtag.running.dataset import Dataset
from hmmtag.running.replicates import TableDraws
from hmmtag.running.source import Source


@dataclass
class CellSource(Source):
    """With ``by_cell``, the histories are cells with negative binomial counts, and not fish."""

    cells: Cells
    trials: Collection[str]
    by_cell: bool

    def advice(self, model: Model) -> list[str]:
        return reporting_advice(model, self.trials)

    def checks(self, usual: Checks) -> Checks:
        # Counts in cells have their own replicates, in recoveries.csv.
        return {name: x for name, x in usual.items() if name != "predictive" or not self.by_cell}

    def draws(self, dataset: Dataset, parameters: Mapping[str, Written]) -> TableDraws:
        if self.by_cell:
            return CellReplicator(self.cells, dataset.structure, parameters)
        return super().draws(dataset, parameters)

    def inputs(
        self, new: Histories, columns: Collection[str], random: np.random.Generator
    ) -> Inputs:
        inputs = record_inputs(
            self.cells.records, new, {*columns, "region"}, random, by_region=True
        )
        return replace(
            inputs,
            # Effort and landings, by region. No column of a user's table keeps a space.
            made_columns=[str(name) for name in new.timeline.periods if " " in str(name)],
            record_columns=(RELEASE_REGION, RELEASED, RECOVERED),
            fixed_codes=["catch"],
        )
