"""A comparison over many problems: each algorithm's ranks, and the effect size of each pair."""

import numpy as np
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._statistics.differences import LEVEL
from .._statistics.ranking import Ranking
from .style import literal, panels, style, styled


@styled
def plot_ranking(ranking: Ranking) -> Figure:
    """Draw each algorithm's ranks, beside the effect size of every pair.

    Parameters
    ----------
    ranking : Ranking
        From `rank`.

    Returns
    -------
    matplotlib.figure.Figure
        A dot in the right panel marks a pair that differs significantly: its ``p_holm`` is under 1%.

    Examples
    --------
    >>> from psolab import PSO, RandomSearch, problem, reporting, run
    >>> problems = [problem("sphere", dim, label=f"{dim}-D") for dim in range(2, 10)]
    >>> results = run({"swarm": PSO(), "guessing": RandomSearch()}, problems, runs=3, iterations=20)
    >>> figure = reporting.plot_ranking(reporting.rank(results))
    """
    names, ranks = list(ranking.ranks), ranking.ranks.rename(columns=literal)
    effect, p = (ranking.pairs[key].unstack().loc[names, names] for key in ("effect", "p_holm"))
    figure, (left, right) = panels(2, figsize=(7.5, 2.1 + 0.17 * len(names)), width_ratios=[2, 3])
    bar = {"label": "Effect size\n(under 0, the row wins)", "aspect": 30}
    sns.heatmap(effect.to_numpy(), vmin=-1, vmax=1, cmap="vlag", cbar_kws=bar, yticklabels=False, ax=right)
    right.plot(*np.add(np.nonzero(p < LEVEL), 0.5), "ko", markersize=2.5)  # in the middles of the cells
    right.set_xticks(np.arange(len(names)) + 0.5, ranks, rotation=50, ha="right", rotation_mode="anchor")
    colours, markers = ([style(name)[part] for name in names] for part in ("color", "marker"))
    points = {"palette": colours, "markers": markers, "err_kws": {"alpha": 0.35, "linewidth": 3}}
    sns.pointplot(ranks, orient="h", errorbar=("pi", 50), ax=left, **points)
    left.set(xlim=(0.5, len(names) + 0.5), ylabel="")
    left.set_xlabel("Mean rank (1 is best), and the\nmiddle half of the problems")
    left.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    return figure
