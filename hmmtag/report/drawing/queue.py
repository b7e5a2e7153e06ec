"""Charts on their way to becoming images, here or on any core that is free.

matplotlib is imported only when something is drawn, since it takes longer than a small fit.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from hmmtag.report.drawing.images import Images, as_images
from hmmtag.report.section import Chart, PlannedChart

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Drawn(NamedTuple):
    images: Images
    unwritable: list[str]  # the letters that no font on this computer has


Job = Callable[[], Drawn]


class DrawingQueue:
    """``in_background`` may start a job elsewhere, and returns what waits for its result."""

    def __init__(self, simulated: bool, in_background: Callable[[Job], Job] = lambda job: job):
        self._simulated, self._in_background = simulated, in_background
        self._jobs: dict[object, Job] = {}
        self._results: dict[object, Drawn | Exception] = {}

    def add(self, chart: Chart) -> None:
        """Each is drawn once, however often it is added. Its figure must not change meanwhile."""
        from matplotlib import rcParams

        if (key := _key(chart)) not in self._jobs:
            # Another process has none of this one's settings.
            settings = {name: rcParams[name] for name in rcParams if name != "backend"}
            figure = chart.make if isinstance(chart, PlannedChart) else chart.figure
            self._jobs[key] = self._in_background(partial(_draw, figure, self._simulated, settings))

    def add_predictive(self, tables: Mapping[str, pd.DataFrame]) -> None:
        """The predictive check's charts are most of a report's, and need nothing but its counts."""
        from hmmtag.report.drawing.predictive import predictive_charts

        if "predictive_counts" in tables:
            for chart in predictive_charts(tables["predictive_counts"]):
                self.add(chart)

    def wait(self) -> None:
        """Other processes take charts from the first on, so this one takes them from the last."""
        for key, job in reversed(self._jobs.items()):
            try:
                self._results[key] = job()
            except OSError:
                raise
            except Exception as error:  # matplotlib finds most faults only when it draws
                self._results[key] = error

    def __getitem__(self, chart: Chart) -> Drawn | Exception:
        return self._results[_key(chart)]


def _key(chart: Chart) -> object:
    return chart.name if isinstance(chart, PlannedChart) else chart.figure


def _draw(
    figure: Figure | Callable[[], Figure], simulated: bool, settings: Mapping[Any, Any]
) -> Drawn:
    from matplotlib import rc_context

    from hmmtag.report.drawing.style import finish

    with rc_context(dict(settings)):
        made = figure() if callable(figure) else figure
        unwritable = finish(made, simulated)
        return Drawn(as_images(made), unwritable)


def get_ready_to_draw() -> None:
    """For a process that will be given charts, so that it has loaded all that they need."""
    from hmmtag.report.drawing import predictive, style  # noqa: F401

    figure, (panel,) = style.new_figure(height=0.6, width=1)
    style.title(panel, "Fish")
    as_images(figure)
