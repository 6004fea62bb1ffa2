"""Which algorithm is best over many problems? Friedman's test, and pairwise tests."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..._support import checks
from .differences import LEVEL, holm


class Ranking(NamedTuple):
    ranks: pd.DataFrame  # a row per problem and a column per algorithm, the best on average first
    p: float  # Friedman's test of "all are alike"
    pairs: pd.DataFrame  # a row per (a, b), in both orders: effect, low, high, p, p_holm

    def against(self, baseline: str) -> pd.DataFrame:
        """Each algorithm's mean rank, and whether it is "better", "worse" or "undecided" beside this one."""
        pairs = self.pairs.xs(checks.choice("baseline", baseline, self.ranks.columns), level="b")
        verdict = np.select([pairs.p_holm >= LEVEL, pairs.effect < 0], ["undecided", "better"], "worse")
        table = (
            pairs[["effect", "low", "high"]].round(2).assign(**{"p (Holm)": pairs.p_holm}, verdict=verdict)
        )
        return self.ranks.mean().round(1).to_frame("mean rank").join(table)


def rank(results: Any, floor: float = -np.inf) -> Ranking:
    """Rank the algorithms on each problem, and test the differences across problems. Lower is better.

    A table with the columns algorithm, problem and best also serves as results. Values under `floor` tie.
    """
    runs = getattr(results, "runs", results)
    names, problems = (list(runs[column].unique()) for column in ("algorithm", "problem"))
    if len(names) < 2 or len(problems) < 2:
        raise ValueError("a ranking needs two algorithms and two problems: for one problem, use compare()")
    values = runs["best"].fillna(np.inf).clip(lower=floor).groupby([runs["problem"], runs["algorithm"]])
    samples = {key: np.sort(sample) for key, sample in values}
    if missing := [(name, p) for p in problems for name in names if (p, name) not in samples]:
        raise ValueError(f"{missing[0][0]!r} has no runs on {missing[0][1]!r}, so it cannot be ranked")
    deltas = np.array([_deltas([samples[p, name] for name in names]) for p in problems])
    ranks = pd.DataFrame(stats.rankdata(deltas.sum(axis=2).round(9), axis=1), problems, names)
    ranks = ranks.rename_axis(index="problem", columns="algorithm")
    order = ranks.mean().sort_values(kind="stable").index
    return Ranking(ranks[order], _friedman(ranks.to_numpy()), _pairs(deltas, names))


def _deltas(samples: list[np.ndarray]) -> np.ndarray:
    """Cliff's delta, P(a > b) - P(a < b), for every two of the sorted samples."""
    sizes, pooled = np.array([len(sample) for sample in samples]), np.concatenate(samples)
    balance = [np.searchsorted(b, pooled) + np.searchsorted(b, pooled, "right") - len(b) for b in samples]
    return np.asarray(np.add.reduceat(balance, sizes.cumsum() - sizes, axis=1).T / np.outer(sizes, sizes))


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
    chances = np.zeros(min(ranks[differences > 0].sum(), ranks[differences < 0].sum()) + 1)
    chances[0] = 1.0
    for r in ranks:  # the chance of each sum up to the one observed, if a coin decides every sign
        chances[r:] = chances[r:] + chances[:-r]
        chances /= 2
    return min(2 * float(chances.sum()), 1.0)


def _pairs(deltas: np.ndarray, names: list[str]) -> pd.DataFrame:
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
    return pd.DataFrame({key: square.ravel() for key, square in columns.items()}, index)[
        np.eye(k).ravel() == 0
    ]
