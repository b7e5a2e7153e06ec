"""Each family's report opens with its own kind of answer, and has every section."""

import pandas as pd
import pytest

import hmmtag
from hmmtag.families.capture_recapture.cjs import cjs
from hmmtag.report.contents import contents
from made_up import recaptures

AUDITED = True


def histories(counts):
    return {"histories": pd.DataFrame({"ch": list(counts), "n": list(counts.values())})}


def matrix():
    returns = {"2020": [40, None, None], "2021": [22, 45, None], "2022": [12, 20, 38]}
    return {"matrix": pd.DataFrame({"year": [2020, 2021, 2022], "released": 400, **returns})}


def unsure():
    """Fish of two states, with the first capture of every third fish not ascertained."""
    table = recaptures()
    table.loc[::2, "ch"] = table["ch"].str.replace("1", "2")
    table.loc[::3, "ch"] = table["ch"].str.replace("[12]", "U", n=1, regex=True)
    return {"histories": table}


def diseased():
    table = pd.DataFrame({"condition": ["clean", "sick"] * 4, "n": [30, 30, 9, 20, 20, 8, 25, 4]})
    table["days_at_large"] = [60, 60, 60, 300, 300, 700, 700, 900]
    later = ["clean", "sick", "sick", "sick", "clean", "sick", "sick", "sick"]
    return {"recaptures": table.assign(condition_at_recapture=later)}


STATES = histories({"110": 30, "120": 12, "102": 9, "100": 50, "220": 25, "211": 8, "200": 40})
CONDITIONS = {"options": {"conditions": ["clean", "sick"]}}
BY_STATE = {"parameters": {"survival": "~ state"}}
STUDIES = {
    "known_fate": (
        {"data": histories({"1010": 60, "1011": 15, "1100": 25})},
        "Survival from one occasion to the next is 77% (",  # 135 of 175 periods were lived through
    ),
    "burnham": (
        {"data": histories({"101010": 30, "101100": 9, "100010": 12, "110000": 14, "100000": 50})},
        "Survival from one occasion to the next is ",
    ),
    "multistate": ({"data": STATES, **BY_STATE}, "to the next (state 2) is 5"),
    "multievent": (
        {"data": unsure(), "options": {"unknown": "U"}, **BY_STATE},
        "%). Apparent survival",
    ),
    "seber": ({"data": matrix()}, "Annual survival is "),
    "brownie": ({"data": matrix()}, "Annual survival is "),
    "survey": (
        {
            "data": matrix(),
            "options": {"survey_months": [4, 5]},
            "parameters": {"total_mortality": "~ 1", "capture": "~ 1"},
        },
        "Abundance is ",
    ),
    "relative_survival": ({"data": diseased(), **CONDITIONS}, 'of "clean" fish'),
    "progression": ({"data": diseased(), **CONDITIONS}, "stage in years"),
    "custom": ({"family": cjs(), "data": {"histories": recaptures()}}, "Survival is 0."),
}


@pytest.mark.parametrize("family", STUDIES)
def test_a_family_has_its_answer(family):
    settings, words = STUDIES[family]
    study = hmmtag.Study(**{"family": family, **settings}, fit={"method": "ml", "checks": False})
    results = study.run(jobs=1, progress=False)
    report = contents(results, results.background, ())
    assert words in " ".join(report.answer.sentences)
    assert not [text for text in report.warnings if "could not be" in text]
    assert {"Parameters", "Models", "Data", "Methods"} <= {x.title for x in report.sections}


def test_a_users_parameter_is_not_given_the_words_of_a_family():
    model = hmmtag.Structure(states=["here", "gone"], events=["0", "1"])
    F, M = model.probability("F"), model.probability("M")
    model.start({"here": 1})
    model.transition({"here": {"here": F, "gone": 1 - F}, "gone": {"gone": 1}})
    model.observation({"here": {"1": M, "0": 1 - M}, "gone": {"0": 1}})
    fit = {"method": "ml", "checks": False}
    results = hmmtag.Study(family=model, data={"histories": recaptures()}, fit=fit).run(jobs=1)
    sentences = contents(results, results.background, ()).answer.sentences
    assert [text[:7] for text in sentences] == ["F is 0.", "M is 0."]


@pytest.mark.parametrize("family", ["burnham", "multistate", "multievent", "brownie", "survey"])
def test_a_family_has_assumptions_that_can_be_relaxed(family):
    study = hmmtag.Study(family=family, **STUDIES[family][0], fit={"method": "ml"})
    table = study.run(jobs=1, progress=False).tables["assumptions"]
    assert len(table) >= 3
    assert table["improvement"].notna().all(), table["note"].tolist()
