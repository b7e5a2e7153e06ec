"""Simulation-based calibration of the mortality family, with telemetry and a random effect.

    python benchmarks/calibration.py --replicates 500 --out DIR

Each replicate draws true values from the priors, simulates a study, and samples its posterior. If
all is well, the truth's rank among the draws is uniform. The truth is drawn here with SciPy and
passes through the input tables, so the engine's priors and readers are tested with its sampler.
"""

import argparse
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from tqdm import tqdm

from hmmtag import Study
from hmmtag.inference.fit import find_row
from hmmtag.inference.sampling import sample
from hmmtag.inference.settings import FitSettings
from hmmtag.running.workers import Workers

SEARCHES, DRAWS, BINS = 8, 99, 10
BETAS = {
    "release": (6, 4),
    "release_mortality": (2, 8),
    "reporting": (6, 4),
    "tag_shedding": (2, 18),
    "detection": (8, 2),
    "false_alive": (2, 18),
    "false_dead": (1, 30),
}
PARAMETERS: dict[str, Any] = {name: {"prior": f"beta{ab}"} for name, ab in BETAS.items()}
PARAMETERS["reporting"] |= {"formula": "~ reward", "fix": [{"reward": "high", "value": 1}]}
PARAMETERS["natural_mortality"] = {"prior": "lognormal(-0.9, 0.5)"}
PARAMETERS["capture"] = {
    "formula": "~ 1 + (1 | period)",
    "prior": [{"value": "lognormal(-0.5, 0.4)"}, {"term": "sd", "value": "halfnormal(0.5)"}],
}


def design() -> Study:
    days = pd.date_range("2021-04-01", periods=SEARCHES, freq="QS")
    fish = {
        "fish": ["radio", "high", "low", "second year"],
        "released": ["2021-01-01", "2021-01-20", "2021-01-20", "2022-01-15"],
        "n": [60, 80, 120, 100],
        "tags": [1, 2, 1, 2],
        "transmitter": [True, False, False, False],
        "reward": ["high", "high", "low", "low"],
    }
    data = {
        "fish": pd.DataFrame(fish),
        "returns": pd.DataFrame(columns=["fish", "date", "outcome"]),
        "detections": pd.DataFrame(columns=["fish", "date", "signal"]),
        "searches": pd.DataFrame({"start": days, "end": days}),
    }
    return Study(data=data, sectors={"sport": ["released", "harvested"]}, parameters=PARAMETERS)


def from_the_priors(random: np.random.Generator) -> tuple[dict[str, Any], float]:
    """True values as `simulate` takes them, and the random effect's sd."""
    values: dict[str, Any] = {}
    for name, shape in BETAS.items():
        # An error rate is below one half, which truncates its prior.
        prior = stats.beta(*shape)
        values[name] = float(prior.ppf(random.random() * prior.cdf(0.5 if "false" in name else 1)))
    rewards = {"high": 1, "low": values["reporting"]}
    values["reporting"] = {"fix": [{"reward": k, "value": x} for k, x in rewards.items()]}
    values["natural_mortality"] = random.lognormal(-0.9, 0.5)
    sd = abs(random.normal(0, 0.5))
    rates = random.lognormal(-0.5, 0.4) * random.lognormal(0, sd, SEARCHES)
    values["capture"] = {"fix": [{"period": k + 1, "value": x} for k, x in enumerate(rates)]}
    return values, sd


def against_truth(draws: Any, truth: float) -> dict[str, Any]:
    """The truth's rank among the draws, and whether their 95% interval holds it."""
    # Ranks need draws that are as good as independent, so few are kept, far apart.
    kept = draws[np.linspace(0, len(draws) - 1, DRAWS).astype(int)]
    lower, upper = np.quantile(draws, [0.025, 0.975])
    rank, covered = (kept < truth).sum(), lower <= truth <= upper
    return {"truth": truth, "mean": draws.mean(), "rank": rank, "covered": covered}


def replicate(seed: int, number: int) -> list[dict[str, Any]]:
    random = np.random.default_rng([seed, number])
    values, sd = from_the_priors(random)
    made = design().simulate(values=values, seed=int(random.integers(2**32)))
    model = made.study._model("model")
    drawn = sample(model, FitSettings(), random)

    wanted: dict[str, dict[str, Any]] = {name: {} for name in (*BETAS, "M", "F", "S", "u")}
    wanted |= {"reporting": {"reward": "low"}, "capture": {"period": 3}}
    wanted["capture_sd"] = {"term": "period"}
    rows = []
    for name, levels in wanted.items():
        own = made.truth[made.truth["quantity"] == name]
        for column in ("reward", "period", "year", "sector"):
            if own[column].notna().any() and own[column].nunique(dropna=False) > 1:
                own = own[own[column] == levels[column] if column in levels else own[column].isna()]
        truth = sd if name == "capture_sd" else own["truth"].item()
        draws = drawn.values[find_row(model.quantities.labels, name, levels)].ravel()
        label = {"replicate": number, "status": drawn.status, "quantity": name}
        rows.append(label | against_truth(draws, truth))
    return rows


def calibrate(replicates: int, seed: int = 1, jobs: int = 1) -> pd.DataFrame:
    """A row for each replicate and quantity. None is dropped: that would itself bend the ranks."""
    rows = []
    with Workers(jobs) as workers:
        results = workers.run({k: partial(replicate, seed, k) for k in range(replicates)})
        for _, result in tqdm(results, total=replicates, disable=None):
            if isinstance(result, Exception):
                raise result
            rows += result
    return pd.DataFrame(rows).sort_values("replicate", kind="stable")


def uniformity(ranks: "pd.Series[int]") -> float:
    """The p-value of a chi-square test on ten bins."""
    return float(stats.chisquare(np.bincount(ranks * BINS // (DRAWS + 1), minlength=BINS)).pvalue)


def summary(ranks: pd.DataFrame) -> pd.DataFrame:
    groups = ranks.groupby("quantity", sort=False)
    table = groups.agg(coverage=("covered", "mean"), uniform_p=("rank", uniformity))
    # A posterior that ignored the data would have uniform ranks too.
    return table.assign(correlation=[x["truth"].corr(x["mean"]) for _, x in groups])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, help="a folder for ranks.csv")
    options, began = parser.parse_args(), time.perf_counter()
    ranks = calibrate(options.replicates, options.seed, options.jobs)
    if options.out:
        options.out.mkdir(parents=True, exist_ok=True)
        ranks.to_csv(options.out / "ranks.csv", index=False)
    print(summary(ranks).round(3).to_string())
    print(ranks.groupby("status")["replicate"].nunique().to_string())
    print(f"{options.replicates} simulated studies in {time.perf_counter() - began:.0f} s")


if __name__ == "__main__":
    main()
