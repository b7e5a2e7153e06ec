import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hmmtag import InputError
from hmmtag.data.expressions import RowError, parse

NAN = np.nan
COLUMNS = {
    "x": np.array([1.0, 2.0, NAN, 4.0]),
    "sex": pd.Categorical(["F", "M", "F", None]),
    "reward": np.array(["$100", "10", "", "10"], object),
    "day": pd.to_datetime(["2015-01-01", "2015-07-01", "2016-01-01", None]),
}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("-2^2", -4), ("2^-1", 0.5), ("2^3^2", 512), ("2**3", 8), ("2^-1*4", 2), ("1-2-3", -4),
        ("8/2/2", 2), ("-5 %% 3", 1), ("2 * 7 %/% 2", 6), ("!1 == 2", 1), ("!0 & 0", 0),
        ("1 | 0 & 0", 1), ("1 + 1 > 1", 1), ("1 - !0", 0), ("2.4e-6 * 1e6", 2.4), (".5", 0.5),
        ("round(2.5)", 2), ("round(1.26, 1)", 1.3), ("log(8, base = 2)", 3), ("logistic(0)", 0.5),
        ("pmin(3, 1, 2)", 1), ("floor(-0.5)", -1), ("NA & FALSE", 0), ("NA | TRUE", 1),
        ("+".join(["1"] * 1000), 1000),
    ],
)  # fmt: skip
def test_values_are_those_of_r(written, meant):
    assert parse(written).evaluate({}) == pytest.approx(meant)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("ifelse(X > 1, 100, 10)", [10, 100, None, 100]),
        ("ifelse(x < 2, 'young', 'adult')", ["young", "adult", None, "adult"]),
        ("sex == 'f'", [True, False, True, None]),
        ("sex == ''", [False, False, False, True]),
        ("sex %in% c('M', NA)", [False, True, False, True]),
        ("reward * 2", [200, 20, None, 20]),
        ("reward == 100", [True, False, None, False]),
        ("is.na(x) | is.na(sex)", [False, False, True, True]),
        ("coalesce(x, 0)", [1, 2, 0, 4]),
        ("paste(sex, x, sep = '+')", ["F+1", "M+2", "F", "4"]),
        ("cut(x, c(1, 2, Inf))", [None, "(1,2]", None, "(2,Inf]"]),
        ("cut(x, c(1, 2, 4), include.lowest = TRUE)", ["[1,2]", "[1,2]", None, "(2,4]"]),
        ("cut(x, c(1, 2, 4), c('a', 'b'), right = FALSE)", ["a", "b", None, None]),
        ("day < '2015-07-01'", [True, False, False, None]),
        ("day - '2015-01-01'", [0, 181, 365, None]),
    ],
)
def test_columns_keep_their_blanks(written, meant):
    assert [None if pd.isna(x) else x for x in parse(written).evaluate(COLUMNS)] == meant


def test_numbers_broadcast_and_names_are_listed():
    parsed = parse("pmin(Age, 2) * `natural rate` + age")
    assert parsed.names == ("age", "natural_rate")
    value = parsed.evaluate({"age": np.arange(4), "natural_rate": np.array([[1], [10]])})
    assert value.tolist() == [[0, 2, 4, 5], [0, 11, 22, 23]]


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("__import__('os')", "not understood"),
        ("x.real", "not understood"),
        ("x[0]", "not understood"),
        ("sex = 'F'", 'write "=="'),
        ("ifelse(sex = 'F', 1, 2)", "go last"),
        ("1 < x < 3", "chained"),
        ("min(x, 1)", 'Did you mean "pmin"'),
        ("ifelse(x, 1)", "test, yes, no"),
        ("(x", "ends early"),
        ("c(1, 2) + 1", "c\\(\\) lists"),
        ("y", 'no column "y"'),
        ("sex == 'female'", 'never "female"'),
        ("cut(x, c(2, 1))", "must rise"),
        ("day * 2", "is a date"),
        ("(" * 900 + "1" + ")" * 900, "nested"),
        ("-" * 900 + "1", "nested"),
        ("1+" * 10**6, "characters"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_expression_is_explained(written, message):
    with pytest.raises(InputError, match=message):
        parse(written).evaluate(COLUMNS)


def test_text_in_arithmetic_gives_its_row():
    with pytest.raises(RowError, match='"size" is used as a number, but holds "big"') as error:
        parse("size + 1").evaluate({"size": np.array(["3", "big"])})
    assert error.value.row == 1


LEAVES = [*COLUMNS, "0", "2", "1e999", "NA", "TRUE", "'F'", "''", "'2015-03-01'", "c(1, 2)", "c()"]
SIGNS = [*"+-*/^<>&|", "==", "!=", "%%", "%/%", "%in%"]
CALLS = ["ifelse", "cut", "round", "pmin", "log", "is.na", "coalesce", "paste", "c", "I"]
WELL_FORMED = st.recursive(
    st.sampled_from(LEAVES),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(SIGNS), inner)
        | st.builds(
            "{}({})".format, st.sampled_from(CALLS), st.lists(inner, max_size=4).map(",".join)
        )
    ),
    max_leaves=6,
)
JUMBLED = st.lists(st.sampled_from([*LEAVES, *SIGNS, *CALLS, *"(),=!`'\" "]), max_size=10)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(WELL_FORMED | JUMBLED.map("".join) | st.text(max_size=12))
@example("paste(")
def test_any_text_gives_a_value_or_our_own_error(written):
    try:
        value = parse(written).evaluate(COLUMNS)
    except InputError:
        return
    assert np.size(value) in (1, 4)
