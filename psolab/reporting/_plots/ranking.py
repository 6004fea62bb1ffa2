"""Pictures of a comparison over many problems: ranks, and runtime distributions."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import ArrayLike

from .._statistics.differences import LEVEL
from .._statistics.ranking import Ranking
from .style import literal, panels, style, styled


@styled
def plot_ranking(ranking: Ranking) -> Figure:
    """Each algorithm's ranks, beside the effect size of every pair. A dot marks a significant difference."""
    names = list(ranking.ranks.columns)
    k, labels = len(names), [literal(name) for name in names]
    size = 7.5, 2.1 + 0.17 * k
    figure, (left, right) = panels(2, sharey=True, figsize=size, width_ratios=[2, 3])
    for y, (name, ranks) in enumerate(ranking.ranks.items()):
        look = style(str(name))
        left.plot(ranks.quantile([0.25, 0.75]), [y, y], color=look["color"], alpha=0.35, linewidth=3)
        left.plot(ranks.mean(), y, color=look["color"], marker=look["marker"], markersize=6)
    left.set(xlim=(0.5, k + 0.5), xlabel="Mean rank (1 is best), and the\nmiddle half of the problems")
    left.set_yticks(range(k), labels)
    left.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    effect, p = (ranking.pairs[key].unstack().loc[names, names].to_numpy() for key in ("effect", "p_holm"))
    image = right.imshow(effect, cmap="RdBu_r", vmin=-1.3, vmax=1.3, aspect="auto")
    right.plot(*np.nonzero(p < LEVEL), "o", color="black", markersize=2.5)
    right.set_xticks(range(k), labels, rotation=50, ha="right", rotation_mode="anchor")
    right.grid(False)
    bar = figure.colorbar(image, label="Effect size\n(under 0, the row wins)", aspect=30)
    bar.ax.set(ylim=(-1, 1), yticks=[-1, -0.5, 0, 0.5, 1])
    return figure


@styled
def plot_runtimes(
    runtimes: Mapping[str, ArrayLike], budget: int, ax: Axes | None = None, *, legend: bool = True
) -> Figure:
    """For each name, the share of its runtimes within each number of evaluations. A miss is inf or NaN."""
    ax = ax or panels()[1][0]
    evaluations = np.geomspace(max(budget / 300, 1), budget, 200)
    for name, times in runtimes.items():
        ordered = np.sort(np.ravel(times))
        ax.plot(evaluations, np.searchsorted(ordered, evaluations, "right") / len(ordered), **style(name))
    ax.set(xscale="log", xlabel="Evaluations", ylabel="Targets reached", ylim=(0, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.margins(x=0)
    if legend:
        ax.legend()
    return ax.get_figure(root=True)  # type: ignore[return-value]
