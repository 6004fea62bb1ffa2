"""Functions of two variables, as maps and as surfaces."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import literal, styled

Function = Callable[[np.ndarray], Any]  # takes an array whose last axis holds two coordinates


def _survey(function: Function, bounds: tuple[float, float], points: int) -> tuple[Any, Any, Any]:
    x, y = np.meshgrid(*[np.linspace(*bounds, points)] * 2)
    return x, y, function(np.stack([x, y], axis=-1))


def draw_map(ax: Axes, function: Function, bounds: tuple[float, float], darkest: float = 0.58) -> Any:
    """Pale is low. The levels are quantiles, closest at the bottom, so that any function shows detail."""
    x, y, z = _survey(function, bounds, 201)
    finite, lowest = z[np.isfinite(z)], np.nanargmin(z)
    shares = np.linspace(0, 1, 10)[1:-1] ** 2
    inner = {float(f"{level:.2g}") for level in np.quantile(finite, shares)}  # rounded for the colour bar
    levels = sorted(inner | {finite.min(), np.nextafter(finite.max(), np.inf)})
    colours = colormaps["Blues"](darkest * np.linspace(0, 1, len(levels) - 1) ** 1.3)
    shades = ax.contourf(x, y, z, levels, colors=colours)
    ax.plot(x.flat[lowest], y.flat[lowest], "k+", markersize=9, label="lowest point", zorder=4)
    ax.set(xlim=bounds, ylim=bounds, xlabel="x₁", ylabel="x₂", aspect="equal")
    ax.grid(False)
    ax.spines[:].set_visible(True)
    return shades


@styled
def plot_landscapes(functions: Mapping[str, Function], bounds: tuple[float, float]) -> Figure:
    """Draw functions of two variables, each as a surface beside its map.

    Parameters
    ----------
    functions : mapping of str to callable
        A title and a function for each row. A function takes an array whose last axis holds the two
        coordinates, as a ``psolab.problem`` does.
    bounds : (float, float)
        The lowest and the highest value of both coordinates.

    Returns
    -------
    matplotlib.figure.Figure
        On a map, pale ground is low, and a cross marks the lowest of the 201 × 201 points drawn.

    Examples
    --------
    >>> from psolab import problem, reporting
    >>> figure = reporting.plot_landscapes({"Sphere": problem("sphere", 2)}, (-5, 5))
    """
    figure = Figure(figsize=(7, 2.8 * len(functions)))
    grid = figure.add_gridspec(len(functions), 2)
    for row, (name, function) in enumerate(functions.items()):
        ax: Any = figure.add_subplot(grid[row, 0], projection="3d")
        relief = {"cmap": "Blues", "edgecolor": (0, 0.1, 0.3, 0.35), "linewidth": 0.15, "rasterized": True}
        ax.plot_surface(*_survey(function, bounds, 83), rstride=1, cstride=1, **relief)
        ax.set(xlabel="x₁", ylabel="x₂", title=literal(name))
        ax.view_init(elev=35)
        ax.locator_params(nbins=4)
        ax.tick_params(pad=0)
        ax.xaxis.labelpad = ax.yaxis.labelpad = -2
        ax = figure.add_subplot(grid[row, 1], title=f"{literal(name)}, from above")
        figure.colorbar(draw_map(ax, function, bounds), label="f(x)", format="%.3g")
    return figure
