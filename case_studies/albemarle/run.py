"""Fits both size classes of SIMULATED Albemarle Sound striped bass, beside the truth."""

import argparse
import shutil
import sys
from pathlib import Path

import pandas as pd
from simulate import EXAMPLE, SEED, write_tables

import hmmtag
from hmmtag.report.estimates import Estimates
from hmmtag.report.page import write_report
from hmmtag.report.sections.truth import truth_section

CLASSES = {"small": ("study.toml", "truth.csv"), "large": ("large_fish.toml", "large_truth.csv")}
DRAWN = ("F", "M", "Z", "reporting", "tag_loss")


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
        found = Estimates(results["average"].estimates, results.background.periods)
        section = truth_section(found, pd.read_csv(data / truth), DRAWN)
        write_report(results, results.background, out, extra=[section])
        print(f"SIMULATED {size} fish: {out / 'report.html'}")


if __name__ == "__main__":
    try:
        main()
    except hmmtag.InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
