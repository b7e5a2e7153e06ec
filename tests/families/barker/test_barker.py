"""Barker's model against enumeration, Burnham's model and simulated fish."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hmmtag
from live_dead import drawn, engine_chances, of_every_cohort
from made_up import value_of

TRUTH = {
    "survival": 0.7,
    "detection": 0.6,
    "recovery": 0.3,
    "resighting": 0.4,
    "resighting_before_death": 0.2,
    "fidelity": 0.8,
    "reentry": 0.25,
}


def cohorts(values, intervals):
    S, p, r, R, R_dying, F, F_away = (values[name] for name in TRUTH)

    def step(state, period):
        lives, here = S ** intervals[period], F if state == "in" else F_away
        yield (1 - lives) * r, "1", None, "0"
        for code, seen, seen_dying in (("2", R, R_dying), ("0", 1 - R, 1 - R_dying)):
            yield (1 - lives) * (1 - r) * seen_dying, code, None, "0"
            yield lives * seen * here * p, code, "in", "1"
            yield lives * seen * here * (1 - p), code, "in", "0"
            yield lives * seen * (1 - here), code, "out", "0"

    return list(of_every_cohort(step, [("in", "1")], len(intervals)))


def study(histories, counts=1, **settings):
    data = {"histories": pd.DataFrame({"ch": histories, "n": counts})}
    return hmmtag.Study(**{"family": "barker", "data": data, "fit": {"method": "ml"}} | settings)


@settings(max_examples=4)
@given(st.fixed_dictionaries(dict.fromkeys(TRUTH, st.floats(0.05, 0.95))))
def test_every_history_has_the_chance_of_its_paths(values):
    intervals = [1, 0.5, 2, 1]
    histories, chances = map(np.concatenate, zip(*cohorts(values, intervals), strict=True))
    found = engine_chances("barker", histories, values, intervals=intervals)
    np.testing.assert_allclose(found, chances, rtol=1e-9)
    assert found.sum() == pytest.approx(len(intervals))


def test_without_resightings_or_reentry_it_is_burnhams():
    histories = ["101001", "100010", "110000", "001000", "100000"]
    shared = {name: TRUTH[name] for name in ("survival", "detection", "recovery", "fidelity")}
    np.testing.assert_allclose(
        engine_chances("barker", histories, dict.fromkeys(TRUTH, 0) | shared),
        engine_chances("burnham", histories, shared),
    )


def test_the_truth_is_found_in_independent_data_and_in_its_own_simulation(tmp_path):
    table = drawn(cohorts(TRUTH, [1] * 6), 1500, seed=1)
    first = study(table["ch"], table["n"], fit={"method": "ml", "checks": False})
    for each in (first, first.simulate(tmp_path, values=TRUTH).study):
        found = each.run(jobs=1).estimates
        for name, value in TRUTH.items():
            assert abs(value_of(found, name) - value) < 3 * value_of(found, name, "sd")


def test_losses_on_capture_are_simulated(tmp_path):
    made = study(["121000", "101200", "100201"], [-40, 60, 30]).simulate(tmp_path, values=TRUTH)
    assert "yes" in set(made.tables["histories"]["lost"])


def test_resightings_are_counted_apart_from_returns():
    text = study(["120210", "110000", "100000"], [3, 4, 9]).describe()
    assert "4 returns" in text and "6 resightings" in text


@pytest.mark.parametrize(
    ("history", "count", "message"),
    [
        ("021000", 1, "resighted before it was released"),
        ("110200", 1, "after the fish was found dead"),
        ("101200", -1, "resighted after its last capture"),
        ("200000", 1, 'unknown code "2"'),
        ("130000", 1, 'unknown code "3"'),
    ],
)
def test_an_impossible_history_is_refused(history, count, message):
    with pytest.raises(hmmtag.InputError, match=message):
        study([history, "101000"], [count, 5])


@pytest.mark.parametrize(("history", "family"), [("1200", "barker"), ("A0B0", "multistate_live")])
def test_burnham_points_to_the_family_that_reads_the_code(history, family):
    with pytest.raises(hmmtag.InputError, match=f'family = "{family}'):
        study([history], family="burnham")
