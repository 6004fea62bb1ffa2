"""A score over two parameters, as a heat map beside 3-D bars."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from .style import literal, styled


@styled
def plot_grid(scores: Mapping[str, pd.DataFrame], label: str, mark: tuple[Any, Any] | None = None) -> Figure:
    """Draw a score over two parameters, as a heat map beside 3-D bars.

    Parameters
    ----------
    scores : mapping of str to pandas.DataFrame
        A title and a table for each row of the figure. The two parameters are the table's index and its
        columns, whose names label the axes. All tables share one scale of colours.
    label : str
        What the score is called.
    mark : (row, column), optional
        The labels of a cell to frame.

    Returns
    -------
    matplotlib.figure.Figure
        Two panels for each table.

    Examples
    --------
    >>> import pandas as pd
    >>> from psolab import reporting
    >>> table = pd.DataFrame([[60, 85], [70, 40]], index=[0.4, 0.9], columns=[10, 20])
    >>> figure = reporting.plot_grid({"Sphere": table}, "Successes", mark=(0.4, 20))
    """
    # Seaborn draws the whole figure for each heat map, so the layout engine is left off until the end.
    figure = plt.figure(figsize=(7.5, 3.1 * len(scores)), layout="none")
    layout = figure.add_gridspec(len(scores), 2, width_ratios=[1.1, 1])
    values = np.concatenate([table.to_numpy(float).ravel() for table in scores.values()])
    low, high = np.nanmin(values), np.nanmax(values)
    cells = {"annot": True, "fmt": ".0f" if 20 <= high < 1000 else ".2g", "cmap": "viridis", "cbar": False}
    for k, (title, table) in enumerate(scores.items()):
        shown = table.astype(float).rename(index=literal, columns=literal)
        flat = figure.add_subplot(layout[k, 0])
        sns.heatmap(shown, vmin=low, vmax=high, xticklabels=True, yticklabels=True, ax=flat, **cells)
        flat.set(title=literal(title), xlabel=literal(table.columns.name or ""))
        flat.set_ylabel(literal(table.index.name or ""))
        flat.tick_params(length=0, labelrotation=0)
        if mark is not None:
            corner = list(table.columns).index(mark[1]), list(table.index).index(mark[0])
            for colour, width in [("white", 3.5), ("black", 1.5)]:
                flat.add_patch(plt.Rectangle(corner, 1, 1, fill=False, edgecolor=colour, linewidth=width))
        solid = figure.add_subplot(layout[k, 1], projection="3d", xlabel=flat.get_xlabel())
        _draw_bars(solid, shown, flat.collections[0].to_rgba(shown.to_numpy().ravel()), literal(label))
    figure.set_layout_engine("constrained")
    return figure


def _draw_bars(ax: Any, table: pd.DataFrame, colours: Any, label: str) -> None:
    rows, columns = np.indices(table.shape).reshape(2, -1)
    ax.bar3d(columns - 0.35, rows - 0.35, 0, 0.7, 0.7, table.to_numpy().ravel(), color=colours, linewidth=0)
    ax.set_xticks(range(len(table.columns)), table.columns)
    ax.set_yticks(range(len(table.index)), table.index, ha="left", va="center")
    ax.set_zlabel(label, labelpad=-4)
    ax.xaxis.labelpad = -6
    ax.view_init(elev=36, azim=112)  # the first row at the back
    ax.invert_xaxis()
    ax.set_box_aspect((1.2, 1.2, 0.8))
    ax.tick_params(pad=-2, labelsize=7.5)
