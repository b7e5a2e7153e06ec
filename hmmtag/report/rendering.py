"""A report's contents as HTML, with its figures saved beside it."""

from base64 import b64encode
from collections.abc import Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from hmmtag.errors import is_warning
from hmmtag.report.background import Background
from hmmtag.report.contents import Contents, contents
from hmmtag.report.drawing.figure_files import file_stem, save_images, stems_in_use
from hmmtag.report.drawing.fonts import missing_font_warnings
from hmmtag.report.drawing.queue import DrawingQueue, Drawn
from hmmtag.report.own_files import OwnFiles
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.sections.data import span
from hmmtag.report.table_text import cells
from hmmtag.report.wording import capital, counted
from hmmtag.selection.comparison import Comparison


def render(
    results: Comparison,
    background: Background,
    own: OwnFiles,
    extra: Sequence[Section],
    queue: DrawingQueue,
) -> tuple[str, list[str]]:
    """The page, and the warnings at its top."""
    whole = contents(results, background, extra, queue.add)
    return render_contents(whole, background, _subtitle(results, background), own, queue)


def render_contents(
    whole: Contents,
    background: Background,
    subtitle: Sequence[str],
    own: OwnFiles,
    queue: DrawingQueue | None = None,
) -> tuple[str, list[str]]:
    """The same for any contents. ``background`` gives the title, the totals and the notes."""
    queue = queue or DrawingQueue(background.simulated)
    for chart in whole.charts:
        queue.add(chart)
    queue.wait()
    finished = [drawn for chart in whole.charts if isinstance(drawn := queue[chart], Drawn)]
    unwritable = [letter for drawn in finished for letter in drawn.unwritable]
    warnings = [*whole.warnings, *missing_font_warnings(unwritable)]
    stems, users = set[str](), stems_in_use(own)

    def block(item: str | Table | Chart) -> dict[str, Any]:
        if isinstance(item, str):
            return {"kind": "text", "text": item}
        if isinstance(item, Table):
            return {"kind": "table", "table": item, "cells": cells(item.frame)}
        stem = file_stem(item.name, stems | users)
        if isinstance(drawn := queue[item], Exception):
            warnings.append(f'The figure "{item.name}" could not be drawn ({drawn}).')
            return {"kind": "text", "text": warnings[-1]}
        save_images(drawn.images, own, stem)
        stems.add(stem)
        shown = {"caption": item.caption, "file": stem, "number": len(stems)}
        return {"kind": "chart", "image": b64encode(drawn.images[1]).decode(), **shown}

    sections = [(each, [block(item) for item in each.content]) for each in whole.sections]
    templates = Environment(
        loader=PackageLoader("hmmtag.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("report.html").render(
        background=background,
        subtitle=subtitle,
        answer=whole.answer,
        answer_cells=None if whole.answer.table is None else cells(whole.answer.table),
        warnings=warnings,
        notes=[note for note in background.notes if not is_warning(note)],
        sections=sections,
    )
    return page, warnings


def _subtitle(results: Comparison, background: Background) -> list[str]:
    models = counted(len(results.fits) + len(results.failures), "model")
    if results.fits:
        models += " by MCMC" if results.is_sampled else " by maximum likelihood"
    family = background.presentation.title
    return [part for part in (capital(family), span(background), models) if part]
