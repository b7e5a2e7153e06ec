import math

import pytest

from hmmtag.errors import InputError
from hmmtag.model.formulas.priors import parse_prior


@pytest.mark.parametrize(
    ("prior", "published"),
    [
        ("alverson_carney(17, 0.071, 0.4)", 0.37),
        ("hoenig(17, 0.4)", 0.26),
        ("hewitt_hoenig(17, 0.4)", 0.25),
        ("jensen(0.071, 0.4)", 0.11),
        ("then(17, 0.4)", 0.37),
        ("lorenzen(270, 0.4)", 0.60),  # a Neuse River fish of age 1
    ],
)
def test_a_rule_is_a_lognormal_prior_about_the_published_rate(prior, published):
    found = parse_prior(prior)
    assert (found.name, found.arguments[1]) == ("lognormal", 0.4)
    assert round(math.exp(found.arguments[0]), 2) == published


@pytest.mark.parametrize("prior", ["then(17)", "then(-1, 0.4)", "alverson_carney(1e9, 9, 1)"])
def test_a_rule_with_wrong_values_is_refused(prior):
    with pytest.raises(InputError, match="the prior"):
        parse_prior(prior)
