"""Survival over spans, summary tables, references of movement, and columns of occasions."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit

import hmmtag
from hmmtag.errors import InputError

ML = {"method": "ml", "checks": False, "starts": 2}
FATES = {"101010": 30, "110000": 5, "101100": 10, "101011": 5}
ROUTES = {"ABB": 30, "AB0": 10, "ACC": 12, "AC0": 8, "A00": 20}
RECAPTURES = {"11111": 9, "11010": 19, "10110": 4, "11000": 36, "10000": 50, "10101": 6}
RECAPTURES |= {"01100": 20, "01011": 7, "01000": 31, "00110": 14, "00101": 3, "00100": 25}
NETS, INTERVALS = [2, 9, 3, 8, 1], [1, 4, 1, 5]


def study(family, histories, data=(), **settings):
    if isinstance(histories, dict):
        histories = pd.DataFrame({"ch": [*histories], "n": [*histories.values()]})
    return hmmtag.Study(
        family=family, data={"histories": histories, **dict(data)}, fit=ML, **settings
    )


def fitted(study):
    return study.run(1, progress=False).best


def rows(fit, quantity):
    return fit.estimates[fit.estimates["quantity"] == quantity]


def test_survival_over_the_whole_study_is_the_binomial_share_with_its_error():
    fit = fitted(study("known_fate", FATES, parameters={"survival": "~ period"}))
    ((_, row),) = rows(fit, "cumulative_survival").iterrows()
    assert row["occasions"] == "1 to 4"
    assert row["estimate"] == pytest.approx(0.6, abs=1e-5)
    assert row["sd"] == pytest.approx(np.sqrt(0.6 * 0.4 / 50), abs=1e-4)


@pytest.mark.parametrize("formula", ["~ period", "~ periods_since_release"])
def test_any_span_allows_for_the_intervals_and_follows_the_fishs_own_time(formula):
    settings = {"parameters": {"survival": formula}, "options": {"spans": [[2, 4], [1, 3]]}}
    fit = fitted(study("known_fate", FATES, {"intervals": [2, 0.5, 3]}, **settings))
    found = rows(fit, "cumulative_survival").set_index("occasions")["estimate"].to_dict()
    assert found == pytest.approx({"2 to 4": 30 / 45, "1 to 3": 35 / 50}, abs=1e-5)


def test_recaptures_give_a_span_when_asked_with_the_error_of_a_power():
    fit = fitted(study("cjs", RECAPTURES, {"intervals": INTERVALS}, options={"spans": [[2, 5]]}))
    unit, span = rows(fit, "survival").iloc[0], rows(fit, "cumulative_survival").iloc[0]
    assert span["estimate"] == pytest.approx(unit["estimate"] ** 10)
    assert span["sd"] == pytest.approx(10 * unit["estimate"] ** 9 * unit["sd"], rel=1e-3)


def test_a_span_is_left_out_where_its_fish_are_not_followed_through_it():
    histories = {"101000": 9, "110000": 3, "101100": 2, "001010": 8, "001011": 3}
    own = study("known_fate", histories, parameters={"survival": "~ periods_since_release"})
    assert rows(fitted(own), "cumulative_survival").empty
    assert "It is left out" in " ".join(own.describe().split())


@pytest.mark.parametrize("span", [[0, 2], [3, 3], [2, 5]])
def test_a_span_outside_the_study_is_refused(span):
    with pytest.raises(InputError, match="an occasion and a later one, from 1 to 4"):
        study("known_fate", FATES, options={"spans": [span]})


def summary(tmp_path, text, family="known_fate", **settings):
    (tmp_path / "fates.inp").write_text(text)
    return study(family, str(tmp_path / "fates.inp"), **settings)


def test_a_summary_table_gives_each_groups_share_of_survivors(tmp_path):
    text = "known fate group=2;\n10 5;\n0 0;\n8 1;\nKnown Fate Group = 1;\n40 3;\n37 2;\n33 4;"
    groups = {"groups": {"sex": ["m", "f"]}}
    fit = fitted(summary(tmp_path, text, data=groups, parameters={"survival": "~ sex"}))
    found = rows(fit, "survival").set_index("sex")
    assert found["estimate"].to_dict() == pytest.approx({"m": 101 / 110, "f": 12 / 18}, abs=1e-5)
    assert found.loc["m", "sd"] == pytest.approx(np.sqrt(101 * 9 / 110**3), rel=1e-3)


@pytest.mark.parametrize(
    ("lines", "settings", "message"),
    [
        ("3 40;", {}, 'line 2: "3 40" must be the number of fish at risk'),
        ("40 3 1;", {}, "line 2"),
        ("0 0;", {}, "no fish is at risk"),
        ("9 1; known fate group=1; 9 1;", {}, "has a table already"),
        ("9 1; known fate group=2; 9 1;", {}, "tables for 2 groups"),
        ("9 1; known fate group=2; 9 1; 8 1;", {}, "group 2 has 2 periods"),
        ("9 1; 8 1;", {"family": "cjs"}, 'family = "known_fate"'),
        ("9 1; 8 1;", {"parameters": {"survival": "~ cohort"}}, "does not follow single fish"),
    ],
)
def test_a_summary_table_that_cannot_be_used_says_why(tmp_path, lines, settings, message):
    with pytest.raises(InputError, match=message):
        summary(tmp_path, f"known fate group=1;\n{lines}", **settings)


def routes(more=(), **options):
    moves = [("A", "A"), ("B", "A"), ("C", "A"), ("B", "C"), ("C", "B"), *more]
    fix = [{"origin": a, "destination": b, "value": 0} for a, b in moves]
    parameters = {"survival": "~ state", "detection": 1, "movement": {"fix": fix}}
    return study("multistate", ROUTES, parameters=parameters, options=options)


@pytest.mark.parametrize("options", [{}, {"reference": {"a": "C"}}])
def test_staying_can_be_fixed_and_a_span_adds_up_the_routes(options):
    fit = fitted(routes(spans=[[1, 3]], **options))
    survival = rows(fit, "survival").set_index("state")["estimate"].to_dict()
    assert survival == pytest.approx({"A": 0.75, "B": 0.75, "C": 0.6}, abs=1e-5)
    moves = rows(fit, "movement").query("origin == 'A'")["estimate"].tolist()
    assert moves == pytest.approx([0, 2 / 3, 1 / 3], abs=1e-5)
    whole = rows(fit, "cumulative_survival").set_index("state").loc["A"]
    assert whole["estimate"] == pytest.approx(42 / 80, abs=1e-5)
    assert whole["sd"] == pytest.approx(np.sqrt(42 * 38 / 80**3), rel=1e-3)


def test_a_row_needs_a_reference_that_is_a_state():
    with pytest.raises(InputError, match='every move from "A" has a fix'):
        routes([("A", "B"), ("A", "C")])
    with pytest.raises(InputError, match='"D" is not a state'):
        routes(reference={"A": "D"})


def plain_deviance(on_survival, on_detection, intervals):
    """The least -2logL of Cormack, Jolly and Seber's model, with a slope on each parameter."""

    def deviance(b):
        S = expit(b[0] + b[1] * np.array(on_survival)) ** np.array(intervals)
        p, never, total = expit(b[2] + b[3] * np.array(on_detection)), np.ones(5), 0
        for t in range(3, -1, -1):
            never[t] = 1 - S[t] + S[t] * (1 - p[t]) * never[t + 1]
        for history, n in RECAPTURES.items():
            chance = never[history.rindex("1")]
            for t in range(history.index("1"), history.rindex("1")):
                chance *= S[t] * (p[t] if history[t + 1] == "1" else 1 - p[t])
            total -= 2 * n * np.log(chance)
        return total

    return minimize(deviance, np.zeros(4)).fun


