"""The table in the README is what the study gives."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from hmmtag.families.survey.section import by_year

CASE = Path(__file__).parents[2] / "case_studies" / "cape_fear"
UNITS = {"Z": 1, "capture_probability": 1, "abundance": 1000}


def test_the_readmes_table(run, example):
    rows = re.findall(r"^\| 20.*", (CASE / "README.md").read_text("utf-8"), re.MULTILINE)
    numbers = np.array([re.findall(r"[\d.]+", row)[1:] for row in rows], float)
    shown = numbers.reshape(7, 3, 2, 3)  # year, quantity, ours or theirs, median and limits
    ours = by_year(run(**example("cape_fear/study.toml") | {"fit": {"method": "mcmc"}})["average"])
    published = pd.read_csv(CASE / "table_4_2.csv")
    for k, (name, unit) in enumerate(UNITS.items()):
        columns = [name, f"{name}_lower", f"{name}_upper"]
        assert_allclose(shown[:, k, 1] * unit, published[columns], atol=0.05 * (unit - 1) + 1e-9)
        # Other draws move a figure by a part of its interval, and the long upper tail the most.
        width = (ours[f"{name}_upper"] - ours[f"{name}_lower"]).to_numpy()[:, None]
        gaps = np.abs(shown[:, k, 0] * unit - ours[columns].to_numpy()) / width
        assert np.all(gaps < [0.05, 0.1, 0.3])
