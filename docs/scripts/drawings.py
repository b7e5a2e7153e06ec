"""The manual's diagrams. Each function gives one figure."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Rectangle

from hmmtag.report.drawing.style import BLACK, BLUE, GREEN, GREY, ORANGE, PALE, RED

Point = tuple[float, float]


def canvas(width: float, height: float) -> tuple[Figure, Axes]:
    """Its coordinates are inches."""
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.axis("off")
    return figure, axes


def write(axes: Axes, at: Point, text: str, colour: str = BLACK, **style: object) -> None:
    axes.text(*at, text, **{"ha": "center", "va": "center", "size": 9, "color": colour, **style})


def arrow(axes: Axes, start: Point, end: Point, colour: str = GREY) -> None:
    look = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 1.2}
    axes.annotate("", end, start, arrowprops=look)


def box(axes: Axes, at: Point, title: str, heard: str, colour: str) -> None:
    x, y = at
    look = {"boxstyle": "round,pad=0,rounding_size=0.08", "fc": "white", "ec": colour, "lw": 1.8}
    axes.add_patch(FancyBboxPatch((x - 0.9, y - 0.29), 1.8, 0.58, **look))
    write(axes, (x, y + 0.11), title, weight="bold")
    write(axes, (x, y - 0.12), heard, GREY, style="italic")


def states() -> Figure:
    figure, axes = canvas(8.2, 3.6)
    box(axes, (1.05, 3.1), "Alive, with its tags", "signals alive", BLUE)
    box(axes, (1.05, 0.55), "Alive, tags gone", "signals alive", BLUE)
    arrow(axes, (0.35, 2.81), (0.35, 0.84), BLUE)
    lost = "released alive, and its\ntags clipped: cv(1 - a)\n\nor its last tag falls off"
    write(axes, (0.45, 1.83), lost, ha="left")
    axes.plot([1.95, 2.6, 2.6, 1.95], [3.1, 3.1, 0.55, 0.55], color=GREY, lw=1.2)
    fates = [
        ("caught and kept: c(1 - v)", "Harvested", "is not heard", ORANGE),
        ("caught, released, and dies of it: cva", "Dead after release", "signals dead", RED),
        ("natural mortality: M", "Dead of natural causes", "signals dead", GREEN),
        ("leaves, if the study names emigration: E", "Gone", "is not heard", GREY),
    ]
    for row, (rate, title, heard, colour) in enumerate(fates):
        y = 3.1 - 0.85 * row
        arrow(axes, (2.6, y), (6.2, y))
        write(axes, (4.4, y + 0.14), rate)
        box(axes, (7.1, y), title, heard, colour)
    return figure


def periods(axes: Axes, edges: list[float], names: list[str], top: float) -> None:
    for x in edges:
        axes.plot([x, x], [0.15, top], color=GREY, lw=0.8, ls=":")
    for start, end, name in zip(edges, edges[1:], names, strict=False):
        write(axes, ((start + end) / 2, top - 0.12), name, weight="bold")


def band(axes: Axes, start: float, end: float, top: float, name: str) -> None:
    axes.add_patch(Rectangle((start, 0.15), end - start, top - 0.15, color=PALE, lw=0, zorder=0))
    write(axes, ((start + end) / 2, top - 0.14), name, GREY, size=8)


def mark(axes: Axes, at: Point, marker: str, colour: str, text: str = "", **style: object) -> None:
    axes.plot(*at, marker, color=colour, markersize=7, **style)
    if text:
        backing = {"fc": "white", "ec": PALE, "pad": 2}
        write(axes, (at[0], at[1] - 0.14), text, size=8, va="top", bbox=backing)


def timeline() -> Figure:
    figure, axes = canvas(8.2, 3.1)
    edges = [1.3, 3.4, 5.5, 7.6]
    periods(axes, edges, ["Period 1", "Period 2", "Period 3"], 3.0)
    for end in edges[1:]:
        band(axes, end - 0.5, end, 2.7, "search")
    for y, name, start, end in ((2.15, "Fish A", 1.3, 7.6), (0.95, "Fish B", 2.2, 6.3)):
        write(axes, (0.15, y), name, ha="left", weight="bold")
        axes.plot([start, end], [y, y], color=GREY, lw=1.2)
    mark(axes, (1.3, 2.15), ">", BLACK, "the first release\nstarts the study")
    mark(axes, (3.1, 2.15), "o", BLUE, "heard alive: its signal\nfor the end of period 1")
    mark(axes, (5.3, 2.15), "o", BLUE, "missed", markerfacecolor="white")
    mark(axes, (7.3, 2.15), "X", GREEN, "heard dead: it died\nin period 2 or 3")
    mark(axes, (2.2, 0.95), ">", BLACK, "at risk from its\nday of release")
    mark(axes, (3.2, 0.95), "o", BLUE)
    mark(axes, (5.15, 0.95), "o", BLUE)
    mark(axes, (6.3, 0.95), "s", ORANGE, "kept and reported:\na return of period 3")
    return figure


def window() -> Figure:
    figure, axes = canvas(8.2, 3.1)
    edges = [1.1, 3.1, 5.1, 7.1]
    periods(axes, edges, ["April", "May", "June"], 3.0)
    for start in edges[1:]:
        band(axes, start, start + 0.55, 2.7, "window")
    write(axes, (0.15, 2.15), "Detections", ha="left", weight="bold")
    axes.plot([1.1, 7.9], [2.15, 2.15], color=GREY, lw=0.8)
    for colour, days in ((GREY, [1.5, 2.3, 2.4, 4.1, 4.7, 6.2]), (BLUE, [3.3, 3.5, 7.45])):
        axes.plot(days, [2.15] * len(days), "|", color=colour, markersize=14, markeredgewidth=2)
    write(axes, (0.15, 1.1), "Signal", ha="left", weight="bold")
    arrow(axes, (3.3, 2.0), (3.12, 1.2), BLUE)
    arrow(axes, (7.45, 2.0), (7.13, 1.2), BLUE)
    mark(axes, (3.1, 1.1), "o", BLUE, "alive at the\nend of April")
    unheard = "unheard at the end of May,\nthough it was heard in May"
    mark(axes, (5.1, 1.1), "o", BLUE, unheard, markerfacecolor="white")
    mark(axes, (7.1, 1.1), "o", BLUE, "alive at the\nend of June")
    return figure
