"""The report of a projection, section by section."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hmmtag.projection.analyses import AT_THE_END
from hmmtag.projection.calculations.reference_points import HIGHEST_F
from hmmtag.projection.inputs.run import Group
from hmmtag.projection.report import figures
from hmmtag.projection.report.answer import answer
from hmmtag.projection.report.findings import (
    Findings,
    chance_text,
    change_text,
    group_text,
    value_text,
)
from hmmtag.report.background import Background
from hmmtag.report.contents import Contents
from hmmtag.report.drawing.style import PALETTE
from hmmtag.report.own_files import OwnFiles
from hmmtag.report.rendering import render_contents
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.wording import capital, counted, number, percent

MOST_DRAWN_GROUPS, MOST_DRAWN_REGULATIONS, LONG_TABLE = 4, 20, 30
Content = Iterator[str | Table | Chart]
Cell = Callable[[Group, str], str]


def report_page(found: Findings, own: OwnFiles) -> tuple[str, list[str]]:
    """The page, and the warnings at its top. The figures are saved in ``own``."""
    builders = {
        "Per recruit": _per_recruit,
        "Reference points": _reference_points,
        "Length limit against fishing": _grid,
        "Population growth": _growth,
        "Over the years": _over_years,
        "Catch curve": _catch_curve,
        "Natural mortality by the rules": _rules,
        "What was assumed": _assumed,
        "Methods": _methods,
    }

    sections = [Section(title, list(build(found))) for title, build in builders.items()]
    whole = Contents(answer(found), list(found.warnings), [x for x in sections if x.content])
    first, last = found.settings.population.ages
    subtitle = [counted(len(found.regulations), "regulation"), f"ages {first} to {last}"]
    if found.is_uncertain:
        subtitle.append(counted(found.draws, "draw"))
    none = pd.DataFrame()
    background = Background(
        found.settings.title, "", found.simulated, none, none, none, _notes(found)
    )
    return render_contents(whole, background, subtitle, own)


def _notes(found: Findings) -> list[str]:
    """How the run's columns were given a value at each age."""
    if found.run is None:
        return []
    through = dict.fromkeys(found.run.by_age_through.values())
    notes = [f"The run's rates follow its {column} from age to age." for column in through]
    for column, (_, text) in found.run.columns.definitions.items():
        if text != column:
            notes.append(f"At each age, the run's {column} is taken to be {text}.")
    return notes


def _charts(
    found: Findings, table: str, name: str, draw: Callable[[Findings, Group], Figure], caption: str
) -> Iterator[Chart | str]:
    """One for each group that has rows in the table."""
    groups = [group for group in found.groups if len(found.rows(table, group))]
    for group in groups[:MOST_DRAWN_GROUPS]:
        figure, label = draw(found, group), group_text(group)
        if label:
            figure.suptitle(capital(label).replace("$", r"\$"), fontsize=10, weight="bold")
        yield Chart(f"{name} {label}", figure, f"{capital(label)}. {caption}" if label else caption)
    if len(groups) > MOST_DRAWN_GROUPS:
        yield f"Only the first {MOST_DRAWN_GROUPS} groups are drawn. {table}.csv has them all."


def _by_regulation(
    found: Findings,
    columns: Mapping[str, Cell],
    caption: str,
    folded: bool = False,
    names: Sequence[str] = (),
) -> Iterator[Table]:
    """A row for each group and regulation, less the rows and columns that are empty."""
    keys = [(group, name) for group in found.groups for name in names or found.lasting]
    cells = pd.DataFrame({title: [cell(*key) for key in keys] for title, cell in columns.items()})
    filled = cells != ""
    table = pd.DataFrame({"Regulation": [name for _, name in keys]})
    if found.groups[0]:
        table.insert(0, "Group", [group_text(group) for group, _ in keys])
    table = table.join(cells.loc[:, filled.any()])[filled.any(axis=1)]
    if len(table):
        yield Table(table, caption, folded or len(table) > LONG_TABLE)


def _values(
    found: Findings, table: str, quantities: Sequence[str], sector: str = ""
) -> dict[str, Cell]:
    write = change_text if table == "changes" else value_text

    def cell(quantity: str, group: Group, name: str) -> str:
        return write(found.row(table, group, name, quantity, sector))

    def heading(quantity: str) -> str:
        whole = found.heading(quantity)
        return whole.partition(",")[0] if table == "changes" else whole

    return {heading(quantity): partial(cell, quantity) for quantity in quantities}


