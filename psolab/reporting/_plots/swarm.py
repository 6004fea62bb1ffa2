"""A swarm on its way over a map, one picture for each iteration."""

import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image

from .curves import plot_curves
from .landscapes import Function, draw_map
from .stability import plot_stability
from .style import COLOURS, styled

BLUE, ORANGE = COLOURS[:2]
DOT: dict[str, Any] = {"markersize": 6, "markeredgecolor": "white", "markeredgewidth": 0.5}

# A figure's size, and the left, bottom, width and height of each panel, all in inches.
TWO_PANELS = (7, 3.4), [(0.56, 0.44, 2.7, 2.7), (4.06, 0.44, 2.8, 2.7)]
FOUR_PANELS = (
    (9, 4.6),
    [(0.6, 0.46, 3.87, 3.87), (5.27, 2.76, 3.6, 1.56), (5.27, 0.46, 1.53, 1.66), (7.34, 0.46, 1.53, 1.66)],
)


class Flipbook:
    """A figure in which a few things move. Only those are drawn again, so it is quick enough to play."""

    def __init__(self, size: tuple[float, float], boxes: ArrayLike, dpi: int | None = None) -> None:
        # A layout engine would be slower, and would let the panels jump from run to run.
        self.figure = Figure(size, dpi=dpi, constrained_layout=False)
        self.axes = [self.figure.add_axes(box) for box in np.divide(boxes, [*size, *size])]
        self._canvas, self._background = FigureCanvasAgg(self.figure), None
        self._moving: list[tuple[Any, str, Any]] = []

    def animate(self, artist: Any, attribute: str, values: Any) -> None:
        """In iteration t, this attribute of the artist is to be values[t], or the last if they have ended."""
        artist.set_animated(True)  # which leaves it out of the background
        self._moving.append((artist, attribute, values))

    def add_swarm(self, ax: Axes, x: np.ndarray, leaders: Any, colour: str, tail: int) -> None:
        """A dot for each particle, with its last `tail` steps, and a ring around the best place so far."""
        paths = [list(x[max(t - tail, 0) : t + 1].swapaxes(0, 1)) for t in range(len(x))]
        lines = ax.add_collection(LineCollection([], colors=colour, linewidths=0.7, alpha=0.5))
        (dots,) = ax.plot([], [], "o", color=colour, **DOT, label="particles")
        (ring,) = ax.plot([], [], "ko", markerfacecolor="none", markersize=12, label="best so far")
        self.animate(lines, "segments", paths)
        self.animate(dots, "data", x.swapaxes(1, 2))
        self.animate(ring, "data", [np.reshape(leader, (2, -1)) for leader in leaders])

    def add_cursor(self, ax: Axes, x: Any, y: Any, colour: str) -> None:
        """A dot that is at (x[t], y[t]) in iteration t."""
        (dot,) = ax.plot([], [], "o", color=colour, **DOT, clip_on=False)
        self.animate(dot, "data", [([a], [b]) for a, b in np.broadcast(x, y)])

    @styled
    def picture(self, t: int) -> Image.Image:
        if self._background is None:
            self._canvas.draw()
            self._background = self._canvas.copy_from_bbox(self.figure.bbox)
        self._canvas.restore_region(self._background)
        for artist, attribute, values in self._moving:
            artist.set(**{attribute: values[min(t, len(values) - 1)]})
            self.figure.draw_artist(artist)
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")


