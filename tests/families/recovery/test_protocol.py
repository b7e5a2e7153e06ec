"""The protocol on simulated matrices, whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hmmtag
from hmmtag.errors import InputError
from hmmtag.families.recovery.catch_equation import fishing_given_natural, release_bias
from made_up import sections

F = np.array([0.2, 0.45, 0.3, 0.15, 0.5, 0.35])
MANY = 10_000_000  # so that rounded expected counts give the truth back
RATES = {"capture": "~ year", "natural_mortality": "~ 1", "reporting": 0.5}
BY_YEAR = {"survival": "~ year", "recovery": "~ year"}


def rates(matrix, **parameters):
    return {
        "data": {"matrix": matrix},
        "sectors": {"all": ["harvested"]},
        "parameters": RATES | parameters,
    }


def estimate(results, quantity):
    rows = results.best.estimates
    return rows.loc[rows["quantity"] == quantity, "estimate"].item()


def warnings(results):
    return " ".join(x for part in sections(results, results.background) for x in part.warnings)


def test_effort_as_an_offset_lets_reporting_be_estimated(run, hoenig_matrix, by_year):
    effort = pd.DataFrame({"year": range(2001, 2007), "trips": F / 0.002})
    settings = rates(
        hoenig_matrix(F, 0.2, MANY), capture="~ 1 + offset(log(trips))", reporting="~ 1"
    )
    results = run(**settings, time={"covariates": effort})
    assert results.best.summary["parameters"] == 3
    assert estimate(results, "reporting") == pytest.approx(0.5, abs=1e-3)
    assert_allclose(by_year(results.best, "F"), F, atol=1e-3)


def test_non_mixing_is_estimated_and_left_out_of_the_annual_rate(run, hoenig_matrix, by_year):
    results = run(**rates(hoenig_matrix(F, 0.2, MANY, mixing=0.6), mixing="~ 1"))
    assert estimate(results, "mixing") == pytest.approx(0.6, abs=1e-3)
    assert_allclose(by_year(results.best, "F"), F, atol=1e-3)


def test_the_catch_equation_recovers_each_groups_rates(run, hoenig_matrix):
    truth = {"female": 0.2, "male": 0.4}
    matrix = pd.concat([hoenig_matrix(F, M, MANY).assign(sex=sex) for sex, M in truth.items()])
    results = run(
        family="seber",
        data={"matrix": matrix},
        parameters={"survival": "~ sex:year", "recovery": "~ sex:year"},
        options={
            "assumed_natural_mortality": 0.2,
            "exploitation": {"harvested": matrix[::-1], "reporting": 0.5},
        },
    )
    split, adjusted = (
        results.tables[name].query("year < 2006")
        for name in ("catch_equation", "adjusted_survival")
    )
    assert_allclose(split["F"], np.tile(F[:-1], 2), atol=1e-3)
    assert_allclose(split["M"], [truth[sex] for sex in split["sex"]], atol=1e-3)
    assert_allclose(split.query("sex == 'female'")["F_at_assumed_M"], F[:-1], atol=1e-3)
    assert_allclose(adjusted["F"], [*F[:-1], *(F[:-1] + 0.2)], atol=1e-3)
    assert len(sections(results, results.background)) == 2


def test_the_release_bias_is_exact_for_a_short_season():
    caught, freed, lives, natural, reporting = 0.3, 0.4, 0.9, 0.8, 0.5
    of_tags, of_fish = (1 - caught) * natural, (1 - caught + caught * freed * lives) * natural
    bias = release_bias(np.array([caught * reporting, 0.6]), np.array(freed), reporting, lives)
    assert of_tags / (1 + bias[0]) == pytest.approx(of_fish)
    assert np.isnan(bias[1])


def test_no_fishing_rate_takes_every_fish():
    found = fishing_given_natural(np.array([0, 0.999, 1.2]), 0.0)
    assert_allclose(found, [0, -np.log(0.001), np.nan])


def test_a_reporting_rate_below_the_return_rate_is_a_warning(run, hoenig_matrix):
    shares = pd.DataFrame({"year": range(2001, 2007), "proportion_released_alive": 0.3})
    options = {"release_bias": {"released_alive": shares, "reporting": 0.17}}
    matrix = hoenig_matrix(F, 0.2, MANY)
    results = run(family="seber", data={"matrix": matrix}, parameters=BY_YEAR, options=options)
    assert "no release-bias correction in 2005" in warnings(results)
    assert "exceeds 1" in warnings(results)


def test_survival_by_age_has_no_annual_f_and_says_so(run, hoenig_matrix):
    results = run(
        family="seber",
        data={"matrix": hoenig_matrix(F, 0.2)},
        parameters={"survival": "~ just_released"},
        options={"assumed_natural_mortality": 0.2},
        fit={"checks": True},
    )
    assert "survival varies by just_released" in " ".join(results.background.notes)
    assert "adjusted_survival" not in results.tables
    assert "residuals" in results.tables


def test_the_search_finds_the_true_year_and_warns_of_another(run, hoenig_matrix):
    matrix = hoenig_matrix(F, [0.2, 0.2, 0.2, 0.6, 0.6, 0.6], 20_000, seed=1)
    settings = rates(matrix, natural_mortality="~ era")
    results = run(
        **settings, time={"blocks": {"era": [2001, 2002]}}, options={"find_change": "era"}
    )
    assert results.tables["change_year"].set_index("year")["delta"].idxmin() == 2004
    assert "changing in 2002, but 2004 fits better" in warnings(results)


def test_expected_counts_are_hoenigs_even_in_a_closed_season(run, hoenig_matrix):
    matrix = hoenig_matrix(F * [1, 1, 0, 1, 1, 1], 0.2, MANY)
    closed = {"formula": "~ year", "fix": [{"year": 2003, "value": 0}]}
    cells = run(**rates(matrix, capture=closed), fit={"checks": True}).tables["residuals"]
    assert len(cells) == 21
    assert_allclose(cells["expected"], cells["observed"], atol=1)
    assert cells["residual"].isna().tolist() == (cells["year"] == 2003).tolist()


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({}, None),
        ({"mixing": 0.6}, "have not mixed"),
        ({"kept": [1, 1, 0.6, 1, 1, 1]}, "released in 2003"),
    ],
)
def test_residual_patterns_name_the_fault(run, hoenig_matrix, fault, words):
    results = run(**rates(hoenig_matrix(F, 0.2, 5000, seed=2, **fault)), fit={"checks": True})
    assert words in warnings(results) if words else not warnings(results)


SHARES = pd.DataFrame({"year": range(2001, 2007), "proportion_released_alive": 0.3})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"released_alive": SHARES[1:]}, "no row for 2001"),
        ({"released_alive": SHARES.iloc[[0, 1, 1]]}, "2002 is also in row"),
        ({"released_alive": SHARES.assign(proportion_released_alive=30)}, "row .*not a percentage"),
        ({"released_alive": SHARES, "reporting": 43}, "release_bias.reporting"),
    ],
)
def test_bad_release_tables(hoenig_matrix, options, message):
    options = {"release_bias": {"reporting": 0.4} | options}
    with pytest.raises(InputError, match=message):
        hmmtag.Study(family="seber", data={"matrix": hoenig_matrix(F, 0.2)}, options=options)


@pytest.mark.parametrize(
    ("options", "blocks", "message"),
    [
        ({"assumed_natural_mortality": 0.2}, {}, "no such key"),
        ({"find_change": "eras"}, {"era": [2001, 2003]}, "not under"),
        ({"find_change": "era"}, {"era": [2001, 2003, 2005]}, "has 3 blocks"),
        ({"find_change": "era"}, {"era": [2001, 2003]}, "no formula uses"),
    ],
)
def test_bad_options(hoenig_matrix, options, blocks, message):
    with pytest.raises(InputError, match=message):
        hmmtag.Study(**rates(hoenig_matrix(F, 0.2)), options=options, time={"blocks": blocks})


@pytest.mark.long
def test_the_pattern_tests_are_standard_normal_under_the_model(run, hoenig_matrix):
    tables = [
        run(**rates(hoenig_matrix(F, 0.2, seed=seed)), fit={"checks": True}).tables
        for seed in range(100)
    ]
    z = np.array([each["residual_patterns"]["z"][:2] for each in tables])
    assert_allclose(z.mean(axis=0), 0, atol=0.3)
    assert_allclose(z.std(axis=0), 1, atol=0.21)
