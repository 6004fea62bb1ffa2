"""Curves over a run: convergence, speed, diversity, schedules and the share of targets reached."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, PercentFormatter
from numpy.typing import ArrayLike

from ..._support.checks import listed
from ...schedules import sample
from .style import finish, literal, panels, reserve, style, styled

POINTS = 500  # more than a printed panel can show
LABELS = {"best": "Best value", "speed": "Mean speed", "diversity": "Diversity"}
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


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
    """Draw each algorithm's average curve, in a band that holds the middle half of its runs.

    Parameters
    ----------
    curves : mapping of str to array
        For each name, a row per run and a column per iteration, as `Results.curve` gives them. One row
        may stand alone. At most 500 of the iterations are drawn, evenly spaced.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    average : {"median", "mean"}
        How the runs are averaged.
    ylabel : str
        What the curves measure.
    log : bool
        Use a log axis, unless a value is negative or all are zero.
    floor : float, optional
        On a log axis, smaller values are drawn at this one, on a marked line. By default only zeros are.
    legend : bool
        Whether to add a legend.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> from psolab import reporting
    >>> figure = reporting.plot_curves({"mine": [[9, 3, 1], [8, 2, 0.1]]}, average="mean")
    """
    if average not in ("median", "mean"):
        raise ValueError(f"average must be 'median' or 'mean', not {average!r}")
    ax = ax or panels()[1][0]
    reserve(curves)
    bands = {name: _band(np.atleast_2d(curve), average, log) for name, curve in curves.items()}
    values = np.concatenate([lines[np.isfinite(lines)] for _, lines in bands.values()])
    lowest = -np.inf
    if log and (values > 0).any() and not (values < 0).any():
        lowest = _log_axis(ax, values, floor, last=max(t[-1] for t, _ in bands.values()))
    for name, (t, lines) in bands.items():
        low, middle, high = np.maximum(lines, lowest)
        ax.fill_between(t, low, high, color=style(name)["color"], alpha=0.14, linewidth=0)
        _line(ax, t, middle, name)
    return finish(ax, legend, xlabel="Iteration", ylabel=ylabel, xmargin=0)


def _band(runs: np.ndarray, average: str, log: bool) -> tuple[np.ndarray, np.ndarray]:
    """The iterations to draw, and there the lower quartile, the average and the upper quartile."""
    starts_at_zero = runs[:, 1:].any() and not runs[:, 0].any()  # as does the speed of a swarm at rest
    first = 1 if log and starts_at_zero else 0
    t = np.unique(np.linspace(first, runs.shape[1] - 1, POINTS).round().astype(int))
    low, high = np.quantile(runs[:, t], [0.25, 0.75], axis=0, method="nearest")
    middle = runs[:, t].mean(axis=0) if average == "mean" else np.median(runs[:, t], axis=0)
    return t, np.array([low, middle, high], dtype=float)


def _log_axis(ax: Axes, values: np.ndarray, floor: float | None, last: int) -> float:
    """Make the y axis logarithmic, and return its floor, which is marked if any value lies under it."""
    smallest = values[values > 0].min()
    floor = floor or max(smallest / 10 if (values == 0).any() else smallest, 1e-280)
    ax.set_yscale("log")
    if (values < floor).any():
        ax.plot([0, last], [floor, floor], color="0.6", linewidth=0.6)
        ax.margins(y=0.11)  # room for the label
        ax.annotate(f"≤ {floor:.0e}", (0, floor), (3, -1), textcoords="offset points", size=7.5, va="top")
    if values.max() < 100 * max(values.min(), floor):  # write 30, not 3 × 10¹
        ax.yaxis.set_minor_locator(LogLocator(subs=(2, 3, 5)))
        ax.yaxis.set(major_formatter="{x:g}", minor_formatter="{x:g}")
    else:
        ax.yaxis.set_major_formatter(_power_of_ten)
        ax.yaxis.minorticks_off()  # they would take longer to draw than the curves
    return floor


@styled
def plot_convergence(
    results: Any,
    problems: str | Sequence[str] | None = None,
    algorithms: str | Sequence[str] | None = None,
    *,
    curve: str = "best",
    **options: Any,
) -> Figure:
    """Draw an experiment's curves, with a panel for each problem.

    Parameters
    ----------
    results : Results
        From ``psolab.run``, with `curve` among those it was told to ``record``.
    problems : str or sequence of str, optional
        One problem's label, or several. By default, all.
    algorithms : str or sequence of str, optional
        One algorithm's name, or several. By default, all.
    curve : {"best", "speed", "diversity"}
        What to draw.
    **options
        They go to `plot_curves`, such as ``average="mean"`` or ``floor=1e-8``.

    Returns
    -------
    matplotlib.figure.Figure
        The panels, under one legend.

    Examples
    --------
    >>> from psolab import PSO, problem, reporting, run
    >>> results = run({"mine": PSO()}, problem("sphere"), runs=5, iterations=20, record="best")
    >>> figure = reporting.plot_convergence(results, "sphere", "mine")
    """
    problems = listed(problems) or list(results.runs["problem"].unique())
    algorithms = listed(algorithms) or list(results.runs["algorithm"].unique())
    curves = [{name: results.curve(curve, name, problem) for name in algorithms} for problem in problems]
    figure, axes = panels(len(problems), columns=2 if len(problems) == 4 else 3)
    for ax, problem, lines in zip(axes, problems, curves, strict=True):
        plot_curves(lines, ax, **{"ylabel": LABELS[curve], **options, "legend": False})
        ax.set_title(literal(problem))
        if not ax.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            ax.set_ylabel("")
    across = min(len(algorithms), 3 if len(problems) == 1 else 5)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=across)
    return figure


@styled
def plot_schedules(
    schedules: Mapping[str, Any], iterations: int, ax: Axes | None = None, *, legend: bool = True
) -> Figure:
    """Draw each schedule's weight over a run. A random schedule shows one draw, as dots.

    Parameters
    ----------
    schedules : mapping of str to schedule or float
        Each with its name.
    iterations : int
        The length of the run.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    legend : bool
        Whether to add a legend.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> from psolab import reporting, schedules
    >>> figure = reporting.plot_schedules({"linear": schedules.linear(), "constant": 0.7}, 100)
    """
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
    return finish(ax, legend, xlabel="Iteration", ylabel="Inertia weight", xmargin=0)


@styled
def plot_runtimes(
    runtimes: Mapping[str, ArrayLike], budget: int, ax: Axes | None = None, *, legend: bool = True
) -> Figure:
    """Draw the share of its targets that each algorithm reaches within each number of evaluations.

    Parameters
    ----------
    runtimes : mapping of str to array
        For each name, the evaluations needed for each run and target, in any shape. A miss is inf or NaN.
    budget : int
        The evaluations that a run was allowed. The axis starts at a 300th of this.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    legend : bool
        Whether to add a legend.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> from psolab import reporting
    >>> figure = reporting.plot_runtimes({"mine": [40, 300, float("inf")]}, budget=1000)
    """
    # Seaborn's ecdfplot would leave the misses out, and so end every curve at 100%.
    ax = ax or panels()[1][0]
    reserve(runtimes)
    evaluations = np.geomspace(max(budget / 300, 1), budget, 200)
    for name, times in runtimes.items():
        ordered = np.sort(np.ravel(times))
        ax.plot(evaluations, np.searchsorted(ordered, evaluations, "right") / len(ordered), **style(name))
    ax.set(xscale="log", ylim=(0, 1.02), xmargin=0)
    ax.xaxis.set_major_formatter(_power_of_ten)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return finish(ax, legend, xlabel="Evaluations", ylabel="Targets reached")


def _line(ax: Axes, t: np.ndarray, y: np.ndarray, name: str) -> None:
    """Five markers, however much the curve wiggles, and staggered so that equal curves both show."""
    look = style(name)
    first, gap = look["markevery"]
    look["markevery"] = (int(first * 0.9 * len(t)), max(int(gap * len(t)), 1))
    ax.plot(t, y, **look)


def _power_of_ten(value: float, position: float) -> str:
    """A tick's label as plain text. Matplotlib's own is mathematics, which is slow to typeset."""
    digits, exponent = f"{value:e}".split("e")
    return "10" + str(int(exponent)).translate(SUPERSCRIPTS) if float(digits) == 1 else f"{value:g}"
