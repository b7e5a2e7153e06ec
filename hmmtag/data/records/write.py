"""Histories as the tables that a study reads: the inverse of each reader."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.capture_histories.read import Captures
from hmmtag.data.histories import NOT_OBSERVED, Channel, Histories
from hmmtag.data.matrices.read import RecoveryMatrices
from hmmtag.data.periods.boundaries import as_days
from hmmtag.data.records.read import TagRecords
from hmmtag.errors import InputError
from hmmtag.families.disease.simulate import condition_tables, monthly_tables
from hmmtag.families.disease.table import Recaptures
from hmmtag.families.movement.cells import Cells
from hmmtag.families.survey.monthly_tables import MonthlyRecaptures
from hmmtag.running.dataset import Dataset
from hmmtag.running.effort import one_row_each


@dataclass(frozen=True)
class Inputs:
    """A study's [data] section with DataFrames for files, and what else its tables need said."""

    data: dict[str, Any]
    time: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)

    def adding(self, data: Mapping[str, Any]) -> "Inputs":
        """With further tables, or sections of them, and the levels of their factors."""
        levels = dict(self.data["levels"])
        for entry in data.values():
            for table in entry.values() if isinstance(entry, Mapping) else [entry]:
                for name, own in _levels(table).items():
                    levels[name] = [*dict.fromkeys([*levels.get(name, []), *own])]
        return replace(self, data={**self.data, **data, "levels": levels})


def input_tables(
    dataset: Dataset, new: Histories, columns: Collection[str], random: np.random.Generator
) -> Inputs:
    """Of the fish's covariates, only ``columns`` are kept."""
    source, channels = dataset.source, set(dataset.structure.events)
    if isinstance(source, TagRecords) and channels <= {"catch", "signal"}:
        return _records(source, new, columns, random)
    if isinstance(source, Cells):
        return _records(source.records, new, {*columns, "region"}, random, by_region=True)
    if isinstance(source, MonthlyRecaptures):
        return Inputs(monthly_tables(source, new))
    if isinstance(source, Recaptures):
        return Inputs(condition_tables(dataset.options["conditions"], new, columns))
    if isinstance(source, Captures):
        return _captures(dataset, new, columns)
    if isinstance(source, RecoveryMatrices):
        return _matrices(source, new)
    raise InputError("Simulated data of this family cannot be written as its input tables.")


def _levels(table: pd.DataFrame) -> dict[str, list[str]]:
    """Declared, so that a factor reads back as one, with its levels in the same order."""
    factors = table.select_dtypes("category")
    return {str(name): [*map(str, column.cat.categories)] for name, column in factors.items()}


def _named(channel: Channel, steps: NDArray[Any], missing: str = ".") -> NDArray[Any]:
    return np.array([*channel.codes, missing], object)[steps]


def _records(
    records: TagRecords,
    new: Histories,
    columns: Collection[str],
    random: np.random.Generator,
    by_region: bool = False,
) -> Inputs:
    assert new.timeline.boundaries is not None
    days = new.timeline.boundaries.astype("datetime64[D]")
    new = one_row_each(new, _needs_a_name(new))
    fish = records.fish.set_index("fish").loc[new.fish["fish"]].reset_index()
    split = (fish["n"] > 1) & _needs_a_name(new)
    number = split.groupby(fish["fish"]).cumsum().astype(str)
    fish["fish"] = fish["fish"].mask(split, fish["fish"] + "#" + number)
    fish["n"] = new.fish["n"].groupby(fish["fish"]).transform("sum")
    names, released = fish["fish"].to_numpy(), as_days(fish["released"])

    catch = new.channels["catch"]
    steps = np.flatnonzero(catch.steps > 0)
    rows, periods = new.step_fish[steps], new.step_period[steps]
    opens = np.maximum(days[periods], released[rows])
    # Before the period's last day where there is room, since that day may open another month.
    room = np.maximum((days[periods + 1] - opens).astype(np.int64), 2)
    codes = _named(catch, catch.steps[steps])
    if by_region:
        returns = pd.DataFrame({"region": [code.removeprefix("in ") for code in codes]})
    else:
        parts = [
            [x, "harvested", "", "scanned"] if rest == ["scanned"] else [x, *rest, "reported"]
            for x, *rest in (code.split("/") for code in codes)
        ]
        returns = pd.DataFrame(parts, columns=["sector", "outcome", "tags", "found"])
        returns = returns if "pit" in fish else returns.drop(columns="found")
    returns.insert(0, "fish", names[rows])
    returns.insert(1, "date", (opens + random.integers(1, room).astype("m8[D]")).astype(str))
    returns["n"] = new.fish["n"].to_numpy()[rows]

    own = ["fish", "released", "n", "tags", "transmitter", "transmitter_end"]
    own += ["pit"] * ("pit" in fish)
    fish = fish.drop_duplicates("fish")[own + [x for x in fish if x in columns and x not in own]]
    data: dict[str, Any] = {"fish": _as_written(fish), "returns": returns}
    if "signal" in new.channels:
        signal = new.channels["signal"]
        steps = np.flatnonzero(signal.steps > 0)
        heard = {
            "fish": names[new.step_fish[steps]],
            "date": days[new.step_period[steps] + 1].astype(str),
            "signal": _named(signal, signal.steps[steps]),
        }
        if by_region:
            pairs = np.array([x.split(" in ", 1) for x in heard["signal"]], object).reshape(-1, 2)
            heard |= {"signal": pairs[:, 0], "region": pairs[:, 1]}
        data["detections"] = pd.DataFrame(heard)
        data["searches"] = _as_written(records.searches[["start", "end"]])
    span = {"start": days[0].item(), "end": days[-1].item()}
    return Inputs(data | {"levels": _levels(fish)}, span)


