"""Studies whose right answers come from likelihoods and quadratures written apart from hmmtag."""

import pytest

from hmmtag import load_study


def run(shared, case):
    return load_study(shared / "cases/fitting" / case / "study.toml").run(jobs=1, progress=False)


def test_a_square_in_brackets(shared):
    found = run(shared, "caret_loses_brackets").models.set_index("model")["neg2loglik"]
    assert found[["caret", "stars"]].tolist() == pytest.approx([589.915] * 2, abs=1e-3)


def test_models_that_begin_with_period_are_averaged(shared):
    results = run(shared, "period_first_average_crash")
    assert results.weights == pytest.approx({"additive": 0.040, "interaction": 0.960}, abs=1e-3)
    assert (results.average.labels["quantity"] == "survival").sum() == 6


@pytest.mark.parametrize(
    ("case", "looic", "survival", "sd"),
    [("pooled_random_effect", 1598.4, 0.793, 0.38), ("individual_effect_loo", 2926.7, 0.796, 1.24)],
)
def test_an_effect_for_each_fish(shared, case, looic, survival, sd):
    fit = run(shared, case)["het"]
    assert fit.status == "ok"
    assert fit.summary["looic"] == pytest.approx(looic, abs=0.3)
    assert fit.draws("survival").mean() == pytest.approx(survival, abs=0.002)
    assert fit.draws("detection_sd").mean() == pytest.approx(sd, abs=0.025)
