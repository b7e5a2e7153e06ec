"""The methods are prose that says what was fitted and found, with each citation listed."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import hmmtag
from hmmtag.families.registry import built_in_families
from hmmtag.report.methods.checking import audit_in_words, checks_in_words
from hmmtag.report.methods.parameters import form_in_words
from hmmtag.report.sections.methods import methods_section

ROOT = Path(__file__).parents[2]
TIMES = "\N{MULTIPLICATION SIGN}"
STORED = sorted((ROOT / "tests" / "stored").glob("*/*/run.json"))


def prose_and_references(results):
    content = methods_section(results, results.background).content
    tables = [part.frame for part in content if not isinstance(part, str)]
    (references,) = [table["References"] for table in tables if "References" in table]
    return " ".join(part for part in content if isinstance(part, str)), list(references)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        (0.09, "was fixed at 0.09"),
        ("~ 1", "was constant"),
        ("~ sector:season", f"depended on sector {TIMES} season"),
        ("~ sex + log(length)", "depended on sex and log(length) (additively on the link scale)"),
        ("~ a*b", f"depended on a, b and a {TIMES} b"),
        ("~ I(age < 1)", "depended on age < 1"),
        ("~ ns(length, df = 3)", "depended on a natural cubic spline in length (3 df)"),
        ("~ seasonal(3)", "depended on a cyclic spline in the day of the year (3 df)"),
        ("~ 1 + offset(log(trips))", "had the offset log(trips)"),
        ("~ (1 | gr(year, by = sex))", "had a normal random effect of year within each sex"),
        ("~ sex + rw(period)", "depended on sex, and followed a random walk by period"),
        (
            {"formula": "~ C(reward)", "fix": [{"reward": [100, 200], "value": 1}]},
            "depended on reward (as a factor), and was fixed at 1 where reward was 100 or 200",
        ),
        ({"prior": "beta(2, 8)"}, "took its default"),
    ],
)
def test_a_form_in_words(entry, words):
    assert form_in_words("rate", entry, "took its default") == words


def test_rival_forms_and_left_out_parameters_are_told(telemetry_run):
    prose, _ = prose_and_references(telemetry_run[0])
    assert "2 forms of the rate of natural mortality, in which it (1) depended on species;" in prose
    assert "no fish dies of its tagging" in prose and "stacking weights (Yao et al. 2018)" in prose


def test_a_familys_own_check_and_a_confounding_are_told(recapture_run):
    results = recapture_run[0]
    total = results.tables["recapture_tests"].iloc[-1]
    prose, _ = prose_and_references(results)
    assert f"chi-square of {total['statistic']:.1f} on {total['df']:g} df" in prose
    assert "The probability of recapture depended on period." in prose
    assert "Hamiltonian" not in prose and "priors" not in prose


def test_misfits_and_rejections_are_told(recapture_run):
    tests = pd.DataFrame({"records": "returns", "by": ["period", "sex"], "misfit": ["yes", "no"]})
    assumptions = pd.DataFrame(
        {
            "assumption": ["tags stay on", "no fish leaves", "fish mix", "all is reported"],
            "verdict": ["rejected", "rejected", "holds", "untestable"],
            "improvement": [40.0, 31.0, 0.1, 0.0],
            "rivals": [1, 1, None, None],
            "most_moved": "M",
            "model": "model",
        }
    )
    prior = {"assumption": "the prior of M is right", "verdict": "untestable", "note": "Refitted."}
    assumptions = pd.concat([assumptions, pd.DataFrame([prior])], ignore_index=True)
    effects = pd.DataFrame(
        {"assumption": ["tags stay on"], "name": "M", "answer": 0.5, "estimate": 0.25}
    )
    tables = {"predictive_tests": tests, "assumptions": assumptions, "assumption_effects": effects}
    background = replace(recapture_run[0].background, tables=tables)
    assert checks_in_words(background, True).endswith("2 tests) in the returns by period.")
    audit = audit_in_words(background)
    assert "rejected 2 assumptions that explained much the same misfit" in audit
    assert "tags stay on (without it, -2 log L fell by 40.0, and M moved from 0.500 to" in audit
    assert "consistent with the assumption that fish mix." in audit
    assert "could not test the assumption that all is reported. Refitted." in audit
    assert audit.startswith("We relaxed 4 assumptions")


@pytest.mark.parametrize("run", STORED, ids=lambda run: run.parent.name)
def test_a_stored_run_has_prose_and_lists_just_what_it_cites(run):
    prose, references = prose_and_references(hmmtag.load_results(run.parent))
    assert "~" not in prose
    cited = re.findall(r"([A-Z][\w-]+)(?: et al\.| and [A-Z]\w+)? \(?(\d{4})\)", prose)
    listed = [re.match(r"([\w-]+),.*?(\d{4})", text).groups() for text in references]
    assert set(cited) == set(listed)


def test_what_is_assumed_after_the_fit_is_told_and_its_source_listed(example):
    settings = example("brownie/study.toml") | {"fit": {"method": "ml", "checks": False}}
    assert "Smith" not in str(prose_and_references(hmmtag.Study(**settings).run()))
    shares = pd.DataFrame({"year": range(2018, 2024), "proportion_released_alive": 0.3})
    bias = {"released_alive": shares, "reporting": 0.5}
    options = {"release_bias": bias, "assumed_natural_mortality": 0.15}
    prose, references = prose_and_references(hmmtag.Study(**settings, options=options).run())
    assert "(Smith et al. 2000), with a reporting rate of 0.5." in prose
    assert "natural mortality to be 0.15." in prose
    assert any(each.startswith("Smith, D. R.") for each in references)


def test_every_family_is_described():
    families = built_in_families().values()
    assert [x.name for x in families if not x.presentation.description.text] == []