def _needs_a_name(new: Histories) -> NDArray[np.bool_]:
    """A batch cannot hold a fish that is listened for, or that is reported and later scanned."""
    catches = np.bincount(new.step_fish, new.channels["catch"].steps > 0, len(new.fish))
    return new.fish["transmitter"].to_numpy(bool) | (catches > 1)


def _as_written(table: pd.DataFrame) -> pd.DataFrame:
    dates = {str(x): table[x].dt.strftime("%Y-%m-%d") for x in table.select_dtypes("datetime")}
    flags = {str(x): np.where(table[x], "yes", "no") for x in table.select_dtypes(bool)}
    return table.assign(**dates, **flags).reset_index(drop=True)


def _captures(dataset: Dataset, new: Histories, columns: Collection[str]) -> Inputs:
    count, periods = len(new.fish), len(new.timeline)
    rows, step_periods = new.step_fish, new.step_period

    def grid(name: str, shift: int) -> NDArray[Any]:
        """Before its release a fish is "0", and once it is no longer followed, "."."""
        channel = new.channels[name]
        codes = np.where(np.arange(periods + shift) < new.first[:, None], "0", ".").astype(object)
        codes[rows, step_periods + shift] = _named(channel, channel.steps)
        if shift:
            assert channel.release is not None
            codes[np.arange(count), new.first] = _named(channel, channel.release)
        return codes

    lost = np.zeros(count, bool)
    if "fate" in new.channels:
        fate = grid("fate", 0)
        pairs = [np.isin(fate, ["lived", "died"]), fate == "died"]
        codes = np.stack(pairs, axis=2).reshape(count, -1).astype(int).astype(str).astype(object)
    else:
        codes = grid("event", 1)
        if dataset.source.lost.any():
            watched = np.any([x.steps != NOT_OBSERVED for x in new.channels.values()], axis=0)
            last = new.first.copy()
            np.maximum.at(last, rows[watched], step_periods[watched] + 1)
            lost = (last < periods) & ~np.isin(codes[np.arange(count), last], ["0", "."])
        if "recovery" in new.channels:
            codes = np.stack([codes[:, :-1], grid("recovery", 0)], axis=2).reshape(count, -1)
        codes[lost] = np.where(codes[lost] == ".", "0", codes[lost])

    occasions = [f"occasion_{k + 1}" for k in range(codes.shape[1])]
    fish = new.fish[[x for x in new.fish if x in columns and x not in ("n", "source")]]
    table = pd.concat([pd.DataFrame(codes, columns=occasions), _as_written(fish)], axis=1)
    table = table.assign(**{"lost": np.where(lost, "yes", "no")} if lost.any() else {})
    table = new.fish["n"].groupby([table[x] for x in table], observed=True).sum().reset_index()
    data = {"histories": table, "occasions": occasions, "levels": _levels(fish)}
    data["intervals"] = dataset.source.intervals and list(dataset.source.intervals)
    # A state that happens not to be seen must stay in the model.
    states = {"states": dataset.structure.states[:-1]} if "states" in dataset.options else {}
    return Inputs(data, options=states)


def _matrices(matrices: RecoveryMatrices, new: Histories) -> Inputs:
    cohorts, catch = matrices.cohorts, new.channels["catch"]
    groups = [name for name in cohorts if name not in ("year", "released")]
    ours = new.fish[groups].assign(year=matrices.years[new.first])
    row = pd.MultiIndex.from_frame(cohorts[[*groups, "year"]]).get_indexer(
        pd.MultiIndex.from_frame(ours)
    )
    tables = {}
    for sector in matrices.counts:
        codes = [k for k, x in enumerate(catch.codes) if k and sector in (None, x.split("/")[0])]
        steps = np.flatnonzero(np.isin(catch.steps, codes))
        counts, fish = np.zeros(matrices.at_large.shape, np.int64), new.step_fish[steps]
        np.add.at(counts, (row[fish], new.step_period[steps]), new.fish["n"].to_numpy()[fish])
        cells = pd.DataFrame(counts, columns=matrices.years.astype(str), dtype="Int64")
        tables[sector] = pd.concat([_as_written(cohorts), cells.where(matrices.at_large)], axis=1)
    return Inputs(
        {"matrix": tables.get(None, tables), "groups": groups, "levels": _levels(cohorts)}
    )
