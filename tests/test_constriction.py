"""The constriction notebook's own code, against the paper's digits and against plainer versions."""

import json
from pathlib import Path
from unittest.mock import Mock

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import psolab

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
THEORY = ["matrix", "chi", "braked", "inertia-form", "table1", "fig2", "fig4"]
EXPERIMENT = ["functions", "problems", "step", "sweep", "custom", "run"]


@pytest.fixture(scope="module")
def notebook():
    """The names that these cells of the notebook define. Nothing is shown or saved."""
    cells = json.loads((NOTEBOOKS / "02_constriction.ipynb").read_bytes())["cells"]
    sources = {cell["id"]: "".join(cell["source"]) for cell in cells}
    names = {"__name__": "__main__"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(psolab.reporting, "Report", Mock())
        for cell in ["parameters", "imports", *THEORY, *EXPERIMENT]:
            exec(sources[f"constriction-{cell}"], names)
    plt.close("all")
    return names


def test_table_v_is_whole_and_angelines_numbers_are_kept_apart():
    table = pd.read_csv(NOTEBOOKS / "published" / "constriction.csv")
    means = table.pivot(index="row", columns="column", values="published")
    assert means.shape == (9, 6) and means.notna().all(axis=None)
    # The paper says that E&S is best on all but Rosenbrock, and that Type 1 beats Angeline on three of four.
    assert means.index[means["E&S"] > means.min(axis=1)].tolist() == ["Rosenbrock"]
    quoted = pd.read_csv(NOTEBOOKS / "published" / "constriction_quoted.csv", index_col="row")["published"]
    assert len(quoted) == 4 and (means["Type 1"][quoted.index] < quoted).sum() == 3


def test_table_i_to_the_digit(notebook):
    assert notebook["cycles"]["ours"].tolist() == [3, 4, 5, 5, 6, 12, 12]
    for steps in (7, 11, 13):  # Eq. (2.11) gives a pull for any length of cycle
        assert notebook["period"](2 - 2 * np.cos(2 * np.pi / steps)) == steps


def test_table_ii_to_the_digit(notebook):
    assert notebook["limits"]["ours"].tolist() == ["0.3377", "8.07", "0.000025", "39799.76"]


def test_the_brake_gives_the_larger_eigenvalue_the_size_kappa(notebook):
    for phi, kappa in np.random.default_rng(0).uniform([0.1, 0.1], [12, 1], (50, 2)):
        step = notebook["constriction"](phi, kappa) * notebook["free_step"](phi)
        assert abs(np.linalg.eigvals(step)).max() == pytest.approx(kappa)


def test_the_inertia_form_is_psolabs_default(notebook):
    derived, default = notebook["inertia_form"](notebook["chi"]), psolab.PSO()
    assert round(derived["inertia"], 4) == default.inertia
    assert round(derived["c1"], 3) == default.c1 and round(derived["c2"], 3) == default.c2


def test_the_frozen_particle_settles_just_under_the_border_that_the_notebook_draws(notebook):
    for w, pull in np.random.default_rng(1).uniform([0.01, 0.01], [1.2, 5], (200, 2)):
        settles = abs(np.linalg.eigvals(notebook["braked_step"](pull / w, w))).max() < 1
        assert settles == (w < 1 and pull < 2 * (1 + w))


def test_the_path_between_steps_passes_through_the_steps(notebook):
    step = np.array([[1.1, 0.11], [-0.08915, 0.0891]])
    assert notebook["real_example"](1.1, 0.1, np.arange(21)) == pytest.approx(notebook["path"](step, 20))


def test_de_jongs_functions(notebook):
    assert notebook["quartic"](np.array([1.0, -2, 3])) == 1 + 2 * 16 + 3 * 81
    foxholes = notebook["foxholes"]
    assert foxholes(np.array([1000.0, 0])) == pytest.approx(500)
    assert foxholes(np.array([-16.0, -32])) == pytest.approx(1 / (0.002 + 1 / 2), rel=1e-5)
    # A run stops at the goal, so nothing lower may show in six decimals.
    lowest = optimize.minimize(foxholes, [-32, -32], method="Nelder-Mead", tol=1e-12).fun
    goal = notebook["problem_for"](psolab.PSO(), "foxholes").goal
    assert lowest < goal and round(lowest, 6) == round(goal, 6) == 0.998004


def test_the_other_functions_are_those_of_table_iii(notebook):
    x = np.random.default_rng(3).uniform(-5, 5, 30)
    (a, b), z, i = x[:2], x - 100, np.arange(1, 31)
    waves = np.cos(2 * np.pi * x)
    expected = {
        "sphere": x @ x,
        "Rosenbrock 2-D": 100 * (a**2 - b) ** 2 + (1 - a) ** 2,
        "f6": 0.5 + (np.sin(np.hypot(a, b)) ** 2 - 0.5) / (1 + 0.001 * (a**2 + b**2)) ** 2,
        "Griewank": z @ z / 4000 - np.cos(z / np.sqrt(i)).prod() + 1,
        "Ackley": 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(x @ x / 30)) - np.exp(waves.mean()),
        "Rastrigin": (x**2 - 10 * waves + 10).sum(),
        "Rosenbrock": optimize.rosen(x),
    }
    for name, value in expected.items():
        problem = notebook["problem_for"](psolab.PSO(), name)
        assert problem(x[: problem.dim]) == pytest.approx(value), name


