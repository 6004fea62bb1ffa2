"""The velocity update as a picture: one particle and its three pulls."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .style import panels, styled

INERTIA, OWN, LEADER = "#0072B2", "#009E73", "#D55E00"


@styled
def plot_update() -> Figure:
    """Draw one step of one particle: three pulls, which add up to its new velocity.

    The picture is a diagram, not a run. Its arrows are computed from the velocity equation with w = 0.7,
    c1 r1 = 0.5 and c2 r2 = 0.55. Inertia is blue (``#0072B2``), the pull to the particle's own best place
    is green (``#009E73``), and the pull to the leader's best place is orange (``#D55E00``). In a real
    swarm, r1 and r2 are drawn for each coordinate, so a pull points only roughly at its target.

    Returns
    -------
    matplotlib.figure.Figure
        The diagram. Every arrow is labelled, so it can be printed in grey.

    Examples
    --------
    >>> from psolab import reporting
    >>> reporting.plot_update().savefig("update.png")
    """
    x, v, p, g = np.array([(0, 0), (0.8, 3.3), (1.7, -2.1), (7.2, -0.2)])
    inertia, own, leader = 0.7 * v, 0.5 * (p - x), 0.55 * (g - x)
    new_x = x + inertia + own + leader
    figure, (ax,) = panels(figsize=(5.2, 2.9))

    def arrow(start: Any, step: Any, colour: str, **look: Any) -> None:
        look = {"arrowstyle": "-|>", "color": colour, "linewidth": 2.4, "shrinkA": 0, "shrinkB": 0} | look
        ax.annotate("", start + step, start, arrowprops=look)

    for pull, colour in [(inertia, INERTIA), (own, OWN), (leader, LEADER)]:
        arrow(x, pull, colour)
    # Faint copies, laid end to end, show that the three add up to the step.
    arrow(x + inertia, leader, LEADER, linewidth=1, alpha=0.5)
    arrow(x + inertia + leader, own, OWN, linewidth=1, alpha=0.5)
    arrow(x, new_x - x, "black", linewidth=1.4, shrinkB=4)
    for place, colour, marker in [(x - 0.5 * v, INERTIA, ""), (p, OWN, "s"), (g, LEADER, "D")]:
        ax.plot(*np.transpose([x, place]), ":", color=colour, marker=marker, markevery=[1], markersize=7)
    ax.plot(*x, "ko", markersize=9, zorder=4)
    ax.plot(*new_x, "ko", markersize=9, markerfacecolor="white")
    for left, bottom, text, colour in [
        (-1.9, -0.3, "particle\nat $x$", "black"),
        (-1.9, 1.2, "inertia\n$w\\,v$", INERTIA),
        (-1.9, -1.8, "the way\nit came", INERTIA),
        (1.15, -1.3, "pull to its own best", OWN),
        (2.0, -2.25, "own best, $p$", OWN),
        (1.3, -0.6, "pull to the leader's best", LEADER),
        (6.7, -1.3, "leader's\nbest, $g$", LEADER),
        (0.9, 1.0, "their sum: the step", "black"),
        (5.7, 1.05, "next place", "black"),
    ]:
        ax.text(left, bottom, text, color=colour, size=10)
    ax.set(xlim=(-2, 8.3), ylim=(-2.4, 2.5), aspect="equal")
    ax.set_axis_off()
    return figure
