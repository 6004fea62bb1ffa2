"""Weights that react, whole algorithms as generators, and Numba objectives."""

import functools
import pickle
import threading

import cloudpickle
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import psolab
from psolab import MAPSO, MDPSO, PSO, TVAC, Custom, ExDyPSO, problem, schedules
from psolab._running.experiments import tasks

SPHERE = problem("sphere", 3, (-5, 5), start=(1, 4))
CURVES = ["best", "speed", "diversity"]


def runs(algorithm, problems=SPHERE, **options):
    return psolab.run({"a": algorithm}, problems, **{"runs": 3, "iterations": 30} | options).runs


def watching(seen, value=0.6):
    def weight(t, T, swarm):
        seen.append((t, T, swarm))
        return value

    return weight


@pytest.fixture
def threads_used(monkeypatch):
    used, compute = set(), tasks.compute
    monkeypatch.setattr(
        "psolab._running.experiments.threads.compute",
        lambda *task: used.add(threading.current_thread()) or compute(*task),
    )
    return used


# Weights


def uneven(t, T, swarm):
    spread = np.abs(swarm.x[:, -1] - swarm.p[:, 0]) + np.abs(swarm.v[:, 1]) + swarm.f - swarm.p_f
    return 0.3 + 0.3 * swarm.success + 0.2 * t / T + 0.1 / (1 + spread)


compiled_uneven = numba.njit(uneven)
KINDS = [PSO, functools.partial(PSO, update="asynchronous"), TVAC, ExDyPSO, MDPSO, MAPSO]


@pytest.mark.parametrize("kind", KINDS)
def test_a_weight_that_ignores_the_swarm_gives_the_schedule_s_bits(kind):
    for name in ["inertia"] if kind is MAPSO else ["inertia", "c1", "c2"]:
        reacting, plain = (
            kind(**{name: lambda t, T, swarm: 1 - t / T}),
            kind(**{name: lambda t, T: 1 - t / T}),
        )
        assert_frame_equal(runs(reacting), runs(plain), check_exact=True)


@pytest.mark.parametrize("kind", KINDS)
def test_a_numba_weight_gives_python_s_bits_without_returning_to_python(kind, monkeypatch):
    expected = runs(kind(inertia=uneven))
    monkeypatch.delattr("psolab._settings.reactions.Reactions.in_python")
    assert_frame_equal(runs(kind(inertia=compiled_uneven), jobs=2), expected, check_exact=True)


@pytest.mark.parametrize("kind", [PSO, KINDS[1], functools.partial(ExDyPSO, patience=1)])
def test_the_weight_sees_the_swarm_once_before_each_iteration(kind):
    seen = []
    runs(kind(particles=7, inertia=watching(seen)), runs=1)
    assert [(t, T) for t, T, _ in seen] == [(t, 30) for t in range(30)]
    before = np.full(7, np.inf)
    for *_, swarm in seen:
        assert swarm.x.shape == swarm.v.shape == swarm.p.shape == (7, 3)
        assert np.array_equal(SPHERE(swarm.x), swarm.f) and np.array_equal(SPHERE(swarm.p), swarm.p_f)
        assert swarm.success == np.mean(swarm.p_f < before)
        before = swarm.p_f


@pytest.mark.parametrize("update", ["synchronous", "asynchronous"])
def test_each_particle_gets_its_own_weight(update):
    seen, w = [], np.array([0.0, 0.5, 1.0, -1.0])
    coasting = PSO(4, watching(seen, w), 0, 0, walls="none", update=update, initial_velocity="uniform")
    runs(coasting, runs=1, iterations=2)
    assert np.array_equal(seen[1][2].v, w[:, None] * seen[0][2].v) and seen[0][2].v.all()


def test_a_shrinking_population_is_shown_at_its_present_size():
    seen = []
    runs(MAPSO(inertia=watching(seen)), runs=1)
    assert len({len(swarm.f) for *_, swarm in seen}) > 1
    assert all(0 <= swarm.success <= 1 for *_, swarm in seen)


