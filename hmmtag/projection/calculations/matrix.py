"""The age-structured (Leslie) matrix, with fish counted at the start of each year.

An egg becomes a recruit after as many years as the first age. Nothing depends on density.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hmmtag.arrays import Doubles
from hmmtag.projection.calculations.per_recruit import Fishery, Life, Stock, over_ages, total


@dataclass(frozen=True)
class Growth:
    """The matrix's dominant eigenvalue (draw,), and its elasticities (age, draw)."""

    rate: Doubles
    to_survival: Doubles
    to_fertility: Doubles


def growth(stock: Stock, fishery: Fishery, recruits_per_egg: Doubles) -> Growth:
    """By Euler and Lotka's equation, which is the matrix's characteristic one."""
    life, ages = Life(stock, total(fishery, "deaths")), stock.ages[:, None]
    with np.errstate(divide="ignore"):
        offspring = np.log(life.alive * life.fertility * recruits_per_egg)
    is_barren = np.isneginf(offspring).all(axis=0)
    offspring = np.where(is_barren, 0, offspring)
    # Newton's method cannot overshoot from here, since the equation is convex in the log rate.
    log_rate = np.max(offspring / ages, axis=0)
    for _ in range(100):
        terms = np.exp(offspring - log_rate * ages)
        whole, generation = terms.sum(axis=0), (ages * terms).sum(axis=0)
        log_rate += (step := np.log(whole) * whole / generation)
        if np.abs(step).max() < 1e-12:
            break
    to_fertility = np.where(is_barren, np.nan, terms / generation)
    later = np.cumsum(to_fertility[::-1], axis=0)[::-1] - to_fertility
    return Growth(np.where(is_barren, 0, np.exp(log_rate)), later, to_fertility)


def over_years(
    stock: Stock,
    fishery: Fishery,
    recruits_per_egg: Doubles,
    start: Doubles,
    stocking: Doubles,
    closed_years: Collection[int],
    count_from_ages: Sequence[int],
) -> Iterator[dict[str, Doubles]]:
    """Each year's quantities. ``stocking`` is (year, draw): fish of the first age, at its start."""
    fished, closed = Life(stock, total(fishery, "deaths")), Life(stock, np.zeros((1, 1)))
    harvest, landed = total(fishery, "harvest"), total(fishery, "landed_weight")
    inputs = (fished.alive, fished.fertility, recruits_per_egg, start, stocking[:1])
    fish = np.broadcast_to(start, np.broadcast_shapes(*(x.shape for x in inputs))).copy()
    born: list[Doubles] = []
    for year, stocked in enumerate(stocking, 1):
        fish[0] += stocked
        life, effort = (closed, 0) if year in closed_years else (fished, 1)
        yield {
            "abundance": fish.sum(axis=0),
            **{f"age_{x}_and_over": fish[stock.ages >= x].sum(axis=0) for x in count_from_ages},
            "mature_fish": over_ages(fish, stock.maturity),
            "harvest": effort * over_ages(fish * life.time_alive, harvest),
            "yield": effort * over_ages(fish * life.time_alive, landed),
        }
        born.append(over_ages(fish, life.fertility * recruits_per_egg))
        fish[1:] = (fish * life.survival)[:-1]
        # The years before the first are taken to have spawned as it did.
        fish[0] = born[max(year - int(stock.ages[0]), 0)]
