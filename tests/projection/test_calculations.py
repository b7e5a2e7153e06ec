"""Projections against published values, fish simulated one by one, and a dense matrix."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar

import hmmtag
from hmmtag.projection.tables import central_interval

NATURAL = [0.5, 0.4, 0.3, 0.3, 0.25, 0.25, 0.25, 0.25]
FISH = {
    "ages": [1, 8],
    "length": "550 * (1 - exp(-0.3 * age))",
    "weight": "1e-5 * length^3",
    "maturity": "logistic(age - 3)",
    "eggs": "1000 * age",
    "natural_mortality": NATURAL,
    "before_spawning": {"fishing": 0.3, "natural": 0.3},
}
SPORT = {"capture": 0.9, "selectivity": [0.2, 0.6, 1], "release": 0.3, "release_mortality": 0.15}
SECTORS = {
    "sport": SPORT | {"min_length": 230, "protected_slot": [350, 430]},
    "net": {"capture": 0.3, "release_mortality": 0.5, "min_length": 300, "max_length": 470},
}
QUICK = {"grid": False, "reference_points": []}


def values(table="regulations", regulation="current", **written):
    rows = hmmtag.project({"population": FISH, "sectors": SECTORS} | QUICK | written).tables[table]
    rows = rows[rows["regulation"] == regulation]
    keys = [x for x in ("quantity", "sector", "age", "year") if x in rows]
    return rows.set_index(keys)["estimate"].sort_index()


def test_the_neuse_file_gives_its_table(shared):
    rows = hmmtag.project(shared / "studies/neuse/regulations.toml").tables["regulations"]
    found = rows[rows["sector"] == ""].set_index(["regulation", "quantity"])["estimate"]
    table = {
        "current": (0.437441, 257.731, 0.158919, 0),
        "F 0.131": (0.684976, 162.249, 0.0892971, 0),
        "F 2": (0.0969322, 327.462, 0.282757, 0),
        "22 inches, a tenth die of release": (0.528022, 235.584, 0.1176, 0.00759918),
    }
    for name, expected in table.items():
        ours = found[name][["spr", "yield", "harvest", "release_deaths"]]
        np.testing.assert_allclose(ours, expected, rtol=1e-5)


def one_life(random, cv, fished):
    """Event by event. With a spread, each capture meets a fish of a length drawn afresh."""
    tally = dict.fromkeys(["yield", "harvest", "catch", "release_deaths", "eggs", "net"], 0.0)
    tally |= {"landed_length": 0.0, "years": 0.0, "trophy_years": 0.0}
    for age in range(1, 9):
        mean, M = 550 * (1 - np.exp(-0.3 * age)), NATURAL[age - 1]
        sport, net = fished * 0.9 * [0.2, 0.6, 1][min(age, 3) - 1], fished * 0.3
        now, dies = 0.0, False
        while not dies and (now := now + random.exponential(1 / (M + sport + net))) < 1:
            cause, length = random.random() * (M + sport + net), random.normal(mean, cv * mean)
            if cause < M:
                dies = True
                continue
            tally["catch"] += 1
            if is_net := cause > M + sport:
                kept = 300 <= length <= 470
            else:
                kept = length >= 230 and not 350 <= length < 430 and random.random() > 0.3
            if kept:
                tally |= {"harvest": 1, "yield": 1e-5 * length**3, "net": is_net}
                tally["landed_length"] = length
            elif random.random() < (0.5 if is_net else 0.15):
                tally["release_deaths"] = 1
            dies = kept or tally["release_deaths"]
        tally["years"] += min(now, 1)
        tally["trophy_years"] += min(now, 1) * (random.normal(mean, cv * mean) >= 440)
        if now > 0.3:
            tally["eggs"] += 1000 * age / (1 + np.exp(3 - age))
        if dies:
            break
    return list(tally.values())


@pytest.mark.parametrize("cv", [0, 0.15])
def test_per_recruit_agrees_with_fish_simulated_one_by_one(cv):
    random, count = np.random.default_rng(0), 30_000
    lives = np.array([one_life(random, cv, True) for _ in range(count)])
    spread = {"length_sd": f"{cv} * length"} if cv else {}
    found = values(population=FISH | spread | {"trophy_length": 440})
    ours = [found[x, ""] for x in ("yield", "harvest", "catch", "release_deaths", "eggs")]
    ours += [found["harvest", "net"], found["harvest", ""] * found["harvest_mean_length", ""]]
    errors = lives.std(axis=0) / np.sqrt(count)
    assert np.all(np.abs(lives.mean(axis=0) - [*ours, 0, 0])[:7] < 3.5 * errors[:7])
    trophy = lives[:, 8].sum() / lives[:, 7].sum()
    assert found["trophy_share", ""] == pytest.approx(trophy, rel=0.12)
    unfished = np.mean([one_life(random, 0, False)[4] for _ in range(count // 3)])
    assert found["spr", ""] == pytest.approx(lives[:, 4].mean() / unfished, rel=0.06)


def test_reference_points_are_where_a_scalar_search_finds_them():
    def at(F, quantity):  # of a legal fish, 0.7 + 0.3 x 0.15 of the captures kill
        sector = SPORT | {"capture": F / 0.745}
        return values(sectors={"sport": sector})[quantity, ""]

    found = values("reference_points", sectors={"sport": SPORT}, reference_points=["current"])
    assert found["F"] == pytest.approx(0.9 * 0.745)
    assert at(found["F_target_spr"], "spr") == pytest.approx(0.3, abs=1e-5)
    best = minimize_scalar(lambda F: -at(F, "yield"), bounds=(0.05, 3), options={"xatol": 1e-4})
    assert found["F_max"] == pytest.approx(best.x, abs=1e-3)
    slope = (at(found["F_0.1"] + 1e-4, "yield") - at(found["F_0.1"] - 1e-4, "yield")) / 2e-4
    assert slope == pytest.approx(at(1e-7, "yield") / 1e-6, rel=1e-3)


def test_a_cell_of_the_grid_is_that_regulation():
    grid = {"min_length": {"from": 300, "to": 400, "by": 50}, "effort": [1, 2], "sectors": ["net"]}
    regulations = {"same": {"net": {"min_length": 350, "effort": 2}}}
    written = {"population": FISH, "sectors": SECTORS, "grid": grid, "regulations": regulations}
    tables = hmmtag.project(written).tables
    cell = tables["grid"].query("length == 350 and fishing == 2").set_index("quantity")["estimate"]
    named = tables["regulations"].query("regulation == 'same' and sector == ''")
    np.testing.assert_allclose(cell, named.set_index("quantity")["estimate"][cell.index])


def leslie(first_age, F, per_egg=4e-4):
    """With a class for each year between the egg and the first age."""
    ages, waiting = np.arange(first_age, first_age + 8), first_age - 1
    Z = np.array(NATURAL) + F
    matrix = np.diag([*np.ones(waiting), *np.exp(-Z[:-1])], -1)
    matrix[0, waiting:] = per_egg * 1000 * ages / (1 + np.exp(3 - ages)) * np.exp(-0.3 * Z)
    return matrix


@pytest.mark.parametrize("first_age", [1, 3])
def test_growth_and_elasticities_are_those_of_the_dense_matrix(first_age):
    written = {"population": FISH | {"ages": [first_age, first_age + 7]}}
    written |= {"sectors": {"net": {"capture": 0.2}}, "matrix": {"recruits_per_egg": 4e-4}}
    matrix = leslie(first_age, 0.2)

    def rate(matrix):
        return np.linalg.eigvals(matrix).real.max()

    assert values(**written)["growth_rate", ""] == pytest.approx(rate(matrix), rel=1e-10)
    found = values("elasticities", **written)
    for quantity, cell in {
        "survival": (first_age + 2, first_age + 1),
        "fertility": (0, first_age + 1),
    }.items():
        nudged = matrix.copy()
        nudged[cell] *= 1 + 1e-6
        expected = (rate(nudged) / rate(matrix) - 1) / 1e-6
        assert found[quantity, first_age + 2] == pytest.approx(expected, rel=1e-4)


def test_a_projection_multiplies_by_each_years_matrix_and_adds_the_stocked_fish():
    found = values(
        "projection",
        "closed",
        sectors={"net": {"capture": 0.4}},
        matrix={
            "recruits_per_egg": 4e-4,
            "start": [90, 50, 10],
            "years": 9,
            "count_from_ages": [3],
        },
        regulations={"closed": {"closed_years": [2, 3], "stocking": "200 * (year <= 4)"}},
    )
    fish = np.array([90, 50, 10, 10, 10, 10, 10, 10.0])
    for year in range(1, 10):
        fish[0] += 200 if year <= 4 else 0
        F = 0 if year in (2, 3) else 0.4
        Z = np.array(NATURAL) + F
        assert found["abundance", year] == pytest.approx(fish.sum())
        assert found["age_3_and_over", year] == pytest.approx(fish[2:].sum())
        assert found["harvest", year] == pytest.approx(fish @ (F / Z * (1 - np.exp(-Z))))
        fish = leslie(1, F) @ fish


@given(*[st.floats(0, 1)] * 3, st.floats(0, 50))
def test_every_recruit_is_accounted_for(release, dies, M, capture):
    sector = {"capture": capture, "release": release, "release_mortality": dies}
    fish = {"ages": [0, 9], "natural_mortality": M}
    found = values(population=fish, sectors={"sport": sector})
    F = capture * (1 - release + release * dies)
    killed = F / (F + M) * -np.expm1(-10 * (F + M)) if F else 0
    assert found["harvest", ""] + found["release_deaths", ""] == pytest.approx(killed, abs=1e-9)


def test_a_distribution_gives_the_chance_and_limits_that_its_quantiles_do():
    def spr(capture):
        return values(sectors={"net": {"capture": capture}})["spr", ""]

    written = {"population": FISH, "sectors": {"net": {"capture": "uniform(0.1, 0.6)"}}}
    tables = hmmtag.project(written | QUICK | {"draws": 20_000}).tables
    row = tables["regulations"].query("quantity == 'spr'").iloc[0]
    np.testing.assert_allclose([row["lower"], row["upper"]], [spr(0.5875), spr(0.1125)], rtol=0.01)
    at_target = brentq(lambda F: spr(F) - 0.3, 0.1, 0.6, xtol=1e-4)
    assert tables["chances"]["probability"][0] == pytest.approx((0.6 - at_target) / 0.5, abs=0.01)


def test_a_change_in_terms_of_a_distribution_uses_its_own_draws():
    sectors = {"sport": SPORT | {"release_mortality": "beta(4, 16)"}}
    regulations = {"same": {"release_mortality": "2 * release_mortality / 2"}}
    written = {"population": FISH, "sectors": sectors, "regulations": regulations}
    changes = hmmtag.project(written | QUICK).tables["changes"]
    assert not changes[["lower", "upper"]].to_numpy().any()


@given(st.lists(st.floats(-9, 9), min_size=1, max_size=30), st.integers(1, 300), st.booleans())
def test_the_interval_is_that_of_a_full_sort(pattern, repeats, jitter):
    draws = np.tile(pattern, repeats)
    draws += jitter * np.random.default_rng(0).normal(0, 0.01, len(draws))
    beyond = round(0.025 * (len(draws) - 1))
    assert central_interval(draws) == (np.sort(draws)[beyond], np.sort(draws)[-1 - beyond])


def test_a_rule_can_be_the_natural_mortality():
    fish = FISH | {"natural_mortality": "lorenzen", "weight": "0.27 * age"}
    written = {"population": fish, "sectors": SECTORS, "units": {"weight": "kg"}}
    rows = hmmtag.project(written | QUICK | {"life_history": {"max_age": 17}}).tables
    first = rows["natural_mortality"].query("age == 1").set_index("source")["estimate"].round(2)
    assert (first["Used here"], first["Hoenig (1983)"]) == (0.60, 0.26)