def test_numba_and_python_weights_mix_and_minimize_takes_them():
    def found(inertia, c1):
        algorithm = PSO(inertia=inertia, c1=c1)
        return psolab.minimize(SPHERE, SPHERE.bounds, algorithm=algorithm, iterations=20, seed=1).fun

    assert found(uneven, uneven) == found(compiled_uneven, uneven) == found(compiled_uneven, compiled_uneven)


def test_a_reacting_weight_can_have_the_run_s_random_numbers():
    def noisy(t, T, swarm, rng):
        return rng.random()

    assert_frame_equal(runs(PSO(inertia=noisy)), runs(PSO(inertia=lambda t, T, rng: rng.random())))


def test_a_parameter_named_swarm_with_a_default_is_left_alone():
    assert_frame_equal(runs(PSO(inertia=lambda t, T, swarm=20: 10 / swarm)), runs(PSO(inertia=0.5)))


def test_no_weight_is_asked_for_before_there_is_a_finite_value():
    seen = []
    runs(PSO(inertia=watching(seen)), problem(lambda x: np.nan, 2, (0, 1)), runs=1, iterations=3)
    assert seen == []


def writes(t, T, swarm):
    swarm.p_f[0] = -1.0
    return 0.5


def fails_late(t, T, swarm):
    if t == 7:
        raise KeyError("my own words")
    return 0.5


@pytest.mark.parametrize("prepare", [lambda f: f, numba.njit], ids=["python", "numba"])
@pytest.mark.parametrize(
    ("weight", "message"),
    [
        (writes, "read-?only"),
        (fails_late, "(?s)my own words.*inertia, at t = 7"),
        (lambda t, T, swarm: swarm.x[0], r"each of the 20 particles, but its shape is \(3,\)"),
        (lambda t, T, swarm: swarm.f * np.nan, "inertia must be finite, not nan"),
    ],
)
def test_a_faulty_weight_is_explained(weight, message, prepare):
    with pytest.raises(Exception, match=message):
        runs(PSO(inertia=prepare(weight)))


def test_the_swarm_cannot_be_made_writable():
    with pytest.raises(ValueError, match="WRITEABLE"):
        runs(PSO(inertia=lambda t, T, swarm: swarm.x.setflags(write=True)))


def test_a_reacting_weight_has_no_values_outside_a_run():
    with pytest.raises(TypeError, match="only in a run"):
        schedules.sample(uneven, 10)
    with pytest.raises(TypeError, match="cannot react"):
        schedules.hold(uneven)


# Whole algorithms


def guesses(box, T, rng, sizes=(20,), log=None):
    for batch in range(10**9):
        x = rng.uniform(box.start_low, box.start_high, (sizes[batch % len(sizes)], len(box.low)))
        f = yield x
        if log is not None:
            log.append((x, f))


def counted(values):
    return problem(lambda x: values.append(x @ x) or values[-1], 3, (-5, 5), start=(1, 4), label="counted")


@given(st.lists(st.integers(1, 50), min_size=1, max_size=4), st.integers(1, 9), st.integers(1, 200))
def test_evaluations_are_counted_exactly_whatever_the_batches(sizes, particles, budget):
    values, algorithm = [], Custom(functools.partial(guesses, sizes=sizes), particles)
    results = psolab.run({"a": algorithm}, counted(values), 1, max_evaluations=budget, record="best")
    assert len(values) == budget == results.runs.evaluations[0] and results.runs.best[0] == min(values)
    ticks = range(particles, budget + particles, particles)
    assert results.curve("best", "a", "counted")[0].tolist() == [min(values[:end]) for end in ticks]


