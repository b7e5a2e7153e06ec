"""A report's contents as HTML, with its figures saved beside it."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from hmmtag.errors import is_warning
from hmmtag.report.background import Background
from hmmtag.report.contents import Contents, contents
from hmmtag.report.drawing.figure_files import file_stem, save_images, stems_in_use
from hmmtag.report.drawing.images import Images, InBackground, as_images, start_drawing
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
    in_background: InBackground,
) -> tuple[str, list[str]]:
    """The page, and the warnings at its top."""
    started: dict[Figure, Callable[[], Images]] = {}

    def start(chart: Chart) -> None:
        started[chart.figure] = start_drawing(chart.figure, in_background)

    whole, subtitle = contents(results, background, extra, start), _subtitle(results, background)
    return render_contents(whole, background, subtitle, own, lambda figure: started[figure]())


def _attempt(draw: Callable[[Figure], Images], figure: Figure) -> Images | Exception:
    try:
        return draw(figure)
    except OSError:
        raise
    except Exception as error:  # matplotlib finds most faults only when it draws
        return error


def render_contents(
    whole: Contents,
    background: Background,
    subtitle: Sequence[str],
    own: OwnFiles,
    draw: Callable[[Figure], Images] = as_images,
) -> tuple[str, list[str]]:
    """The same for any contents. ``background`` gives the title, the totals and the notes."""
    warnings, stems, users = list(whole.warnings), set[str](), stems_in_use(own)
    # Other processes take the figures from the first on, so this one takes them from the last.
    drawn = {x: _attempt(draw, x) for x in dict.fromkeys(x.figure for x in whole.charts[::-1])}

    def block(item: str | Table | Chart) -> dict[str, Any]:
        if isinstance(item, str):
            return {"kind": "text", "text": item}
        if isinstance(item, Table):
            return {"kind": "table", "table": item, "cells": cells(item.frame)}
        stem = file_stem(item.name, stems | users)
        images = drawn[item.figure]
        if isinstance(images, Exception):
            warnings.append(f'The figure "{item.name}" could not be drawn ({images}).')
            return {"kind": "text", "text": warnings[-1]}
        save_images(images, own, stem)
        stems.add(stem)
        shown = {"caption": item.caption, "file": stem, "number": len(stems)}
        return {"kind": "chart", "image": b64encode(images[1]).decode(), **shown}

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
