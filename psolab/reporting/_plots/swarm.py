"""Functions of two variables as landscapes, and a swarm on its way over one."""

import io
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image as Picture

from .stability import plot_stability
from .style import COLOURS, literal, styled

Function = Callable[[np.ndarray], Any]  # takes an array whose last axis holds two coordinates
Track = tuple[np.ndarray, np.ndarray]  # a cursor's x and y in each iteration
DOT: dict[str, Any] = {"color": COLOURS[1], "markersize": 6, "mec": "white", "mew": 0.5}
TAIL = 2  # steps shown behind a particle

# Inches, and each panel's box. A layout engine would be slower, and let the panels jump from run to run.
TWO_PANELS = (7, 3.4), [(0.08, 0.13, 0.39, 0.79), (0.58, 0.13, 0.4, 0.79)]
FOUR_PANELS = (
    (9, 4.6),
    [(0.068, 0.1, 0.43, 0.84), (0.585, 0.6, 0.4, 0.34), (0.585, 0.1, 0.17, 0.36), (0.815, 0.1, 0.17, 0.36)],
)


def _survey(function: Function, bounds: tuple[float, float], points: int) -> tuple[Any, Any, Any]:
    x, y = np.meshgrid(*[np.linspace(*bounds, points)] * 2)
    return x, y, function(np.stack([x, y], axis=-1))


def draw_map(
    ax: Axes, function: Function, bounds: tuple[float, float], hue: str = "Blues", depth: float = 0.58
) -> Any:
    """Pale is low. The levels are quantiles, closest at the bottom, so that any function shows detail."""
    x, y, z = _survey(function, bounds, 201)
    finite, lowest = z[np.isfinite(z)], np.nanargmin(z)
    inner = {float(f"{level:.2g}") for level in np.quantile(finite, np.linspace(0, 1, 10)[1:-1] ** 2)}
    levels = sorted(inner | {finite.min(), np.nextafter(finite.max(), np.inf)})
    colours = colormaps[hue](depth * np.linspace(0, 1, len(levels) - 1) ** 1.3)
    shades = ax.contourf(x, y, z, levels, colors=colours)
    ax.plot(x.flat[lowest], y.flat[lowest], "k+", markersize=9, label="lowest point", zorder=4)
    ax.set(xlim=bounds, ylim=bounds, xlabel="x₁", ylabel="x₂", aspect="equal")
    ax.grid(False)
    ax.spines[:].set_visible(True)
    return shades


@styled
def plot_landscapes(functions: Mapping[str, Function], bounds: tuple[float, float]) -> Figure:
    """A row for each function of two variables: its surface, and its contour map."""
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


def _draw_progress(ax: Axes, best: np.ndarray) -> Track:
    t, positive = np.arange(len(best)), best[np.isfinite(best) & (best > 0)]
    if len(positive) and best[-1] >= 0:
        if best[-1] == 0:  # a log axis cannot show it, so it goes on a marked floor
            positive = np.append(positive, positive[-1] / 10)
            best = np.maximum(best, positive[-1])
            ax.axhline(best[-1], color="0.6", linewidth=0.6)
            ax.annotate("exactly 0", (0, best[-1]), (3, 2), textcoords="offset points", size=7)
        low, high = np.log10(positive[[-1, 0]])
        ax.set(yscale="log", ylim=(10 ** np.ceil(low - 1.2), 10 ** np.floor(high + 1.2)))
        ax.minorticks_off()  # only whole powers of ten: other labels are too long for the margin
    ax.plot(t, best, color=COLOURS[0])
    ax.set(xlabel="Iteration", ylabel="Best value", xmargin=0)
    return t, best


def _draw_weights(schedule: Axes, region: Axes, w: np.ndarray, c: float) -> list[Track]:
    schedule.plot(w, color=COLOURS[0], linewidth=1)
    schedule.set(xlabel="Iteration", ylabel="Inertia weight", xlim=(0, len(w)))
    schedule.set_ylim(min(0, w.min() - 0.05), max(1.05, w.max() + 0.05))
    plot_stability({"linear": (w, c)}, region, legend=False)  # the name only makes it blue
    region.lines[-1].remove()  # the cursor takes the place of the end marker
    return [(np.arange(len(w)), w), (w, np.full(len(w), c))]


