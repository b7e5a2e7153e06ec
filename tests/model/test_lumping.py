"""The likelihood with states merged, against the same with every state apart."""

import numpy as np
import pandas as pd
import pytest

import hmmtag
from hmmtag import REST, HazardTable, Structure
from hmmtag.data.histories import NOT_OBSERVED
from hmmtag.model.model import Model
from made_up import each_fish, histories_of

DAYS = pd.to_datetime(["2022-04-01", "2022-09-01", "2023-01-01"])
FISH = pd.DataFrame({"fish": [*"ABCDEF"], "released": "2022-01-01", "tags": [1, 2] * 3})
RETURNS = [("A", "2022-02-01", "released"), ("D", "2022-05-01", "released")]
RETURNS += [("E", "2022-11-01", "harvested")]
HEARD = [("A", "2022-04-01", "alive"), ("B", "2022-04-01", "alive"), ("B", "2022-09-01", "dead")]
CLOSED = ["capture", "release", "release_mortality", "reporting", "natural_mortality", "detection"]
OPEN = ["emigration", "emigration_detection", "tagging_injury", "release_injury", "tag_removal"]
OPEN += ["injury_mortality", "tag_loss", "false_alive"]


def assert_unchanged(build, monkeypatch):
    """Returns how many operations there are with the states merged, and with them apart."""
    merged = build()
    monkeypatch.setattr("hmmtag.model.model.lumped", lambda layers, *_: layers)
    apart = build()
    points = merged.starts + np.random.default_rng(0).standard_normal((3, merged.size))
    for point in points:
        np.testing.assert_allclose(each_fish(merged, point), each_fish(apart, point), atol=1e-10)
    slopes = [x.likelihood.value_and_gradient(points)[1] for x in (merged, apart)]
    np.testing.assert_allclose(*slopes, atol=1e-9)
    return merged.likelihood.operations, apart.likelihood.operations


@pytest.mark.parametrize(
    "more", [[], ["carcass_loss"], OPEN, [*OPEN, "transmitter_failure", "carcass_loss"]]
)
def test_causes_of_death_are_merged_at_no_cost_in_truth(more, monkeypatch):
    def build():
        data = {
            "fish": FISH.assign(transmitter=[True] * 3 + [False] * 3),
            "returns": pd.DataFrame(RETURNS, columns=["fish", "date", "outcome"]),
            "detections": pd.DataFrame(HEARD, columns=["fish", "date", "signal"]),
            "searches": pd.DataFrame({"start": DAYS, "end": DAYS}),
        }
        sectors, parameters = {"sport": ["released", "harvested"]}, CLOSED + more
        study = hmmtag.Study(
            data=data, sectors=sectors, parameters=dict.fromkeys(parameters, "~ 1")
        )
        return study._model("model")

    merged, apart = assert_unchanged(build, monkeypatch)
    assert merged < apart


@pytest.mark.parametrize("seed", range(12))
def test_any_table_of_hazards(seed, monkeypatch):
    """Some states are seen alike by chance, and some only until their hazards part them."""
    random, states = np.random.default_rng(seed), [*"abcdef"]
    model, table = Structure(states, ["0", "1"]), HazardTable(states)
    rates = [model.rate("first"), model.rate("second")]
    seen = [model.probability("seen"), 0]
    for k, state in enumerate(states[:4]):
        for target in random.choice(states[k + 1 :], 2, replace=False):
            table.add(state, rates[random.integers(2)], str(target))
    model.start({"a": 1})
    model.transition(table.over_period())
    chances = {state: seen[random.integers(2)] for state in states} | {"a": seen[0]}
    model.observation({state: {"1": p, "0": REST} for state, p in chances.items()})
    rows = [[1, 0, 1], [0, 0, 0], [1, NOT_OBSERVED, 0], [0, 1, NOT_OBSERVED]]
    histories = histories_of(rows, "01", intervals=[0.5, 2.0, 1.0])
    assert_unchanged(lambda: Model(model, histories, {}), monkeypatch)
