"""Statistics say when the data could never decide, and give no rate where there is no goal."""

import warnings
from math import comb

import numpy as np
import pandas as pd
import pytest

import psolab
from psolab import reporting


def clean_sweep(algorithms, problems, runs):
    """Every run of each algorithm beats every run of the next."""
    rows = [
        (f"a{a}", f"f{p}", float(a * runs + run))
        for p in range(problems)
        for a in range(algorithms)
        for run in range(runs)
    ]
    return pd.DataFrame(rows, columns=["algorithm", "problem", "best"])


@pytest.mark.parametrize(("algorithms", "needed"), [(2, 8), (3, 10), (4, 11), (9, 13)])
def test_rank_names_the_fewest_problems_that_can_decide(algorithms, needed):
    with pytest.warns(UserWarning, match=f"at least {needed} problems"):
        ranking = reporting.rank(clean_sweep(algorithms, needed - 1, 3))
    assert set(ranking.against("a0").verdict.dropna()) == {f"too few problems: needs {needed}"}
    with warnings.catch_warnings(action="error"):
        assert set(reporting.rank(clean_sweep(algorithms, needed, 3)).against("a0").verdict.dropna()) == {
            "worse"
        }


@pytest.mark.parametrize(("problems", "needed"), [(1, 5), (2, 6), (5, 7)])
def test_compare_names_the_fewest_runs_that_can_decide(problems, needed):
    assert 2 / comb(2 * needed, needed) < 0.01 / problems <= 2 / comb(2 * needed - 2, needed - 1)
    with pytest.warns(UserWarning, match=f"at least {needed} runs"):
        table = reporting.compare(clean_sweep(2, problems, needed - 1))
    assert set(table.note) == {f"too few runs: needs {needed}"}
    with warnings.catch_warnings(action="error"):
        table = reporting.compare(clean_sweep(2, problems, needed))
    assert set(table.better) == {"a0"} and "note" not in table


def test_only_a_problem_with_a_goal_has_a_success_rate():
    goals = {"easy": 1e6, "none": None, "impossible": -1}
    problems = [psolab.problem("sphere", 2, goal=goal, label=label) for label, goal in goals.items()]
    results = psolab.run(psolab.PSO(), problems, runs=3, iterations=5)
    results.settings["goals"] = goals
    np.testing.assert_equal(reporting.summary(results)["success rate"].tolist(), [100, np.nan, 0])
    np.testing.assert_equal(reporting.summary(results.runs)["success rate"].tolist(), [100, np.nan, np.nan])


@pytest.mark.parametrize(
    "function", [reporting.compare, reporting.summary, reporting.per_run, reporting.rank]
)
def test_what_is_not_a_table_of_runs_is_named(function):
    with pytest.raises(TypeError, match="must come from psolab.run"):
        function([1, 2])
