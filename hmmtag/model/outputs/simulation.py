"""Draws new histories from a model, for the same releases and the same effort."""

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Indices
from hmmtag.data.histories import NOT_OBSERVED, Channel, Histories, runs
from hmmtag.model.compiling.kernel_layout import Layout
from hmmtag.model.model import Model
from hmmtag_kernels.paths import draw_paths


@dataclass(frozen=True)
class Simulated:
    """A batch comes back as a row for each path that its fish took.

    Attributes
    ----------
    origin : (fish,)
        The row of the model's own histories that each row comes from.
    states : (step,)
        The true state at the end of each step, as a position in the structure's states.
    """

    histories: Histories
    origin: Indices
    states: Indices


class Simulator:
    """Whatever was not observed stays so, and a first event that the model conditions on stays.

    Each fish draws any effects of its own anew.
    """

    def __init__(self, model: Model) -> None:
        self.model, lattice = model, model.lattice
        self._rows = np.arange(len(model.histories.fish))
        self._layout = lattice.lay_out(self._rows)
        self._weigh = lattice.weigher(self._layout)
        given = np.repeat(~lattice.kinds.sums_to_one, np.diff(lattice.kinds.start))
        self._kinds = lattice.kinds._replace(fits=lattice.kinds.fits | ~given)

    @cached_property
    def _unparted(self) -> "_Sheet":
        """It serves every draw in which no batch parts, as none does where each fish has a row."""
        counts = self.model.histories.fish["n"].to_numpy(np.int64)
        return _Sheet(self.model, self._layout, self._rows, self._rows, counts)

    def __call__(self, point: NDArray[np.float64], random: np.random.Generator) -> Simulated:
        old, lattice = self.model.histories, self.model.lattice
        copies, seed = old.fish["n"].to_numpy(np.int64), int(random.integers(2**32))
        rows, layout, weigh = self._rows, self._layout, self._weigh
        if lattice.own:
            at_node = random.multinomial(copies, lattice.grid.weights)
            rows, nodes = np.nonzero(at_node)
            copies, layout = at_node[rows, nodes], lattice.lay_out(rows, nodes)
            weigh = lattice.weigher(layout)
        laid, counts, edges = draw_paths(self._kinds, layout.layers, weigh(point), copies, seed)
        if counts.sum() != copies.sum():
            raise ValueError("The weights are not probabilities at these coefficients.")
        if layout is self._layout and np.array_equal(laid, rows):
            return self._unparted.filled_in(edges)
        return _Sheet(self.model, layout, laid, rows[laid], counts).filled_in(edges)


class _Sheet:
    """New histories with their records still to be written, and which layer writes each.

    Each row has ``counts`` fish, of the model's row ``origin`` and the layout's row ``laid``.
    """

    def __init__(
        self, model: Model, layout: Layout, laid: Indices, origin: Indices, counts: Indices
    ) -> None:
        old, lattice = model.histories, model.lattice
        self._lattice, self._origin = lattice, origin
        new = old.take(origin)
        self._blank = new = replace(new, fish=new.fish.assign(n=counts))
        self._channels = {
            name: _carried_over(new.channels[name], events)
            for name, events in model.structure.events.items()
            if name in old.channels
        }
        lengths = np.diff(layout.layers.start)[laid]
        layer = runs(layout.layers.start[laid], lengths)
        owner, step = np.repeat(np.arange(len(origin)), lengths), layout.step[layer]
        is_release = step < 0
        step += (new.offsets[:-1] - old.offsets[origin])[owner]

        self._entries = []
        stage_of, row = layout.stage[layer], layout.row[layer]
        for k, stage in enumerate(lattice.stages):
            if (name := stage.stage.channel) is not None:
                here = np.flatnonzero(stage_of == k)
                here = here[stage.code[row[here]] != NOT_OBSERVED]
                codes = [self._channels[name].codes.index(str(x.event)) for x in stage.stage.edges]
                at = (step if stage.in_periods else owner)[here]
                self._entries.append((name, stage.in_periods, at, here, np.array(codes, np.int16)))

        # Each step ends in the target of the last layer at or before it.
        position = owner + np.where(is_release, new.offsets[owner], step + 1)
        layers_so_far = np.cumsum(np.bincount(position, minlength=new.offsets[-1] + len(origin)))
        self._last = layers_so_far[new.step_fish + np.arange(new.offsets[-1]) + 1] - 1

    def filled_in(self, edges: Indices) -> Simulated:
        """``edges`` has the one that was drawn in each layer."""
        channels, lattice = deepcopy(self._channels), self._lattice
        for name, in_periods, at, layers, codes in self._entries:
            record = channels[name].steps if in_periods else channels[name].release
            assert record is not None
            record[at] = codes[lattice.edge_of[edges[layers]]]
        states = lattice.kinds.target[edges[self._last]] - 1
        return Simulated(self._blank.with_channels(channels), self._origin, states)


def _carried_over(old: Channel, events: tuple[str, ...]) -> Channel:
    """The old records under codes that begin with the structure's events, ready to be redrawn."""
    codes = tuple(dict.fromkeys([*events, *old.codes]))
    renumber = np.array([*map(codes.index, old.codes), NOT_OBSERVED], np.int16)
    release = None if old.release is None else renumber[old.release]
    return Channel(codes, renumber[old.steps], release)
