"""Histories as tables of fish, returns and detections: the inverse of the reader."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.histories import Histories
from hmmtag.data.inputs import Inputs, as_cells, code_names, declared_levels
from hmmtag.data.periods.boundaries import as_days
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
    new = new.one_row_each(_needs_a_name(new))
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
    codes = code_names(catch, catch.steps[steps])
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
    if "pit" in fish:
        own.append("pit")
    fish = fish.drop_duplicates("fish")[own + [x for x in fish if x in columns and x not in own]]
    data: dict[str, Any] = {"fish": as_cells(fish), "returns": returns}
    if "signal" in new.channels:
        signal = new.channels["signal"]
        steps = np.flatnonzero(signal.steps > 0)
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
    return Inputs(data | {"levels": declared_levels(fish)}, span)


def _needs_a_name(new: Histories) -> NDArray[np.bool_]:
    """A batch cannot hold a fish that is listened for, or that is reported and later scanned."""
    catches = np.bincount(new.step_fish, new.channels["catch"].steps > 0, len(new.fish))
    return new.fish["transmitter"].to_numpy(bool) | (catches > 1)
