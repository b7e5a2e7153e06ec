"""A user's mistakes in a structure are caught by name."""

import numpy as np
import pytest

from hmmtag import REST, InputError, Structure, hazards
from hmmtag.model.model import Model
from made_up import each_fish, histories_of

HISTORIES = histories_of([[1, 1, 0], [1, 0, 0]], "01", intervals=[0.5, 2.0])


def build(row, parameters=None, others=None):
    model = Structure(["alive", "dead", "gone"], ["0", "1"])
    a, b = model.probability("a"), model.probability("b")
    model.start({"alive": 1})
    others = {"dead": {"dead": 1}, "gone": {"gone": 1}} if others is None else others
    model.transition({"alive": row(a, b), **others})
    model.observation({"alive": {"1": 1}, "dead": {"0": 1}, "gone": {"0": 1}})
    return Model(model, HISTORIES, parameters or {})


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (lambda a, b: {"alive": a, "dead": b}, 'transition row "alive" does not sum to 1'),
        (lambda a, b: {"alive": a, "dead": b, "gone": REST}, '"gone" a negative probability'),
        (lambda a, b: {"alive": REST, "dead": REST}, "REST more than once"),
        (lambda a, b: {"alive": a, "deed": REST}, 'unknown state "deed". Did you mean "dead"'),
        (lambda a, b: {"alive": a, ("1", "dead"): REST}, "all its entries by"),
    ],
)
def test_a_bad_row_is_named(row, message):
    with pytest.raises(InputError, match=message):
        build(row)


def test_a_missing_row_is_named():
    with pytest.raises(InputError, match='no row for the state "dead"'):
        build(lambda a, b: {"alive": a, "dead": REST}, others={})


def test_competing_hazards_follow_the_periods_length():
    model = build(lambda a, b: hazards({"dead": a, "gone": b}, "alive"), {"a": 0.3, "b": 0.1})
    expected = [-0.2 + np.log(1 - np.exp(-0.8)), np.log(1 - np.exp(-0.2))]
    np.testing.assert_allclose(each_fish(model, np.empty(0)), expected)


def test_time_since_release_is_a_covariate():
    model = build(lambda a, b: {"alive": a, "dead": REST}, {"a": "~ periods_since_release"})
    first, second = 1 / (1 + np.exp(-np.array([1.0, -0.5])))
    expected = np.log([first * (1 - second), 1 - first])
    np.testing.assert_allclose(each_fish(model, np.array([1.0, -0.5])), expected)
