"""What a run can ask of the tables that its histories were made from."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from hmmtag.data.histories import Histories
from hmmtag.data.inputs import Inputs
from hmmtag.data.matrices.read import RecoveryMatrices
from hmmtag.errors import InputError
from hmmtag.model.formulas.specification import Written
from hmmtag.model.model import Model
from hmmtag.running.effort import Effort
from hmmtag.running.replicates import Replicator, TableDraws

if TYPE_CHECKING:
    from hmmtag.running.after_fitting.checking import Checks
    from hmmtag.running.dataset import Dataset


class Source:
    """Each kind of data overrides what it knows better.

    Attributes
    ----------
    matrices
        Where the data are recovery matrices, which have residuals and Pearson's c-hat.
    """

    matrices: RecoveryMatrices | None = None

    def advice(self, model: Model) -> Iterable[str]:
        """Notes on a model of these data, before it is fitted. The grave ones are warnings."""
        return ()

    def effort(self, histories: Histories) -> Effort:
        """The watching that would have been done, whatever became of the fish."""
        return Effort(histories)

    def checks(self, usual: Checks) -> Checks:
        """The checks to make, given those that suit any model."""
        return usual

    def draws(self, dataset: Dataset, parameters: Mapping[str, Written]) -> TableDraws:
        """The means to simulate these data anew."""
        return Replicator(dataset, parameters)

    def inputs(
        self, new: Histories, columns: Collection[str], random: np.random.Generator
    ) -> Inputs:
        """Histories as the tables that a study reads, with these of the fish's covariates."""
        raise InputError("Simulated data of this family cannot be written as its input tables.")
