"""Your own problem: SciPy's conventions, and the faults that users report in PSO libraries."""

import os
import random
import subprocess
import sys
import threading
import time
from decimal import Decimal

import numba
import numpy as np
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, OptimizeResult, differential_evolution, rosen

import psolab
from psolab import PSO, Optimizer, minimize

BOX = [(-3, 3)] * 2
KINDS = [PSO, psolab.TVAC, psolab.ExDyPSO, psolab.MDPSO, psolab.MAPSO, psolab.QDPSO, psolab.RandomSearch]


def bowl(x, centre=1.0):
    return np.sum((x - centre) ** 2, axis=-1)


def quick(fun=bowl, bounds=BOX, **options):
    return minimize(fun, bounds, **{"iterations": 15, "seed": 0, **options})


def test_the_defaults_solve_rosenbrock():
    result = minimize(rosen, BOX, seed=0)
    assert isinstance(result, OptimizeResult) and result.success
    np.testing.assert_allclose(result.x, [1, 1], atol=1e-3)
    assert (result.nit, len(result.history), result.history[-1]) == (1000, 1001, rosen(result.x))


@pytest.mark.parametrize("kind", KINDS)
def test_every_algorithm_finds_the_bottom_of_a_bowl(kind):
    result = quick(algorithm=kind(), iterations=300, vectorized=True)
    assert result.fun < (0.05 if kind is psolab.RandomSearch else 1e-8)


@st.composite
def algorithms(draw):
    kind = draw(st.sampled_from(KINDS))
    options = {"particles": draw(st.sampled_from([12, 21] if kind is psolab.MAPSO else [1, 2, 9]))}
    if kind not in (psolab.QDPSO, psolab.RandomSearch):
        options["inertia"] = draw(st.sampled_from([0.7, -2, 50, 1e308, psolab.schedules.exponential(lam=9)]))
        options["walls"] = draw(st.sampled_from(["absorb", "clip", "reflect"]))
        options["v_max_fraction"] = draw(st.sampled_from([None, 0.2, 1e9]))
    if issubclass(kind, PSO):
        options["c1"] = options["c2"] = draw(st.sampled_from([1.5, 1e308]))
        options["topology"] = draw(st.sampled_from(["global", "ring", "random"]))
        options["update"] = draw(st.sampled_from(["synchronous", "asynchronous"]))
    return kind(**options)


limits = st.floats(-1e100, 1e100) | st.integers(-5, 5)
boxes = st.lists(st.tuples(limits, limits).map(sorted), min_size=1, max_size=10)
OBJECTIVES = [bowl, lambda x: 3.0, lambda x: -x.sum(), lambda x: np.floor(x).max()]


@pytest.mark.filterwarnings("ignore:bounds is read as")
@settings(max_examples=300)
@given(
    algorithms(),
    boxes,
    st.sampled_from(OBJECTIVES),
    st.sampled_from([np.nan, np.inf, -np.inf]),
    st.sampled_from([0, 5, 50]),
    st.sampled_from([2, 7, 10**9]),
    st.sampled_from([{"iterations": 20}, {"max_evaluations": 100}, {"iterations": 5, "max_evaluations": 70}]),
    st.integers(0, 99),
)
def test_what_holds_for_any_search(algorithm, box, objective, bad, bad_at_first, bad_every, budget, seed):
    points, values = [], []

    def unreliable(x):
        points.append(x.copy())
        values.append(bad if len(points) <= bad_at_first or len(points) % bad_every == 0 else objective(x))
        x[:] = np.nan  # a function may scribble on its argument
        return values[-1]

    result = minimize(unreliable, box, algorithm=algorithm, seed=seed, **budget)
    low, high = np.transpose(box)
    assert np.all((low <= points) & (points <= high)) and np.all((low <= result.x) & (result.x <= high))
    assert result.nfev == len(points) <= budget.get("max_evaluations", np.inf)
    assert len(result.history) == result.nit + 1 <= budget.get("iterations", np.inf) + 1
    assert np.all(result.history[1:] <= result.history[:-1])
    finite = [value for value in values if np.isfinite(value)]
    assert result.fun == result.history[-1] == min(finite, default=np.inf)
    one_value = len(finite) > 1 and len(set(finite)) == 1
    assert ("only one value" in result.message) == one_value
    assert result.success == (bool(finite) and not (one_value and any(low < high)))
    assert not finite or objective(result.x) == result.fun


