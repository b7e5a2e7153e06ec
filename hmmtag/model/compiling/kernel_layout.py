"""Lays fish out as runs of layers, the form in which the kernels take histories."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Indices
from hmmtag.data.histories import NOT_OBSERVED, Histories, steps_of
from hmmtag.model.compiling.quadrature import Quadrature, normal_grid, spacing_for
from hmmtag.model.compiling.stage_layers import StageLayers
from hmmtag.model.formulas.lookups import Evaluator
from hmmtag.model.formulas.rows import Rows
from hmmtag_kernels.trellis import Kinds, Layers


@dataclass(frozen=True)
class Layout:
    """``stage``, ``row`` and ``step`` (-1 at release) are for each layer.

    The layers expect weights stage by stage, each as (context, edge) for these ``contexts``.
    """

    layers: Layers
    stage: Indices
    row: Indices
    step: Indices
    contexts: list[Rows]


class Lattice:
    """``edges[k]`` orders stage k's edges as the kernels hold them; ``edge_of`` undoes that.

    ``own`` names the effects that each fish has to itself, and ``grid`` holds their values.
    """

    def __init__(
        self,
        histories: Histories,
        stages: Sequence[StageLayers],
        states: int,
        own: Sequence[str] = (),
        grid: Quadrature | None = None,
    ) -> None:
        longest = int(np.max(histories.stop - histories.first, initial=0))
        self.own, self.grid = own, grid or normal_grid(len(own), spacing_for(longest))
        self.histories, self.stages, self.states = histories, stages, states + 1
        self.edges = [np.argsort(stage.source, kind="stable") for stage in stages]
        kinds = [
            (stage.source[order], stage.target[order], fits[order], order, stage.stage.conditional)
            for stage, order in zip(stages, self.edges, strict=True)
            for fits in stage.fits
        ]
        *tables, conditional = zip(*kinds, strict=True)
        source, target, fits, self.edge_of = (np.concatenate(table) for table in tables)
        start = np.cumsum([0, *map(len, tables[0])])
        self.kinds = Kinds(start, source, target, fits, ~np.array(conditional))
        self._first_kind = np.cumsum([0, *(len(stage.fits) for stage in stages)])

    def lay_out_on_grid(self, fish: Indices) -> Layout:
        """The first fish at every node of the grid, then the second, and so on."""
        nodes = np.arange(len(self.grid))
        return self.lay_out(np.repeat(fish, len(nodes)), np.tile(nodes, len(fish)))

    def lay_out(self, fish: Indices, nodes: Indices | None = None) -> Layout:
        """``nodes`` picks each fish's own effects from the grid; without it, fish are typical."""
        steps = steps_of(self.histories, fish)
        each = np.arange(len(fish))
        step_owner = np.repeat(each, (self.histories.stop - self.histories.first)[fish])
        found, contexts, filled = [], [], 0
        for k, stage in enumerate(self.stages):
            rows, owner = (steps, step_owner) if stage.in_periods else (fish, each)
            matters = stage.matters(rows)
            rows, owner = rows[matters], owner[matters]
            some, context = self._contexts(stage, rows, None if nodes is None else nodes[owner])
            contexts.append(some)
            code = stage.code[rows].astype(np.int64)
            kind = self._first_kind[k] + np.where(code == NOT_OBSERVED, len(stage.fits) - 1, code)
            step = rows if stage.in_periods else np.full(len(rows), -1)
            at = filled + context * len(stage.source)
            found.append(np.stack([np.full(len(rows), k), step, owner, rows, kind, at]))
            filled += len(some) * len(stage.source)
        table = np.concatenate(found, axis=1)
        number, step, owner, rows, kind, at = table[:, np.lexsort(table[:3])]
        start = np.searchsorted(owner, np.arange(len(fish) + 1))
        layers = Layers(start, kind.astype(np.int32), np.ascontiguousarray(at))
        return Layout(layers, number, rows, step, contexts)

    def _contexts(
        self, stage: StageLayers, rows: Indices, nodes: Indices | None
    ) -> tuple[Rows, Indices]:
        """The distinct contexts of these rows, and which of them each row has."""
        site, size = stage.site, len(self.grid)
        if nodes is None or not self.own:
            used, context = np.unique(site.context_of[rows], return_inverse=True)
            return site.contexts.take(used), context
        used, context = np.unique(site.context_of[rows] * size + nodes, return_inverse=True)
        effects = dict(zip(self.own, self.grid.points[used % size].T, strict=True))
        return site.contexts.take(used // size).setting(effects), context

    def expressions(self, k: int) -> list[Any]:
        return [self.stages[k].site.expressions[edge] for edge in self.edges[k]]

    def weigher(self, layout: Layout) -> Callable[[NDArray[np.float64]], NDArray[np.float64]]:
        """A function from one point's coefficients to the layout's weights."""
        parts = [Evaluator(self.expressions(k), rows) for k, rows in enumerate(layout.contexts)]
        return lambda point: np.concatenate([np.hstack(x(point[None])).ravel() for x in parts])
