"""How often the default search reaches the highest peak, and what it costs.

python benchmarks/peaks.py [--problems 300] [--only share] [--only cost]

Each problem is SIMULATED: two or three sites, or as many hidden classes, with random rates and a
random model. The default search is compared with the best of 1,000 independent wide starts.
"""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import black_bass
import model_set
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import hmmtag
from hmmtag.inference import sampling
from hmmtag.inference.maximum import maximise
from hmmtag.inference.peaks.optimise import climb, polish
from hmmtag.inference.settings import FitSettings
from hmmtag.model.model import Model
from hmmtag.running import fitting

REFERENCE_STARTS = 1000
REACHED_WITHIN = 0.01  # of -2logL


def hidden_classes(names: list[str], moving: bool) -> hmmtag.Structure:
    model = hmmtag.Structure([*names, "dead"], ["0", "1"])
    survival, detection = model.probability("survival"), model.probability("detection")
    dead = {"dead": {"dead": 1}}
    model.start(model.shares("share", over="state").row(names))
    model.transition({x: {x: survival(state=x), "dead": hmmtag.REST} for x in names} | dead)
    if moving:
        movement = model.shares("movement", over="destination")
        model.transition({x: movement.row(names, reference=x, origin=x) for x in names} | dead)
    seen = {x: {"1": detection(state=x), "0": hmmtag.REST} for x in names}
    model.observation(seen | {"dead": {"0": 1}})
    return model


def problem(seed: int) -> Model:
    random = np.random.default_rng([seed, 12])
    states, periods, fish = random.integers(2, 4), random.integers(4, 9), random.integers(100, 1000)
    hidden, moving = random.random() < 0.3, random.random() < 0.3
    survival = random.uniform(0.5, 0.95, states)
    movement = random.dirichlet(np.full(states, 0.7), states)
    if hidden and not moving:
        movement = np.eye(states)
    # Light surveys between full ones hide the moves, which is what makes rival peaks.
    surveys = np.resize(["light", "full"], periods)
    light = random.choice([0.03, 0.1, 0.3, 1.0])
    detection = np.outer(np.where(surveys == "light", light, 1), random.uniform(0.2, 0.9, states))
    state, alive = random.integers(states, size=fish), np.ones(fish, bool)
    seen = [state + 1]
    for chance in detection:
        alive &= random.random(fish) < survival[state]
        state = (random.random((fish, 1)) > movement.cumsum(axis=1)[state, :-1]).sum(axis=1)
        seen.append((state + 1) * (alive & (random.random(fish) < chance[state])))
    events = np.minimum(seen, 1) if hidden else np.array(seen)
    formulas = {
        "survival": ["~ 1", "~ state", "~ period"],
        "detection": ["~ state + survey", "~ state:survey"],
    }
    if not hidden:
        formulas["detection"] += ["~ survey", "~ period"]
        formulas["movement"] = ["~ origin:destination", "~ origin:destination + survey"]
    study = hmmtag.Study(
        family=hidden_classes(list("ABC"[:states]), moving) if hidden else "multistate",
        data={"histories": pd.DataFrame({"ch": ["".join(map(str, row)) for row in events.T]})},
        time={"covariates": pd.DataFrame({"period": np.arange(periods) + 1, "survey": surveys})},
        parameters={name: str(random.choice(some)) for name, some in formulas.items()},
        fit={"method": "ml"},
    )
    return study._model("model")


def reference(model: Model, seed: int) -> float:
    """The lowest -2logL from starts that owe nothing to the search's own rules."""
    random = np.random.default_rng([seed, 1000])
    widths = random.uniform(1, 5, (REFERENCE_STARTS, 1))
    starts = model.starts + widths * random.uniform(-1, 1, (REFERENCE_STARTS, model.size))
    best = max(climb(model.likelihood, starts, 1e-7), key=lambda peak: peak.height)
    return -2 * polish(model.likelihood, best)[0].height


def share_reached(seeds: range) -> None:
    missed, seconds = 0, []
    for seed in tqdm(seeds, unit="problem", mininterval=5):
        model, began = problem(seed), time.process_time()
        found = maximise(model, FitSettings().starts, np.random.default_rng(seed))
        seconds.append(time.process_time() - began)
        gap = found.neg2loglik - reference(model, seed)
        if gap > REACHED_WITHIN:
            missed += 1
            print(f"problem {seed} ({model.size} coefficients): {gap:.3f} short; {found.notes}")
    print(
        f"SIMULATED problems: {len(seeds) - missed} of {len(seeds)} reach the best of "
        f"{REFERENCE_STARTS:,} starts. A fit takes {np.median(seconds):.2f} s of CPU (median)."
    )


def cost(records: Path, every: int) -> None:
    """The CPU time of searching and borrowing, against that of the rest of the 60-model run."""
    spent = 0.0

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any) -> Any:
            nonlocal spent
            began = time.process_time()
            result = function(*arguments)
            spent += time.process_time() - began
            return result

        return wrapper

    study, began = model_set.sixty(records), time.process_time()
    with (
        patch.object(sampling, "search", timed(sampling.search)),
        patch.object(fitting, "borrowed_peaks", timed(fitting.borrowed_peaks)),
    ):
        results = study.run(jobs=1, only=study.models[::every], progress=False)
    rest = time.process_time() - began - spent
    refitted = sum("borrowed" in fit.provenance for fit in results.fits.values())
    print(
        f"{len(results.fits)} models on {black_bass.label(records)}: "
        f"the search adds {spent:.1f} s of CPU to "
        f"{rest:.0f} s ({spent / rest:.1%}), and {refitted} models borrowed a peak."
    )


if __name__ == "__main__":
    parser = black_bass.parser(__doc__)
    parser.add_argument("--problems", type=int, default=300)
    parser.add_argument("--first", type=int, default=1000, help="the first problem's seed")
    parser.add_argument("--every", type=int, default=1, help="cost only every so many models")
    parser.add_argument("--only", choices=["share", "cost"])
    given = parser.parse_args()
    with threadpool_limits(1):
        if given.only != "cost":
            share_reached(range(given.first, given.first + given.problems))
        if given.only != "share":
            cost(given.records, given.every)