def test_a_swarm_that_explodes_without_walls_stays_finite():
    search = Optimizer(BOX, algorithm=PSO(inertia=1e6, walls="none"), iterations=200, seed=0)
    while not search.done:
        assert np.isfinite(points := search.ask()).all()
        search.tell(bowl(points))
    assert np.abs(points).max() > 1e100


def test_a_small_island_of_finite_values_is_found():
    result = quick(lambda x: bowl(x) if bowl(x) < 0.02 else np.nan, algorithm=PSO(5), iterations=1000)
    assert result.history[0] == np.inf and result.fun < 1e-10


@pytest.mark.parametrize(
    "bounds",
    [
        [[-3.0, 3.0], [-3.0, 3.0]],
        np.array(BOX),
        Bounds([-3, -3], [3, 3]),
        Bounds([-3, -3], 3),
        zip([-3, -3], [3, 3], strict=True),
    ],
)
def test_bounds_in_any_ordinary_form(bounds):
    assert quick(bounds=bounds).x.tolist() == quick().x.tolist()


@pytest.mark.parametrize("bounds", [BOX, (-3, 3), Bounds(-3, 3)])
def test_x0_is_tried_first_and_gives_the_dimension(bounds):
    result = quick(bounds=bounds, x0=[1, 1], target=0)
    assert (result.x.tolist(), result.nit, result.success) == ([1, 1], 0, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, r"bounds\[1\] is reversed"),
        ({"bounds": [(0, np.inf)]}, "must be finite"),
        ({"bounds": [(None, 1)]}, "must be finite"),
        ({"bounds": Bounds()}, "must be finite"),
        ({"bounds": []}, "one .low, high. pair"),
        ({"bounds": (0, 1)}, "how many coordinates"),
        ({"bounds": ([0, 0, 0], [1, 1, 1])}, r"zip\(lows, highs\)"),
        ({"x0": [0, 4]}, r"x0\[1\] = 4.0 is outside"),
        ({"x0": [0, 0, 0]}, "2 pairs, but there are 3"),
        ({"fun": lambda x: x**2}, "(?s)shape .2,.*vectorized=True"),
        ({"fun": lambda x: (x**2).sum(axis=1)}, "vectorized=True"),
        ({"fun": lambda x: x[:, 0]}, "vectorized=True"),
        ({"fun": lambda x: (x**2).sum(), "vectorized": True}, r"(?s)gave shape \(\).*vectorized=False"),
        ({"fun": lambda x: x[0] + x[1], "vectorized": True}, r"(?s)gave shape \(2,\).*axis=1"),
        ({"fun": lambda x: None}, "real numbers, not None"),
        ({"fun": lambda x: "1.5"}, "real numbers"),
        ({"fun": lambda x: 1j}, "real numbers"),
        ({"algorithm": "PSO"}, r"such as psolab.PSO\(\)"),
        ({"seed": -1}, "seed must be"),
        ({"rng": 1}, "give only one"),
        ({"workers": 0}, "workers must be"),
        ({"iterations": 10**13}, "history=False"),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises((TypeError, ValueError, IndexError, MemoryError), match=message):
        quick(**options)


def test_a_per_point_function_is_caught_even_when_the_swarm_is_square():
    square = {"bounds": [(-3, 3)] * 5, "algorithm": PSO(5)}
    with pytest.raises(ValueError, match="vectorized=False"):
        quick(rosen, **square, vectorized=True)
    assert quick(**square, vectorized=True).fun == quick(**square).fun


def test_every_kind_of_function_gives_the_same_search():
    ways = [
        quick(vectorized=True),
        quick(lambda x: bowl(x)[:, None], vectorized=True),
        quick(lambda x: list(bowl(x)), vectorized=True),
        quick(lambda x: np.array([bowl(x)])),
        quick(lambda x: Decimal(bowl(x))),
        quick(numba.njit(lambda x: ((x - 1) ** 2).sum())),
        quick(args=1.0),
        quick(workers=map),
    ]
    assert {way.fun for way in ways} == {quick().fun} != {quick(args=(2.0,)).fun}


