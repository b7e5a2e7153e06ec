"""What the audit adds to a run, from the study to its report.

python benchmarks/audit.py [--records DIR] [--model-set STUDY.toml] [--jobs N]
"""

import tempfile
import time
import tomllib
from pathlib import Path

import black_bass

import hmmtag


def seconds(folder, settings, audit, jobs):
    began, fit = time.perf_counter(), settings.get("fit", {}) | {"audit": audit}
    with tempfile.TemporaryDirectory() as out:
        hmmtag.Study(folder, **settings | {"fit": fit}).run(out=out, jobs=jobs, progress=False)
    return time.perf_counter() - began


def compare(name, folder, settings, jobs):
    without, audited = (seconds(folder, settings, audit, jobs) for audit in (False, True))
    print(f"{name}: {without:.1f} s, and {audited / without:.2f} times that with the audit")


if __name__ == "__main__":
    parser = black_bass.parser(__doc__)
    parser.add_argument("--model-set", type=Path, help="a study file of many models")
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    print(f"On {black_bass.label(given.records)}")
    defaults = {"timing": "continuous", "entry": "release_date", "censor_after": None}
    for name, options in {"the thesis's options": {}, "the default options": defaults}.items():
        settings = black_bass.settings(given.records, **options)
        compare(f"One model, {name}", given.records, settings, given.jobs)
    if given.model_set:
        settings = tomllib.loads(given.model_set.read_text())
        compare("The model set", given.model_set.parent, settings, given.jobs)
