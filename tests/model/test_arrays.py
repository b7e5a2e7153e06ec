from itertools import product

import numpy as np
import pytest

from hmmtag import InputError, log_likelihood, simulate

RANDOM = np.random.default_rng(0)
INITIAL = RANDOM.dirichlet(np.ones(3))
TRANSITION = RANDOM.dirichlet(np.ones(3), (3, 3))
OBSERVATION = RANDOM.dirichlet(np.ones(2), (4, 3))


def by_enumeration(events, first, observe_first):
    total = 0
    for path in product(range(3), repeat=4 - first):
        chance = INITIAL[path[0]]
        for k, occasion in enumerate(range(first, 4)):
            chance *= TRANSITION[occasion - 1, path[k - 1], path[k]] if k else 1
            if events[occasion] >= 0 and (k or observe_first):
                chance *= OBSERVATION[occasion, path[k], events[occasion]]
        total += chance
    return np.log(total)


@pytest.mark.parametrize("observe_first", [False, True])
def test_time_varying_arrays_match_enumeration(observe_first):
    random = np.random.default_rng(1)
    events, first = random.integers(-1, 2, (30, 4)), random.integers(4, size=30)
    arrays = INITIAL, TRANSITION, OBSERVATION
    found = log_likelihood(events, *arrays, first=first, observe_first=observe_first)
    expected = [by_enumeration(*each, observe_first) for each in zip(events, first, strict=True)]
    np.testing.assert_allclose(found, expected, atol=1e-12)
    own = [np.broadcast_to(array, (30, *array.shape)) for array in arrays]
    again = log_likelihood(events, *own, first=first, observe_first=observe_first)
    np.testing.assert_array_equal(again, found)


def test_simulated_events_have_their_probabilities():
    events, states = simulate(40_000, 4, INITIAL, TRANSITION, OBSERVATION, seed=1)
    distinct, counts = np.unique(events, axis=0, return_counts=True)
    expected = 40_000 * np.exp(log_likelihood(distinct, INITIAL, TRANSITION, OBSERVATION))
    assert len(distinct) == 8
    assert np.abs((counts - expected) / np.sqrt(expected)).max() < 4
    np.testing.assert_allclose(
        np.bincount(states[:, 1]) / 40_000, INITIAL @ TRANSITION[0], atol=0.01
    )


def test_an_impossible_history_is_minus_infinity():
    assert log_likelihood([1, 0, 1], [1, 0], [[0.8, 0.2], [0, 1]], [[0, 1], [1, 0]]) == -np.inf


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"events": [1, 2, 1, 1]}, r"events\[0, 1\] is 2"),
        ({"transition": TRANSITION[:2]}, "transition has the shape"),
        ({"observation": OBSERVATION * 0.9}, r"observation\[0, 0, :\] must be"),
        ({"initial": [0.5, 0.2, 0.2]}, "initial.* must be"),
        ({"first": 4}, "first must be"),
    ],
)
def test_bad_arrays_are_named(change, message):
    good = {"initial": INITIAL, "transition": TRANSITION, "observation": OBSERVATION}
    with pytest.raises(InputError, match=message):
        log_likelihood(**{"events": [1, 0, 1, 1], **good, **change})
