"""Merges, for the likelihood alone, the states that no record still to come can tell apart.

Causes of death are such states, and so is every state of an untagged fish with no transmitter.
Fates and simulation need them apart, and use the stages as they were written.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hmmtag.data.histories import NOT_OBSERVED, Histories
from hmmtag.model.compiling.stage_layers import StageLayers
from hmmtag.model.formulas.rows import first_of_each, number_distinct
from hmmtag.model.language.expression import Expression, walk
from hmmtag.model.language.hazard_table import summed_chances
from hmmtag.model.language.stages import Edge

Bind = Callable[[list[Expression]], list[Expression]]


def lumped(layers: Sequence[StageLayers], histories: Histories, bind: Bind) -> list[StageLayers]:
    """Stages that give the same likelihood, in a version for each way of merging the states."""
    periodic = [layer for layer in layers if layer.in_periods]
    if not periodic:
        return list(layers)
    formulas = [_without_repeats([edge.weight for edge in x.stage.edges]) for x in periodic]
    ahead = [_has_record_ahead(layer, histories) for layer in periodic]
    pattern = number_distinct(ahead, len(ahead[0]))
    steps: dict[tuple[int, ...], NDArray[np.bool_]] = {}
    for step in first_of_each(pattern):
        heeded = [k for k in range(len(periodic)) if ahead[k][step]]
        stand_in = _stand_ins(periodic, heeded, formulas)
        steps[stand_in] = steps.get(stand_in, False) | (pattern == pattern[step])
    versions = [layer for layer in layers if not layer.in_periods]
    for layer in periodic:
        is_unchanged = all(np.array_equal(np.take(x, layer.target), layer.target) for x in steps)
        if is_unchanged or layer.stage.only_observes:
            versions.append(layer)
        else:
            versions += [replace(_merged(layer, x, bind), applies=at) for x, at in steps.items()]
    return versions


def _has_record_ahead(layer: StageLayers, histories: Histories) -> NDArray[np.bool_]:
    """For each step, whether the stage has a record of the fish then or later."""
    before = np.concatenate([[0], np.cumsum(layer.code != NOT_OBSERVED)])
    return np.greater(before[histories.offsets[1:][histories.step_fish]], before[:-1])


def _without_repeats(expressions: Sequence[Expression]) -> list[Expression]:
    """The same, with one object for all the parts that are written alike."""
    new: dict[int, Expression] = {}
    seen: dict[Hashable, Expression] = {}
    for node in walk(expressions):
        operands = [new[id(x)] for x in node.operands]
        key = node.operation, node.payload, *map(id, operands)
        if key not in seen:
            seen[key] = Expression(node.operation, *operands, payload=node.payload)
        new[id(node)] = seen[key]
    return [new[id(each)] for each in expressions]


def _stand_ins(
    layers: Sequence[StageLayers], heeded: Collection[int], formulas: Sequence[list[Expression]]
) -> tuple[int, ...]:
    """For each state, the first that has the same future if only these stages' events are seen.

    All begin as one group, which is split until each group's members have the same rows.
    """
    states = 1 + max(int(max(layer.source.max(), layer.target.max())) for layer in layers)
    group = [0] * states
    while True:
        futures: list[tuple[Hashable, ...]] = [(each,) for each in group]
        for k, layer in enumerate(layers):
            rows: list[list[tuple[str, int, int]]] = [[] for _ in group]
            table = layer.stage.edges, layer.source.tolist(), layer.target.tolist(), formulas[k]
            for edge, source, target, formula in zip(*table, strict=True):
                event = str(edge.event) if k in heeded else ""
                rows[source].append((event, group[target], id(formula)))
            for state, row in enumerate(rows):
                outcomes = {entry[:2] for entry in row}
                # A row sums to 1, so the weights do not matter if it has a single outcome.
                futures[state] += (outcomes.pop() if len(outcomes) == 1 else tuple(sorted(row)),)
        first: dict[Hashable, int] = {}
        finer = [first.setdefault(future, state) for state, future in enumerate(futures)]
        if finer == group:
            return tuple(group)
        group = finer


def _merged(layer: StageLayers, stand_in: Sequence[int], bind: Bind) -> StageLayers:
    """The stage with one edge for each source, event and group of targets."""
    edges, targets = layer.stage.edges, np.array(stand_in)[layer.target]
    rows: dict[Hashable, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for k, edge in enumerate(edges):
        rows[edge.source, edge.event][targets[k]].append(k)
    kept: list[int] = []
    weights: list[Expression] = []
    for row in rows.values():
        kept += [group[0] for group in row.values()]
        weights += summed_chances([[edges[k].weight for k in group] for group in row.values()])
    merged = tuple(
        Edge(edges[k].source, edges[k].event, edges[k].target, weight)
        for k, weight in zip(kept, weights, strict=True)
    )
    return replace(
        layer,
        stage=replace(layer.stage, edges=merged),
        site=replace(layer.site, expressions=bind(_without_repeats(weights))),
        source=layer.source[kept],
        target=targets[kept],
        fits=layer.fits[:, kept],
    )
