"""Compiles distinct histories, side data and priors into parts that the kernel runs."""

from collections.abc import Iterator, Sequence

import numpy as np

from hmmtag.arrays import Indices
from hmmtag.data.histories import NOT_OBSERVED, Histories, steps_of
from hmmtag.errors import InputError
from hmmtag.model.compiling.kernel_layout import Lattice
from hmmtag.model.compiling.stage_layers import StageLayers
from hmmtag.model.compiling.to_template import Tape
from hmmtag.model.formulas.binding import BoundSite
from hmmtag.model.formulas.rows import Rows, first_of_each
from hmmtag.model.language.expression import Expression
from hmmtag.model.language.structure import LOG_PROBABILITY
from hmmtag_kernels.circuit import Part
from hmmtag_kernels.graph import Graph
from hmmtag_kernels.mixtures import mix_histories
from hmmtag_kernels.trellis import add_factors, build_trellis

# A part is planned and run by itself, so these bound the memory that a continuous covariate
# takes, and keep a part's slots in cache.
PART_CONTEXTS = 1024
PART_STEPS = 300_000
LISTED = 10


def plan_terms(terms: Sequence[tuple[Rows, Expression]], inputs: int, first_unit: int) -> Part:
    """A part with a unit for each row of each term."""
    graph = Graph(inputs, capacity=1 << 12)
    made = [Tape([expression]).add_to(graph, rows)[:, 0] for rows, expression in terms]
    nodes = np.concatenate([np.empty(0, np.int32), *made])
    return Part.of(graph, first_unit + np.arange(len(nodes)), np.arange(len(nodes) + 1), nodes)


def plan_histories(
    lattice: Lattice,
    examples: Indices,
    group: Indices,
    scoring: BoundSite | None,
    inputs: int,
    hint: str,
) -> list[Part]:
    """``examples`` holds a fish for each history, and ``group`` numbers their covariates.

    ``hint`` ends the message about an impossible history.
    """
    tapes = [Tape(lattice.expressions(k)) for k in range(len(lattice.stages))]
    parts, problems = [], []
    for units in _split(lattice, examples, group):
        graph, layout = Graph(inputs), lattice.lay_out_on_grid(examples[units])
        weights = [
            x.add_to(graph, at).ravel() for x, at in zip(tapes, layout.contexts, strict=True)
        ]
        arguments = lattice.kinds, layout.layers, np.concatenate(weights), lattice.states
        factors = graph.extend(build_trellis, *arguments)
        if lattice.own:
            factors = graph.extend(mix_histories, factors, lattice.grid.weights)
        for h in np.flatnonzero(factors.impossible_at >= 0):
            layer = layout.layers.start[h * len(lattice.grid)] + factors.impossible_at[h]
            problems.append((examples[units[h]], layout.stage[layer], layout.row[layer]))
        if scoring:
            contexts = scoring.contexts.take(scoring.context_of[examples[units]])
            totals = {LOG_PROBABILITY: graph.extend(add_factors, factors)}
            scores = Tape(scoring.expressions).add_to(graph, contexts, totals)[:, 0]
            parts.append(Part.of(graph, units, np.arange(len(units) + 1), scores))
        else:
            parts.append(Part.of(graph, units, factors.start, factors.nodes))
    if problems:
        lines = [
            _describe(lattice.histories, fish, lattice.stages[stage], row)
            for fish, stage, row in sorted(problems)[:LISTED]
        ]
        more = [f"... and {len(problems) - LISTED} more."] if len(problems) > LISTED else []
        raise InputError(
            "\n  ".join(["the model makes these histories impossible:", *lines, *more])
            + "\nMend the records, or let the model allow them: estimate a parameter that is "
            f"left out or fixed at 0 or 1. {hint}".rstrip()
        )
    return parts


def _split(lattice: Lattice, examples: Indices, group: Indices) -> Iterator[Indices]:
    histories = lattice.histories
    order = np.lexsort((histories.first[examples], group))
    fish = examples[order]
    lengths = (histories.stop - histories.first)[fish]
    steps, owner = steps_of(histories, fish), np.repeat(np.arange(len(fish)), lengths)
    new = np.zeros(len(fish), np.int64)
    for stage in lattice.stages:
        if stage.in_periods:
            first = first_of_each(np.unique(stage.site.context_of[steps], return_inverse=True)[1])
            new = np.maximum(new, np.bincount(owner[first], minlength=len(fish)))
    # Fish with the same covariates share their weights, so they stay in one part.
    group_start = np.searchsorted(group[order], group[order])
    by_contexts = (np.cumsum(new) - new)[group_start] * len(lattice.grid) // PART_CONTEXTS
    by_steps = (np.cumsum(lengths) - lengths) * len(lattice.grid) // PART_STEPS
    yield from np.split(order, 1 + np.flatnonzero(np.diff(by_contexts + by_steps)))


def _describe(histories: Histories, fish: int, stage: StageLayers, row: int) -> str:
    channel, code = stage.stage.channel, stage.code[row]
    seen = channel is not None and code != NOT_OBSERVED
    what = f'{channel} "{histories.channels[str(channel)].codes[code]}"' if seen else "any record"
    when = "at release"
    if stage.in_periods:
        period, days = histories.step_period[row], histories.timeline.boundaries
        when = f"in period {period + 1}"
        when += "" if days is None else f" ({days[period]} to {days[period + 1]})"
    record = histories.fish.iloc[fish]
    return f"{record['source']}: fish {record['fish']} cannot give {what} {when}."
