"""A run's draws, carried through."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import hmmtag
from hmmtag.cli import app
from hmmtag.projection.inputs.run import FittedRun
from hmmtag.projection.inputs.settings import RunChoice
from made_up import ESTIMATED, SECTORS, TRUTH, tag_tables

FILE = """
grid = false
[population]
ages = [2, 9]
length = "550 * (1 - exp(-0.3 * age))"
weight = "1e-5 * length^3"
maturity = "age >= 3"
[regulations.gentle]
derby = { release_mortality = "release_mortality / 2" }
"""
WRITTEN = tomllib.loads(FILE)
AGES = np.arange(2, 10)
WEIGHT = 1e-5 * (550 * (1 - np.exp(-0.3 * AGES))) ** 3


def fitted(parameters=None, fish=300, seed=0, method="ml", out=None, **more):
    study = hmmtag.Study(
        data=tag_tables(fish, seed),
        sectors=SECTORS,
        parameters=ESTIMATED | (parameters or {}),
        fit={"method": method, "checks": False} | ({"starts": 2} if method == "ml" else {}),
        simulated=True,
        **more,
    )
    return study.run(jobs=1, progress=False, out=out)


@pytest.fixture(scope="module")
def by_ml():
    return fitted()


def by_hand(M, harvest, release_deaths):
    """Yield and SPR, for rates that are (draw, age)."""
    M, harvest, Z = np.broadcast_arrays(M + 0 * AGES, harvest, M + harvest + release_deaths)
    alive, unfished = np.exp(Z - Z.cumsum(axis=-1)), np.exp(M - M.cumsum(axis=-1))
    eggs = WEIGHT * (AGES >= 3)
    return (alive * (1 - np.exp(-Z)) * harvest / Z) @ WEIGHT, (alive @ eggs) / (unfished @ eggs)


def row(projection, quantity, table="regulations", **keys):
    rows = projection.tables[table].query("quantity == @quantity")
    for name, level in ({"sector": ""} if table == "regulations" else {}).items() | keys.items():
        rows = rows[rows[name] == level]
    return rows.iloc[0]


def test_every_draw_goes_through_for_each_group():
    results = fitted({"natural_mortality": "~ species"}, method="mcmc")
    found, fit = hmmtag.project(WRITTEN, run=results), results["average"]
    for species in "ab":
        M, harvest, deaths, derby = (
            fit.draws(name, species=species, **sector)[:, None]
            for name, sector in [
                ("M", {}),
                ("F_harvest", {}),
                ("F_release", {}),
                ("F_release", {"sector": "derby"}),
            ]
        )
        now, spr = by_hand(M, harvest, deaths)
        gentle, _ = by_hand(M, harvest, deaths - derby / 2)
        for ours, draws in [
            (row(found, "yield", species=species), now),
            (row(found, "spr", species=species), spr),
            (row(found, "yield", "changes", species=species), gentle / now - 1),
        ]:
            assert ours["estimate"] == pytest.approx(draws.mean(), rel=1e-5)
            assert ours["lower"] == pytest.approx(np.quantile(draws, 0.025), rel=3e-3)
        chances = found.tables["chances"].query("species == @species and regulation == 'current'")
        assert chances["probability"].item() == pytest.approx(np.mean(spr < 0.3), abs=1e-3)


def test_draws_from_a_maximum_keep_its_errors_and_correlations(by_ml):
    rates = {k: x.values[0] for k, x in FittedRun(by_ml, RunChoice(), [], 40_000, 1).rates.items()}
    F = sum(
        rates["capture", x] * (1 - rates["release", x] * (1 - rates["release_mortality", x]))
        for x in SECTORS
    )
    M, table = rates["natural_mortality", ""], by_ml.best.estimates.groupby("quantity").first()
    typical = by_ml.best.estimates.query("year.isna() and sector.isna()").set_index("quantity")
    assert typical["estimate"]["F"] == pytest.approx(F[0])
    release = np.quantile(rates["release", "sport"], [0.025, 0.975])
    np.testing.assert_allclose(
        release, table.loc["release", ["lower", "upper"]].astype(float), rtol=0.005
    )
    sd = typical["sd"]
    correlation = (sd["Z"] ** 2 - sd["F"] ** 2 - sd["M"] ** 2) / (2 * sd["F"] * sd["M"])
    assert abs(correlation) > 0.1
    assert np.corrcoef(F, M)[0, 1] == pytest.approx(correlation, abs=0.04)


def test_a_rejected_assumption_and_a_replaced_rate_are_warned_of(by_ml, monkeypatch):
    audit = {"assumption": ["Tags stay on", "Fish mix"], "parameter": ["tag_loss", "mixing"]}
    audit["verdict"] = ["rejected", "holds"]
    monkeypatch.setitem(by_ml.tables, "assumptions", pd.DataFrame(audit))
    written = WRITTEN | {"sectors": {"sport": {"release": 0.5}}}
    said = " ".join(hmmtag.project(written, run=by_ml).warnings)
    assert "rejected an assumption (tag_loss): Tags stay on" in said
    assert "Fish mix" not in said
    assert "Both the file and the run give sectors.sport.release" in said


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sectors": {"net": {"capture": 1}}}, "sectors.net: the run has no such sector"),
        ({"run": {"year": 1999}}, "run.year: the run has no 1999"),
        ({"run": {"model": "best"}}, "run.model: "),
    ],
)
def test_what_the_run_lacks_is_named(by_ml, change, words):
    with pytest.raises(hmmtag.InputError, match=words):
        hmmtag.project(WRITTEN | change, run=by_ml)


def test_a_run_that_does_not_split_mortality_is_refused():
    stored = Path(__file__).parents[1] / "stored" / "version_1"
    for method in ("ml", "mcmc"):
        with pytest.raises(hmmtag.InputError, match="does not estimate fishing and natural"):
            hmmtag.project(WRITTEN, run=stored / method)


def test_the_command_writes_the_tables_and_the_report_from_a_released_run(tmp_path):
    (tmp_path / "rules.toml").write_text(FILE.partition("[regulations")[0])
    run = Path(__file__).parents[1] / "stored" / "version_1" / "mortality"
    command = ["project", str(tmp_path / "rules.toml"), "--out", str(tmp_path), "--from", str(run)]
    outcome = CliRunner().invoke(app, command, catch_exceptions=False)
    assert "The chance that SPR is below the target" in " ".join(outcome.output.split())
    table = pd.read_csv(tmp_path / "regulations.csv")
    spr = table[(table["quantity"] == "spr") & table["sector"].isna()].iloc[0]
    assert spr["regulation"] == "current"
    assert 0 < spr["lower"] < spr["estimate"] < spr["upper"] < 1
    assert "Reference points" in (tmp_path / "report.html").read_text()


@pytest.mark.long
@pytest.mark.parametrize(("method", "studies", "least"), [("ml", 100, 89), ("mcmc", 40, 34)])
def test_intervals_cover_the_truth_of_simulated_studies(method, studies, least):
    sport, derby, release, dies = (
        TRUTH[x] for x in ("capture[sport]", "capture[derby]", "release", "release_mortality")
    )
    harvest, deaths = sport * (1 - release), (sport * release + derby) * dies
    now, spr = by_hand(TRUTH["natural_mortality"], harvest, deaths)
    gentle, _ = by_hand(TRUTH["natural_mortality"], harvest, deaths - derby * dies / 2)
    covered = np.zeros(3)
    for seed in range(studies):
        results = fitted(fish=400, seed=seed, method=method)
        found = hmmtag.project(WRITTEN | {"reference_points": []}, run=results)
        rows = row(found, "yield"), row(found, "spr"), row(found, "yield", "changes")
        truths = now, spr, gentle / now - 1
        covered += [x["lower"] <= y <= x["upper"] for x, y in zip(rows, truths, strict=True)]
    print(f"{method}: yield, SPR and the change in yield are covered in {covered} of {studies}")
    assert covered.min() >= least


LENGTHS = 550 * (1 - np.exp(-0.3 * AGES))
GROWN = "550 - (550 - length) * exp(-0.3 * time_since_release)"


def used(projection, quantity, sector="", **group):
    rows = projection.tables["inputs"].query("quantity == @quantity and sector == @sector")
    for name, level in group.items():
        rows = rows[rows[name] == level]
    return rows["estimate"].to_numpy()


def estimate(results, quantity, **levels):
    rows = results.best.estimates.query("quantity == @quantity and year.isna()")
    for name, level in levels.items():
        rows = rows[rows[name].isna() if level is None else rows[name] == level]
    return rows["estimate"].item()


def test_the_runs_size_classes_follow_the_fish_as_it_grows():
    columns = {"length_now": GROWN, "stage": 'ifelse(length_now < 420, "small", "large")'}
    results = fitted({"natural_mortality": "~ stage"}, columns=columns)
    small, large = (estimate(results, "M", stage=x) for x in ("small", "large"))
    found = hmmtag.project(WRITTEN, run=results)
    np.testing.assert_allclose(
        used(found, "natural_mortality"), np.where(LENGTHS < 420, small, large)
    )


def test_a_curve_against_length_is_carried_and_held_beyond_its_ends():
    results = fitted({"capture": "~ sector + length_now"}, columns={"length_now": GROWN})
    found = hmmtag.project(WRITTEN, run=results)
    curve = results.best.estimates.query("quantity == 'capture' and sector == 'derby'")
    curve = curve.dropna(subset="length_now").astype({"length_now": float})
    line = np.polyfit(curve["length_now"], np.log(curve["estimate"]), 1)
    expected = np.exp(np.polyval(line, np.clip(LENGTHS, *curve["length_now"].agg(["min", "max"]))))
    np.testing.assert_allclose(used(found, "capture", "derby"), expected, rtol=1e-6)
    assert any("beyond the run's range" in warning for warning in found.warnings)
    inches = WRITTEN["population"] | {"length": "22 * (1 - exp(-0.3 * age))"}
    for change, words in [
        ({"population": inches}, "Use the run's units"),
        ({"sectors": {"derby": {"selectivity": [0.5, 1]}}}, "derby.selectivity: .* given twice"),
    ]:
        with pytest.raises(hmmtag.InputError, match=words):
            hmmtag.project(WRITTEN | change, run=results)


def test_a_slope_on_the_length_at_tagging_is_carried_for_each_group():
    results = fitted({"natural_mortality": "~ species + species:length"})
    found = hmmtag.project(WRITTEN, run=results)
    least, mean, most = results.background.overview["Measurements"].iloc[0, 1:]
    for species in "ab":
        slope = estimate(
            results, "natural_mortality_effect", species=species, term="species:length"
        )
        expected = np.exp(slope * (np.clip(LENGTHS, least, most) - mean))
        expected *= estimate(results, "M", species=species)
        np.testing.assert_allclose(used(found, "natural_mortality", species=species), expected)


def test_a_column_that_changes_after_release_must_be_given():
    results = fitted({"natural_mortality": "~ just_released"})
    with pytest.raises(hmmtag.InputError, match=r"values\.just_released: "):
        hmmtag.project(WRITTEN, run=results)
    found = hmmtag.project(WRITTEN | {"values": {"just_released": '"no"'}}, run=results)
    expected = estimate(results, "M", just_released="no")
    np.testing.assert_allclose(used(found, "natural_mortality"), expected)


def test_a_slope_of_selectivity_is_one_of_capture():
    parameters = {"capture[sport]": 1, "capture[derby]": 0.5, "capture": 1}
    results = fitted(parameters | {"selectivity": "~ length"})
    rates = used(hmmtag.project(WRITTEN, run=results), "capture", "derby")
    slope = np.log(rates[3] / rates[2]) / (LENGTHS[3] - LENGTHS[2])
    assert slope == pytest.approx(estimate(results, "selectivity_effect"))
