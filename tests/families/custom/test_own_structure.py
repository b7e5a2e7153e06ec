"""A user's structure on tag records, with side data, in a design and on the command line."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hmmtag
from hmmtag import REST, InputError, hazards
from hmmtag.families.capture_recapture.cjs import cjs
from hmmtag.study.structure_file import load_structure

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs" / "own-models.md").read_text("utf-8")
SOURCE = re.search(r"Save this as `trout.py`.*?```python\n(.*?)```", PAGE, re.DOTALL)[1]
TRUTH = {"harvest": 0.4, "predation": 0.3, "other_death": 0.2, "reporting": 0.7, "detection": 0.8}
ML = {"method": "ml", "checks": False}
MONTHS = pd.date_range("2024-02-01", periods=12, freq="MS")
NO_SIGNALS = pd.DataFrame(columns=["fish", "date", "signal"])


@pytest.fixture
def trout(tmp_path):
    (tmp_path / "trout.py").write_text(SOURCE)
    return load_structure(f"{tmp_path / 'trout.py'}:trout")


def tables(count=400, searches=MONTHS, **more):
    fish = pd.DataFrame({"fish": range(count), "released": "2024-01-01", "transmitter": "yes"})
    searches = pd.DataFrame({"start": searches, "end": searches})
    return {"fish": fish, "searches": searches, "detections": NO_SIGNALS} | more


def log_likelihood(study):
    return study.run(jobs=1).best.summary["neg2loglik"] / -2


def test_records_with_a_signal_of_their_own_match_a_sum_by_hand(trout):
    signals = [(0, MONTHS[0], "alive"), (0, MONTHS[1], "Predation")]
    data = tables(3, MONTHS[:2], detections=pd.DataFrame(signals, columns=NO_SIGNALS.columns))
    data["returns"] = pd.DataFrame({"fish": [1], "date": ["2024-02-10"]})
    study = hmmtag.Study(family=trout, data=data, parameters=TRUTH, fit=ML)
    first, second = np.exp(-0.9 * np.array([31, 29]) / 365.25)
    eaten, reported, silent = np.array([0.3, 0.28, 0.32]) / 0.9
    heard = first * 0.8 * (1 - second) * eaten * 0.8
    returned = first * 0.2 * (1 - second) * reported
    never = first * 0.2 * (second * 0.2 + (1 - second) * (eaten * 0.2 + silent))
    never += (1 - first) * (eaten * 0.2**2 + silent)
    assert log_likelihood(study) == pytest.approx(np.log(heard * returned * never))


@pytest.mark.parametrize("more", [{}, {"tag_removal": 0.7, "emigration": 0.1}])
def test_the_built_in_structure_gives_the_same_by_either_route(example, more):
    settings = example("starter/study.toml") | {"fit": ML | {"only": ["F(c)"]}}
    settings["parameters"] |= more
    built_in = hmmtag.Study(**settings)
    own = hmmtag.Study(**settings | {"family": built_in._dataset.structure})
    assert log_likelihood(own) == pytest.approx(log_likelihood(built_in), abs=1e-6)


def test_simulated_files_with_side_data_give_back_the_truth(trout, tmp_path):
    side = {
        "trials": {"reporting": pd.DataFrame({"n": [300], "events": [0]})},
        "catch_at_age": pd.DataFrame({"age": range(2, 8), "n": 100}),
    }
    study = hmmtag.Study(family=trout, data=tables(**side), fit=ML, options={"censor_after": 12})
    study.simulate(tmp_path / "made", values=TRUTH | {"catch_curve_sd": 0.2})
    assert not trout.side_data
    results = hmmtag.load_study(tmp_path / "made" / "study.toml", structure=trout).run(jobs=1)
    found = results.best.estimates.drop_duplicates("quantity").set_index("quantity")
    for name, value in TRUTH.items():
        assert abs(found.loc[name, "estimate"] - value) < 3 * found.loc[name, "sd"]


def test_trials_beside_capture_histories_add_their_binomial():
    data = {"histories": pd.DataFrame({"ch": ["11", "10"], "n": [3, 2]})}
    data["trials"] = {"detection": pd.DataFrame({"n": [4], "events": [1]})}
    values = {"survival": 0.8, "detection": 0.5}
    study = hmmtag.Study(family=cjs(), data=data, parameters=values, fit=ML)
    assert log_likelihood(study) == pytest.approx(np.log(0.4**3 * 0.6**2 * 4 / 16))


def test_telemetry_alone_needs_no_catches(tmp_path):
    model = hmmtag.Structure(["alive", "dead"], {"signal": ["moving", "unheard"]})
    model.start({"alive": 1})
    model.transition({"alive": hazards({"dead": model.rate("Z")}, "alive"), "dead": {"dead": 1}})
    heard = {"moving": model.probability("p"), "unheard": REST}
    model.observation({"alive": heard, "dead": {"unheard": 1}})
    study = hmmtag.Study(family=model, data=tables(), fit={"method": "ml"})
    made = study.simulate(tmp_path, values={"Z": 0.8, "p": 0.7})
    assert "returns" not in made.tables
    results = made.study.run(out=tmp_path / "out", jobs=1)
    assert [note for note in results.background.notes if "Warning" in note] == []
    assert results.best.estimates["estimate"].tolist() == pytest.approx([0.8, 0.7], abs=0.12)
    with pytest.raises(InputError, match="cannot read returns"):
        hmmtag.Study(family=model, data=tables(returns=NO_SIGNALS))


def test_what_would_mislead_is_refused_or_warned_of(trout):
    def study(**settings):
        return hmmtag.Study(**{"family": trout, "data": tables(5)} | settings)

    heard = pd.DataFrame({"fish": [0], "date": [MONTHS[0]], "signal": ["dead"]})
    with pytest.raises(InputError, match="predation"):
        study(data=tables(detections=heard))
    with pytest.raises(InputError, match="signal"):
        study(data=tables(detections=heard.drop(columns="signal")))
    with pytest.raises(InputError, match="differ from the structure's catches"):
        study(sectors={"commercial": ["harvested"]})
    with pytest.raises(InputError, match="A structure for tag records"):
        study(family=cjs())
    data = tables(5)
    data["fish"]["tags"] = 0
    text = study(data=data).describe()
    assert "5 fish have no tag" in text
    assert 'No detection has the signal "predation"' in text


def test_a_design_uses_the_structure_and_does_not_reuse_another_s_replicates(trout, tmp_path):
    design = {
        "replicates": 3,
        "quantities": ["predation"],
        "start": "2027-01-01",
        "years": 1,
        "transmitter_reward": "high",
        "grid": {"transmitters": [500], "searches": [6]},
        "costs": {},
        "truth": TRUTH,
        "parameters": {"reporting": 0.7},
        "fit": {"method": "ml"},
    }
    table = hmmtag.plan_design(design, tmp_path / "out", jobs=1, structure=trout)
    assert abs(table["bias"].item()) < 0.06
    trout.derive("twice", 2 * trout.parameters["predation"])
    hmmtag.plan_design(design, tmp_path / "out", jobs=1, structure=trout)
    assert (tmp_path / "out" / "replicates.jsonl").read_text().count("\n") == 6
    with pytest.raises(InputError, match="carry no tag"):
        hmmtag.plan_design(design | {"transmitter_reward": None}, structure=trout)


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        (SOURCE, "own.py", "a colon and the name"),
        (SOURCE, "other.py:trout", "there is no file other.py"),
        (SOURCE, "own.py:trut", 'defines no "trut".*trout'),
        (SOURCE, "own.py:ends", "gives dict"),
        ("x = 1\nx / 0", "own.py:x", "own.py, line 2: ZeroDivisionError"),
        ("def make():\n    return y", "own.py:make", "line 2: NameError"),
        ("x = (", "own.py:x", "SyntaxError.*line 1"),
        ("raise SystemExit", "own.py:x", "line 1: SystemExit"),
    ],
    ids=range(8),
)
def test_a_faulty_file_is_named(source, name, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(source)
    with pytest.raises(InputError, match=message):
        load_structure(name)


@pytest.mark.long
def test_the_commands_take_a_structure_to_their_workers(trout, tmp_path):
    def command(line):
        words = [sys.executable, "-m", "hmmtag", *line.split()]
        return subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=False)

    forms = {"predation": {"same": "~ 1", "trend": "~ time"}}
    study = hmmtag.Study(
        family=trout, data=tables(), parameters={"reporting": 0.7}, candidates=forms
    )
    study.simulate(tmp_path / "made", values=TRUTH)
    assert "--structure" in command("check made/study.toml").stderr
    for line in (
        "check made/study.toml",
        "run made/study.toml --out out --jobs 2",
        "simulate made/study.toml --out again --from out",
    ):
        done = command(f"{line} --structure trout.py:trout")
        assert done.returncode == 0, done.stderr


def test_an_array_feeds_a_structure_and_its_missing_signal_is_warned_of(trout, tmp_path):
    times = ["2024-02-02 12:00:00", "2024-02-02 12:02:00", "2024-03-20 12:00:00"]
    export = {"Date and Time (UTC)": times, "Receiver": "VR2W-1", "Transmitter": "A69-1601-7"}
    pd.DataFrame(export).to_csv(tmp_path / "export.csv", index=False)
    fish = pd.DataFrame({"fish": [1], "released": "2024-01-01", "transmitter_id": "A69-1601-7"})
    data = {"fish": fish, "acoustic": {"files": "export.csv", "time_zone": "UTC"}}
    time = {"every": "month", "end": "2024-02-01"}
    study = hmmtag.Study(tmp_path, family=trout, data=data, time=time, parameters=TRUTH, fit=ML)
    assert log_likelihood(study) == pytest.approx(np.log(0.8) - 0.9 * 31 / 365.25)
    assert '"predation", and that counts as evidence. An array' in study.describe()
