"""The families of capture histories, against published fits and their formulas."""

import numpy as np
import pandas as pd
import pytest

import hmmtag
from hmmtag import REST, Structure, hazards
from made_up import each_fish, value_of

ML = {"method": "ml", "checks": False}


def test_dipper(shared):
    results = hmmtag.load_study(shared / "studies" / "dipper" / "study.toml").run()
    models, constant = results.models.set_index("model"), "phi(.) p(.)"
    expected = {
        constant: 666.8377,
        "phi(t) p(.)": 659.7301,
        "phi(.) p(t)": 664.4802,
        "phi(t) p(t)": 656.9502,
    }
    assert models["neg2loglik"].to_dict() == pytest.approx(expected, abs=1e-4)
    assert models.loc[constant, "qaicc"] == pytest.approx(670.866, abs=1e-3)
    assert models.loc["phi(t) p(t)", "parameters"] == 11
    found = results[constant].estimates[["estimate", "sd"]]
    np.testing.assert_allclose(found, [[0.560243, 0.025133], [0.902583, 0.028586]], atol=1e-6)


def test_geese(shared):
    data = {"histories": shared / "studies" / "geese" / "geese.inp"}
    results = hmmtag.Study(family="multistate", data=data, fit=ML).run()
    assert results.models["neg2loglik"].item() == pytest.approx(73693.267, abs=1e-3)
    rows = results["model"].estimates.set_index("quantity")["estimate"]
    np.testing.assert_allclose(rows["survival"], [0.6539, 0.6849, 0.6711], atol=1e-4)
    np.testing.assert_allclose(rows["detection"], [0.4715, 0.4081, 0.3380], atol=1e-4)
    np.testing.assert_allclose(rows["movement"].iloc[[1, 3]], [0.2584, 0.1073], atol=1e-4)


def test_shearwater(shared):
    data = {"histories": shared / "studies" / "shearwater" / "histories.txt"}
    results = hmmtag.Study(family="multievent", data=data, options={"unknown": 3}, fit=ML).run()
    assert results.models["neg2loglik"].item() == pytest.approx(7064.6691, abs=1e-4)
    expected = [0.7042, 0.2958, 0.8140, 0.8375, 0.7806, 0.2194, 0.2265, 0.7735, 0.5646, 0.5977]
    found = results["model"].estimates["estimate"]
    np.testing.assert_allclose(found, [*expected, 0.1878, 0.7376], atol=1e-4)


def test_lake_gaston(shared):
    """A natural death can be found in the search after it; a harvested fish just vanishes."""
    model = Structure(["alive", "dead", "gone"], ["0", "1", "D"])
    F, M, p = model.rate("F"), model.rate("M"), model.probability("detection")
    model.start({"alive": 1})
    fates = hazards({"gone": F, "dead": M}, stay="alive")
    model.transition({"alive": fates, "dead": {"gone": 1}, "gone": {"gone": 1}})
    model.observation({"alive": {"1": p, "0": REST}, "dead": {"D": p, "0": REST}, "gone": {"0": 1}})
    study = hmmtag.Study(
        family=model,
        data={"histories": shared / "studies" / "lake_gaston" / "histories.csv"},
        options={"censored": "E"},
        time={"blocks": {"quarter": [1, 4, 7, 11, 14, 17, 20, 24]}},
        parameters={"F": "~ quarter", "detection": "~ period"},
        fit=ML,
    )
    estimates = study.run().estimates
    assert value_of(estimates, "M") == pytest.approx(0.0131, abs=5e-5)  # to the digits given
    assert value_of(estimates, "M", "sd") == pytest.approx(0.0053, abs=5e-5)


def likelihoods(family, histories, parameters, **data):
    table = pd.DataFrame(histories if isinstance(histories, dict) else {"ch": histories})
    study = hmmtag.Study(
        family=family, data={"histories": table, **data}, parameters=parameters, fit=ML
    )
    return np.exp(each_fish(study._model("model"), np.empty(0)))


def test_cjs_with_unequal_intervals_a_loss_on_capture_and_a_missed_occasion():
    histories = {"ch": ["101", "110", "110", "1.1"], "freq": [1, 1, -1, 1]}
    found = likelihoods("cjs", histories, {"survival": 0.8, "detection": 0.6}, intervals=[0.5, 2])
    first, second = 0.8**0.5, 0.8**2
    expected = [0.4 * second * 0.6, 0.6 * (1 - second * 0.6), 0.6, second * 0.6]
    np.testing.assert_allclose(found, first * np.array(expected))


def test_known_fate_counts_only_the_periods_followed():
    found = likelihoods("known_fate", ["101011", "100010", "001100"], {"survival": 0.9})
    np.testing.assert_allclose(found, [0.9 * 0.9 * 0.1, 0.9 * 0.9, 0.1])


def test_burnham():
    S, p, r, F = 0.7, 0.6, 0.2, 0.9
    values = {"survival": S, "detection": p, "recovery": r, "fidelity": F}
    found = likelihoods("burnham", ["1100", "1011", "1001", "1010", "1000"], values)
    unfound = 1 - (1 - S) * r
    expected = [
        (1 - S) * r,
        S * F * p * (1 - S) * r,
        S * (1 - F * p) * (1 - S) * r,
        S * F * p * unfound,
    ]
    np.testing.assert_allclose(found, [*expected, 1 - sum(expected)])
