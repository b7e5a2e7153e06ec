"""Reads a study of each of the classic families."""

from dataclasses import replace
from functools import partial

import numpy as np

from hmmtag.data.capture_histories.to_histories import (
    RESIGHTED,
    UNSEEN,
    known_fate_histories,
)
from hmmtag.data.settings import Texts
from hmmtag.families.capture_recapture.burnham import burnham
from hmmtag.families.capture_recapture.cjs import cjs
from hmmtag.families.capture_recapture.known_fate import known_fate
from hmmtag.families.capture_recapture.multievent import multievent
from hmmtag.families.capture_recapture.multistate import multistate
from hmmtag.families.capture_recapture.tests_2_and_3 import recapture_tables
from hmmtag.families.common.captures import (
    CaptureSource,
    OccasionOptions,
    live_dead_dataset,
    occasion_dataset,
    open_captures,
    states_of,
)
from hmmtag.families.common.totals import history_totals
from hmmtag.running.after_fitting.checking import Checks
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import Section, validated


class MultistateOptions(OccasionOptions):
    states: Texts | None = None  # by default, the codes in the data


class MultieventOptions(MultistateOptions):
    unknown: str | int


class CjsSource(CaptureSource):
    def checks(self, usual: Checks) -> Checks:
        first: Checks = {"predictive": usual["predictive"]}
        first["recaptures"] = partial(recapture_tables, self.captures.lost)
        return first | usual


def read_cjs(request: Request) -> Dataset:
    options = validated(OccasionOptions, request.settings.options, "options")
    source = CjsSource(open_captures(request), options.censored)
    return replace(occasion_dataset(request, cjs(), source, options), writes=["recapture_tests"])


def read_multistate(request: Request) -> Dataset:
    options = validated(MultistateOptions, request.settings.options, "options")
    return _read_states(request, options, None)


def read_multievent(request: Request) -> Dataset:
    options = validated(MultieventOptions, request.settings.options, "options")
    return _read_states(request, options, str(options.unknown))


def read_known_fate(request: Request) -> Dataset:
    options = validated(Section, request.settings.options, "options")
    captures = open_captures(request)
    histories = known_fate_histories(captures, request.settings.time, request.folder)
    followed = np.asarray(histories.step_columns["followed"], float)
    return Dataset(
        known_fate(),
        histories,
        float(histories.counts[histories.step_fish] @ followed),
        CaptureSource(captures),
        options.model_dump(),
        list(captures.notes),
        totals=history_totals(histories),
    )


def read_burnham(request: Request) -> Dataset:
    options = validated(Section, request.settings.options, "options")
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
    return live_dead_dataset(request, burnham(), CaptureSource(captures), options)


def _read_states(request: Request, options: MultistateOptions, unknown: str | None) -> Dataset:
    captures = open_captures(request)
    states, notes = states_of(captures.codes, options.states, (unknown, options.censored))
    structure = multistate(states) if unknown is None else multievent(states, unknown)
    # A state that a simulation happens not to show must stay in the model.
    source = CaptureSource(captures, options.censored, {"states": states})
    dataset = occasion_dataset(request, structure, source, options)
    return replace(dataset, notes=dataset.notes + notes)