def test_each_yield_is_an_iteration_with_its_curves():
    log = []
    algorithm = Custom(functools.partial(guesses, sizes=(5, 5, 70), log=log), 5)
    results = psolab.run({"a": algorithm}, SPHERE, 1, iterations=4, record=CURVES)
    best, speed, diversity = (results.curve(kind, "a", "sphere")[0] for kind in CURVES)
    x = [x for x, _ in log]
    assert results.runs.evaluations[0] == 90 and all(np.array_equal(SPHERE(x), f) for x, f in log)
    assert best[:4].tolist() == np.minimum.accumulate([f.min() for _, f in log]).tolist()
    np.testing.assert_allclose(speed[:4], [0, np.linalg.norm(x[1] - x[0], axis=1).mean(), np.nan, np.nan])
    np.testing.assert_allclose(diversity[:4], [np.linalg.norm(x - x.mean(0), axis=1).mean() for x in x])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("budget", [{"iterations": 9}, {"max_evaluations": 40}, {"max_evaluations": 37}])
def test_a_loop_over_T_spends_the_budget(budget):
    def search(box, T, rng):
        for _ in range(T + 1):
            yield [box.low] * 4

    results = psolab.run(Custom(search, 4), SPHERE, 1, **budget)
    assert results.runs.evaluations[0] == budget.get("max_evaluations", 40)


def test_each_run_has_its_own_stream_and_stops_at_the_goal():
    table = runs(Custom(guesses))
    assert table.best.nunique() == 3
    assert_frame_equal(runs(Custom(guesses), runs=2), table[:2])
    easy = runs(Custom(guesses), problem("sphere", 1, goal=1), stop_at_goal=True, iterations=500)
    assert (easy.best <= 1).all() and (easy.evaluations == 20 * (easy.goal_iteration + 1)).all()


@pytest.mark.parametrize("budget", [{"iterations": 5}, {"max_evaluations": 12}])
def test_an_early_end_keeps_the_best_and_warns(budget):
    def search(box, T, rng):
        yield [[3, 0, 0], [2, 0, 0]]
        yield [[1, 0, 0]]

    with pytest.warns(UserWarning, match="Custom ended before its budget"):
        results = psolab.run(Custom(search, 2), SPHERE, 1, record="best", **budget)
    assert results.runs.evaluations[0] == 3
    assert results.curve("best", "Custom", "sphere").tolist() == [[4, 1, 1, 1, 1, 1]]


def test_a_value_that_is_not_finite_comes_as_inf():
    log = []
    runs(Custom(functools.partial(guesses, log=log)), problem(lambda x: np.nan, 2, (0, 1)), runs=1)
    assert len(log) == 30 and all(np.isposinf(f).all() for _, f in log)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (np.zeros((3, 4)), r"shape \(n, 3\), but the shape is \(3, 4\)"),
        (np.zeros(3), r"yield \[x\]"),
        (np.zeros((0, 3)), "one or more points"),
        (None, "not None"),
        ([[0, 1j, 0]], "rows of numbers"),
        ([[0, 0, 0], [0, np.nan, 0]], r"x\[1, 1\] = nan"),
        ([[0, 0, 5.1]], r"x\[0, 2\] = 5.1, outside the box \[-5.0, 5.0\].*np.clip"),
    ],
)
def test_a_faulty_batch_is_explained(second, message):
    def search(box, T, rng):
        yield [box.low, box.high]
        yield second

    with pytest.raises((TypeError, ValueError), match=f"(?s){message}.*In batch 1"):
        runs(Custom(search))


@pytest.mark.parametrize(
    ("search", "message"),
    [
        (lambda box, T: 0, "generator function"),
        (guesses(None, 0, None), "generator function"),
        (lambda box, T, rng: 0, "never yielded"),
        (lambda box, T, rng: (x for x in []), "before its first yield"),
    ],
)
def test_what_is_no_search_is_explained(search, message):
    with pytest.raises((TypeError, ValueError), match=message):
        runs(Custom(search))


@pytest.mark.parametrize(("bare", "hint"), [(guesses, "psolab.Custom"), (uneven, "inertia=")])
def test_a_bare_function_is_told_where_it_goes(bare, hint):
    for algorithms in (bare, {"a": bare}):
        with pytest.raises(TypeError, match=hint):
            psolab.run(algorithms, SPHERE)


