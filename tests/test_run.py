"""Experiments: streams, budgets, goals, curves, users' problems, and saved results."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import psolab
from psolab import PSO, problem, run
from psolab._support.archive import read_archive, write_archive

ALGORITHMS = {
    "sync": PSO(12, psolab.schedules.uniform(), topology="random"),
    "async": PSO(12, topology="ring", update="asynchronous"),
    "ExDyPSO": psolab.ExDyPSO(12, patience=2),
    "TVAC": psolab.TVAC(12),
    "MDPSO": psolab.MDPSO(12),
    "QDPSO": psolab.QDPSO(12),
    "MAPSO": psolab.MAPSO(18),
    "random": psolab.RandomSearch(12),
}
PROBLEMS = [problem("rastrigin", dim=5, goal=20), problem("sphere", dim=9, goal=100)]


def test_a_run_depends_only_on_the_seed_and_its_identity(monkeypatch):
    few = run(ALGORITHMS, PROBLEMS[1], runs=3, iterations=40, jobs=1).runs
    monkeypatch.setattr(
        "psolab._running.experiments.experiment.TASK_UPDATES", 20_000
    )  # other runs now share a task
    more = {"new": PSO(), **dict(reversed(ALGORITHMS.items()))}
    many = run(more, PROBLEMS, runs=70, iterations=40, jobs=3, record="speed").runs
    assert_frame_equal(few[["algorithm", "problem", "run"]].merge(many), few, check_exact=True)
    assert many["best"].is_unique
    other_seed = run(ALGORITHMS, PROBLEMS[1], runs=3, iterations=40, seed=1).runs
    assert not set(other_seed["best"]) & set(few["best"])


def test_the_table_has_the_promised_columns():
    runs = run({"a": PSO()}, [problem("sphere")], runs=2, iterations=3).runs
    assert list(runs) == ["algorithm", "problem", "run", "best", "evaluations", "goal_iteration"]
    assert runs["goal_iteration"].isna().all()


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_user_s_function_gets_the_same_search_and_every_call_is_counted(name):
    built_in, calls = PROBLEMS[0], []

    def mine(x):
        calls.append(x)
        return built_in(x)

    own = problem(mine, bounds=built_in.bounds, goal=20, label="rastrigin")
    ours, theirs = (run({name: ALGORITHMS[name]}, p, runs=2, iterations=30).runs for p in (built_in, own))
    assert_frame_equal(ours, theirs, check_exact=True)
    assert ours["evaluations"].sum() == len(calls)


def test_the_settings_say_which_problems_have_a_goal():
    results = run(PSO(), [PROBLEMS[0], problem("sphere")], runs=1, iterations=0)
    assert results.settings["goals"] == {"rastrigin": 20, "sphere": None}


def test_vectorised_and_numba_functions():
    def best(function, **how):
        own = problem(function, dim=2, bounds=(-1, 1), label="p", **how)
        return run(PSO(), own, runs=2, iterations=10).runs["best"].tolist()

    def plain(x):
        return x[0] * x[0] + abs(x[1])

    assert best(plain) == best(numba.njit(plain)) == best(lambda x: plain(x.T), vectorized=True)


@given(st.sampled_from(sorted(ALGORITHMS)), st.integers(1, 400))
def test_an_evaluation_budget_is_met_exactly_and_clocks_the_curve(name, budget):
    values, n = [], ALGORITHMS[name].particles

    def watched(points):
        values.extend(PROBLEMS[0](points))
        return values[-len(points) :]

    own = problem(watched, bounds=PROBLEMS[0].bounds, vectorized=True)
    results = run({name: ALGORITHMS[name]}, own, runs=1, max_evaluations=budget, record="best")
    assert results.runs["evaluations"][0] == len(values) == budget
    expected = [min(values[:spent]) for spent in range(n, budget + n, n)]
    assert results.curve("best", name, "watched")[0].tolist() == expected


@pytest.mark.parametrize("budget", [{"iterations": 60}, {"max_evaluations": 700}])
def test_stopping_at_the_goal_changes_nothing_before_it(budget):
    full, cut = (
        run(ALGORITHMS, PROBLEMS, runs=4, record=["best", "speed"], stop_at_goal=stop, **budget)
        for stop in (False, True)
    )
    pd.testing.assert_series_equal(full.runs["goal_iteration"], cut.runs["goal_iteration"])
    reached = cut.runs["goal_iteration"].notna()
    assert reached.any() and not reached.all()
    assert cut.runs["evaluations"].sum() < full.runs["evaluations"].sum()
    assert_frame_equal(cut.runs[~reached], full.runs[~reached])
    for row in cut.runs[reached].itertuples():
        goal, t = {"rastrigin": 20, "sphere": 100}[row.problem], int(row.goal_iteration)
        assert np.argmax(full.curve("best", row.algorithm, row.problem)[row.run] <= goal) == t
        assert cut.curve("best", row.algorithm, row.problem)[row.run, -1] == row.best <= goal
        # A batch is evaluated whole, so by evaluations the clock can pass the goal's tick.
        last = t if "iterations" in budget else (row.evaluations - 1) // ALGORITHMS[row.algorithm].particles
        assert np.isfinite(cut.curve("speed", row.algorithm, row.problem)[row.run]).sum() == last + 1


@pytest.mark.parametrize(
    ("algorithm", "dim", "size"),
    [
        (PSO(), 30, {"runs": 10**6, "iterations": 10**6, "record": "best"}),
        (PSO(), 30, {"runs": 10**12}),
        (PSO(10**9), 1000, {}),
        (PSO(), 10**12, {}),
        (psolab.MDPSO(), 30, {"iterations": 10**10}),
    ],
)
def test_a_request_too_large_is_refused_with_its_size(algorithm, dim, size):
    with pytest.raises(MemoryError, match=r"would need about [\d,.]+ GB"):
        run(algorithm, problem("sphere", dim=dim), **size)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: run([PSO()], PROBLEMS), "must map names to algorithms"),
        (lambda: run({"a": PSO}, PROBLEMS), r"such as psolab.PSO\(\)"),
        (lambda: run(PSO(), ["sphere"]), r'problem\("sphere"\)'),
        (lambda: run(PSO(), [problem("sphere"), problem("sphere", 2)]), "label="),
        (lambda: run(PSO(), PROBLEMS, runs=0), "runs must be"),
        (lambda: run(PSO(), PROBLEMS, jobs=0), "jobs must be"),
        (lambda: run(PSO(), PROBLEMS, record=["sped"]), "Did you mean 'speed'"),
        (lambda: run(PSO(), PROBLEMS, 1, 1).curve("best", "PSO", "sphere"), r"record=\['best'\]"),
    ],
)
def test_a_bad_request_is_explained(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize("endless", ["PSO(), iterations=10**12", "PSO(inertia=lambda t, T: time.sleep(999))"])
def test_ctrl_c_ends_runs_that_would_never_finish(endless):
    script = f"""
