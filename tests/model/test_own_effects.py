"""Effects of single fish, against integrals that share no code with the engine."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit, logit

from hmmtag import REST, InputError, Structure, Study, hazards
from hmmtag.families.capture_recapture.cjs import cjs
from hmmtag.inference.fit import find_row
from hmmtag.model.model import Model
from hmmtag.model.outputs.fates import fates
from hmmtag.model.outputs.integration_error import integration_notes
from hmmtag.model.outputs.simulation import Simulator
from made_up import each_fish, histories_of, recaptures

Z, WEIGHTS = np.polynomial.hermite_e.hermegauss(250)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
OWN = "~ (1 | fish)"
RECORDS = [[1, 1, 0, 1, 0], [1, 0, 0, 0, 0], [1, 1, 1, 1, 1], [1, 0, 1, 0, 0]]


def ends(record, survival, detection):
    """The chance of a history, with the fish alive and dead at its end."""
    alive, dead = 1 + 0 * survival * detection, 0
    for seen in record[1:]:
        dead = 0 if seen else dead + alive * (1 - survival)
        alive = alive * survival * (detection if seen else 1 - detection)
    return alive, dead


def chance(record, survival, detection):
    return sum(ends(record, survival, detection))


def unequal_fish(fish, occasions, sd, seed=0):
    random = np.random.default_rng(seed)
    alive = np.cumprod(random.random((fish, occasions - 1)) < 0.85, axis=1)
    seen = alive * (random.random(alive.shape) < expit(sd * random.normal(size=(fish, 1))))
    return np.c_[np.ones(fish, int), seen]


def value(model, point, quantity, **levels):
    row = find_row(model.quantities.labels, quantity, levels)
    return model.quantities.values(np.array([point]))[0, row]


@pytest.mark.parametrize(("occasions", "sd"), [(5, 0.3), (8, 2.0), (40, 1.5)])
def test_each_history_is_integrated_over_its_effect(occasions, sd):
    records = unequal_fish(60, occasions, sd)
    model = Model(cjs(), histories_of(records, "01"), {"detection": OWN})
    expected = [np.log(chance(x, 0.8, expit(0.2 + sd * Z)) @ WEIGHTS) for x in records]
    point = np.array([logit(0.8), 0.2, np.log(sd)])
    np.testing.assert_allclose(each_fish(model, point), expected, atol=1e-4)
    assert not integration_notes(model, point)


def test_two_effects_of_one_fish_are_independent():
    model = Model(cjs(), histories_of(RECORDS, "01"), {"survival": OWN, "detection": OWN})
    S, p = expit(1 + 0.8 * Z)[:, None], expit(0.2 + 1.3 * Z)
    expected = [np.log(WEIGHTS @ chance(x, S, p) @ WEIGHTS) for x in RECORDS]
    point = [1, np.log(0.8), 0.2, np.log(1.3)]
    np.testing.assert_allclose(each_fish(model, point), expected, atol=1e-4)


def test_each_group_has_its_own_sd_and_any_name_of_single_fish_serves():
    histories = histories_of(RECORDS, "01", sex=list("ffmm"), tag=[11, 12, 13, 14])
    sds = [0.5, 0.5, 2, 2]
    expected = [chance(x, 0.5, expit(sd * Z)) @ WEIGHTS for x, sd in zip(RECORDS, sds, strict=True)]
    for name in ("fish", "Tag"):
        model = Model(cjs(), histories, {"detection": f"~ (1 | gr({name}, by = sex))"})
        found = each_fish(model, np.log([1, 1, 0.5, 2]))
        np.testing.assert_allclose(found, np.log(expected), atol=1e-4)


def test_the_gradient_survives_nodes_at_which_a_history_underflows():
    frail = Structure(["alive", "dead"], ["0", "1"])
    frail.start({"alive": 1})
    frail.transition({"alive": hazards({"dead": frail.rate("M")}, "alive"), "dead": {"dead": 1}})
    frail.observation({"alive": {"1": frail.probability("p"), "0": REST}, "dead": {"0": 1}})
    model = Model(frail, histories_of(RECORDS, "01"), {"M": OWN})
    point, steps = np.array([-1, np.log(2), 0.3]), 1e-6 * np.eye(3)
    height, gradient = model.likelihood.value_and_gradient(point[None])
    survival = np.exp(-np.exp(-1 + 2 * Z))
    expected = sum(np.log(chance(x, survival, expit(0.3)) @ WEIGHTS) for x in RECORDS)
    assert height[0] == pytest.approx(expected, abs=2e-3)
    slopes = (model.likelihood.value(point + steps) - model.likelihood.value(point - steps)) / 2e-6
    np.testing.assert_allclose(gradient[0], slopes, atol=1e-6)
    assert value(model, point, "M_mean") == pytest.approx(np.exp(-1 + 2**2 / 2), rel=1e-4)


def test_a_grid_that_is_too_coarse_says_so():
    model = Model(cjs(), histories_of(unequal_fish(2000, 8, 3), "01"), {"detection": OWN})
    assert "is rough" in integration_notes(model, np.array([1.5, 0, np.log(12)]))[0]


def test_maximum_likelihood_fits_pooled_rows():
    counts = Counter(map(tuple, unequal_fish(600, 7, 1.2).tolist()))
    table = pd.DataFrame({"ch": ["".join(map(str, x)) for x in counts], "n": counts.values()})

    def deviance(x):
        S, p = expit(x[0]), expit(x[1] + np.exp(x[2]) * Z)
        return -2 * sum(n * np.log(chance(h, S, p) @ WEIGHTS) for h, n in counts.items())

    best = minimize(deviance, np.zeros(3), bounds=[(-3, 3)] * 3, tol=1e-12)
    results = Study(
        family="cjs",
        data={"histories": table},
        candidates={"detection": {"own": OWN, "same": "~ 1"}},
        fit={"method": "ml", "checks": False},
    ).run(jobs=1, progress=False)
    assert results["own"].summary["neg2loglik"] == pytest.approx(best.fun, abs=1e-3)
    found = results["own"].estimates.set_index("quantity")["estimate"]
    mean = expit(best.x[1] + np.exp(best.x[2]) * Z) @ WEIGHTS
    assert found["detection_sd"] == pytest.approx(np.exp(best.x[2]), abs=1e-3)
    assert found["detection"] == pytest.approx(expit(best.x[1]), abs=1e-3)
    assert found["detection_mean"] == pytest.approx(mean, abs=1e-3)
    assert "detection_mean" in set(results.average.labels["quantity"])


def test_fates_weigh_each_effect_by_the_history():
    model = Model(cjs(), histories_of(RECORDS, "01"), {"detection": OWN})
    point = np.array([logit(0.8), 0.2, np.log(1.5)])
    last = fates(model, point[None], point).groupby("history").last()
    p = expit(0.2 + 1.5 * Z)
    expected = [ends(x, 0.8, p)[0] @ WEIGHTS / (chance(x, 0.8, p) @ WEIGHTS) for x in RECORDS]
    np.testing.assert_allclose(last["P(alive)"], expected, atol=1e-5)
    assert last["best_path"].tolist()[1:3] == ["dead", "alive"]


def test_each_fish_of_a_batch_draws_its_own_effect():
    model = Model(cjs(), histories_of([[1, 0, 0, 0]], "01", n=400_000), {"detection": OWN})
    point = np.array([logit(0.8), 0.2, np.log(1.5)])
    drawn = Simulator(model)(point, np.random.default_rng(0)).histories
    records = pd.DataFrame(drawn.channels["event"].steps.reshape(-1, 3)).assign(n=drawn.counts)
    for record, n in records.groupby([0, 1, 2])["n"].sum().items():
        expected = 400_000 * chance([1, *record], 0.8, expit(0.2 + 1.5 * Z)) @ WEIGHTS
        assert abs(n - expected) < 4 * np.sqrt(expected)


def test_any_random_effect_has_a_typical_value_and_a_mean():
    model = Model(cjs(), histories_of(RECORDS, "01"), {"survival": "~ (1 | period) + (1 | fish)"})
    point = np.where(model.coefficients["role"] == "level", 1.0, np.log(0.9))
    assert value(model, point, "survival_typical") == pytest.approx(expit(1))
    mean = expit(1 + 0.9 * np.sqrt(2) * Z) @ WEIGHTS
    assert value(model, point, "survival_mean") == pytest.approx(mean, abs=1e-5)
    assert value(model, point, "survival_sd", term="Period") == pytest.approx(0.9)
    with pytest.raises(InputError, match="Name its term"):
        value(model, point, "survival_sd")


def test_the_only_sd_or_slope_needs_no_term():
    histories = histories_of(RECORDS, "01", mass=[1.0, 3.0, 1.0, 3.0])
    model = Model(cjs(), histories, {"survival": "~ mass + (1 | period)"})
    point = np.full(model.size, 0.4)
    assert value(model, point, "survival_sd") == pytest.approx(np.exp(0.4))
    assert value(model, point, "survival_effect") == pytest.approx(0.4)


def test_effects_that_cannot_be_integrated_need_a_row_for_each_fish():
    parameters = {"detection": "~ (1 | fish:period)"}
    assert "LOO" in Model(cjs(), histories_of(RECORDS, "01"), parameters).binding.warnings[0]
    with pytest.raises(InputError, match="stands for several"):
        Model(cjs(), histories_of(RECORDS, "01", n=3), parameters)


def test_an_effect_for_each_pooled_row_is_warned_of():
    histories = histories_of(RECORDS, "01", n=3, line=list("abcd"))
    (note,) = Model(cjs(), histories, {"detection": "~ (1 | line)"}).binding.warnings
    assert "share a history" in note


def test_an_sd_of_zero_is_on_a_boundary_and_has_an_upper_limit():
    study = Study(
        family="cjs",
        data={"histories": recaptures(200)},
        parameters={"detection": OWN},
        fit={"method": "ml", "checks": False},
    )
    sd = study.run(jobs=1, progress=False)["model"].estimates.iloc[-1]
    assert (sd["quantity"], sd["flag"]) == ("detection_sd", "on a boundary")
    assert sd["estimate"] < 1e-6
    assert 0.3 < sd["upper"] < 3
