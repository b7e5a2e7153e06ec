"""What the report shows of a tank test: the transmitters still working, beside the fitted curve."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hmmtag.data.timeline import DAYS_IN_YEAR
from hmmtag.families.common.side_data.transmitter_life import FAILURE, LIFE, SHAPE, TANK_COLUMNS
from hmmtag.report.drawing import style
from hmmtag.report.estimates import Estimates, Levels, text_of
from hmmtag.report.section import Chart, Table
from hmmtag.report.wording import level_text, levels_text

TEXT = (
    "The tank test and the transmitters in the fish share one Weibull curve of life. That assumes "
    "that they are alike, wear alike, and were switched on at release. A shape above 1 means that "
    "old transmitters fail faster than new ones."
)
CAPTION = "Transmitters still working: steps in the tank (Kaplan-Meier), and the model's curve."
Groups = list[tuple[Levels, pd.DataFrame]]


def tank_test_content(tank: pd.DataFrame, found: Estimates | None) -> list[str | Table | Chart]:
    groups, rows = _groups(tank), []
    for levels, part in groups:
        life, shape = (found.find(name, levels) if found else None for name in (LIFE, SHAPE))
        name = levels_text(levels) or "all"
        rows.append((name, len(part), part["failed"].sum(), text_of(life), text_of(shape)))
    header = ["Transmitters", "Tested", "Failed", "Median life, days", "Shape"]
    table = Table(pd.DataFrame(rows, columns=header), "Transmitter life, with 95% intervals.")
    return [TEXT, Chart("transmitter_life", _curves(groups, found), CAPTION), table]


def _groups(tank: pd.DataFrame) -> Groups:
    factors = [*tank.drop(columns=list(TANK_COLUMNS)).select_dtypes("category")]
    if not factors:
        return [({}, tank)]
    parts = [part for _, part in tank.groupby(factors, observed=True)]
    return [({x: level_text(part[x].iloc[0]) for x in factors}, part) for part in parts]


def _curves(groups: Groups, found: Estimates | None) -> Figure:
    figure, (panel,) = style.new_figure(height=2.6)
    for k, (levels, part) in enumerate(groups):
        # On a day with both, failures come before the transmitters that were let be.
        part = part.sort_values(["days", "failed"], ascending=[True, False])
        working = np.cumprod(1 - part["failed"].to_numpy() / np.arange(len(part), 0, -1))
        label, colour = style.plain(levels_text(levels) or "all"), style.colour(k)
        panel.step(
            [0, *part["days"]],
            [1, *working],
            where="post",
            color=colour,
            linewidth=0.8,
            label=label,
        )
        failure, shape = (found.find(name, levels) if found else None for name in (FAILURE, SHAPE))
        if failure and shape:
            days = np.linspace(0, 1.1 * part["days"].max(), 200)
            fitted = np.exp(-((failure.value * days / DAYS_IN_YEAR) ** shape.value))
            panel.plot(days, fitted, color=colour, linewidth=1.6)
    panel.set(xlabel="Days since switching on", ylabel="Share still working", ylim=(0, 1.03))
    if len(groups) > 1:
        style.legend(figure)
    return figure
