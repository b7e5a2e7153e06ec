"""What the answer says of rates that change along a continuous column."""

from hmmtag.report.estimates import Estimates
from hmmtag.report.wording import levels_text, spoken

MOST_SENTENCES = 4


def curves_in_words(found: Estimates) -> list[str]:
    sentences = []
    for curve in found.main_curves()[:MOST_SENTENCES]:
        known = [(x, row) for x, row in zip(curve.values, curve.rows, strict=True) if row.is_known]
        lowest, highest = (pick(known, key=lambda point: point[1].value) for pick in (min, max))
        turns = [point for point in (lowest, highest) if point not in (known[0], known[-1])]
        points = sorted([known[0], *turns, known[-1]], key=lambda point: point[0])
        as_percent = found.presentation.is_percentage(curve.quantity)
        first, *others = (f"{row.text(as_percent)} at {x:g}" for x, row in points)
        name = ", ".join(filter(None, [found.name(curve.quantity), levels_text(curve.levels)]))
        sentences.append(
            f"{name} goes with {spoken(curve.column)}, from {first} to {', then '.join(others)}."
        )
    return sentences
