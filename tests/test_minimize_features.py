"""The default on awkward boxes, SciPy's options alone and together, and searches that are cut short."""

import copy
import io
import os
import pickle
import shutil
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from designs import DESIGNS
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse, stats
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen
from test_minimize import BOX, KINDS, bowl, quick

import psolab
from psolab import PSO, Optimizer, minimize
from psolab._support.archive import read_archive, write_archive

STORED = Path(__file__).parent / "stored" / "search-v1.npz"
DISC = NonlinearConstraint(lambda x: x[0] * x[0] + x[1] * x[1], 0, 1)


def same(a, b):
    return a.keys() == b.keys() and all(np.array_equal(a[key], b[key]) for key in a)


class Spy:
    """An objective that keeps its points, and raises `error` at call number `at`."""

    def __init__(self, fun=bowl, at=None, error=None):
        self.fun, self.at, self.error, self.points = fun, at, error, []

    def __call__(self, x):
        if len(self.points) + 1 == self.at:
            raise self.error
        self.points.append(x.copy())
        return self.fun(x)


@pytest.mark.parametrize("seed", range(20))
def test_the_default_does_not_stick_to_a_wall(seed):
    result = minimize(bowl, [(0, 1000)] * 2, seed=seed, vectorized=True)
    np.testing.assert_allclose(result.x, 1, atol=1e-9)


places = st.sampled_from([0, 1e-9, 1e-6, 1e-3, 1 - 1e-3, 1 - 1e-6, 1]) | st.floats(0, 1)
sides = st.tuples(st.floats(-6, 9), st.floats(-100, 100), places, st.floats(0, 1))


@settings(max_examples=100)
@given(st.lists(sides, min_size=1, max_size=10), st.booleans(), st.integers(0, 2**32 - 1))
def test_the_default_finds_the_bottom_of_any_bowl_in_any_box(sides, turned, seed):
    """Widths span 15 decades. In units of them, the bowl's curvatures differ up to 100-fold, on any axes."""
    decades, offset, place, steepness = np.transpose(sides)
    width, dim = 10**decades, len(sides)
    low = offset * width
    centre = low + place * width
    axes = stats.ortho_group.rvs(dim, random_state=seed) if turned and dim > 1 else np.eye(dim)

    def fun(x):
        return np.sum(((x - centre) / width @ axes * 10**steepness) ** 2, axis=1)

    result = minimize(fun, Bounds(low, low + width), seed=seed, vectorized=True)
    assert result.success and np.all(abs(result.x - centre) <= 1e-4 * width)


def test_a_minimum_beyond_the_walls_gives_the_nearest_point_within():
    result = minimize(bowl, [(2, 50), (-9, -4), (0, 1e6)], seed=0, vectorized=True)
    np.testing.assert_allclose(result.x, [2, -4, 1], atol=1e-6)


@pytest.mark.parametrize(
    "bounds",
    [
        ([-1, -1], [1, 1]),
        [(-1, -1), (1, 1)],
        np.array([[0, 0], [1, 2]]),
        ((0, 0), (1, 2)),
        ([-5, 0], [5, 10]),
        (np.array([-5, 0]), np.array([5, 10])),
        ([0, -5], [10, 5]),
    ],
)
def test_lows_and_highs_in_two_dimensions_get_the_hint(bounds):
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises((UserWarning, ValueError), match=r"zip\(lows"),
    ):
        quick(bounds=bounds)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "bounds",
    [([-5, 5], [-5, 5]), [(0, 1), (2, 3)], [[0, 1], [2, 3]], [(0, 0), (1, 2)], Bounds([0, 1], [0, 1])],
)
def test_ordinary_pairs_get_no_hint(bounds):
    assert quick(bounds=bounds).success


def masked(x):
    return (np.ma.sqrt(x[..., 0]) - 1) ** 2 + 1


