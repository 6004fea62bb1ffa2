"""The tutorial's own NumPy swarm, and the pictures that it shares with the explorer."""

import ast
import csv
import io
import json
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
from PIL import Image

from psolab import reporting

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


@pytest.fixture(scope="module")
def tutorial():
    """The functions that the notebook defines, without its experiments."""
    cells = json.loads((NOTEBOOKS / "00_tutorial.ipynb").read_bytes())["cells"]
    module = ast.parse("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"))
    module.body = [
        node
        for node in module.body
        if isinstance(node, ast.FunctionDef | ast.ClassDef) or ast.unparse(node).startswith(("BOX", "V_MAX"))
    ]
    names = {"np": np, "NamedTuple": NamedTuple, "__name__": __name__}
    exec(compile(module, "tutorial", "exec"), names)
    return SimpleNamespace(**names)


@pytest.mark.parametrize("ulps", [0, 1, 4, 64])
def test_the_six_results_repeat_whatever_the_last_bits_of_the_cosine(tutorial, monkeypatch, ulps):
    cos, rng = np.cos, np.random.default_rng(ulps)
    monkeypatch.setattr(
        np, "cos", lambda x: cos(x) + np.spacing(cos(x)) * rng.integers(-ulps, ulps + 1, x.shape)
    )
    with (NOTEBOOKS / "published" / "tutorial.csv").open() as file:
        cells = list(csv.DictReader(file))
    assert len(cells) == 6
    for cell in cells:
        falling = cell["column"] == "linear"
        weights = tutorial.linear(200) if falling else [float(cell["column"].removeprefix("w = "))] * 200
        swarms = tutorial.search(getattr(tutorial, cell["row"]), weights, seed=42 if falling else 0)
        assert format(swarms[-1].p_value.min(), ".6e" if falling else ".6f") == cell["published"]


@pytest.mark.parametrize("w", [-0.5, 0.0, 0.4, 0.7298, 0.9])
def test_the_stability_limit_is_where_the_second_moments_stop_shrinking(tutorial, w):
    def growth(total):  # of the means of x², x times the previous x, and the previous x²
        a = 1 + w - total / 2
        step = [[a * a + total**2 / 24, -2 * w * a, w * w], [a, -w, 0], [1, 0, 0]]
        return abs(np.linalg.eigvals(step)).max()

    edge = tutorial.limit(w)
    assert growth(0.99 * edge) < 1 < growth(1.01 * edge)
    region = reporting.plot_stability({}).axes[0].collections[0].get_paths()[0]
    assert region.contains_point((w, 0.99 * edge)) and not region.contains_point((w, 1.01 * edge))


def bowl(x):
    return (x * x).sum(axis=-1)


FLIGHT = [[[3, 4], [1, 1]], [[0, 1], [2, 2]], [[9, 0], [2, 0]], [[0, 0], [1, 0]]]


@pytest.mark.parametrize(
    "t, title, best",
    [(0, "value 2", [1, 1]), (2, "value 1, 1 of 2 off the map", [0, 1]), (3, "value 0", [0, 0])],
)
def test_a_view_shows_the_particles_and_the_best_place_so_far(t, title, best):
    view = reporting.SwarmView(bowl, (-5, 5), FLIGHT)
    view.png(t)
    ax = view.figure.axes[0]
    drawn = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert drawn == {"lowest point": [[0, 0]], "particles": FLIGHT[t], "best so far": [best]}
    assert ax.get_title(loc="left") == f"Iteration {t}: best {title}"


def test_a_picture_keeps_no_trace_of_the_one_before():
    used, fresh = (reporting.SwarmView(bowl, (-5, 5), FLIGHT, [0.9, 0.7, 0.5], 3) for _ in range(2))
    assert used.png(3) != used.png(1) == fresh.png(1)
    assert Image.open(io.BytesIO(used.png(1))).format == "PNG"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "function",
    [lambda x: bowl(x) - 10, lambda x: 0 * bowl(x), lambda x: np.where(x[..., 0] > 0.5, np.nan, bowl(x))],
)
def test_a_negative_flat_or_partly_undefined_function_can_be_watched(function):
    view = reporting.SwarmView(function, (-5, 5), FLIGHT)
    assert view.png(0) != view.png(3)


def test_a_view_names_what_is_wrong_with_its_input():
    with pytest.raises(ValueError, match=r"shape \(steps, particles, 2\), not \(4, 2, 3\)"):
        reporting.SwarmView(bowl, (-5, 5), np.zeros((4, 2, 3)))
    with pytest.raises(ValueError, match="a weight for each of the 3 iterations"):
        reporting.SwarmView(bowl, (-5, 5), FLIGHT, [0.9], 3)
