"""Counts of records, cut in the ways in which a model is apt to be wrong."""

import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.arrays import Doubles, Indices
from hmmtag.data.capture_histories.to_histories import RESIGHTED
from hmmtag.data.histories import Histories
from hmmtag.data.records.departures import NOT_EMIGRATED
from hmmtag.model.language.structure import Structure

PERIOD, AGE, TIMES, TAGS = "period", "periods since release", "times recorded", "tags returned"
TAG_LOST, SIDE_DATA = "a tag lost", "side data"
WITHIN_GROUPS = "period within groups"  # its kinds end in the group, after a colon
NOTHING = ("none", "unheard", "0", "lived")
RECORDS = {
    "catch": "returns",
    "signal": "signals",
    "event": "recaptures",
    "recovery": "recoveries",
    "fate": "deaths",
}
WITH_TAGS = re.compile(r"(.+)/(released|harvested)/(\d+|\?)(?:/(removed|kept))?")
MOST_TIMES, MOST_LEVELS = 15, 12


class Tallies:
    """Counts any histories of one study alike. ``labels`` has: records, by, kind and level.

    ``groups`` are columns of the fish with no gaps. A number with many values is cut in quarters.
    Some of them are also ``crossed``: with each other, and with the period.
    """

    def __init__(
        self,
        structure: Structure,
        observed: Histories,
        groups: Sequence[str],
        crossed: Sequence[str] = (),
    ) -> None:
        self._crossed = crossed
        self._last: tuple[pd.DataFrame, Doubles, dict[str, Indices]] | None = None
        self._levels = {name: _levels(observed.fish[name], observed.counts) for name in groups}
        self._names = {name: [*map(_text, levels)] for name, levels in self._levels.items()}
        self._kinds = {
            name: _kinds(structure, name, observed)
            for name in structure.events
            if name in observed.channels
        }
        # Where the number of tags went unstated, those stated may not be a fair sample.
        catch = observed.channels.get("catch")
        matches = [WITH_TAGS.fullmatch(x) for x in catch.codes] if catch else []
        numbers = {match[3] for match in matches if match}
        self._count_tags = bool(numbers) and "?" not in numbers and observed.fish["tags"].max() > 1
        self._repeated = ["signal", "event"]
        if any(event.endswith("/kept") for event in structure.events.get("catch", ())):
            self._repeated.append("catch")
        labels = [
            (RECORDS.get(name, name), by, kind, level)
            for name, by, kinds, levels, _ in self._tables(observed)
            for kind in kinds
            for level in levels
        ]
        self.labels = pd.DataFrame(labels, columns=["records", "by", "kind", "level"])

    def __call__(self, histories: Histories) -> NDArray[np.float64]:
        return np.concatenate([table[-1] for table in self._tables(histories)])

    def _of_fish(self, histories: Histories) -> tuple[Doubles, dict[str, Indices]]:
        """Each row's count and groups. Replicates mostly share one table of fish."""
        fish, last = histories.fish, self._last
        if last is None or last[0] is not fish:
            groups = {x: at.get_indexer(pd.Index(fish[x])) for x, at in self._levels.items()}
            last = self._last = fish, histories.counts, groups
        return last[1:]

    def _tables(self, histories: Histories) -> Iterator[tuple[str, str, Any, list[str], Any]]:
        periods, (counts, groups) = len(histories.timeline), self._of_fish(histories)
        for name, kind_of in self._kinds.items():
            channel, kinds = histories.channels[name], list(dict.fromkeys(kind_of.values()))
            position = [kinds.index(kind_of[x]) if x in kind_of else -1 for x in channel.codes]
            kind = np.array([*position, -1], np.int16)[channel.steps]
            steps = np.flatnonzero(kind >= 0)
            kind, fish = kind[steps].astype(np.int64), histories.step_fish[steps]
            period, weights = histories.step_period[steps], counts[fish]
            # Ages 1, 2, 3-4, 5-8, ...: what is peculiar to a new fish fades, and counts thin out.
            age = np.ceil(np.log2(period - histories.first[fish] + 1)).astype(np.int64)
            ages = _age_labels(periods)
            cuts: dict[str, Any] = {PERIOD: (period, [str(k + 1) for k in range(periods)])}
            if histories.first.any():  # with one release, the two are the same
                cuts[AGE] = age, ages
            cuts |= {x: (groups[x][fish], names) for x, names in self._names.items()}
            if self._crossed:
                axes = [cuts[x] for x in self._crossed]
                both = np.ravel_multi_index([x for x, _ in axes], [len(x) for _, x in axes])
                names = [", ".join(each) for each in product(*(x for _, x in axes))]
                if len(axes) > 1:
                    cuts[" and ".join(self._crossed)] = both, names
                cell = (kind * len(names) + both) * periods + period
                within = [f"{x}: {group}" for x in kinds for group in names]
                table = np.bincount(cell, weights, len(within) * periods)
                yield name, WITHIN_GROUPS, within, cuts[PERIOD][1], table
            for by, (level, levels) in cuts.items():
                cell = kind * len(levels) + level
                size = len(kinds) * len(levels)
                yield name, by, kinds, levels, np.bincount(cell, weights, size)
            if name in self._repeated:
                most = min(periods, MOST_TIMES)
                times = np.minimum(np.bincount(fish, minlength=len(counts)), most)
                levels = [*map(str, range(1, most)), f"{most}{'+' if most < periods else ''}"]
                yield name, TIMES, ["fish"], levels, np.bincount(times, counts, most + 1)[1:]
            if name == "catch" and self._count_tags:
                back = [int(x[3]) if (x := WITH_TAGS.fullmatch(c)) else 0 for c in channel.codes]
                put_on = histories.fish["tags"].to_numpy()[fish]
                stated = np.array(back)[channel.steps[steps]]  # a scan says nothing of them
                cell, known = (stated < put_on) * len(ages) + age, (put_on > 1) & (stated > 0)
                table = np.bincount(cell, weights * known, 2 * len(ages))
                yield name, TAGS, ["every tag still on", TAG_LOST], ages, table


