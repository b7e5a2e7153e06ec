"""Fits the published annual returns and the simulated study, and writes a report of each."""

import argparse
from pathlib import Path

import pandas as pd
from beside import HERE, beside_thesis
from simulate import EXAMPLE

import hmmtag
from hmmtag.report.estimates import Estimates
from hmmtag.report.page import write_report
from hmmtag.report.section import Section
from hmmtag.report.sections.truth import truth_section
from hmmtag.report.terminal import summary

REMARK = (
    "It had telemetry and the date of each return; this study has only the annual returns that it "
    "prints, and takes its release mortality as known. So this is a comparison, not a replication, "
    "and our intervals for death after release are too narrow."
)


def annual(results: hmmtag.Results) -> Section:
    return beside_thesis(results, REMARK)


def simulated(results: hmmtag.Results) -> Section:
    truth = pd.read_csv(EXAMPLE / "truth.csv")
    causes = truth["quantity"].isin(["A", "V", "u_harvest", "u_release", "u_capture"])
    # Seasonal capture is summed up by u_capture, and natural_mortality by V.
    others = truth["quantity"].isin(results.best.provenance["specification"])
    others &= ~truth["quantity"].isin(["capture", "natural_mortality"])
    chosen = pd.concat([truth[causes & truth["year"].isna()], truth[others]])
    about = results.background
    found = Estimates(results["average"].estimates, about.periods, about.presentation)
    return truth_section(found, chosen)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/neely_henry"))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, help="cores to use (default: all)")
    given = parser.parse_args()
    for folder, section in ((HERE / "annual", annual), (EXAMPLE, simulated)):
        out = given.out / section.__name__
        results = hmmtag.load_study(folder / "study.toml").run(given.seed, out=out, jobs=given.jobs)
        warnings = write_report(results, results.background, out, [section(results)])
        print(summary(results, results.background, warnings))
        print(f"\nThe report is {out / 'report.html'}\n")


if __name__ == "__main__":
    main()
