"""Movement among regions, and how well the recoveries are fitted."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hmmtag.report.background import Background
from hmmtag.report.drawing import style
from hmmtag.report.estimates import Estimate, Estimates
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.sections.through_time import edges, time_axis
from hmmtag.report.wording import level_text, levels_text, percent

ENDS = ("origin", "destination")
VALUES = ("estimate", "sd", "median", "lower", "upper")
MOST_PANELS, MOST_LABELLED = 12, 7

Matrices = dict[str, list[Estimate]]


def movement_sections(found: Estimates | None, background: Background) -> list[Section]:
    made = [_movement(found, background)] if found else []
    if "recoveries" in background.tables or "Impossible recoveries" in background.overview:
        made.append(_recoveries(background))
    return made


def _movement(found: Estimates, background: Background) -> Section:
    steps: Matrices = {}
    for row in found.of("movement"):
        others = {name: level for name, level in row.levels.items() if name not in ENDS}
        steps.setdefault(levels_text(others) or "Each period", []).append(row)
    moving = {name: rows for name, rows in steps.items() if any(map(_can_leave, rows))}
    net = _net(background.tables.get("net_movement", pd.DataFrame()))
    content: list[str | Table | Chart] = [
        "Fish live or die in their region, and the survivors move at the end of each period. A "
        "region's annual mortality is that of a fish that stayed there all year."
    ]
    if moving:
        caption = "The percentage of a region's fish that move to each region at a period's end."
        if len(moving) < len(steps):
            caption += " Periods in which no fish moves are not drawn."
        if len(moving) > MOST_PANELS:
            caption += " estimates.csv has the rest."
        content.append(Chart("movement", _matrices(dict([*moving.items()][:MOST_PANELS])), caption))
    for name, rows in net.items():
        cells = [(*(row.levels[end] for end in ENDS), _text(row)) for row in rows]
        table = pd.DataFrame(cells, columns=["From", "to", "text"])
        wide = table.pivot_table("text", "From", "to", "first", sort=False).add_prefix("To ")
        caption = f"Net movement, {name}: where fish end up if none dies."
        content.append(Table(wide.rename_axis(columns=None).reset_index(), caption, len(net) > 3))
    return Section("Movement", content)


def _can_leave(row: Estimate) -> bool:
    return row.levels["origin"] != row.levels["destination"] and row.value != 0


def _text(row: Estimate) -> str:
    return percent(row.value) if row.is_known and np.isnan(row.lower) else row.text(True)


def _net(table: pd.DataFrame) -> Matrices:
    net: Matrices = {}
    for row in table.to_dict("records"):
        levels = {str(name): level_text(x) for name, x in row.items() if name not in VALUES}
        ends = {end: levels.pop(end) for end in ENDS}
        span = f"{levels.pop('start')} to {levels.pop('end')}"
        lower, upper, sd = (row.get(name, np.nan) for name in ("lower", "upper", "sd"))
        estimate = Estimate("movement", ends, row["estimate"], lower, upper, sd, "")
        net.setdefault(", ".join(filter(None, [levels_text(levels), span])), []).append(estimate)
    return net


def _matrices(matrices: Matrices) -> Figure:
    figure, axes = style.new_figure(columns=3, panels=len(matrices), height=2.2)
    for panel, (name, rows) in zip(axes, matrices.items(), strict=True):
        style.title(panel, name)
        _matrix(panel, rows)
    return figure


def _matrix(panel: Axes, rows: list[Estimate]) -> None:
    regions = list(dict.fromkeys(row.levels["origin"] for row in rows))
    shares = np.full((len(regions), len(regions)), np.nan)
    for row in rows:
        shares[tuple(regions.index(row.levels[end]) for end in ENDS)] = row.value
    panel.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    if len(regions) <= MOST_LABELLED:
        for (y, x), share in np.ndenumerate(shares):
            words = "?" if np.isnan(share) else "<1" if 0 < share < 0.005 else f"{100 * share:.0f}"
            ink = "white" if share > 0.55 else style.BLACK
            panel.text(x, y, words, color=ink, ha="center", va="center", size=style.FONT - 1)
    names = [style.plain(region) for region in regions]
    slant = 30 if max(map(len, regions)) * len(regions) > 24 else 0
    panel.set_xticks(range(len(regions)), names, rotation=slant, ha="right" if slant else "center")
    panel.set_yticks(range(len(regions)), names)
    panel.set(xlabel="To", ylabel="From")
    panel.tick_params(length=0)


def _recoveries(background: Background) -> Section:
    content: list[str | Table | Chart] = []
    warnings = []
    if (table := background.tables.get("recoveries")) is not None:
        outside = (~table["observed"].between(table["lower"], table["upper"])).sum()
        text = "Each cohort's count in each period and region is negative binomial, and LOO leaves "
        text += f"out one such cell. Summed over cohorts, {outside} of {len(table)} counts lie "
        text += "outside the 95% range of data simulated from the leading model."
        caption = "Recoveries (dots), with the mean and 95% range of simulated ones."
        content += [text, Chart("recoveries", _fit(table, background.periods), caption)]
    if (lost := background.overview.get("Impossible recoveries")) is not None:
        warnings.append(
            f"{lost['fish'].sum():,} recovered fish are left out, as the study asks, since the "
            "model allows no recovery in their cells."
        )
        by_cause = lost.groupby("cause")["fish"].sum().reset_index()
        content += [warnings[0], Table(by_cause, "By cause. excluded.csv has each row.")]
    return Section("Recoveries", content, warnings)


def _fit(table: pd.DataFrame, periods: pd.DataFrame) -> Figure:
    regions = [*table.groupby("region", sort=False)][:MOST_PANELS]
    figure, axes = style.new_figure(columns=2, panels=len(regions), height=1.9)
    bounds = edges(periods)
    for panel, (region, rows) in zip(axes, regions, strict=True):
        x = ((bounds[:-1] + bounds[1:]) / 2)[rows["period"] - 1]
        panel.vlines(x, rows["lower"], rows["upper"], color=style.SKY, linewidth=3)
        panel.plot(x, rows["predicted"], "_", color=style.BLUE, ms=5)
        panel.plot(x, rows["observed"], "o", color=style.BLACK, ms=2.5)
        panel.set_yscale("symlog", linthresh=1)
        counts = rows[["lower", "upper", "observed"]].to_numpy()
        panel.set_ylim(counts.min() / 2 - 0.2, 2 * max(counts.max(), 1))
        style.title(panel, levels_text({"region": level_text(region)}))
        time_axis(panel, periods, 5)
    return figure
