import numpy as np
import pytest

import hmmtag
from checks.studies import captures, checked, cohorts, warnings_of
from hmmtag.families.capture_recapture.tests_2_and_3 import recapture_tests


def test_the_female_dippers(shared):
    study = hmmtag.load_study(shared / "studies" / "dipper" / "study.toml")
    tests = study.run(jobs=1, only=["phi(.) p(.)"], progress=False).tables["recapture_tests"]
    female = tests[tests["group"] == "female"]
    assert female["df"].tolist() == [5, 3, 4, 0, 12]
    # The published sums are of terms that were each rounded to three decimals.
    assert female["statistic"].tolist() == pytest.approx([4.985, 2.041, 3.25, 0, 10.276], abs=1e-3)


def histories(first_survival=0.8, detection=(0.4, 0.4, 0.4), first_detection=None, seed=1):
    """``detection`` is one, two, and more occasions after the last capture."""
    random, rows = np.random.default_rng(seed), np.zeros((6000, 8), bool)
    first = last = np.repeat(np.arange(6), 1000)
    rows[np.arange(len(rows)), first], alive = True, np.ones(len(rows), bool)
    for now in range(1, 8):
        survival = np.where(now == first + 1, first_survival, 0.8)
        alive &= (now <= first) | (random.random(len(rows)) < survival)
        chance = np.take(detection, now - last - 1, mode="clip")
        chance = np.where(last == first, first_detection or chance, chance)
        rows[:, now] |= alive & (now > first) & (random.random(len(rows)) < chance)
        last = np.where(rows[:, now], now, last)
    return rows


def fired(rows):
    from scipy.stats import chi2

    tests = recapture_tests(rows, np.ones(len(rows)), np.zeros(len(rows), bool))
    return set(tests["test"][chi2.sf(tests["statistic"], tests["df"]) < 0.01])


def test_each_fires_on_its_own_fault():
    assert fired(histories()) == set()
    assert fired(histories(first_survival=0.5)) == {"3.SR"}
    assert fired(histories(detection=(0.7, 0.4, 0.4))) == {"2.CT"}
    assert "2.CL" in fired(histories(detection=(0.4, 0.7, 0.2)))
    assert "3.SM" in fired(histories(first_detection=0.2))


def test_transients_are_named_in_the_report():
    written = ["".join(row) for row in histories(first_survival=0.5).astype(int).astype(str)]
    assert "Test 3.SR suggests" in warnings_of(checked(captures("cjs", written, 1)))


def test_a_fish_lost_on_capture_is_not_counted_as_never_seen_again():
    rows = histories()
    lost = (rows[:, 3] & rows[:, :3].any(axis=1)) & (np.arange(len(rows)) % 2 == 0)
    rows[lost, 4:] = False
    known, unknown = (recapture_tests(rows, np.ones(len(rows)), x) for x in (lost, lost & False))
    assert known["statistic"][0] < 15 < 50 < unknown["statistic"][0]


def test_uneven_effort_is_refused():
    study = captures("cjs", [*cohorts(), "11.1000", "1110010"])
    checks = study.run(jobs=1, progress=False).tables["checks"].set_index("check")
    assert "same occasions" in checks.loc["recaptures", "note"]
