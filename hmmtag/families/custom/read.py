"""Reads a study for a user's structure. The tables that it names decide how."""

from hmmtag.data.matrices.to_histories import RECOVERED
from hmmtag.families.common.captures import (
    CaptureSource,
    OccasionOptions,
    live_dead_dataset,
    occasion_dataset,
    open_captures,
)
from hmmtag.families.common.matrices import (
    MatrixOptions,
    MatrixSource,
    matrix_dataset,
    open_matrices,
)
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import validated


def read_custom(request: Request) -> Dataset:
    structure, settings = request.structure, request.settings
    assert structure is not None
    if "matrix" in settings.data:
        matrices = open_matrices(request)
        codes = {name: name or RECOVERED for name in matrices.counts}
        of_matrices = validated(MatrixOptions, settings.options, "options")
        return matrix_dataset(request, structure, MatrixSource(matrices), codes, of_matrices)
    options = validated(OccasionOptions, settings.options, "options")
    source = CaptureSource(open_captures(request), options.censored)
    if "recovery" in structure.events:
        return live_dead_dataset(request, structure, source, options)
    return occasion_dataset(request, structure, source, options)
