"""Sums of any shape, against Python's own arithmetic and complex-step slopes."""

import operator

import numpy as np
import pytest

from hmmtag import log
from hmmtag.model.compiling.parts import plan_terms
from hmmtag.model.formulas.lookups import coefficient
from hmmtag.model.formulas.rows import Rows
from hmmtag_kernels.circuit import Circuit

INPUTS = 30


def compiled(formula):
    inputs = [coefficient(lambda rows, k=k: np.full(1, k)) for k in range(INPUTS)]
    terms = [(Rows({}, 1), term) for term in formula(inputs)]
    return Circuit([plan_terms(terms, INPUTS, 0)], np.ones(len(terms)))


@pytest.mark.parametrize("seed", range(20))
def test_random_sums_and_products_with_shared_parts(seed):
    def formula(inputs):
        random, pool = np.random.default_rng(seed), list(inputs)
        while len(pool) > 3:
            a = pool.pop(random.integers(len(pool)))
            place = random.integers(len(pool))
            b = pool[place] if random.random() < 0.3 else pool.pop(place)
            pool.append(operator.mul(a, b) if random.random() < 0.35 else a + b)
        return [*pool, pool[0] + pool[1]]

    point = np.random.default_rng(seed).uniform(0.5, 1, INPUTS)
    value, gradient = compiled(formula).value_and_gradient(point[None])
    stepped = sum(formula(point[:, None] + 1e-30j * np.eye(INPUTS)))
    np.testing.assert_allclose(value, sum(formula(point)), rtol=1e-13)
    np.testing.assert_allclose(gradient[0], stepped.imag / 1e-30, rtol=1e-13)


def test_a_sum_of_products_is_one_operation():
    circuit = compiled(lambda x: [x[0] * x[1] + x[2] * x[3] + x[4] * x[5] + x[6]])
    assert circuit.operations == 2  # with its output


def test_a_log_that_is_a_term_can_serve_others_and_so_can_its_operand():
    def formula(x, log=log):
        both = x[0] * x[1] + x[2]
        return [log(both), both, log(both) * x[3], log(x[4]), x[4], log(log(both + 2))]

    point = np.linspace(0.5, 1, INPUTS)
    circuit = compiled(formula)
    ((_, terms),) = circuit.pointwise(point[None])
    stepped = sum(formula(point[:, None] + 1e-30j * np.eye(INPUTS), np.log))
    np.testing.assert_allclose(terms[:, 0], formula(point, np.log), rtol=1e-13)
    gradient = circuit.value_and_gradient(point[None])[1]
    np.testing.assert_allclose(gradient[0], stepped.imag / 1e-30, rtol=1e-13)
