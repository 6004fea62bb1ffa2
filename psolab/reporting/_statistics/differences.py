"""Is one algorithm better than another? Rank tests, effect sizes and Holm's correction."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

LEVEL = 0.01  # the significance level of every test
SMALLEST_P = 1e-300  # a smaller one would underflow, and be shown as 0


class Difference(NamedTuple):
    test: str
    p: float
    effect: float  # Cliff's delta, P(a > b) - P(a < b): for successes, the difference of the rates
    error: float  # its standard error


def difference(a: ArrayLike, b: ArrayLike) -> Difference:
    """Two-sided test of two samples: Fisher's for True and False, else Mann and Whitney's."""
    a, b = np.asarray(a), np.asarray(b)
    if a.ndim != 1 or b.ndim != 1 or not len(a) or not len(b):
        raise ValueError(f"expected two samples of one value per run, but got shapes {a.shape} and {b.shape}")
    if a.dtype == bool and b.dtype == bool:
        test, p = "Fisher", stats.fisher_exact([[a.sum(), (~a).sum()], [b.sum(), (~b).sum()]]).pvalue
    else:
        a, b = _misses_last(a), _misses_last(b)
        tied = (a == a[0]).all() and (b == a[0]).all()
        test, p = "Mann-Whitney", 1.0 if tied else stats.mannwhitneyu(a, b).pvalue
    ranks = stats.rankdata(np.concatenate([a, b]))
    beaten_by_a = ranks[: len(a)] - stats.rankdata(a)
    beaten_by_b = ranks[len(a) :] - stats.rankdata(b)
    effect = (beaten_by_a.sum() - beaten_by_b.sum()) / (len(a) * len(b))
    error = 2 * np.sqrt((beaten_by_a / len(b)).var() / len(a) + (beaten_by_b / len(a)).var() / len(b))
    return Difference(
        test, max(float(p), SMALLEST_P), float(effect), max(float(error), 1 / min(len(a), len(b)))
    )


def _misses_last(runs: ArrayLike) -> np.ndarray:
    """A run that never reached its goal ranks behind all that did."""
    return np.where(np.isnan(np.asarray(runs, dtype=float)), np.inf, runs)


def compare_distributions(ours: Mapping[str, ArrayLike], published: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """For a paper that prints every run: Kolmogorov and Smirnov's test of each method's runs against ours."""
    rows = {}
    for name in published:
        if name not in ours or not np.size(ours[name]) or not np.size(published[name]):
            raise ValueError(f"{name!r} needs both our runs and published ones")
    for name, runs in published.items():
        tests = {k: stats.ks_2samp(_misses_last(ours[k]), _misses_last(runs)) for k in published}
        own = tests.pop(name)
        control = np.mean([test.pvalue >= LEVEL for test in tests.values() or [own]])
        verdict = "agrees" if own.pvalue >= LEVEL else "differs"
        rows[name] = {"distance": own.statistic, "p": own.pvalue, "verdict": verdict, "control": control}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")


def holm(p: ArrayLike) -> np.ndarray:
    """Holm's adjusted p-values, in the order given."""
    p = np.asarray(p, dtype=float)
    order = np.argsort(p, kind="stable")
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1.0)


def per_run(results: Any) -> pd.DataFrame:
    """The runs, looked up as `.best[problem, algorithm]`, with a column that says which met their goal."""
    runs = results.runs.set_index(["problem", "algorithm"]).sort_index(kind="stable")
    return runs.assign(success=runs["goal_iteration"].notna())


def summary(results: Any) -> pd.DataFrame:
    """One row per problem and algorithm: final values, cost and, if any run met a goal, successes."""
    groups = results.runs.groupby(["problem", "algorithm"], sort=False, observed=True)
    table = groups["best"].agg(runs="size", median="median", mean="mean", std="std", min="min", max="max")
    table["evaluations"] = groups["evaluations"].mean()
    if results.runs["goal_iteration"].notna().any():
        table["success rate"] = 100 * groups["goal_iteration"].count() / table["runs"]
        table["mean iterations"] = groups["goal_iteration"].mean()
    return table.loc[list(results.runs["problem"].unique())]


def compare(results: Any, baseline: str | None = None, on: str = "best") -> pd.DataFrame:
    """Test every pair of algorithms, or each against `baseline`, on every problem. Lower is better."""
    runs = results.runs
    names = list(runs["algorithm"].unique())
    if baseline is not None and baseline not in names:
        raise ValueError(f"the baseline {baseline!r} is not among the algorithms {names}")
    if on not in ("best", "goal_iteration", "evaluations"):
        raise ValueError(f"on must be 'best', 'goal_iteration' or 'evaluations', not {on!r}")
    pairs = (
        list(combinations(names, 2)) if baseline is None else [(a, baseline) for a in names if a != baseline]
    )
    rows = []
    for problem, group in runs.groupby("problem", sort=False, observed=True):
        for a, b in pairs:
            found = difference(group[on][group["algorithm"] == a], group[on][group["algorithm"] == b])
            rows.append((problem, a, b, found.effect, found.p))
    table = pd.DataFrame(rows, columns=["problem", "a", "b", "effect", "p"])
    table["p_holm"] = holm(table["p"])
    table["better"] = table["a"].where(table["effect"] < 0, table["b"]).where(table["p_holm"] < LEVEL, "")
    return table