def deviance_of(study):
    return fitted(study).summary["neg2loglik"]


def test_detection_can_follow_the_time_of_its_occasion_and_warns_otherwise():
    def trend(name, intervals=INTERVALS):
        parameters = {"survival": "~ time", "detection": f"~ {name}"}
        return study("cjs", RECAPTURES, {"intervals": intervals}, parameters=parameters)

    expected = plain_deviance([0, 1, 5, 6], [0, 4, 5, 10], INTERVALS)
    assert deviance_of(trend("occasion_time")) == pytest.approx(expected, abs=1e-4)
    assert "occasion_time" in trend("time").describe()
    assert "occasion_time" not in trend("time", [2] * 4).describe()


def by_occasion(table, family="cjs", histories=RECAPTURES, **parameters):
    return study(family, histories, time={"covariates": table}, parameters=parameters)


def test_a_table_by_occasion_gives_detection_its_own_and_survival_the_one_before():
    table = pd.DataFrame({"occasion": range(1, 6), "nets": NETS})[::-1]
    both = by_occasion(table, survival="~ nets_at_start", detection="~ nets")
    assert deviance_of(both) == pytest.approx(plain_deviance(NETS[:-1], NETS[1:], 1), abs=1e-4)
    assert "Warning" not in both.describe()
    assert "write nets_at_start" in " ".join(
        by_occasion(table, survival="~ nets").describe().split()
    )


@pytest.mark.parametrize("first", [[], [(1, None)]])
def test_the_first_occasion_may_be_left_out(first):
    table = pd.DataFrame([*first, *enumerate(NETS[1:], 2)], columns=["occasion", "nets"])
    expected = plain_deviance([0] * 4, NETS[1:], 1)
    assert deviance_of(by_occasion(table, detection="~ nets")) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("occasions", "message"),
    [
        ([1, 2, 3, 4], "no row for occasion 5"),
        (range(2, 7), "numbered 1 to 5"),
        ([2, 2], "earlier"),
    ],
)
def test_a_table_of_other_occasions_is_refused(occasions, message):
    with pytest.raises(InputError, match=message):
        by_occasion(pd.DataFrame({"occasion": occasions, "nets": 1}))


def test_live_dead_pairs_have_an_occasion_for_each_pair():
    table = pd.DataFrame({"occasion": [1, 2, 3], "nets": [2, 9, 3]})
    own = by_occasion(table, "burnham", {"101010": 5, "100100": 4}, detection="~ nets")
    assert own._dataset.histories.timeline.periods["nets"].tolist()[:2] == [9, 3]