@pytest.mark.parametrize(
    "options",
    [
        {"fun": lambda x: (np.ma.sqrt(x[0]) - 1) ** 2 + 1},
        {"fun": lambda x: masked(x[np.newaxis])},
        {"fun": lambda x: [masked(x)]},
        {"fun": masked, "vectorized": True},
        {"fun": lambda x: list(masked(x)), "vectorized": True},
        {"fun": lambda x: list(masked(x)[:, None]), "vectorized": True},
        {
            "fun": lambda x: (x[0] + 1) ** 2 - 3,
            "constraints": NonlinearConstraint(lambda x: np.ma.log(x), 0, 9),
        },
    ],
)
def test_a_masked_value_is_no_number(options):
    result = quick(bounds=[(-5, 5)], iterations=60, **options)
    assert (result.x[0], result.fun) == pytest.approx((1, 1), abs=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("args", [[1, 2], np.array([1, 2]), range(1, 3)])
@pytest.mark.parametrize(
    "fun",
    [
        lambda x, a, b: bowl(x, np.array([a, b])),
        lambda x, a, b, c=0: bowl(x, np.array([a, b])),
        lambda x, centre: bowl(x, np.array(centre)),  # the first release passed all but a tuple whole
    ],
)
def test_args_in_any_sequence(fun, args):
    assert same(quick(fun, args=args), quick(bowl, args=(np.array([1, 2]),)))


def test_args_that_are_none_or_could_be_meant_either_way():
    assert same(quick(args=None), quick())
    assert same(quick(lambda x, *rest: bowl(x, rest[1]), args=[0, 1]), quick())
    with pytest.warns(UserWarning, match=r"args=tuple"):
        assert same(quick(lambda x, centre, scale=1: scale * bowl(x, centre), args=[1, 1]), quick())
    with pytest.warns(UserWarning, match=r"args=tuple"):
        assert same(quick(lambda x, *rest: bowl(x, rest[0]), args=np.array([1, 1])), quick())


def walled(x, penalty=1e6):
    return np.where((abs(x - 3) < 1.5).all(axis=-1), bowl(x, 3), penalty)


WALLED = {"bounds": [(-5, 5)] * 4, "vectorized": True}


@pytest.mark.parametrize("seed", range(20))
def test_a_constant_penalty_is_searched_past(seed):
    result = minimize(walled, seed=seed, tol=1e-6, atol=1e-12, **WALLED)
    assert result.success and result.fun < 1e-9
    assert result.history[0] <= 1e6 and np.all(np.diff(result.history) <= 0)
    with_inf = minimize(walled, args=(np.inf,), seed=seed, **WALLED)
    assert np.argmax(result.history < 1e6) == np.argmax(with_inf.history < np.inf)


@pytest.mark.parametrize("options", [{}, {"tol": 0.1}, {"target": 0}, {"algorithm": PSO(), "tol": 0.1}])
def test_one_value_everywhere_is_said_and_is_no_success(options):
    result = quick(lambda x: 7, **options)
    assert "only one value" in result.message and not result.success
    assert result.history.tolist() == [7] * 16


def test_one_value_is_a_success_if_it_is_all_that_was_asked():
    assert quick(lambda x: 0, constraints=DISC).success
    reached = quick(lambda x: 0, target=0)
    assert reached.success and reached.nit == 0


def test_a_search_that_the_release_saved_on_a_plateau_resumes(tmp_path):
    """The release's default flew there as it still does when it is given by name."""
    named = PSO(30, inertia=0.5, topology="random", walls="reflect", v_max_fraction=0.2)
    search = partial(minimize, walled, seed=3, iterations=150, **WALLED)
    assert search(iterations=5).fun == 1e6  # this seed starts on the plateau
    search(algorithm=named, iterations=5, checkpoint=tmp_path / "search")
    assert same(search(checkpoint=tmp_path / "search"), search(algorithm=named))
    search(iterations=2, checkpoint=tmp_path / "new")
    assert same(search(checkpoint=tmp_path / "new"), search()) and not same(search(), search(algorithm=named))


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "ineq", "fun": lambda x: x[1] > x[0]},
        {"type": "eq", "fun": lambda x: bool(x[1] == x[0])},
        {"type": "ineq", "fun": lambda x: [x[0] + 9, x[1] > x[0]]},
        NonlinearConstraint(lambda x: x > 0, 0, np.inf),
    ],
)
def test_a_constraint_that_would_count_false_as_met_is_refused(constraint):
    with pytest.raises(TypeError, match="must give a number"):
        quick(constraints=constraint)


