"""Fits the printed Cape Fear matrix, and sets the report beside the published figures."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import hmmtag
from hmmtag.families.survey.section import COUNTS, TITLES, by_year
from hmmtag.report.drawing import style
from hmmtag.report.drawing.by_year import with_intervals
from hmmtag.report.page import write_report
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.terminal import summary

HERE = Path(__file__).parent
EXAMPLE = Path(hmmtag.__file__).parent / "examples" / "cape_fear"


def predicted_recaptures(published: pd.DataFrame, released: "pd.Series[int]") -> list[float]:
    """What the published Z and capture probability predict of earlier years' tags alone.

    Every fish is given the whole of its first year's risk, which errs low, and the survey is
    spread over the year, as the published formula for capture probability has it.
    """
    at_large, expected = 0.0, []
    for Z, alpha, new in zip(
        published["Z"], published["capture_probability"], released, strict=True
    ):
        expected.append(at_large * alpha)
        rates = np.linspace(0, 2, 2001)
        U = np.interp(alpha, -np.expm1(-rates - Z) * rates / (rates + Z), rates)
        at_large = (at_large + new) * np.exp(-Z - U)
    return expected


def side_by_side(ours: pd.DataFrame, published: pd.DataFrame) -> Figure:
    figure, axes = style.new_figure(columns=3)
    for panel, (name, title) in zip(axes, TITLES.items(), strict=True):
        for k, (label, rows) in enumerate({"Ours": ours, "Published": published}.items()):
            x, colour = rows["year"] + 0.2 * k - 0.1, style.colour(k)
            panel.vlines(x, rows[f"{name}_lower"], rows[f"{name}_upper"], color=colour, alpha=0.6)
            panel.plot(x, rows[name], style.marker(k), color=colour, ms=4, label=label)
        style.title(panel, title)
        panel.set_ylim(0)
        panel.set_xticks(ours["year"][::2])
    style.legend(figure)
    return figure


def beside_published(results: hmmtag.Results) -> Section:
    ours, published = by_year(results["average"]), pd.read_csv(HERE / "table_4_2.csv")
    counts = results.background.overview[COUNTS]
    both = pd.concat([ours.assign(source="ours"), published.assign(source="published")])
    both = both[["source", *ours]].sort_values("year", kind="stable")
    first_year = np.diag(pd.read_csv(EXAMPLE / "recaptures.csv").iloc[:, 2:])
    check = pd.DataFrame(
        {
            "year": ours["year"],
            "Recaptured": counts["recaptured"] - first_year,
            "Predicted from the published values": predicted_recaptures(
                published, counts["released"]
            ),
        }
    )
    seen, predicted = check[check["year"] >= 2015].iloc[:, 1:].sum()
    overlap = (ours["Z_lower"] < published["Z_upper"]) & (published["Z_lower"] < ours["Z_upper"])
    ratio = ours["abundance"] / published["abundance"]
    return Section(
        "Beside the published figures",
        [
            "The North Carolina Division of Marine Fisheries (2020) fitted monthly records and "
            "printed only their annual totals. We fit those totals, with releases and survey "
            "spread evenly over January to June. So this is a comparison, not a replication.",
            f"The intervals for Z overlap in {overlap.sum()} of {len(overlap)} years, but our "
            f"medians are lower. Our abundance is {ratio.min():.1f} to {ratio.max():.1f} times "
            "theirs, because our capture probability is lower. The published fall in abundance, to "
            "under a fifth, does not appear in the annual totals.",
            Chart("beside_published", side_by_side(ours, published), "Medians and 95% intervals."),
            Table(with_intervals(both, TITLES), "Ours, and its Table 4.2."),
            "The published capture probabilities are higher than the printed recaptures bear out. "
            f"For 2015-2018 they predict about {predicted:.0f} recaptures of tags from earlier "
            f"years, and there were {seen:.0f}.",
            Table(check[1:], "Recaptures of tags that were released in earlier years."),
            "One cause may be the prior. The published model gives each surveyed month a rate of "
            "its own, uniform up to 0.1. That acts like one more recapture in each such month, and "
            "where few tags are at large it leaves the rate near 0.05. Capture probability then "
            "rises with the number of months surveyed, abundance falls, and Z rises to account for "
            "the recaptures that did not come. We give each year one rate. Only the monthly "
            "records could settle this.",
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/cape_fear"))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, help="cores to use (default: all)")
    given = parser.parse_args()
    study = hmmtag.load_study(EXAMPLE / "study.toml")
    results = study.run(given.seed, out=given.out, jobs=given.jobs)
    warnings = write_report(results, results.background, given.out, [beside_published(results)])
    print(summary(results, results.background, warnings))
    print(f"\nThe report is {given.out / 'report.html'}")


if __name__ == "__main__":
    main()
