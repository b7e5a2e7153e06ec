"""Reads a study of each of the classic families."""

from dataclasses import replace
from functools import partial

import numpy as np

from hmmtag.data.capture_histories.known_fate_summary import read_summary
from hmmtag.data.capture_histories.read import Captures
from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.data.capture_histories.to_histories import (
    RESIGHTED,
    UNSEEN,
    known_fate_histories,
)
from hmmtag.data.settings import Texts
from hmmtag.errors import InputError
from hmmtag.families.capture_recapture.burnham import burnham
from hmmtag.families.capture_recapture.cjs import cjs
from hmmtag.families.capture_recapture.known_fate import known_fate
from hmmtag.families.capture_recapture.multievent import multievent
from hmmtag.families.capture_recapture.multistate import multistate
from hmmtag.families.capture_recapture.spans import (
    SpanOptions,
    derive_survival,
    derive_survival_by_state,
    span_notes,
    whole_study,
)
from hmmtag.families.capture_recapture.tests_2_and_3 import recapture_tables
from hmmtag.families.common.captures import (
    CaptureSource,
    OccasionOptions,
    live_dead_dataset,
    occasion_dataset,
    open_captures,
    states_of,
)
from hmmtag.families.common.movement_references import movement_references
from hmmtag.families.common.totals import history_totals
from hmmtag.model.formulas.covariates import SINCE_RELEASE
from hmmtag.model.model import Model
from hmmtag.running.after_fitting.checking import Checks
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import validated


class CjsOptions(OccasionOptions, SpanOptions):
    pass


class MultistateOptions(CjsOptions):
    states: Texts | None = None  # by default, the codes in the data
    reference: dict[str, str | int] | None = None  # by origin; by default, staying


class MultieventOptions(MultistateOptions):
    unknown: str | int


class SpanSource(CaptureSource):
    def advice(self, model: Model) -> list[str]:
        return [*super().advice(model), *span_notes(model)]


class CjsSource(SpanSource):
    def checks(self, usual: Checks) -> Checks:
        first: Checks = {"predictive": usual["predictive"]}
        first["recaptures"] = partial(recapture_tables, self.captures.lost)
        return first | usual


def read_cjs(request: Request) -> Dataset:
    options = validated(CjsOptions, request.settings.options, "options")
    source = CjsSource(open_captures(request), options.censored)
    dataset = occasion_dataset(request, cjs(), source, options)
    derive_survival(dataset.structure, dataset.histories, options.spans)
    return replace(dataset, writes=["recapture_tests"])


def read_multistate(request: Request) -> Dataset:
    options = validated(MultistateOptions, request.settings.options, "options")
    return _read_states(request, options, None)


def read_multievent(request: Request) -> Dataset:
    options = validated(MultieventOptions, request.settings.options, "options")
    return _read_states(request, options, str(options.unknown))


def read_known_fate(request: Request) -> Dataset:
    options = validated(SpanOptions, request.settings.options, "options")
    captures = _open_summary(request) or open_captures(request)
    histories = known_fate_histories(captures, request.settings.time, request.folder)
    followed = np.asarray(histories.step_columns["followed"], float)
    structure = known_fate()
    spans = whole_study(histories) if options.spans is None else options.spans
    derive_survival(structure, histories, spans)
    return Dataset(
        structure,
        histories,
        float(histories.counts[histories.step_fish] @ followed),
        SpanSource(captures),
        options.model_dump(),
        list(captures.notes),
        totals=history_totals(histories),
    )


def _open_summary(request: Request) -> Captures | None:
    data = validated(HistorySettings, request.settings.data, "data")
    captures = read_summary(data, request.folder)
    if captures and (
        used := [x for x in ("fish", "cohort", *SINCE_RELEASE) if x in request.columns]
    ):
        raise InputError(
            f'A summary table does not follow single fish, so no formula can use "{used[0]}". '
            "Drop it, or give a history for each fish."
        )
    return captures


def read_burnham(request: Request) -> Dataset:
    options = validated(SpanOptions, request.settings.options, "options")
    captures = open_captures(request)
    live, dead = captures.codes[:, 0::2], captures.codes[:, 1::2]
    captures.refuse(
        ~np.isin(live, [UNSEEN, "1", "."]).all(axis=1),
        "has a live code other than 0 and 1. If those are states, write family = "
        '"multistate_live_dead".',
    )
    captures.refuse(
        (dead == RESIGHTED).any(axis=1),
        'has the dead code "2". If it means seen alive between occasions, write family = "barker".',
    )
    dataset = live_dead_dataset(request, burnham(), SpanSource(captures), options)
    derive_survival(dataset.structure, dataset.histories, options.spans)
    return dataset


def _read_states(request: Request, options: MultistateOptions, unknown: str | None) -> Dataset:
    captures = open_captures(request)
    states, notes = states_of(captures.codes, options.states, (unknown, options.censored))
    references, changes = movement_references(states, options.reference or {}, request.settings)
    if unknown is None:
        structure = multistate(states, references)
    else:
        structure = multievent(states, unknown, references)
    # A state that a simulation happens not to show must stay in the model.
    source = SpanSource(captures, options.censored, {"states": states})
    dataset = occasion_dataset(request, structure, source, options)
    derive_survival_by_state(structure, states, dataset.histories, options.spans)
    return replace(dataset, notes=dataset.notes + notes + changes)
