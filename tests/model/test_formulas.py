import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix
from hypothesis import given
from hypothesis import strategies as st

from hmmtag import REST, InputError, Structure
from hmmtag.model.formulas.parse import parse_formula
from hmmtag.model.formulas.priors import parse_prior
from hmmtag.model.model import Model
from made_up import each_fish, histories_of

RANDOM = np.random.default_rng(0)
FISH = pd.DataFrame(
    {
        "a": RANDOM.choice(["p", "q", "r"], 120),
        "b": RANDOM.choice(["u", "v"], 120),
        "k": RANDOM.choice([1, 5, 9], 120),
        "x": RANDOM.uniform(300, 500, 120),
        "z": RANDOM.uniform(1, 2, 120),
    }
)


def one_trial(specification):
    """A model in which each fish's likelihood is the parameter itself."""
    model = Structure(["here"], ["0", "1"])
    model.start({"here": 1})
    model.observation({"here": {"1": model.probability("p"), "0": REST}})
    return Model(model, histories_of(np.ones((120, 2)), "01", **FISH), {"p": specification})


def logits(model, point):
    chance = np.exp(each_fish(model, point))
    return np.log(chance / (1 - chance))


@pytest.mark.parametrize(
    "formula",
    [
        "~ 1", "~ a", "~ a:b", "~ a + b", "~ a*b", "~ a/b", "~ 0 + a + b", "~ a + a:b:C(k)",
        "~ x", "~ a*x", "~ a:x", "~ 0 + x", "~ a:b + log(x)", "~ (a + b + z)^2", "~ b + x:z",
        "~ a*b - a:b", "~ x + I(x**2)", "~ k", "~ a:b + C(k):b",
    ],
)  # fmt: skip
def test_coefficients_span_what_formulaic_spans(formula):
    model = one_trial(formula)
    ours = np.column_stack([logits(model, 0.1 * row) for row in np.eye(model.size)])
    theirs = model_matrix(formula, FISH).to_numpy(float)
    theirs = theirs / np.abs(theirs).max(axis=0)
    ranks = [np.linalg.matrix_rank(x, 1e-8) for x in (ours, theirs, np.hstack([ours, theirs]))]
    assert ranks == [model.size] * 3


def test_offsets_fixes_and_random_effects_enter_as_written():
    fix = [{"a": "r", "k": [1, 5], "value": 0.25}]
    model = one_trial({"formula": "~ b + offset(log(z)) + (1 | gr(a, by = b))", "fix": fix})
    point = np.random.default_rng(1).normal(size=model.size)
    named = dict(zip(model.coefficients["name"], point, strict=True))
    expected = [
        np.log(1 / 3)
        if row.a == "r" and row.k < 9
        else named[f"p (b={row.b})"]
        + np.log(row.z)
        + np.exp(named[f"p sd of a (b={row.b})"]) * named[f"p effect (b={row.b}, a={row.a})"]
        for row in FISH.itertuples()
    ]
    np.testing.assert_allclose(logits(model, point), expected, atol=1e-10)


def test_a_slope_is_reported_for_one_unit_and_the_parameter_at_the_mean():
    model, point = one_trial("~ x"), np.array([0.3, 0.7])
    slope, intercept = np.polyfit(FISH["x"], logits(model, point), 1)
    found = dict(
        zip(
            model.quantities.labels["quantity"],
            model.quantities.values(point[None])[0],
            strict=True,
        )
    )
    assert found["p_effect"] == pytest.approx(slope)
    assert found["p"] == pytest.approx(1 / (1 + np.exp(-intercept - slope * FISH["x"].mean())))