def _chance(found: Findings, title: str, event: str) -> dict[str, Cell]:
    if not found.is_uncertain:
        return {}
    return {title: lambda group, name: chance_text(found.row("chances", group, name, event))}


def _per_recruit(found: Findings) -> Content:
    values, target = partial(_values, found, "regulations"), percent(found.settings.target_spr)
    yield (
        f"A recruit is one fish at the start of age {found.settings.population.ages[0]}. These are "
        "its yield in weight, and the times that it is harvested, caught or killed by release, "
        "over its life. They are what a regulation gives once every age has lived under it."
    )
    draw = partial(figures.regulations_figure, names=found.lasting[:MOST_DRAWN_REGULATIONS])
    caption = "Each regulation, per recruit. Grey lines mark the current one, and a dashed line "
    yield from _charts(found, "regulations", "regulations", draw, caption + "the target SPR.")
    risk = _chance(found, f"Chance SPR is below {target}", "spr_below_target")
    yield from _by_regulation(found, values(["yield", "spr"]) | risk, "Yield and spawning.")
    changes = _values(found, "changes", ["yield", "spr", "catch", "trophy_share"])
    rises = _chance(found, "Chance yield rises", "yield_rises")
    caption = "The change from the current regulation, as a share of its value."
    if found.is_uncertain:
        caption += (
            " Each draw is compared with itself, so a change can be clear where intervals overlap."
        )
    yield from _by_regulation(found, changes | rises, caption)
    counts = ["harvest", "catch", "release_deaths"]
    yield from _by_regulation(found, values(counts), "Fish, per recruit.")
    sizes = ["mean_length", "harvest_mean_length", "harvest_mean_weight", "trophy_share"]
    yield from _by_regulation(
        found, values(sizes), "The sizes of the fish alive, and of those kept."
    )
    sectors = [x for x in found.tables["regulations"]["sector"].unique() if x]
    for sector in sectors if len(sectors) > 1 else []:
        columns = values(["yield", *counts], sector)
        yield from _by_regulation(found, columns, f"The sector {sector}, per recruit", folded=True)


def _reference_points(found: Findings) -> Content:
    if "reference_points" not in found.tables:
        return
    yield (
        "F is the yearly rate at which fishing kills a fish of legal length, by harvest or after "
        "release, at the age where that is highest. To find each point, every sector's effort is "
        "scaled alike. Fmax gives the most yield. At F0.1, more fishing adds a tenth of the yield "
        f"that the first did. A point above {HIGHEST_F:g} is never reached in practice."
    )
    columns = _values(found, "reference_points", ["F", "F_target_spr", "F_0.1", "F_max"])
    yield from _by_regulation(found, columns, "Reference points.")
    caption = "Per recruit, under the current limits, as fishing changes."
    yield from _charts(found, "curves", "yield and spr", figures.curves_figure, caption)


def _grid(found: Findings) -> Content:
    caption = (
        "Per recruit, at each length limit and level of fishing. A dashed line is the target SPR."
    )
    if "grid" in found.tables and found.settings.population.length_sd is None:
        caption += " The contours have steps because all fish of an age have one length."
    yield from _charts(found, "grid", "grid", figures.grid_figure, caption)


def _growth(found: Findings) -> Content:
    if found.settings.matrix is None:
        return
    yield (
        "The growth rate multiplies the population each year once its ages have settled, with no "
        "stocking or closure. Nothing in it depends on density, and it rests heavily on "
        "recruits_per_egg. So use it to compare regulations, not as a forecast."
    )
    columns = _values(found, "regulations", ["growth_rate"])
    columns |= _chance(found, "Chance of growth", "population_grows")
    yield from _by_regulation(found, columns, "The growth rate, a year.")
    caption = "The percentage by which the growth rate rises with 1% more survival or fertility, "
    caption += "under the current regulation."
    yield from _charts(found, "elasticities", "elasticities", figures.elasticity_figure, caption)


