"""The multistate live-dead model against enumeration and simulated fish."""

import numpy as np
import pandas as pd
import pytest

import hmmtag
from live_dead import drawn, engine_chances, of_every_cohort

FAMILY, STATES = "multistate_live_dead", "ABC"
BY_STATE = {
    "survival": [0.8, 0.6, 0.7],
    "recovery": [0.2, 0.5, 0.3],
    "detection": [0.6, 0.4, 0.7],
}
MOVES = [[0.7, 0.2, 0.1], [0.3, 0.55, 0.15], [0.05, 0.25, 0.7]]
TRUTH = {
    name: {"fix": [{"state": s, "value": x} for s, x in zip(STATES, values, strict=True)]}
    for name, values in BY_STATE.items()
}
TRUTH["movement"] = {
    "fix": [
        {"origin": STATES[i], "destination": STATES[j], "value": value}
        for (i, j), value in np.ndenumerate(MOVES)
        if i != j
    ]
}


def cohorts(intervals):
    S, r, p = BY_STATE.values()

    def step(state, period):
        i = STATES.index(state)
        lives = S[i] ** intervals[period]
        yield (1 - lives) * r[i], "1", None, "0"
        yield (1 - lives) * (1 - r[i]), "0", None, "0"
        for j, to in enumerate(STATES):
            yield lives * MOVES[i][j] * p[j], "0", to, to
            yield lives * MOVES[i][j] * (1 - p[j]), "0", to, "0"

    return list(of_every_cohort(step, [(state, state) for state in STATES], len(intervals)))


def test_every_history_has_the_chance_of_its_paths():
    intervals = [1, 0.5, 2, 1]
    histories, chances = map(np.concatenate, zip(*cohorts(intervals), strict=True))
    found = engine_chances(FAMILY, histories, TRUTH, intervals=intervals)
    np.testing.assert_allclose(found, chances, rtol=1e-9)
    assert found.sum() == pytest.approx(len(intervals) * len(STATES))


def test_the_truth_is_found_in_independent_data_and_in_its_own_simulation(tmp_path):
    data = {"histories": drawn(cohorts([1] * 5), 800, seed=1)}
    study = hmmtag.Study(family=FAMILY, data=data, fit={"method": "ml", "checks": False})
    made = study.simulate(tmp_path, values=TRUTH)
    keys = ["quantity", "state", "origin", "destination"]
    for each in (study, made.study):
        found = each.run(jobs=1).best.estimates.merge(made.truth, on=keys)
        assert len(found) == 18
        assert (abs(found["estimate"] - found["truth"]) < 3.3 * found["sd"]).all()


def test_a_state_in_place_of_a_dead_code_is_refused():
    data = {"histories": pd.DataFrame({"ch": ["A0B0", "AB00"], "n": [5, 2]})}
    with pytest.raises(hmmtag.InputError, match='unknown code "B" at occasion 1'):
        hmmtag.Study(family=FAMILY, data=data)
