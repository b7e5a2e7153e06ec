"""Derived columns and tables of covariates, against sums and simulations that share no code."""

import math
import shutil

import numpy as np
import pandas as pd
import pytest

from hmmtag import InputError, Study, load_study, plan_design

ML = {"method": "ml", "checks": False}
GROWTH = "787 - (787 - length) * exp(-0.26 * time_since_release)"
YEARS = pd.date_range("2015-01-01", "2021-01-01", freq="YS")
SPANS = np.diff(YEARS) / np.timedelta64(1, "D") / 365.25


def run(study):
    return study.run(jobs=1, progress=False)


def rows_of(results, quantity):
    table = results.estimates.query("model == 'average' and quantity == @quantity")
    whole = table.reindex(columns=["sector", "year"]).isna().all(axis=1)
    return table[whole]


def neg2loglik(results):
    return results.models["neg2loglik"].iloc[0]


def age_class(age):
    return "young" if age < 1 else "subadult" if age < 3 else "adult"


def test_age_classes_match_a_plain_forward_algorithm_and_are_recovered():
    random, truth = np.random.default_rng(1), {"young": 0.4, "subadult": 0.65, "adult": 0.85}
    fish = []
    for _ in range(3000):
        first, age, alive = int(random.integers(4)), int(random.integers(4)), True
        seen = "0" * first + "1"
        for k in range(6 - first):
            alive = alive and random.random() < truth[age_class(age + k)]
            seen += str(int(alive and random.random() < 0.6))
        fish.append((seen, age))
    columns = {
        "age": "age_at_tagging + time_since_release",
        "stage": "cut(age, c(0, 1, 3, Inf), c('young', 'subadult', 'adult'), right = FALSE)",
    }
    histories = pd.DataFrame(fish, columns=["ch", "age_at_tagging"])
    settings = {"data": {"histories": histories}, "parameters": {"survival": "~ stage"}}
    results = run(Study(family="cjs", columns=columns, fit=ML, **settings))
    survival = rows_of(results, "survival").set_index("stage")
    detection = rows_of(results, "detection")["estimate"].item()

    total = 0.0
    for seen, age in fish:
        alive, dead = 1.0, 0.0
        for k, code in enumerate(seen[seen.index("1") + 1 :]):
            lives = survival["estimate"][age_class(age + k)]
            alive, dead = alive * lives, dead + alive * (1 - lives)
            alive, dead = (alive * detection, 0) if code == "1" else (alive * (1 - detection), dead)
        total += math.log(alive + dead)
    assert neg2loglik(results) == pytest.approx(-2 * total, abs=1e-6)
    assert list(survival.index) == list(truth)
    assert (abs(survival["estimate"] - pd.Series(truth)) < 3 * survival["sd"]).all()


def grown(length, first, period):
    return 787 - (787 - length) * math.exp(-0.26 * SPANS[first:period].sum())


def tagged(size, capture, natural=lambda fish, period: 0.25):
    """Tags that all come back if the fish is harvested. The rates take a fish and a period."""
    random, fish, returns = np.random.default_rng(2), [], []
    for k in range(size):
        one = {"fish": f"F{k}", "first": k % 3, "lake": "AB"[k % 2], "end": None}
        one |= {"length": round(random.uniform(300, 600)), "released": YEARS[one["first"]]}
        for period in range(one["first"], len(SPANS)):
            F, M = capture(one, period), natural(one, period)
            if random.exponential(1 / (F + M)) < SPANS[period]:
                if random.random() < F / (F + M):
                    one["end"] = period
                    returns.append((one["fish"], YEARS[period] + pd.Timedelta(days=100)))
                break
        fish.append(one)
    table = pd.DataFrame(fish).drop(columns=["first", "end"])
    return fish, {"fish": table, "returns": pd.DataFrame(returns, columns=["fish", "date"])}


def plain_neg2loglik(fish, capture, natural):
    total = 0.0
    for one in fish:
        alive, gone = 1.0, 0.0
        for period in range(one["first"], len(SPANS)):
            F, M = capture(one, period), natural(one, period)
            dies = 1 - math.exp(-(F + M) * SPANS[period])
            if period == one["end"]:
                alive, gone = 0.0, alive * dies * F / (F + M)
                break
            alive, gone = alive * (1 - dies), gone + alive * dies * M / (F + M)
        total += math.log(alive + gone)
    return -2 * total


