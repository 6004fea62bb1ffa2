"""Rankings over many problems, against hand-worked values, SciPy and brute force."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from psolab import reporting

pytestmark = pytest.mark.filterwarnings("ignore:.* problems cannot decide")


def table(values):
    """Runs, from values[problem][algorithm][run]. The algorithms are called a, b, c, ..."""
    rows = [
        ("abcdefgh"[a], f"f{p}", float(best))
        for p, problem in enumerate(values)
        for a, runs in enumerate(problem)
        for best in runs
    ]
    return pd.DataFrame(rows, columns=["algorithm", "problem", "best"])


def test_a_hand_worked_ranking():
    # Of its duels, a loses 1 and wins 3 on f0, loses 4 and ties 2 on f1, and wins the only one on f2.
    ranking = reporting.rank(table([[[1, 3], [2, 4]], [[5, 6], [5, 5, 1]], [[0], [9]]]))
    assert ranking.ranks.to_dict("list") == {"a": [1, 2, 1], "b": [2, 1, 2]}
    assert ranking.pairs.loc[("a", "b"), "effect"] == pytest.approx((-1 / 2 + 2 / 3 - 1) / 3)
    assert ranking.pairs.loc[("b", "a"), "p"] == 6 / 8  # of 8 sign patterns, 3 give a rank sum of 2 or less
    assert ranking.p == pytest.approx(stats.chi2.sf((2 - 1) ** 2 / 3, 1))  # the sign test's statistic


def test_standings_against_one_algorithm():
    # On all 12 problems a wins and d loses, while b and c take turns.
    standings = reporting.rank(table([[[0], [1 + p % 2], [2 - p % 2], [3]] for p in range(12)])).against("b")
    assert standings["mean rank"].tolist() == [1, 2.5, 2.5, 4]
    assert standings.verdict.dropna().to_dict() == {"a": "better", "c": "undecided", "d": "worse"}


def test_friedman_agrees_with_scipy_ties_included():
    values = np.random.default_rng(0).integers(0, 4, (12, 5, 1)) + np.arange(5)[:, None] // 2
    ranking = reporting.rank(table(values))
    assert ranking.p == pytest.approx(stats.friedmanchisquare(*values[:, :, 0].T).pvalue)
    assert ranking.ranks.mean().is_monotonic_increasing


def test_wilcoxon_and_the_interval_agree_with_scipy():
    beaten = np.array([3, 8, 14, 19, 23, 29, 35, 41, 47, 52, 67, 88])  # of b's 100 runs, by a's one
    deltas = (2 * beaten - 100) / 100
    pair = reporting.rank(table([[[n - 0.5], range(100)] for n in beaten])).pairs.loc["a", "b"]
    assert pair.p == pytest.approx(stats.wilcoxon(deltas, method="exact").pvalue)
    assert (pair.low, pair.high) == pytest.approx(stats.ttest_1samp(deltas, 0).confidence_interval(0.99))


@settings(max_examples=30)
@given(arrays(int, st.tuples(st.integers(2, 7), st.just(3), st.integers(1, 4)), elements=st.integers(0, 3)))
def test_pairs_agree_with_brute_force(values):
    ranking = reporting.rank(table(values))
    pooled = [stats.rankdata(problem).reshape(problem.shape).sum(axis=1) for problem in values]
    assert np.array_equal(ranking.ranks[list("abc")], stats.rankdata(pooled, axis=1))
    for (a, b), pair in ranking.pairs.iterrows():
        first, second = values[:, "abc".index(a)], values[:, "abc".index(b)]
        deltas = np.sign(first[:, :, None] - second[:, None, :]).mean(axis=(1, 2))
        signed = stats.rankdata(abs(deltas[deltas != 0])) * np.sign(deltas[deltas != 0])
        flipped = [abs(np.dot(signs, signed)) for signs in product([-1, 1], repeat=len(signed))]
        assert pair.effect == pytest.approx(deltas.mean(), abs=1e-9)
        assert pair.p == pytest.approx(np.mean(np.array(flipped) >= abs(signed.sum())))
    low, middle, high = ranking.pairs.p.sort_values().iloc[::2]
    expected = np.minimum(np.maximum.accumulate([3 * low, 2 * middle, high]), 1)
    assert ranking.pairs.p_holm.sort_values().iloc[::2].to_list() == pytest.approx(expected)


def test_equal_algorithms_rarely_differ_and_a_better_one_is_found():
    rng = np.random.default_rng(1)
    alike = [reporting.rank(table(rng.lognormal(0, 5, (12, 3, 4)))) for _ in range(100)]
    assert sum(ranking.p < 0.01 for ranking in alike) <= 4
    assert sum((ranking.pairs.p_holm < 0.01).any() for ranking in alike) <= 4
    unequal = reporting.rank(table(rng.normal([[0], [0], [-2]], 1, (12, 3, 4))))
    assert unequal.ranks.columns[0] == "c" and unequal.p < 0.01
    assert (unequal.pairs.loc["c"].p_holm < 0.01).all()


def test_values_under_the_floor_tie_and_nan_ranks_last():
    runs = table([[[1e-30], [1e-9], [np.nan]]] * 2)
    assert reporting.rank(runs).ranks.mean().to_list() == [1, 2, 3]
    assert reporting.rank(runs, floor=1e-8).ranks.mean().to_list() == [1.5, 1.5, 3]
    assert reporting.rank(table([[[0], [0]]] * 2)).p == 1


def test_too_little_to_rank_is_explained():
    with pytest.raises(ValueError, match="two algorithms and two problems"):
        reporting.rank(table([[[1], [2]]]))
    with pytest.raises(ValueError, match="'b' has no runs on 'f1'"):
        reporting.rank(table([[[1], [2]], [[1], []]]))
