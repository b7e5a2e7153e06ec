"""Recaptures by a survey that runs in some months: total mortality, and abundance.

Only the survey reads the tags, so deaths cannot be told apart by cause. A fish's first recapture
ends its history.
"""

from collections.abc import Sequence
from typing import Any

from hmmtag.data.matrices.to_histories import NONE, RECOVERED
from hmmtag.model.language.expression import (
    Expression,
    Value,
    column,
    decay,
    exp,
    log,
    total,
    yearly,
)
from hmmtag.model.language.stages import REST, hazards
from hmmtag.model.language.structure import Structure

AT_LARGE, GONE = "at large", "gone"
STAYS, CAUGHT, LOST = (NONE, AT_LARGE), (RECOVERED, GONE), (NONE, GONE)
MONTH = 1 / 12


def survey(months: Sequence[int] | None = None) -> Structure:
    """Each period is a month; or, given the ``months`` of the survey, a year."""
    model = Structure([AT_LARGE, GONE], events={"catch": [NONE, RECOVERED]})
    Z = model.rate("total_mortality", "~ 1 + (1 | year)")
    capture = model.rate("capture", "~ year")
    tag_loss = model.rate("tag_loss", 0)
    shedding = model.probability("tag_shedding", 0)
    tagging_mortality = model.probability("tagging_mortality", 0)

    model.start({AT_LARGE: (1 - tagging_mortality) * (1 - shedding), GONE: REST})
    if months is None:
        U = capture * column("surveyed")
        fates = hazards({CAUGHT: U, LOST: Z + tag_loss}, stay=STAYS)
    else:
        U = capture * len(months) * MONTH
        fates = _whole_year(dict.fromkeys(months, capture), Z + tag_loss)
    model.transition({AT_LARGE: fates, GONE: {LOST: 1}})

    alpha = yearly(U) * decay(yearly(U) + yearly(Z) + yearly(tag_loss))
    R = yearly(column("released_in_year"))
    model.derive("Z", yearly(Z))
    model.derive("S", exp(-yearly(Z)))
    model.derive("capture_probability", alpha)
    model.derive("abundance", _only_if_positive(R * alpha, R / alpha))
    return model


def _whole_year(U: dict[int, Expression], loss: Expression) -> dict[Any, Any]:
    """Twelve months as one step. A year's releases are spread evenly over the survey's months."""
    stays: dict[int, Value] = {13: 1}  # from the start of a month to the end of the year
    caught: dict[int, Value] = {13: 0}
    for month in range(12, 0, -1):
        step = hazards({CAUGHT: U.get(month, 0), LOST: loss}, STAYS, MONTH)
        stays[month] = step[STAYS] * stays[month + 1]
        caught[month] = step[CAUGHT] + step[STAYS] * caught[month + 1]
    new = column("just_released")

    def over_year(chance: dict[int, Value]) -> Expression:
        return new * total(chance[month] for month in U) / len(U) + (1 - new) * chance[1]

    return {STAYS: over_year(stays), CAUGHT: over_year(caught), LOST: REST}


def _only_if_positive(test: Expression, value: Expression) -> Expression:
    """The value, or not a number where the test is 0, as in a year with no releases or no survey.

    Expressions have no `if`. The logarithm of 0 is infinite, and infinity less itself is no number.
    """
    return value + (log(test) - log(test))
