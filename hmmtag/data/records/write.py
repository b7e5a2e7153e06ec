"""Histories as tables of fish, returns and detections: the inverse of the reader."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.histories import Histories
from hmmtag.data.inputs import Inputs, as_cells, code_names, declared_levels
from hmmtag.data.periods.boundaries import as_days
from hmmtag.data.records.departures import NOT_EMIGRATED
from hmmtag.data.records.read import TagRecords


def record_inputs(
    records: TagRecords,
    new: Histories,
    columns: Collection[str],
    random: np.random.Generator,
    by_region: bool = False,
) -> Inputs:
    assert new.timeline.boundaries is not None
    days = new.timeline.boundaries.astype("datetime64[D]")
    tags_stay = records.tags_stay
    new = new.one_row_each(_needs_a_name(new, tags_stay))
    fish = records.fish.set_index("fish").loc[new.fish["fish"]].reset_index()
    split = (fish["n"] > 1) & _needs_a_name(new, tags_stay)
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
    codes = code_names(catch, catch.steps[steps])
    if by_region:
        returns = pd.DataFrame({"region": [code.removeprefix("in ") for code in codes]})
    else:
        header = ["sector", "outcome", "tags", "found", "tags_removed"]
        returns = pd.DataFrame([_cells_of(code) for code in codes], columns=header)
        returns = returns if "pit" in fish else returns.drop(columns="found")
        returns = returns if tags_stay else returns.drop(columns="tags_removed")
    returns.insert(0, "fish", names[rows])
    returns.insert(1, "date", (opens + random.integers(1, room).astype("m8[D]")).astype(str))
    returns["n"] = new.fish["n"].to_numpy()[rows]

    own = ["fish", "released", "n", "tags", "transmitter", "transmitter_end"]
    if "pit" in fish:
        own.append("pit")
    fish = fish.drop_duplicates("fish")[own + [x for x in fish if x in columns and x not in own]]
    data: dict[str, Any] = {"fish": as_cells(fish), "returns": returns}
    if "signal" in new.channels:
        signal = new.channels["signal"]
        silent = [k for k, code in enumerate(signal.codes) if code == NOT_EMIGRATED]
        steps = np.flatnonzero((signal.steps > 0) & ~np.isin(signal.steps, silent))
        heard = {
            "fish": names[new.step_fish[steps]],
            "date": days[new.step_period[steps] + 1].astype(str),
            "signal": code_names(signal, signal.steps[steps]),
        }
        if by_region:
            pairs = np.array([x.split(" in ", 1) for x in heard["signal"]], object).reshape(-1, 2)
            heard |= {"signal": pairs[:, 0], "region": pairs[:, 1]}
        data["detections"] = pd.DataFrame(heard)
        data["searches"] = as_cells(records.searches[["start", "end"]])
    span = {"start": days[0].item(), "end": days[-1].item()}
    return Inputs(data | {"levels": declared_levels(fish)}, span, parameters=records.defaults)


def _cells_of(code: str) -> list[str]:
    """A return's sector, outcome, tags, found and tags_removed."""
    sector, outcome, *details = code.split("/")
    if outcome == "scanned":
        return [sector, "harvested", "", "scanned", ""]
    removed = {"removed": "yes", "kept": "no"}.get(details[-1], "")
    return [sector, outcome, details[0], "reported", removed]


def _needs_a_name(new: Histories, tags_stay: bool) -> NDArray[np.bool_]:
    """A batch cannot hold a fish that is listened for, or that is or may be caught twice."""
    catches = np.bincount(new.step_fish, new.channels["catch"].steps > 0, len(new.fish))
    return new.fish["transmitter"].to_numpy(bool) | (catches > (0 if tags_stay else 1))
