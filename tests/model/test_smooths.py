"""Polynomials, splines and random walks, against formulaic's bases and their definitions."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix
from hypothesis import given, settings
from hypothesis import strategies as st

import hmmtag
from hmmtag.data.periods.timelines import dated_timeline
from hmmtag.data.settings import TimeSettings
from hmmtag.errors import InputError
from hmmtag.model.formulas.smooths import Smooth, basis_of, waves_of_walk

INTERVALS = [1, 4, 0.5, 5, 2, 1]


def same_span(ours, theirs):
    ours, theirs = (np.column_stack([np.ones(len(x)), x]) for x in (ours, theirs))
    ranks = [np.linalg.matrix_rank(x, 1e-8) for x in (ours, theirs, np.hstack([ours, theirs]))]
    return ranks == [ours.shape[1]] * 3


def fates(formula, batched=True, method="ml"):
    """Simulated known fates, with survival highest at middling lengths."""
    random = np.random.default_rng(1)
    length = random.integers(20, 60, 400)
    lives = random.random((400, 6)) < (0.97 - ((length - 40) / 40) ** 2)[:, None]
    alive = np.cumprod(np.column_stack([np.ones(400, bool), lives]), axis=1)
    pairs = np.where(alive[:, 1:], "10", np.where(alive[:, :-1], "11", "00"))
    table = pd.DataFrame({"ch": ["".join(x) for x in pairs], "length": length})
    table["lake"] = np.where(length % 2, "north", "south")
    if batched:
        table = table.value_counts().rename("n").reset_index()
    return hmmtag.Study(
        family="known_fate",
        data={"histories": table, "intervals": INTERVALS},
        parameters={"survival": formula},
        fit={"method": method, "checks": False, "starts": 2},
    )


def model_of(formula, batched=True):
    return fates(formula, batched, "mcmc")._model("model")


def logits(model, points):
    values = model.quantities.values(points)[:, model.quantities.labels["quantity"] == "survival"]
    return np.log(values / (1 - values))


@pytest.mark.parametrize(
    ("smooth", "theirs"),
    [
        (Smooth("poly", 3), "poly(x, 3)"),
        (Smooth("bs", 6), "bs(x, df=6)"),
        (Smooth("ns", 4), "cr(x, knots=list(np.quantile(x, [0.25, 0.5, 0.75])))"),
        (Smooth("cyclic", 3, 12), "cc(x, knots=[3, 6, 9], lower_bound=0, upper_bound=12)"),
    ],
)
def test_a_basis_spans_what_formulaics_does_on_the_unbatched_rows(smooth, theirs):
    random = np.random.default_rng(0)
    x, counts = random.uniform(0, 12, 40), random.integers(1, 9, 40)
    each = np.repeat(x, counts)
    ours = basis_of(smooth, x, counts.astype(float), None)(each)
    assert same_span(ours, model_matrix(f"0 + {theirs}", pd.DataFrame({"x": each})).to_numpy())


def test_a_polynomial_fits_as_its_powers_do():
    fits = [fates(x).run(1).best for x in ("~ poly(length, 2)", "~ length + I(length^2)")]
    ours, powers = (x.estimates.set_index("quantity").loc["survival"] for x in fits)
    assert ours["estimate"] == pytest.approx(powers["estimate"], rel=1e-5)
    assert ours["sd"] == pytest.approx(powers["sd"], rel=1e-3)


def test_knots_do_not_depend_on_how_fish_are_batched():
    models = [model_of("~ lake * ns(log(length), 3)", batched) for batched in (True, False)]
    points = np.random.default_rng(0).normal(size=(3, 8))
    np.testing.assert_allclose(logits(models[0], points), logits(models[1], points))


def test_the_seasons_repeat_and_a_long_period_is_the_mean_of_its_days(tmp_path):
    def seasons(every):
        time = TimeSettings(every=every, start="2021-01-01", end="2023-01-01")
        timeline = dated_timeline(time, "2021-01-01", [], "2023-01-01", tmp_path)
        periods = np.arange(1.0, len(timeline) + 1)
        return basis_of(Smooth("seasonal", 3), periods, np.ones(len(periods)), timeline)(periods)

    days, months = seasons("day"), seasons("month")
    np.testing.assert_allclose(days[:365], days[365:])
    assert np.abs(np.diff(days, 2, axis=0)).max() < 1e-3  # no kink at the new year
    np.testing.assert_allclose(months[1], days[31:59].mean(axis=0))


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.floats(0.01, 10), min_size=1, max_size=40))
def test_the_steps_of_a_walk_are_independent_with_their_length_as_variance(gaps):
    times = np.cumsum([0, *gaps])
    steps = np.diff(waves_of_walk(times, np.ones(len(times))), axis=0)
    np.testing.assert_allclose(steps @ steps.T, np.diag(gaps), atol=1e-9)


def test_a_walk_in_a_model_steps_between_the_midpoints_of_unequal_periods():
    model = model_of("~ rw(time)")
    roles = model.coefficients["role"].to_numpy()
    assert list(roles) == ["level", "sd"] + ["effect"] * 5
    assert list(model.coefficients["sd_at"][2:]) == [1] * 5
    points = np.eye(7)[2:] + np.log(0.5) * (roles == "sd")
    waves = logits(model, points)
    gaps = np.diff(np.cumsum(INTERVALS) - np.divide(INTERVALS, 2))
    np.testing.assert_allclose(np.diff(waves).T @ np.diff(waves), 0.25 * np.diag(gaps), atol=1e-9)
    np.testing.assert_allclose(waves @ INTERVALS, 0, atol=1e-9)


def test_each_group_has_its_own_walk_and_sd():
    model = model_of("~ lake + rw(period, by = lake)")
    assert model.coefficients["name"].is_unique
    assert model.coefficients["role"].value_counts().to_dict() == {
        "effect": 10,
        "level": 2,
        "sd": 2,
    }


def test_one_prior_covers_a_whole_curve():
    prior = [{"term": "ns(length, df = 3)", "value": "normal(0, 0.2)"}]
    model = model_of({"formula": "~ ns(length, df = 3)", "prior": prior})
    priors = [x["prior"] for x in model.binding.predictors["survival"].describe_priors()]
    assert priors[1:] == ["normal(0, 0.2)"] * 3


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("~ poly(length)", r"takes degree, as in poly\(length, 2\)"),
        ("~ bs(length, 2)", "whole number from 3 to 30"),
        ("~ ns(length, 2.5)", "whole number"),
        ("~ ns(length, knots = 3)", "takes df"),
        ("~ ns(time, 6)", "need 7 different values, and the data have 6"),
        ("~ ns(lake, 2)", "used as a number"),
        ("~ ns(lenght, 2)", 'no column "lenght"'),
        ("~ cyclic(time, 3, 0.5)", "cover too little"),
        ("~ seasonal(3)", "no dates"),
        ("~ rw(length)", "runs through time"),
        ("~ rw(period, by = fish)", "single fish"),
        ("~ lake:rw(period)", "not a random walk"),
        ("~ rw()", "not a random walk"),
    ],
)
def test_a_curve_that_cannot_be_made_says_why(formula, message):
    with pytest.raises(InputError, match=message):
        model_of(formula)


@pytest.mark.long
def test_a_walk_tames_the_fortnight_that_independent_effects_let_run_away(shared):
    folder = shared / "studies" / "neely_henry"
    written = tomllib.loads((folder / "one_model.toml").read_text("utf-8"))
    del written["parameters"]["natural_mortality"]
    choices = {"free": "(1 | species:period)", "walk": "rw(period, by = species)"}
    candidates = {"natural_mortality": {k: f"~ species + {x}" for k, x in choices.items()}}
    study = hmmtag.Study(folder, **written, candidates=candidates, fit={"checks": False})
    results = study.run(1, jobs=1, progress=False)
    free, walk = (results[k].draws("natural_mortality", species="ALB", period=23) for k in choices)
    assert walk.mean() < 4.5 < 7.5 < free.mean()
    assert walk.std() < free.std() / 2
