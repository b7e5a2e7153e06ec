"""From a receiver export, through a study file and the command, to the true rates."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import hmmtag
from hmmtag.cli import app
from made_up import value_of

M, F, LEAVES = 0.6, 0.5, {"Dam": 0.15, "Bay": 0.3}
BOUNDARIES = pd.date_range("2023-01-01", "2024-02-01", freq="MS")
STUDY = """
simulated = true
family = "{family}"
{sectors}
[data]
fish = "fish.csv"
returns = "returns.csv"
[data.acoustic]
files = "export.csv"
time_zone = "America/New_York"
window_days = 3
regions = {{ Dam = "Dam", Bay = "Bay" }}
[time]
every = "month"
end = 2024-01-01
[fit]
method = "ml"
checks = false
[parameters]
capture = "~ 1"
natural_mortality = "~ 1"
detection = "~ 1"
dead_detection = 0
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Each fish visits its region's receiver on 40% of its days, and may move at a month's end."""
    folder, random = tmp_path_factory.mktemp("array"), np.random.default_rng(0)
    days = pd.date_range(BOUNDARIES[0], BOUNDARIES[-1])
    fish, returns, heard = [], [], []
    for k in range(500):
        places = [random.choice(list(LEAVES))]
        for _ in BOUNDARIES[1:]:
            other = "Bay" if places[-1] == "Dam" else "Dam"
            places.append(other if random.random() < LEAVES[places[-1]] else places[-1])
        place = np.array(places)[BOUNDARIES.searchsorted(days, "right") - 1]
        fish.append((k, days[0], f"A69-1601-{k}", places[0]))
        life = random.exponential(365.25 / (M + F))
        if life < 365 and random.random() < F / (M + F):
            returns.append((k, days[int(life) + 1], place[int(life)]))
        visits = np.flatnonzero(
            (np.arange(len(days)) + 0.5 < life) & (random.random(len(days)) < 0.4)
        )
        for minute in (0, 2):
            time = days[visits] + pd.Timedelta(hours=17, minutes=minute)
            heard.append(pd.DataFrame({"time": time, "tag": fish[-1][2], "place": place[visits]}))
    tables = {
        "fish": pd.DataFrame(fish, columns=["fish", "released", "transmitter_id", "region"]),
        "returns": pd.DataFrame(returns, columns=["fish", "date", "region"]),
    }
    export = pd.concat(heard).sample(frac=1, random_state=0)
    export["Receiver"] = "VR2W-" + export["place"]
    headers = {"time": "Date and Time (UTC)", "tag": "Transmitter", "place": "Station Name"}
    for name, table in (tables | {"export": export.rename(columns=headers)}).items():
        table.to_csv(folder / f"{name}.csv", index=False)
    for family, sectors in {"mortality": 'sectors.sport = ["harvested"]', "movement": ""}.items():
        (folder / f"{family}.toml").write_text(STUDY.format(family=family, sectors=sectors))
    return folder


def assert_near(table, truth, quantity, **levels):
    sd = value_of(table, quantity, "sd", **levels)
    assert sd < 0.15 * truth
    assert value_of(table, quantity, **levels) == pytest.approx(truth, abs=3 * sd)


def test_mortality_from_an_array(folder, tmp_path):
    arguments = ["run", str(folder / "mortality.toml"), "--out", str(tmp_path), "--jobs", "1"]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    table = pd.read_csv(tmp_path / "estimates.csv")
    for quantity, truth in {"M": M, "F": F, "detection": 1 - 0.6**3}.items():
        assert_near(table, truth, quantity)
    assert "SIMULATED" in (tmp_path / "report.html").read_text("utf-8")


def test_movement_from_an_array(folder):
    table = hmmtag.load_study(folder / "movement.toml").run(jobs=1).estimates
    assert_near(table, M, "natural_mortality")
    assert_near(table, F, "capture")
    assert_near(table, LEAVES["Dam"], "movement", origin="Dam", destination="Bay")
    assert_near(table, LEAVES["Bay"], "movement", origin="Bay", destination="Dam")


def test_an_unreadable_timestamp_names_its_row(folder):
    lines = (folder / "export.csv").read_text().splitlines()[:20]
    lines[6] = "2023-13-45 25:00:00" + lines[6][19:]
    (folder / "broken.csv").write_text("\n".join(lines))
    text = (folder / "mortality.toml").read_text().replace("export.csv", "broken.csv")
    (folder / "broken.toml").write_text(text)
    with pytest.raises(hmmtag.InputError, match=r"broken.csv, row 7.*2023-13-45"):
        hmmtag.load_study(folder / "broken.toml")
