"""Tables that sum up an experiment, problem by problem."""

import warnings
from itertools import combinations, count
from typing import Any

import numpy as np
import pandas as pd

from ..._support import checks
from .differences import LEVEL, difference, holm


def runs_of(results: Any) -> pd.DataFrame:
    """The table of runs, whether it is given as `Results` or by itself."""
    runs = getattr(results, "runs", results)
    if not isinstance(runs, pd.DataFrame) or not {"algorithm", "problem"} <= set(runs.columns):
        raise TypeError(
            f"results must come from psolab.run, or be a table like its .runs, not {results!r:.80}"
        )
    return runs


def _problems_with_a_goal(results: Any) -> list[str]:
    """A bare table, or an older saved file, does not record the goals: there one shows only by being met."""
    runs, goals = runs_of(results), getattr(results, "settings", {}).get("goals", {})
    met = set(runs["problem"][runs["goal_iteration"].notna()])
    return [label for label in runs["problem"].unique() if label in met or goals.get(label) is not None]


def per_run(results: Any) -> pd.DataFrame:
    """Index the runs by problem and algorithm, so that one sample is easy to pick out.

    Parameters
    ----------
    results : Results or pandas.DataFrame
        What `psolab.run` returned, or its ``runs``.

    Returns
    -------
    pandas.DataFrame
        The runs, with one more column, ``success``: whether the run met a goal.

    Examples
    --------
    >>> from psolab import PSO, problem, reporting, run
    >>> results = run(PSO(), problem("sphere", dim=2, goal=0.01), runs=3, iterations=100)
    >>> reporting.per_run(results).success["sphere", "PSO"].tolist()
    [True, True, True]
    """
    runs = runs_of(results).set_index(["problem", "algorithm"]).sort_index(kind="stable")
    return runs.assign(success=runs["goal_iteration"].notna())


def summary(results: Any) -> pd.DataFrame:
    """Sum up each algorithm's runs on each problem.

    Parameters
    ----------
    results : Results or pandas.DataFrame
        What `psolab.run` returned, or its ``runs``.

    Returns
    -------
    pandas.DataFrame
        A row per problem and algorithm: the number of ``runs``, the ``median``, ``mean``, ``std``, ``min``
        and ``max`` of their final values, and their mean ``evaluations``. A problem with a goal also has a
        ``success rate`` in percent, and the ``mean iterations`` of the runs that met it.

    Examples
    --------
    >>> from psolab import PSO, problem, reporting, run
    >>> problems = [problem("sphere", dim=2, goal=0.01), problem("rastrigin", dim=2)]
    >>> table = reporting.summary(run(PSO(), problems, runs=5, iterations=100))
    >>> table["success rate"].tolist()
    [100.0, nan]
    """
    runs = runs_of(results)
    groups = runs.groupby(["problem", "algorithm"], sort=False, observed=True)
    table = groups["best"].agg(runs="size", median="median", mean="mean", std="std", min="min", max="max")
    table["evaluations"] = groups["evaluations"].mean()
    if with_goal := _problems_with_a_goal(results):
        rate = 100 * groups["goal_iteration"].count() / table["runs"]
        table["success rate"] = rate.where(table.index.isin(with_goal, level="problem"))
        table["mean iterations"] = groups["goal_iteration"].mean()
    return table.loc[list(runs["problem"].unique())]


def compare(results: Any, baseline: str | None = None, on: str = "best") -> pd.DataFrame:
    """Test which of two algorithms is better on each problem, by Mann and Whitney's test. Lower is better.

    Parameters
    ----------
    results : Results or pandas.DataFrame
        What `psolab.run` returned, or its ``runs``.
    baseline : str, optional
        Test each algorithm against this one. By default every pair is tested.
    on : {"best", "goal_iteration", "evaluations"}
        What to compare: the final value, the time to the goal (a miss ranks last), or the cost.

    Returns
    -------
    pandas.DataFrame
        A row per ``problem`` and pair ``a``, ``b``. ``effect`` is Cliff's delta: -1 if every run of a beat
        every run of b, and 1 for the reverse. ``p_holm`` is ``p`` after Holm's correction for the whole
        table. ``better`` names the winner at the 1% level, or is empty. If the runs are too few for even
        a clean sweep to count, a warning and a column ``note`` say how many it would take.

    Examples
    --------
    >>> from psolab import PSO, RandomSearch, problem, reporting, run
    >>> algorithms = {"swarm": PSO(), "guessing": RandomSearch()}
    >>> results = run(algorithms, problem("sphere", dim=5), runs=10, iterations=100)
    >>> reporting.compare(results)[["effect", "better"]]
       effect better
    0    -1.0  swarm
    """
    runs = runs_of(results)
    names = list(runs["algorithm"].unique())
    checks.choice("on", on, ["best", "goal_iteration", "evaluations"])
    if baseline is None:
        pairs = list(combinations(names, 2))
    elif baseline not in names:
        raise ValueError(f"the baseline {baseline!r} is not among the algorithms {names}")
    else:
        pairs = [(name, baseline) for name in names if name != baseline]
    rows, sizes = [], set()
    for problem, group in runs.groupby("problem", sort=False, observed=True):
        for a, b in pairs:
            of_a, of_b = group[on][group["algorithm"] == a], group[on][group["algorithm"] == b]
            found = difference(of_a, of_b)
            rows.append((problem, a, b, found.effect, found.p))
            sizes.add((len(of_a), len(of_b)))
    table = pd.DataFrame(rows, columns=["problem", "a", "b", "effect", "p"])
    table["p_holm"] = holm(table["p"])
    decided = table["p_holm"] < LEVEL
    table["better"] = table["a"].where(table["effect"] < 0, table["b"]).where(decided, "")
    if rows and not decided.any() and not any(_could_decide(*size, len(rows)) for size in sizes):
        needed = next(n for n in count(2) if _could_decide(n, n, len(rows)))
        table["note"] = f"too few runs: needs {needed}"
        warnings.warn(
            f"So few runs cannot decide anything, even if one algorithm wins them all. "
            f"That takes at least {needed} runs of each algorithm on each problem.",
            stacklevel=2,
        )
    return table


def _could_decide(runs_a: int, runs_b: int, tests: int) -> bool:
    """Whether a clean sweep would be significant, as the first of this many tests under Holm's correction."""
    return difference(np.arange(runs_a), runs_a + np.arange(runs_b)).p * tests < LEVEL
