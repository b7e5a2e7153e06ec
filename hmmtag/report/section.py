"""One part of a report, before it is HTML."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    caption: str = ""
    folded: bool = False  # shown on a click, for a long one


@dataclass(frozen=True)
class Chart:
    """``name`` is that of its PNG and SVG files, and its key in ``Results.figures``."""

    name: str
    figure: Figure
    caption: str


class PlannedChart(Chart):
    """Its figure is made when it is wanted, so that the process that draws it can also make it.

    No two in a report have the same name.
    """

    make: Callable[[], Figure]

    def __init__(self, name: str, make: Callable[[], Figure], caption: str) -> None:
        vars(self).update(name=name, make=make, caption=caption)  # a chart is frozen

    @cached_property
    def figure(self) -> Figure:  # type: ignore[override]
        return self.make()


@dataclass(frozen=True)
class Section:
    """``content`` is plain-text paragraphs, tables and charts, in order.

    ``warnings`` bear on the answer, so they are repeated at the top of the report.
    """

    title: str
    content: list[str | Table | Chart]
    warnings: list[str] = field(default_factory=list)
