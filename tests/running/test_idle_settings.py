"""A setting or a record that has no effect says so."""

import pandas as pd
import pytest

from hmmtag import REST, InputError, Structure, Study, column

ONE_SITE = pd.DataFrame(
    {"ch": ["01101", "01100", "01001", "01000", "00101", "00100"], "n": [12, 9, 5, 21, 6, 17]}
)
TWO_SITES = pd.DataFrame({"ch": ["110", "120", "202", "210"], "site": list("AABB")})
ML = {"method": "ml", "checks": False}


def said(family="cjs", histories=ONE_SITE, data=(), fit=(), **settings):
    data = {"histories": histories, **dict(data)}
    study = Study(family=family, data=data, fit=ML | dict(fit), **settings)
    return " ".join(study.describe().split())


def own_cjs(time):
    model = Structure(["alive", "dead"], ["0", "1"])
    survival = model.probability("survival") ** time
    model.start({"alive": 1})
    model.transition({"alive": {"alive": survival, "dead": REST}, "dead": {"dead": 1}})
    model.observation({"alive": {"1": model.probability("p"), "0": REST}, "dead": {"0": 1}})
    return model


def test_intervals_that_the_structure_never_reads():
    half = {"intervals": [0.5] * 4}
    assert "intervals has no effect" in said(own_cjs(1), data=half)
    assert "no effect" not in said(own_cjs(column("duration")), data=half)
    assert "no effect" not in said(own_cjs(1))


@pytest.mark.parametrize(
    ("start", "warns"),
    [
        (lambda x: x.start({"A": 1}), True),
        (lambda x: x.start({"A": x.probability("share"), "B": REST}), True),
        (lambda x: x.start({"A": column("site", "A"), "B": REST}), False),
        (lambda x: x.start_given({"1": {"A": 1}, "2": {"B": 1}}), False),
    ],
)
def test_opening_codes_that_no_table_reads(start, warns):
    model = Structure(["A", "B"], ["0", "1", "2"])
    start(model)
    leave, p = model.probability("leave"), model.probability("p")
    model.transition({"A": {"B": leave, "A": REST}, "B": {"A": leave, "B": REST}})
    model.observation({"A": {"1": p, "0": REST}, "B": {"2": p, "0": REST}})
    assert ('Histories open with "1" and "2"' in said(model, TWO_SITES)) == warns


def test_lesser_settings_with_no_effect():
    assert "makes no use of max_draws" in said(fit={"max_draws": 100})
    assert "censored has no effect" in said(options={"censored": "x"})
    assert '"time" has no effect' in said(parameters={"survival": "~ period + C(time)"})


def test_a_fix_before_the_first_release_is_harmless_but_a_period_that_does_not_exist_is_not():
    def fixed(periods):
        return {"detection": {"formula": "~ 1", "fix": [{"period": periods, "value": 0}]}}

    study = Study(family="cjs", data={"histories": ONE_SITE}, parameters=fixed([1, 3]), fit=ML)
    fit = study.run(jobs=1, progress=False)["model"]
    # From a CJS likelihood written separately.
    assert fit.summary["neg2loglik"] == pytest.approx(150.1244, abs=1e-4)
    assert fit.estimates["estimate"][:2].tolist() == pytest.approx([0.7804, 0.6077], abs=1e-4)
    assert "{ period = 1, value = 0.0 } has no effect" in said(parameters=fixed([1, 3]))
    with pytest.raises(InputError, match="matches nothing"):
        said(parameters=fixed([3, 9]))
