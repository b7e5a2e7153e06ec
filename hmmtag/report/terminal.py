"""The few lines that a run prints when it ends."""

from collections.abc import Sequence
from textwrap import fill

from hmmtag.errors import is_warning
from hmmtag.report.background import Background
from hmmtag.report.summary.answer import answer, averaged
from hmmtag.report.summary.cautions import cautions
from hmmtag.selection.comparison import Comparison

SHOWN, WIDTH = 10, 96
COLUMNS = ["model", "weight", "parameters", "looic", "qaicc", "neg2loglik", "status"]


def summary(results: Comparison, background: Background, warnings: Sequence[str] = ()) -> str:
    """``warnings`` are any further ones, such as those that `write_report` returns."""
    models, found = results.models, averaged(results, background)
    # The models with weight come first, or ten that have none could hide them.
    ranked = models.sort_values("weight", ascending=False, kind="stable")
    table = ranked[[name for name in COLUMNS if name in models]].head(SHOWN)
    simulated = " (SIMULATED DATA)" if background.simulated else ""
    lines = [background.title + simulated]
    if background.totals.sentence:
        lines.append(_wrapped(background.totals.sentence))
    lines += ["", table.to_string(index=False, float_format="%.3f")]
    if len(models) > SHOWN:
        lines.append(f"... and {len(models) - SHOWN} more in models.csv")

    remarks = [f"Note: {note}" for note in background.notes if not is_warning(note)]
    every = dict.fromkeys([*cautions(results, background, found), *warnings])
    remarks += [f"Warning: {warning}" for warning in every]
    lines += ["", *(_wrapped(remark) for remark in remarks)] if remarks else []
    said = answer(results, background, found)
    lines += ["", f"The answer{simulated}"]
    lines += [_wrapped(text, "  ") for text in said.sentences]
    if said.table is not None:
        lines += ["", said.table.to_string(index=False, max_rows=2 * SHOWN), ""]
    if said.basis:
        lines.append(_wrapped(said.basis, "  "))
    return "\n".join(lines)


def _wrapped(text: str, indent: str = "") -> str:
    return fill(
        text,
        WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + "  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
