"""What was read comes first, for every family, and is drawn through time."""

import pandas as pd
import pytest

import hmmtag
from hmmtag.report.drawing.records import data_chart
from hmmtag.report.terminal import summary
from report.test_every_family import STUDIES

ML = {"method": "ml", "checks": False}
MATRIX = "1,200 fish released, 177 {}, 3 periods. The records run from year 2020 to 2022."
BY_HAND = {
    "known_fate": "100 fish released, 40 deaths, 2 periods. The records run from occasion 1 to 2.",
    "burnham": "115 fish released, 81 recaptures, 23 returns, 3 periods.",
    "multistate": "174 fish released, 92 recaptures, 2 periods.",
    "seber": MATRIX.format("returns"),
    "survey": MATRIX.format("recaptures"),
    "relative_survival": "146 recaptures. They were at large for 60 to 900 days.",
}


@pytest.mark.parametrize("family", BY_HAND)
def test_check_opens_with_the_totals(family):
    study = hmmtag.Study(family=family, **STUDIES[family][0], fit=ML)
    assert study.describe().splitlines()[1].startswith(f"Read: {BY_HAND[family]}")


def test_the_totals_of_a_tagging_study_open_the_terminal_and_the_report(tmp_path):
    fish = {"fish": ["a", "b", "batch"], "n": [1, 1, 20], "transmitter": ["yes", "yes", "no"]}
    fish["released"] = ["2022-01-10", "2022-01-10", "2022-03-01"]
    fish["reward"] = 100
    returns = {"fish": ["batch"], "date": ["2022-05-05"], "n": [3], "outcome": ["harvested"]}
    days = ["2022-04-01", "2022-07-01"]
    tables = {
        "fish": fish,
        "returns": returns,
        "detections": {"fish": ["a", "b"], "date": days[:1] * 2},
        "searches": {"start": days, "end": days},
    }
    hmmtag.Study(
        data={name: pd.DataFrame(table) for name, table in tables.items()},
        sectors={"sport": ["harvested"]},
        parameters={
            "detection": 0.5,
            "natural_mortality": "~ 1",
            "capture": "~ 1",
            "reporting": {"formula": "~ C(reward)", "fix": [{"reward": 100, "value": 1}]},
        },
        fit=ML,
    ).run(out=tmp_path, jobs=1, progress=False)
    results = hmmtag.load_results(tmp_path)
    assert not any("100 to 100" in note for note in results.background.notes)
    expected = (
        "Read: 22 fish released, 3 returns, 2 transmitters, 2 searches, 2 detections, 2 periods. "
        "The records run from 2022-01-10 to 2022-07-01."
    )
    opening = summary(results, results.background).split("\n\n")[0]
    assert expected in " ".join(opening.split())
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index(expected) < page.index("<h2>The answer")
    releases, returned, searches = data_chart(results.background.totals).figure.axes
    assert [bar.get_height() for bar in releases.patches] == [2, 20]
    assert [bar.get_height() for bar in returned.patches] == [3]
    assert list(searches.lines[0].get_ydata()) == [2, 0]
    assert (tmp_path / "figures" / "data.png").exists()