@pytest.mark.parametrize("vectorized", [False, True])
def test_workers_are_other_processes_and_change_nothing(vectorized):
    here = os.getpid()
    elsewhere = quick(
        lambda x: np.sum((x - 1) ** 2, axis=-1) + (os.getpid() == here), workers=2, vectorized=vectorized
    )
    assert elsewhere.history.tolist() == quick().history.tolist()


def test_workers_end_when_the_search_is_killed():
    script = """
import psolab, time
psolab.minimize(sum, [(0, 1)], workers=2, callback=lambda x: print(flush=True) or time.sleep(999))
"""

    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as search:
        search.stdout.readline()
        children = psutil.Process(search.pid).children(recursive=True)
        search.kill()
    for _ in range(1200):
        if not (left := list(filter(alive, children))):
            break
        time.sleep(0.1)
    for child in left:
        child.kill()
    assert len(children) >= 2 and not left


def test_trouble_with_workers_is_explained():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent"):
        quick(lambda x: lock.locked(), workers=2)
    with pytest.raises(ZeroDivisionError):
        quick(lambda x: 1 // 0, workers=2)


def test_seeds():
    before = np.random.get_state()[1].tolist(), np.random.get_state()[2], random.getstate()
    assert quick(seed=5).fun == quick(seed=np.int64(5)).fun != quick(seed=6).fun
    assert quick(seed=None, rng=5).fun == quick(seed=5).fun
    assert quick(seed=None).fun != quick(seed=None).fun
    generator = np.random.default_rng(1)
    assert quick(seed=np.random.default_rng(1)).fun == quick(seed=generator).fun != quick(seed=generator).fun
    assert (np.random.get_state()[1].tolist(), np.random.get_state()[2], random.getstate()) == before


def test_a_target_ends_the_search_and_needs_no_history():
    reached = quick(algorithm=PSO(), target=1e-6, iterations=10**13, history=False)
    assert reached.success and reached.fun <= 1e-6 and reached.history is None
    assert not quick(target=-1).success


@pytest.mark.parametrize("algorithm", [PSO(), PSO(update="asynchronous"), psolab.ExDyPSO(patience=1)])
def test_the_callback_sees_each_iteration_and_can_stop(algorithm):
    seen = []
    result = quick(algorithm=algorithm, callback=seen.append)
    assert [bowl(x) for x in seen] == result.history[1:].tolist()

    def enough(intermediate_result):
        if intermediate_result.nit == 4:
            raise StopIteration

    stopped = quick(algorithm=algorithm, callback=enough)
    assert (stopped.nit, stopped.success, stopped.fun) == (4, False, result.history[4])
    assert "callback" in stopped.message
    assert quick(algorithm=algorithm, callback=lambda x: True).nit == 1


@pytest.mark.parametrize("solver", [minimize, differential_evolution])
def test_a_callback_s_convergence_passes_1_when_tol_is_met(solver):
    seen, options = [], {"rng": 0, "tol": 0.001, "polish": False}
    result = solver(lambda x: bowl(x) + 1, BOX, callback=lambda x, c: seen.append(c), **options)
    assert len(seen) == result.nit and 0 < max(seen[:-1]) < 1 <= seen[-1]


def test_a_callback_gets_convergence_only_if_it_asks():
    assert 1 < quick(iterations=999, callback=lambda x, convergence=0: convergence > 1).nit < 999
    assert quick(callback=lambda x, stop=False: stop).nit == 15


def test_ask_and_tell_survives_mistakes_and_equals_minimize():
    search = Optimizer(BOX, iterations=15, seed=0)
    while not search.done:
        with pytest.raises(RuntimeError, match="call ask"):
            search.tell([1.0])
        points = search.ask()
        with pytest.raises(ValueError, match="one value per point"):
            search.tell(bowl(points)[1:])
        assert np.array_equal(search.ask(), points)
        search.tell(bowl(points))
    assert search.result().history.tolist() == quick().history.tolist()
    with pytest.raises(RuntimeError, match="over"):
        search.ask()
