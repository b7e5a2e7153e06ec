"""Fits menhaden movement and mortality: SIMULATED recoveries, or the real tables with --data."""

import argparse
import shutil
import sys
from pathlib import Path

import pandas as pd
from beside import beside_published
from field_tables import field_study, scenarios
from simulate import EXAMPLE, SEED, write_tables

import hmmtag
from hmmtag.report.estimates import Estimates
from hmmtag.report.page import write_report
from hmmtag.report.sections.truth import truth_section


def run_simulated(given: argparse.Namespace) -> None:
    data = given.out / "simulated_data"
    data.mkdir(parents=True, exist_ok=True)
    shutil.copy(EXAMPLE / "study.toml", data)
    write_tables(data, given.seed)
    results = hmmtag.load_study(data / "study.toml").run(given.seed, out=given.out, jobs=given.jobs)
    found = Estimates(
        results["average"].estimates, results.background.periods, results.background.presentation
    )
    drawn = ("natural_mortality", "F", "plant_efficiency")
    section = truth_section(found, pd.read_csv(data / "truth.csv"), drawn)
    write_report(results, results.background, given.out, extra=[section])
    print(f"SIMULATED recoveries: {given.out / 'report.html'}")


def run_field(given: argparse.Namespace) -> None:
    settings = field_study(given.data)
    settings["scenarios"] = scenarios(given.data) if given.scenarios else {}
    results = hmmtag.Study(**settings).run(given.seed, out=given.out, jobs=given.jobs)
    study = hmmtag.Study(**field_study(given.data, estimated=False))
    tabled = study.run(given.seed, out=given.out / "tabled", jobs=given.jobs)
    sections = beside_published(results, tabled, given.data, given.seed)
    write_report(results, results.background, given.out, extra=sections)
    print(f"Efficiencies estimated: {given.out / 'report.html'}")
    print(f"Efficiencies as tabled: {given.out / 'tabled' / 'report.html'}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the folder for the results")
    parser.add_argument("--data", type=Path, help="the folder of the real tables")
    parser.add_argument("--scenarios", action="store_true", help="with --data: sensitivity runs")
    parser.add_argument("--seed", type=int, default=SEED, help="of the simulation and the fits")
    parser.add_argument("--jobs", type=int, help="how many cores to use")
    given = parser.parse_args()
    (run_field if given.data else run_simulated)(given)


if __name__ == "__main__":
    try:
        main()
    except hmmtag.InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
