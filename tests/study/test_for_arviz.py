"""ArviZ, given a fit, finds what we do."""

from contextlib import suppress

import arviz_stats
import numpy as np
import pandas as pd
import pytest

import hmmtag
from hmmtag.study import for_arviz

# Batches, of which the last is released on the last occasion and so tells nothing.
BATCHES = {"111": 19, "110": 12, "101": 6, "100": 25, "011": 9, "010": 27, "001": 8}


@pytest.fixture(scope="module")
def fitted():
    study = hmmtag.Study(
        family="cjs",
        data={"histories": pd.DataFrame({"ch": list(BATCHES), "n": list(BATCHES.values())})},
        parameters={"detection": "~ 1"},
        candidates={"survival": {"phi(.)": "~ 1", "phi(t)": "~ period"}},
        fit={"checks": False},
    )
    return study, study.run(jobs=1, progress=False)


def test_each_fish_has_the_likelihood_of_its_history(fitted):
    study, results = fitted
    tree = study.to_arviz(results["phi(.)"], thin=3)
    S, p = (tree.posterior[name].to_numpy() for name in ("survival", "detection"))
    values = tree.log_likelihood["history"]
    assert values.sizes["fish"] == len(set(values["fish"].to_numpy())) == sum(BATCHES.values())
    np.testing.assert_allclose(values[:, :, 18], 2 * np.log(S * p), atol=1e-5)
    np.testing.assert_allclose(values[:, :, 31], np.log(S * (1 - p) * S * p), atol=1e-5)
    np.testing.assert_allclose(values[:, :, -1], 0, atol=1e-8)
    # The priors are uniform, so on the logit scale each has the density x (1 - x).
    rest = tree.sample_stats["lp"] - values.sum("fish") - np.log(S * (1 - S) * p * (1 - p))
    assert np.ptp(rest.to_numpy()) < 1e-3


def test_loo_and_compare_agree_with_the_table_of_models(fitted):
    study, results = fitted
    ours = results.models.set_index("model")
    theirs = arviz_stats.compare({name: study.to_arviz(results[name]) for name in results})
    assert not theirs["warning"].any()
    theirs = theirs.loc[ours.index]
    np.testing.assert_allclose(-2 * theirs["elpd"], ours["looic"], atol=0.2)
    np.testing.assert_allclose(2 * theirs["se"], ours["looic_se"], atol=0.05)
    np.testing.assert_allclose(theirs["p"], ours["p_loo"], atol=0.1)
    np.testing.assert_allclose(theirs["dse"], ours["elpd_diff_se"], atol=0.05)
    np.testing.assert_allclose(theirs["weight"], ours["weight"], atol=0.05)


def test_rows_of_side_data_count_as_they_do_in_our_loo(example):
    settings = example("albemarle/large_fish.toml") | {"scenarios": {}}
    study = hmmtag.Study(**settings | {"fit": {"checks": False, "max_refits": 0}})
    fit = study.run(jobs=1, progress=False)["model"]
    loo = arviz_stats.loo(study.to_arviz(fit), pointwise=True)
    assert loo.elpd_i["fish"][-1].item().startswith("side data")
    counts = fit.array("observed").astype(int)
    elpd, k = (np.repeat(fit.array(name), counts) for name in ("elpd", "pareto_k"))
    np.testing.assert_allclose(loo.elpd_i[~(k > 0.5)], elpd[~(k > 0.5)], atol=0.1)


def test_its_plots_draw_and_the_tree_can_be_saved(fitted, tmp_path):
    with suppress(ImportError):  # arviz-plots 0.8 needs it, and matplotlib 3.11 does not load it
        import matplotlib.style.core  # noqa: F401
    import arviz_plots
    from matplotlib import pyplot

    study, results = fitted
    tree = study.to_arviz(results["phi(t)"], thin=10)
    for plot in (arviz_plots.plot_trace, arviz_plots.plot_forest):
        with pyplot.style.context("arviz-variat"):  # 0.8 cannot read matplotlib 3.11's own colours
            figure = plot(tree, var_names=["survival"], backend="matplotlib").viz["figure"].item()
        assert any(axes.has_data() for axes in figure.axes)
        pyplot.close(figure)
    tree.to_netcdf(tmp_path / "fit.nc")


def test_too_many_fish_are_refused_with_a_way_out(fitted, monkeypatch):
    study, results = fitted
    monkeypatch.setattr(for_arviz, "MOST_VALUES", 50_000)
    with pytest.raises(hmmtag.InputError, match=r"106 fish .* thin=\d+") as refusal:
        study.to_arviz(results["phi(.)"])
    thin = int(str(refusal.value).split("thin=")[1].split()[0])
    assert "log_likelihood" in study.to_arviz(results["phi(.)"], thin=thin)
    assert "log_likelihood" not in study.to_arviz(results["phi(.)"], log_likelihood=False)


def test_only_a_sampled_single_model_is_taken(fitted):
    study, results = fitted
    with pytest.raises(hmmtag.InputError, match="not a single model"):
        study.to_arviz(results["average"])
    data = {"histories": pd.DataFrame({"ch": list(BATCHES)})}
    other = hmmtag.Study(family="cjs", data=data, fit={"method": "ml", "checks": False})
    with pytest.raises(hmmtag.InputError, match="has no draws"):
        other.to_arviz(other.run(jobs=1, progress=False)["model"])
