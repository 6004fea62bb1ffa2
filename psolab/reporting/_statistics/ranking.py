"""Which algorithm is best over many problems? Friedman's test, and pairwise tests."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..._support import checks
from .differences import LEVEL, holm
from .summaries import runs_of


class Ranking(NamedTuple):
    """What `rank` found.

    Attributes
    ----------
    ranks : pandas.DataFrame
        A row per problem and a column per algorithm, the best on average first. Rank 1 is best.
    p : float
        Friedman's test of "all the algorithms are alike".
    pairs : pandas.DataFrame
        A row per pair (a, b), in both orders. ``effect`` is Cliff's delta averaged over the problems, under
        0 if a is better, with the 99% interval ``low`` to ``high``. ``p`` is Wilcoxon's exact test over the
        problems, and ``p_holm`` the same after Holm's correction.
    """

    ranks: pd.DataFrame
    p: float
    pairs: pd.DataFrame

    def against(self, baseline: str) -> pd.DataFrame:
        """Set each algorithm beside one of them.

        Parameters
        ----------
        baseline : str
            That algorithm's name.

        Returns
        -------
        pandas.DataFrame
            Each algorithm's mean rank, its effect and its ``verdict``: "better", "worse" or "undecided" at
            the 1% level. If no results on so few problems could decide, the verdict says how many it takes.

        Examples
        --------
        >>> from psolab import PSO, RandomSearch, problem, reporting, run
        >>> problems = [problem("sphere", dim, label=f"{dim}-D") for dim in range(2, 10)]
        >>> results = run({"swarm": PSO(), "guessing": RandomSearch()}, problems, runs=3, iterations=50)
        >>> reporting.rank(results).against("guessing").verdict["swarm"]
        'better'
        """
        pairs = self.pairs.xs(checks.choice("baseline", baseline, self.ranks.columns), level="b")
        problems, algorithms = self.ranks.shape
        needed = _problems_needed(algorithms)
        undecided = "undecided" if problems >= needed else f"too few problems: needs {needed}"
        table = pairs[["effect", "low", "high"]].round(2)
        table["p (Holm)"] = pairs.p_holm
        table["verdict"] = np.select(
            [pairs.p_holm >= LEVEL, pairs.effect < 0], [undecided, "better"], "worse"
        )
        return self.ranks.mean().round(1).to_frame("mean rank").join(table)


def rank(results: Any, floor: float = -np.inf) -> Ranking:
    """Rank the algorithms on each problem, and test their differences across the problems. Lower is better.

    Each problem counts once, however many runs it has. So a verdict on a pair takes at least 8 problems
    with two algorithms, and 11 with four. With too few, there is a warning.

    Parameters
    ----------
    results : Results or pandas.DataFrame
        What `psolab.run` returned, or any table with the columns algorithm, problem and best.
    floor : float
        Final values under this count as equal.

    Returns
    -------
    Ranking
        With ``ranks``, Friedman's ``p``, the tests of all ``pairs``, and the method ``against(baseline)``.

    Examples
    --------
    >>> from psolab import PSO, RandomSearch, problem, reporting, run
    >>> problems = [problem("sphere", dim, label=f"{dim}-D") for dim in range(2, 10)]
    >>> results = run({"swarm": PSO(), "guessing": RandomSearch()}, problems, runs=3, iterations=50)
    >>> reporting.rank(results).ranks.mean().to_dict()
    {'swarm': 1.0, 'guessing': 2.0}
    """
    runs = runs_of(results)
    names, problems = (list(runs[column].unique()) for column in ("algorithm", "problem"))
    if len(names) < 2 or len(problems) < 2:
        raise ValueError("a ranking needs two algorithms and two problems: for one problem, use compare()")
    values = runs["best"].fillna(np.inf).clip(lower=floor).groupby([runs["problem"], runs["algorithm"]])
    samples = {key: np.sort(sample) for key, sample in values}
    if missing := [(name, p) for p in problems for name in names if (p, name) not in samples]:
        raise ValueError(f"{missing[0][0]!r} has no runs on {missing[0][1]!r}, so it cannot be ranked")
    if len(problems) < (needed := _problems_needed(len(names))):
        warnings.warn(
            f"{len(problems)} problems cannot decide between any two of {len(names)} algorithms, even if one "
            f"wins on them all. That takes at least {needed} problems. For single problems, use compare().",
            stacklevel=2,
        )
    deltas = np.array([_deltas([samples[p, name] for name in names]) for p in problems])
    ranks = pd.DataFrame(stats.rankdata(deltas.sum(axis=2).round(9), axis=1), problems, names)
    ranks = ranks.rename_axis(index="problem", columns="algorithm")
    order = ranks.mean().sort_values(kind="stable").index
    return Ranking(ranks[order], _friedman(ranks.to_numpy()), _pairs(deltas, names))


def _problems_needed(algorithms: int) -> int:
    """A clean sweep of n problems has p = 2 / 2**n, and Holm multiplies that by the number of pairs."""
    pairs = math.comb(algorithms, 2)
    return math.floor(math.log2(2 * pairs / LEVEL)) + 1


def _deltas(samples: list[np.ndarray]) -> np.ndarray:
    """Cliff's delta, P(a > b) - P(a < b), of the sorted samples: a row per a, and a column per b."""
    sizes, pooled = np.array([len(sample) for sample in samples]), np.concatenate(samples)
    starts, columns = sizes.cumsum() - sizes, []
    for b in samples:
        below, above = np.searchsorted(b, pooled), len(b) - np.searchsorted(b, pooled, "right")
        columns.append(np.add.reduceat(below - above, starts))  # summed over the runs of each a
    return np.transpose(columns) / np.outer(sizes, sizes)


