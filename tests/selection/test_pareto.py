"""Smoothed importance sampling for many histories at once, against ArviZ's for one at a time."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from hmmtag.selection.pareto import smoothed_elpd


@pytest.mark.parametrize(("draws", "efficiency"), [(80, 1.0), (1600, 0.05), (1600, 0.6), (4000, 1)])
def test_it_equals_arvizs(draws, efficiency):
    noise = np.random.default_rng(0).normal(1, 1, (12, draws))
    values = -3 - np.geomspace(0.001, 2, 12)[:, None] * noise**2
    weights, k = array_stats.psislw(values, r_eff=efficiency)
    found = smoothed_elpd(values, efficiency)
    assert k.min() < 0.5 < 0.7 < k.max()
    np.testing.assert_allclose(found[0], logsumexp(weights + values, axis=1), rtol=1e-9)
    np.testing.assert_allclose(found[1], k, atol=1e-8)


def test_a_tail_of_ties_goes_unsmoothed_and_is_doubted_only_if_a_weight_is_large():
    values = np.full((3, 1000), -2.0)
    values[1, 7], values[2, 7] = -2.5, -12
    elpd, k = smoothed_elpd(values, 1.0)
    np.testing.assert_allclose(elpd, np.log(1000) - logsumexp(-values, axis=1))
    np.testing.assert_array_equal(k, [np.nan, np.nan, np.inf])
