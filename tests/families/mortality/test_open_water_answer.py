"""Open water and a user's additions, from a study to its quantities and its answer."""

import numpy as np
import pandas as pd
import pytest

import hmmtag
from hmmtag import REST, HazardTable, InputError, Mortality

DAYS = pd.Timestamp("2024-01-01") + pd.to_timedelta([1, 3, 7, 14, 30, 60, 120], "D")
BASE = {"capture": 0.5, "release": 0.8, "natural_mortality": 0.2, "detection": 0.9}
OPEN = {"release_mortality": 0.05, "release_injury": 0.2, "injury_mortality": 20, "emigration": 0.3}


def study(parameters, n=4, returns=True, **settings):
    fish = pd.DataFrame({"fish": range(n), "released": "2024-01-01", "transmitter": "yes"})
    data = {
        "fish": fish.assign(gear=np.resize(["hook", "trawl"], n)),
        "searches": pd.DataFrame({"start": DAYS, "end": DAYS}),
        "detections": pd.DataFrame({"fish": [0], "date": DAYS[:1], "signal": "alive"}),
    }
    if returns:
        data["returns"] = pd.DataFrame(columns=["fish", "date", "sector", "outcome"])
    return hmmtag.Study(
        data=data,
        sectors={"sport": ["released", "harvested"] if returns else ["harvested"]},
        parameters=parameters,
        fit={"method": "ml", "checks": False},
        **settings,
    )


def at_start(made):
    model = made._model("model")
    labels = model.quantities.labels.assign(value=model.quantities.values(model.starts[None])[0])
    return labels.groupby("quantity")["value"].first(), model


def test_annual_quantities_count_the_injured_and_leave_out_emigration():
    found, _ = at_start(study(BASE | OPEN))
    dies = 0.05 + 0.95 * 0.2
    expected = {"F_release": 0.4 * dies, "Z": 0.2 + 0.1 + 0.4 * dies, "E": 0.3}
    expected |= {"staying": np.exp(-0.3), "total_release_mortality": dies}
    expected |= {"delayed_release_mortality": 0.19, "u_delayed": found["u_release"] * 0.19 / dies}
    assert found[list(expected)].to_dict() == pytest.approx(expected)


def test_the_injury_hazard_is_needed_only_with_an_injury():
    with pytest.raises(InputError, match="injury_mortality is required"):
        study(BASE | {"release_injury": 0.1})
    candidates = {"release_injury": {"none": 0, "some": "~ 1"}}
    made = study(BASE | {"injury_mortality": "~ 1"}, candidates=candidates)
    assert [made._model(name).size for name in ("none", "some")] == [0, 2]


def test_open_water_needs_continuous_timing():
    with pytest.raises(InputError, match='timing = "continuous"'):
        study(BASE | OPEN, options={"timing": "single_event"})


def test_a_discard_study_answers_with_the_share_that_die_of_tagging(tmp_path):
    free = dict.fromkeys(["tagging_mortality", "injury_mortality"], "~ 1")
    free |= {"capture": 0, "natural_mortality": 0.2, "detection": 0.9, "tagging_injury": "~ gear"}
    truth = {"tagging_mortality": 0.1, "tagging_injury": 0.3, "injury_mortality": 30}
    made = study(free, n=800, returns=False).simulate(tmp_path / "data", values=truth)
    results = made.study.run(out=tmp_path / "out")
    table = results.best.estimates
    total = table[table["quantity"] == "total_tagging_mortality"]
    assert len(total) == 2
    assert (abs(total["estimate"] - 0.37) < 3 * total["sd"]).all()
    week = table[table["days_after_tagging"] == 7]
    lives = 0.9 * (0.7 + 0.3 * np.exp(-30 * 7 / 365.25))
    assert len(week) == 2
    assert (abs(week["estimate"] - lives) < 3 * week["sd"]).all()
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert page.index("Of the fish that are tagged (hook)") < page.index("die in a typical year")
    assert (tmp_path / "out" / "figures" / "survival_after_tagging.png").exists()


def test_additions_that_change_nothing_leave_the_likelihood_as_it_is():
    own = Mortality()
    own.add_cause("eaten", own.rate("predation"))
    own.add_state("spawning", enter=0.3, leave=0.6)
    more = OPEN | {"transmitter_failure": 0.4, "carcass_loss": 0.1, "tag_removal": 0.5}
    plain, model = at_start(study(BASE | more))
    split = {"natural_mortality": 0.05, "predation": 0.15}
    added, other = at_start(study(BASE | more | split, family=own))
    nothing = np.zeros((1, 0))
    assert other.likelihood.value(nothing) == pytest.approx(model.likelihood.value(nothing))
    assert added["M"] == pytest.approx(plain["M"])
    assert added["V_cause"] == pytest.approx(0.75 * plain["V"])


def test_a_table_added_to_mortality_is_refused():
    with pytest.raises(InputError, match="add_cause or add_state"):
        Mortality().transition({"natural death": {"natural death": 1}})


def test_a_hazard_table_names_its_faults():
    table = HazardTable(["here", "there"])
    with pytest.raises(InputError, match='unknown state "thare"'):
        table.add("here", 1, "thare")
    table.add("here", 1, {("seen", "there"): 0.5, "there": REST})
    with pytest.raises(InputError, match="name the event of a period with none"):
        table.over_period()
    table.add("there", 1, "here")
    with pytest.raises(InputError, match="in a circle"):
        table.over_period("none")
