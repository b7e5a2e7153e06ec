"""The kernels against a sum over every path, on random structures."""

from itertools import product

import numpy as np
import pytest

from hmmtag import REST, InputError, Structure, column
from hmmtag.model.compiling import parts as planner
from hmmtag.model.model import Model
from hmmtag.model.outputs.fates import fates
from hmmtag.model.outputs.simulation import Simulator
from hmmtag_kernels import schedule
from hmmtag_kernels.circuit import Circuit
from made_up import each_fish, histories_of

OCCASIONS = 5


class RandomChain:
    """Sparse random tables as a structure, and the same tables as dense arrays."""

    def __init__(self, seed):
        random = self.random = np.random.default_rng(seed)
        self.states, self.events = int(random.integers(2, 5)), int(random.integers(2, 4))
        states, events = [f"s{k}" for k in range(self.states)], [*map(str, range(self.events))]
        self.structure = structure = Structure(states, events)
        structure.ambiguous("?", events[:2])
        self.codes, self.cells = [*events, "?"], {}

        def table(name, rows, columns):
            made = {}
            for r, row in enumerate(rows):
                kept = [k for k in range(len(columns)) if random.random() < 0.7] or [
                    r % len(columns)
                ]
                weights = [structure.rate(f"{name}_{r}_{k}") for k in kept]
                self.cells[name, r] = kept
                made[row] = {
                    columns[k]: w / sum(weights) for k, w in zip(kept, weights, strict=True)
                }
            return made

        structure.start(table("start", ["only"], states)["only"])
        structure.transition(table("first", states, states))
        structure.transition(table("second", states, states))
        structure.observation(table("seen", states, events))
        names = [name for name in structure.parameters if not name.startswith("start")]
        self.formulas = {name: "~ period" for name in names if random.random() < 0.4}

    def model(self, records, first):
        return Model(self.structure, histories_of(records, self.codes, first), self.formulas)

    def dense(self, model, point, name, period, columns):
        value = dict(zip(model.coefficients["name"], np.exp(point), strict=True))
        table = np.zeros((1 if name == "start" else self.states, columns))
        for r, row in enumerate(table):
            for k in self.cells[name, r]:
                key = f"{name}_{r}_{k}"
                row[k] = value.get(key, value.get(f"{key} (period={period})"))
        return table / table.sum(axis=1, keepdims=True)

    def paths(self, model, point, record, first):
        """The probability of each sequence of states together with the record."""
        start = self.dense(model, point, "start", 0, self.states)[0]
        steps = []
        for period in range(first + 1, OCCASIONS):
            a, b = (self.dense(model, point, x, period, self.states) for x in ("first", "second"))
            seen = self.dense(model, point, "seen", period, self.events)
            fits = {-1: range(self.events), self.events: [0, 1]}.get(
                record[period], [record[period]]
            )
            steps.append(a @ b * seen[:, fits].sum(axis=1))
        return {
            path: start[path[0]] * np.prod([w[path[t], path[t + 1]] for t, w in enumerate(steps)])
            for path in product(range(self.states), repeat=len(steps) + 1)
        }


def random_case(seed, fish=12):
    chain = RandomChain(seed)
    first = np.append(0, chain.random.integers(OCCASIONS, size=fish - 1))
    blank = chain.model(np.full((fish, OCCASIONS), -1), first)
    point = chain.random.normal(size=blank.size)
    records = []
    for begin in first:
        for _ in range(200):
            record = chain.random.integers(-1, chain.events + 1, OCCASIONS)
            if sum(chain.paths(blank, point, record, begin).values()) > 0:
                break
        else:
            record = np.full(OCCASIONS, -1)
        records.append(record)
    return chain, chain.model(records, first), point, records, first


