"""The 60-model run: one core against two, its peak memory, and where its time goes.

python benchmarks/model_set.py [--records DIR]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import black_bass
import psutil

import hmmtag
from hmmtag.running import fitting
from hmmtag.selection import scoring
from hmmtag.study import runner

FIXED_HIGH_REWARD = {"fix": [{"reward": 300, "value": 1}]}
CANDIDATES: dict[str, dict[str, Any]] = {
    "capture": {
        "F(c)": "~ species:sector",
        "F(2)": "~ species:sector:effort",
        "F(4)": "~ species:sector:season",
        "F(re)": "~ species:sector + (1 | gr(sector:period, by = species))",
        "F(t)": "~ species:sector:period",
    },
    "natural_mortality": {"M(c)": "~ species", "M(re)": "~ species + (1 | species:period)"},
    "reporting": {
        "L(c)": {"formula": "~ C(reward)", **FIXED_HIGH_REWARD},
        "L(s)": {"formula": "~ C(reward):sector", **FIXED_HIGH_REWARD},
    },
    "release_mortality": {
        "a(c)": "~ species + sector",
        "a(s)": "~ species:sector",
        "a(p)": {
            "formula": "~ species:sector",
            "prior": [{"sector": "tournament", "value": "beta(27, 73)"}],
        },
    },
}


def sixty(records: Path) -> hmmtag.Study:
    settings = black_bass.settings(records)
    settings["time"]["months"]["effort"] = {"low": [10, 11, 12, 1, 2], "high": [*range(3, 10)]}
    settings["parameters"] = {
        k: x for k, x in settings["parameters"].items() if k not in CANDIDATES
    }
    return hmmtag.Study(records, **settings, candidates=CANDIDATES)


def run_and_account(records: Path, jobs: int) -> None:
    spent: Counter[str] = Counter()

    def timed(module: Any, name: str, title: str) -> None:
        function: Callable[..., Any] = getattr(module, name)

        def wrapper(*arguments: Any) -> Any:
            began = time.perf_counter()
            result = function(*arguments)
            spent[title] += time.perf_counter() - began
            spent["sampling"] += getattr(result, "sampling_seconds", 0)
            return result

        setattr(module, name, wrapper)

    timed(runner, "check_tables", "checks and report")
    timed(runner, "write_report", "checks and report")
    timed(scoring, "sample", "diagnostics")
    timed(scoring, "summarise", "summaries")
    timed(scoring, "leave_one_out", "LOO and refits")
    timed(fitting, "write_fit", "storage")
    began = time.perf_counter()
    with tempfile.TemporaryDirectory() as out:
        models = sixty(records).run(out=out, jobs=jobs, progress=False).models
    whole = time.perf_counter() - began
    added = spent["checks and report"] / (whole - spent["checks and report"])
    print(f"  {sum(models['status'] == 'ok')} of {len(models)} ok, {models['refits'].sum()} refits")
    print(f"  checks and report add {added:.1%}")
    if jobs == 1:
        sampling = spent["sampling"]
        spent["diagnostics"] -= sampling
        parts = ["diagnostics", "summaries", "LOO and refits", "storage"]
        shares = ", ".join(f"{name} {spent[name] / sampling:.2f}" for name in parts)
        total = sum(spent[name] for name in parts) / sampling
        print(f"  sampling takes {sampling:.0f} s; against it, {shares}: {total:.2f} in all")


def watched(records: Path, jobs: int) -> float:
    """The seconds of a run in a fresh process; prints the peak memory of all its processes."""
    print(f"On {jobs} core{'s' * (jobs > 1)}", flush=True)
    began, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, __file__, "--records", records, "--jobs", str(jobs)])
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.2)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, __file__)
    seconds = time.perf_counter() - began
    print(f"  {seconds:.0f} s, and at most {peak / 1e9:.2f} GB")
    return seconds


def main() -> None:
    parser = black_bass.parser(__doc__)
    parser.add_argument("--jobs", type=int, help="make one run, on so many cores")
    given = parser.parse_args()
    if given.jobs:
        return run_and_account(given.records, given.jobs)
    print(
        f"60 models on {black_bass.label(given.records)}; this machine has {os.cpu_count()} cores"
    )
    study = black_bass.study(given.records)
    runs = [
        [study.run(jobs=n, progress=False).models["seconds"].item() for n in (1, 2)]
        for _ in range(5)
    ]
    gain = statistics.median(one / two for one, two in runs)
    print(f"{black_bass.MODEL} alone is {gain:.2f} times as fast on two cores as on one")
    one, two = (watched(given.records, jobs) for jobs in (1, 2))
    print(f"Two cores run the set {one / two:.2f} times as fast as one")


if __name__ == "__main__":
    main()