@pytest.mark.parametrize(
    "constraint",
    [NonlinearConstraint(lambda x: x[0] > 2, 1, 1), NonlinearConstraint(lambda x: x[0] <= 2, -np.inf, 0)],
)
def test_limits_that_tell_true_from_false_are_obeyed(constraint):
    assert 2 < quick(constraints=constraint).x[0] < 2.1


@pytest.mark.parametrize("kind", [StopIteration, KeyboardInterrupt, ZeroDivisionError, SystemExit])
@pytest.mark.parametrize(
    "options", [{}, {"workers": map}, {"constraints": DISC}, {"polish": True, "iterations": 2}], ids=" ".join
)
def test_an_error_is_the_users_own_and_holds_the_best_so_far(kind, options):
    spy = Spy(at=100, error=kind("mine"))
    with pytest.raises(kind) as caught:
        quick(spy, **options)
    result = caught.value.result
    assert caught.value is spy.error and not result.success and result.nfev == 99
    assert result.fun == bowl(result.x) == min(map(bowl, spy.points))
    assert str(result.x.tolist()) in caught.value.__notes__[-1]


def test_the_best_of_an_unfinished_first_generation_is_kept():
    with pytest.raises(KeyboardInterrupt) as caught:
        quick(Spy(at=3, error=KeyboardInterrupt()), x0=[1, 1])
    assert caught.value.result.x.tolist() == [1, 1]


def test_errors_from_threads_processes_and_experiments():
    def fails_far_out(x):
        return next(iter([])) if x[0] > 2 else float(np.sum((x - 1) ** 2))

    with ThreadPoolExecutor(2) as threads:
        for workers in [threads.map, 2]:
            with pytest.raises(StopIteration) as caught:
                quick(fails_far_out, x0=[1, 1], workers=workers)
            assert caught.value.result.fun == 0
    with pytest.raises(StopIteration):
        psolab.problem(fails_far_out, 2, (-3, 3))([[0, 0], [3, 3]])


def test_whole_numbers_reach_both_ends_evenly_and_nothing_beyond():
    spy = Spy(lambda x: bowl(x, 0.3))
    result = quick(spy, [(-1.5, 2.5), (-3, 3)], integrality=[1, 0], algorithm=psolab.RandomSearch(200))
    whole, counts = np.unique(np.array(spy.points)[:, 0], return_counts=True)
    assert whole.tolist() == [-1, 0, 1, 2] and stats.chisquare(counts).pvalue > 0.001
    assert repr(float(result.x[0])) == "0.0" and result.x[1] == pytest.approx(0.3, abs=0.02)


