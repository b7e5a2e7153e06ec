"""The answer and its warnings, which the report and the terminal share."""

from dataclasses import replace

import pandas as pd

import hmmtag
from hmmtag.report.page import write_report
from hmmtag.report.summary.answer import NO_ANSWER, answer, averaged
from hmmtag.report.terminal import summary
from hmmtag.report.wording import percent
from made_up import SECTORS, recaptures, tag_tables, value_of


def said(results):
    return answer(results, results.background, averaged(results, results.background))


def printed(results):
    return " ".join(summary(results, results.background).split())


def altered(results, summaries=None, failures=None, **background):
    fits = {
        name: replace(fit, summary={**fit.summary, **(summaries or {}).get(name, {})})
        for name, fit in results.fits.items()
    }
    return hmmtag.Results(fits, failures or {}, replace(results.background, **background))


def by_likelihood(tables=None, **parameters):
    tables = tables or tag_tables()
    settings = {"capture": "~ sector", "release": "~ 1", "natural_mortality": "~ 1"}
    settings |= {"detection": "~ 1", "false_alive": 0.1, "false_dead": 0.03, "tag_shedding": 0.1}
    study = hmmtag.Study(
        data=tables, sectors=SECTORS, fit={"method": "ml"}, parameters=settings | parameters
    )
    return study.run(jobs=1, progress=False)


def test_each_group_is_quoted_its_own_typical_year(telemetry_run):
    results, _ = telemetry_run
    sentences = {text.split(":")[0]: text for text in said(results).sentences}
    assert set(sentences) == {"Species $1 or $2_", "Species <b>&trout"}
    for label, text in sentences.items():
        for quantity, words in {
            "A": "of the",
            "V": "from natural",
            "u_harvest": "from har",
        }.items():
            value, lower, upper = (
                percent(value_of(results.estimates, quantity, x, "average", species=label[8:]))
                for x in ("estimate", "lower", "upper")
            )
            assert f"{value} ({lower[:-1]} to {upper}) {words}" in text


def test_the_answer_says_what_was_fixed_or_left_out(telemetry_run):
    basis = said(telemetry_run[0]).basis
    assert "credible" in basis and "reporting is 1 (reward 100)" in basis
    assert "no tag falls off" not in basis
    basis = said(by_likelihood()).basis
    for words in ("confidence", "every caught tag is reported", "every released fish lives"):
        assert words in basis


def test_many_groups_are_a_table_and_a_slope_is_given_at_its_mean():
    tables = tag_tables()
    tables["fish"]["lake"] = [*"PQRST"] * 48
    results = by_likelihood(tables, natural_mortality="~ lake + length")
    found = said(results)
    totals = {x: value_of(results.estimates, "A", lake=x) for x in "PQRST"}
    assert f"for {min(totals, key=totals.get)} to" in found.sentences[0]
    shown = dict(zip(found.table["Group"], found.table["Total mortality"], strict=True))
    assert all(shown[lake].startswith(percent(total)) for lake, total in totals.items())
    assert "given at the mean of length (400)" in found.basis


def test_a_confounded_cause_is_not_given_a_number():
    tables = tag_tables()
    data = {name: tables[name] for name in ("fish", "returns")}
    free = {"capture": "~ 1", "release": "~ 1", "natural_mortality": "~ 1", "tag_shedding": 0.1}
    study = hmmtag.Study(
        data=data,
        sectors=SECTORS,
        fit={"method": "ml"},
        parameters=free | {"release_mortality": "~ 1"},  # only telemetry can show it
    )
    results = study.run(jobs=1, progress=False)
    (sentence,) = said(results).sentences
    assert "not estimable" in sentence and "%" not in sentence
    assert "not estimable: release_mortality" in printed(results)


def test_survival_through_time_names_its_range_and_its_gap(recapture_run):
    results, _ = recapture_run
    rows = results["average"].estimates.query("quantity == 'survival'")
    (sentence,) = said(results).sentences
    assert f"ranges from {percent(rows['estimate'].min())}" in sentence
    assert f"to {percent(rows['estimate'].max())} (" in sentence
    assert sentence.startswith("Apparent") and sentence.endswith("not estimable in period 5.")


def test_fixed_values_are_not_passed_off_as_estimates():
    fixed = {"survival": 0.7, "detection": 0.6}
    data = {"histories": recaptures()}
    study = hmmtag.Study(family="cjs", data=data, fit={"method": "ml"}, parameters=fixed)
    text = printed(study.run(jobs=1, progress=False))
    assert "70% (fixed)" in text and "nothing here is estimated" in text


def test_without_a_sound_fit_no_estimate_is_shown(telemetry_run, tmp_path):
    stuck = {"status": "not converged", "notes": "R-hat is 1.4"}
    results = altered(telemetry_run[0], dict.fromkeys(telemetry_run[0], stuck), tables={})
    warnings = write_report(results, results.background, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert NO_ANSWER in page and "of the fish die" not in page
    assert "M(s) has no weight (not converged): R-hat is 1.4." in warnings


def test_a_report_appears_even_if_every_model_failed(recapture_run, tmp_path):
    background = replace(recapture_run[0].background, tables={})
    results = hmmtag.Results({}, {"a": "out of memory"}, background)
    warnings = write_report(results, background, tmp_path)
    assert warnings == ["The model has no weight (failed): out of memory."]
    assert NO_ANSWER in printed(results)


def test_a_sound_study_has_no_warning_of_its_fits(telemetry_run):
    results = telemetry_run[0]
    assert "Warning" not in printed(altered(results, {name: {"notes": ""} for name in results}))


def test_trouble_in_a_model_with_weight_is_raised(telemetry_run):
    results = telemetry_run[0]
    leader = max(results.weights, key=results.weights.get)
    text = printed(altered(results, {leader: {"notes": "the posterior has a second peak"}}))
    assert f"Warning: {leader}, with" in text and "second peak" in text
    best = results.best.name
    assert f"{best} scores best but" in printed(altered(results, {best: {"status": "diverged"}}))


def test_a_lone_model_with_doubtful_loo_keeps_its_answer(telemetry_run):
    results = telemetry_run[0]
    doubt = {"status": "unreliable LOO", "notes": "12 histories have Pareto k above 0.7"}
    lone = altered(
        hmmtag.Results({"M(s)": results["M(s)"]}, {}, results.background), {"M(s)": doubt}
    )
    text = printed(lone)
    assert "of the fish die" in text and "12 histories" in text and "no weight" not in text


def test_many_failures_make_one_warning(recapture_run):
    results = altered(recapture_run[0], failures={f"m{k}": "no memory" for k in range(58)})
    assert "58 of the 60 models have no weight (failed): m0, m1, m2, m3 and 54" in printed(results)


def test_heavy_overdispersion_is_raised(recapture_run):
    results = recapture_run[0]
    assert "c-hat is 4.20" in printed(altered(results, {name: {"chat": 4.2} for name in results}))


def test_a_short_study_and_its_late_returns_are_warned_of(tmp_path):
    tables = tag_tables()
    end = pd.Timestamp("2021-07-01")
    tables["fish"] = tables["fish"][tables["fish"]["released"] < end]
    for name in ("returns", "detections"):
        tables[name] = tables[name][tables[name]["fish"].isin(tables["fish"]["fish"])]
    tables["searches"] = tables["searches"][tables["searches"]["end"] < end]
    results = by_likelihood(tables)
    warnings = " ".join(write_report(results, results.background, tmp_path))
    assert "annual figures extrapolate" in warnings
    assert f"{len(results.background.excluded)} records were left out" in warnings
