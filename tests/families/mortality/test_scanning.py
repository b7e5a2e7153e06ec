"""PIT tags, closed seasons and vanishing carcasses, against a Markov chain's matrix exponential."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import hmmtag
from made_up import SECTORS, each_fish

FIXED = {"method": "ml", "checks": False}
SPORT, DERBY, RELEASE, KILL, M, REPORTING, LOSS = 1.2, 0.5, 0.6, 0.2, 0.4, 0.7, 0.3
SCANNING, PIT_SHEDDING = 0.25, 0.1
VALUES = {"capture[sport]": SPORT, "capture[derby]": DERBY, "release": RELEASE}
VALUES |= {"release_mortality": KILL, "natural_mortality": M, "reporting": REPORTING}
VALUES |= {"tag_loss": LOSS, "scanning": SCANNING, "pit_shedding": PIT_SHEDDING}
TIME = {"breaks": ["2021-07-01"], "end": "2022-01-01"}
SPANS = np.array([181, 184]) / 365.25
STATES = ["tagged", "untagged", "reported release", "reported harvest", "scanned", "other"]


def chain(duration, followed=DERBY):
    """Of the reported releases, those at the rate ``followed`` are kept apart."""
    scan, harvest = SCANNING * (1 - PIT_SHEDDING), SPORT * (1 - RELEASE)
    let_go = SPORT * RELEASE + DERBY
    rates = pd.DataFrame(0.0, STATES, STATES)
    rates.loc["tagged", "untagged"] = LOSS + let_go * (1 - KILL) * (1 - REPORTING)
    rates.loc["tagged", "reported release"] = followed * (1 - KILL) * REPORTING
    rates.loc["tagged", "scanned"] = harvest * (1 - REPORTING) * scan
    rates.loc["tagged", "reported harvest"] = harvest * REPORTING
    rates.loc[["untagged", "reported release"], "scanned"] = harvest * scan
    leaving = [LOSS + SPORT + DERBY + M, *[harvest + let_go * KILL + M] * 2, 0, 0, 0]
    rates["other"] = leaving - rates.sum(axis=1)
    return pd.DataFrame(expm((rates - np.diag(leaving)).to_numpy() * duration), STATES, STATES)


def study(returns, parameters=VALUES, **fish):
    fish = pd.DataFrame({"fish": ["a"], "released": "2021-01-01", "pit": "yes"} | fish)
    table = pd.DataFrame(returns, columns=["date", "sector", "outcome", "found"]).assign(fish="a")
    data = {"fish": fish, "returns": table}
    return hmmtag.Study(data=data, sectors=SECTORS, time=TIME, parameters=parameters, fit=FIXED)


def chance(*arguments, **settings):
    return np.exp(each_fish(study(*arguments, **settings)._model("model"), np.empty(0))[0])


EARLY_SCAN = ("2021-03-01", "sport", "harvested", "scanned")
LATE_SCAN = ("2021-09-01", "sport", "harvested", "scanned")


def test_a_scan_finds_any_harvest_that_was_not_reported():
    first = chain(SPANS[0], SPORT * RELEASE + DERBY)  # after any sector's reported release too
    assert chance([EARLY_SCAN]) == pytest.approx(first.loc["tagged", "scanned"], rel=1e-9)


def test_a_pit_tag_outlives_a_release():
    first, second = map(chain, SPANS)
    expected = first.loc["tagged", "reported release"] * second.loc["untagged", "scanned"]
    released = ("2021-02-01", "derby", "released", "reported")
    assert chance([released, LATE_SCAN]) == pytest.approx(expected, rel=1e-9)


def test_a_fish_with_only_a_pit_tag():
    first, second = map(chain, SPANS)
    expected = first.loc["untagged", "untagged"] * second.loc["untagged", "scanned"]
    assert chance([LATE_SCAN], tags=0) == pytest.approx(expected, rel=1e-9)
    never = 1 - (first @ second).loc["untagged", "scanned"]
    assert chance([], tags=0) == pytest.approx(never, rel=1e-9)


def test_a_harvest_both_reported_and_scanned_counts_as_reported():
    reported = ("2021-03-02", "sport", "harvested", "reported")
    expected = chain(SPANS[0]).loc["tagged", "reported harvest"]
    assert chance([EARLY_SCAN, reported]) == pytest.approx(expected, rel=1e-9)


def test_scans_need_their_share_and_pit_tags():
    with pytest.raises(hmmtag.InputError, match="scanning is required"):
        study([EARLY_SCAN], {name: x for name, x in VALUES.items() if name != "scanning"})
    with pytest.raises(hmmtag.InputError, match="no fish has a PIT tag"):
        study([], pit="no")


def test_a_catch_in_a_closed_season_is_named():
    closed = {"fix": [{"value": SPORT}, {"period": 2, "value": 0}]}
    with pytest.raises(
        hmmtag.InputError, match=r'fish a cannot give catch "sport/scanned" in period 2'
    ):
        study([LATE_SCAN], VALUES | {"capture[sport]": closed})


@pytest.mark.parametrize("loss", [0, 0.4, 1])
@pytest.mark.parametrize("failure", [{}, {"transmitter_failure": 0.5}])
def test_a_carcass_may_vanish_after_each_search(loss, failure):
    p, q, days = 0.8, 0.3, ["2021-07-01", "2022-01-01"]
    data = {
        "fish": pd.DataFrame({"fish": ["a"], "released": "2021-01-01", "transmitter": "yes"}),
        "detections": pd.DataFrame({"fish": ["a"], "date": days[1], "signal": "dead"}),
        "searches": pd.DataFrame({"start": days, "end": days}),
    }
    values = {"capture": 0, "natural_mortality": M, "detection": p, "dead_detection": q}
    values |= {"carcass_loss": loss} | failure
    sectors = {"sport": ["harvested"]}
    found = hmmtag.Study(data=data, sectors=sectors, parameters=values, fit=FIXED)._model("model")
    first, second = np.exp(-M * SPANS)
    expected = q * ((1 - first) * (1 - q) * (1 - loss) + first * (1 - p) * (1 - second))
    expected *= np.exp(-sum(failure.values()) * SPANS.sum())
    assert np.exp(each_fish(found, np.empty(0))[0]) == pytest.approx(expected, rel=1e-9)