def test_a_knapsack_agrees_with_scipys_exact_solver():
    worth, weight = np.random.default_rng(0).integers(1, 30, (2, 8))
    rules = {"constraints": LinearConstraint(weight, ub=100), "integrality": True}
    exact = optimize.milp(-worth, bounds=Bounds(0, 1), **rules)
    assert quick(lambda x: -worth @ x, [(0, 1)] * 8, iterations=100, **rules).fun == round(exact.fun)


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([1, 1], ub=1),
        LinearConstraint(sparse.csr_array([[1, 1], [1, -1]]), [-9, -9], [1, 9]),
        [NonlinearConstraint(np.sum, -np.inf, 1), Bounds(-2, 2)],
        {NonlinearConstraint(np.sum, -np.inf, 1), LinearConstraint([1, 0], ub=2)},
        {"type": "ineq", "fun": lambda x, top: top - x.sum(), "args": (1,)},
        NonlinearConstraint(lambda x: 1e-200 * x.sum(), -np.inf, 1e-200),
        NonlinearConstraint(lambda x: np.nan if x.sum() > 1 else -np.inf, -np.inf, 0),
    ],
)
def test_constraints_in_any_form_and_fun_sees_feasible_points_only(constraints):
    result = quick(spy := Spy(), constraints=constraints, iterations=150)
    assert np.sum(spy.points, axis=1).max() <= 1 + 1e-15 and result.nfev == len(spy.points)
    assert result.success and result.maxcv == 0 and result.fun == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("size", [1, 1e300])
def test_a_tiny_feasible_region_is_found_and_beats_all_else(size):
    dot = NonlinearConstraint(lambda x: bowl(x, -2), 0, 1e-8)
    result = quick(lambda x: size * bowl(x), constraints=dot, iterations=80)
    assert result.success and result.history[0] == np.inf and result.fun == pytest.approx(18 * size, rel=1e-3)


@pytest.mark.parametrize("polish", [False, True])
def test_the_result_says_when_nothing_is_feasible(polish):
    result = quick(constraints=LinearConstraint([1, 1], lb=7), iterations=100, polish=polish, target=1e200)
    assert not result.success and "No feasible point" in result.message and result.fun == np.inf
    assert (*result.x, result.maxcv) == pytest.approx((3, 3, 1), abs=1e-4)


def test_an_equality_needs_the_polish():
    shares = {"bounds": [(0, 1)] * 4, "constraints": LinearConstraint(np.ones(4), 1, 1)}
    with pytest.warns(UserWarning, match="polish=True"):
        quick(**shares)
    result = quick(**shares, polish=True)
    assert result.success and result.x == pytest.approx(0.25, abs=1e-6)


@pytest.mark.parametrize("unit", [1e-12, 1e-6, 1e12])
def test_an_equality_holds_at_any_scale(unit):
    total = LinearConstraint([1, 1, 1], unit, unit)
    result = quick(lambda x: bowl(x / unit), [(0, unit)] * 3, constraints=total, polish=True)
    assert result.success and result.x.sum() / unit == pytest.approx(1, abs=1e-8)
    assert result.fun == pytest.approx(4 / 3, abs=1e-7)


def test_the_polish_copes_with_equalities_that_say_nothing_new():
    """In a transport problem, the last demand follows from the rest."""
    sums = np.vstack([np.kron(np.eye(2), np.ones(3)), np.kron(np.ones(2), np.eye(3))])
    amounts, cost = [4, 5, 2, 3, 4], np.array([1, 4, 2, 3, 1, 5])
    balance = LinearConstraint(sums, amounts, amounts)
    result = quick(cost.dot, [(0, 5)] * 6, constraints=balance, polish=True)
    assert result.success and result.fun == pytest.approx(optimize.linprog(cost, A_eq=sums, b_eq=amounts).fun)

    on_whole_numbers = {"constraints": LinearConstraint([1, 1, 0, 0], 3, 3), "integrality": [1, 1, 0, 0]}
    assert quick(bounds=[(-3, 3)] * 4, polish=True, **on_whole_numbers).x[2:] == pytest.approx(1, abs=1e-6)


def test_keep_feasible_binds_the_polish_too():
    limit = LinearConstraint([1, 1], ub=1, keep_feasible=True)
    result = quick(spy := Spy(), constraints=limit, polish=True)
    assert np.sum(spy.points, axis=1).max() <= 1 and result.nfev == len(spy.points)
    assert result.fun <= quick(constraints=limit).fun


