"""What the answer says of rates that change along a continuous column."""

from hmmtag.report.estimates import Estimates
from hmmtag.report.wording import levels_text, spoken

MOST_SENTENCES = 4


def curves_in_words(found: Estimates) -> list[str]:
    quoted = every = found.main_curves()
    if len(every) > MOST_SENTENCES:  # the first group of each quantity
        quoted = [*{curve.quantity: curve for curve in reversed(every)}.values()][::-1]
    sentences = []
    for curve in quoted[:MOST_SENTENCES]:
        known = [(x, row) for x, row in zip(curve.values, curve.rows, strict=True) if row.is_known]
        lowest, highest = (pick(known, key=lambda point: point[1].value) for pick in (min, max))
        turns = [point for point in (lowest, highest) if point not in (known[0], known[-1])]
        points = sorted([known[0], *turns, known[-1]], key=lambda point: point[0])
        as_percent = found.presentation.is_percentage(curve.quantity)
        first, *others = (f"{row.text(as_percent)} at {x:g}" for x, row in points)
        name = found.name(curve.quantity)
        name += f" for {levels_text(curve.levels)}" if curve.levels else ""
        change = f"changes with {spoken(curve.column)}, from {first} to {', then '.join(others)}"
        sentences.append(f"{name} {change}.")
    if len(sentences) < len(every):
        sentences.append("The report has the other curves.")
    return sentences
