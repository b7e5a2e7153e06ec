"""Each warning about a study's set-up fires on its fault, and not on sound data."""

import pandas as pd
import pytest

from hmmtag import InputError, Study, load_study
from hmmtag.families.common.by_cause.presentation import ByCause
from hmmtag.model.formulas.covariates import level_key
from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimates
from hmmtag.report.sections.parameters import parameter_section
from hmmtag.report.summary.cautions import _unbounded, cautions
from hmmtag.report.terminal import summary
from made_up import ESTIMATED, SECTORS, recaptures, tag_tables


@pytest.fixture
def tables():
    return tag_tables(200)


def made(tables, changes=None, **settings):
    parameters = {key: x for key, x in (ESTIMATED | (changes or {})).items() if x is not None}
    return Study(data=tables, sectors=SECTORS, parameters=parameters, **settings)


def warned(*arguments, **settings):
    lines = made(*arguments, **settings).describe().splitlines()
    return " ".join(line for line in lines if line.startswith("Warning: "))


def test_a_sound_study_has_no_warning(tables):
    assert not warned(tables, {"natural_mortality": "~ length"})


def test_tag_loss_needs_double_tags_or_outside_knowledge(tables):
    uncounted = tables | {"returns": tables["returns"].assign(tags=None)}
    assert "no return says how many tags" in warned(uncounted)
    tables["fish"]["tags"] = tables["returns"]["tags"] = 1
    assert "no fish has two tags" in warned(tables)
    assert not warned(tables, {"tag_shedding": 0.1})
    assert not warned(tables, {"tag_shedding": {"prior": "beta(2, 18)"}})


def test_reporting_needs_a_known_level(tables):
    assert "No level of reporting is fixed" in warned(tables, {"reporting": "~ C(reward)"})
    assert not warned(tables, {"reporting": {"formula": "~ 1", "prior": "beta(8, 2)"}})


def test_rewards_without_reporting(tables):
    assert "rewards of 10 and 100" in warned(tables, {"reporting": None})
    assert not warned(tables, {"reporting": 1})
    tables["fish"]["reward"] = 100
    assert not warned(tables, {"reporting": None})


def test_an_end_long_after_the_last_return(tables):
    last = f"{tables['returns']['date'].max():%Y-%m-%d}"
    assert last in made(tables).describe()
    assert f"The last return is on {last}" in warned(tables, time={"end": "2024-01-01"})


@pytest.mark.parametrize("code", [9999, 999, -99, 4000])
def test_an_extreme_covariate_matters_only_if_it_is_used(tables, code):
    tables["fish"].loc[[3, 8], "length"] = code
    assert not warned(tables)
    text = warned(tables, {"natural_mortality": "~ length"})
    assert f"length is {code} in" in text
    assert text.count("row ") == 2


def test_a_warning_is_stored_and_a_slope_is_reported(tables):
    rivals = {"natural_mortality": {"M(.)": "~ 1", "M(length)": "~ length"}}
    caught = tables["fish"]["fish"].isin(tables["returns"]["fish"])
    tables["fish"].loc[caught, "length"] += 60
    changes = {"reporting": None, "natural_mortality": None}
    study = made(tables, changes, candidates=rivals, fit={"method": "ml", "checks": False})
    results = study.run(jobs=1, progress=False)
    stored = Background.from_json(results.background.to_json())
    assert cautions(results, stored, None)[0].startswith("The fish have rewards")
    text = " ".join(summary(results, stored).split())
    assert text.count("The fish have rewards") == text.count("Warning: The fish have") == 1
    assert f"at the mean of length ({tables['fish']['length'].mean():.0f})" in text
    found = Estimates(results.average.estimates, stored.periods)
    assert "natural_mortality_effect" in repr(parameter_section(found, results, stored).content[-1])


@pytest.mark.parametrize(("lower", "upper", "count"), [(3e-9, 5, 1), (1e-4, 0.6, 0), (1, 3, 0)])
def test_an_interval_that_says_nothing(lower, upper, count):
    row = {"quantity": "M", "estimate": 0.01, "sd": 1, "lower": lower, "upper": upper}
    found = Estimates(pd.DataFrame([row]), pd.DataFrame(), ByCause())
    assert len([*_unbounded(found)]) == count


def test_time_is_said_to_be_a_trend():
    def described(formula):
        data = {"histories": recaptures(40)}
        return Study(family="cjs", data=data, parameters={"survival": formula}).describe()

    assert "linear trend" in described("~ time")
    assert "linear trend" not in described("~ period")
    assert "survival: ~ period" in described("~ period")


@pytest.mark.parametrize("header", ["2nd Tag #", "Other Tag", "Tag No. 2"])
def test_a_second_tags_header_is_queried(tables, header):
    tables["fish"][header] = ""
    with pytest.raises(InputError, match='meant to be "tag_number_2"'):
        made(tables)


def test_an_unknown_tag_is_found_in_another_column(tables):
    tables["fish"]["dart"] = "D" + tables["fish"]["fish"]
    tables["returns"].loc[0, "fish"] = "DF7"
    with pytest.raises(InputError, match='only under "dart"'):
        made(tables)


def test_an_unmapped_code_takes_one_line(tables):
    tables["returns"]["outcome"] = tables["returns"]["outcome"].str[0].str.upper()
    with pytest.raises(InputError) as raised:
        made(tables)
    text = str(raised.value)
    assert text.count('codes.outcome.CHOICE = ["H"]') == 1
    assert len(text.splitlines()) < 8
    assert "leave_out" not in text


def test_histories_ask_for_their_family():
    with pytest.raises(InputError, match='family = "cjs"'):
        Study(data={"histories": recaptures(10)})


def test_a_date_with_slashes_is_shown_mended(tmp_path):
    (tmp_path / "study.toml").write_text("[time]\nend = 2/29/2024\n")
    with pytest.raises(InputError, match=r"end = 2/29/2024\n.*2024-02-29"):
        load_study(tmp_path / "study.toml")


def test_dollars_are_a_number():
    assert level_key("$100") == level_key(100) != level_key("$1,000")
