"""Fits both size classes of SIMULATED Albemarle Sound striped bass, beside the truth."""

import argparse
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from lives import RELEASED
from simulate import EXAMPLE, HARVEST, SEED, write_tables

import hmmtag
from hmmtag.inference.fit import summarise
from hmmtag.report.estimates import Estimates
from hmmtag.report.page import write_report
from hmmtag.report.sections.truth import truth_section

CLASSES = {"small": ("study.toml", "truth.csv"), "large": ("large_fish.toml", "large_truth.csv")}
YEARS = (2011, 2012)
DRAWN = (
    "F",
    "M",
    "Z",
    "reporting",
    "tag_loss",
    *(f"{x} from May {y}" for x in "FM" for y in YEARS),
)


def estimates(results: hmmtag.Results, size: str) -> Estimates:
    """With, for the small fish, the paper's years, which run from May to April."""
    fit, periods = results["average"], results.background.periods
    rows = {}
    for year in YEARS if size == "small" else ():
        F = M = 0
        inside = periods["start"].between(f"{year}-05-01", f"{year + 1}-04-01")
        for row in periods[inside].itertuples():
            when = {"period": row.period, "month": row.month}
            killed = fit.draws("capture", sector=RELEASED, **when)
            killed = killed * fit.draws("release_mortality", period=row.period)
            harvest = sum(fit.draws("capture", sector=sector, **when) for sector in HARVEST)
            F = F + row.duration * (harvest + killed)
            M = M + row.duration * fit.draws("natural_mortality", season=row.season)
        rows |= {f"F from May {year}": F, f"M from May {year}": M}
    years = [summarise(np.array([*rows.values()])).assign(quantity=[*rows])] if rows else []
    return Estimates(pd.concat([fit.estimates, *years]), periods)


def simulated_study(folder: Path, seed: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for study, _ in CLASSES.values():
        shutil.copy(EXAMPLE / study, folder)
    write_tables(folder, seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the folder for the results")
    parser.add_argument("--seed", type=int, default=SEED, help="of the simulation and the fits")
    parser.add_argument("--jobs", type=int, help="how many cores to use")
    given = parser.parse_args()
    data = given.out / "simulated_data"
    simulated_study(data, given.seed)
    for size, (study, truth) in CLASSES.items():
        out = given.out / size
        results = hmmtag.load_study(data / study).run(given.seed, out=out, jobs=given.jobs)
        section = truth_section(estimates(results, size), pd.read_csv(data / truth), DRAWN)
        write_report(results, results.background, out, extra=[section])
        print(f"SIMULATED {size} fish: {out / 'report.html'}")


if __name__ == "__main__":
    try:
        main()
    except hmmtag.InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
