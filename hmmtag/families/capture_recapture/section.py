"""The report's section on the tests of the recaptures."""

import pandas as pd

from hmmtag.families.capture_recapture.tests_2_and_3 import SIGNS
from hmmtag.families.common.literature import LEBRETON
from hmmtag.report.section import Section, Table
from hmmtag.report.wording import listed
from hmmtag.selection.comparison import Comparison

SIGNIFICANT = 0.01


def recaptures_section(tests: pd.DataFrame, results: Comparison) -> Section:
    overall = _overall(tests)
    statistic, df = overall.loc["total", "statistic"], overall.loc["total", "df"]
    opening = "These test the model with survival and detection free in each period and group."
    if not df:
        return Section("", [f"{opening} The recaptures are too few for any of them."])
    ratio = float(str(statistic)) / float(str(df))
    used = results.best.summary.get("chat", 1) if results.best else 1
    warnings = [
        f"Test {name} suggests that {SIGNS.get(str(name), 'the recaptures are overdispersed')}. "
        f"Unless the models allow for that, their intervals are too narrow: chi-square over df "
        f"is {ratio:.2f} in all, and the run used a c-hat of {used:.2f}."
        for name in overall.index[overall["p_value"] < SIGNIFICANT]
    ]
    opening += f" Together, chi-square over df is {ratio:.2f}, which estimates c-hat."
    caption = " ".join(f"{name} asks whether {sign}." for name, sign in SIGNS.items())
    # The total only repeats its parts, unless no part stands out.
    return Section("", [opening, Table(tests, caption)], warnings[: max(len(warnings) - 1, 1)])


def recaptures_in_words(tests: pd.DataFrame) -> list[str]:
    overall = _overall(tests)
    total = overall.loc[["total"]].to_dict("records")[0]
    if not total["df"]:
        return []
    sentences = [
        f"Tests 2 and 3 of the time-dependent model ({LEBRETON}) together gave a chi-square of "
        f"{total['statistic']:.1f} on {total['df']:g} df (P = {total['p_value']:.2g})."
    ]
    fired = [str(name) for name in overall.index[overall["p_value"] < SIGNIFICANT]]
    if signs := [f"{SIGNS[name]} (test {name})" for name in fired if name in SIGNS]:
        sentences.append(f"They suggested that {listed(signs)}.")
    return sentences


def _overall(tests: pd.DataFrame) -> pd.DataFrame:
    return tests[tests["group"] == tests["group"].iloc[-1]].set_index("test")
