"""Curves over iterations: convergence, speed, diversity and schedules."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike

from .style import literal, panels, reserve, style, styled

POINTS = 500  # more than a printed panel can show
LABELS = {"best": "Best value", "speed": "Mean speed", "diversity": "Diversity"}


@styled
def plot_curves(
    curves: Mapping[str, ArrayLike],
    ax: Axes | None = None,
    *,
    average: str = "median",
    ylabel: str = "Best value",
    log: bool = True,
    floor: float | None = None,
    legend: bool = True,
) -> Figure:
    """For each name, the median or mean of an array (runs, iterations), in a band of the middle half of runs.

    On the log axis, values under `floor` are drawn at it. By default that only concerns zeros.
    """
    if average not in ("median", "mean"):
        raise ValueError(f"average must be 'median' or 'mean', not {average!r}")
    ax = ax or panels()[1][0]
    drawn = {}
    reserve(curves)
    for name, curve in curves.items():
        runs = np.atleast_2d(np.asarray(curve))
        first = int(log and runs[:, 1:].any() and not runs[:, 0].any())  # a swarm at rest has no log speed
        t = np.unique(np.linspace(first, runs.shape[1] - 1, POINTS).round().astype(int))
        low, high = np.quantile(runs[:, t], [0.25, 0.75], axis=0, method="nearest")
        middle = runs[:, t].mean(axis=0) if average == "mean" else np.median(runs[:, t], axis=0)
        drawn[name] = t, np.array([low, middle, high], dtype=float)
    values = np.concatenate([lines.ravel() for _, lines in drawn.values()])
    values = values[np.isfinite(values)]
    if log and (values > 0).any() and not (values < 0).any():
        ax.set_yscale("log")
        floor = floor or max(values[values > 0].min() / (10 if (values == 0).any() else 1), 1e-280)
        if (values < floor).any():
            ax.plot([0, max(t[-1] for t, _ in drawn.values())], [floor, floor], color="0.6", linewidth=0.6)
            ax.margins(y=0.09)  # room for the label
            ax.annotate(f"≤ {floor:.0e}", (0, floor), (3, -1), textcoords="offset points", size=6, va="top")
        if values.max() < 100 * max(values.min(), floor):  # write 30, not 3 × 10¹
            ax.yaxis.set_minor_locator(LogLocator(subs=(2, 3, 5)))
            ax.yaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_minor_formatter("{x:g}")
        drawn = {name: (t, np.maximum(lines, floor)) for name, (t, lines) in drawn.items()}
    for name, (t, (low, middle, high)) in drawn.items():
        ax.fill_between(t, low, high, color=style(name)["color"], alpha=0.14, linewidth=0)
        _line(ax, t, middle, name)
    return _finish(ax, ylabel, legend)


@styled
def plot_convergence(
    results: Any,
    problems: Sequence[str] | None = None,
    algorithms: Sequence[str] | None = None,
    *,
    curve: str = "best",
    **options: Any,
) -> Figure:
    """One panel of `plot_curves` per problem, from results that recorded `curve`."""
    problems = [problems] if isinstance(problems, str) else problems or list(results.runs["problem"].unique())
    algorithms = algorithms or list(results.runs["algorithm"].unique())
    curves = [{name: results.curve(curve, name, problem) for name in algorithms} for problem in problems]
    figure, axes = panels(len(problems), columns=2 if len(problems) == 4 else 3)
    for ax, problem, lines in zip(axes, problems, curves, strict=True):
        plot_curves(lines, ax, **{"ylabel": LABELS[curve], **options, "legend": False})
        ax.set_title(literal(problem))
        if ax.get_subplotspec().colspan.start:  # type: ignore[union-attr]
            ax.set_ylabel("")
    across = min(len(algorithms), 3 if len(problems) == 1 else 5)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=across)
    return figure


@styled
def plot_schedules(
    schedules: Mapping[str, Any], iterations: int, ax: Axes | None = None, *, legend: bool = True
) -> Figure:
    """Each schedule's weight over a run. A random schedule shows one draw, as dots."""
    from psolab.schedules import sample

    ax = ax or panels()[1][0]
    reserve(schedules)
    for name, schedule in schedules.items():
        weights = sample(schedule, iterations)
        if np.array_equal(weights, sample(schedule, iterations, seed=1)):
            _line(ax, np.arange(iterations), weights, name)
        else:
            t = np.arange(0, iterations, max(iterations // POINTS, 1))
            (dots,) = ax.plot(t, weights[t], **style(name))
            dots.set(linestyle="", markevery=1, markersize=1.5)
    return _finish(ax, "Inertia weight", legend)


def _line(ax: Axes, t: np.ndarray, y: np.ndarray, name: str) -> None:
    """Five markers, however much the curve wiggles, and staggered so that equal curves both show."""
    look = style(name)
    first, gap = look["markevery"]
    look["markevery"] = (int(first * 0.9 * len(t)), max(int(gap * len(t)), 1))
    ax.plot(t, y, **look)


def _finish(ax: Axes, ylabel: str, legend: bool) -> Figure:
    ax.set(xlabel="Iteration", ylabel=ylabel)
    ax.margins(x=0)
    if legend:
        ax.legend()
    return ax.get_figure(root=True)  # type: ignore[return-value]
