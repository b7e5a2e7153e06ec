"""The full analysis of the Neely Henry field records, which are not shipped with hmmtag.

It averages 60 models, then fits the thesis's best one with $300 tags reported 100%, 90%, 80% and
70% of the time.
"""

import argparse
import sys
import tomllib
from pathlib import Path

import pandas as pd
from beside import HERE, beside_thesis

import hmmtag
from hmmtag.report.estimates import Estimates, text_of
from hmmtag.report.page import write_report
from hmmtag.report.section import Section, Table
from hmmtag.report.terminal import summary

THESIS_BEST = "F(4) M(re) L(c) a(s)"
SCENARIOS = {share: f"$300 reporting {share}" for share in (0.9, 0.8, 0.7)}
REMARK = (
    "The thesis does not state its priors, averages fewer models, and has a telemetry table with "
    "higher and steadier detection than the public one, so release mortality and the "
    "misclassification rates differ. Nothing here is tuned to it."
)


def field_study(folder: Path, scenarios: bool = False) -> hmmtag.Study:
    settings = tomllib.loads((HERE / "field_study.toml").read_text("utf-8"))
    if scenarios:
        settings["title"] += ": if some $300 tags go unreported"
        settings["fit"] = {"only": [THESIS_BEST]}
        settings["scenarios"] = {
            name: {"reporting": {"fix": [{"reward": 300, "value": share}]}}
            for share, name in SCENARIOS.items()
        }
    return hmmtag.Study(folder, **settings)


def beside_table_12(results: hmmtag.Results) -> Section:
    sensitivity, rows = results.tables["sensitivity"], []
    for row in pd.read_csv(HERE / "thesis_sensitivity.csv").fillna("").itertuples():
        part = sensitivity[sensitivity["scenario"] == SCENARIOS.get(row.reporting_300, "base")]
        kept = part.drop(columns=["scenario", "base", "change", "percent_change"])
        sector = {"sector": row.sector} if row.sector else {}
        found = Estimates(kept, results.background.periods, results.background.presentation)
        rows.append(
            {
                "Quantity": ", ".join([row.quantity, row.species, *sector.values()]),
                "$300 reporting": f"{row.reporting_300:g}",
                "Ours": text_of(found.find(row.quantity, {"species": row.species}, **sector)),
                "Thesis": f"{row.estimate:.2f} ({row.lower:.2f} to {row.upper:.2f})",
            }
        )
    text = f"The thesis's figures are from its Table 12 (Rubino 2024), for {THESIS_BEST}."
    return Section("Beside the thesis", [text, Table(pd.DataFrame(rows))])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the tables that field_study.toml names")
    parser.add_argument("--out", type=Path, default=Path("out/neely_henry"))
    parser.add_argument("--part", choices=["models", "reporting"], help="run one part only")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, help="cores to use (default: all)")
    given = parser.parse_args()
    for part in [given.part] if given.part else ["models", "reporting"]:
        out, is_scenarios = given.out / part, part == "reporting"
        results = field_study(given.folder, is_scenarios).run(given.seed, out=out, jobs=given.jobs)
        section = beside_table_12(results) if is_scenarios else beside_thesis(results, REMARK)
        warnings = write_report(results, results.background, out, [section])
        print(summary(results, results.background, warnings))
        print(f"\nThe report is {out / 'report.html'}\n")


if __name__ == "__main__":
    try:
        main()
    except hmmtag.InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
