"""A score over two parameters, as a heat map beside 3-D bars."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from .style import literal, styled


@styled
def plot_grid(scores: Mapping[str, pd.DataFrame], label: str, mark: tuple[Any, Any] | None = None) -> Figure:
    """For each title, a table of scores drawn twice. `mark` is the (row, column) of a cell to frame."""
    figure = plt.figure(figsize=(7.5, 3.1 * len(scores)))
    layout = figure.add_gridspec(len(scores), 2, width_ratios=[1.1, 1])
    values = np.concatenate([table.to_numpy(float).ravel() for table in scores.values()])
    scale = Normalize(np.nanmin(values), np.nanmax(values))
    digits = ".0f" if 20 <= scale.vmax < 1000 else ".2g"  # type: ignore[operator]
    for k, (title, table) in enumerate(scores.items()):
        flat = figure.add_subplot(layout[k, 0])
        solid: Any = figure.add_subplot(layout[k, 1], projection="3d")
        heights = table.to_numpy(float)
        rows, columns = (index.ravel() for index in np.indices(heights.shape))
        colours = flat.imshow(heights, norm=scale, aspect="auto").to_rgba(heights).reshape(-1, 4)
        for row, column, value in zip(rows, columns, heights.flat, strict=True):
            ink = "black" if scale(value) > 0.55 else "white"
            flat.text(column, row, f"{value:{digits}}", ha="center", va="center", size=7, color=ink)
        if mark is not None:
            corner = list(table.columns).index(mark[1]) - 0.5, list(table.index).index(mark[0]) - 0.5
            flat.add_patch(Rectangle(corner, 1, 1, fill=False, edgecolor="white", linewidth=3.5))
            flat.add_patch(Rectangle(corner, 1, 1, fill=False, edgecolor="black", linewidth=1.5))
        solid.bar3d(columns - 0.35, rows - 0.35, 0, 0.7, 0.7, heights.ravel(), color=colours, linewidth=0)
        for ax, size in [(flat, 8), (solid, 6)]:
            ax.set_xticks(range(heights.shape[1]), map(literal, table.columns), size=size)
            ax.set_yticks(range(heights.shape[0]), map(literal, table.index), size=size)
            ax.set_xlabel(literal(table.columns.name or ""))
        flat.set(title=literal(title), ylabel=literal(table.index.name or ""))
        flat.grid(False)
        flat.spines[:].set_visible(False)
        flat.tick_params(length=0)
        solid.set_zlabel(literal(label), labelpad=-6)
        solid.xaxis.labelpad = -6
        solid.view_init(elev=36, azim=112)  # the first row at the back
        solid.invert_xaxis()
        solid.set_box_aspect((1.2, 1.2, 0.8))
        solid.tick_params(pad=-3, labelsize=6)
        plt.setp(solid.get_yticklabels(), ha="left", va="center")
    return figure
