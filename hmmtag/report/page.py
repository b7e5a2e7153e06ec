"""The report, as one HTML file that needs no other.

matplotlib is imported only when something is drawn, since it takes longer than a small fit.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from hmmtag.report.background import Background
from hmmtag.report.drawing.figure_files import file_stem
from hmmtag.report.drawing.queue import DrawingQueue
from hmmtag.report.own_files import OwnFiles
from hmmtag.report.section import Section
from hmmtag.report.workbook import WORKBOOK, workbook
from hmmtag.selection.comparison import Comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE = "report.html"
REPORT_FILES = (PAGE, WORKBOOK)


def figures(results: Comparison, background: Background) -> dict[str, Figure]:
    """The report's figures, by the names of their files. Each call draws them anew."""
    from hmmtag.report.contents import contents

    named: dict[str, Figure] = {}
    for chart in contents(results, background, ()).charts:
        named[file_stem(chart.name, named)] = chart.figure
    return named


def report_warnings(results: Comparison, background: Background) -> list[str]:
    """The warnings at the report's top, without writing it."""
    from hmmtag.report.contents import contents

    return contents(results, background, ()).warnings


def write_report(
    results: Comparison,
    background: Background,
    folder: Path,
    extra: Sequence[Section] = (),
    queue: DrawingQueue | None = None,
) -> list[str]:
    """Write the page, its figures and the workbook, and return the warnings at the page's top.

    The sections ``extra`` come early, after the main estimates.
    """
    from hmmtag.report.rendering import render

    own = OwnFiles(folder, "report")
    own.require_free(REPORT_FILES)
    own.withdraw()
    queue = queue or DrawingQueue(background.simulated)
    page, warnings = render(results, background, own, extra, queue)
    own.write(PAGE, page.encode())
    own.write(WORKBOOK, workbook(results, background, warnings))
    return warnings
