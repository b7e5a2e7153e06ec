"""The values of Sadler et al. (2010), and those of fishmethods for Jiang's and Hoenig's data."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hmmtag
from hmmtag.families.recovery.catch_equation import fishing_given_total
from hmmtag.study.results import load_results
from made_up import sections

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def seber(run, example):
    return run(**example("rappahannock/study.toml"))


@pytest.fixture(scope="module")
def ircr(run, example):
    return run(**example("rappahannock/ircr.toml"))


def test_table_6(seber, printed):
    table = printed(6)
    models = seber.models.set_index("model").loc[table.index]
    assert_allclose(models["qaicc"], table["qaicc"], atol=0.01)
    assert models["parameters"].tolist() == table["parameters"].tolist()


def test_table_7(seber, printed):
    ours, table = seber.tables["adjusted_survival"].set_index("year"), printed(7)
    assert_allclose(ours["bias"], table["bias"], atol=0.001)
    for name in ("S", "S_adjusted", "F"):
        assert_allclose(ours[name].loc[:2007], table[name].loc[:2007], atol=0.001)
    assert ours["flag"].tolist() == [""] * 18 + ["not estimable"]
    assert ours.loc[2008, ["S", "S_adjusted", "F"]].isna().all()


def test_table_7_intervals_are_those_of_another_chat(run, example, printed):
    fit = {"chat": 1.37, "only": ["S(t) r(t)"]}
    ours = run(**example("rappahannock/study.toml") | {"fit": fit}).tables["adjusted_survival"]
    limits = ["F_lower", "F_upper"]
    assert_allclose(ours[limits][:18], printed(7)[limits][:18], atol=0.01)


def test_table_10(seber, printed):
    ours, table = seber.tables["catch_equation"].set_index("year"), printed(10)
    assert_allclose(ours["Z"].loc[:2007], table["Z"].loc[:2007], atol=0.006)
    # Only for the last release is the printed u that of the first year alone.
    assert ours["u"][2008] == pytest.approx(table["u"][2008], abs=0.005)
    # The printed u is rounded by up to 0.005, which Z / A, below 1.8, enlarges.
    F = fishing_given_total(table["u"].to_numpy(), table["Z"].to_numpy())
    assert_allclose(F, table["F"], atol=0.005 * 1.8 + 0.005)


def test_table_15(ircr, printed, by_year):
    table, models = printed(15), ircr.models.set_index("model")
    assert models["neg2loglik"]["F(p) R(p)"] == pytest.approx(18067.268, abs=0.001)
    assert models["neg2loglik"]["F(t) R(p)"] == pytest.approx(18019.311, abs=0.001)
    rows = ircr.tables["sensitivity"].dropna(subset="year")
    one = rows[(rows["scenario"] == "constant M") & rows["sector"].isna()].sort_values("year")
    for ours, theirs, within in (("F_harvest", "F", 0.002), ("S", "S", 0.002), ("M", "M", 0.001)):
        assert_allclose(by_year(ircr["average"], ours), table[theirs], atol=within)
        constant = one.loc[one["quantity"] == ours, "estimate"]
        assert_allclose(constant, table[f"{theirs}_one_M"], atol=within)


def test_natural_mortality_changes_in_1998(ircr):
    search = ircr.tables["change_year"].set_index("year")
    assert search.index.tolist() == list(range(1991, 2009))
    assert search["qaicc"].idxmin() == 1998
    assert search["qaicc"][1998] == pytest.approx(ircr.best.summary["qaicc"])


@pytest.mark.parametrize(("file", "best"), [("seber", 15189.99), ("ircr", 11036.64)])
def test_the_reference_study_files_run_as_they_stand(shared, file, best):
    study = hmmtag.load_study(shared / "studies" / "rappahannock" / f"{file}.toml")
    models = study.run(jobs=1, progress=False).models
    assert models["status"].tolist() == ["ok"] * 9
    assert models["qaicc"].min() == pytest.approx(best, abs=0.01)


def test_brownie_is_seber_in_other_terms(run, example, seber):
    settings = example("rappahannock/study.toml") | {"family": "brownie"}
    brownie = run(**settings | {"fit": {"chat": 1.2833, "only": ["S(t) r(t)"]}})
    assert brownie.best.summary["qaicc"] == pytest.approx(15189.99, abs=0.01)
    ours, theirs = (x.tables["adjusted_survival"][["S", "bias"]] for x in (brownie, seber))
    assert_allclose(ours, theirs, atol=1e-4)


def test_jiang(run, shared, by_year):
    folder = shared / "studies" / "jiang"
    theirs = pd.read_csv(folder / "fishmethods_estimates.csv")

    def fitted(parameters):
        return run(
            folder,
            data={"matrix": {"kept": "harvested.csv", "freed": "released.csv"}},
            sectors={"kept": ["harvested"], "freed": ["released"]},
            time={"blocks": {"era": [1991, 2000]}},
            parameters=parameters | {"reporting": 0.43},
        ).best

    def at(name):
        values = [{"year": row["year"], "value": row[name]} for row in theirs.to_dict("records")]
        return {"formula": "~ year", "fix": values}

    # Their optimiser stops early: the likelihood is the same at their point, and higher at ours.
    held = fitted(
        {"capture[kept]": at("F"), "capture[freed]": at("FA"), "natural_mortality": at("M")}
    )
    fit = fitted({"capture": "~ sector:year", "natural_mortality": "~ era"})
    assert -held.summary["neg2loglik"] / 2 == pytest.approx(-12044.600, abs=0.001)
    assert 0 < held.summary["neg2loglik"] - fit.summary["neg2loglik"] < 0.01
    assert fit.summary["parameters"] == 28
    for ours, name in (("F_harvest", "F"), ("M", "M")):
        # No estimate can move by more than the root of that gain, in standard errors.
        assert (
            abs(by_year(fit, ours).to_numpy() - theirs[name]) < 0.1 * theirs[f"{name}_se"]
        ).all()
        assert_allclose(by_year(fit, ours, "sd"), theirs[f"{name}_se"], rtol=0.02)


def test_hoenig(run, shared, by_year):
    fit = run(
        shared / "studies" / "hoenig",
        data={"matrix": "harvested.csv"},
        sectors={"anglers": ["harvested"]},
        parameters={"capture": "~ year", "natural_mortality": "~ 1", "reporting": 0.18},
    ).best
    assert -fit.summary["neg2loglik"] / 2 == pytest.approx(-1077.837, abs=0.001)
    assert_allclose(by_year(fit, "F"), [0.5545, 0.6965, 0.4314], atol=0.001)
    assert_allclose(by_year(fit, "M"), 0.1575, atol=0.001)


def test_mcmc_agrees_with_maximum_likelihood(run, example):
    settings = example("rappahannock/study.toml")
    fits = [{"method": method, "only": ["S(p) r(p)"], "checks": True} for method in ("ml", "mcmc")]
    ml, mcmc = (run(**settings | {"fit": fit}) for fit in fits)
    for table in ("adjusted_survival", "catch_equation"):
        names = ["F", "F_lower", "F_upper"]
        assert_allclose(mcmc.tables[table][names], ml.tables[table][names], atol=0.01)
    assert_allclose(*(x.tables["residual_patterns"]["z"] for x in (mcmc, ml)), atol=0.1)


@pytest.mark.long
@pytest.mark.parametrize(("name", "reports"), [("rappahannock", 3), ("cape_fear", 1)])
def test_a_case_study_is_one_command(tmp_path, name, reports):
    script = ROOT / "case_studies" / name / "run.py"
    subprocess.run([sys.executable, script, "--out", tmp_path, "--jobs", "1"], check=True)
    pages = [path.read_text("utf-8") for path in tmp_path.rglob("report.html")]
    assert len(pages) == reports
    assert np.all(["Beside the published" in x and "could not be" not in x for x in pages])


def test_the_sections_are_the_same_from_a_stored_run(example, tmp_path):
    settings = example("rappahannock/study.toml")
    settings["fit"] |= {"chat": "pearson", "only": ["S(t) r(t)"]}
    results = hmmtag.Study(**settings).run(out=tmp_path, jobs=1, progress=False)
    fresh, stored = (sections(x, x.background) for x in (results, load_results(tmp_path)))
    assert len(fresh) == 4
    for ours, theirs in zip(fresh, stored, strict=True):
        assert (ours.content[0], ours.warnings) == (theirs.content[0], theirs.warnings)