def test_minimize_takes_a_custom_search_but_no_first_guess_for_it():
    values, options = [], {"algorithm": Custom(guesses), "max_evaluations": 50}
    found = psolab.minimize(counted(values), SPHERE.bounds, seed=0, **options)
    assert found.fun == min(values) == found.x @ found.x and found.nfev == 50
    with pytest.raises(ValueError, match="chooses its own points"):
        psolab.minimize(SPHERE, SPHERE.bounds, x0=[0, 0, 0], **options)


# Objectives


def bowl(x):
    total = 0.0
    for i in range(len(x)):
        total += (i + 1) * x[i] * x[i]
        x[i] = 99.0  # allowed: it is a copy
    return total


compiled_bowl = numba.njit(bowl)


def own(function, dim=11, **options):
    return problem(function, dim, (-5, 5), label="own", **options)


def test_a_search_has_a_numba_objective_evaluated_in_place_with_python_s_bits(monkeypatch):
    algorithm = Custom(functools.partial(guesses, sizes=(5, 5, 12)), 5)
    expected = runs(algorithm, own(bowl), max_evaluations=40)
    monkeypatch.delattr("psolab._problems.objective.Objective.__call__")
    assert_frame_equal(runs(algorithm, own(compiled_bowl), max_evaluations=40), expected, check_exact=True)


@pytest.mark.parametrize("algorithm", [PSO(), PSO(update="asynchronous"), MAPSO()])
def test_a_numba_objective_gives_python_s_bits_on_other_threads(algorithm, monkeypatch, threads_used):
    expected = runs(algorithm, own(bowl), iterations=8)
    assert threads_used == {threading.main_thread()}
    threads_used.clear()
    monkeypatch.delattr("psolab._problems.objective.Objective.__call__")
    assert_frame_equal(runs(algorithm, own(compiled_bowl), iterations=8, jobs=2), expected, check_exact=True)
    assert threading.main_thread() not in threads_used


def test_a_vectorized_numba_objective_runs_inside_too(monkeypatch):
    def rows(x):
        return x[:, 0] * x[:, 0] + x[:, -1]

    expected = runs(PSO(11), own(rows, vectorized=True))
    with pytest.raises(ValueError, match="one value per point"):  # the wrong axis, in a square batch
        runs(PSO(11), own(numba.njit(lambda x: x[0]), vectorized=True))
    monkeypatch.delattr("psolab._problems.objective.Objective.__call__")
    assert_frame_equal(runs(PSO(11), own(numba.njit(rows), vectorized=True)), expected, check_exact=True)


def near_the_optimum(x):
    if abs(x[0]) < 1e-3:
        raise ArithmeticError("my own words")
    return abs(x[0])


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (near_the_optimum, ArithmeticError, "my own words"),
        (lambda x: 1 / (x[0] - x[0]), ZeroDivisionError, "division by zero"),
        (lambda x: x.no_such_thing, numba.TypingError, "no_such_thing"),
        (lambda x: x, ValueError, "one value per point"),
        (lambda x: None if x[0] > 0 else 1.0, TypeError, "real numbers"),
    ],
)
def test_an_error_in_a_numba_objective_reaches_the_user(function, error, message):
    with pytest.raises(error, match=message):
        runs(PSO(), own(numba.njit(function)), iterations=200, jobs=2)


def test_numba_s_random_numbers_and_thread_pool_keep_to_one_thread(threads_used):
    runs(PSO(), own(numba.njit(lambda x: x[0] + np.random.random())), iterations=1)
    runs(PSO(), own(numba.njit(parallel=True)(lambda x: np.sum(x))), iterations=1)
    assert threads_used == {threading.main_thread()}


# All three


EXTENSIONS = [
    (Custom(guesses), SPHERE),
    (PSO(c1=uneven), SPHERE),
    (PSO(c1=compiled_uneven), own(compiled_bowl)),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("algorithm", "function"), EXTENSIONS)