def _kinds(structure: Structure, name: str, observed: Histories) -> dict[str, str]:
    """What each code is counted as. Events that the data do not tell apart count as one."""
    codes, channel = structure.codes[name], observed.channels[name]
    seen = [channel.codes[k] for k in np.unique(channel.steps) if k >= 0]
    kinds = {code: code for code in codes}
    catches = {code: match for code in codes if (match := WITH_TAGS.fullmatch(code))}
    # Where some reports do not say what became of the tags, those that do may not be a fair sample.
    unsaid = {
        x[1] for code, x in catches.items() if code in seen and x[2] == "released" and not x[4]
    }
    for code, match in catches.items():
        kinds[code] = f"{match[1]}, {match[2]}"
        if match[4] and match[1] not in unsaid:
            kinds[code] += f", tags {match[4]}"
    if name == "recovery" and RESIGHTED in codes:
        kinds |= {"1": "found dead", RESIGHTED: "seen alive"}
    for code in seen:
        if code == NOT_EMIGRATED:  # nobody searched, so it is counted as nothing
            continue
        joined = {kinds[each] for each in (code, *codes[code])}
        if len(joined) > 1:
            label = " or ".join(sorted(joined))
            kinds = {each: label if kind in joined else kind for each, kind in kinds.items()}
    counted = {kinds[event] for event in structure.events[name] if event not in NOTHING}
    return {code: kind for code, kind in kinds.items() if kind in counted}


def _levels(column: "pd.Series[Any]", counts: NDArray[np.float64]) -> "pd.Index[Any]":
    if column.nunique() <= MOST_LEVELS:
        return pd.Index(column.unique()).sort_values()
    values, shares = column.to_numpy(float), [0.25, 0.5, 0.75]
    edges = np.unique(np.quantile(values, shares, method="inverted_cdf", weights=counts))
    return pd.IntervalIndex.from_breaks([-np.inf, *edges, np.inf])


def _age_labels(periods: int) -> list[str]:
    ends = [min(2**k, periods) for k in range(int(np.ceil(np.log2(periods))) + 1)]
    starts = [1, *(end + 1 for end in ends[:-1])]
    return [str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True)]


def _text(level: Any) -> str:
    if isinstance(level, pd.Interval):
        return f"to {level.right:.4g}" if np.isfinite(level.right) else f"over {level.left:.4g}"
    if isinstance(level, bool | np.bool_):
        return "yes" if level else "no"
    return f"{level:g}" if isinstance(level, float) else str(level)
