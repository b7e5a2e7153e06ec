"""A study that is written another way gives the same answer."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hmmtag import Study
from hmmtag.families.capture_recapture.cjs import cjs
from hmmtag.model.model import Model
from made_up import histories_of

FACTORS = ("sex", "site", "period")
SQUARE = "I(({size} - 50){power}2)"
TERMS = [("sex",), ("site",), ("period",), ("sex", "site"), ("sex", "period"), ("size",), (SQUARE,)]


def made_up_fish(random, fish=400, occasions=5):
    first = random.integers(2, size=fish)[:, None]
    later = np.arange(occasions) > first
    alive = np.cumprod((random.random(later.shape) < 0.75) | ~later, axis=1)
    chance = 1 / (1 + np.exp(-0.5 - random.normal(size=(fish, 1))))
    seen = later * alive * (random.random(later.shape) < chance) + (np.arange(occasions) == first)
    columns = {"sex": ["f", "m"], "site": ["lake", "river"], "size": [44, 48, 51, 57]}
    table = {name: random.choice(levels, fish) for name, levels in columns.items()}
    return pd.DataFrame({"ch": ["".join(map(str, row)) for row in seen], **table})


def plainly(terms):
    text = " + ".join(":".join(term) for term in terms)
    return "~ " + text.format(size="size", power="**")


def rewritten(terms, random):
    def recased(name):
        return random.choice([name, name.upper(), name.title(), f"`{name.title()}`"])

    def spelt(name):
        if name == SQUARE:
            return name.format(size=recased("size"), power=random.choice(["^", "**"]))
        if name in FACTORS:
            return random.choice(["{}", "C({})", "factor( {} )"]).format(recased(name))
        return f"(1|{recased('fish')})" if "|" in name else recased(name)

    shuffled = [terms[k] for k in random.permutation(len(terms))]
    return "~" + "+".join(":".join(map(spelt, random.permutation(x).tolist())) for x in shuffled)


def some_terms(random):
    return [TERMS[k] for k in sorted(random.choice(len(TERMS), random.integers(1, 4), False))]


def answer(table, survival, detection, seed):
    results = Study(
        family="cjs",
        data={"histories": table},
        candidates={"survival": survival, "detection": detection},
        fit={"method": "ml", "checks": False},
    ).run(seed, jobs=1, progress=False)
    rows = results.average.estimates
    rows = rows[~rows["quantity"].str.endswith("_effect")].dropna(axis=1, how="all")
    order = [name for name in ("quantity", *FACTORS) if name in rows]
    rows = rows.sort_values(order).reset_index(drop=True)
    return results.models.set_index("model").sort_index(), rows[order], rows


def check_rewriting(seed):
    random = np.random.default_rng(seed)
    table = made_up_fish(random)
    survival = {"a": some_terms(random), "b": some_terms(random)}
    detection = {"p": [[("sex",)], [("site",), ("(1 | fish)",)]][seed % 2]}
    plain = ({name: plainly(x) for name, x in each.items()} for each in (survival, detection))
    models, labels, rows = answer(table, *plain, seed=1)

    pooled = table.value_counts().rename("n").reset_index().sample(frac=1, random_state=seed)
    other = ({k: rewritten(x, random) for k, x in each.items()} for each in (survival, detection))
    new_models, new_labels, new_rows = answer(pooled.rename(columns=str.title), *other, seed=2)

    np.testing.assert_allclose(new_models["neg2loglik"], models["neg2loglik"], atol=1e-4)
    np.testing.assert_allclose(new_models["weight"], models["weight"], atol=1e-4)
    assert new_models["status"].tolist() == models["status"].tolist()
    pd.testing.assert_frame_equal(new_labels, labels)
    assert new_rows["flag"].tolist() == rows["flag"].tolist()
    np.testing.assert_allclose(new_rows["estimate"], rows["estimate"], atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_rewritten_study_has_the_same_likelihood_flags_and_average(seed):
    check_rewriting(seed)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4, 60))
def test_many_rewritten_studies(seed):
    check_rewriting(seed)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10_000))
def test_a_rewritten_formula_has_the_same_posterior(seed):
    """Priors stand on coefficients, so those must be the same ones, not only span the same."""
    random = np.random.default_rng(seed)
    table, terms = made_up_fish(random, 60), some_terms(random)
    records = np.array([list(map(int, ch)) for ch in table.pop("ch")])
    histories = histories_of(records, "01", records.argmax(axis=1), **table)
    heights = []
    for formula in (plainly(terms), rewritten(terms, random)):
        model = Model(cjs(), histories, {"survival": formula})
        heights.append(np.sort(model.posterior().value(0.7 * np.eye(model.size))))
    np.testing.assert_allclose(*heights, rtol=1e-10)
