"""The movement family against matrix products written out here."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hmmtag
from hmmtag.families.movement.diffusion import diffusion_shares
from made_up import each_fish, sections, value_of

FIXED = {"method": "ml", "checks": False}
REGIONS = ["up", "mid", "down"]
MOVES = np.array([[0.7, 0.2, 0.1], [0.25, 0.6, 0.15], [0.05, 0.3, 0.65]])
Q, M, LOSS = np.array([0.01, 0.004, 0.02]), 0.9, np.array([0.1, 0.2, 0.3])
MONTHS, STILL = pd.date_range("2021-01-01", periods=14, freq="MS"), [2, 3, 11]
EFFORT = np.random.default_rng(0).integers(5, 30, (len(MONTHS), 3))
EFFORT[5, 1] = 0
EFFICIENCY = np.random.default_rng(1).uniform(0.3, 0.9, EFFORT.shape).round(2)
COHORTS = [(0, 0, 500), (0, 2, 300), (3, 1, 400)]  # month, region, fish
RETURNS = [(0, 0, 0, 30), (0, 4, 2, 6), (1, 1, 1, 2), (1, 13, 0, 1), (2, 3, 1, 9), (2, 6, 0, 4)]
OPTIONS = {"entry": "period_start", "equal_months": True}
COUNTS = {"counts": "negative_binomial"}


def by_region(values):
    return {"fix": [{"region": r, "value": x} for r, x in zip(REGIONS, values, strict=True)]}


FIXES = [
    {"origin": REGIONS[a], "destination": REGIONS[b], "value": share}
    for (a, b), share in np.ndenumerate(MOVES)
    if a != b
]
VALUES = {"catchability": by_region(Q), "natural_mortality": M}
VALUES["tagging_mortality"] = by_region(LOSS)
VALUES["movement"] = {"fix": [*FIXES, {"month": STILL, "value": 0}]}


def cells(**columns):
    rows = pd.DataFrame({"date": MONTHS.repeat(3), "region": REGIONS * len(MONTHS)})
    return rows.assign(**{name: np.ravel(values) for name, values in columns.items()})


def study(returns=RETURNS, parameters=None, options=None, settings=None, **data):
    fish = [(f"c{k}", MONTHS[t], REGIONS[r], n) for k, (t, r, n) in enumerate(COHORTS)]
    back = [(f"c{k}", MONTHS[t].replace(day=9), [*REGIONS, ""][r], n) for k, t, r, n in returns]
    tables = {
        "fish": pd.DataFrame(fish, columns=["fish", "released", "region", "n"]),
        "returns": pd.DataFrame(back, columns=["fish", "date", "region", "n"]),
        "effort": cells(effort=EFFORT, efficiency=EFFICIENCY),
        "levels": {"region": REGIONS},
    }
    return hmmtag.Study(
        family="movement",
        data=tables | data,
        time={"every": "month", "end": "2022-03-01"},
        options=OPTIONS | (options or {}),
        parameters=VALUES | (parameters or {}),
        **{"fit": FIXED} | (settings or {}),
    )


def chances(efficiency=EFFICIENCY):
    """(cohort, month, region)"""
    found, Z = np.zeros((len(COHORTS), *EFFORT.shape)), Q * EFFORT + M / 12
    for k, (first, region, _) in enumerate(COHORTS):
        alive = np.eye(3)[region] * (1 - LOSS)
        for t in range(first, len(MONTHS)):
            found[k, t] = alive * Q * EFFORT[t] / Z[t] * (1 - np.exp(-Z[t])) * efficiency[t]
            alive = alive * np.exp(-Z[t]) @ (np.eye(3) if MONTHS[t].month in STILL else MOVES)
    return found


def multinomial(p, returns=RETURNS):
    total = sum(n * np.log(p[k, t].sum() if r == 3 else p[k, t, r]) for k, t, r, n in returns)
    for k, (*_, released) in enumerate(COHORTS):
        unseen = released - sum(n for cohort, *_, n in returns if cohort == k)
        total += unseen * np.log(1 - p[k].sum())
    return total


def log_likelihood(study):
    return -study.run().models["neg2loglik"].item() / 2


def test_multinomial_recoveries_of_which_some_have_no_region():
    returns = [*RETURNS, (0, 8, 3, 5)]
    assert log_likelihood(study(returns)) == pytest.approx(multinomial(chances(), returns))


def test_negative_binomial_counts_in_every_open_cell():
    mean = chances() * np.array([n for *_, n in COHORTS])[:, None, None]
    counts = np.zeros_like(mean)
    for k, t, r, n in RETURNS:
        counts[k, t, r] = n
    expected = stats.nbinom.logpmf(counts, 2.5, 2.5 / (2.5 + mean))[mean > 0]
    results = study(parameters={"dispersion": 2.5}, options=COUNTS).run()
    assert results.models["neg2loglik"].item() == pytest.approx(-2 * expected.sum())
    assert f"The recoveries are counted in {len(expected)} cells." in results.background.notes
    fitted = results.tables["recoveries"].set_index(["region", "period"])
    assert fitted.loc[("down", 5), "predicted"] == pytest.approx(mean[:, 4, 2].sum())
    assert fitted["observed"].sum() == counts.sum()
    assert results.background.overview["Fish"]["fish released"].sum() == 1200


def test_efficiency_is_that_of_the_plants_weighted_by_their_landings():
    tonnes = np.random.default_rng(2).integers(1, 50, (3, *EFFORT.shape))
    plants = [cells(landings=x).assign(plant=p) for p, x in zip("ABC", tonnes, strict=True)]
    landings = pd.concat(plants, ignore_index=True)
    landings["searched"] = landings["plant"] != "C"
    trials = pd.DataFrame({"plant": ["A", "B"], "n": 100, "events": [75, 42]})
    data = {"landings": landings, "effort": cells(effort=EFFORT)}
    known = {"plant_efficiency[A]": 0.8, "plant_efficiency[B]": 0.4}
    found = log_likelihood(study(parameters=known, trials={"plant_efficiency": trials}, **data))
    expected = multinomial(chances((0.8 * tonnes[0] + 0.4 * tonnes[1]) / tonnes.sum(axis=0)))
    assert found == pytest.approx(expected + stats.binom.logpmf([75, 42], 100, [0.8, 0.4]).sum())


def test_annual_rates_and_net_movement():
    results = study().run()
    F = value_of(results.estimates, "F", region="mid", year=2021)
    assert pytest.approx(Q[1] * EFFORT[:12, 1].sum()) == F
    typical = EFFORT[2:12, 1].sum() + EFFORT[[0, 1, 12, 13], 1].sum() / 2
    assert value_of(results.estimates, "Z", region="mid") == pytest.approx(M + Q[1] * typical)
    net = results.tables["net_movement"]["estimate"].to_numpy().reshape(3, 3)
    np.testing.assert_allclose(net, np.linalg.matrix_power(MOVES, 9))
    assert "movement" in results.figures()


@pytest.mark.parametrize("negative_binomial", [False, True])
def test_impossible_recoveries_stop_the_run_or_are_counted(negative_binomial):
    settings = {"parameters": {"dispersion": 2.5}, "options": COUNTS} if negative_binomial else {}
    returns = [*RETURNS, (0, 5, 1, 7), (2, 3, 0, 2)]
    with pytest.raises(hmmtag.InputError, match="9 fish were recovered where none") as error:
        study(returns, **settings)
    assert "region mid in period 6 (from 2021-06-01): 7 fish, but the effort is 0" in str(
        error.value
    )
    assert "2 fish, but the fish cannot have moved there yet" in str(error.value)
    results = study(returns, leave_out=["impossible_recovery"], **settings).run()
    assert results.models["neg2loglik"].item() == pytest.approx(
        -2 * log_likelihood(study(**settings))
    )
    assert results.background.excluded["kind"].tolist() == ["impossible_recovery"] * 2
    assert "9 recovered fish are left out" in sections(results, results.background)[1].warnings[0]


def test_a_scenario_may_not_change_which_cells_count():
    scenarios = {"scenarios": {"closed": {"catchability": by_region([0.01, 0, 0.02])}}}
    with pytest.raises(hmmtag.InputError, match="differ in where a recovery is possible"):
        study(settings=scenarios)


def test_a_scenario_equals_the_study_with_that_change():
    free = {"natural_mortality": "~ 1"}
    scenarios = {"scenarios": {"half": {"reporting": 0.5}, "known": {"natural_mortality": 0.7}}}
    table = study(parameters=free, settings=scenarios).run().tables["sensitivity"]
    table = table[table["quantity"] == "natural_mortality"].set_index("scenario")
    base, half = (
        value_of(study(parameters=free | change).run().estimates, "natural_mortality")
        for change in ({}, {"reporting": 0.5})
    )
    assert abs(half - base) > 0.1
    assert table["estimate"].to_dict() == pytest.approx({"base": base, "half": half, "known": 0.7})
    assert table.loc["half", "percent_change"] == pytest.approx(100 * (half / base - 1))


def test_telemetry_by_region():
    days, p, q, F = ["2021-04-01", "2021-07-01", "2021-10-01"], [0.9, 0.5, 0.7], 0.2, [0.3, 0, 0.8]
    heard = [("a", days[0], "alive", "mid"), ("a", days[2], "dead", "down")]
    heard += [("b", days[1], "alive", "")]
    data = {
        "fish": pd.DataFrame({"fish": ["a", "b"], "released": "2021-01-01", "region": "up"}),
        "detections": pd.DataFrame(heard, columns=["fish", "date", "signal", "region"]),
        "searches": pd.DataFrame({"start": days, "end": days}),
        "levels": {"region": REGIONS},
    }
    data["fish"] = data["fish"].assign(transmitter="yes", tags=0)
    values = {"capture": by_region(F), "natural_mortality": M, "movement": {"fix": FIXES}}
    values |= {"detection": by_region(p), "dead_detection": q}
    model = hmmtag.Study(family="movement", data=data, parameters=values, fit=FIXED)._model("model")

    def step(days):  # alive in each region, a carcass in each, harvested
        Z, matrix = M + np.array(F), np.eye(7)
        lives = np.exp(-Z * days / 365.25)
        matrix[:3] = np.c_[
            lives[:, None] * MOVES, np.diag(M / Z * (1 - lives)), F / Z * (1 - lives)
        ]
        return matrix

    seen, only = np.array([*p, q, q, q, 0]), np.eye(7)
    signals = [
        [seen * only[1], 1 - seen, seen * only[5]],
        [1 - seen, seen * only[:3].sum(0), 1 - seen],
    ]
    for found, history in zip(each_fish(model, np.empty(0)), signals, strict=True):
        state = only[0]
        for length, signal in zip([90, 91, 92], history, strict=True):
            state = state @ step(length) * signal
        assert found == pytest.approx(np.log(state.sum()))


def test_the_diffusion_prior_is_a_dirichlet_about_a_normal_step():
    lengths = {"down": 100, "mid": 60, "up": 200}
    movement = {"formula": "~ origin:destination", "prior": "diffusion(150, 40)"}
    options, settings = {"region_lengths": lengths}, {"fit": {}}
    model = study(RETURNS, {"movement": movement}, options, settings)._model("model")
    points = np.random.default_rng(0).normal(-1, 1, (2, model.size))
    expected = []
    for values in model.quantities.values(points):
        shares = values[model.quantities.labels["quantity"] == "movement"].reshape(3, 3)
        below = stats.norm.cdf([[np.inf, 160, 100, -np.inf]], [[260], [130], [50]], 150)
        expected.append(np.sum(40 * -np.diff(below) * np.log(shares)))
    assert np.diff(model.prior.value(points)) == pytest.approx(np.diff(expected))


def test_diffusion_gives_the_menhaden_prior(shared):
    prior = pd.read_csv(shared / "studies" / "menhaden" / "movement_prior.csv")
    summer, winter = prior["prior_mean"].to_numpy().reshape(2, 4, 4)
    lengths = dict(zip("1234", winter[0], strict=True))  # the winter's shares are the lengths
    sd = lengths["2"] / 2 / stats.norm.ppf(0.5 + summer[1, 1] / 2)
    found = [list(diffusion_shares(lengths, origin, sd).values()) for origin in lengths]
    np.testing.assert_allclose(found, summer, atol=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"effort": cells(effort=EFFORT).drop(4)}, r"no row for region mid in period 2"),
        ({"effort": cells(effort=-EFFORT)}, r'row \d+: effort "-\d+" is negative'),
        ({"effort": pd.concat([cells(effort=EFFORT)] * 2)}, "has a row for this period already"),
        ({"effort": cells(effort=EFFORT, efficiency=100 * EFFICIENCY)}, "is not a share"),
        ({"effort": cells(effort=EFFORT, efficency=EFFICIENCY)}, 'meant to be "efficiency"'),
        ({"effort": cells(effort=EFFORT).replace("mid", "middle")}, 'region "middle"'),
        ({"options": {"region_lengths": {"up": 1, "mid": 1}}}, '"down" is missing'),
        ({"options": {"entry": "release_date"}}, "equal_months needs"),
        ({"options": COUNTS}, "dispersion is required"),
        ({"options": COUNTS, "returns": [(0, 8, 3, 5)]}, "each with its region"),
        ({"settings": {"sectors": {"sport": ["harvested"]}}}, "this family has none"),
    ],
)
def test_bad_input_is_refused(settings, message):
    with pytest.raises(hmmtag.InputError, match=message):
        study(**settings)
