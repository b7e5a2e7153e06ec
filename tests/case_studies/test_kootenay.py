"""The Kootenay Lake study, from its untouched tables."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hmmtag
from made_up import value_of

STUDY = Path(__file__).parents[2] / "case_studies" / "kootenay" / "study.toml"
FIT = {"method": "ml", "checks": False}
# Constant rates for each species.
PLAIN = {
    "capture": "~ species",
    "release": "~ 1",
    "natural_mortality": "~ species",
    "tag_loss": "~ 1",
    "tag_removal": "~ 1",
    "detection": "~ species",
}


@pytest.fixture
def raw(shared):
    return shared / "studies" / "kootenay"


def settings(parameters):
    written = tomllib.loads(STUDY.read_text("utf-8"))
    del written["candidates"]
    return written | {"parameters": parameters, "fit": FIT}


def tidied(raw):
    """As a tracking study in our own terms, binned here without the reader of arrays."""
    capture, recapture = pd.read_csv(raw / "capture.csv"), pd.read_csv(raw / "recapture.csv")
    fish = pd.DataFrame({"fish": capture["Capture"], "species": capture["Species"]})
    fish["released"] = pd.to_datetime(capture["DateTimeCapture"]).dt.normalize()
    fish["tags"] = 1 + capture["Reward2"].notna()
    fish["reward"] = np.where(capture[["Reward1", "Reward2"]].max(axis=1) == 100, "high", "low")
    fish["length"] = capture["Length"]
    fish["transmitter"] = capture["DateTimeTagExpire"] > capture["DateTimeCapture"]
    expiry = pd.to_datetime(capture["DateTimeTagExpire"]).dt.normalize()

    ticked = recapture[["TBarTag1", "TBarTag2"]].sum(axis=1)
    returns = pd.DataFrame({"fish": recapture["Capture"], "date": recapture["DateTimeRecapture"]})
    returns["tags"] = np.minimum(ticked, returns["fish"].map(fish.set_index("fish")["tags"]))
    returns["outcome"] = np.where(recapture["Released"], "released", "harvested")
    returns["tags_removed"] = recapture["TagsRemoved"]

    pings = pd.read_csv(raw / "detection.csv.gz")
    day = pd.to_datetime(pings["DateTimeDetection"]).dt.normalize()
    ends, heard = pd.date_range("2008-07-01", "2014-01-01", freq="QS"), []
    fish["transmitter_end"] = fish["released"].where(fish["transmitter"])
    for end in ends:
        last = end + pd.Timedelta(days=23)
        listened = fish["transmitter"] & (fish["released"] < end) & (last <= expiry)
        fish.loc[listened, "transmitter_end"] = end
        found = listened & fish["fish"].isin(pings["Capture"][(day > end) & (day <= last)])
        heard.append(pd.DataFrame({"fish": fish["fish"][found], "date": end}))
    searches = pd.DataFrame({"start": ends, "end": ends})
    return {"fish": fish, "returns": returns, "detections": pd.concat(heard), "searches": searches}


def test_the_raw_tables_give_the_likelihood_of_tidied_ones_and_the_known_m(raw):
    own = settings(PLAIN | {"reporting": {"fix": [{"reward": "high", "value": 1}]}})
    own["parameters"]["reporting"]["formula"] = "~ reward"
    from_raw = hmmtag.Study(raw, **own).run(jobs=1)
    tidy = {key: x for key, x in own.items() if key != "columns"} | {"data": tidied(raw)}
    tidy["parameters"] = own["parameters"] | {"dead_detection": 0}
    from_tidy = hmmtag.Study(**tidy).run(jobs=1)
    deviances = [results.best.summary["neg2loglik"] for results in (from_raw, from_tidy)]
    assert deviances[0] == pytest.approx(deviances[1], abs=1e-4)
    for species, expected in {"Bull Trout": 0.28, "Rainbow Trout": 0.55}.items():
        found = value_of(from_raw.estimates, "M", species=species)
        assert found == pytest.approx(expected, abs=0.05)


def test_the_study_file_runs_beside_the_tables(raw, tmp_path):
    for file in [*raw.iterdir(), STUDY]:
        shutil.copyfile(file, tmp_path / file.name)
    text = hmmtag.load_study(tmp_path / "study.toml").describe()
    assert "245 fish released, 54 returns, 191 transmitters" in text