@pytest.mark.parametrize(
    ("specification", "message"),
    [
        ("a + b", 'must start with "~"'),
        ("~ speces", 'no column "speces"'),
        ("~ __import__('os').system('true')", "no meaning"),
        ("~ open(a)", "is not understood"),
        ("~ I(x.real)", "is not understood"),
        ("~ (x | a)", "not a random intercept"),
        ("~ log(a)", '"a" is used as a number'),
        ("~ log(x - 400)", "not finite"),
        ("~ " + "*".join(f"v{k}" for k in range(40)), "may expand to"),
        ("~ " + "(" * 50 + "a" + ")" * 50, "nested"),
        ("~ " + "a + " * 500 + "a", "may have 1000 characters"),
        ("~ 0.5", "not a term"),
        (1.5, "out of range"),
        (True, "not a number"),
        ({"formla": "~ a"}, 'Did you mean "formula"'),
        ({"formula": "~ a", "fix": [{"a": "s", "value": 1}]}, "matches nothing. a is one of: p, q"),
        ({"formula": "~ a", "prior": [{"b": "u", "value": "beta(1, 2)"}]}, "does not vary by"),
        ({"formula": "~ a + b", "prior": "beta(1, 2)"}, "must name one"),
        ({"formula": "~ a", "prior": "uniform(2, 3)"}, "outside the range"),
        ({"formula": "~ a", "prior": "beta(0, 3)"}, "above 0"),
        ({"formula": "~ a", "prior": "dirichlet(1)"}, "rows of shares"),
    ],
)
def test_a_bad_entry_is_named(specification, message):
    with pytest.raises(InputError, match=message) as error:
        one_trial(specification)
    assert str(error.value).startswith("p: ")


PIECES = [*"abxz10+-*/:^()|,=. ", "C(", "I(", "log(", "offset(", "gr(", "by=", "(1|", "**", "`"]


@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=20))
def test_any_formula_gives_a_model_or_our_own_error(text):
    try:
        parse_formula(f"~ {text}")
        model = one_trial(f"~ {text}")
    except InputError:
        return
    assert model.likelihood.value(model.starts[None]).shape == (1,)


@given(st.text(max_size=20) | st.from_regex(r"(beta|normal|uniform)\([-0-9e.,naif ]{0,12}\)"))
def test_any_prior_gives_a_result_or_our_own_error(text):
    try:
        prior = parse_prior(text)
    except InputError:
        return
    assert np.isfinite(prior.arguments).all()


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("I((x - 400)^2 / 1e4)", (FISH.x - 400) ** 2 / 1e4),
        ("I(((X - 400) / 100)^4)", ((FISH.x - 400) / 100) ** 4),
        ("I((z - 3)^-1)", 1 / (FISH.z - 3)),
        ("z^(1/2)", FISH.z**0.5),
        ("LOG(`Z`^(1/3))", np.log(FISH.z) / 3),
        ("-z^2 + 2^(z - 1)", -(FISH.z**2) + 2 ** (FISH.z - 1)),
    ],
)
def test_a_power_binds_as_in_r(written, meant):
    model = one_trial(f"~ offset({written})")
    np.testing.assert_allclose(logits(model, np.zeros(1)), meant, atol=1e-10)


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("~ A*b - a:B", "~ a + b"),
        ("~ C(a)*b - factor(b):a", "~ a + b"),
        ("~ a + A + as.factor(a)", "~ a"),
        ("~ log(X) + log(x)", "~ log(x)"),
        ("~ x:z + a:z:x", "~ x:z + a:x:z"),
        ("~ (1 | a:b) + (1 | B:A)", "~ (1 | a:b)"),
    ],
)
def test_two_spellings_of_a_term_are_one_term(written, plain):
    assert one_trial(written).size == one_trial(plain).size


@pytest.mark.parametrize("written", [{}, {"p": "~ Gear"}, {"p": "~ gear"}])
def test_an_index_may_have_capitals(written):
    structure = Structure(["here"], ["0", "1"])
    p = structure.probability("p")
    structure.start({"here": 1})
    structure.observation({"here": {"1": p(Gear="net") * p(Gear="trap"), "0": REST}})
    model = Model(structure, histories_of(np.ones((3, 2)), "01"), written)
    assert model.size == 2
    assert model.quantities.labels["Gear"].tolist() == ["net", "trap"]
