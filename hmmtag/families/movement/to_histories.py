"""Histories that say where each record was made, and their counts as cohorts and cells."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Indices
from hmmtag.data.histories import NOT_OBSERVED, Channel, Histories
from hmmtag.data.timeline import Timeline

NONE, UNHEARD, ANYWHERE = "none", "unheard", "?"
RELEASE_REGION = "release_region"
RECOVERED, RELEASED = "fish recovered", "fish released"


def caught(region: str) -> str:
    return f"in {region}"


def heard(signal: str, region: str) -> str:
    return f"{signal} in {region}"


@dataclass(frozen=True)
class EqualMonths(Timeline):
    """Monthly periods of a twelfth of a year each, whatever their days."""

    @classmethod
    def of(cls, timeline: Timeline) -> "EqualMonths":
        periods = timeline.periods.assign(duration=1 / 12, time=np.arange(len(timeline)) / 12)
        return cls(
            periods,
            timeline.boundaries,
            notes=timeline.notes,
            year_starts=timeline.year_starts,
            windows=timeline.windows,
        )

    def year_weights(self, covered: NDArray[np.bool_]) -> dict[int | None, NDArray[np.float64]]:
        month, year = (self.periods[name].to_numpy(np.int64) for name in ("month", "year"))
        typical = covered / np.maximum(np.bincount(month, covered)[month], 1)
        weights: dict[int | None, NDArray[np.float64]] = {None: typical / typical.sum()}
        whole = np.flatnonzero(np.bincount(year, covered) == 12)
        return weights | {int(each): (year == each) / 12 for each in whole}


def located(histories: Histories, regions: list[str]) -> Histories:
    """Each catch and signal joined with its region as one code, so that both can be simulated."""
    old, places = histories.channels, [*regions, ANYWHERE]

    def place(name: str) -> Indices:
        where = old[name].steps if name in old else np.array(NOT_OBSERVED)
        return np.where(where == NOT_OBSERVED, len(regions), where)

    catches = np.where(old["catch"].steps > 0, 1 + place("catch_region"), 0)
    channels = {"catch": Channel((NONE, *map(caught, places)), catches.astype(np.int16))}
    if "signal" in old:
        kinds, steps = old["signal"].codes[1:], old["signal"].steps
        signals = np.where(steps > 0, 1 + (steps - 1) * len(places) + place("signal_region"), steps)
        codes = (UNHEARD, *(heard(kind, each) for kind in kinds for each in places))
        channels["signal"] = Channel(codes, signals.astype(np.int16))
    fish = histories.fish.rename(columns={"region": RELEASE_REGION})
    return replace(histories, fish=fish, channels=channels)


def cohorts_of(histories: Histories, columns: Collection[str]) -> tuple[Histories, Indices]:
    """Fish released together and alike in these columns, unobserved; and each fish's cohort."""
    fish = histories.fish
    keys = fish[[name for name in fish if name in {*columns, RELEASE_REGION} - {"n"}]].copy()
    keys["first period"], keys["has a tag"] = histories.first, fish["tags"] > 0
    for name, values in histories.step_columns.items():
        keys[f"first {name}"] = values[histories.offsets[:-1]]
    cohort = keys.groupby(list(keys), observed=True, dropna=False).ngroup().to_numpy()
    examples = np.unique(cohort, return_index=True)[1]
    cohorts = _spans(histories, examples, histories.stop[examples])
    sizes = np.bincount(cohort, histories.counts).astype(np.int64)
    fish = cohorts.fish.assign(**{RELEASED: sizes, RECOVERED: 0 * sizes}, n=sizes)
    return replace(cohorts, fish=fish), np.asarray(cohort, np.int64)


def cell_histories(cohorts: Histories, is_open: NDArray[np.bool_], counts: Indices) -> Histories:
    """A history for each open (cohort, period, region): that of a fish recovered there."""
    cohort, period, region = np.nonzero(is_open)
    cells = _spans(cohorts, cohort, period + 1)
    catch = cells.channels["catch"]
    catch.steps[:] = 0
    catch.steps[cells.offsets[1:] - 1] = 1 + region
    fish = cells.fish.assign(**{RECOVERED: counts[is_open]}, n=1)
    return replace(cells, fish=fish)


def _spans(histories: Histories, rows: Indices, stop: Indices) -> Histories:
    """These fish from their release to ``stop``, with nothing observed."""
    whole = histories.take(rows)
    kept = whole.step_period < stop[whole.step_fish]
    channels = {
        name: Channel(channel.codes, np.full(kept.sum(), NOT_OBSERVED, np.int16))
        for name, channel in whole.channels.items()
    }
    columns = {name: values[kept] for name, values in whole.step_columns.items()}
    return replace(whole, stop=stop, channels=channels, step_columns=columns)
