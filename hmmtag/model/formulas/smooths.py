"""Curves in a formula: polynomials, splines and random walks, each as a few basis functions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles
from hmmtag.data.timeline import Timeline
from hmmtag.errors import InputError

Basis = Callable[[Doubles], Doubles]  # (row,) in, (row, function) out

# The arguments of each, in order. All but `seasonal` take a column before them.
ARGUMENTS = {
    "poly": ("degree",),
    "bs": ("df",),
    "ns": ("df",),
    "cyclic": ("df", "cycle"),
    "seasonal": ("df",),
}
EXAMPLES = {
    "poly": "poly(length, 2)",
    "bs": "bs(length, df = 4)",
    "ns": "ns(length, df = 3)",
    "cyclic": "cyclic(month, df = 3, cycle = 12)",
    "seasonal": "seasonal(df = 3)",
}
FEWEST_FUNCTIONS = {"bs": 3, "cyclic": 2, "seasonal": 2}
MOST_FUNCTIONS = 30
MOST_WAVES = 100


@dataclass(frozen=True)
class Smooth:
    """A curve with ``size`` coefficients. ``cycle`` is the length after which it repeats."""

    kind: str
    size: int
    cycle: float = 1.0


def read_smooth(kind: str, arguments: list[str]) -> Smooth:
    """From the text of each argument after the column, such as ``["df=4"]``."""
    names, given = ARGUMENTS[kind], {}
    wrong = InputError(f"{kind}() takes {' and '.join(names)}, as in {EXAMPLES[kind]}.")
    if len(arguments) != len(names):
        raise wrong
    for usual, argument in zip(names, arguments, strict=True):
        name, _, number = argument.rpartition("=")
        try:
            given[name.strip() or usual] = float(number)
        except ValueError:
            raise wrong from None
    if set(given) != set(names) or not 0 < given.get("cycle", 1) < np.inf:
        raise wrong
    fewest = FEWEST_FUNCTIONS.get(kind, 1)
    if given[names[0]] not in range(fewest, MOST_FUNCTIONS + 1):
        raise InputError(
            f"in {kind}(), {names[0]} is a whole number from {fewest} to {MOST_FUNCTIONS}."
        )
    return Smooth(kind, int(given[names[0]]), given.get("cycle", 1.0))


def basis_of(smooth: Smooth, x: Doubles, counts: Doubles, timeline: Timeline) -> Basis:
    """Its functions, which leave out the constant. ``counts`` says how often each ``x`` occurs."""
    values, position = np.unique(x, return_inverse=True)
    counts = np.bincount(position, counts).astype(float)
    if len(values) <= smooth.size:
        raise InputError(
            f"its {smooth.size} coefficients need {smooth.size + 1} different values, and the data "
            f"have {len(values)}. Lower its {ARGUMENTS[smooth.kind][0]}, or use a factor."
        )
    if smooth.kind == "poly":
        return _polynomials(smooth.size, values, counts)
    if smooth.kind == "bs":
        basis = _b_splines(_knots(smooth.size - 1, values, counts))
    elif smooth.kind == "ns":
        basis = _natural_splines(_knots(smooth.size + 1, values, counts))
    elif smooth.kind == "cyclic":
        basis = _cyclic_splines(smooth.size, smooth.cycle)
    else:
        basis = _seasonal_splines(smooth.size, timeline)
    columns = basis(values)
    if np.linalg.matrix_rank(columns - columns.mean(axis=0), 1e-8) < smooth.size:
        raise InputError("the data cover too little of it for so many coefficients. Lower its df.")
    return basis


def _polynomials(degree: int, values: Doubles, counts: Doubles) -> Basis:
    """Uncorrelated over the data, and each with a variance of 1."""

    def powers(x: Doubles) -> Doubles:
        scaled = 2 * (x - values[0]) / (values[-1] - values[0]) - 1
        return np.polynomial.legendre.legvander(scaled, degree)

    root = np.linalg.qr(powers(values) * np.sqrt(counts / counts.sum())[:, None], mode="r")
    mixing = np.linalg.inv(root * np.sign(np.diag(root))[:, None])[:, 1:]
    return lambda x: powers(x) @ mixing


def _knots(number: int, values: Doubles, counts: Doubles) -> Doubles:
    """At evenly spaced quantiles, as in R; of the distinct values, if ties would join two knots."""
    shares, ends = np.linspace(0, 1, number), np.cumsum(counts)
    ranks = np.column_stack([ends - counts, ends - 1]).ravel()
    knots = np.interp(shares * ranks[-1], ranks, np.repeat(values, 2))
    return knots if (np.diff(knots) > 0).all() else np.quantile(values, shares)


def _b_splines(knots: Doubles) -> Basis:
    from scipy.interpolate import BSpline

    return BSpline(np.pad(knots, 3, mode="edge"), np.eye(len(knots) + 2)[:, 1:], 3)


def _natural_splines(knots: Doubles) -> Basis:
    """Each is 1 at one knot after the first, 0 at the others, and straight beyond the ends."""
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")

    def basis(x: Doubles) -> Doubles:
        inside = np.clip(x, knots[0], knots[-1])
        return spline(inside) + (x - inside)[:, None] * spline(inside, 1)

    return basis


def _cyclic_splines(size: int, cycle: float) -> Basis:
    """Each is 1 at one of the evenly spaced knots after that at 0, and 0 at the others."""
    from scipy.interpolate import CubicSpline

    at_knots = np.eye(size + 2)[:, 1:-1]
    return CubicSpline(np.linspace(0, cycle, size + 2), at_knots, bc_type="periodic")


def _seasonal_splines(size: int, timeline: Timeline) -> Basis:
    """Of a period's number: a spline through the days of the year, averaged over the period's."""
    if timeline.boundaries is None or timeline.annual:
        raise InputError(
            "this study has no dates. With 12 occasions to a year, write "
            "cyclic(time, df = 3, cycle = 12)."
        )
    edges = timeline.boundaries.astype("datetime64[D]")
    days = pd.DatetimeIndex(np.arange(edges[0], edges[-1]))
    of_year = np.asarray((days.day_of_year - 0.5) / (365 + days.is_leap_year))
    starts, lengths = (edges[:-1] - edges[0]).astype(int), np.diff(edges).astype(int)
    means = np.add.reduceat(_cyclic_splines(size, 1)(of_year), starts) / lengths[:, None]
    return lambda period: means.take(period.astype(int) - 1, axis=0, mode="clip")


def waves_of_walk(times: Doubles, weights: Doubles) -> Doubles:
    """(time, wave): weighted by independent standard normals, they add up to a random walk.

    A step's variance is its length, and the walk's mean under ``weights`` is 0. The waves are its
    principal components, longest first: the data pin down the long ones and leave the short ones
    to the prior, which suits the sampler far better than the steps themselves.
    """
    from_steps = np.tril(np.ones((len(times), len(times) - 1)), -1) * np.sqrt(np.diff(times))
    from_steps -= np.average(from_steps, axis=0, weights=weights)
    waves, sizes, _ = np.linalg.svd(from_steps, full_matrices=False)
    signs = np.where(waves[0] > 0, -1, 1)  # so that a stored fit means the same on any machine
    return (waves * sizes * signs)[:, :MOST_WAVES]
