"""The 60-model run: its time, its peak memory, what it stores, and where its time goes.

python benchmarks/model_set.py [--records DIR] [--against CHECKOUT] [--jobs N ...]

With a checkout of the released version, 5b2b76f, the same set is also run by that.
"""

import os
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

IS_THIS_VERSION = Path(hmmtag.__file__).resolve().parents[1] == black_bass.ROOT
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
    fit = {"audit": False} if IS_THIS_VERSION else {}  # 5b2b76f has no audit
    return hmmtag.Study(records, **settings, candidates=CANDIDATES, fit=fit)


def run_and_account(records: Path, jobs: int, out: Path) -> None:
    from hmmtag.running import fitting
    from hmmtag.selection import scoring
    from hmmtag.study import runner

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


def watched(records: Path, jobs: int, checkout: Path) -> tuple[float, int]:
    """The seconds of a run in a fresh process, and the bytes of its fits."""
    print(f"{checkout}, with --jobs {jobs}", flush=True)
    paths = black_bass.environment(checkout)
    command = [sys.executable, __file__, "--records", str(records), "--jobs", str(jobs)]
    subprocess.run([*command, "--compile"], env=paths, check=True)
    with tempfile.TemporaryDirectory() as out:
        began, peak, used = time.perf_counter(), 0, dict[int, float]()
        process = psutil.Popen([*command, "--out", out], env=paths)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
                used |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
            time.sleep(0.2)
        seconds = time.perf_counter() - began
        stored = sum(file.stat().st_size for file in Path(out, "fits").iterdir())
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, __file__)
    print(f"  {seconds:.1f} s, with {sum(used.values()):.0f} s of CPU in all")
    print(f"  at most {peak / 1e9:.2f} GB of memory, {stored / 1e6:.0f} MB stored")
    return seconds, stored


def main() -> None:
    parser = black_bass.parser(__doc__)
    parser.add_argument("--against", type=Path, help="a checkout of 5b2b76f")
    parser.add_argument("--jobs", type=int, nargs="+", default=[os.cpu_count()])
    parser.add_argument("--out", type=Path, help="make one run, into this folder")
    parser.add_argument("--compile", action="store_true", help="only compile the kernels")
    given = parser.parse_args()
    if given.compile:
        black_bass.study(given.records).run(jobs=1, progress=False)
    elif given.out and IS_THIS_VERSION:
        run_and_account(given.records, given.jobs[0], given.out)
    elif given.out:
        sixty(given.records).run(out=given.out, jobs=given.jobs[0], progress=False)
    else:
        print(f"60 models on {black_bass.label(given.records)}, with {os.cpu_count()} cores")
        for jobs in given.jobs:
            seconds, stored = watched(given.records, jobs, black_bass.ROOT)
            if given.against:
                before, was_stored = watched(given.records, jobs, given.against.resolve())
                print(
                    f"{before / seconds:.2f} times as fast, and {stored / was_stored:.2f} the size"
                )


if __name__ == "__main__":
    main()