def _friedman(ranks: np.ndarray) -> float:
    """The chi-squared test, in the form that allows for ties. SciPy's refuses two algorithms."""
    k = ranks.shape[1]
    centred = ranks - (k + 1) / 2
    if not centred.any():
        return 1.0
    return float(stats.chi2.sf((k - 1) * np.square(centred.sum(axis=0)).sum() / (centred**2).sum(), k - 1))


def _signed_rank(differences: np.ndarray) -> float:
    """Wilcoxon's two-sided test, exact even with ties, which SciPy can only approximate or resample."""
    differences = differences[differences != 0]
    ranks = (2 * stats.rankdata(abs(differences))).astype(int)  # doubled, so that shared ranks are whole
    smaller_sum = min(ranks[differences > 0].sum(), ranks[differences < 0].sum())
    chances = np.zeros(smaller_sum + 1)
    chances[0] = 1.0
    for r in ranks:  # the chance of each sum up to the one observed, if a coin decides every sign
        chances[r:] = chances[r:] + chances[:-r]
        chances /= 2
    return min(2 * float(chances.sum()), 1.0)


def _pairs(deltas: np.ndarray, names: list[str]) -> pd.DataFrame:
    """The tests of every pair, from deltas[problem, a, b]. Each pair is tested once, and then mirrored."""
    n, k, _ = deltas.shape
    upper = np.triu_indices(k, 1)
    p, adjusted = np.zeros((2, k, k))
    p[upper] = [_signed_rank(deltas[:, a, b]) for a, b in zip(*upper, strict=True)]
    adjusted[upper] = holm(p[upper])
    effect = deltas.mean(axis=0).round(12)
    margin = stats.t.isf(LEVEL / 2, n - 1) * stats.sem(deltas)
    low, high = np.clip([effect - margin, effect + margin], -1, 1)
    columns = {"effect": effect, "low": low, "high": high, "p": p + p.T, "p_holm": adjusted + adjusted.T}
    index = pd.MultiIndex.from_product([names, names], names=["a", "b"])
    table = pd.DataFrame({key: square.ravel() for key, square in columns.items()}, index)
    return table[[a != b for a, b in index]]
