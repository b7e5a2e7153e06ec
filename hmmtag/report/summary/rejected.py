"""What the audit adds to the answer, in plain words."""

from typing import Any

import pandas as pd

from hmmtag.checks.audit.verdicts import REJECTED
from hmmtag.report.background import Background
from hmmtag.report.wording import listed, number

MATERIAL = 1.0  # a shift, in sds of the answer
MOST_SENTENCES = 3

Row = dict[Any, Any]


def rejected_groups(background: Background) -> list[list[Row]]:
    """The rejected assumptions, with rivals together, and the clearest misfit first."""
    table = background.tables.get("assumptions")
    if table is None:
        return []
    rows = table[table["verdict"] == REJECTED].sort_values("improvement", ascending=False)
    groups: dict[Any, list[Row]] = {}
    for row in rows.to_dict("records"):
        key = row["assumption"] if pd.isna(row["rivals"]) else row["rivals"]
        groups.setdefault(key, []).append(row)
    return list(groups.values())


def beside_the_answer(background: Background) -> list[str]:
    """A sentence for each rejected assumption, or set of rivals, that moves a headline rate."""
    groups = [x for x in rejected_groups(background) if any(map(is_material, x))]
    groups.sort(key=lambda group: -max(abs(row["shift"]) for row in group if is_material(row)))
    sentences = [in_words(group, background) for group in groups[:MOST_SENTENCES]]
    if others := [row["assumption"] for group in groups[MOST_SENTENCES:] for row in group]:
        sentences.append(f"The answer also moves unless {listed(others)}; see the assumptions.")
    return sentences


def is_material(row: Row) -> bool:
    return bool(abs(row["shift"]) > MATERIAL)


def effect_on(name: str, row: Row, background: Background) -> Row | None:
    effects = background.tables["assumption_effects"]
    found = effects[(effects["assumption"] == row["assumption"]) & (effects["name"] == name)]
    return found.to_dict("records")[0] if len(found) else None


def in_words(group: list[Row], background: Background) -> str:
    name = max(filter(is_material, group), key=lambda row: abs(row["shift"]))["most_moved"]
    effects = [(row, effect_on(name, row, background)) for row in group]
    under = {row["assumption"]: number(x["estimate"]) for row, x in effects if x}
    answer = next(number(x["answer"]) for _, x in effects if x)
    if len(group) == 1:
        ((words, value),) = under.items()
        return (
            f"But the data reject the assumption that {words}. Without it, {lowered(name)} is "
            f"{value}, and not {answer}."
        )
    each = "; ".join(f"that {words}, {value}" for words, value in under.items())
    return (
        f"But the data show a misfit with {len(group)} possible causes, and the one that fits best "
        f"need not be the true one. {name} is {answer} as fitted. Without the assumption {each}."
    )


def lowered(name: str) -> str:
    """A symbol keeps its capital."""
    return name[0].lower() + name[1:] if name[1:2].islower() else name
