"""Where in the plane of w and c1 + c2 a particle settles, and where it flies apart."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .style import panels, style, styled


def stability_limit(w: Any) -> Any:
    """The largest c1 + c2 at which a particle's swings still die down (Poli, 2009)."""
    return 24 * (1 - w * w) / (7 - 5 * w)


@styled
def plot_stability(
    paths: Mapping[str, tuple[ArrayLike, ArrayLike]], ax: Axes | None = None, *, legend: bool = True
) -> Figure:
    """Draw the region in which a particle's swings die down, and where some settings lie in it.

    The region is Poli's (2009). It assumes that c1 = c2, and that the particle's memories stand still.

    Parameters
    ----------
    paths : mapping of str to (w, c1 + c2)
        For each name, two numbers, which are drawn as a marker. Either may be an array with a value for
        each iteration. That gives a trail of faint dots, which ends in the marker.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    legend : bool
        Whether to add a legend.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> from psolab import reporting
    >>> figure = reporting.plot_stability({"constant": (0.73, 2.99), "linear": ([0.9, 0.65, 0.4], 4)})
    """
    ax = ax or panels()[1][0]
    w = np.linspace(-1, 1, 201)
    ax.fill_between(w, stability_limit(w), facecolor="0.88", edgecolor="0.45", linewidth=0.8)
    corners = [(0.0, 0.0), (1.1, 4.6)]  # which the axes must take in
    for name, path in paths.items():
        w, c = np.broadcast_arrays(*(np.atleast_1d(np.asarray(part, dtype=float)) for part in path))
        look: dict[str, Any] = style(name) | {"linestyle": "", "markevery": None}
        ax.plot(w, c, ".", color=look["color"], markersize=3, alpha=0.5, markeredgewidth=0)
        ax.plot(w[-1], c[-1], **look, markersize=7, markeredgecolor="white", markeredgewidth=0.6, zorder=3)
        corners += [(w.min() - 0.05, c.min()), (w.max() + 0.05, 1.15 * c.max())]
    (left, bottom), (right, top) = np.min(corners, axis=0), np.max(corners, axis=0)
    ax.text(0.4, 1.2, "stable", ha="center", color="0.3", style="italic")
    ax.text(0.98, 0.98, "unstable", ha="right", va="top", color="0.3", style="italic", transform=ax.transAxes)
    ax.set(xlim=(left, right), ylim=(bottom, top), xlabel="Inertia weight", ylabel="c₁ + c₂")
    ax.grid(False)
    if legend and paths:
        ax.legend(loc="lower left", handlelength=1)
    return ax.get_figure(root=True)  # type: ignore[return-value]