class SwarmView:
    """A run in two dimensions: the swarm on the map, beside the best value so far.

    `positions` has the shape (iterations + 1, particles, 2). With `weights`, one per iteration, and `c`,
    which is c1 + c2, the inertia weight and its place in the stability region are shown as well.
    """

    @styled
    def __init__(
        self, function: Function, bounds: tuple[float, float], positions: ArrayLike,
        weights: ArrayLike | None = None, c: float | None = None,
    ) -> None:  # fmt: skip
        self._x = np.asarray(positions, dtype=float)
        if self._x.ndim != 3 or self._x.shape[2] != 2:
            raise ValueError(f"positions must have the shape (steps, particles, 2), not {self._x.shape}")
        if weights is not None and (c is None or np.shape(weights) != (len(self._x) - 1,)):
            raise ValueError(f"expected c, and a weight for each of the {len(self._x) - 1} iterations")
        self._bounds, self._values = bounds, function(self._x)
        self._best = np.fmin.accumulate(np.fmin.reduce(self._values, axis=1))
        size, boxes = TWO_PANELS if weights is None else FOUR_PANELS
        self.figure = Figure(size, constrained_layout=False)
        self._canvas, self._background = FigureCanvasAgg(self.figure), None
        ax, *charts = map(self.figure.add_axes, boxes)

        draw_map(ax, function, bounds)
        self._tails = LineCollection([], colors=DOT["color"], linewidths=0.7, alpha=0.5)
        ax.add_collection(self._tails)
        (self._particles,) = ax.plot([], [], "o", **DOT, label="particles")
        (self._star,) = ax.plot([], [], "*", color="gold", mec="k", mew=0.6, ms=11, label="best so far")
        self._title = ax.set_title(" ", loc="left")
        tight: Any = {"handlelength": 1, "handletextpad": 0.4, "columnspacing": 1, "borderaxespad": 0.1}
        charts[0].legend(*ax.get_legend_handles_labels(), loc=(-0.04, 1.01), ncols=3, **tight)

        self._tracks = [_draw_progress(charts[0], self._best)]
        if weights is not None and c is not None:
            self._tracks += _draw_weights(charts[1], charts[2], np.asarray(weights, dtype=float), c)
        self._cursors = [chart.plot([], [], "o", **DOT, clip_on=False, zorder=5)[0] for chart in charts]

    def _go_to(self, t: int) -> None:
        x, (low, high) = self._x[t], self._bounds
        self._particles.set_data(x.T)
        self._tails.set_segments(list(self._x[max(t - TAIL, 0) : t + 1].swapaxes(0, 1)))
        self._star.set_data(self._x[self._values == self._best[t]][:1].T)
        lost = (~((low <= x) & (x <= high)).all(axis=1)).sum()
        remark = f", {lost} of {len(x)} off the map" if lost else ""
        self._title.set_text(f"Iteration {t}: best value {self._best[t]:.3g}{remark}")
        for cursor, track in zip(self._cursors, self._tracks, strict=True):
            cursor.set_data([[part[min(t, len(part) - 1)]] for part in track])

    @styled
    def png(self, t: int) -> bytes:
        """Iteration t as a picture. Only what moves is drawn again, so this is quick enough to play."""
        moving = [self._tails, self._particles, self._star, self._title, *self._cursors]
        if self._background is None:
            for artist in moving:
                artist.set_animated(True)
            self._canvas.draw()
            self._background = self._canvas.copy_from_bbox(self.figure.bbox)
        self._canvas.restore_region(self._background)
        self._go_to(t)
        for artist in moving:
            self.figure.draw_artist(artist)
        picture, file = Picture.fromarray(np.asarray(self._canvas.buffer_rgba())), io.BytesIO()
        picture.convert("RGB").save(file, "png", compress_level=1)
        return file.getvalue()
