"""Annual capture and mortality by cause, for each group of fish."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hmmtag.arrays import Doubles
from hmmtag.families.common.by_cause.quantities import ANNUAL
from hmmtag.report.drawing import style
from hmmtag.report.drawing.intervals import dots, name_rows, row_height
from hmmtag.report.estimates import Estimate, Estimates, Levels, text_of
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.wording import levels_text, percent

FINITE = ("A", "V", "u", "u_harvest", "u_release", "u_delayed", "S", "u_capture", "staying")
RATES = ("Z", "M", "F", "F_harvest", "F_release", "F_capture", "E")
MOST_BARS, MOST_SERIES, MOST_COLUMNS = 24, 6, 4

Part = tuple[str, dict[str, str]]  # a quantity, and its sector unless it is the total


def mortality_section(found: Estimates) -> Section:
    groups = found.groups(*FINITE, *RATES)
    text = "Each share is of the fish alive at the start of a typical year. The shares that die "
    text += "of each cause add up to total mortality."
    if found.of("u_release"):
        text += " A released fish can be caught again, so capture may exceed 1."
    content: list[str | Table | Chart] = [text]
    if any((row := found.find("A", group)) and row.is_known for group in groups):
        caption = "The share of the fish that die of each cause in a typical year. The black line "
        caption += "is the 95% interval of the total." + _first(groups, MOST_BARS)
        if not all(row.is_known for row in found.of("V", "u_harvest", "u_release")):
            caption += " A cause that is not estimable is not drawn."
        content.append(Chart("mortality_components", _bars(found, groups[:MOST_BARS]), caption))
    caption = "The rates of a typical year, with 95% intervals."
    caption += _first(groups, MOST_SERIES)
    figure = _intervals(found, groups[:MOST_SERIES])
    content.append(Chart("capture_and_exploitation", figure, caption))
    for kind, quantities in {"Finite annual rates": FINITE, "Instantaneous rates": RATES}.items():
        # A few groups to a table, so that each fits the page.
        for k in range(0, min(len(groups), MOST_BARS), MOST_COLUMNS):
            some = groups[k : k + MOST_COLUMNS]
            caption = f"{kind}, continued" if k else f"{kind}, with 95% intervals."
            content.append(Table(_table(found, some, quantities), caption, k > MOST_COLUMNS))
    if len(groups) > MOST_BARS:
        content.append(f"estimates.csv has the other {len(groups) - MOST_BARS} groups.")
    if len(years := _by_year(found, groups)):
        caption = "Each calendar year that the study covers whole"
        content.append(Table(years, caption, folded=len(years) > 8))
    return Section("Mortality by cause", content)


def _first(groups: list[Levels], most: int) -> str:
    return f" It shows the first {most} of {len(groups)} groups." if len(groups) > most else ""


def _parts(found: Estimates, quantity: str, total: bool = True) -> list[Part]:
    """One sector is no different from the total."""
    sectors = found.sectors(quantity)
    split: list[Part] = [(quantity, {"sector": x}) for x in sectors if len(sectors) > 1]
    whole: list[Part] = [(quantity, {})] if found.of(quantity) and (total or not split) else []
    return whole + split


def _name(part: Part) -> str:
    quantity, where = part
    return ", ".join([ANNUAL[quantity], *where.values()])


def _group_name(group: Levels) -> str:
    return levels_text(group) or "All fish"


def _bars(found: Estimates, groups: list[Levels]) -> Figure:
    parts = [x for name in ("V", "u_harvest", "u_release") for x in _parts(found, name, False)]
    if len(parts) > len(style.PALETTE) - 1:  # more causes than colours
        parts = [(name, {}) for name in ("V", "u_harvest", "u_release") if found.of(name)]
    height = 0.65 + 0.48 * len(groups)
    if found.of("staying"):
        figure, (panel, aside) = style.new_figure(1, 2, height=height, width_ratios=[3, 1])
        _staying(aside, [found.find("staying", group) for group in groups])
    else:
        figure, (panel,) = style.new_figure(height=height)
    places, left = np.arange(len(groups)), np.zeros(len(groups))
    names = [_group_name(group) for group in groups]
    roomy = 0.05 if max(map(len, names)) < 12 else 0.1  # the least share that can hold its label
    for k, part in enumerate(parts):
        rows = [found.find(part[0], group, **part[1]) for group in groups]
        shares = _values(rows)
        look = {"color": style.colour(k), "edgecolor": "white", "label": style.plain(_name(part))}
        panel.barh(places, shares, 0.55, left, **look)  # type: ignore[arg-type]
        for y in np.flatnonzero(shares > roomy).tolist():
            ink = "white" if style.colour(k) == style.BLUE else "black"
            middle, words = left[y] + shares[y] / 2, percent(shares[y])
            panel.text(middle, y, words, color=ink, ha="center", va="center", size=style.FONT - 1)
        left += shares
    delayed = _values([found.find("u_delayed", group) for group in groups])
    if delayed.any():  # a strip under the end of the bar, where the deaths after release are
        label = ANNUAL["u_delayed"]
        panel.barh(places + 0.21, delayed, 0.13, left - delayed, color=style.BLACK, label=label)
    _interval_lines(panel, [found.find("A", group) for group in groups])
    name_rows(panel, names)
    panel.set(xlim=(0, 1), ylim=(len(groups) - 0.45, -0.45), xlabel="Fish that die in a year")
    panel.xaxis.set_major_formatter(PercentFormatter(1, 0))
    style.legend(figure, columns=2 if len(parts) > 3 else 3)
    return figure


def _values(rows: list[Estimate | None]) -> Doubles:
    return np.nan_to_num([row.value if row else 0 for row in rows])


def _interval_lines(panel: Axes, rows: list[Estimate | None]) -> None:
    for y, row in enumerate(rows):
        if row and row.is_known:
            line = [row.lower, row.value, row.upper]
            panel.plot(line, [y + 0.37] * 3, "-o", color="black", markevery=[1], ms=3.5, lw=1.2)


def _staying(panel: Axes, rows: list[Estimate | None]) -> None:
    """Leaving is no cause of death, so it has a panel of its own."""
    panel.barh(range(len(rows)), _values(rows), 0.55, color=style.PALE)
    for y, share in enumerate(_values(rows)):
        if share:
            panel.text(0.04, y, percent(share), va="center", size=style.FONT - 1)
    _interval_lines(panel, rows)
    panel.set(xlim=(0, 1), ylim=(len(rows) - 0.45, -0.45), yticks=[], xticks=[0, 0.5, 1])
    panel.set_xlabel(ANNUAL["staying"])
    panel.xaxis.set_major_formatter(PercentFormatter(1, 0))


def _intervals(found: Estimates, groups: list[Levels]) -> Figure:
    deaths = [part for name in FINITE[:5] for part in _parts(found, name)]
    panels = {
        "Share of the fish that die": deaths,
        "Times that a fish is caught": _parts(found, "u_capture"),
    }
    panels = {axis: parts for axis, parts in panels.items() if parts}
    heights = [row_height(len(parts), len(groups)) - 0.5 for parts in panels.values()]
    figure, axes = style.new_figure(
        len(panels), height=sum(heights) / len(panels) + 0.4, height_ratios=heights
    )
    for panel, (axis, parts) in zip(axes, panels.items(), strict=True):
        series = {
            levels_text(group): [found.find(name, group, **where) for name, where in parts]
            for group in groups
        }
        dots(panel, [_name(part) for part in parts], series)
        panel.set_xlabel(axis)
    axes[0].xaxis.set_major_formatter(PercentFormatter(1))
    style.legend(figure, columns=3)
    return figure


def _table(found: Estimates, groups: list[Levels], quantities: tuple[str, ...]) -> pd.DataFrame:
    parts = [part for name in quantities for part in _parts(found, name)]
    names = [", ".join([found.name(name), *where.values()]) for name, where in parts]
    cells = [[text_of(found.find(x, group, **where)) for group in groups] for x, where in parts]
    table = pd.DataFrame(cells, names, [_group_name(group) for group in groups])
    return table.reset_index(names="Quantity")


def _by_year(found: Estimates, groups: list[Levels]) -> pd.DataFrame:
    years = dict.fromkeys(row.levels["year"] for row in found.of("A") if "year" in row.levels)
    rows = [
        ({"Group": _group_name(group)} if group else {})
        | {"Year": year}
        | {
            found.name(name): text_of(found.find(name, group, year=year))
            for name in ("A", "u", "F", "M")
        }
        for group in groups
        for year in years
        if found.find("A", group, year=year)
    ]
    return pd.DataFrame(rows)
