"""The small animation that stands in for the live swarm where no script runs, as on GitHub."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageDraw

from ... import schedules
from ..._algorithms.pso import PSO
from ..._problems.problems import Problem
from .._output.pictures import few_colours
from .._plots.style import style, styled
from .._plots.swarm import draw_map
from .runs import best_values, places

MOST_FRAMES, MILLISECONDS = 40, 200


@styled
def film(swarms: Mapping[str, PSO], landscape: Problem, iterations: int, seed: int) -> bytes:
    """A GIF of one run. Matplotlib draws once what stands still, and Pillow, which is quicker, the rest."""
    figure = _backdrop(swarms, landscape, iterations, seed)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    backdrop = few_colours(Image.fromarray(np.asarray(canvas.buffer_rgba())), 64)
    *maps, weights, progress = figure.axes
    runs = [places(pso, landscape, iterations, seed) for pso in swarms.values()]

    def pixels(ax: Any, points: Any) -> list[tuple[float, float]]:
        """A point beyond the axes is put on their edge. A picture's rows are counted from its top."""
        inside = ax.transData.transform(points).clip(ax.bbox.min, ax.bbox.max)
        return [(x, backdrop.height - y) for x, y in inside.tolist()]

    def frame(t: int) -> Image.Image:
        picture = backdrop.copy()
        pen = ImageDraw.Draw(picture)
        for ax, name, (particles, leaders) in zip(maps, swarms, runs, strict=True):
            colour = style(name)["color"]
            for before, now in zip(*(pixels(ax, particles[k]) for k in (max(t - 1, 0), t)), strict=True):
                pen.line([np.mean([before, now], axis=0).tolist(), now], colour)
                pen.circle(now, 4, colour, outline="white")
            pen.circle(pixels(ax, [leaders[t]])[0], 10, outline="black", width=2)
        for chart in (weights, progress):
            pen.line(pixels(chart, [(t, y) for y in chart.get_ylim()]), "grey", width=2)
        return picture

    # The loop begins where the swarms' spreads differ most, since some viewers show only its first frame.
    times = np.arange(0, iterations + 1, -(-iterations // MOST_FRAMES))
    spreads = [particles[times].clip(*landscape.bounds[0]).std(axis=1).sum(axis=1) for particles, _ in runs]
    first, *rest = map(frame, np.roll(times, -np.ptp(spreads, axis=0).argmax()).tolist())
    first.save(file := io.BytesIO(), "gif", save_all=True, append_images=rest, duration=MILLISECONDS, loop=0)
    return file.getvalue()


def _backdrop(swarms: Mapping[str, PSO], landscape: Problem, iterations: int, seed: int) -> Figure:
    """A map for each swarm, and then the charts of the inertia weight and of the best value."""
    width, height = 2.3 * len(swarms) + 2.1, 2.55
    figure = Figure((width, height), dpi=130, constrained_layout=False)
    boxes = [(0.05 + 2.3 * k, 0.07, 2.2, 2.2) for k in range(len(swarms))]  # in inches
    boxes += [(width - 1.6, 1.55, 1.45, 0.72), (width - 1.6, 0.45, 1.45, 0.72)]
    *maps, weights, progress = (figure.add_axes(box) for box in np.divide(boxes, [width, height] * 2))
    for ax, (name, pso) in zip(maps, swarms.items(), strict=True):
        draw_map(ax, landscape, landscape.bounds[0], "PuBu", 0.33)
        ax.set_axis_off()
        look: Any = style(name) | {"marker": ""}
        weights.plot(schedules.sample(pso.inertia, iterations, seed), **look)
        line = progress.semilogy(best_values(pso, landscape, iterations, seed), **look)
        ax.legend(handles=line, loc=(0, 1.01), handlelength=1.6, borderpad=0, fontsize=10)
    weights.update_datalim([(0, 0), (0, 1)])  # or a constant weight would get an axis of hundredths
    weights.set(title="Inertia weight", xlim=(0, iterations), xticks=[])
    progress.set(title="Best value so far", xlim=(0, iterations), xticks=[0, iterations])
    progress.set_xlabel("Iteration", labelpad=-2)
    progress.minorticks_off()
    return figure
