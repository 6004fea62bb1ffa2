"""The live swarm in a notebook, and the picture that stands in for it."""

import base64
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets
from matplotlib.figure import Figure
from PIL import Image

from ... import schedules
from ..._algorithms.pso import PSO
from ..._problems.problems import problem
from ..._running.minimizing.optimizer import Optimizer
from .._plots.style import literal, style, styled
from .._plots.swarm import draw_map

HERE = Path(__file__).parent
# They are plain scripts, since a page opened from a file may not load a module.
SCRIPT = "\n".join((HERE / name).read_text(encoding="utf-8") for name in ("flight.js", "view.js"))


class LiveSwarm(anywidget.AnyWidget):
    _esm = SCRIPT + '\nexport default { render: ({ model, el }) => showSwarm(el, model.get("scene")) };'
    _css = (HERE / "view.css").read_text(encoding="utf-8")
    scene = traitlets.Dict().tag(sync=True)
    picture = traitlets.Bytes()

    def _repr_mimebundle_(self, **options: Any) -> Any:
        data, metadata = super()._repr_mimebundle_(**options) or ({}, {})
        names = " and ".join(swarm["name"] for swarm in self.scene["swarms"])
        alt = f"Every point tried by {names} on a map of {self.scene['function']}, beside the inertia weight."
        data |= {"image/png": base64.b64encode(self.picture).decode(), "text/plain": alt}
        return data, metadata | {"image/png": {"alt": alt, "width": 750}, "psolab_swarm": self.scene}


@styled
def still(algorithms: Mapping[str, PSO], function: str, reach: float, iterations: int, seed: int) -> bytes:
    """A PNG of where each swarm looked in one run of the engine, and of the weights."""
    landscape = problem(function, 2, (-reach, reach))
    figure = Figure(figsize=(7.5, 2.5))
    *maps, chart = figure.subplots(1, len(algorithms) + 1, width_ratios=[1] * len(algorithms) + [1.4])
    for ax, (name, pso) in zip(maps, algorithms.items(), strict=True):
        optimizer, tried = Optimizer(landscape.bounds, algorithm=pso, iterations=iterations, seed=seed), []
        while not optimizer.done:
            tried.append(optimizer.ask())
            optimizer.tell(landscape(tried[-1]))
        draw_map(ax, landscape, (-reach, reach), "PuBu", 0.33)
        ax.plot(*np.concatenate(tried).T, "o", color=style(name)["color"], markersize=2.2, mew=0, alpha=0.6)
        ax.set(title=literal(name), xticks=[], yticks=[], xlabel="", ylabel="")
        chart.plot(schedules.sample(pso.inertia, iterations, seed), **style(name) | {"marker": ""})
    chart.update_datalim([(0, 0), (0, 1)])  # or a constant weight would get an axis of hundredths
    chart.set(title="Inertia weight", xlabel="Iteration", xlim=(0, iterations))
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=160, facecolor="white")
    Image.open(file).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
        small := io.BytesIO(), "png"
    )
    return small.getvalue()
