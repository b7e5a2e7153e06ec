import tomllib

import numpy as np
import pytest

from dense_reference import (
    NEELY_HENRY,
    emissions,
    lookup,
    neg2loglik,
    states_and_events,
    transitions,
)
from hmmtag.data.records.read import read_records, timeline_of
from hmmtag.data.records.to_histories import tag_histories
from hmmtag.data.settings import RecordSettings, TimeSettings

SECTORS = {"casual": ["released", "harvested"], "tournament": ["released"]}


@pytest.fixture(scope="module")
def neely(shared):
    folder = shared / "studies" / "neely_henry"
    study = tomllib.loads((folder / "fixed_values.toml").read_text())
    time = TimeSettings(**study["time"])
    data = RecordSettings(**study["data"])
    records = read_records(data, study["sectors"], time, folder, ["species", "reward"])
    return study, records, timeline_of(records, time, folder), folder


def test_neely_henry_reads_whole(neely):
    _, records, timeline, _ = neely
    tables = records.fish, records.returns, records.detections, records.searches, timeline
    assert [len(table) for table in tables] == [1731, 802, 2778, 33, 34]
    assert records.excluded.empty


@pytest.mark.parametrize(("timing", "entry", "censor_after", "expected"), NEELY_HENRY)
def test_neely_henry_likelihood(neely, timing, entry, censor_after, expected):
    study, records, timeline, _ = neely
    histories = tag_histories(records, timeline, entry=entry, censor_after=censor_after)
    found = neg2loglik(histories, study["sectors"], study["parameters"], timing)
    assert found == pytest.approx(expected, abs=1e-5, rel=0)


def test_neely_henry_searches_can_be_proposed(neely):
    study, records, _, folder = neely
    data = RecordSettings(**study["data"] | {"searches": None})
    proposed = read_records(data, study["sectors"], TimeSettings(**study["time"]), folder)
    assert proposed.searches["end"].tolist() == records.searches["end"].tolist()
    assert proposed.excluded.empty


def test_fifteen_states_and_seventeen_events_make_a_markov_model():
    states, events = states_and_events(SECTORS)
    assert (len(states), len(events)) == (15, 17)
    rates = {"capture": 0.7, "natural_mortality": 0.4, "release": 0.8, "release_mortality": 0.1}
    value = lookup(rates | {"reporting": 0.6, "detection": 0.7, "false_alive": 0.1})
    moves = transitions(states, SECTORS, value, 0.3, "single_event", False)
    np.testing.assert_allclose(moves.sum(axis=1), 1)
    np.testing.assert_allclose(emissions(states, events, value, True).sum(axis=1), 1)
