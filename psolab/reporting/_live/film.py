"""The small animation that stands in for the live swarm where no script runs, as on GitHub."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import schedules
from ..._algorithms.pso import PSO
from ..._problems.problems import Problem
from .._output.pictures import as_gif
from .._plots.landscapes import draw_map
from .._plots.style import style, styled
from .._plots.swarm import Flipbook
from .runs import best_values, places

MOST_STEPS = 20  # between the first frame and the last: each one adds to a file that is committed


@styled
def film(swarms: Mapping[str, PSO], landscape: Problem, iterations: int, seed: int) -> bytes:
    """A GIF of one run: a map for each swarm, and charts of the inertia weight and of the best value."""
    width, bounds = 2.3 * len(swarms) + 2.1, landscape.bounds[0]
    boxes = [(0.05 + 2.3 * k, 0.07, 2.2, 2.2) for k in range(len(swarms))]
    boxes += [(width - 1.6, 1.55, 1.45, 0.72), (width - 1.6, 0.45, 1.45, 0.72)]
    book = Flipbook((width, 2.55), boxes, dpi=120)
    *maps, weights, progress = book.axes
    times, spreads = np.arange(0, iterations + 1, math.ceil(iterations / MOST_STEPS)), []
    for ax, (name, pso) in zip(maps, swarms.items(), strict=True):
        look: Any = style(name) | {"marker": ""}
        particles, leaders = places(pso, landscape, iterations, seed)
        particles = particles.clip(*bounds)  # one that has left the map is shown on its edge
        spreads.append(particles[times].std(axis=1).sum(axis=1))
        draw_map(ax, landscape, bounds, darkest=0.3)
        ax.set_axis_off()
        book.add_swarm(ax, particles, leaders, look["color"], tail=1)
        w = schedules.sample(pso.inertia, iterations, seed)  # of a random weight, just any draw
        for chart, curve in [(weights, w), (progress, best_values(pso, landscape, iterations, seed))]:
            line = chart.plot(curve, **look)
            book.add_cursor(chart, range(len(curve)), curve, look["color"])
        ax.legend(handles=line, loc=(0, 1.01), handlelength=1.6, borderpad=0, fontsize=10)
    weights.update_datalim([(0, 0), (0, 1)])  # or a constant weight would get an axis of hundredths
    weights.set(title="Inertia weight", xlim=(0, iterations), xticks=[])
    progress.set(title="Best value so far", xlim=(0, iterations), xticks=[0, iterations], yscale="log")
    progress.set_xlabel("Iteration", labelpad=-2)
    progress.minorticks_off()
    # The loop begins where the swarms' spreads differ most, since some viewers show only its first frame.
    first = np.ptp(spreads, axis=0).argmax()
    return as_gif([book.picture(t) for t in np.roll(times, -first)], fps=3, colours=32)
