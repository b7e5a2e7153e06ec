"""A hidden Markov model given as plain arrays, for those who bring their own.

``initial`` is (state,) or (fish, state): the state at a fish's first occasion. ``transition`` is
(state, state), (occasion - 1, state, state) or (fish, occasion - 1, state, state), and
``observation`` likewise ends in (state, event), for each occasion. Everything counts from 0.
"""

import numpy as np
from numpy.typing import ArrayLike

from hmmtag.arrays import Doubles, Indices
from hmmtag.data.histories import NOT_OBSERVED, runs
from hmmtag.errors import InputError
from hmmtag_kernels.paths import draw_paths, smooth
from hmmtag_kernels.trellis import Kinds, Layers

START, MOVE, OBSERVE = 0, 1, 2  # kinds of layer; OBSERVE is any event, and then comes each one


def log_likelihood(
    events: ArrayLike,
    initial: ArrayLike,
    transition: ArrayLike,
    observation: ArrayLike,
    *,
    first: ArrayLike = 0,
    observe_first: bool = False,
) -> Doubles:
    """Each fish's log-likelihood, by the rescaled forward algorithm; -inf if it is impossible.

    Parameters
    ----------
    events : (fish, occasion) or (occasion,)
        Whole numbers; -1 where nobody looked.
    initial : (state,) or (fish, state)
    transition : ([fish, [occasion - 1,]] state, state)
    observation : ([fish, [occasion,]] state, event)
    first
        Each fish's first occasion, counted from 0.
    observe_first
        Whether the event of that occasion counts. As a rule it is the release, and does not.

    Returns
    -------
    ndarray
        (fish,)

    Examples
    --------
    >>> live, seen = [[0.8, 0.2], [0, 1]], [[0.5, 0.5], [1, 0]]
    >>> float(np.exp(log_likelihood([1, 0, 1], [1, 0], live, seen)).round(6))
    0.16
    """
    given = np.asarray(events)
    if given.ndim not in (1, 2) or not given.size or given.dtype.kind not in "iuf":
        raise InputError("events must be numbers, as (fish, occasion) or (occasion,).")
    table = np.atleast_2d(given)
    chain = _Chain(
        len(table), table.shape[1], initial, transition, observation, first, observe_first
    )
    records = table[chain.fish[chain.observes], chain.occasion[chain.observes]]
    if (wrong := ~np.isin(records, np.arange(NOT_OBSERVED, chain.events))).any():
        fish, occasion = (at[chain.observes][wrong][0] for at in (chain.fish, chain.occasion))
        raise InputError(
            f"events[{fish}, {occasion}] is {table[fish, occasion]}. Events count from 0, so use "
            f"0 to {chain.events - 1}, or -1 where nobody looked."
        )
    chain.layers.kind[chain.observes] += (records + 1).astype(np.int32)
    values = smooth(chain.kinds, chain.layers, chain.weights, chain.states)[0]
    return values.reshape(given.shape[:-1])  # type: ignore[no-any-return]


def simulate(
    fish: int,
    occasions: int,
    initial: ArrayLike,
    transition: ArrayLike,
    observation: ArrayLike,
    *,
    first: ArrayLike = 0,
    observe_first: bool = False,
    seed: int | np.random.Generator | None = None,
) -> tuple[Indices, Indices]:
    """Draw histories and their true states from plain arrays.

    Parameters
    ----------
    fish, occasions
        How many of each.
    initial, transition, observation, first, observe_first
        As for `log_likelihood`.
    seed
        It fixes the result.

    Returns
    -------
    events, states
        Each is (fish, occasion), with -1 where there is none.
    """
    chain = _Chain(fish, occasions, initial, transition, observation, first, observe_first)
    number = int(np.random.default_rng(seed).integers(2**32))
    edges = draw_paths(chain.kinds, chain.layers, chain.weights, np.ones(fish, np.int64), number)[2]
    events, states = np.full((2, fish, occasions), NOT_OBSERVED)
    states[chain.fish, chain.occasion] = chain.kinds.target[edges]
    seen = (edges - chain.kinds.start[OBSERVE]) % chain.events
    events[chain.fish[chain.observes], chain.occasion[chain.observes]] = seen[chain.observes]
    return events, states