def test_page_71s_coefficients_are_an_inertia_weight_with_unbraked_pulls(notebook):
    x = inertia_x = 2.0
    v, inertia_v = 0.7 * 1.5, 1.5
    for phi1, phi2 in np.random.default_rng(4).uniform(0, 2.05, (20, 2)):
        x, v = notebook["general_step"](x, v, 3.0, 4.0, phi1, phi2, (0.7, 0.7, 1.0, 1.0, 1.0))
        inertia_v = 0.7 * inertia_v + phi1 * (3 - inertia_x) + phi2 * (4 - inertia_x)
        inertia_x += inertia_v
        assert x == pytest.approx(inertia_x)


def naive_swarm(function, x, v, neighbours, rng, move):
    """The paper's loop, which evaluates a particle in its own turn. Yields each iteration's positions."""
    best, best_f = x.copy(), [np.inf] * 20
    while True:
        yield x.copy()
        phi1, phi2 = 2.05 * rng.random((2, *x.shape))
        for i in range(20):
            if function(x[i]) < best_f[i]:
                best[i], best_f[i] = x[i], function(x[i])
            near = [j for j in range(20) if min(abs(i - j), 20 - abs(i - j)) <= neighbours / 2]
            leader = min(near, key=best_f.__getitem__)
            x[i], v[i] = move(x[i], v[i], best[i], best[leader], phi1[i], phi2[i])


def by_the_matrix(x, v, own, leaders, phi1, phi2):
    """Eq. (3.14), with five different coefficients."""
    phi = phi1 + phi2
    p = np.average([own, leaders], axis=0, weights=[phi1, phi2])
    matrices = [[[0.9, 0.8 * pull], [-0.7, 0.6 - 0.5 * pull]] for pull in phi]
    v, y = np.einsum("dij,jd->id", matrices, [v, p - x])
    return p - y, v


def by_the_short_program(x, v, own, leaders, phi1, phi2):
    v = 0.73 * (v + phi1 * (own - x) + phi2 * (leaders - x))
    return x + v, v


@pytest.mark.parametrize("neighbours", [2, 6, 20])
@pytest.mark.parametrize(
    ("coefficients", "move"),
    [((0.9, 0.8, 0.7, 0.6, 0.5), by_the_matrix), ((0.73, 0.73, 0.73, 1.0, 0.73), by_the_short_program)],
)
def test_the_general_swarm_flies_as_a_naive_one(notebook, coefficients, move, neighbours):
    function, reach = psolab.problem("rastrigin", dim=3), np.full(3, 5.0)
    box = Mock(low=-reach, start_low=-reach, start_high=reach)
    ours = notebook["general_swarm"](coefficients, neighbours).search(box, 10, np.random.default_rng(2))
    rng = np.random.default_rng(2)
    naive = naive_swarm(function, *rng.uniform(-5, 5, (2, 20, 3)), neighbours, rng, move)
    x = next(ours)
    for _ in range(10):
        assert x == pytest.approx(next(naive), abs=1e-9)
        x = ours.send(function(x))


def test_type_1_double_prime_closes_in_as_fast_as_psolabs_pso(notebook):
    def powers_of_ten(swarm):
        problem = notebook["problem_for"](swarm, "sphere")
        runs = psolab.run(swarm, problem, runs=30, iterations=200).runs
        assert (runs.evaluations == 20 * 201).all()
        return np.log10(runs.best)

    def general(chi):
        return powers_of_ten(notebook["general_swarm"]((chi, chi, chi, 1.0, chi), 2))

    built_in = powers_of_ten(psolab.PSO(topology="ring", walls="none", initial_velocity="uniform"))
    # The order of turns differs, so allow a little: a quarter of a power of ten, out of about two and a half.
    assert abs(general(0.7298).mean() - built_in.mean()) < 0.25
    assert stats.ttest_ind(general(0.76), built_in).pvalue < 1e-6  # a slightly wrong brake shows