def test_extensions_are_cached_and_can_be_sent_to_a_worker(algorithm, function, tmp_path, monkeypatch):
    first = runs(algorithm, function, cache=tmp_path)
    monkeypatch.delattr("psolab._running.experiments.cache.Shelf.store")  # nothing new is left to store
    assert_frame_equal(runs(algorithm, function, cache=tmp_path), first)
    monkeypatch.undo()
    assert_frame_equal(runs(*pickle.loads(cloudpickle.dumps((algorithm, function)))), first)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("role", ["objective", "weight"])
def test_a_value_that_numba_has_frozen_is_warned_of_and_a_recompiled_one_counts(role, tmp_path):
    level = 0.5
    plain = (lambda x: level + x[0]) if role == "objective" else (lambda t, T, swarm: level)
    compiled = numba.njit(plain)

    def best(function, **options):
        setup = (PSO(), own(function)) if role == "objective" else (PSO(inertia=function), SPHERE)
        return runs(*setup, **options).best.tolist()

    old = best(compiled)
    level = 0.7
    with pytest.warns(UserWarning, match="keeps the old value"):
        assert best(compiled, cache=tmp_path) == old
    compiled.recompile()
    assert best(compiled, cache=tmp_path) == best(plain) != old


class Smoothed:
    """Remembers its last value, in whichever role it is used."""

    last = 0.9

    def __call__(self, t, T, swarm):
        self.last = 0.9 * self.last + 0.1 * swarm.success
        return self.last

    def falling(self, t, T):
        self.last *= 0.99
        return self.last

    def wandering(self, t, T, rng):
        self.last *= rng.uniform(0.9, 1)
        return self.last

    def search(self, box, T, rng):
        while True:
            self.last *= 0.99
            yield [self.last * rng.uniform(box.low, box.high)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("role", ["itself", "falling", "wandering", "search"])
def test_each_run_starts_from_the_object_as_given(role):
    given = Smoothed()
    algorithm = Custom(given.search, 1) if role == "search" else PSO(inertia=getattr(given, role, given))
    second = runs(algorithm, [problem("alpine", 3), SPHERE])[3:].reset_index(drop=True)
    assert_frame_equal(second, runs(algorithm), check_exact=True)
    assert second.best[0] == runs(algorithm, runs=1).best[0] and given.last == 0.9


@pytest.mark.parametrize(
    "source",
    [
        "n = 0\ndef w(t, T, swarm):\n global n\n n += 1\n return 1 / n",
        "def make(n):\n def w(t, T, rng):\n  nonlocal n\n  n += 1\n  return 1 / n\n return w\nw = make(0)",
        "def w(t, T, swarm, seen=[]):\n seen.append(t)\n return 1 / len(seen)",
        "class W:\n a = [1]\n def __call__(s, t, T, swarm):\n  s.a[0] /= 2\n  return s.a[0]\nw = W()",
        "import numpy\nshared = numpy.random.default_rng(0)\ndef w(t, T, swarm): return shared.random()",
    ],
)
def test_memory_that_outlasts_a_run_is_warned_of(source):
    notebook = {"__name__": "__main__"}
    exec(source, notebook)
    with pytest.warns(UserWarning, match="inertia of 'a' changed.*depends on those before"):
        runs(PSO(inertia=notebook["w"]))


@pytest.mark.filterwarnings("error")
def test_an_objective_with_memory_is_warned_of_only_with_a_cache(tmp_path):
    noise = np.random.default_rng(0)
    noisy = own(lambda x: noise.random())
    runs(PSO(3), noisy)
    with pytest.warns(UserWarning, match="objective 'own' changed"):
        runs(PSO(3), noisy, cache=tmp_path)


@pytest.mark.filterwarnings("error")
def test_an_object_can_still_collect_values_in_a_list():
    class Recorder:
        def __init__(self):
            self.seen = []

        def __call__(self, t, T, swarm):
            self.seen.append(t)
            return 0.5

    runs(PSO(inertia=(recorder := Recorder())), runs=1)
    assert recorder.seen == list(range(30))


def test_the_cache_notices_another_search(tmp_path):
    for size in (2, 3):
        table = runs(Custom(functools.partial(guesses, sizes=[size])), cache=tmp_path)
        assert (table.evaluations == 31 * size).all()
