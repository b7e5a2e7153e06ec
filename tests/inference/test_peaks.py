"""The search for the highest peak. All the data here are simulated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hmmtag
from hmmtag import REST
from hmmtag.inference.peaks.initial import initial_points
from hmmtag.inference.peaks.optimise import climb
from hmmtag.inference.peaks.translation import translate
from hmmtag.running import fitting
from hmmtag.running.output_folder import fit_path
from made_up import recaptures, value_of

HIGHEST, LOWER = 5161.48, 5271.68  # -2logL of the two sites' peaks, by a plain forward algorithm
RUNS = [("ml", 1), ("ml", 2), ("ml", 3), pytest.param("mcmc", 1, marks=pytest.mark.long)]
CANDIDATES = {
    "survival": {"c": "~ 1", "t": "~ period"},
    "movement": {"m1": "~ 1", "m": "~ origin:destination"},
}


def two_sites(candidates=None, **fit):
    """Every other period is hardly surveyed, so that moving twice looks like staying."""
    random, rows = np.random.default_rng(4), []
    for _ in range(800):
        site, alive = random.integers(2), True
        history = [site + 1]
        for detection in [0.03, 0.8] * 3:
            alive &= random.random() < 0.9
            site ^= random.random() < (0.7, 0.85)[site]
            history.append((site + 1) * (alive and random.random() < detection))
        rows.append("".join(map(str, history)))
    return hmmtag.Study(
        family="multistate",
        data={"histories": pd.Series(rows, name="ch").value_counts().rename("n").reset_index()},
        time={"covariates": pd.DataFrame({"period": range(1, 7), "survey": ["light", "full"] * 3})},
        parameters={"detection": "~ survey", **({} if candidates else {"survival": "~ 1"})},
        candidates=candidates or {},
        fit={"method": "ml", "checks": False, **fit},
    )


def mixture(**fit):
    """Three fish in ten are seen with probability 0.85, and the rest with 0.2."""
    random = np.random.default_rng(5)
    detection = np.where(random.random((1500, 1)) < 0.3, 0.85, 0.2)
    seen = np.cumprod(random.random((1500, 8)) < 0.85, 1) * (random.random((1500, 8)) < detection)
    table = pd.DataFrame({"ch": ["1" + "".join(map(str, row)) for row in seen]})
    model = hmmtag.Structure(["A", "B", "dead"], ["0", "1"])
    S, p = model.probability("survival"), model.probability("detection")
    model.start({"A": model.probability("share"), "B": REST})
    model.transition({k: {k: S, "dead": REST} for k in "AB"} | {"dead": {"dead": 1}})
    model.observation({k: {"1": p(kind=k), "0": REST} for k in "AB"} | {"dead": {"0": 1}})
    return hmmtag.Study(
        family=model,
        data={"histories": table.assign(sex=np.resize(["f", "m"], 1500))},
        candidates={"survival": {"c": "~ 1", "sex": "~ sex"}},
        fit={"method": "ml", "checks": False, **fit},
    )


def detections(results, model="average"):
    return [value_of(results.estimates, "detection", model=model, kind=kind) for kind in "AB"]


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("hmmtag.study.runner.write_report", lambda *arguments: [])


@pytest.mark.parametrize(("method", "seed"), RUNS)
def test_the_defaults_reach_the_highest_peak(method, seed):
    results = two_sites(method=method).run(seed, jobs=1)
    moves = [
        value_of(results.estimates, "movement", origin=a, destination=b) for a, b in ("12", "21")
    ]
    assert moves == pytest.approx([0.716, 0.844], abs=0.01)
    if method == "ml":
        assert results.models["neg2loglik"].item() == pytest.approx(HIGHEST, abs=0.01)


def test_a_start_of_ones_own_leads_where_the_usual_one_does_not():
    assert two_sites(starts=1).run().models["neg2loglik"].item() == pytest.approx(LOWER, abs=0.01)
    found = two_sites(starts=1, initial={"movement": 0.8}).run().models["neg2loglik"].item()
    assert found == pytest.approx(HIGHEST, abs=0.01)


def test_starting_values_are_met_level_by_level():
    model = two_sites()._model("model")
    table = {"survival": 0.9, "detection": [{"survey": "light", "value": 0.05}], "movement": 0.8}
    values = model.quantities.values(np.array(initial_points(model, table)))[0]
    assert sorted(values) == pytest.approx([0.05, 0.2, 0.2, 0.5, 0.8, 0.8, 0.9], abs=1e-3)


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        ({"survivl": 0.5}, 'survivl: there is no such parameter.*"survival"'),
        ({"survival": 1.5}, "1.5 is out of range"),
        ({"survival": "high"}, "give a number"),
        ({"detection": [{"survey": "ful", "value": 0.5}]}, 'no survey "ful"'),
        ({"detection": [{"survy": "full", "value": 0.5}]}, "survy"),
    ],
)
def test_a_slip_in_the_starting_values_is_refused(initial, message):
    with pytest.raises(hmmtag.InputError, match=f"fit.initial: .*{message}"):
        two_sites(initial=initial)


def test_a_set_lends_its_peaks_and_resumes(tmp_path, monkeypatch):
    """Only the model with one movement is given the way to the high peak."""

    def for_one_model(model, initial):
        is_lucky = dict(model.parameters).items() >= {"survival": "~ 1", "movement": "~ 1"}.items()
        return initial_points(model, {"movement": 0.8}) if is_lucky else []

    monkeypatch.setattr("hmmtag.selection.scoring.initial_points", for_one_model)
    study = two_sites(CANDIDATES, starts=1)
    results = study.run(jobs=1, out=tmp_path)
    found = results.models.set_index("model")["neg2loglik"]
    assert found["c m"] == pytest.approx(HIGHEST, abs=0.01)
    assert "borrowed" in results["c m"].provenance
    for survival in "ct":
        assert found[f"{survival} m1"] >= found[f"{survival} m"]
    for movement in CANDIDATES["movement"]:
        assert found[f"c {movement}"] >= found[f"t {movement}"]

    fit_path(tmp_path, "t m").unlink()
    fitted, real = [], fitting.FitJob.__call__
    monkeypatch.setattr(
        fitting.FitJob, "__call__", lambda job, *x: fitted.append(job.name) or real(job, *x)
    )
    resumed = study.run(jobs=1, out=tmp_path)
    assert set(fitted) == {"t m"}
    pd.testing.assert_frame_equal(resumed.estimates, results.estimates, check_exact=True)


@settings(max_examples=12)
@given(
    st.sampled_from(["~ 1", "~ sex", "~ time", "~ size", "~ sex + period", "~ sex:size"]),
    st.integers(0, 1000),
)
def test_a_point_keeps_its_likelihood_in_a_model_that_contains_its_own(formula, seed):
    study = hmmtag.Study(
        family="cjs",
        data={"histories": recaptures()},
        candidates={"survival": {"small": formula, "large": "~ sex * period + sex * size"}},
    )
    small, large = study._model("small"), study._model("large")
    point = np.random.default_rng(seed).uniform(-1.5, 1.5, small.size)
    carried = translate(point, small.binding, large)
    assert large.likelihood.value(carried[None]) == pytest.approx(
        small.likelihood.value(point[None])
    )


@pytest.mark.parametrize("formula", ["~ 1", "~ (1 | fish)"])
def test_the_spread_between_fish_is_carried_too(formula):
    candidates = {"survival": {"small": formula, "large": "~ sex + (1 | fish)"}}
    study = hmmtag.Study(family="cjs", data={"histories": recaptures()}, candidates=candidates)
    small, large = study._model("small"), study._model("large")
    point = np.full((1, small.size), 0.4)
    carried = translate(point[0], small.binding, large)
    assert large.likelihood.value(carried[None]) == pytest.approx(small.likelihood.value(point))


def test_every_climber_of_a_sweep_ends_where_the_slope_is_level():
    model = two_sites()._model("model")
    starts = np.random.default_rng(0).uniform(-3, 3, (40, model.size))
    for peak in climb(model.likelihood, starts, 1e-7):
        gradient = model.likelihood.value_and_gradient(peak.point[None])[1]
        assert np.abs(gradient).max() < 0.01


@pytest.mark.parametrize("method", ["ml", pytest.param("mcmc", marks=pytest.mark.long)])
@pytest.mark.parametrize("survival", [0.6, 0.95])
def test_the_search_starts_where_the_likelihood_is_positive(method, survival):
    """Brownie's survival and recovery cannot add up to more than 1."""
    matrix = pd.DataFrame({"year": [2001], "released": [2000], "2001": [60], "2002": [38]})
    results = hmmtag.Study(
        family="brownie",
        data={"matrix": matrix},
        parameters={"survival": survival, "recovery": "~ year"},
        fit={"method": method, "checks": False},
    ).run(jobs=1)
    found = [value_of(results.estimates, "recovery", year=year) for year in (2001, 2002)]
    assert found == pytest.approx([60 / 2000, 38 / 2000 / survival], rel=0.04)


