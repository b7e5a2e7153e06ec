"""Emigration, and death from a release or from tagging, in plain words."""

from hmmtag.report.estimates import Estimate, Estimates
from hmmtag.report.wording import levels_text

MOST_GROUPS = 4
SUBJECTS = {"release": "that anglers release", "tagging": "that are tagged"}


def handled(found: Estimates, of: str) -> list[tuple[Estimate, Estimate, Estimate]]:
    """The shares that die of a release or of tagging: in all, at once and later, by group."""

    def covering(part: str, whole: Estimate) -> Estimate | None:
        rows = found.of(f"{part}_{of}_mortality")
        return next((x for x in rows if x.levels.items() <= whole.levels.items()), None)

    parts = []
    for whole in found.of(f"total_{of}_mortality"):
        at_once, later = covering("immediate", whole), covering("delayed", whole)
        if at_once and later and not is_zero(whole):
            parts.append((whole, at_once, later))
    return parts if any(not is_zero(later) for _, _, later in parts) else []


def is_zero(row: Estimate) -> bool:
    return row.is_fixed and row.value == 0


def handling_in_words(found: Estimates, of: str) -> list[str]:
    parts, fish = handled(found, of), f"Of the fish {SUBJECTS[of]}"
    if len(parts) > MOST_GROUPS:
        return [f"{fish}, the share that die of it {_range(found, [x[0] for x in parts])}."]
    sentences = []
    for whole, at_once, later in parts:
        who = f"{fish} ({levels_text(whole.levels)})" if whole.levels else fish
        if whole.is_known:
            split = f"{_share(at_once)} at once and {_share(later)} later"
            sentences.append(f"{who}, {whole.text(True)} die of it: {split}.")
        else:
            sentences.append(f"{who}, the share that die of it is not estimable from these data.")
    return sentences


def emigration_in_words(found: Estimates) -> list[str]:
    rows = [x for x in found.of("staying") if "year" not in x.levels]
    if all(x.is_fixed and x.value == 1 for x in rows):
        return []
    share = f"is {rows[0].text(True)}" if len(rows) == 1 else _range(found, rows)
    return [
        "Leaving is not counted as death, so these rates are of fish that stay. The share of the "
        f"survivors that stay through a typical year {share}."
    ]


def _share(row: Estimate) -> str:
    if is_zero(row):
        return "none"
    return row.text(True) if row.is_known else "a share that is not estimable"


def _range(found: Estimates, rows: list[Estimate]) -> str:
    known = sorted((x for x in rows if x.is_known), key=lambda row: row.value)
    if not known:
        return "is not estimable from these data"
    low, high = (f"{x.text(True)} for {found.label(x)}" for x in (known[0], known[-1]))
    return f"ranges from {low} to {high}"
