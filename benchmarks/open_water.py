"""What emigration, injury and tags left on add to the cost of a gradient.

python benchmarks/open_water.py [--records DIR] [--against CHECKOUT]

With --against, it also times the models that use none of them in another checkout. Its first run
there may have to compile that checkout's kernels.
"""

import json
import subprocess
import sys
import time
import tomllib
from functools import partial
from pathlib import Path
from typing import Any

import black_bass
import numpy as np
import pandas as pd
from stopwatch import fastest

import hmmtag

WALKERS, TURNS, ROUNDS = 16, 1, 100
OPEN = ("emigration", "emigration_detection", "tagging_injury", "release_injury", "tag_removal")
ALL_USED = dict.fromkeys([*OPEN, "injury_mortality"], "~ 1")
ESTUARIES = black_bass.FIELD_RECORDS.parent / "open_water", black_bass.SIMULATED.parent / "estuary"
TABLES = ("fish", "returns", "detections", "searches")
DEFAULTS = {"timing": "continuous", "entry": "release_date"}
CLOSED: dict[str, tuple[dict[str, str], dict[str, str]]] = {
    "as in the thesis": ({}, {}),
    "period_start": ({"timing": "continuous"}, {}),
    "release_date": (DEFAULTS, {}),
    "release_date and tag_loss": (DEFAULTS, {"tag_loss": "~ 1"}),
}


def gradient(model: Any, hazard: float = 15) -> Any:
    is_hazard = model.coefficients["name"].str.startswith("injury_mortality")
    starts = np.where(is_hazard, np.log(hazard), model.starts)
    points = starts + 0.1 * np.random.default_rng(0).standard_normal((WALKERS, model.size))
    return partial(model.posterior().value_and_gradient, points)


def lake(records: Path, options: dict[str, str], more: dict[str, str]) -> Any:
    settings = black_bass.settings(records, **options)
    settings["parameters"] = settings["parameters"] | more
    return hmmtag.Study(records, **settings)._model("model")


def estuary(folder: Path, is_open: bool) -> Any:
    """A closed model cannot hold departures or second catches, so it is not given them."""
    written = tomllib.loads((ESTUARIES[-1] / "study.toml").read_text())
    dropped = ["transmitter_failure", *([] if is_open else ALL_USED)]
    parameters = written["parameters"] | ALL_USED
    parameters = {name: formula for name, formula in parameters.items() if name not in dropped}
    data = {name: pd.read_csv(folder / f"{name}.csv") for name in TABLES}
    if not is_open:
        returns = data["returns"].sort_values("date").drop_duplicates("fish")
        data["returns"] = returns.drop(columns="tags_removed")
        data["detections"] = data["detections"].query("signal != 'emigrated'")
    study = hmmtag.Study(data=data, sectors=written["sectors"], parameters=parameters)
    return study._model("model")


def closed_lake(records: Path) -> dict[str, float]:
    calls = {name: gradient(lake(records, *each)) for name, each in CLOSED.items()}
    return fastest(calls, ROUNDS, time.thread_time)


def in_checkout(folder: Path, records: Path) -> dict[str, float]:
    paths = black_bass.environment(folder)
    command = [sys.executable, __file__, "--records", str(records), "--closed"]
    printed = subprocess.check_output(command, env=paths)
    return dict(json.loads(printed))


def against(other: Path, records: Path) -> None:
    turns = [[in_checkout(x, records) for x in (black_bass.ROOT, other)] for _ in range(TURNS)]
    for name in CLOSED:
        here, there = (min(turn[side][name] for turn in turns) for side in (0, 1))
        print(f"  none used, {name}: {here / there:.2f} times the other checkout")


def compare(name: str, closed: Any, opened: Any) -> None:
    calls = {"15": gradient(opened), "500": gradient(opened, 500), "closed": gradient(closed)}
    seconds = fastest(calls, ROUNDS, time.thread_time)
    slow, fast = (seconds[x] / seconds["closed"] for x in ("15", "500"))
    operations = opened.likelihood.operations / closed.likelihood.operations
    print(
        f"  all used, {name}: {slow:.1f} times at an injury hazard of 15, {fast:.1f} at 500, "
        f"with {operations:.1f} times the operations"
    )


def all_used(records: Path) -> None:
    for name, (options, more) in list(CLOSED.items())[1:]:
        compare(name, lake(records, options, more), lake(records, options, more | ALL_USED))
    folder = next(folder for folder in ESTUARIES if folder.is_dir())
    compare(f"a SIMULATED estuary ({folder.name})", estuary(folder, False), estuary(folder, True))


if __name__ == "__main__":
    parser = black_bass.parser(__doc__)
    parser.add_argument("--against", type=Path, help="another checkout of hmmtag")
    parser.add_argument("--closed", action="store_true", help="print the closed lake's seconds")
    given = parser.parse_args()
    if given.closed:
        print(json.dumps(closed_lake(given.records)))
    else:
        print(f"The cost of a gradient, on {black_bass.label(given.records)}:")
        all_used(given.records)
        if given.against:
            against(given.against, given.records)
