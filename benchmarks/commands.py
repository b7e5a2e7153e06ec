"""From command to answer, as a user waits for it: one model, `check`, and a small fit by ML.

python benchmarks/commands.py --against CHECKOUT [--records DIR] [--only NAME ...]

The checkout is of the released version, 5b2b76f. It has no audit, so ours is off.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

import black_bass

from hmmtag.study.simulating.toml_text import toml_text

# A busy spell can outlast a short command, and so such a one needs more turns.
TURNS = {"one model": 7, "check": 31, "the dipper by ML": 7}


def write_studies(records: Path, folder: Path, fit: dict[str, Any]) -> dict[str, list[str]]:
    """The arguments of each command that is timed."""
    bass = black_bass.settings(records)
    bass["data"] = {name: str(records.resolve() / file) for name, file in bass["data"].items()}
    (folder / "bass.toml").write_text(toml_text(bass | {"fit": fit}))
    commands = {"one model": ["run", "bass.toml"], "check": ["check", "bass.toml"]}
    if (histories := records.resolve().parent / "dipper" / "dipper.inp").exists():
        data = {"histories": str(histories), "groups": {"sex": ["male", "female"]}}
        dipper = {"family": "cjs", "data": data, "fit": fit | {"method": "ml"}}
        (folder / "dipper.toml").write_text(toml_text(dipper))
        commands["the dipper by ML"] = ["run", "dipper.toml"]
    return commands


def seconds(checkout: Path, records: Path, name: str, seed: int) -> float | None:
    environment = black_bass.environment(checkout) | {"PYTHONDONTWRITEBYTECODE": ""}
    fit = {"audit": False} if checkout == black_bass.ROOT else {}
    with tempfile.TemporaryDirectory() as folder:
        arguments = write_studies(records, Path(folder), fit).get(name)
        if not arguments:
            return None
        if arguments[0] == "run":
            arguments += ["--out", "out", "--seed", str(seed)]
        command, began = [sys.executable, "-m", "hmmtag", *arguments], time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - began


def main() -> None:
    parser = black_bass.parser(__doc__)
    parser.add_argument("--against", type=Path, required=True, help="a checkout of 5b2b76f")
    parser.add_argument("--only", nargs="+", default=list(TURNS), choices=list(TURNS))
    given = parser.parse_args()
    print(f"{black_bass.MODEL} on {black_bass.label(given.records)}, with {os.cpu_count()} cores")
    checkouts = black_bass.ROOT, given.against.resolve()
    for name in given.only:
        # The first turn may compile, and is not counted.
        seeds = range(TURNS[name] + 1)
        turns = [[seconds(x, given.records, name, seed) for x in checkouts] for seed in seeds]
        if turns[0][0]:
            now, before = (median(each) for each in zip(*turns[1:], strict=True))
            print(f"  {name}: {now:.1f} s against {before:.1f} s, {before / now:.2f} times as fast")


if __name__ == "__main__":
    main()