class SwarmView:
    """Pictures of a run in two dimensions: the swarm on the map, beside the best value so far.

    Parameters
    ----------
    function : callable
        Takes an array whose last axis holds the two coordinates, as a ``psolab.problem`` does.
    bounds : (float, float)
        The lowest and the highest value of both coordinates.
    positions : array of shape (iterations + 1, particles, 2)
        Where the particles are, at the start and after each iteration.
    weights : array of shape (iterations,), optional
        The inertia weights. They add two panels: the schedule, and its place in the stability region.
    c : float, optional
        The sum c1 + c2. It is needed with `weights`.

    Attributes
    ----------
    figure : matplotlib.figure.Figure
        It shows the iteration that `png` drew last.

    Examples
    --------
    >>> import numpy as np
    >>> from psolab import problem, reporting
    >>> positions = np.linspace([[4, 4], [-4, 2]], 0, 3)  # two particles head for the origin
    >>> view = reporting.SwarmView(problem("sphere", 2), (-5, 5), positions, weights=[0.9, 0.4], c=3)
    """

    @styled
    def __init__(
        self, function: Function, bounds: tuple[float, float], positions: ArrayLike,
        weights: ArrayLike | None = None, c: float | None = None,
    ) -> None:  # fmt: skip
        x = np.asarray(positions, dtype=float)
        if x.ndim != 3 or x.shape[2] != 2:
            raise ValueError(f"positions must have the shape (steps, particles, 2), not {x.shape}")
        if weights is not None and (c is None or np.shape(weights) != (len(x) - 1,)):
            raise ValueError(f"expected c, and a weight for each of the {len(x) - 1} iterations")
        self._book = book = Flipbook(*(TWO_PANELS if weights is None else FOUR_PANELS))
        self.figure, self._iterations = book.figure, range(len(x))
        ax, progress = book.axes[:2]

        values = function(x)
        best = np.fmin.accumulate(np.fmin.reduce(values, axis=1))  # fmin passes over NaN
        draw_map(ax, function, bounds)
        book.add_swarm(ax, x, [x[values == value][:1] for value in best], ORANGE, tail=2)
        on_the_map = ((bounds[0] <= x) & (x <= bounds[1])).all(axis=2)
        remarks = [f", {lost} of {x.shape[1]} off the map" if lost else "" for lost in np.sum(~on_the_map, 1)]
        titles = [f"Iteration {t}: best value {best[t]:.3g}{remarks[t]}" for t in self._iterations]
        book.animate(ax.set_title(" ", loc="left"), "text", titles)
        tight: Any = {"handlelength": 1, "handletextpad": 0.5, "columnspacing": 1, "borderaxespad": 0.1}
        progress.legend(*ax.get_legend_handles_labels(), loc=(-0.08, 1.01), ncols=3, **tight)

        plot_curves({"linear": best}, progress, legend=False)  # the name only makes it blue
        progress.lines[-1].set(marker="", linestyle="-")
        floor = np.fmin.reduce(progress.lines[-1].get_ydata())  # above 0, if the axis is logarithmic
        book.add_cursor(progress, self._iterations, np.maximum(best, floor), ORANGE)
        if weights is not None:
            _draw_weights(book, np.asarray(weights, dtype=float), c)

    def png(self, t: int) -> bytes:
        """Draw one iteration, quickly enough to play.

        Parameters
        ----------
        t : int
            The iteration. The start is 0.

        Returns
        -------
        bytes
            A PNG picture. `Report.animation` makes a GIF of several.

        Examples
        --------
        >>> from psolab import problem, reporting
        >>> view = reporting.SwarmView(problem("sphere", 2), (-5, 5), [[[4, 4]], [[1, 2]]])
        >>> view.png(1)[1:4]
        b'PNG'
        """
        file = io.BytesIO()
        self._book.picture(self._iterations[t]).save(file, "png", compress_level=1)
        return file.getvalue()


def _draw_weights(book: Flipbook, w: np.ndarray, c: float | None) -> None:
    schedule, region = book.axes[2:]
    schedule.plot(w, color=BLUE, linewidth=1)
    schedule.set(xlabel="Iteration", ylabel="Inertia weight", xlim=(0, len(w)))
    schedule.set_ylim(min(0, w.min() - 0.05), max(1.05, w.max() + 0.05))
    book.add_cursor(schedule, range(len(w)), w, ORANGE)
    plot_stability({"linear": (w, c)}, region, legend=False)
    region.lines[-1].remove()  # the cursor takes the place of the end marker
    book.add_cursor(region, w, c, ORANGE)
