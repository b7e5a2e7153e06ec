"""Where one thing could be taken for another, the study gets what it says or an error."""

import numpy as np
import pandas as pd
import pytest

import hmmtag
from hmmtag import InputError
from hmmtag.running.after_fitting.scenarios import changed
from made_up import SECTORS, TRUTH, recaptures, tag_tables, value_of

ML = {"method": "ml", "checks": False}


def cjs(histories, family="cjs", **keys):
    return hmmtag.Study(family=family, data={"histories": histories}, fit=ML, **keys)


def tagging(parameters, tables=None, **keys):
    values = {key: value for key, value in TRUTH.items() if key.split("[")[0] not in parameters}
    data, parameters = tables or tag_tables(), values | {"reporting": 0.8} | parameters
    return hmmtag.Study(data=data, sectors=SECTORS, parameters=parameters, **{"fit": ML} | keys)


def test_a_slope_is_averaged_with_a_factor_at_each_level():
    doses = [recaptures(survival=s, seed=k).assign(dose=k) for k, s in enumerate([0.5, 0.65, 0.8])]
    candidates = {"survival": {"slope": "~ dose", "levels": "~ C(dose)"}}
    results = cjs(pd.concat(doses, ignore_index=True), candidates=candidates).run()
    for dose in range(3):
        each = {x: value_of(results.estimates, "survival", model=x, dose=dose) for x in results}
        expected = sum(results.weights[name] * value for name, value in each.items())
        found = value_of(results.estimates, "survival", model="average", dose=dose)
        assert found == pytest.approx(expected)


def test_a_late_groups_causes_add_up_and_it_is_said_to_extrapolate():
    tables = {name: tag_tables(600)[name] for name in ("fish", "returns")}
    tables["fish"]["wave"] = np.where(tables["fish"]["released"] > "2022-01-01", "late", "early")
    time = {"every": "month", "end": "2022-07-01"}
    time["months"] = {"half": {"first": [1, 2, 3, 4, 5, 6], "second": [7, 8, 9, 10, 11, 12]}}
    fix = [{"half": "first", "value": 0.2}, {"half": "second", "value": 1.0}]
    results = tagging(
        {"capture": "~ wave", "natural_mortality": {"fix": fix}}, tables, time=time
    ).run()
    F, Z = (value_of(results.estimates, name, wave="late") for name in "FZ")
    assert pytest.approx(F + value_of(results.estimates, "M")) == Z
    assert any("wave late" in note and "extrapolate" in note for note in results.background.notes)


def test_levels_hold_at_the_mean_of_a_covariate_that_cannot_be_centred():
    model = tagging({"natural_mortality": "~ species:length"})._model("model")
    rows = model.quantities.labels["quantity"] == "natural_mortality"
    logs = np.log(model.quantities.values(np.array([[-1.2, 0.3, 0.3]]))[0, rows])
    np.testing.assert_allclose(logs, -1.2)


def test_a_scenario_reaches_every_sector_and_the_particular_entry_wins():
    study = {"a[derby]": 0.3, "b": "~ x", "c": 0.1}
    assert changed(study, {"a": 0.2}) == study | {"a": 0.2, "a[derby]": 0.2}
    assert changed(study, {"a[derby]": 0.5, "a": 0.2}) == study | {"a": 0.2, "a[derby]": 0.5}
    assert changed(study, {"b": {"prior": "p"}})["b"] == {"formula": "~ x", "prior": "p"}
    with pytest.raises(InputError, match="no formula for it to keep"):
        changed(study, {"c": {"fix": []}})


def test_a_total_is_not_passed_off_as_a_sectors():
    fit = tagging({"capture": "~ sector"}, fit={"checks": False}).run()["model"]
    with pytest.raises(InputError, match='F_harvest has no sector "derby"'):
        fit.draws("F_harvest", sector="derby")
    with pytest.raises(InputError, match='no sector "drby"'):
        fit.draws("release", sector="drby")


def test_states_that_differ_only_in_case_stay_apart():
    histories = pd.DataFrame({"ch": ["AA", "A0", "aa", "a0", "Aa", "aA"], "n": [9, 4, 3, 9, 2, 2]})
    parameters = {"survival[A]": 0.9, "detection": 1}
    table = cjs(histories, "multistate", parameters=parameters).run().estimates
    assert value_of(table, "survival", state="a") == pytest.approx(5 / 14)


@pytest.mark.parametrize(
    ("survival", "message"),
    [
        ({"fix": [{"period": [2, 17], "value": 1}]}, "period = 17.* matches nothing"),
        ("~ model", '"model" is a column of the output'),
        ("~ time_since_release", "Rename the fish column"),
    ],
)
def test_a_name_that_could_mislead_is_refused(survival, message):
    histories = recaptures().assign(
        model=lambda x: x["sex"], time_since_release=lambda x: x["size"]
    )
    with pytest.raises(InputError, match=message):
        cjs(histories, parameters={"survival": survival})


def test_effects_of_different_formulas_are_not_averaged():
    candidates = {"survival": {"added": "~ sex + period", "crossed": "~ sex*period"}}
    assert "survival_effect" not in set(
        cjs(recaptures(), candidates=candidates).run()["average"].labels["quantity"]
    )


def test_python_values_are_taken_and_not_kept():
    fix = {"period": range(1, 3), "big": True, "value": np.float32(0.5)}
    parameters = {"survival": {"fix": [fix]}, "detection": np.float32(0.5)}
    study = cjs(recaptures().assign(big=lambda x: x["size"] > 50), parameters=parameters)
    fix["value"] = 0.9
    assert (
        study.run(np.int64(1))["model"].estimates.query("quantity == 'survival'")["estimate"] == 0.5
    ).sum() == 2
