"""What each regulation would change, in plain words."""

from collections.abc import Iterator

from hmmtag.model.formulas.specification import AVERAGE
from hmmtag.projection.analyses import AT_THE_END
from hmmtag.projection.inputs.run import Group
from hmmtag.projection.inputs.settings import CURRENT
from hmmtag.projection.report.findings import (
    Findings,
    chance_text,
    change_text,
    group_text,
    is_certain,
    value_text,
)
from hmmtag.report.summary.answer import Answer
from hmmtag.report.wording import capital, listed, percent

MOST_SENTENCES = 12


def answer(found: Findings) -> Answer:
    each = max(MOST_SENTENCES // len(found.groups), 2)
    groups, names = found.groups[: MOST_SENTENCES // 2], found.regulations[:each]
    sentences = []
    for group in groups:
        opening = f"{capital(group_text(group))}: " if group else ""
        for name in names:
            said: list[str] = []
            if name in found.lasting:
                said += _current(found, group) if name == CURRENT else _change(found, group, name)
                said += _growth(found, group, name)
            sentences.append(opening + " ".join([*said, *_last_year(found, group, name)]))
    if len(names) < len(found.regulations) or len(groups) < len(found.groups):
        sentences.append("The tables have the rest.")
    return Answer(sentences, _basis(found))


def _current(found: Findings, group: Group) -> Iterator[str]:
    yields = found.row("regulations", group, CURRENT, "yield")
    spr = found.row("regulations", group, CURRENT, "spr")
    parts = (
        [f"the yield per recruit is {value_text(yields, found.unit('yield'))}"] if yields else []
    )
    if spr:
        parts.append(f"SPR is {value_text(spr)}")
    if not parts:
        harvest = found.row("regulations", group, CURRENT, "harvest")
        parts.append(f"the harvest is {value_text(harvest)} fish a recruit")
    yield f"Under the current regulation {' and '.join(parts)}{_risk(found, group, CURRENT)}"
    if found.settings.catch_curve:
        curve = found.rows("catch_curve", group, quantity="F").to_dict("records")[0]
        yield f"The catch curve gives F = {value_text(curve)}."


def _risk(found: Findings, group: Group, name: str) -> str:
    """The end of a sentence that has just given SPR."""
    spr = found.row("regulations", group, name, "spr")
    risk = found.row("chances", group, name, "spr_below_target")
    target = f"the target of {percent(found.settings.target_spr)}"
    if spr is None or risk is None:
        return "."
    if is_certain(spr):
        return f", which is {'below' if risk['probability'] else 'above'} {target}."
    return f". The chance that SPR is below {target} is {chance_text(risk)}."


def _change(found: Findings, group: Group, name: str) -> Iterator[str]:
    has_yield = found.row("regulations", group, name, "yield") is not None
    quantity = "yield" if has_yield else "harvest"
    change = found.row("changes", group, name, quantity)
    if change is None:
        value = value_text(found.row("regulations", group, name, quantity), found.unit(quantity))
        yield f'"{name}" would make the {quantity} {value} a recruit.'
    elif change["lower"] == change["upper"] == 0:
        yield f'"{name}" would not change the {quantity} per recruit.'
    else:
        way = "rises" if change["estimate"] > 0 else "falls"
        chance = found.row("chances", group, name, f"{quantity}_{way}")
        odds = (
            f"; the chance that it {way} is {chance_text(chance)}"
            if chance and not is_certain(change)
            else ""
        )
        yield f'"{name}" would change the {quantity} per recruit by {change_text(change)}{odds}.'
    if spr := found.row("regulations", group, name, "spr"):
        relative = change_text(found.row("changes", group, name, "spr"))
        by = f"change by {relative}, to" if relative not in ("", "0%") else "be"
        yield f"SPR would {by} {value_text(spr)}{_risk(found, group, name)}"


def _growth(found: Findings, group: Group, name: str) -> Iterator[str]:
    if rate := found.row("regulations", group, name, "growth_rate"):
        chance = chance_text(found.row("chances", group, name, "population_grows"))
        odds = f", and the chance that it grows is {chance}" if not is_certain(rate) else ""
        yield f"Unstocked, the population is multiplied by {value_text(rate)} a year{odds}."


def _last_year(found: Findings, group: Group, name: str) -> Iterator[str]:
    years = found.rows("projection", group, regulation=name, quantity="mature_fish")
    if len(years):
        last = years.to_dict("records")[-1]
        change = change_text(found.row("changes", group, name, AT_THE_END))
        subject = "The regulation" if name in found.lasting else f'"{name}"'
        ending = f", a change of {change}." if change else "."
        fish = value_text(last, "mature fish")
        yield f"{subject} would leave {fish} in year {last['year']}{ending}"


def _basis(found: Findings) -> str:
    run = found.run
    if run is None:
        said = ["Every rate is from the regulations file."]
    else:
        model = "its models' average" if run.choice.model == AVERAGE else run.choice.model
        year = run.choice.year or "a typical year"
        rates = listed(sorted({name.replace("_", " ") for name, _ in run.used}))
        said = [
            f'The run "{run.background.title}" gives {rates} ({model}, for {year}). All else is '
            "assumed, as the regulations file states it."
        ]
    if not found.is_uncertain:
        said.append("None is uncertain, so there are no intervals.")
    elif found.first_is_estimate:
        said.append(f"Figures are at the estimates, with 95% intervals from {found.draws:,} draws.")
    else:
        said.append(
            f"Figures are means of {found.draws:,} draws, with 95% intervals; reference points, "
            "growth rates and numbers of fish are medians."
        )
    said.append("SPR is the eggs of a recruit, as a share of those with no fishing.")
    if "target_spr" not in found.settings.model_fields_set:
        said.append("Its target is a default, which target_spr sets.")
    return " ".join(said)
