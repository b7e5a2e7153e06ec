"""What an array of receivers changes in a model that was written for tracking by hand."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.data.periods.windows import window_columns
from hmmtag.data.records.read import TagRecords
from hmmtag.data.timeline import Timeline
from hmmtag.errors import InputError
from hmmtag.model.language.structure import Structure
from hmmtag.running.dataset import Request

DEAD_DETECTION = "dead_detection"


def with_array_defaults(
    records: TagRecords, array: AcousticSettings, named: Collection[str]
) -> TagRecords:
    """Most carcasses lie out of range, so one must not be taken to be as audible as a live fish."""
    default: float | str
    if array.dead_after_days is None and "false_alive" not in named:
        default = 0
        note = (
            "Without dead_after_days no tag signals dead, so dead_detection is 0, and a carcass "
            "that lies by a receiver counts as alive."
        )
    else:
        default = "~ 1"
        note = "dead_detection is estimated, since an array hears few of the carcasses."
    notes = records.notes if DEAD_DETECTION in named else [*records.notes, note]
    return replace(records, defaults={DEAD_DETECTION: default}, notes=notes)


def apply_defaults(structure: Structure, records: TagRecords) -> None:
    for name, default in records.defaults.items():
        if name in structure.parameters:
            parameter = structure.parameters[name]
            parameter.default, parameter.required = default, False
            parameter.default_is_from_data = True


def with_windows(timeline: Timeline, records: TagRecords, request: Request) -> Timeline:
    """The timeline, with the signals' columns taken from the days on which they were heard."""
    if (windows := records.windows) is None:
        return timeline
    time, periods = request.settings.time, timeline.periods
    columns, notes = window_columns(timeline, windows, time, request.folder, records.settings)
    if "receivers" in windows:
        if "receivers" in periods:
            raise InputError(
                'time.covariates has a column "receivers", which the deployments also give. '
                "Rename it."
            )
        periods = periods.assign(receivers=windows["receivers"])
    notes = [*timeline.notes, *notes]
    return replace(timeline, periods=periods, windows={"signal": columns}, notes=tuple(notes))


def windows_overview(timeline: Timeline, records: TagRecords) -> dict[str, pd.DataFrame]:
    """The days that each period's probability of detection stands for."""
    if (windows := records.windows) is None:
        return {}
    days = {name: windows[name].dt.strftime("%Y-%m-%d") for name in ("first", "last")}
    factors = timeline.windows["signal"].select_dtypes("category").drop(columns=["year", "month"])
    table = timeline.periods[["period"]].assign(**days).join(factors)
    if "receivers" in windows:
        table["receivers"] = windows["receivers"].round(1)
    searched = (windows["first"] - pd.Timedelta(days=1)).isin(records.searches["end"])
    return {"Days that each detection probability stands for": table[searched]}