def tag_study(data, parameters=None, **settings):
    fixed = {"natural_mortality": 0.25, "reporting": 1} | (parameters or {})
    time = {"every": "year", "end": "2021-01-01"}
    return Study(
        data=data, sectors={"sport": ["harvested"]}, time=time, parameters=fixed, fit=ML, **settings
    )


def by_length(at_500, slope):
    def rate(one, period):
        return at_500 * math.exp(slope * (grown(one["length"], one["first"], period) - 500))

    return rate


def test_growth_matches_a_plain_forward_algorithm_and_its_curve_is_recovered():
    fish, data = tagged(2000, by_length(0.2, 0.004))
    study = tag_study(data, {"capture": "~ length_now"}, columns={"length_now": GROWTH})
    results = run(study)
    capture = rows_of(results, "F_capture")
    curve = capture[capture["curve_of"] == "length_now"].set_index("length_now")
    slope = rows_of(results, "capture_effect")["estimate"].item()
    fitted = by_length(curve["estimate"][500], slope)
    assert neg2loglik(results) == pytest.approx(plain_neg2loglik(fish, fitted, lambda *_: 0.25))

    lengths = curve.index.to_numpy(float)
    assert len(lengths) > 10
    assert lengths[0] == 300
    assert (abs(curve["estimate"] - 0.2 * np.exp(0.004 * (lengths - 500))) < 3 * curve["sd"]).all()
    F = curve["estimate"].to_numpy()
    exploitation = rows_of(results, "u").dropna(subset="length_now")["estimate"]
    np.testing.assert_allclose(exploitation, F / (F + 0.25) * (1 - np.exp(-F - 0.25)))
    assert len(capture) == len(curve) + 1  # the row at the mean
    assert rows_of(results, "M")["length_now"].isna().all()


@pytest.fixture(scope="module")
def small():
    return tagged(300, lambda one, period: 0.3)


def test_a_curve_is_averaged_with_a_model_that_has_none(small):
    candidates = {"capture": {"flat": "~ 1", "sloped": "~ size"}}
    results = run(tag_study(small[1], columns={"size": GROWTH}, candidates=candidates))
    at = results.estimates.query("quantity == 'F' and year.isna()").set_index(["model", "size"])
    flat, weights = at.loc["flat", "estimate"].item(), results.weights
    mixed = weights["flat"] * flat + weights["sloped"] * at.loc[("sloped", 500), "estimate"]
    assert at.loc[("average", 500), "estimate"] == pytest.approx(mixed)


def test_a_class_changes_on_the_anniversary_though_a_year_has_365_days(small):
    fish, data = small
    columns = {"age": "time_since_release", "stage": 'ifelse(age < 1, "new", "old")'}
    capture = {"fix": [{"stage": "new", "value": 0.2}, {"stage": "old", "value": 0.4}]}
    results = run(tag_study(data, {"capture": capture}, columns=columns))
    expected = plain_neg2loglik(
        fish, lambda one, period: 0.2 if period == one["first"] else 0.4, lambda *_: 0.25
    )
    assert neg2loglik(results) == pytest.approx(expected)
    assert rows_of(results, "F").set_index("stage")["estimate"].to_dict() == pytest.approx(
        {"new": 0.2, "old": 0.4}
    )


EFFORT = pd.DataFrame(
    [(lake, 2015 + k, (1 + k) * scale) for lake, scale in (("a", 1), ("B", 3)) for k in range(6)],
    columns=["lake", "year", "effort"],
)
BY_LAKE = {"effort": {"file": EFFORT, "by": "lake"}}


def test_effort_in_each_lake_gives_each_lake_its_own_years(small):
    fish, data = small
    results = run(tag_study(data, {"capture": "~ 1 + offset(log(effort))"}, covariates=BY_LAKE))
    F = results.estimates.query("model == 'average' and quantity == 'F'").dropna(subset="year")
    both = F.assign(lake=F["lake"].replace("A", "a")).merge(EFFORT, on=["lake", "year"])
    q = both["estimate"] / both["effort"]
    np.testing.assert_allclose(q, [q[0]] * 12)

    def capture(one, period):
        return q[0] * (1 + period) * {"A": 1, "B": 3}[one["lake"]]

    assert neg2loglik(results) == pytest.approx(plain_neg2loglik(fish, capture, lambda *_: 0.25))


