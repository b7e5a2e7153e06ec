"""Every move, and every prior, against a distribution that is known."""

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats
from scipy import stats

import hmmtag
from hmmtag import REST, Structure, column, log
from hmmtag.inference.convergence import measure_mixing
from hmmtag.inference.coordinates import Coordinates
from hmmtag.inference.hamiltonian import HamiltonianMove
from hmmtag.inference.sampling import sample
from hmmtag.inference.settings import FitSettings
from hmmtag.inference.walkers import Walkers
from hmmtag.model.model import Model
from made_up import histories_of


def trials(parameters, records=((1, 1), (1, 0)), n=(7, 2), **covariates):
    model = Structure(["here"], ["0", "1"])
    model.start({"here": 1})
    model.observation({"here": {"1": model.probability("p"), "0": REST}})
    rate, mean = model.rate("rate", 1), model.number("mean", 0)
    model.observe("counts", pd.DataFrame({"count": [3, 5]}), column("count") * log(rate) - rate)
    model.observe("nothing", pd.DataFrame({"zero": [0]}), column("zero") * mean)
    return Model(model, histories_of(records, "01", n=list(n), **covariates), parameters)


def draws_of(model, **settings):
    drawn = sample(model, FitSettings(**settings), np.random.default_rng(1))
    assert drawn.status == "ok"
    return drawn, drawn.values.reshape(len(drawn.values), -1), model.quantities.labels


def assert_follows(drawn, row, distribution):
    """Five quantiles, each within four Monte Carlo errors."""
    ess = min(drawn.value_mixing.bulk_ess[row], drawn.value_mixing.tail_ess[row])
    levels = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    found = (drawn.values[row].ravel()[:, None] <= distribution.ppf(levels)).mean(axis=0)
    assert np.all(np.abs(found - levels) < 4 * np.sqrt(levels * (1 - levels) / ess))


@pytest.mark.parametrize("move", ["hamiltonian", "stretch", "de"])
def test_each_move_finds_a_conjugate_posterior(move):
    model = trials({"p": {"prior": "beta(2, 3)"}, "rate": {"prior": "gamma(2, 0.5)"}})
    drawn, *_ = draws_of(model, move=move, min_ess=3000 if move == "hamiltonian" else 400)
    assert_follows(drawn, 0, stats.beta(9, 5))
    assert_follows(drawn, 1, stats.gamma(10, scale=1 / 2.5))


@pytest.mark.parametrize(
    ("name", "prior", "distribution"),
    [
        ("p", None, stats.uniform()),
        ("p", "uniform(0.2, 0.5)", stats.uniform(0.2, 0.3)),
        ("p", "beta(0.5, 4)", stats.beta(0.5, 4)),
        ("p", "normal(0.9, 0.2)", stats.truncnorm(-4.5, 0.5, 0.9, 0.2)),
        ("mean", "loguniform(0.001, 2)", stats.loguniform(0.001, 2)),
        ("mean", "normal(3, 2)", stats.norm(3, 2)),
        ("mean", "lognormal(-1, 0.5)", stats.lognorm(0.5, scale=np.exp(-1))),
        ("mean", "half-normal(2)", stats.halfnorm(scale=2)),
        ("mean", "exponential(4)", stats.expon(scale=0.25)),
    ],
)
def test_without_data_the_posterior_is_the_prior(name, prior, distribution):
    model = trials({"p": 0.5, name: {"prior": prior} if prior else "~ 1"}, [(1, -1)], [1])
    drawn, _, labels = draws_of(model, min_ess=3000)
    assert_follows(drawn, labels["quantity"].tolist().index(name), distribution)


