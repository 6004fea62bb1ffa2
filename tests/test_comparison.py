"""The analyses that the comparison and bbob notebooks define, and whether their text fits their tables."""

import ast
import json
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import differential_evolution

import psolab

ROOT = Path(__file__).parents[1]


def defined_in(notebook, name, **context):
    """A function from a notebook, without running the rest."""
    cells = json.loads((ROOT / "notebooks" / f"{notebook}.ipynb").read_bytes())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    (node,) = (node for node in ast.parse(code).body if getattr(node, "name", None) == name)
    scope = {"np": np, "stats": stats, "FLOOR": 1e-8, **context}
    exec(ast.unparse(node), scope)
    return scope[name]


def committed(name, number, index=0):
    return pd.read_csv(ROOT / "figures" / name / f"table{number:02}.csv", index_col=index)


def test_the_contraction_rate_is_negative_just_under_polis_dome():
    w, c = np.random.default_rng(0).uniform([-1.2, 0], [1.2, 5], (2000, 2)).T
    under_the_dome = (abs(w) < 1) & (c < 24 * (1 - w**2) / (7 - 5 * w))
    rates = defined_in("07_comparison", "contraction_rate")(w, c / 2, c / 2)
    assert np.array_equal(rates < 0, under_the_dome)


@pytest.mark.parametrize(("w", "c1", "c2"), [(0.7298, 1.496, 1.496), (0.9, 2.5, 0.5), (0.4, 0.5, 3.5)])
def test_the_contraction_rate_is_how_fast_simulated_particles_settle(w, c1, c2):
    """Both best places are held at 0. A slow swing hides the rate at first, so we fit a line to the rest."""
    rng = np.random.default_rng(1)
    x, v = rng.standard_normal((2, 200_000))
    logs = []
    for _ in range(12):
        r1, r2 = rng.random((2, len(x)))
        v = w * v - c1 * r1 * x - c2 * r2 * x
        x = x + v
        logs.append(np.log(np.mean(x * x)))
    measured = np.polyfit(range(4, 12), logs[4:], 1)[0]
    assert defined_in("07_comparison", "contraction_rate")(w, c1, c2) == pytest.approx(measured, abs=0.03)


def test_the_fit_finds_a_planted_best_rate():
    rates = np.random.default_rng(2).uniform(-1, 0.5, (7, 19))
    fitted_rate = defined_in("07_comparison", "fitted_rate", rates_on_map=rates)
    for planted in [-0.62, -0.05, 0.2]:
        assert fitted_rate(np.exp(-abs(rates - planted))) == planted


def test_the_centre_bias_ratio_by_hand():
    error_ratio = defined_in("07_comparison", "error_ratio")
    # The ratios are 4, then 1 (both under the floor), then 250 (one under the floor).
    assert error_ratio([8, 1e-9, 2.5e-6], [2, 1e-40, 0]) == pytest.approx(10)
    assert error_ratio([[1, 100], [1, 1]], [[1, 1], [4, 1]]) == pytest.approx([10, 0.5])


def test_runtimes_are_the_evaluations_at_which_the_engine_would_stop():
    problem, swarm = psolab.problem("rastrigin", dim=3, goal=0.5), psolab.PSO(particles=7)
    limits = {"runs": 30, "max_evaluations": 700}
    curves = psolab.run(swarm, problem, record="best", **limits).curve("best", "PSO", "rastrigin")
    stopped = psolab.run(swarm, problem, stop_at_goal=True, **limits).runs
    expected = stopped.evaluations.where(stopped.best <= 0.5, np.inf)
    assert 0 < np.isfinite(expected).sum() < 30
    assert np.array_equal(defined_in("07_comparison", "runtimes")(curves, np.array([0.5]), 7)[:, 0], expected)


def test_runtimes_read_from_iohs_log_are_those_of_the_evaluations(tmp_path):
    ioh = pytest.importorskip("ioh")
    f, logger = ioh.get_problem(1, 2, 2), ioh.logger.Analyzer(root=str(tmp_path))
    f.attach_logger(logger)
    for errors in [[9, 16, 0.25, 4, 0.04, 1], [0.25, 9]]:
        f([f.optimum.x + [np.sqrt(error), 0] for error in errors])
        f.reset()
    logger.close()
    (log,) = tmp_path.rglob("*.dat")
    found = defined_in("08_bbob", "logged_runtimes")(log.read_text(), [10, 1, 0.1, 0.01])
    assert list(found) == [[1, 3, 5, np.inf], [1, 1, np.inf, np.inf]]


def test_the_referee_gives_every_solver_the_same_budget_and_target():
    ioh, cma = pytest.importorskip("ioh"), pytest.importorskip("cma")
    Over, restarts = defined_in("08_bbob", "Over"), []
    context = {"dim": 2, "box": [(-5, 5)] * 2, "budget": 1501, "Over": Over, "cma": cma, "psolab": psolab}
    refereed, swarm, de, cloud = (
        defined_in("08_bbob", name, differential_evolution=differential_evolution, **context)
        for name in ["refereed", "swarm_search", "de_search", "cma_search"]
    )
    for solver in [swarm, partial(de, polish=False), partial(cloud, restarts=restarts)]:
        hard, easy = (ioh.get_problem(number, 1, 2) for number in [24, 1])
        for f in [hard, easy]:
            with suppress(Over):
                solver(partial(refereed, f), np.random.default_rng(0))
        assert 1500 <= hard.state.evaluations <= 1501
    assert easy.state.evaluations < 1501 and easy.state.current_best.y - easy.optimum.y <= 1e-8
    assert 0 < restarts[0][0] < 1501


def test_minimize_follows_the_advice():
    assert "(w = 0.5, random, reflect)" in (ROOT / "figures/comparison/README.md").read_text("utf-8")
    advice = psolab.PSO(particles=30, inertia=0.5, topology="random", walls="reflect", v_max_fraction=0.2)
    f = psolab.problem("rastrigin", dim=5, bounds=(0, 9))
    default, advised = (
        psolab.minimize(f, f.bounds, algorithm=algorithm, iterations=20, seed=0, vectorized=True)
        for algorithm in [None, advice]
    )
    assert np.array_equal(default.x, advised.x)


def test_the_comparisons_text_fits_its_tables():
    assert "better" not in set(committed("comparison", 2).verdict)
    bias = committed("comparison", 3)["shifted / plain"]
    assert list(bias.index[bias > 10]) == ["the cheat"]
    better = committed("comparison", 4, [0, 1]).better
    assert list(better.index[better > 0]) == [("random", 0.7298)]
    links = committed("comparison", 5, [0, 1, 2]).sort_index()
    assert links.loc["all", "low ground"].min() > 0.4
    distance = links["distance from the best rate"]
    assert (distance["the better half"] < distance["all"]).all()
    walls = committed("comparison", 6)
    assert walls["all"].idxmax() == walls.min(axis=1).idxmax() == walls["on walls"].idxmin() == "reflect"
    fresh = committed("comparison", 7)
    assert "better" not in set(fresh.verdict)
    assert set(fresh.index[:2]) == {"lin dec, random", "no speed limit"}


def test_bbobs_text_fits_its_tables():
    reached = committed("bbob", 1)
    share = reached["all 24"]
    assert share["DE"] < share["minimize"] < share["DE, polished"] < share["minimize, polished"]
    assert share.idxmax() == "CMA-ES"
    assert share["minimize"] < share["small DE"]
    verdicts = committed("bbob", 3).verdict
    assert list(verdicts.index[verdicts == "better"]) == ["CMA-ES"]
