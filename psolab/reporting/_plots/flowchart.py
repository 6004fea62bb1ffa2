"""An algorithm's main loop as a flowchart."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Polygon

from ..._support.checks import listed
from .style import styled

Point = tuple[float, float]  # in inches, with y growing downward
WIDTH, HEIGHT, DIAMOND, GAP = 2.3, 0.3, 0.5, 0.22
LINE: dict[str, Any] = {"edgecolor": "0.15", "linewidth": 0.8}


@styled
def plot_flowchart(
    before: Sequence[str], loop: Sequence[str | tuple[str, str, str]], until: str, after: Sequence[str]
) -> Figure:
    """Draw an algorithm's main loop as a flowchart.

    Texts may hold $mathematics$, and a step has room for about 36 characters.

    Parameters
    ----------
    before : str or sequence of str
        The step or steps before the loop.
    loop : str or sequence of str and (str, str, str)
        The loop's steps. A tuple (question, step if yes, step if no) is a fork, whose last part may be
        "", for no step. The loop must begin with a plain step.
    until : str
        The question that ends the loop when it is answered yes.
    after : str or sequence of str
        The step or steps after the loop.

    Returns
    -------
    matplotlib.figure.Figure
        The flowchart, which reads downward.

    Examples
    --------
    >>> from psolab import reporting
    >>> loop = ["Move", ("Better?", "Remember the place", "")]
    >>> figure = reporting.plot_flowchart("Scatter", loop, "Out of time?", "Return the best place")
    """
    before, loop, after = listed(before), listed(loop), listed(after)
    if not loop or not isinstance(loop[0], str):
        raise ValueError("the loop must begin with a plain step")
    figure = Figure(constrained_layout=False)
    ax = figure.add_axes((0, 0, 1, 1))
    right = 0.5 * WIDTH
    y = _box(ax, (0, 0), "Start", terminal=True)
    for step in before:
        y = _box(ax, _down(ax, y), step)
    again = y + GAP + HEIGHT / 2
    for item in loop:
        if isinstance(item, str):
            y = _box(ax, _down(ax, y), item)
            continue
        question, yes, no = item
        side = WIDTH + 0.2 if no else WIDTH / 2 + 0.35
        right = max(right, side + (WIDTH / 2 if no else 0))
        y = _diamond(ax, _down(ax, y), question, no_side=1)
        detour = [(WIDTH / 3, y - DIAMOND / 2), (side, y - DIAMOND / 2)]
        if no:
            _arrow(ax, *detour, (side, y + GAP))
            detour = [(side, _box(ax, (side, y + GAP), no, colour="#FBE3CC"))]
        y = _box(ax, _down(ax, y), yes)
        _line(ax, *detour, (side, y + GAP / 2), (0, y + GAP / 2), (0, y))
        y += GAP / 2
    y = _diamond(ax, _down(ax, y), until, no_side=-1)
    left, level = -WIDTH / 2 - 0.35, y - DIAMOND / 2
    _arrow(ax, (-WIDTH / 3, level), (left, level), (left, again), (-WIDTH / 2, again))
    for step in after:
        y = _box(ax, _down(ax, y), step)
    y = _box(ax, _down(ax, y), "End", terminal=True)
    ax.set(xlim=(left - 0.1, right + 0.1), ylim=(y + 0.1, -0.1))
    ax.set_axis_off()
    figure.set_size_inches(right - left + 0.2, y + 0.2)
    return figure


def _box(ax: Axes, top: Point, text: str, terminal: bool = False, colour: str = "#E3F0F8") -> float:
    """Draw a step below the point `top`, and return the height at which it ends."""
    x, y = top
    width, shape = (0.8, f"round,pad=0,rounding_size={HEIGHT / 2}") if terminal else (WIDTH, "square,pad=0")
    face = "0.92" if terminal else colour
    ax.add_patch(FancyBboxPatch((x - width / 2, y), width, HEIGHT, shape, facecolor=face, **LINE))
    ax.text(x, y + HEIGHT / 2, text, ha="center", va="center", size=8.5)
    return y + HEIGHT


def _diamond(ax: Axes, top: Point, question: str, no_side: int) -> float:
    middle, bottom = top[1] + DIAMOND / 2, top[1] + DIAMOND
    corners = [top, (WIDTH / 3, middle), (0, bottom), (-WIDTH / 3, middle)]
    ax.add_patch(Polygon(corners, facecolor="white", **LINE))
    ax.text(0, middle, question, ha="center", va="center", size=8.5)
    ax.text(0.08, bottom + 0.03, "yes", va="top", size=8)
    ax.text(no_side * (WIDTH / 3 + 0.15), middle - 0.02, "no", ha="center", va="bottom", size=8)
    return bottom


def _down(ax: Axes, y: float) -> Point:
    _arrow(ax, (0, y), (0, y + GAP))
    return 0, y + GAP


def _line(ax: Axes, *path: Point) -> None:
    ax.plot(*zip(*path, strict=True), color="0.15", linewidth=0.8)


def _arrow(ax: Axes, *path: Point) -> None:
    _line(ax, *path[:-1])
    head = {"arrowstyle": "-|>", "color": "0.15", "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", path[-1], path[-2], arrowprops=head)