@pytest.mark.parametrize("unseen", [0.5, 0.05])
def test_a_row_of_shares_has_a_dirichlet_posterior(unseen):
    model = Structure(["here"], ["a", "b", "c"])
    model.start({"here": 1})
    model.observation({"here": model.shares("share", over="kind").row("abc", reference="b")})
    histories = histories_of([(0, 0), (0, 1)], "abc", n=[6, 2])
    drawn, *_ = draws_of(
        Model(model, histories, {"share": {"prior": f"dirichlet(0.01, 3, {unseen})"}})
    )
    for row, alpha in enumerate([6.01, 5, unseen]):
        assert_follows(drawn, row, stats.beta(alpha, 11.01 + unseen - alpha))


@pytest.mark.parametrize("size", [4, 2000])
def test_a_random_effect_sd_matches_quadrature_whether_or_not_it_is_well_informed(size):
    random = np.random.default_rng(0)
    hits = random.binomial(size, 1 / (1 + np.exp(-random.normal(0, 0.6, 10))))
    counts = np.concatenate([hits, size - hits])
    groups = np.tile([f"g{k}" for k in range(10)], 2)
    model = trials({"p": "~ 0 + (1 | g)"}, [(1, 1)] * 10 + [(1, 0)] * 10, counts, g=groups)
    drawn, _, labels = draws_of(model, min_ess=2000)

    sd, logit = np.linspace(0.004, 4, 500), np.linspace(-12, 12, 12001)
    likelihood = stats.binom.pmf(hits[:, None], size, 1 / (1 + np.exp(-logit)))
    density = np.prod(likelihood @ stats.norm.pdf(logit[:, None], 0, sd), axis=0) * stats.norm.pdf(
        sd
    )
    exact = stats.rv_histogram((density, np.append(sd - 0.004, 4.004)), density=True)
    assert_follows(drawn, labels["quantity"].tolist().index("p_sd"), exact)


