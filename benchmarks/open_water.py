"""What emigration, injury and tags left on add to the cost of a gradient.

python benchmarks/open_water.py [--records DIR] [--against CHECKOUT]

With --against, it also times the models that use none of them in another checkout.
"""

import json
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import black_bass
import numpy as np
from stopwatch import fastest

import hmmtag

WALKERS, TURNS = 16, 1
OPEN = ("emigration", "emigration_detection", "tagging_injury", "release_injury", "tag_removal")
DEFAULTS = {"timing": "continuous", "entry": "release_date"}
CLOSED: dict[str, tuple[dict[str, str], dict[str, str]]] = {
    "as in the thesis": ({}, {}),
    "period_start": ({"timing": "continuous"}, {}),
    "release_date": (DEFAULTS, {}),
    "release_date and tag_loss": (DEFAULTS, {"tag_loss": "~ 1"}),
}


def gradient(
    records: Path, options: dict[str, str], more: dict[str, str], hazard: float = 15
) -> Any:
    settings = black_bass.settings(records, **options)
    settings["parameters"] = settings["parameters"] | more
    model = hmmtag.Study(records, **settings)._model("model")
    starts = np.where(
        model.coefficients["name"].str.startswith("injury_mortality"), np.log(hazard), model.starts
    )
    points = starts + 0.1 * np.random.default_rng(0).standard_normal((WALKERS, model.size))
    return partial(model.posterior().value_and_gradient, points)


def closed_lake(records: Path) -> dict[str, float]:
    return fastest(
        {name: gradient(records, *each) for name, each in CLOSED.items()}, clock=time.thread_time
    )


def in_checkout(folder: Path, records: Path) -> dict[str, float]:
    paths = {"PYTHONPATH": os.pathsep.join([str(folder), str(folder / "kernels")])}
    command = [sys.executable, __file__, "--records", str(records), "--closed"]
    printed = subprocess.check_output(command, env=os.environ | paths)
    return dict(json.loads(printed))


def against(other: Path, records: Path) -> None:
    turns = [[in_checkout(x, records) for x in (black_bass.ROOT, other)] for _ in range(TURNS)]
    for name in CLOSED:
        here, there = (min(turn[side][name] for turn in turns) for side in (0, 1))
        print(f"  none used, {name}: {here / there:.2f} times the other checkout")


def all_used(records: Path) -> None:
    more = dict.fromkeys([*OPEN, "injury_mortality"], "~ 1")
    for name, (options, others) in list(CLOSED.items())[1:]:
        calls = {str(x): gradient(records, options, others | more, x) for x in (15, 500)}
        seconds = fastest(
            calls | {"closed": gradient(records, options, others)}, 40, time.thread_time
        )
        slow, fast = (seconds[x] / seconds["closed"] for x in calls)
        print(f"  all used, {name}: {slow:.1f} times at an injury hazard of 15, {fast:.1f} at 500")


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