@pytest.mark.parametrize(("method", "seed"), RUNS)
def test_mixtures_are_averaged_with_the_same_labels(method, seed):
    results = mixture(method=method).run(seed, jobs=1)
    assert results.models["status"].tolist() == ["ok", "ok"]
    for model in ("average", "c", "sex"):
        assert detections(results, model) == pytest.approx([0.19, 0.84], abs=0.01)
    assert "trade labels" in results["c"].summary["notes"]


def test_starting_values_choose_the_labels():
    initial = {"detection": [{"kind": "A", "value": 0.8}, {"kind": "B", "value": 0.3}]}
    assert detections(mixture(initial=initial).run()) == pytest.approx([0.84, 0.19], abs=0.01)


def test_opposite_labels_are_aligned_or_else_kept_out_of_the_average(monkeypatch):
    def opposite(model, initial):
        value = 0.9 if model.parameters["survival"] == "~ 1" else 0.1
        return initial_points(model, {"detection": [{"kind": "A", "value": value}]})

    monkeypatch.setattr("hmmtag.selection.scoring.initial_points", opposite)
    aligned = mixture().run(jobs=1)
    assert detections(aligned, "c") == pytest.approx(detections(aligned, "sex"), abs=0.01)
    monkeypatch.setattr(fitting, "borrowed_peaks", lambda *arguments: {})
    apart = mixture().run(jobs=1)
    assert apart.models["status"].tolist() == ["ok", "labels swapped"]
    assert detections(apart) == pytest.approx([0.84, 0.19], abs=0.01)


def test_a_rival_that_the_data_cannot_reject_is_named():
    model = hmmtag.Structure(["here"], ["0", "1"])
    root = model.number("root")
    model.start({"here": 1})
    model.observation({"here": {"1": 0.5, "0": REST}})
    one = hmmtag.column("one")
    model.observe("square", pd.DataFrame({"one": [1.0]}), root / 4 - 50 * (root * root - one) ** 2)
    data = {"histories": pd.DataFrame({"ch": ["11"], "n": [20]})}
    results = hmmtag.Study(family=model, data=data, fit={"method": "ml", "checks": False}).run()
    assert "only 1.00 worse in -2logL, has root at -0.999" in results.models["notes"].item()
