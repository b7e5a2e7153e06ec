"""Fits the Kootenay Lake study to the klexdatr tables in a folder, which it leaves untouched."""

import argparse
import tomllib
from pathlib import Path

import hmmtag
from hmmtag.report.page import write_report
from hmmtag.report.terminal import summary

STUDY = Path(__file__).with_name("study.toml")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path, help="the folder that holds capture.csv and the rest")
    parser.add_argument("--out", type=Path, default=Path("out/kootenay"))
    parser.add_argument("--method", choices=["mcmc", "ml"], default="ml")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, help="cores to use (default: all)")
    given = parser.parse_args()
    settings = tomllib.loads(STUDY.read_text("utf-8")) | {"fit": {"method": given.method}}
    try:
        study = hmmtag.Study(given.tables, **settings)
    except hmmtag.InputError as error:
        parser.exit(2, f"Error: {error}\n")
    results = study.run(given.seed, out=given.out, jobs=given.jobs)
    print(
        summary(results, results.background, write_report(results, results.background, given.out))
    )
    print(f"\nThe report is {given.out / 'report.html'}")


if __name__ == "__main__":
    main()
