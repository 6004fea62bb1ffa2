"""Is one algorithm better than another? Rank tests of two samples, and Holm's correction."""

from collections.abc import Mapping
from typing import NamedTuple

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
    # A run's rank among all runs, less its rank among its own, counts the other side's runs below it.
    ranks = stats.rankdata(np.concatenate([a, b]))
    below_a = ranks[: len(a)] - stats.rankdata(a)
    below_b = ranks[len(a) :] - stats.rankdata(b)
    effect = (below_a.sum() - below_b.sum()) / (len(a) * len(b))
    error = 2 * np.sqrt((below_a / len(b)).var() / len(a) + (below_b / len(a)).var() / len(b))
    error = max(error, 1 / min(len(a), len(b)))  # samples that do not overlap would claim an error of 0
    return Difference(test, max(float(p), SMALLEST_P), float(effect), float(error))


def _misses_last(runs: ArrayLike) -> np.ndarray:
    """A run that never reached its goal ranks behind all that did."""
    return np.where(np.isnan(np.asarray(runs, dtype=float)), np.inf, runs)


def compare_distributions(ours: Mapping[str, ArrayLike], published: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """Judge a paper that prints every run, by Kolmogorov and Smirnov's test of its runs against ours.

    Parameters
    ----------
    ours : mapping of str to array_like
        Each method's name, and one value per run. NaN, for a run that missed its goal, ranks last.
    published : mapping of str to array_like
        The paper's runs, under the same names.

    Returns
    -------
    pandas.DataFrame
        A row per method, with the test's ``distance`` and ``p``, and the ``verdict`` at the 1% level:
        "agrees" or "differs". ``control`` is the share of our other methods that would also agree.

    Examples
    --------
    >>> from psolab.reporting import compare_distributions
    >>> ours = {"fast": range(50), "slow": range(100, 150)}
    >>> published = {"fast": range(0, 50, 5), "slow": range(200, 250, 5)}
    >>> compare_distributions(ours, published).verdict.to_dict()
    {'fast': 'agrees', 'slow': 'differs'}
    """
    rows = {}
    for name in published:
        if name not in ours or not np.size(ours[name]) or not np.size(published[name]):
            raise ValueError(f"{name!r} needs both our runs and published ones")
    for name, runs in published.items():
        tests = {k: stats.ks_2samp(_misses_last(ours[k]), _misses_last(runs)) for k in published}
        own = tests.pop(name)
        others = list(tests.values()) or [own]  # a lone method is its own control
        control = np.mean([test.pvalue >= LEVEL for test in others])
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