@pytest.mark.parametrize(
    ("use", "of_f0"), [("latest", [1, 3, 3, 7, 7, 7]), ("mean", [2, 9, 9, 7, 9, 9])]
)
def test_a_fish_has_its_own_values_by_date(small, use, of_f0):
    fish, data = small
    met = pd.DataFrame(
        {"fish": "f0", "date": ["2015-03-01", "2015-12-31", "2018-01-01"], "heat": [1, 3, 7]}
    )
    study = tag_study(
        data,
        {"capture": "~ 0 + offset(log(known / 20))"},
        covariates={"met": {"file": met, "use": use}},
        columns={"known": "coalesce(heat, 9)"},
    )

    def capture(one, period):
        return (of_f0[period] if one["fish"] == "F0" else 9) / 20

    assert neg2loglik(run(study)) == pytest.approx(plain_neg2loglik(fish, capture, lambda *_: 0.25))


def test_a_subset_is_the_study_of_those_fish_and_counts_the_rest(small):
    data = small[1]
    ours = data["fish"][data["fish"]["lake"] == "A"]
    alone = {"fish": ours, "returns": data["returns"].merge(ours[["fish"]])}
    gappy = data["fish"].assign(length=ours["length"])  # the others were never measured
    kept = tag_study(data | {"fish": gappy, "keep": "lake == 'a'"}, {"capture": "~ length"})
    assert neg2loglik(run(kept)) == neg2loglik(run(tag_study(alone, {"capture": "~ length"})))
    assert "keeps 150 fish of the fish table, and leaves out 150" in kept.describe()
    assert f"leaves out {len(data['returns']) - len(alone['returns'])} rows" in kept.describe()


def test_histories_and_matrices_have_subsets_and_derived_columns():
    histories = pd.DataFrame({"ch": ["111", "110", "101"], "n": [9, 8, 5], "size": [1, 2, None]})
    study = Study(family="cjs", data={"histories": histories, "keep": "!is.na(size)"}, fit=ML)
    assert "keeps 17 fish of the histories table, and leaves out 5" in study.describe()
    counts = {"2001": [90, 0, 50], "2002": [30, 80, 20], "2003": [10, 35, 9]}
    matrix = pd.DataFrame({"year": [2001, 2002, 2001], "released": 900, "sex": [*"FFM"], **counts})

    def fitted(formula):
        data, columns = {"matrix": matrix, "keep": "sex == 'F'"}, {"new": "time_since_release < 1"}
        parameters = {"recovery": formula, "survival": "~ 1"}
        return run(
            Study(family="brownie", data=data, columns=columns, parameters=parameters, fit=ML)
        )

    assert neg2loglik(fitted("~ new")) == pytest.approx(neg2loglik(fitted("~ just_released")))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"x": "lenght + 1"}, 'columns.x: there is no column "lenght". Did you mean "length"'),
        ({"x": "y + 1", "y": "x * 2"}, "columns.x: it is made from y, which is made from x"),
        ({"x": "lake * time"}, r'columns.x: .*row 1 \(fish F0\), period 1: "lake" is used as'),
        ({"x": "length / (period - 3)"}, r"columns.x: .*\(fish F0\), period 3: .* not finite"),
        ({"x": "y * 2", "y": "sqrt(2.5 - time_since_release)"}, r"F0\), period 4 .*sqrt\(2.5 - "),
        ({"x": "effort * 2"}, r"F1\), period 6 has no value .* gives no effort there"),
        ({"x": "lake == 'C'"}, '"lake" is never "C"'),
        ({"x": "length", "lake": "1"}, 'has a column "lake" already'),
        ({"x": "length", "tags": "lefft + 1"}, 'no column "lefft"'),
        (
            {"x": "length", "outcome": "ifelse(time > 1, 'a', 'b')"},
            "returns table cannot be given it",
        ),
        ({"x": "length", "retruns": {"tags": "1"}}, 'Did you mean "returns"'),
        ({"x": "open('x')"}, 'columns.x: the function "open" is not understood'),
    ],
)
def test_a_bad_column_is_named_with_its_fish_and_period(small, columns, message):
    short = {"effort": {"file": EFFORT[:-1], "by": "lake"}}
    with pytest.raises(InputError, match=message):
        tag_study(small[1], {"capture": "~ x"}, columns=columns, covariates=short)