def test_the_samplers_coordinates_carry_their_jacobian_and_gradient():
    groups = ["a", "b", "c", "a"]
    model = trials({"p": "~ 1 + (1 | g)"}, [(1, 1), (1, 0)] * 2, [30, 2, 5, 9], g=groups)
    random, posterior = np.random.default_rng(0), model.posterior()
    positions = random.normal(-1, 1.5, (16, model.size))
    move = HamiltonianMove(posterior, Coordinates.of(model.coefficients), np.eye(model.size))
    coordinates, moved, gradients = move.coordinates.recentred(
        positions, move.height_and_gradient(positions)[1]
    )
    assert coordinates.chart.weight.max() > 0.5
    points = move.coordinates.to_model(positions)
    np.testing.assert_allclose(coordinates.from_model(points), moved)

    def height(at):
        return posterior.value(coordinates.to_model(at)) + np.log(coordinates.slopes(at)).sum(
            axis=1
        )

    move.adopt(coordinates, np.eye(model.size))
    found = move.height_and_gradient(moved)
    slopes = [(height(moved + x) - height(moved - x)) / 2e-6 for x in 1e-6 * np.eye(model.size)]
    np.testing.assert_allclose(found[0], height(moved), rtol=1e-12)
    np.testing.assert_allclose(found[1], np.transpose(slopes), rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(found[1], gradients, rtol=1e-9, atol=1e-9)


def test_a_fit_that_ends_short_says_so():
    drawn = sample(trials({}), FitSettings(max_draws=20), np.random.default_rng(1))
    assert drawn.status == "not converged"
    assert "raise max_draws" in drawn.notes[-1]


def test_a_rival_peak_is_reported():
    model = Structure(["here"], ["0", "1"])
    root = model.number("root")
    model.start({"here": 1})
    model.observation({"here": {"1": 0.5, "0": REST}})
    model.observe("square", pd.DataFrame({"one": [1.0]}), -50 * (root * root - column("one")) ** 2)
    built = Model(model, histories_of([(1, 1)], "01"), {"root": {"prior": "normal(0.3, 1)"}})
    drawn = sample(built, FitSettings(starts=12, max_draws=400), np.random.default_rng(1))
    assert "second peak" in drawn.notes[0]
    assert drawn.status != "ok"


@pytest.mark.parametrize("memory", [-0.5, 0, 0.9, 0.995])
def test_diagnostics_equal_arvizs(memory):
    random = np.random.default_rng(0)
    draws = random.standard_t(3, (3, 4, 300))
    for step in range(1, 300):
        stays = random.random((3, 4)) < 0.2  # ties, as rejections give
        moved = memory * draws[..., step - 1] + draws[..., step]
        draws[..., step] = np.where(stays, draws[..., step - 1], moved)
    draws = draws.astype(np.float32).astype(float)  # as a fit keeps them
    found = measure_mixing(draws)
    np.testing.assert_allclose(found.rhat, array_stats.rhat(draws), rtol=1e-5)
    np.testing.assert_allclose(found.bulk_ess, array_stats.ess(draws, method="bulk"), rtol=1e-6)
    tail = array_stats.ess(draws, method="tail", prob=(0.05, 0.95))
    np.testing.assert_allclose(found.tail_ess, tail, rtol=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_diagnostics_rank_numbers_of_any_sign_and_size(seed):
    random = np.random.default_rng(seed)
    shape = (40, random.integers(2, 6), 2 * random.integers(10, 200))
    sizes = 10 ** random.uniform(-30, 30, shape) if seed % 2 else random.gamma(2, size=shape)
    draws = (random.choice([-1, -0.0, 0.0, 1], shape, p=[0.4, 0.05, 0.05, 0.5]) * sizes).astype(
        "f4"
    )
    draws[33] = 7
    found, varying = measure_mixing(draws), np.arange(40) != 33
    assert np.isnan(found.rhat).tolist() == (~varying).tolist()
    same = draws[varying].astype(float)
    np.testing.assert_allclose(found.rhat[varying], array_stats.rhat(same), rtol=1e-5)
    bulk = array_stats.ess(same, method="bulk")
    np.testing.assert_allclose(found.bulk_ess[varying], bulk, rtol=1e-6)


def test_a_large_model_keeps_one_step_in_three_and_meets_the_rule_on_what_it_keeps():
    groups = np.tile([f"g{k}" for k in range(60)], 2)
    model = trials({"p": "~ g"}, [(1, 1)] * 60 + [(1, 0)] * 60, [7] * 60 + [2] * 60, g=groups)
    drawn, *_ = draws_of(model)
    assert 100 <= drawn.coefficients.shape[2] < 300
    for draws in (drawn.coefficients, drawn.values):
        assert measure_mixing(draws).shortfall(1.01, 400) <= 1
    assert len(drawn.coefficient_mixing.rhat) == model.size
    assert_follows(drawn, 30, stats.beta(8, 3))


@pytest.mark.parametrize(("troubles", "status"), [(1, "ok"), (99, "diverged")])
def test_divergences_that_begin_late_get_smaller_steps(monkeypatch, troubles, status):
    draw, warm_up, batches, acceptances = Walkers.draw, Walkers.warm_up, [], []

    def meets_a_corner(chains, *arguments):
        batches.append(draw(chains, *arguments))
        if 1 < len(batches) <= 1 + troubles:
            chains.move.divergences += 10_000
        return batches[-1]

    def noted(chains, *arguments):
        acceptances.extend(arguments[1:])
        warm_up(chains, *arguments)

    monkeypatch.setattr(Walkers, "draw", meets_a_corner)
    monkeypatch.setattr(Walkers, "warm_up", noted)
    histories = pd.DataFrame({"ch": ["110", "101", "100", "111"], "n": [30, 10, 40, 20]})
    model = hmmtag.Study(family="cjs", data={"histories": histories})._model("model")
    drawn = sample(model, FitSettings(min_ess=6000), np.random.default_rng(1))
    assert drawn.status == status
    assert acceptances == [0.95, 0.99][:troubles]
    since = sum(batch.shape[1] for batch in batches[1 + len(acceptances) :])
    assert drawn.coefficients.shape[2] <= since  # none from before the last warm-up