import os, signal, threading, time, psolab
psolab.run(psolab.PSO(), psolab.problem("sphere"), runs=1, iterations=1)
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
psolab.run(psolab.{endless}, problems=psolab.problem("sphere"))
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=300)
    assert ended.stderr.strip().endswith("KeyboardInterrupt")


# Saved results


def example():
    algorithms = {"NA": PSO(4), '=1, "é"\n': psolab.QDPSO(4)}
    return run(
        algorithms, problem("sphere", dim=2, goal=30, label="007"), runs=3, iterations=5, record="best"
    )


def test_saved_results_come_back_whole(tmp_path):
    results = example()
    results.runs["mine"] = "added"
    results.save(tmp_path / "new folder" / "results.npz")
    loaded = psolab.load(tmp_path / "new folder" / "results.npz")
    assert_frame_equal(loaded.runs, results.runs, check_exact=True)
    assert loaded.settings == results.settings
    assert np.array_equal(loaded.curve("best", "NA", "007"), results.curve("best", "NA", "007"))


def test_saved_results_open_without_psolab(tmp_path):
    results = example()
    results.save(tmp_path / "r.npz")
    manifest = json.loads(zipfile.ZipFile(tmp_path / "r.npz").read("manifest.json"))
    arrays = np.load(tmp_path / "r.npz", allow_pickle=False)
    assert arrays[f"runs/{manifest['columns'].index('best')}"].tolist() == results.runs["best"].tolist()


def test_a_file_of_format_version_1_opens_and_its_seed_still_gives_its_numbers():
    stored = psolab.load(Path(__file__).parent / "stored" / "results-v1.npz")
    assert_frame_equal(stored.runs, example().runs, check_exact=True)
    assert np.array_equal(stored.curve("best", "NA", "007"), example().curve("best", "NA", "007"))


def test_a_newer_or_damaged_file_is_refused(tmp_path):
    path = tmp_path / "r.npz"
    example().save(path)
    manifest, arrays = read_archive(path)
    write_archive(path, manifest | {"version": 2}, arrays)
    with pytest.raises(ValueError, match="format version 2"):
        psolab.load(path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(ValueError, match="damaged"):
        psolab.load(path)


def test_a_failed_save_leaves_the_earlier_file(tmp_path):
    results = example()
    results.save(tmp_path / "r.npz")
    before = (tmp_path / "r.npz").read_bytes()
    results.settings["unfit"] = object()
    with pytest.raises(TypeError):
        results.save(tmp_path / "r.npz")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
