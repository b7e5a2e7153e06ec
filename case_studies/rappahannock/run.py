"""Fits the published Rappahannock matrices, and sets each report beside the published figures."""

import argparse
from pathlib import Path

from large_fish import beside_large_fish
from published import EXAMPLE, beside_ircr, beside_seber

import hmmtag
from hmmtag.report.page import write_report
from hmmtag.report.terminal import summary

STUDIES = {
    "seber": ("study", lambda results: [beside_seber(results)]),
    "ircr": ("ircr", lambda results: [beside_ircr(results)]),
    "large_fish": ("large_fish", beside_large_fish),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/rappahannock"))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, help="cores to use (default: all)")
    given = parser.parse_args()
    for name, (file, beside) in STUDIES.items():
        out = given.out / name
        study = hmmtag.load_study(EXAMPLE / f"{file}.toml")
        results = study.run(given.seed, out=out, jobs=given.jobs)
        warnings = write_report(results, results.background, out, beside(results))
        print(summary(results, results.background, warnings))
        print(f"\nThe report is {out / 'report.html'}\n")


if __name__ == "__main__":
    main()
