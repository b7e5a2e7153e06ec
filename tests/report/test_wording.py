import numpy as np
import pandas as pd
import pytest

from hmmtag.report.table_text import MOST_ROWS, cells
from hmmtag.report.wording import levels_text, listed, number, percent


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0.676, "68%"),
        (0.0579, "5.8%"),
        (0, "0%"),
        (1, "100%"),
        (1e-5, "<0.1%"),
        (0.996, "99.6%"),
        (0.99999, ">99.9%"),
    ],
)
def test_a_share_is_never_rounded_to_none_or_all(share, text):
    assert percent(share) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.5, "0.500"),
        (-1.234, "-1.23"),
        (10983.4, "10,983"),
        (4e-4, "0.00040"),
        (0.00234, "0.0023"),
        (3e-7, "3e-07"),
    ],
)
def test_numbers_keep_their_size(value, text):
    assert number(value) == text


def test_a_level_is_named_only_where_it_would_be_unclear():
    levels = {"species": "LMB", "reward": "100", "hatchery": "yes", "origin": "A", "year": "2023"}
    assert levels_text(levels) == "LMB, reward 100, hatchery yes, origin A, 2023"


def test_lists_stay_readable():
    assert listed("abc") == "a, b and c"
    assert listed(["a, b", "c"]) == "a, b; and c"
    assert listed(range(10), 2) == "0, 1 and 8 more"


def test_cells_tell_years_from_counts_and_leave_gaps_empty():
    table = {"year": [2022.0, np.nan], "fish_released": [1950, 12], "p": [0.25, None]}
    found = cells(pd.DataFrame(table | {"sound": [True, False]}))
    assert found.headings == ["Year", "Fish released", "p", "Sound"]
    assert found.rows == [("2022", "1,950", "0.250", "yes"), ("", "12", "", "no")]


def test_a_long_table_is_cut_and_counted():
    found = cells(pd.DataFrame({"n": range(MOST_ROWS + 7)}))
    assert (len(found.rows), found.total) == (MOST_ROWS, MOST_ROWS + 7)
