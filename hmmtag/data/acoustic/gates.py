"""Departures: fish that were last heard at a station on the way out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.acoustic.deployments import Deployments
from hmmtag.data.acoustic.receiver_exports import plain_name
from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.data.acoustic.timestamps import local_days
from hmmtag.data.acoustic.to_signals import listed, look_up
from hmmtag.data.acoustic.tracks import Track, serial_number
from hmmtag.data.acoustic.transmitters import Carrier
from hmmtag.data.acoustic.windows import as_dates
from hmmtag.errors import InputError, suggest, warning

Sites = list[tuple[str, str]]  # receiver and station


@dataclass(frozen=True)
class Gates:
    """``last_day`` is that of the array's last detection, in days since 1970."""

    settings: AcousticSettings
    sites: Sites
    deployments: Deployments | None
    last_day: int

    def __post_init__(self) -> None:
        sites = self.sites + self._deployed_sites
        names = {name for site in sites for name in (*site, serial_number(site[0]))}
        if unknown := {plain_name(gate) for gate in self.settings.gates} - names:
            stations = sorted({station or receiver for receiver, station in sites})
            raise InputError(
                f'gates: no export has the station "{min(unknown)}". '
                + suggest(min(unknown), stations)
            )

    def add_departures(
        self, signals: pd.DataFrame, heard: dict[Carrier, list[Track]]
    ) -> tuple[pd.DataFrame, list[str]]:
        """The signals with a row `emigrated` for each fish that left, and notes on the rule."""
        settings, is_gate = self.settings, self._are_gates(self.sites)
        dead = set(signals.loc[signals["signal"] == "dead", "fish"])
        left, unsure, stayed = [], [], []
        for carrier in sorted(heard, key=lambda carrier: carrier.position):
            track, name = np.concatenate(heard[carrier]), str(carrier.fish)
            final = track[track["time"] == track["time"].max()]
            if carrier.fish in dead or not is_gate[final["site"]].any():
                continue
            day = int(local_days(final["time"], settings.time_zone)[0])
            if name in settings.stayed:
                stayed.append(name)
            elif day + settings.gone_after_days > min(carrier.end, self._spells.max()):
                unsure.append(name)
            else:
                left.append((carrier.fish, np.datetime64(day, "D"), "emigrated"))
        if others := sorted({*settings.stayed} - {*stayed}):
            raise InputError(f"stayed: no fish {listed(others)} was last heard at a gate. Drop it.")
        notes = [
            f"{len(left):,} fish were last heard at a gate, and count as having emigrated on that "
            "day. If a return shows that one did not, list it under stayed in [data.acoustic]."
        ]
        if unsure:
            notes.append(
                "Last heard at a gate, but too near the end of listening or of the battery to be "
                f"called gone (gone_after_days = {settings.gone_after_days}): {listed(unsure)}."
            )
        if left:
            departures = pd.DataFrame(left, columns=["fish", "date", "signal"])
            signals = pd.concat([signals, departures], ignore_index=True)
        return signals, notes

    def unwatched(self, boundaries: NDArray[np.datetime64]) -> list[str]:
        """A warning of the periods in which a fish could leave with no gate listening."""
        edges = boundaries.astype("datetime64[D]").astype(np.int64)
        days = np.arange(edges[0] + 1, edges[-1] + 1)
        watched = ((self._spells[:, :1] <= days) & (days <= self._spells[:, 1:])).any(axis=0)
        if self.deployments and (among := self._are_gates(self._deployed_sites)).any():
            watched &= self.deployments.listening(days, self.last_day, among) > 0
        if watched.all():
            return []
        periods = [str(k) for k in np.unique(np.searchsorted(edges, days[~watched]))]
        return [
            warning(
                f"The gates did not listen through all of the periods {listed(periods)}, from "
                f"{as_dates(days[~watched][0])} on, so a fish could leave unrecorded. Give "
                "emigration_detection a value of its own for those periods."
            )
        ]

    @property
    def _spells(self) -> NDArray[np.int64]:
        """The first and last day of each spell of listening."""
        if self.settings.listening is None:
            return np.array([[np.iinfo(np.int64).min, self.last_day]])
        return np.array(self.settings.listening, "datetime64[D]").astype(np.int64)

    @property
    def _deployed_sites(self) -> Sites:
        if self.deployments is None:
            return []
        rows = self.deployments.rows
        return list(zip(rows["receiver"], rows["station"], strict=True))

    def _are_gates(self, sites: Sites) -> NDArray[np.bool_]:
        return np.array(look_up(dict.fromkeys(self.settings.gates, "gate"), sites)) == "gate"