def test_a_function_may_fill_the_same_array_each_time():
    def into_one_array(function):
        room = np.empty(99)

        def filled(x):
            room[: len(x)] = function(x)
            return room[: len(x)]

        return filled

    square = {"vectorized": True, "algorithm": PSO(2)}
    assert same(quick(into_one_array(bowl), **square), quick(**square))
    reusing, fresh = (NonlinearConstraint(g, -np.inf, 0.25) for g in (into_one_array(np.square), np.square))
    assert same(quick(constraints=reusing, polish=True), quick(constraints=fresh, polish=True))


@pytest.mark.parametrize("name", DESIGNS)
def test_classic_designs_reach_their_published_optima_in_most_seeds(name):
    design, optimum = DESIGNS[name]
    results = [minimize(**design, seed=seed) for seed in range(9)]
    assert all(result.success and result.fun > optimum * (1 - 1e-6) for result in results)
    assert sum(result.fun < 1.01 * optimum for result in results) >= 5


def test_init_is_clipped_sets_the_size_and_gives_way_to_x0():
    init = np.random.default_rng(0).uniform(-4, 4, (7, 2))
    given = init.copy()
    assert np.array_equal(Optimizer(BOX, init=init).ask(), init.clip(-3, 3))
    assert np.array_equal(Optimizer(BOX, init=init, x0=[1, 2]).ask(), [[1, 2], *init[1:].clip(-3, 3)])
    few = Optimizer(BOX, init=init[:2]).ask()
    assert len(few) == 30 and np.array_equal(few[:2], init[:2].clip(-3, 3))
    assert quick(init=init, max_evaluations=3).nfev == 3 and np.array_equal(init, given)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("init", ["latinhypercube", "sobol", "halton"])
def test_named_inits_spread_evenly(init):
    points = Optimizer([(0, 16)] * 3, algorithm=PSO(16), init=init, seed=0).ask()
    assert sorted(points[:, 0].astype(int)) == list(range(16))
    assert same(quick(init=init), quick(init=init))


@pytest.mark.parametrize("fun", [bowl, partial(bowl, centre=0), lambda x: 1e200 * (bowl(x) + 5), rosen])
def test_tol_stops_a_swarm_that_has_converged(fun):
    result = minimize(fun, BOX, tol=1e-10, seed=0)
    assert result.success and "converged" in result.message and result.nit < 1000
    assert result.x == pytest.approx(minimize(fun, BOX, seed=0).x, abs=1e-3)


def test_tol_that_is_not_met_is_no_success():
    assert quick(atol=1e-3, iterations=99).nit < quick(atol=1e-9, iterations=99).nit < 99
    assert "not converged" in quick(tol=1e-9).message and not quick(tol=1e-9).success
    assert not quick(tol=1, target=-1).success
    assert quick(tol=1, constraints=Bounds(5, 6)).nit == quick(lambda x: np.nan, tol=1).nit == 15


@pytest.mark.parametrize(("unit", "size"), [(1, 1), (1e-9, 1e-20), (1e9, 1e20)])
def test_the_polish_finishes_a_valley_at_any_scale(unit, size):
    valley = {"fun": lambda x: size * rosen(x / unit), "bounds": [(0, 5 * unit)] * 5, "max_evaluations": 4000}
    assert (
        minimize(**valley, seed=0).fun
        > 1e-3 * size
        > 1e-12 * size
        > minimize(**valley, seed=0, polish=True).fun
    )


def test_the_polish_copes_with_few_digits_and_with_holes():
    assert quick(lambda x: np.float32(1 + bowl(x)), iterations=1, polish=True).fun < 1 + 1e-4
    edge = quick(lambda x: bowl(x) if x[0] < 0.5 else np.nan, polish=True)
    assert 0.25 < edge.fun < 0.3 and edge.nfev < 3000


def test_the_polish_ends_on_the_feasible_side_of_a_curved_constraint():
    result = quick(np.sum, constraints=DISC, polish=True)
    assert DISC.fun(result.x) <= 1 and result.fun == pytest.approx(-np.sqrt(2), abs=1e-7)


