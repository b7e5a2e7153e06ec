"""Reads a study for a user's structure. The tables that it names decide how."""

from copy import copy
from dataclasses import replace

from hmmtag.data.matrices.to_histories import RECOVERED
from hmmtag.errors import InputError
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
from hmmtag.families.custom.records import read_own_records
from hmmtag.families.custom.side_data import SIDE_KEYS, side_settings, with_side_data
from hmmtag.model.language.structure import Structure
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import validated


def read_custom(request: Request) -> Dataset:
    settings = request.settings
    if request.structure is None:
        raise InputError(
            "family: this study is for a structure of your own, which a study file cannot hold. "
            "Name it with --structure FILE.py:NAME, or in Python with structure=."
        )
    structure = _copied(request.structure)
    side = side_settings(request, structure)
    if "fish" in settings.data:
        return read_own_records(request, structure)
    if settings.sectors:
        raise InputError("sectors: a structure of your own takes them only with data.fish.")
    others = {key: value for key, value in settings.data.items() if key not in SIDE_KEYS}
    main = replace(request, settings=settings.model_copy(update={"data": others}))
    return with_side_data(_read_counts(main, structure), request, side)


def _copied(structure: Structure) -> Structure:
    """A study adds to its structure, and the user may give the same one to another study."""
    own = copy(structure)
    own.events, own.parameters = dict(own.events), dict(own.parameters)
    own.codes = {channel: dict(codes) for channel, codes in own.codes.items()}
    own.stages, own.derived, own.side_data = [*own.stages], [*own.derived], [*own.side_data]
    return own


def _read_counts(request: Request, structure: Structure) -> Dataset:
    """From a recovery matrix, or from capture histories."""
    settings = request.settings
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
