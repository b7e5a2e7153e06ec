"""Paths with gradients in single precision: that they are exact, and when they are given up."""

from types import SimpleNamespace

import emcee
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hmmtag import REST, Structure, column, decay, exp, log, log_gamma, logistic
from hmmtag.inference.coordinates import Coordinates
from hmmtag.inference.hamiltonian import HamiltonianMove, Paths
from hmmtag.inference.walkers import Walkers
from hmmtag.model.model import Model
from made_up import histories_of


def move_on(term, sd=1.0, prior="normal(0, 1)"):
    """For one number x, whose log density is its prior's and ``term(x)``."""
    structure = Structure(["here"], ["0", "1"])
    structure.start({"here": 1})
    structure.observation({"here": {"1": 0.5, "0": REST}})
    x = structure.number("x", 0)
    structure.observe("side", pd.DataFrame({"one": [1.0]}), column("one") * term(x))
    model = Model(structure, histories_of([(1, 1)], "01"), {"x": {"prior": prior}})
    return HamiltonianMove(model.posterior(), Coordinates.of(model.coefficients), np.array([[sd]]))


def steps(move, positions, count):
    state, model = emcee.State(positions), SimpleNamespace(random=np.random.RandomState(0))
    for _ in range(count):
        state = move.propose(model, state)[0]
        yield state.coords


POSITIONS = np.linspace(-1, 1, 16)[:, None]


@pytest.mark.parametrize(
    "term",
    [exp, logistic, lambda x: log(x + 1.5), lambda x: decay(x + 1), lambda x: log_gamma(x + 2)],
)
def test_the_gradient_is_rough_but_the_density_is_exact_and_the_path_comes_back(term):
    move = move_on(term)
    height, gradient = move.height_and_gradient(POSITIONS)
    move.choose_precision(POSITIONS)
    assert move.precision is np.float32
    found = move.height_and_gradient(POSITIONS)
    np.testing.assert_allclose(found[0], height, rtol=1e-14)
    np.testing.assert_allclose(found[1], gradient, atol=1e-5)

    def follow(start, heights, momenta):
        always = np.full((1, 16), np.inf)
        path = Paths(np.array([5]), np.full((1, 16), 0.1), momenta.reshape(1, 16, 1), always)
        states, heights, errors = move.follow(path, start, heights, np.float32)
        return states[-1], heights[-1], errors

    start, momenta = np.array([POSITIONS, found[1]]), 0.3 + POSITIONS[:, 0] / 7
    end, heights, (errors,) = follow(start, found[0], momenta)
    assert not np.allclose(end[0], POSITIONS)
    # The energy tells the momentum at the end, but for its sign.
    size = np.sqrt(momenta**2 + 2 * (errors + heights - found[0]))
    gaps = [np.abs(follow(end, heights, sign * size)[0][0] - POSITIONS) for sign in (1, -1)]
    assert np.minimum(*gaps).max() < 1e-9
    back, _, (undone,) = follow(end, heights, np.where((gaps[0] < gaps[1])[:, 0], size, -size))
    np.testing.assert_allclose(back, start)
    np.testing.assert_allclose(np.sqrt(size**2 + 2 * (undone + found[0] - heights)), momenta)


def test_a_normal_target_loses_no_energy_even_in_long_steps():
    move = move_on(lambda x: 0 * x)
    move.step_size = 1.0
    for _ in steps(move, POSITIONS, 5):
        np.testing.assert_allclose(move.acceptance, 1, atol=1e-9)


def test_a_posterior_too_narrow_for_single_precision_keeps_double():
    move = move_on(lambda x: -0.5e14 * (x - 5) * (x - 5), sd=1e-7)
    move.choose_precision(5 + 1e-7 * POSITIONS)
    assert move.precision is np.float64


@pytest.mark.parametrize("repeats", [1, 15])
def test_a_tail_that_underflows_in_single_precision_is_still_visited(repeats):
    def constant(x):  # but beyond x = 0.87 only double precision can tell
        power = -100 * x * logistic(50 * x)
        return log(exp(power) + exp(power - 1)) - power

    move = move_on(constant)
    move.repeats = repeats
    move.choose_precision(POSITIONS / 4)
    assert move.precision is np.float32
    draws = np.array(list(steps(move, POSITIONS / 4, 300)))
    assert move.precision is np.float64
    assert move.divergences == 0
    assert np.mean(draws > 1) == pytest.approx(0.1587, abs=0.025)


def test_several_paths_in_one_step_find_a_skewed_target():
    move = move_on(lambda x: 2 * x - exp(x), prior="normal(0, 1000)")  # exp(x) is gamma(2)
    move.repeats, move.step_size = 3, 0.9
    move.choose_precision(POSITIONS)
    draws = np.exp(list(steps(move, POSITIONS, 1500))).ravel()
    assert stats.kstest(draws, stats.gamma(2).cdf).statistic < 0.012


@pytest.mark.parametrize(("count", "thin"), [(1, 1), (5, 3), (7, 4), (2, 32)])
def test_thinning_keeps_the_last_of_each_few_paths_and_the_walkers_end_there(count, thin):
    def walkers():
        return Walkers(move_on(lambda x: 2 * x - exp(x)), POSITIONS, np.random.default_rng(3))

    every, thinned = walkers().draw(count * thin), walkers()
    np.testing.assert_array_equal(thinned.draw(count, thin), every[:, thin - 1 :: thin])
    np.testing.assert_array_equal(thinned.move.visited[-1], every[:, -1])
    assert np.mean(np.diff(every, axis=1, prepend=POSITIONS[:, None]) != 0) > 0.7
