"""What a column that changes with the period costs. The data are simulated.

python benchmarks/derived_columns.py [--growth]

Age classes are timed against a fixed factor with as many levels. With --growth, 17,000 fish whose
capture follows their length as they grow are fitted by maximum likelihood, for the peak memory.
"""

import argparse
import resource
import time
from typing import Any

import numpy as np
import pandas as pd
from stopwatch import fastest

import hmmtag

YEARS, LANES = 6, 16
COLUMNS = {
    "age": "age_at_tagging + time_since_release",
    "age_class": "cut(age, c(0, 2, 4, Inf), right = FALSE)",
    "class_at_tagging": "cut(age_at_tagging, c(0, 2, 4, Inf), right = FALSE)",
    "length_now": "787 - (787 - length) * exp(-0.26 * time_since_release)",
}


def study(size: int, parameters: dict[str, Any]) -> hmmtag.Study:
    """Quarterly periods, three taggings, and tags from a harvest of 0.3 a year."""
    random, origin = np.random.default_rng(0), np.datetime64("2015-01-01")
    released = random.choice([0, 365, 731], size)
    fish = pd.DataFrame({"fish": np.arange(size), "released": origin + released})
    fish["length"] = random.normal(450, 60, size)  # no two alike, which is the hardest case
    fish["age_at_tagging"] = random.choice([0, 2, 4], size)
    death, catch = (released + random.exponential(365 / rate, size) for rate in (0.25, 0.3))
    returns = pd.DataFrame({"fish": fish["fish"], "date": origin + np.ceil(catch).astype(int)})
    return hmmtag.Study(
        data={"fish": fish, "returns": returns[catch < np.minimum(death, 365 * YEARS)]},
        columns=COLUMNS,
        sectors={"sport": ["harvested"]},
        time={"every": "quarter", "end": f"{2015 + YEARS}-01-01"},
        parameters={"reporting": 1, **parameters},
        fit={"method": "ml", "checks": False},
    )


def age_classes() -> None:
    builds, gradients = {}, {}
    for column in ("class_at_tagging", "age_class"):
        made = study(17_000, dict.fromkeys(["capture", "natural_mortality"], f"~ {column}"))
        model = made._model("model")
        points = model.starts + np.random.default_rng(1).normal(0, 0.1, (LANES, model.size))
        builds[column] = lambda made=made: made._model("model").quantities
        gradients[column] = lambda f=model.likelihood, at=points: f.value_and_gradient(at)
    for what, times in (("Gradient", fastest(gradients)), ("Planning", fastest(builds, 2))):
        fixed, changing = times["class_at_tagging"], times["age_class"]
        print(f"{what}: age classes take {changing / fixed:.2f} times as long as a fixed factor")


def growth() -> None:
    began = time.process_time()
    made = study(17_000, {"capture": "~ length_now", "natural_mortality": "~ 1"})
    status = made.run(jobs=1, progress=False).models["status"].item()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"Growth: {status}, in {time.process_time() - began:.0f} s of CPU and {peak:.2f} GB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--growth", action="store_true")
    growth() if parser.parse_args().growth else age_classes()
