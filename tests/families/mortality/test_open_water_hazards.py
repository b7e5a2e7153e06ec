"""The family's weights for a period, against SciPy's exponential of a generator built apart."""

from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import hmmtag
from hmmtag.families.common.side_data.transmitter_life import SHAPE
from hmmtag.families.mortality.structure import mortality
from hmmtag.model.language.expression import evaluator

SECTORS = {"sport": ["released", "harvested"], "net": ["harvested"]}
RATES = ["capture", "natural_mortality", "emigration", "tag_loss", "injury_mortality"]
SHARES = ["release", "release_mortality", "release_injury", "tag_removal", "reporting"]
OPEN = {"emigrates": True, "injuries": True, "tags_left_on": True}
MODEL = mortality(SECTORS, most_tags=3, searches=False, **OPEN)


def alive(tags, injured):
    return (
        "alive, " + ["no tag", "1 tag", "2 tags", "3 tags"][tags] + [", injured", ""][not injured]
    )


def weights(model, x, d, stages=("fate",)):
    """(state, state) for each event, through these stages."""
    at = {state: k for k, state in enumerate(model.states)}
    known = {"mixing": 1, "selectivity": 1, "just_released": 0, "duration": d} | x

    def leaf(node):
        return known[node.payload[0] if node.operation == "column" else node.payload.parameter.name]

    found = {}
    for stage in (stage for stage in model.stages if stage.name in stages):
        matrices = defaultdict(lambda: np.zeros((len(at), len(at))))
        for edge, w in zip(
            stage.edges, evaluator(e.weight for e in stage.edges)(leaf), strict=True
        ):
            matrices[edge.event][at[edge.source], at[edge.target]] += w
        found = {event: m @ matrices[None] for event, m in found.items()} or matrices
    return found


def by_expm(states, x, d):
    at, n = {state: k for k, state in enumerate(states)}, len(states)
    Q, R = np.zeros((n, n)), defaultdict(lambda: np.zeros((n, n)))

    def hazard(source, target, rate, report=None):
        Q[at[source], at[target]] += rate
        Q[at[source], at[source]] -= rate
        if report:
            R[report][at[source], at[target]] += rate * x["reporting"]

    c, v, a, b = (x[name] for name in ("capture", *SHARES[:3]))
    for k, injured in product(range(4), [False, True]):
        fish = alive(k, injured)
        hazard(fish, "natural death", x["natural_mortality"])
        hazard(fish, "died of injury", x["injury_mortality"] * injured)
        hazard(fish, "emigrated", x["emigration"])
        hazard(fish, alive(max(k - 1, 0), injured), k * x["tag_loss"])
        hazard(fish, "harvested, net", c, k and f"net/harvested/{k}")
        hazard(fish, "harvested, sport", c * (1 - v), k and f"sport/harvested/{k}")
        for word, left, share in [
            ("removed", 0, x["tag_removal"]),
            ("kept", k, 1 - x["tag_removal"]),
        ]:
            report = k and f"sport/released/{k}/{word}"
            hazard(fish, "died after release, sport", c * v * a * share, report)
            hazard(fish, alive(left, True), c * v * (1 - a) * share * b, report)
            hazard(fish, alive(left, injured), c * v * (1 - a) * share * (1 - b), report)
    Q0 = Q - sum(R.values())
    found = {report: expm(np.block([[Q, r], [0 * Q, Q0]]) * d)[:n, n:] for report, r in R.items()}
    return found | {"none": expm(Q0 * d)}


def assert_exact(x, d):
    found, expected = weights(MODEL, x, d), by_expm(MODEL.states, x, d)
    assert set(found) == set(expected)
    for event in expected:
        np.testing.assert_allclose(found[event], expected[event], rtol=1e-9, atol=1e-13)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(-9, 3.5), min_size=5, max_size=5),
    st.lists(st.floats(0, 1), min_size=5, max_size=5),
    st.sampled_from([1 / 365.25, 0.1, 1]),
)
def test_random_rates(logs, shares, d):
    assert_exact(dict(zip(RATES + SHARES, [*np.exp(logs), *shares], strict=True)), d)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"injury_mortality": 500},
        {"tag_loss": 0, "injury_mortality": 0},
        {"release": 1, "release_mortality": 0, "release_injury": 1, "tag_removal": 0},
        {"release": 1, "release_mortality": 0, "reporting": 1, "tag_removal": 1},
        dict.fromkeys(RATES, 1e-6),
        dict.fromkeys(RATES, 50),
    ],
)
@pytest.mark.parametrize("d", [0.02, 1])
def test_equal_and_extreme_rates(changes, d):
    assert_exact(dict.fromkeys(RATES + SHARES, 0.5) | changes, d)


@pytest.mark.parametrize("fail", [False, True])
def test_splitting_a_period_changes_no_fate(fail):
    model = mortality(SECTORS, transmitters_fail=fail, **OPEN)
    random = np.random.default_rng(1)
    x = dict(zip(RATES + SHARES, random.random(10), strict=True))
    x |= {"injury_mortality": 15, "transmitter_failure": 0.9}
    x |= {SHAPE: 1, "time_since_release": 0.5}
    whole, first, second = (weights(model, x, d, ("fate", "failure")) for d in (0.7, 0.3, 0.4))
    # Those that left in the first part in time to be recorded are still such in the whole.
    left = model.states.index("emigrated")
    second["none"][left] = np.eye(len(model.states))[left]
    anything = sum(first.values())
    for event in whole:
        split = first[event] @ second["none"]
        if event != "none":
            split += anything @ second[event]
        rows = np.arange(len(split)) != left
        np.testing.assert_allclose(split[rows], whole[event][rows], atol=1e-14)


def test_the_open_water_study_at_its_true_values(shared):
    model = hmmtag.load_study(shared / "studies/open_water/fixed_values.toml")._model("model")
    assert -2 * model.likelihood.value(np.zeros((1, model.size)))[0] == pytest.approx(
        17931.860787, abs=1e-5, rel=0
    )
