"""The data as an expert would hand them to Stan or NumPyro, with all closed forms taken out.

Until its tag comes back a fish is known to be alive, so that part reduces to counts. A fish with
no transmitter that never comes back has one cell probability. Only the signals of the others need
the forward algorithm, over four states: tagged, untagged, carcass and harvested.
"""

from typing import Any

import numpy as np

from hmmtag.data.histories import Histories

KINDS = ["non_tournament/released", "tournament/released", "non_tournament/harvested"]


def reduce(histories: Histories) -> dict[str, Any]:
    """Indices count from 0. A signal is 0 unheard, 1 alive, 2 dead, or 3 not listened for."""
    fish, periods = histories.fish, histories.timeline.periods
    T = len(periods)
    species = np.unique(fish["species"].to_numpy(str), return_inverse=True)[1]
    reward = np.searchsorted([100, 200, 300], fish["reward"])
    catch, signal = histories.channels["catch"], histories.channels["signal"]
    shapes = {"uncaught": (2, T), "caught": (2, T, 3), "reported": 3, "kept": 2, "shed": 2}
    shapes |= {"lived": 2, "signals": (2, T, 4), "never": (2, T, 3, 2)}
    data: dict[str, Any] = {name: np.zeros(shape) for name, shape in shapes.items()}
    chains = []
    for k, (s, r, first) in enumerate(zip(species, reward, histories.first, strict=True)):
        steps = slice(*histories.offsets[k : k + 2])
        tags, has_transmitter = fish["tags"].iloc[k], fish["transmitter"].iloc[k]
        heard = np.append(np.full(first, 3), signal.steps[steps] % 4)
        opening, begin = tags - 1, first  # 0 and 1: never returned; 2 and 3: just released
        if catch.steps[steps].any():
            begin = first + catch.steps[steps].argmax()
            kind, back = catch.codes[catch.steps[steps].max()].rsplit("/", 1)
            opening = 2 + KINDS.index(kind)
            data["uncaught"][s, first:begin] += 1
            data["caught"][s, begin, opening - 2] += 1
            data["signals"][s, np.arange(first, begin), heard[first:begin]] += 1
            data["reported"][r] += 1
            data["kept"][s] += int(back)
            data["shed"][s] += tags - int(back)
            data["lived"][s] += has_transmitter
        elif not has_transmitter:
            data["never"][s, first, r, tags - 1] += 1
        listened = np.flatnonzero(heard[begin:] < 3)
        if has_transmitter and opening < 4 and (opening < 2 or len(listened)):
            chains.append((s, r, opening, begin, begin + listened.max(initial=0), heard))
    names = ["species", "reward", "opening", "begin", "last", "heard"]
    data |= {name: np.array(x) for name, x in zip(names, zip(*chains, strict=True), strict=True)}
    season, duration = periods["season"].cat.codes.to_numpy(), periods["duration"].to_numpy()
    return data | {"T": T, "N": len(chains), "season": season, "duration": duration}


def m_array(histories: Histories) -> dict[str, Any]:
    """For constant rates in three sites, by the periods since a release, less one.

    ``again`` is (periods, site of release, site of next sighting); ``never`` is (periods, site).
    """
    event, periods = histories.channels["event"], len(histories.timeline)
    again, never = np.zeros((periods, 3, 3)), np.zeros((periods, 3))
    for k, count in enumerate(histories.counts):
        site, since = int(event.codes[event.release[k]]) - 1, 0
        for code in event.steps[slice(*histories.offsets[k : k + 2])]:
            if seen := int(event.codes[code]):
                again[since, site, seen - 1] += count
                site, since = seen - 1, 0
            else:
                since += 1
        if since:
            never[since - 1, site] += count
    return {"again": again, "never": never}
