"""What a study file says about its acoustic array."""

from datetime import date
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator


class AcousticSettings(BaseModel):
    """The exports, and the rules that turn their detections into signals.

    Attributes
    ----------
    files
        VUE, GLATOS or OTN exports.
    time_zone
        The zone of the study's dates, such as ``America/New_York``. Exports are in UTC.
    listening
        The first and last day of each spell in which the receivers were in the water.
    window_days
        How long after a boundary a detection counts for it; by default a quarter of a period.
    drop_lone, lone_minutes
        Drop a detection if its receiver heard that code at no other time within these minutes.
    dead_after_days, dead_gap_days
        Call a tag dead if it stays this long at its last place, never silent for more than the gap.
    places
        Station to place, for stations so close that they hear the same motionless tag.
    regions
        Station (or receiver, where the export has no station) to region.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    files: list[Path] = Field(min_length=1, max_length=50_000)
    time_zone: str
    timestamp_format: str | None = None
    listening: list[tuple[date, date]] | None = Field(default=None, min_length=1)
    window_days: int | None = Field(default=None, ge=1, le=10_000)
    drop_lone: bool = True
    lone_minutes: float = Field(default=60, gt=0)
    dead_after_days: int | None = Field(default=None, ge=1, le=10_000)
    dead_gap_days: float = Field(default=2, gt=0)
    places: dict[str, str] = {}
    regions: dict[str, str] = {}

    @field_validator("files", mode="before")
    @classmethod
    def _one_or_many(cls, files: object) -> object:
        return [files] if isinstance(files, str | Path) else files

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, zone: str) -> str:
        try:
            ZoneInfo(zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(
                f'"{zone}" is not a time zone. Use a name such as "America/New_York" or "UTC".'
            ) from None
        return zone

    @field_validator("timestamp_format")
    @classmethod
    def _complete_format(cls, form: str | None) -> str | None:
        if form is not None:
            if not ("%y" in form.lower() and "%d" in form and "%M" in form):
                raise ValueError('it needs a date and a time, as "%m/%d/%Y %H:%M" has.')
            pd.to_datetime(["0"], format=form, errors="coerce")  # raises on an unknown directive
        return form

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for start, end in self.listening or ():
            if end < start:
                raise ValueError(f"listening from {start} to {end} ends before it starts.")
        if self.dead_after_days is None and (
            self.places or "dead_gap_days" in self.model_fields_set
        ):
            raise ValueError("places and dead_gap_days do nothing without dead_after_days.")
        return self
