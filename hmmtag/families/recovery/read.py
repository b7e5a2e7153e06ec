"""Reads a study of dead recoveries, as a matrix or as live-dead pairs."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from hmmtag.data.histories import Histories
from hmmtag.data.inputs import Inputs
from hmmtag.data.matrices.read import RecoveryMatrices
from hmmtag.data.matrices.to_histories import RECOVERED
from hmmtag.errors import InputError
from hmmtag.families.common.matrices import MatrixSource, matrix_dataset, open_matrices
from hmmtag.families.recovery.f_and_m import Protocol
from hmmtag.families.recovery.options import SurvivalOptions
from hmmtag.families.recovery.pairs import RecoverySettings, read_dead_recoveries
from hmmtag.model.language.structure import Structure
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import validated


class RecoverySource(MatrixSource):
    def inputs(
        self, new: Histories, columns: Collection[str], random: np.random.Generator
    ) -> Inputs:
        inputs = super().inputs(new, columns, random)
        return replace(inputs, dropped_options=("release_bias", "exploitation"))


def read_recoveries(build: Callable[..., Structure], request: Request) -> Dataset:
    """``build`` makes Seber's structure, or Brownie's."""
    matrices = _matrices(request)
    options = validated(SurvivalOptions, request.settings.options, "options")
    structure = build(with_return_rate=options.release_bias is not None)
    source = RecoverySource(matrices)
    if not options.splits_mortality:
        return matrix_dataset(request, structure, source, {None: RECOVERED}, options)
    protocol = Protocol(options, matrices, request.folder)
    further = {"estimates of F": protocol.tables}
    dataset = matrix_dataset(request, structure, source, {None: RECOVERED}, options, further)
    writes = [*dataset.writes, "adjusted_survival", "catch_equation", "assumed"]
    return replace(dataset, notes=dataset.notes + protocol.notes, writes=writes)


def _matrices(request: Request) -> RecoveryMatrices:
    data = request.settings.data
    if "histories" not in data:
        return open_matrices(request)
    if "matrix" in data:
        raise InputError("data: give the recoveries as a matrix or as histories, not as both.")
    pairs = validated(RecoverySettings, data, "data")
    return read_dead_recoveries(pairs, request.folder, request.columns)
