"""One fish, followed from the first age to the last, with no plus group."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from hmmtag.arrays import Doubles
from hmmtag.projection.calculations.lengths import Kept

OF_SECTORS = ("yield", "harvest", "catch", "release_deaths")
Outcomes = dict[tuple[str, str], Doubles]  # by quantity and sector, which is "" for a total


@dataclass(frozen=True)
class Stock:
    """What the file does not give is NaN, and so is all that follows from it."""

    ages: Doubles
    natural: Doubles
    length: Doubles
    trophy: Doubles  # the share of each age over the trophy length
    maturity: Doubles
    eggs: Doubles
    fishing_before_spawning: Doubles
    natural_before_spawning: Doubles

    @cached_property
    def unfished_fertility(self) -> Doubles:
        return self.maturity * self.eggs * np.exp(-self.natural_before_spawning * self.natural)

    @cached_property
    def unfished_eggs(self) -> Doubles:
        return Life(self, np.zeros((1, 1))).eggs


@dataclass(frozen=True)
class Fishing:
    """One sector. ``catch`` is its capture rate at each age, with selectivity."""

    catch: Doubles
    release: Doubles
    release_mortality: Doubles
    kept: Kept

    @cached_property
    def harvest(self) -> Doubles:
        return self.catch * (1 - self.release) * self.kept.legal

    @cached_property
    def release_deaths(self) -> Doubles:
        return (self.catch - self.harvest) * self.release_mortality

    @cached_property
    def deaths(self) -> Doubles:
        return self.harvest + self.release_deaths

    @cached_property
    def landed_weight(self) -> Doubles:
        return self.harvest * self.kept.weight

    def times(self, effort: Doubles) -> "Fishing":
        return replace(self, catch=self.catch * effort)


Fishery = dict[str, Fishing]


def total(fishery: Fishery, rate: str) -> Doubles:
    """One of the rates of a `Fishing`, summed over the sectors."""
    return np.asarray(reduce(np.add, (getattr(each, rate) for each in fishery.values())))


def full_fishing_mortality(fishery: Fishery) -> Doubles:
    """F (draw,): that of a fish of legal length, at the age where it is highest."""
    each = (x.catch * (1 - x.release * (1 - x.release_mortality)) for x in fishery.values())
    return np.asarray(reduce(np.add, each).max(axis=0))


class Life:
    """A recruit's life under some fishing mortality.

    Attributes
    ----------
    survival, time_alive
        For a fish that starts each age: its chance of ending it, and the time that it lives in it.
    alive, years
        The recruit's chance of starting each age, and the time that it lives in it.
    """

    def __init__(self, stock: Stock, fishing: Doubles) -> None:
        self.stock, self.fishing = stock, fishing
        minus_z = -1e-300 - stock.natural - fishing  # never 0, so that it can divide
        minus_z = np.broadcast_to(minus_z, (len(stock.ages), minus_z.shape[1]))
        lost = np.expm1(minus_z)
        self.survival, self.time_alive = 1 + lost, lost / minus_z
        self.alive = np.ones(lost.shape)
        for age in range(1, len(lost)):
            np.multiply(self.alive[age - 1], self.survival[age - 1], out=self.alive[age])
        self.years = self.alive * self.time_alive

    @cached_property
    def fertility(self) -> Doubles:
        """The eggs of a fish that is alive at the start of each age."""
        before = self.stock.fishing_before_spawning
        if not before.any():
            return self.stock.unfished_fertility
        return self.stock.unfished_fertility * np.exp(-before * self.fishing)

    @property
    def eggs(self) -> Doubles:
        return over_ages(self.alive, self.fertility)

    def events(self, rate: Doubles) -> Doubles:
        return over_ages(self.years, rate)


def over_ages(first: Doubles, second: Doubles) -> Doubles:
    """The sum of their product: (draw,)."""
    if second.shape == (len(first), 1):
        return np.asarray(second[:, 0] @ first)
    return np.asarray(np.einsum("ad,ad->d", first, second))


def per_recruit(stock: Stock, fishery: Fishery) -> Outcomes:
    life = Life(stock, total(fishery, "deaths"))
    by_sector = {}
    for name, fishing in fishery.items():
        kept, caught = life.years * fishing.harvest, life.years * fishing.catch
        by_sector[name] = {
            "yield": over_ages(kept, fishing.kept.weight),
            "harvest": kept.sum(axis=0),
            "catch": caught.sum(axis=0),
            "release_deaths": life.events(fishing.release_deaths),
            "trophy_catch": over_ages(caught, stock.trophy),
            "length_kept": over_ages(kept, fishing.kept.length),
        }
    first = next(iter(by_sector.values()))
    totals = {x: reduce(np.add, (own[x] for own in by_sector.values())) for x in first}
    eggs, lifetime = life.eggs, life.years.sum(axis=0)
    with np.errstate(invalid="ignore"):  # with no harvest, it has no mean size
        totals |= {
            "eggs": eggs,
            "spr": eggs / stock.unfished_eggs,
            "mean_length": life.events(stock.length) / lifetime,
            "harvest_mean_length": totals.pop("length_kept") / totals["harvest"],
            "harvest_mean_weight": totals["yield"] / totals["harvest"],
            "trophy_share": life.events(stock.trophy) / lifetime,
        }
    found: Outcomes = {(quantity, ""): value for quantity, value in totals.items()}
    return found | {(x, name): own[x] for name, own in by_sector.items() for x in OF_SECTORS}