@pytest.mark.parametrize(
    ("written", "column"),
    [
        ("I(length > 450 & lake == 'A')", "length > 450 & lake == 'A'"),
        ("cut(length, c(0, 450, Inf))", "length > 450"),
        ("I(pmin(length, 500)^2)", "pmin(length, 500)^2"),
        ("C(floor(time / 2))", "cut(period, c(0, 2, 4, 6))"),
    ],
)
def test_an_expression_in_a_formula_is_the_same_as_a_column(small, written, column):
    inline = run(tag_study(small[1], {"capture": f"~ {written}"}))
    named = run(tag_study(small[1], {"capture": "~ x"}, columns={"x": column}))
    assert neg2loglik(inline) == pytest.approx(neg2loglik(named), abs=1e-5)


def test_the_two_age_model_of_a_mark_course(shared, tmp_path):
    shutil.copytree(shared / "cases/models/juvenile_then_adult_survival", tmp_path / "case")
    results = run(load_study(tmp_path / "case/study.toml"))
    assert neg2loglik(results) == pytest.approx(588.905, abs=1e-3)
    assert [*rows_of(results, "survival")["estimate"]] == pytest.approx([0.6845, 0.4316], abs=1e-4)


def test_a_simulation_keeps_the_derived_columns_and_the_tables(small, tmp_path):
    columns = {"size": GROWTH, "large": "length > 450", "early": "released < '2016-01-01'"}
    capture = "~ size + large + early + I(time > 2) + offset(log(effort))"
    study = tag_study(small[1], {"capture": capture}, columns=columns, covariates=BY_LAKE)
    simulation = study.simulate(tmp_path, fit=run(study).best)
    written = run(load_study(tmp_path / "study.toml"))
    assert neg2loglik(written) == pytest.approx(neg2loglik(run(simulation.study)))
    keys = ["quantity", "size", "large", "early", "lake"]
    assert set(keys) <= set(simulation.truth)
    assert len(simulation.truth) == len(written.best.estimates)


def test_a_design_takes_derived_columns():
    by_stage = [{"stage": "new", "value": 0.5}, {"stage": "old", "value": 0.25}]
    known = {"natural_mortality": 0.2, "reporting": 1}
    design = {
        "start": "2020-01-01",
        "years": 3,
        "replicates": 2,
        "quantities": ["F"],
        "time": {"every": "year"},
        "grid": {"tagged": {"high": 5000}},
        "costs": {},
        "sectors": {"sport": ["harvested"]},
        "columns": {"stage": 'ifelse(time_since_release < 1, "new", "old")'},
        "truth": {"capture": {"fix": by_stage}, **known},
        "parameters": {"capture": "~ stage", **known},
        "fit": {"method": "ml"},
    }
    table = plan_design(design, jobs=1, progress=False).set_index("levels")
    assert table["truth"].to_dict() == pytest.approx({"new": 0.5, "old": 0.25})
    assert (table["bias"].abs() < 0.03).all()


def test_the_answer_gives_the_mean_and_the_ends_of_each_curve(small, tmp_path):
    study = tag_study(small[1], {"capture": "~ length_now"}, columns={"length_now": GROWTH})
    study.run(jobs=1, progress=False, out=tmp_path)
    report = (tmp_path / "report.html").read_text("utf-8")
    lengths = [grown(x["length"], x["first"], k) for x in small[0] for k in range(x["first"], 6)]
    assert f"at the mean of length_now ({np.mean(lengths):.0f})" in report
    assert "Exploitation (u) changes with length now, from" in report
    assert "could not be made" not in report
    assert (tmp_path / "figures" / "curves.png").exists()


def test_models_by_class_and_by_age_are_averaged_with_a_warning(small):
    columns = {"age": "time_since_release", "stage": 'ifelse(age < 1, "new", "old")'}
    candidates = {"capture": {"classes": "~ stage", "slope": "~ age"}}
    study = tag_study(small[1], columns=columns, candidates=candidates)
    assert "Some models use age and some stage" in study.describe()


def test_rows_of_covariates_that_find_no_fish_or_period_are_told_of(small):
    met = pd.DataFrame({"fish": ["F1", "G1"], "date": ["2030-01-01", "2016-05-01"], "heat": [1, 2]})
    told = tag_study(small[1], {"capture": "~ 1"}, covariates={"met": {"file": met, "use": "mean"}})
    assert "no fish of the study has the fish G1" in told.describe()
    assert "1 rows are outside the study" in told.describe()