def test_a_polish_of_your_own_and_a_polish_after_the_callback():
    assert quick(polish=partial(optimize.minimize, method="Powell")).fun < 1e-12 < quick().fun
    stopped = quick(polish=True, callback=lambda x: True)
    assert stopped.nit == 1 and stopped.fun < 1e-12 and not stopped.success


def test_the_progress_bar_counts_iterations_and_changes_nothing(capsys):
    plain = quick()
    assert capsys.readouterr().err == ""
    assert same(quick(disp=True), plain) and "15/15" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"integrality": [True] * 3}, "each of the 2"),
        ({"integrality": [0, 2]}, "True or False"),
        ({"integrality": True, "bounds": [(0.2, 0.8)]}, r"bounds\[0\]"),
        ({"constraints": bowl}, "NonlinearConstraint"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "3 columns"),
        ({"constraints": NonlinearConstraint(bowl, 1, 0)}, "lower limit"),
        ({"constraints": NonlinearConstraint(bowl, [0, 0], 1)}, "2 limits"),
        ({"constraints": NonlinearConstraint(lambda x: x[:, 0], 0, 1)}, "one point at a time"),
        ({"init": "sobel"}, "Did you mean 'sobol'"),
        ({"init": [0, 1]}, "a row per point"),
        ({"init": [[0, np.nan]]}, "init must be numbers"),
        ({"init": np.zeros((2, 9))}, "a row of 2"),
        ({"tol": -1}, "tol must be 0 or more"),
        ({"polish": "BFGS"}, "polish must be"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises((TypeError, ValueError, IndexError), match=message):
        quick(**options)


def by_success(t, T, swarm):
    return 0.4 + 0.5 * swarm.success


def shrinking_cloud(box, T, rng):
    best, least = (box.low + box.high) / 2, np.inf
    for t in range(T + 1):
        x = np.clip(best + 0.8**t * rng.normal(size=(20, len(best))), box.low, box.high)
        f = yield x
        if f.min() < least:
            best, least = x[f.argmin()], f.min()


ALGORITHMS = [kind() for kind in KINDS] + [PSO(update="asynchronous"), PSO(inertia=by_success)]
CUSTOM = psolab.Custom(shrinking_cloud)


def test_a_custom_algorithm_takes_all_options_but_a_start(tmp_path):
    options = {"constraints": DISC, "integrality": [1, 0], "tol": 1e-3, "polish": True, "iterations": 200}
    search = partial(quick, algorithm=CUSTOM, **options)
    with pytest.raises(KeyboardInterrupt):
        search(Spy(at=50, error=KeyboardInterrupt()), checkpoint=tmp_path / "search")
    assert same(result := search(checkpoint=tmp_path / "search"), search())
    assert "converged" in result.message and result.nit > 10 and result.fun == pytest.approx(1)
    with pytest.raises(ValueError, match="its own points"):
        search(x0=[0, 0])


OPTIONS = {
    "algorithm": st.sampled_from(ALGORITHMS),
    "integrality": st.just([True, False, False]),
    "constraints": st.just(DISC),
    "init": st.sampled_from(["sobol", np.linspace([-4, -4, 4], [4, 4, -4], 12)]),
    "x0": st.just([0.4, 0.4, 0.4]),
    "tol": st.just(0.1),
    "target": st.just(1.1),
    "polish": st.just(True),
    "workers": st.just(map),
}


@pytest.mark.filterwarnings("ignore:Asynchronous")
@settings(max_examples=100)
@given(
    st.fixed_dictionaries({}, optional=OPTIONS), st.integers(1, 600), st.integers(1, 300), st.integers(0, 99)
)
def test_any_options_together_and_resumed_from_any_moment(tmp_path_factory, options, budget, moment, seed):
    search = partial(minimize, bounds=[(-2, 2)] * 3, max_evaluations=budget, seed=seed, **options)
    result = search(spy := Spy())
    points = np.reshape(spy.points, (-1, 3))
    feasible = [x for x in points if "constraints" not in options or DISC.fun(x) <= 1]
    assert result.nfev == len(points) <= budget and np.all(abs(points) <= 2)
    assert "integrality" not in options or np.all(np.append(points[:, 0], result.x[0]) % 1 == 0)
    assert result.fun == result.history[-1] == min(map(bowl, feasible), default=np.inf)
    assert result.fun == bowl(result.x) if feasible else not result.success

    path = tmp_path_factory.mktemp("search") / "saved.npz"
    with pytest.raises(KeyboardInterrupt) if moment <= result.nfev else warnings.catch_warnings():
        search(before := Spy(at=moment, error=KeyboardInterrupt()), checkpoint=path)
    assert same(search(after := Spy(), checkpoint=path), result)
    assert "polish" in options or len(before.points) + len(after.points) < result.nfev + 60


def finish(search, batches=np.inf):
    while not search.done and (batches := batches - 1) >= 0:
        search.tell(bowl(search.ask()))
    return search


@pytest.mark.parametrize("algorithm", [None, CUSTOM, *ALGORITHMS])
def test_a_pickle_goes_on_as_the_original_does(algorithm):
    rules = {"constraints": LinearConstraint([1, 1], ub=1), "integrality": [0, 1], "iterations": 15}
    search = finish(Optimizer(BOX, algorithm=algorithm, seed=0, **rules), 5)
    values = bowl(search.ask())
    twins = [search, pickle.loads(pickle.dumps(search)), copy.deepcopy(search)]
    for twin in twins:
        twin.tell(values)
        assert same(finish(twin).result(), quick(algorithm=algorithm, **rules))


def test_another_process_resumes_an_unseeded_search(tmp_path):
    search = finish(Optimizer(BOX, iterations=15, checkpoint=tmp_path / "search.npz"), 5)
    shutil.copy(tmp_path / "search.npz", tmp_path / "copy.npz")
    code = f"""import sys, numpy, psolab
result = psolab.minimize(lambda x: ((x - 1) ** 2).sum(), {BOX}, iterations=15, checkpoint=sys.argv[1])
print(*result.history)"""
    done = subprocess.run(
        [sys.executable, "-c", code, tmp_path / "copy.npz"], capture_output=True, check=True
    )
    assert np.array_equal(np.loadtxt(io.BytesIO(done.stdout)), finish(search).result().history)


@pytest.mark.parametrize("constraints", [(), DISC])
def test_an_empty_file_starts_a_search_whose_evaluations_can_be_raised(constraints, tmp_path):
    search = partial(minimize, bounds=BOX, algorithm=PSO(), constraints=constraints, seed=0)
    (path := tmp_path / "search").touch()
    search(bowl, max_evaluations=205, checkpoint=path)
    with pytest.raises(ValueError, match="another search"):
        search(bowl, max_evaluations=200, checkpoint=path)
    assert same(search(spy := Spy(), max_evaluations=300, checkpoint=path), search(bowl, max_evaluations=300))
    assert len(spy.points) <= 100 + 4  # four stored points are tried again


@pytest.mark.parametrize(
    "change",
    [
        {"args": (3,)},
        {"fun": lambda x, centre: bowl(x, centre) + (bowl(x, centre) < 0.5)},
        {"constraints": NonlinearConstraint(DISC.fun, 0, 2)},
        {"constraints": NonlinearConstraint(DISC.fun, 0, 0.5)},
    ],
)
def test_a_checkpoint_warns_of_another_question(change, tmp_path):
    question = {"fun": bowl, "args": (1,), "constraints": DISC, "checkpoint": tmp_path / "search"}
    with warnings.catch_warnings(action="error"):
        assert same(quick(**question), quick(**question))
    with pytest.warns(UserWarning, match="the old question"):
        quick(**question | change)


def test_a_noisy_objective_resumes(tmp_path):
    noise = np.random.default_rng(0)
    search = partial(quick, lambda x: bowl(x) + noise.random(), checkpoint=tmp_path / "search")
    before = search()
    with pytest.warns(UserWarning, match="Unless it is noisy"):
        after = search(iterations=20)
    assert after.nit == 20 and np.array_equal(after.history[:16], before.history)


@pytest.mark.parametrize("refused", [range(1), range(1, 2), range(99)], ids=["first", "second", "all"])
def test_a_refused_rename_does_not_end_the_search(refused, tmp_path, monkeypatch):
    expected, replace, tries = quick(), os.replace, iter(range(99))

    def held_open(draft, path):
        if next(tries) in refused:
            raise PermissionError(13, "Access is denied")
        replace(draft, path)

    monkeypatch.setattr(os, "replace", held_open)
    monkeypatch.setattr("psolab._support.writing.WAITS", ())
    with pytest.warns(UserWarning, match="Cannot save.*Access is denied"):
        assert same(quick(checkpoint=tmp_path / "search"), expected)
    assert os.listdir(tmp_path) == ([] if len(refused) > 1 else ["search"])


def test_a_step_that_was_cut_short_is_not_taken_for_done(tmp_path):
    interruptions = [KeyboardInterrupt()]

    def weight(t, T, swarm):
        if t == 3 and interruptions:
            raise interruptions.pop()
        return 0.5

    options = {"algorithm": PSO(inertia=weight), "iterations": 15, "seed": 0}
    search = Optimizer(BOX, checkpoint=tmp_path / "search", **options)
    with pytest.raises(KeyboardInterrupt):
        finish(search)
    for go_on in (search.ask, partial(search.tell, np.zeros(20))):
        with pytest.raises(RuntimeError, match="last step short"):
            go_on()
    for resumed in (Optimizer(BOX, checkpoint=tmp_path / "search", **options), copy.copy(search)):
        assert resumed.result().nfev == 80 and same(finish(resumed).result(), quick(**options))


def test_a_pickle_keeps_the_lists_as_they_were_given():
    whole, limits = [1, 0], [Bounds(-2, 2)]
    search = finish(Optimizer(BOX, integrality=whole, constraints=limits, seed=0), 2)
    whole.reverse(), limits.clear()
    assert same(pickle.loads(pickle.dumps(search)).result(), search.result())


def stored_search(fun, **options):
    rules = {"constraints": DISC, "integrality": [0, 0, 1], "iterations": 10, "seed": 1}
    return minimize(fun, [(-1, 1)] * 3, algorithm=PSO(6), **rules | options)


def test_a_search_saved_in_format_1_resumes_and_can_get_a_larger_budget(tmp_path):
    """The file is that of stored_search(bowl, iterations=5)."""
    resumed = stored_search(spy := Spy(), checkpoint=shutil.copy(STORED, tmp_path))
    assert same(resumed, stored_search(bowl)) and len(spy.points) <= 5 * 6 + 4


def test_a_file_of_another_kind_or_search_is_refused_and_left_alone(tmp_path):
    manifest, arrays = read_archive(STORED)
    write_archive(tmp_path / "newer", manifest | {"format": 2}, arrays)
    (tmp_path / "notes").write_text("precious", "utf-8")
    for source, options, message in [
        (tmp_path / "newer", {}, "newer psolab"),
        (tmp_path / "notes", {}, "damaged, or was not saved by psolab"),
        (STORED.with_name("results-v1.npz"), {}, "not a saved search"),
        (STORED, {"seed": 2}, "another search"),
        (STORED, {"constraints": ()}, "another search"),
        (STORED, {"iterations": 3}, "another search"),
    ]:
        with pytest.raises(ValueError, match=message):
            stored_search(bowl, checkpoint=shutil.copy(source, tmp_path / "copy"), **options)
        assert (tmp_path / "copy").read_bytes() == source.read_bytes()
