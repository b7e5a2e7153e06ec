"""Turns a figure into PNG and SVG."""

from __future__ import annotations

import io
import warnings
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DPI = 150
# Text stays text, so it can be edited, and the same figure gives the same file.
SVG: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "hmmtag"}

Images = tuple[bytes, bytes]  # PNG and SVG


def as_images(figure: Figure) -> Images:
    from matplotlib import rc_context

    png, svg = io.BytesIO(), io.BytesIO()
    layout = figure.get_layout_engine()
    with warnings.catch_warnings(), rc_context(SVG):
        # The report warns of these in its own words.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        try:
            _leave_empty_labels(figure)
            # Laying out is much of the work, and savefig would do it anew for each file.
            if layout:
                layout.execute(figure)
            figure.set_layout_engine(None)
            figure.savefig(png, format="png", dpi=DPI, pil_kwargs={"compress_level": 2})
            figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        finally:
            figure.set_layout_engine(layout)
    return png.getvalue(), svg.getvalue()


def _leave_empty_labels(figure: Figure) -> None:
    """Or matplotlib measures every tick's text, each time it draws, to find a place for them."""
    for panel in figure.axes:
        for axis in (panel.xaxis, panel.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)