def _over_years(found: Findings) -> Content:
    if "projection" not in found.tables:
        return
    rows = found.tables["projection"]
    last = rows["year"].max()

    def cell(quantity: str, group: Group, name: str) -> str:
        own = found.rows("projection", group, year=last, regulation=name, quantity=quantity)
        return value_text(own.to_dict("records")[0])

    draw = partial(figures.projection_figure, names=found.regulations[: len(PALETTE)])
    caption = "Fish at the start of each year, and the harvest in it."
    if found.is_uncertain:
        caption += " The band is the current regulation's 95% interval, as far as it fits."
    if len(found.regulations) > len(PALETTE):
        caption += f" Only the first {len(PALETTE)} regulations are drawn."
    yield from _charts(found, "projection", "projection", draw, caption)
    shown = [x for x in rows["quantity"].unique() if x not in ("abundance", "yield")]
    columns: dict[str, Cell] = {found.heading(x): partial(cell, x) for x in shown}
    columns["Change in mature fish"] = lambda group, name: change_text(
        found.row("changes", group, name, AT_THE_END)
    )
    yield from _by_regulation(found, columns, f"Fish in year {last}.", names=found.regulations)


def _catch_curve(found: Findings) -> Content:
    if "catch_curve" not in found.tables:
        return
    rows = found.tables["catch_curve"]
    overall = {row["quantity"]: row for row in rows[rows["age"].isna()].to_dict("records")}
    text = (
        f"The ages give a fully selected F of {value_text(overall['F'])}, and half selection at "
        f"age {value_text(overall['age_half_selected'])}. That assumes steady recruitment "
        "and fishing, and a sample selected as the catch is. Any error in M goes into F."
    )
    if (scatter := overall["scatter"]["estimate"]) > 1:
        text += (
            f" The counts scatter {number(scatter)} times as much as a random sample's would, and "
            "the intervals are widened for that."
        )
    yield text
    caption = "The sample of ages with the fitted curve, and F at each age with its 95% interval."
    yield from _charts(found, "catch_curve", "catch curve", figures.catch_curve_figure, caption)


def _rules(found: Findings) -> Content:
    caption = "The M used here, beside the life-history rules. A rule is an average over many "
    caption += "species, and can be out by a factor of two for one of them."
    draw = figures.natural_mortality_figure
    yield from _charts(found, "natural_mortality", "natural mortality", draw, caption)


def _assumed(found: Findings) -> Content:
    written = found.settings.model_dump(exclude_unset=True, exclude={"title", "regulations"})
    yield (
        "The regulations file states these. hmmtag has not estimated them, and an item that is not "
        "a distribution adds nothing to the intervals."
    )
    yield Table(pd.DataFrame(_flat(written), columns=["Key", "Value"]), "The file.")
    changes = [
        (name, "; ".join(f"{key} = {value}" for key, value in _flat(each)))
        for name, each in found.settings.regulations.items()
    ]
    if changes:
        table = pd.DataFrame(changes, columns=["Regulation", "Changes"])
        yield Table(table, "The regulations.", len(table) > LONG_TABLE)
    for group in found.groups:
        rows = found.rows("inputs", group)
        for sector, own in rows.groupby("sector", sort=False):
            table = own.pivot(index="age", columns="quantity", values="estimate")
            table = table[own["quantity"].unique()].rename(columns=found.heading).reset_index()
            part = f"The sector {sector!s} by age, as it is now" if sector else "The fish by age"
            yield Table(table, f"{part}: {group_text(group)}" if group else part, folded=True)


def _flat(written: Mapping[str, Any], path: str = "") -> Iterator[tuple[str, str]]:
    for key, value in written.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{path}{key}.")
        else:
            yield path + key, str(value)


def _methods(found: Findings) -> Content:
    yield (
        "In each sector, a fish is caught at the capture rate times its age's selectivity. One of "
        "legal length is kept unless the angler lets it go. All others are released, and "
        "die with the release mortality. These deaths and natural ones compete through each year. "
        "No fish lives past the last age. Growth, M and recruitment do not respond to a rule, "
        "nor does effort unless the rule says so, and every angler obeys it."
    )
    if found.settings.population.length_sd is not None:
        yield (
            "Lengths are normal at each age, so a limit protects part of an age, and the yield is "
            "the weight of the part that is legal. Rates, maturity and eggs are those of the age's "
            "mean length. Fishing is not taken to thin out the fish that grow fastest."
        )
    if found.run:
        yield (
            "Each draw of the run gives all its rates together, so their correlations are kept. "
            "Seasonal rates are averaged over the year. Release mortality counts the deaths that "
            "come at once and those that come later alike."
        )
