"""The survey model on simulated fish, followed month by month without the engine."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hmmtag
from hmmtag.errors import InputError
from made_up import sections

YEARS, MONTHS = range(2012, 2018), [1, 2, 3, 4, 6]
Z = np.array([0.9, 0.5, 1.1, 0.7, 0.6, 0.8])
U = np.array([0.3, 0.5, 0.4, 0.6, 0.5, 0.4])  # a year, while the survey runs
CALENDAR = pd.period_range("2012-01", "2017-12", freq="M")


def simulated(each_month, seed=None, lengths=CALENDAR.days_in_month / 365.25):
    """Without a seed, the expected counts."""
    random, rows = np.random.default_rng(seed), []
    surveyed = np.isin(CALENDAR.month, MONTHS)
    u, z = np.repeat(U, 12) * surveyed * np.array(lengths), np.repeat(Z, 12) * np.array(lengths)
    for start in np.flatnonzero(surveyed):
        left, released = each_month, CALENDAR[start]
        for k in range(start, len(CALENDAR)):
            stays = np.exp(-u[k] - z[k])
            p = np.array([(1 - stays) * u[k] / (u[k] + z[k]), stays])
            caught, left = left * p if seed is None else random.multinomial(left, [*p, 0])[:2]
            when = released.year, released.month, CALENDAR[k].year, CALENDAR[k].month
            rows.append((*when, round(caught)))
    surveys = pd.DataFrame({"year": CALENDAR.year, "month": CALENDAR.month})[surveyed]
    columns = ["release_year", "release_month", "year", "month", "n"]
    return {
        "releases": surveys.assign(released=each_month),
        "recaptures": pd.DataFrame(rows, columns=columns).query("n > 0"),
        "surveys": surveys,
    }


def truth(each_month, share):
    alpha = (1 - np.exp(-U * share - Z)) * U * share / (U * share + Z)
    return {"Z": Z, "capture_probability": alpha, "abundance": each_month * len(MONTHS) / alpha}


SURVEYED = (CALENDAR.days_in_month * np.isin(CALENDAR.month, MONTHS)).to_numpy().reshape(-1, 12)
SHARE = SURVEYED.sum(axis=1) / np.where(np.array(YEARS) % 4, 365, 366)


def test_expected_counts_give_the_truth_back(run, by_year):
    fit = run(family="survey", data=simulated(10**7), parameters={"total_mortality": "~ year"}).best
    for name, values in truth(10**7, SHARE).items():
        assert_allclose(by_year(fit, name), values, rtol=1e-3)


def test_the_hierarchical_model_recovers_the_truth(run, by_year):
    results = run(family="survey", data=simulated(300, seed=1), fit={"method": "mcmc"})
    assert results.best.status == "ok"
    for name, values in truth(300, SHARE).items():
        mean, sd = (by_year(results.best, name, x) for x in ("estimate", "sd"))
        assert (abs(mean - values) < 3 * sd).all()
        assert (sd / values).median() < 0.25
    (section,) = sections(results, results.background)
    assert section.content[-1].frame["year"].tolist() == list(YEARS)


def test_an_annual_matrix_is_the_monthly_model_summed(run, by_year):
    caught = simulated(10**7, lengths=np.full(72, 1 / 12))["recaptures"]
    matrix = caught.pivot_table("n", "release_year", "year", "sum").astype("Int64")
    matrix = matrix.rename(columns=str).assign(released=5 * 10**7).reset_index()
    fit = run(
        family="survey",
        data={"matrix": matrix},
        options={"survey_months": MONTHS},
        parameters={"total_mortality": "~ year"},
    ).best
    for name, values in truth(10**7, 5 / 12).items():
        assert_allclose(by_year(fit, name), values, rtol=5e-3)


def test_a_year_without_releases_or_without_a_survey_has_no_abundance(run, by_year):
    data = simulated(1000)
    data["releases"] = data["releases"].query("year != 2014")
    data["surveys"] = data["surveys"].query("year != 2016")
    data["recaptures"] = data["recaptures"].query("release_year != 2014 and year != 2016")
    results = run(family="survey", data=data, parameters={"total_mortality": "~ 1"})
    assert by_year(results.best, "abundance").index.tolist() == [2012, 2013, 2015, 2017]
    assert sum("no abundance" in note for note in results.background.notes) == 2


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((2013, 2, 2013, 1, 1), "row .*2013-01 comes before the release in 2013-02"),
        ((2013, 2, 2013, 5, 1), "row .*no survey in 2013-05"),
        ((2013, 2, 2013, 3, 101), "row .*recaptures of 2013-02 to 101, of 100 released"),
        ((2013, 7, 2014, 3, 1), "row .*of 0 released"),
        ((2013, 2, 2013, 13, 1), "row .*month is 13"),
        ((13, 2, 2013, 3, 1), "row .*release_year is 13"),
        ((2013, 2, 2013, 3, -1), "row .*n is -1"),
    ],
)
def test_a_bad_recapture_names_its_row(row, message):
    data = simulated(100)
    data["recaptures"] = pd.DataFrame([row], columns=data["recaptures"].columns)
    with pytest.raises(InputError, match=message):
        hmmtag.Study(family="survey", data=data)


def test_the_cape_fear_example_converges(run, example, by_year):
    fit = run(**example("cape_fear/study.toml"), fit={"method": "mcmc"}).best
    assert fit.status == "ok"
    assert by_year(fit, "abundance").index.tolist() == list(range(2012, 2019))


@pytest.mark.long
def test_intervals_cover_the_truth(run, by_year):
    inside = []
    for seed in range(30):
        fit = run(family="survey", data=simulated(100, seed), fit={"method": "mcmc"}).best
        for name, values in truth(100, SHARE).items():
            inside += [
                (by_year(fit, name, "lower") < values) & (values < by_year(fit, name, "upper"))
            ]
    assert 0.9 < np.mean(inside) < 0.99


def test_each_surveyed_month_can_have_its_own_rate(run, by_year):
    capture = {"formula": "~ year:month", "fix": [{"surveyed": "no", "value": 0}]}
    parameters = {"total_mortality": "~ year", "capture": capture}
    fit = run(family="survey", data=simulated(10**7), parameters=parameters).best
    assert fit.summary["coefficients"] == len(YEARS) * (1 + len(MONTHS))
    assert_allclose(by_year(fit, "abundance"), truth(10**7, SHARE)["abundance"], rtol=1e-3)
