"""A report's figures on disk, as PNG and SVG."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Collection
from typing import TYPE_CHECKING

from hmmtag.report.own_files import OwnFiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FOLDER, DPI = "figures", 150
# Text stays text, so it can be edited, and the same figure gives the same file.
SVG = {"svg.fonttype": "none", "svg.hashsalt": "hmmtag"}


def file_stem(name: str, taken: Collection[str]) -> str:
    """Plain letters, so that a name made from a user's levels can reach no other folder."""
    stem = "_".join(re.findall(r"[a-z0-9]+", name.lower()))[:80] or "figure"
    stems = (stem if k == 1 else f"{stem}_{k}" for k in range(1, len(taken) + 2))
    return next(each for each in stems if each not in taken)


def figure_files(stem: str) -> list[str]:
    return [f"{FOLDER}/{stem}.png", f"{FOLDER}/{stem}.svg"]


def stems_in_use(own: OwnFiles) -> set[str]:
    """Those of the pictures in the folder, which a new figure must not take."""
    paths = (own.folder / FOLDER).glob("*")
    return {path.stem.lower() for path in paths if path.suffix.lower() in (".png", ".svg")}


def save_figure(figure: Figure, own: OwnFiles, stem: str) -> bytes:
    """Write both files, and return the SVG."""
    from matplotlib import rc_context

    png, svg = io.BytesIO(), io.BytesIO()
    layout = figure.get_layout_engine()
    with warnings.catch_warnings(), rc_context(SVG):  # type: ignore[arg-type]
        # The report warns of these in its own words.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        try:
            # Laying out is most of the work, and savefig would do it anew for each file.
            if layout:
                layout.execute(figure)
            figure.set_layout_engine(None)
            figure.savefig(png, format="png", dpi=DPI, pil_kwargs={"compress_level": 2})
            figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        finally:
            figure.set_layout_engine(layout)
    for name, image in zip(figure_files(stem), (png, svg), strict=True):
        own.write(name, image.getvalue())
    return svg.getvalue()
