"""The report's section on the tests of the recaptures."""

import pandas as pd

from hmmtag.families.capture_recapture.tests_2_and_3 import SIGNS
from hmmtag.report.section import Section, Table
from hmmtag.selection.comparison import Comparison

SIGNIFICANT = 0.01


def recaptures_section(tests: pd.DataFrame, results: Comparison) -> Section:
    overall = tests[tests["group"] == tests["group"].iloc[-1]].set_index("test")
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
