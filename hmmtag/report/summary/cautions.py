"""The warnings that bear on the answer and follow from the fits and the records."""

from collections.abc import Iterator

from hmmtag.data.excluded import records_in
from hmmtag.errors import WARNING, is_warning
from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimates
from hmmtag.report.wording import counted, listed, number, percent, spoken
from hmmtag.selection.comparison import FAILED, Comparison

NOTABLE_WEIGHT = 0.01
HIGH_CHAT = 3
# An interval from almost no deaths to 86% in a year (a rate of 2) says nothing.
ABSURD_RATE, ABSURD_RATIO = 2, 100


def cautions(results: Comparison, background: Background, found: Estimates | None) -> list[str]:
    return [
        *(note.removeprefix(WARNING) for note in background.notes if is_warning(note)),
        *(_unbounded(found) if found else ()),
        *_unweighted(results),
        *_weighted(results),
        *(_flagged(found) if found else ()),
        *_left_out(background),
    ]


def _unbounded(found: Estimates) -> Iterator[str]:
    for quantity in found.presentation.key_rates:
        totals = [row for row in found.of(quantity) if "sector" not in row.levels]
        rows = [row for row in totals if not found.when(row)] or totals
        wide = [row for row in rows if row.upper > max(ABSURD_RATE, ABSURD_RATIO * row.lower)]
        if wide:
            row, labels = wide[0], [found.label(row) for row in wide]
            which = f" ({listed(labels, 2)})" if any(labels) else ""
            yield (
                f"The interval of {quantity}{which} runs from "
                f"{number(row.lower)} to {number(row.upper)}, so these data do not measure it. "
                "Do not quote it, or the shares of deaths that follow from it. Fix a parameter "
                "that is known, or simplify the model."
            )


def _unweighted(results: Comparison) -> Iterator[str]:
    reasons = {FAILED: dict(results.failures)}
    for name, fit in results.fits.items():
        if name not in results.weights:
            reasons.setdefault(fit.status, {})[name] = fit.summary.get("notes", "")
    total = len(results.fits) + len(results.failures)
    for status, models in reasons.items():
        if len(models) > 2:
            name, reason = next(iter(models.items()))
            yield (
                f"{len(models)} of the {total} models have no weight ({status}): "
                f"{listed(models, 4)}." + (f" For {name}: {reason.rstrip('.')}." if reason else "")
            )
            continue
        for name, reason in models.items():
            yield f"{_called(name, total)} has no weight ({status}): {reason}".rstrip(".: ") + "."
    leader = min(results.fits.values(), key=lambda fit: fit.summary[fit.criterion], default=None)
    if leader and results.weights and leader.name not in results.weights:
        yield (
            f"{leader.name} scores best but has no weight, so the answer rests on models that "
            "may describe the data less well."
        )


def _weighted(results: Comparison) -> Iterator[str]:
    """A sound fit's notes are of rival peaks, divergences, doubtful LOO or a lone maximum."""
    total = len(results.fits) + len(results.failures)
    for name, weight in results.weights.items():
        if weight >= NOTABLE_WEIGHT and (notes := results[name].summary.get("notes")):
            share = f", with {percent(weight)} of the weight" if total > 1 else ""
            yield f"{_called(name, total)}{share}: {notes}."
    chat = results.best.summary.get("chat", 1) if results.best else 1
    if chat > HIGH_CHAT:
        yield (
            f"c-hat is {chat:.2f}. So much overdispersion usually means that the models miss "
            "something, which wider intervals do not mend."
        )


def _called(name: str, total: int) -> str:
    return "The model" if total == 1 else name


def _flagged(found: Estimates) -> Iterator[str]:
    rows = found.of(*found.quantities)
    for flag in dict.fromkeys(row.flag for row in rows if row.flag):
        where: dict[str, list[str]] = {}
        for row in rows:
            if row.flag == flag:
                where.setdefault(row.quantity, []).append(found.label(row))
        names = [
            f"{quantity} ({listed([x or 'overall' for x in labels], 2)})"
            if any(labels)
            else quantity
            for quantity, labels in where.items()
        ]
        count = sum(map(len, where.values()))
        verb = "is" if count == 1 else "are"
        yield f"{counted(count, 'estimate')} {verb} {flag}: {listed(names, 4)}."


def _left_out(background: Background) -> Iterator[str]:
    excluded = background.excluded
    if len(excluded):
        kinds = records_in(excluded).groupby(excluded["kind"]).sum().sort_values(ascending=False)
        yield (
            f"{counted(int(kinds.sum()), 'record was', 'records were')} left out or merged: "
            f"{listed(f'{spoken(kind)} ({count:,})' for kind, count in kinds.items())}. "
            "excluded.csv lists each with its reason."
        )
