"""Each plot puts a number where it belongs, takes one name for a list, and can be read on a phone."""

import unicodedata

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import same_color
from matplotlib.text import Text

import psolab
from psolab import reporting
from psolab.reporting._plots.curves import _power_of_ten

pytestmark = pytest.mark.filterwarnings("error")
SCORES = pd.DataFrame([[10, 20, 30], [40, 50, 100]], index=["low", "$high$"], columns=[5, 6, 7])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def ranking():
    """On each of 12 problems, c wins and the other two tie."""
    values = {"a": 2, "$b$": 2, "c": 1}
    runs = [(f"p{k}", name, 0, best) for k in range(12) for name, best in values.items()]
    return reporting.rank(pd.DataFrame(runs, columns=["problem", "algorithm", "run", "best"]))


def test_the_ranking_plot_shows_the_mean_ranks_and_marks_only_significant_pairs():
    left, right = reporting.plot_ranking(ranking()).axes[:2]
    for labels in (left.get_yticklabels(), right.get_xticklabels()):
        assert [label.get_text() for label in labels] == ["c", "a", r"\$b\$"]
    points = [line for line in left.lines if line.get_marker() != "None"]
    assert [line.get_xdata()[row] for row, line in enumerate(points)] == [1, 2.5, 2.5]
    assert same_color(
        [line.get_color() for line in points], [reporting.style(name)["color"] for name in ("c", "a", "$b$")]
    )
    assert left.get_ylim() == (2.5, -0.5) and right.get_ylim() == (3, 0)  # so their rows are level
    assert right.collections[0].get_array()[0, 1] == -1
    assert set(map(tuple, right.lines[0].get_xydata() // 1)) == {(0, 1), (0, 2), (1, 0), (2, 0)}


def test_a_runtime_distribution_counts_misses():
    figure = reporting.plot_runtimes({"a": [[1, 20], [100, np.inf], [np.nan, 101]]}, budget=100)
    x, y = figure.axes[0].lines[0].get_data()
    assert y == pytest.approx(np.select([x < 20, x < 100], [1 / 6, 2 / 6], 3 / 6))
    assert x[-1] == 100


def test_plot_grid_puts_each_score_and_the_frame_in_their_cells():
    figure = reporting.plot_grid({"one": SCORES, "two": SCORES / 2}, "Score", mark=("$high$", 7))
    figure.draw_without_rendering()
    first, _, second, _ = figure.axes
    assert {text.get_position(): text.get_text() for text in first.texts}[2.5, 1.5] == "100"
    assert first.patches[0].get_center().tolist() == [2.5, 1.5]
    assert first.collections[0].get_clim() == second.collections[0].get_clim() == (5, 100)


def test_plot_grid_labels_every_row_and_column_and_leaves_a_missing_score_blank():
    scores = pd.DataFrame(np.arange(60.0).reshape(30, 2)).replace(7, np.nan)
    flat = reporting.plot_grid({"tall": scores}, "Score").axes[0]
    assert len(flat.get_yticklabels()) == 30 and len(flat.texts) == 59


@pytest.mark.parametrize("wrap", [str, lambda name: [name], lambda name: np.array([name])])
def test_convergence_takes_one_name_or_any_collection_of_them(wrap):
    problems = [psolab.problem("sphere", 2), psolab.problem("rastrigin", 2)]
    results = psolab.run({"abc": psolab.PSO(), "a": psolab.PSO(5)}, problems, 3, iterations=5, record="best")
    figure = reporting.plot_convergence(results, wrap("sphere"), wrap("abc"))
    assert [ax.get_title() for ax in figure.axes] == ["sphere"]
    assert [text.get_text() for text in figure.legends[0].texts] == ["abc"]


def test_a_flowchart_takes_one_step_for_a_list_of_them():
    (ax,) = reporting.plot_flowchart("scatter", "move", "done?", "answer").axes
    texts = [text.get_text() for text in ax.texts if text.get_text() not in ("", "yes", "no")]
    assert texts == ["Start", "scatter", "move", "done?", "answer", "End"]


@given(st.integers(-300, 300), st.sampled_from([1, 2, 5]))
def test_a_tick_on_a_log_axis_reads_as_its_value(exponent, digit):
    value = digit * 10.0**exponent
    label = _power_of_ten(value, 0)
    plain = unicodedata.normalize("NFKC", label).replace("−", "-")
    assert float(label if label == plain else f"1e{plain[2:]}") == pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "plot",
    [
        lambda: reporting.plot_ranking(ranking()),
        lambda: reporting.plot_grid({"one": SCORES}, "Score"),
        lambda: reporting.plot_curves({"a": [1, 1e-9, 0]}, reporting.panels(2)[1][0]),
        lambda: reporting.SwarmView(psolab.problem("sphere", 2), (-5, 5), [[[1, 1]], [[0, 0]]]).figure,
    ],
)
def test_no_text_of_two_panels_is_under_8_pixels_on_a_phone(plot):
    figure = plot()
    figure.draw_without_rendering()
    points = min(text.get_size() for text in figure.findobj(Text) if text.get_text() and text.get_visible())
    assert points / 72 * 640 / figure.get_figwidth() >= 8  # there the site shows it 640 pixels wide
