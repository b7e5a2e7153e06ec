"""A tank test, and the Weibull curve that it shares with the transmitters in the fish."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hmmtag
from hmmtag.report.page import write_report

SEARCHES = pd.to_datetime(["2022-04-01", "2022-09-01", "2023-02-01"])
TANK = pd.DataFrame({"days": [180, 260, 301, 350, 400, 400], "failed": [*"yyyynn"]})
CERTAIN = {"capture": 0, "natural_mortality": 0, "detection": 1}
CURVE = {"transmitter_failure": 1.1, "transmitter_shape": 3.5}
LIFE = stats.weibull_min(3.5, scale=365.25 / 1.1)


def study(parameters, tank=TANK):
    """One immortal fish, released on day 0, heard on days 50 and 203 and not on day 356."""
    data = {
        "fish": pd.DataFrame({"fish": ["A"], "released": "2022-02-10", "transmitter": True}),
        "detections": pd.DataFrame({"fish": "A", "date": SEARCHES[:2], "signal": "alive"}),
        "searches": pd.DataFrame({"start": SEARCHES, "end": SEARCHES}),
    }
    return hmmtag.Study(
        data=data if tank is None else data | {"tank_test": tank},
        sectors={"sport": ["harvested"]},
        time={"start": "2022-01-01"},
        parameters=CERTAIN | parameters,
        fit={"method": "ml", "checks": False},
    )


def log_likelihood(study):
    return -study.run(jobs=1, progress=False).models["neg2loglik"].item() / 2


def test_the_likelihood_is_scipys_weibull():
    in_fish = np.log(LIFE.sf(203) - LIFE.sf(356))
    days = TANK["days"].to_numpy()[:4]
    in_tank = np.log(LIFE.sf(days - 1) - LIFE.sf(days)).sum() + 2 * LIFE.logsf(400)
    assert log_likelihood(study(CURVE, None)) == pytest.approx(in_fish, abs=1e-7)
    assert log_likelihood(study(CURVE)) == pytest.approx(in_fish + in_tank, abs=1e-7)


def test_a_simulated_tank_gives_its_curve_back(tmp_path):
    tank = pd.DataFrame({"days": np.full(1500, 365), "failed": "no"})
    made = study({"transmitter_failure": "~ 1"}, tank).simulate(values=CURVE, seed=1)
    assert made.tables["tank_test"]["failed"].mean() == pytest.approx(LIFE.cdf(365), abs=0.04)
    results = made.study.run(jobs=1, progress=False)
    found = results.estimates.groupby("quantity")["estimate"].first()
    assert found["transmitter_shape"] == pytest.approx(3.5, rel=0.1)
    assert found["transmitter_life_days"] == pytest.approx(LIFE.median(), rel=0.03)
    write_report(results, results.background, tmp_path)
    assert "Median life" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("parameters", "tank", "message"),
    [
        ({}, TANK, 'transmitter_failure = "~ 1"'),
        (CURVE, TANK.assign(days=-3), r"row \d: days .-3. is below 1"),
        (CURVE, TANK.assign(failed="soon"), "neither yes nor no"),
        (CURVE, TANK.assign(n=4), "its own row"),
        (CURVE, TANK[["days"]], 'no column "failed"'),
    ],
)
def test_bad_tank_tests_are_refused(parameters, tank, message):
    with pytest.raises(hmmtag.InputError, match=message):
        log_likelihood(study(parameters, tank))
