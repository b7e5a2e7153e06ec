"""Death from tagging and from a release, at once and later, with the survival curve of tagging."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hmmtag.families.mortality.open_water_answer import handled
from hmmtag.families.mortality.quantities import DAYS
from hmmtag.report.drawing import style
from hmmtag.report.estimates import Estimate, Estimates
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.wording import levels_text, number

TITLE = "Death at once and later"
MOST_CURVES, LONG = 6, 16
WELL_ABOVE = 5  # times M; below that, over a sixth of the injured die of something else first
SETTLED = 0.01  # of a curve's whole fall: what is left of it where the figure ends


def handling_section(found: Estimates) -> Section | None:
    rows = [
        [name, levels_text(parts[0].levels) or "all", *(x.text(True) for x in parts)]
        for of, name in {"tagging": "Tagging", "release": "Release by an angler"}.items()
        for parts in handled(found, of)
    ]
    if not rows:
        return None
    table = pd.DataFrame(rows, columns=["Cause", "For", "Die of it", "At once", "Later"])
    content: list[str | Table | Chart] = [
        "An injured fish has an added hazard for the rest of its life, and counts here as dying "
        "of its injury, though something else may kill it first. If that hazard is not well above "
        "total mortality, the share that die later overstates the harm.",
        Table(table, "Shares of the fish so handled, with 95% intervals.", len(rows) > LONG),
    ]
    curves = _curves(found) if handled(found, "tagging") else {}
    if curves:
        caption = "The share of the tagged fish that their tagging has not killed, with its 95% "
        caption += "interval. Other causes of death are left out."
        if len(curves) > MOST_CURVES:
            caption += f" It shows the first {MOST_CURVES} of {len(curves)} groups."
        shown = dict(list(curves.items())[:MOST_CURVES])
        content.append(Chart("survival_after_tagging", _figure(shown), caption))
    return Section(TITLE, content, _slow_injuries(found))


def _slow_injuries(found: Estimates) -> list[str]:
    hazards = [row.value for row in found.of("injury_mortality") if row.is_known]
    natural = [row.value for row in found.of("M") if row.is_known]
    if not hazards or not natural or min(hazards) > WELL_ABOVE * max(natural):
        return []
    return [
        f"An injury kills slowly, at {number(min(hazards))} a year against an M of up to "
        f"{number(max(natural))}. Every injured fish counts as dying of it, though many die of "
        "something else first, so the deaths that come later, and any F and Z that hold them, are "
        "too high."
    ]


def _curves(found: Estimates) -> dict[str, list[Estimate]]:
    """Each group's points. On the day of tagging, groups that differ only later share one."""
    rows = [x for x in found.of("tagging_survival") if x.is_known]

    def group(row: Estimate) -> dict[str, str]:
        return {name: level for name, level in row.levels.items() if name != DAYS}

    return {
        levels_text(levels): sorted(
            (x for x in rows if group(x).items() <= levels.items()), key=_day
        )
        for levels in (group(x) for x in rows if _day(x) == 1)
    }


def _day(row: Estimate) -> float:
    return float(row.levels[DAYS])


def _figure(curves: dict[str, list[Estimate]]) -> Figure:
    figure, (panel,) = style.new_figure(height=2.8)
    last = 1.0
    for k, (name, rows) in enumerate(curves.items()):
        days, value, lower, upper = np.array([[_day(x), x.value, x.lower, x.upper] for x in rows]).T
        panel.plot([0, *days], [1, *value], color=style.colour(k), label=style.plain(name) or None)
        panel.fill_between(days, lower, upper, color=style.colour(k), alpha=0.18, linewidth=0)
        last = max(last, days[np.argmax(value - value[-1] <= SETTLED * (value[0] - value[-1]))])
    panel.set(
        xlim=(-0.01 * last, last), xlabel="Days after tagging", ylabel="Survive their tagging"
    )
    panel.set_ylim(top=1.005)
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend(figure)
    return figure
