"""The statistics behind verdicts and claims, against hand-worked values and SciPy."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from psolab.reporting import Prediction, compare_distributions, predict
from psolab.reporting._statistics.differences import difference, holm


@pytest.mark.parametrize(
    ("published", "ours", "verdict"),
    [
        ("0.30", 0.304, "agrees"),
        ("0.30", 0.306, "differs"),
        ("0.3", 0.34, "agrees"),
        ("2.547928e-15", 2.5479284e-15, "agrees"),
        ("2.547928e-15", 2.5479286e-15, "differs"),
        ("5.335E+02", 533.54, "agrees"),
        ("9.0940e-017", 9.094e-17, "agrees"),
        ("61%", 61.4, "agrees"),
        ("−1.5", -1.5, "agrees"),
        ("0", 0.0, "agrees"),
        ("0", 0.007, "differs"),
        ("0.00", 0.004, "agrees"),
        ("0.00E+00", 0.004, "differs"),
        ("2.5×10⁻⁹", 2.54e-9, "agrees"),
    ],
)
def test_the_printed_digits_give_the_rounding(published, ours, verdict):
    assert predict("exact", ours).verdict(published) == verdict


@pytest.mark.parametrize(
    ("successes", "runs", "paper_runs"), [(50, 50, 50), (0, 50, 50), (23, 50, 50), (7, 200, 20)]
)
def test_success_rates_follow_fishers_test(successes, runs, paper_runs):
    prediction = predict("success rate", np.arange(runs) < successes, paper_runs)
    assert prediction.ours == 100 * successes / runs
    for k in range(paper_runs + 1):
        p = stats.fisher_exact([[successes, runs - successes], [k, paper_runs - k]]).pvalue
        assert prediction.verdict(f"{100 * k / paper_runs:.0f}%") == ("agrees" if p >= 0.01 else "differs")


@pytest.mark.parametrize(("runs", "paper_runs"), [(50, 50), (200, 20)])
def test_minima_and_maxima_follow_the_exact_distribution_of_ranks(runs, paper_runs):
    # The chance that the r lowest of both samples are all ours.
    r = next(r for r in range(runs) if math.comb(runs, r) / math.comb(runs + paper_runs, r) < 0.005)
    ranks = np.arange(1, runs + 1)
    assert predict("min", ranks, paper_runs).high == pytest.approx(r, rel=0.15)
    assert runs + 1 - predict("max", ranks, paper_runs).low == pytest.approx(r, rel=0.15)


@pytest.mark.parametrize("statistic", ["mean", np.mean])
@pytest.mark.parametrize(("runs", "paper_runs"), [(100, 100), (400, 20), (100, 1000)])
def test_normal_runs_give_the_textbook_prediction_interval(statistic, runs, paper_runs):
    values = stats.norm.ppf((np.arange(runs) + 0.5) / runs, loc=-3, scale=2)
    half = 2.576 * 2 * math.sqrt(1 / runs + 1 / paper_runs)
    prediction = predict(statistic, values, paper_runs)
    assert (prediction.low + 3, prediction.high + 3) == pytest.approx((-half, half), rel=0.2)


def test_heavy_tails_do_not_hide_five_powers_of_ten():
    values = np.random.default_rng(1).lognormal(-40, 2.5, 50)
    assert stats.ttest_1samp(values, values.mean() / 1e5).pvalue > 0.01
    assert predict("mean", values, 50).verdict(f"{values.mean() / 1e5:.3e}") == "differs"


def test_many_runs_give_the_true_range_of_a_skewed_mean():
    # The mean of 20 exponential runs has a gamma distribution.
    prediction = predict("mean", stats.expon.ppf((np.arange(5000) + 0.5) / 5000), 20)
    truth = stats.gamma.ppf([0.005, 0.5, 0.995], 20, scale=1 / 20)
    assert (prediction.low, prediction.typical, prediction.high) == pytest.approx(truth, rel=0.06)


def test_with_many_runs_a_number_that_needs_an_unseen_run_is_untestable():
    runs = np.exp(3 * stats.norm.ppf((np.arange(500) + 0.5) / 500))
    measured, guessed = predict("max", runs, 50), predict("max", runs[::10], 50)
    assert measured.high == pytest.approx(runs.max())
    verdicts = [measured.verdict(f"{runs.max() * factor:.3e}") for factor in (0.5, 3, 1e6)]
    assert verdicts == ["agrees", "untestable", "differs"]
    assert guessed.verdict(f"{runs.max() * 3:.3e}") == "agrees"


def test_the_typical_extreme_is_that_of_a_sample_of_the_papers_size():
    prediction = predict("min", np.arange(1, 2001), 20)
    assert prediction.ours == 1
    assert prediction.typical == pytest.approx(2000 * (1 - 0.5 ** (1 / 20)), rel=0.1)


@pytest.mark.parametrize("successes", [1, 3, 21])
def test_a_median_follows_the_beta_distribution_of_ranks(successes):
    prediction = predict("median iterations", [*range(1, 1001), np.nan], successes)
    truth = 1000 * stats.beta.ppf([0.005, 0.995], (successes + 1) / 2, (successes + 1) / 2)
    assert prediction.ours == 500.5
    assert (prediction.low, prediction.high) == pytest.approx(truth, abs=25)


def test_failures_are_counted_out_of_the_papers_runs():
    prediction = predict("failures", np.arange(300) >= 60, 30)
    assert prediction.ours == 6
    for k in range(31):
        p = stats.fisher_exact([[60, 240], [k, 30 - k]]).pvalue
        assert prediction.verdict(str(k)) == ("agrees" if p >= 0.01 else "differs")


def test_coarse_rounding_widens_the_published_number():
    assert [predict("exact", 702, rounding=r).verdict("700") for r in (0, 2.5)] == ["differs", "agrees"]


def test_whole_distributions_count_failures_as_the_slowest_runs():
    fast, slow = np.arange(30.0), np.arange(30.0) + 100
    failing = np.where(fast < 12, fast, np.nan)
    table = compare_distributions({"a": fast, "b": slow, "c": fast}, {"a": fast, "b": slow, "c": failing})
    assert table.distance.tolist() == pytest.approx([0, 0, 0.6])
    assert table.verdict.tolist() == ["agrees", "agrees", "differs"]
    assert table.control.tolist() == [0.5, 0, 0]
    with pytest.raises(ValueError, match="'b' needs both"):
        compare_distributions({"a": fast}, {"b": slow})


def test_a_lucky_minimum_is_untestable_but_a_poor_one_differs():
    prediction = predict("min", np.arange(1, 51), 50)
    assert [prediction.verdict(text) for text in ("0", "2.0", "20")] == ["untestable", "agrees", "differs"]


def test_mean_iterations_are_not_stretched_over_powers_of_ten():
    assert predict("mean iterations", [*range(400, 449), 9000], 50).high < 9000


def test_a_thousandfold_gap_never_agrees():
    wide = Prediction(ours=1.0, low=1e-9, high=1e9)
    assert [wide.verdict(text) for text in ("1.0e-3", "50", "1.0e3")] == [
        "untestable",
        "agrees",
        "untestable",
    ]


def test_mean_iterations_count_successes_only_and_need_five():
    iterations = [100, 200, np.nan, 300, 400, 500]
    assert predict("mean iterations", iterations, 50).ours == 300
    assert predict("mean iterations", iterations, 50).verdict("310") == "agrees"
    assert predict("mean iterations", iterations, 4).verdict("310") == "untestable"
    assert predict("mean iterations", iterations[:-1], 50).verdict("310") == "untestable"
    assert predict("mean iterations", [np.nan] * 50, 50).verdict("310") == "untestable"


def test_a_custom_statistic_gets_whole_runs_in_the_papers_number():
    errors = np.random.default_rng(0).normal([0, 0.05, 9], 1, size=(40, 3))
    shapes = set()

    def rank_of_first(runs):
        shapes.add(runs.shape)
        return stats.rankdata(runs.mean(axis=0))[0]

    prediction = predict(rank_of_first, errors, 25)
    assert shapes == {(40, 3), (25, 3)}
    assert [prediction.verdict(rank) for rank in "123"] == ["agrees", "agrees", "differs"]


@settings(max_examples=40)
@given(
    st.lists(st.just(0.0) | st.floats(1e-250, 1e100) | st.floats(-5, 5), min_size=5, max_size=20),
    st.sampled_from(["mean", "median", "std", "min", "max"]),
)
def test_any_sample_gives_an_interval_that_ignores_order_and_global_state(values, statistic):
    before = np.random.get_state()[1].copy()
    prediction, again = predict(statistic, values, len(values)), predict(statistic, values[::-1], len(values))
    assert -math.inf < prediction.low <= prediction.high < math.inf
    assert (prediction.low, prediction.high) == (again.low, again.high)
    assert min(values) < 0 or prediction.low >= 0
    assert np.array_equal(before, np.random.get_state()[1])


def test_the_spread_of_tiny_errors_does_not_underflow():
    assert predict("std", np.array([1, 2, 3, 4, 5]) * 1e-200, 5).ours / 1e-200 == pytest.approx(
        math.sqrt(2.5)
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("average", [1, 2], 5), "unknown statistic 'average'"),
        (("mean", [1, 2]), "paper_runs"),
        (("mean", [], 5), "one value per run"),
        (("mean", [[1, 2]], 5), "one value per run"),
        (("success rate", [0.3, 7], 5), "True or False"),
        (("exact", [1, 2]), "one number"),
    ],
)
def test_bad_requests_name_their_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        predict(*arguments)


def test_predictions_do_not_depend_on_the_cpu(capsys):
    from numpy._core._multiarray_umath import __cpu_dispatch__

    program = """if True:
        import numpy as np
        from psolab.reporting import predict
        for seed in range(10):
            u = np.random.default_rng(seed).random(50)
            for statistic in ("mean", "std", "min", "max", np.median):
                print(predict(statistic, u * u * u * u * u * 1e-9, 30))
            print(predict("success rate", u < 0.7, 30))"""
    plain = {
        "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__),
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX512F",
    }
    exec(program, {})
    elsewhere = subprocess.check_output([sys.executable, "-c", program], env=os.environ | plain, text=True)
    assert elsewhere == capsys.readouterr().out


def test_holm_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.5]) == pytest.approx([0.09, 0.04, 0.09, 0.5])
    assert holm([0.6, 0.7]).tolist() == [1, 1]


@given(*[st.lists(st.integers(0, 5), min_size=1, max_size=12)] * 2)
def test_the_effect_is_cliffs_delta(a, b):
    found = difference(a, b)
    assert found.effect == pytest.approx(np.sign(np.subtract.outer(a, b)).mean())
    assert 0 < found.p <= 1


def test_differences_by_hand():
    assert difference([1, 2, 3], [4, 5, 6])[:3] == ("Mann-Whitney", pytest.approx(2 / 20), -1)
    assert difference([True] * 4, [False] * 4)[:3] == ("Fisher", pytest.approx(2 / 70), 1)
    assert difference([np.nan, np.nan], [1e9, 5]).effect == 1