class _Chain:
    def __init__(
        self,
        fish: int,
        occasions: int,
        initial: ArrayLike,
        transition: ArrayLike,
        observation: ArrayLike,
        first: ArrayLike,
        observe_first: bool,
    ) -> None:
        start, move, observe = (np.asarray(x, float) for x in (initial, transition, observation))
        self.states = states = start.shape[-1] if start.ndim else 0
        self.events = events = observe.shape[-1] if observe.ndim else 0
        start_at = _positions("initial", start, (fish,), (states,))
        move_at = _positions("transition", move, (fish, occasions - 1), (states, states))
        observe_at = _positions("observation", observe, (fish, occasions), (states, events))
        self.weights = np.concatenate([start.ravel(), move.ravel(), observe.ravel()])
        firsts = np.asarray(first)
        if firsts.shape not in ((), (fish,)) or not np.isin(firsts, np.arange(occasions)).all():
            raise InputError(
                f"first must be one occasion, or one for each fish: 0 to {occasions - 1}."
            )
        firsts = np.broadcast_to(firsts, fish).astype(np.int64)

        # Two layers an occasion: arriving at it, and being observed there.
        halves = runs(2 * firsts, 2 * (occasions - firsts))
        owner = np.repeat(np.arange(fish), 2 * (occasions - firsts))
        kept = observe_first | (halves != 2 * firsts[owner] + 1)
        self.fish, self.occasion, self.observes = (
            owner[kept],
            halves[kept] // 2,
            halves[kept] % 2 == 1,
        )
        opens = self.occasion == firsts[self.fish]
        kind = np.select([self.observes, opens], [OBSERVE, START], MOVE).astype(np.int32)
        at = start.size + move.size + observe_at[self.fish, self.occasion]
        at[kind == START] = start_at
        at[kind == MOVE] = (
            start.size + move_at[self.fish[kind == MOVE], self.occasion[kind == MOVE] - 1]
        )
        self.layers = Layers(np.searchsorted(self.fish, np.arange(fish + 1)), kind, at)

        each = np.arange(states)
        seen_in, event = np.repeat(each, events), np.tile(np.arange(events), states)
        source = [0 * each, np.repeat(each, states), *[seen_in] * (events + 1)]
        target = [each, np.tile(each, states), *[seen_in] * (events + 1)]
        fits = [np.ones(len(x), bool) for x in source[:3]] + [event == k for k in range(events)]
        bounds = np.cumsum([0, *map(len, source)])
        joined = np.concatenate(source), np.concatenate(target), np.concatenate(fits)
        self.kinds = Kinds(bounds, *joined, np.ones(len(source), bool))


def _positions(
    name: str, array: Doubles, outer: tuple[int, ...], inner: tuple[int, ...]
) -> Indices:
    """Where each fish's and occasion's table begins in the flattened array, once it is checked."""
    allowed = [(*outer[k:], *inner) for k in range(len(outer) + 1)]
    if array.shape not in allowed or not all(inner):
        raise InputError(f"{name} has the shape {array.shape}, and needs one of {allowed}.")
    wrong = ~((np.abs(array.sum(axis=-1) - 1) < 1e-8) & (array >= 0).all(axis=-1))
    if wrong.any():
        row = ", ".join(map(str, [*np.argwhere(np.atleast_1d(wrong))[0][: wrong.ndim], ":"]))
        raise InputError(f"{name}[{row}] must be probabilities that sum to 1.")
    leading = array.shape[: array.ndim - len(inner)]
    tables = np.arange(int(np.prod(leading))).reshape(leading)
    return np.broadcast_to(tables * int(np.prod(inner)), outer)
