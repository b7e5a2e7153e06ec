"""Each operation of the kernel, and its derivative, against SciPy."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import special

from hmmtag import decay, exp, log, log_gamma, logistic
from hmmtag.model.compiling.parts import plan_terms
from hmmtag.model.formulas.lookups import coefficient
from hmmtag.model.formulas.rows import Rows
from hmmtag_kernels.circuit import Circuit

WIDE = np.concatenate([np.linspace(-700, 700, 4001), np.linspace(-1, 1, 2001)])
POSITIVE = np.concatenate([np.logspace(-300, 300, 4001), np.linspace(0.5, 2, 2001)])
SMALL = np.concatenate([[0], np.logspace(-12, 2.5, 3000)])


def run(function, values):
    expression = function(coefficient(lambda rows: np.zeros(1, int)))
    circuit = Circuit([plan_terms([(Rows({}, 1), expression)], 1, 0)], np.ones(1))
    value, gradient = circuit.value_and_gradient(np.asarray(values, float)[:, None])
    return value, gradient[:, 0]


@pytest.mark.parametrize(
    ("function", "x", "value", "slope"),
    [
        (exp, WIDE, np.exp, np.exp),
        (log, POSITIVE, np.log, np.reciprocal),
        (logistic, WIDE / 100, special.expit, lambda x: special.expit(x) * special.expit(-x)),
        (decay, SMALL, lambda x: special.exprel(-x), lambda x: -special.hyp1f1(2, 3, -x) / 2),
        (lambda x: x**2.5 / (1 + x), SMALL[1:], lambda x: x**2.5 / (1 + x), None),
    ],
)
def test_values_and_slopes(function, x, value, slope):
    found = run(function, x)
    np.testing.assert_allclose(found[0], value(x), rtol=2e-14)
    if slope:
        np.testing.assert_allclose(found[1], slope(x), rtol=1e-12)


def test_log_gamma():
    x = np.logspace(-6, 9, 2000)
    value, slope = run(log_gamma, x)
    np.testing.assert_allclose(value, special.gammaln(x), rtol=1e-13, atol=2e-14)
    np.testing.assert_allclose(slope, special.digamma(x), rtol=1e-13, atol=2e-14)


def test_the_ends_of_the_range_are_not_finite_numbers():
    ends = run(exp, [-np.inf, -800, 800, np.inf, np.nan])[0]
    np.testing.assert_array_equal(ends, [0, 0, np.inf, np.inf, np.nan])
    ends = run(log, [-1, 0, np.inf, np.nan])[0]
    np.testing.assert_array_equal(ends, [np.nan, -np.inf, np.inf, np.nan])


@pytest.mark.long
def test_a_cpu_without_wide_registers_gives_the_same(tmp_path):
    settings = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "pytest", "-q", __file__]
    assert subprocess.run(command, env=os.environ | settings, check=False).returncode == 0
