"""Report sections that set our menhaden figures beside the published ones."""

from pathlib import Path

import numpy as np
import pandas as pd
from objective import PARTS, Objective

from hmmtag import Results
from hmmtag.report.estimates import Estimates
from hmmtag.report.section import Section, Table

STARTS = 4
REANALYSIS_PARTS = (8973.673717, 460.251449, 30.103052)
PAPER_F = (0.18, 0.25, 1.66, 0.10)
PAPER_STAYS = (0.438, 0.619, 0.241, 0.537)  # in the region of release a year later: its Table 3


def beside_published(estimated: Results, tabled: Results, folder: Path, seed: int) -> list[Section]:
    runs = {"Ours, efficiencies estimated": estimated, "Ours, efficiencies as tabled": tabled}
    rows = [(name, _mortality(results), _left_out(results)) for name, results in runs.items()]
    rows.append(("The re-analysis, efficiencies estimated", "0.487 (0.362 to 0.601)", "782"))
    rows.append(("Liljestrand et al. (2019)", "1.17 (1.09 to 1.23)", ""))
    mortality = pd.DataFrame(rows, columns=["Analysis", "M a year", "Recoveries left out"])
    regions = pd.DataFrame({"Region": ["1", "2", "3", "4"]})
    for name, results in runs.items():
        found = Estimates(
            results["average"].estimates,
            results.background.periods,
            results.background.presentation,
        )
        regions[name] = [found.find("F", {"region": r}).text() for r in regions["Region"]]
    stays = pd.DataFrame({"Region": regions["Region"]})
    for name, results in runs.items():
        net = results.tables["net_movement"].query("origin == destination")
        stays[name] = [
            f"{x.estimate:.2f} ({x.lower:.2f} to {x.upper:.2f})" for x in net.itertuples()
        ]
    text = (
        "These tables are the inputs of a later re-analysis, not those of the paper, so its "
        "figures are a comparison and not a target. A month's efficiency can be 0 in the table "
        "where the re-analysis estimates one, so our two runs leave out different recoveries."
    )
    content = [
        text,
        Table(mortality, "Natural mortality: posterior medians with 95% intervals."),
        Table(regions.assign(Paper=PAPER_F), "Fishing mortality in a typical year."),
        Table(stays.assign(Paper=PAPER_STAYS), "The share in the same region a year later."),
    ]
    sections = [Section("Beside the published figures", content)]
    return sections + (
        [_objective(folder, seed)] if (folder / "admb_optimum.par").is_file() else []
    )


def _mortality(results: Results) -> str:
    middle, lower, upper = np.quantile(
        results["average"].draws("natural_mortality"), [0.5, 0.025, 0.975]
    )
    return f"{middle:.3f} ({lower:.3f} to {upper:.3f})"


def _left_out(results: Results) -> str:
    return f"{results.background.overview['Impossible recoveries']['fish'].sum():,}"


def _objective(folder: Path, seed: int) -> Section:
    objective = Objective(folder)
    stored, ours = objective.stored_optimum(), objective.minimise(STARTS, seed)

    def figures(parts: np.ndarray, point: np.ndarray) -> list[str]:
        return [f"{x:.6f}" for x in (*parts, sum(parts), objective.natural_mortality(point))]

    table = pd.DataFrame(
        {
            "Part": [*PARTS, "total", "M a year"],
            "The re-analysis": figures(np.array(REANALYSIS_PARTS), stored),
            "Ours, at its optimum": figures(objective.parts(stored)[0], stored),
            "Ours, at our optimum": figures(objective.parts(ours[0])[0], ours[0]),
        }
    )
    totals = np.array([objective.parts(point)[0].sum() for point in ours])
    text = f"{np.sum(totals < totals[0] + 1e-4)} of our {STARTS} random starts reach our optimum."
    return Section("The re-analysis's objective", [text, Table(table)])