@pytest.mark.parametrize("seed", range(20))
def test_likelihood_fates_and_best_paths_match_enumeration(seed):
    chain, model, point, records, first = random_case(seed)
    found, table = each_fish(model, point), fates(model, point[None], point)
    for k, (record, begin) in enumerate(zip(records, first, strict=True)):
        paths = chain.paths(model, point, record, begin)
        total = sum(paths.values())
        assert found[k] == pytest.approx(np.log(total), abs=1e-12)
        rows = table[table["history"] == k + 1]
        expected = np.zeros((len(rows), chain.states))
        for path, chance in paths.items():
            expected[np.arange(len(path)), path] += chance / total
        np.testing.assert_allclose(rows.filter(like="P("), expected, atol=1e-12)
        best = tuple(rows["best_path"].cat.codes)
        assert paths[best] == pytest.approx(max(paths.values()), rel=1e-12)
    assert model.likelihood.value(point[None])[0] == pytest.approx(found.sum(), abs=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_gradient_matches_finite_differences(seed):
    _, model, point, *_ = random_case(seed)
    posterior, steps = model.posterior(), 1e-5 * np.eye(model.size)
    expected = (posterior.value(point + steps) - posterior.value(point - steps)) / 2e-5
    np.testing.assert_allclose(posterior.value_and_gradient(point[None])[1][0], expected, atol=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_lanes_blocks_and_parts_change_nothing(seed, monkeypatch):
    chain, model, _, records, first = random_case(seed, fish=30)
    points = chain.random.normal(size=(11, model.size))
    expected = model.likelihood.value_and_gradient(points)
    monkeypatch.setattr(schedule, "BLOCK_NODES", 5)
    monkeypatch.setattr(planner, "PART_STEPS", 15)
    split = chain.model(records, first).likelihood
    assert len(split.parts) > 2
    for circuit in (split, Circuit(split.parts, split.counts, lanes=1)):
        for found, wanted in zip(circuit.value_and_gradient(points), expected, strict=True):
            np.testing.assert_allclose(found, wanted, rtol=1e-11, atol=1e-11)


def test_a_walker_that_overflows_leaves_its_neighbours_and_the_next_call_alone():
    _, model, point, *_ = random_case(1)
    points = np.tile(point, (8, 1))
    before = model.likelihood.value_and_gradient(points)
    points[3] = 1e4
    during = model.likelihood.value_and_gradient(points)
    after = model.likelihood.value_and_gradient(np.tile(point, (8, 1)))
    assert not np.isfinite(during[0][3])
    np.testing.assert_array_equal(np.delete(during[1], 3, 0), np.delete(before[1], 3, 0))
    np.testing.assert_array_equal(after[1], before[1])


def test_simulated_histories_have_their_own_probabilities():
    chain = RandomChain(3)
    blank = Model(chain.structure, histories_of([[0, -1, -1]], chain.codes, n=200_000), {})
    point = chain.random.normal(size=blank.size)
    design = Model(chain.structure, blank.histories, {})
    design.layers[-1].code[:] = 0  # somebody looks
    drawn = Simulator(design)(point, chain.random).histories
    model = Model(chain.structure, drawn, {})
    chance = np.exp(each_fish(model, point))[np.unique(model.unit_of, return_index=True)[1]]
    assert len(chance) > 1
    assert np.abs((model.counts - 200_000 * chance) / np.sqrt(200_000 * chance)).max() < 4


@pytest.mark.parametrize("n", [1, 2])
def test_a_simulators_draws_leave_each_other_alone(n):
    chain = RandomChain(3)
    design = Model(chain.structure, histories_of([[0, -1, -1]] * 30, chain.codes, n=n), {})
    design.layers[-1].code[:] = 0
    simulate, point = Simulator(design), chain.random.normal(size=design.size)

    def records(drawn):
        return [x.steps.tolist() for x in drawn.histories.channels.values()]

    first, second = (simulate(point, np.random.default_rng(seed)) for seed in (1, 2))
    assert records(first) != records(second)
    for seed, drawn in ((1, first), (2, second)):
        assert records(drawn) == records(Simulator(design)(point, np.random.default_rng(seed)))


def two_states():
    model = Structure(["calm", "busy"], ["0", "1"])
    switch, seen = model.probability("switch"), model.probability("seen")
    model.start({"calm": 0.5, "busy": REST})
    model.transition({"calm": {"busy": switch, "calm": REST}, "busy": {"calm": 0.2, "busy": REST}})
    model.observation({"calm": {"1": 0.01, "0": REST}, "busy": {"1": seen, "0": REST}})
    return model


def test_five_thousand_periods_neither_underflow_nor_lose_the_gradient():
    record = np.random.default_rng(0).integers(2, size=5001)
    model = Model(two_states(), histories_of([record], "01"), {})

    def in_logs(point):
        switch, seen = 1 / (1 + np.exp(-point))
        move, signal = (
            np.log([[1 - switch, switch], [0.2, 0.8]]),
            np.log([[0.99, 1 - seen], [0.01, seen]]),
        )
        state = np.log([0.5, 0.5])
        for event in record[1:]:
            state = np.logaddexp.reduce(state[:, None] + move) + signal[event]
        return np.logaddexp.reduce(state)

    point = np.array([-1.0, 0.4])
    (value,), (gradient,) = model.likelihood.value_and_gradient(point[None])
    assert value < -3000
    assert value == pytest.approx(in_logs(point), rel=1e-12)
    slopes = [(in_logs(point + step) - in_logs(point - step)) / 2e-4 for step in 1e-4 * np.eye(2)]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-6)
    np.testing.assert_allclose(fates(model, point[None], point).filter(like="P(").sum(axis=1), 1)


def test_an_impossible_history_is_named_and_not_floored():
    model = Structure(["alive", "dead"], ["0", "1"])
    lives = model.probability("survival") ** column("duration")
    model.start({"alive": 1})
    model.transition({"alive": {"alive": lives, "dead": REST}, "dead": {"dead": 1}})
    model.observation({"alive": {"1": 1}, "dead": {"0": 1}})
    with pytest.raises(InputError, match='fish f1 cannot give event "1" in period 2'):
        Model(model, histories_of([[1, 1, 0], [1, 0, 1]], "01"), {})
