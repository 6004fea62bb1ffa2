"""The five assignments: what their checks accept and reject, and what reaches the students."""

import ast
import functools
import io
import json
import numbers
import re
import zipfile
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

pytest.importorskip("otter")

from psolab._classroom import handouts, masters

NAMES = ["tutorial", "tangent", "activation", "oscillating", "exponential"]


class Assignment:
    def __init__(self, name, folder):
        self.folder, self.messages = folder, []
        self.bundle = handouts.build(masters.find([name])[0], "spring", folder)
        statements = ast.parse("\n".join(self.bundle.solution)).body
        self.functions = {s.name: ast.unparse(s) for s in statements if isinstance(s, ast.FunctionDef)}

    def namespace(self, *code):
        namespace = {}
        for source in [*self.bundle.given, *code]:
            exec(source, namespace)
        return namespace

    def results(self, namespace, question):
        """Whether each check passes. The first is the public one."""
        passed = []
        for check in self.bundle.checks(question):
            passed.append(False)
            try:
                check.body.call_func(namespace)
                passed[-1] = True
            except Exception as error:
                self.messages.append(str(error))
        return passed

    def verdict(self, function, code):
        """The question about `function`, with `code` run after the solution, as in "+ +-+"."""
        question = next(q for q, test in self.bundle.tests.items() if f"_example({function}" in test)
        public, *hidden = self.results(self.namespace(*self.functions.values(), code), question)
        return "-+"[public] + " " + "".join("-+"[passed] for passed in hidden)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("student"))  # otter keeps a log in the current folder
        yield {name: Assignment(name, tmp_path_factory.mktemp(name)) for name in NAMES}


def test_every_teachers_notebook_is_covered():
    assert {path.stem for path in masters.find([])} >= set(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_the_solution_passes_every_check(built, name):
    assignment = built[name]
    namespace = assignment.namespace(*assignment.functions.values())
    questions = {question: assignment.bundle.checks(question) for question in assignment.bundle.tests}
    for question, checks in questions.items():
        assert all(assignment.results(namespace, question)), question
        assert [check.hidden for check in checks] == [False] + [True] * (len(checks) - 1)
    assert sum(check.points for checks in questions.values() for check in checks) == 12
    assert sum(question["points"] for question in assignment.bundle.written.values()) == 8
    for question in assignment.bundle.written.values():
        assert "Rubric" in question["prompt"] and "Marking" in question["guide"]


@pytest.mark.parametrize("name", NAMES)
def test_the_blank_handout_passes_no_check(built, name):
    assignment = built[name]
    namespace = assignment.namespace()
    statements = (s for cell in handout_cells(assignment, "code") for s in ast.parse(cell).body)
    for statement in statements:
        if isinstance(statement, ast.FunctionDef):
            exec(ast.unparse(statement), namespace)
    for question in assignment.bundle.tests:
        assert not any(assignment.results(namespace, question)), question


# Correct solutions that share as little as possible with the teacher's, and draw in another order.
DIFFERENT = {
    "tutorial": """
def velocity(x, v, p, g, w, c1, c2, rng):
    new = np.empty(x.shape)
    for d in range(x.shape[1]):
        for i in range(len(x)):
            social, own = rng.uniform(0, c2), c1 * (1 - rng.random())
            new[i, d] = social * (g[d] - x[i, d]) + own * (p[i, d] - x[i, d]) + v[i, d] * w
    return new
def remember(x, values, p, p_values):
    for i in range(len(x)):
        if values[i] < p_values[i]:
            p[i], p_values[i] = x[i], values[i]
    return p, p_values, p[list(p_values).index(min(p_values))].copy()
def swarm(f, dim, particles, iterations, w, c, rng):
    x = 10 * rng.random((dim, particles)).T - 5
    v, p, best, history = 0 * x, x.copy(), np.full(particles, np.inf), []
    for t in range(iterations + 1):
        if t:
            v = w * v + c * (rng.random(x.shape) * (g - x) + rng.random(x.shape) * (p - x))
            x += v
        p, best, g = remember(x, f(x), p, best)
        history.append(float(min(best)))
    return history
def final_errors(w, runs, seed):
    rng = np.random.default_rng(seed)
    settings = dict(dim=DIM, iterations=ITERATIONS, particles=PARTICLES, c=C, w=w, rng=rng)
    return [min(swarm(rastrigin, **settings)) for _ in range(runs)]
def win_rate(a, b):
    return sum(1 if x < y else 0.5 if x == y else 0 for x in a for y in b) / len(a) / len(b)
""",
    "tangent": """
import math, statistics, scipy.optimize
def tangent_weight(t, T, start, end, k, angle):
    inner = angle - angle * math.pow(t, k) / math.pow(T, k)
    return end - (end - start) * math.sin(inner) / math.cos(inner)
def solve(g, target, low, high):
    return scipy.optimize.brentq(lambda a: g(a) - target, low, high)
def protocol(schedule):
    settings = dict(inertia=lambda t, T: schedule(t, T), c1=2.0, c2=2.0, v_max_fraction=0.5, walls="none")
    return [psolab.PSO(particles=PARTICLES, **settings), psolab.problem("sphere", bounds=[(-100, 100)] * DIM)]
def decades_gained(a, b):
    A, B = ([math.log(max(e, 1e-80), 10) for e in errors] for errors in (a, b))
    errors = [statistics.stdev(logs) / len(logs) ** 0.5 for logs in (A, B)]
    return statistics.mean(B) - statistics.mean(A), math.hypot(*errors)
""",
    "activation": """
def without_worst(mean, largest, runs):
    return [largest / runs / mean, mean + (mean - largest) / (runs - 1)]
def activation(t, T, rng, w_max=0.9, w_min=0.1):
    r = rng.random(3)[2]
    return np.where(2 * t > T, w_max - r * (w_max - w_min), np.interp(t, [0, T], [w_max, w_min]))
def summarise(errors, goal):
    left, count = sorted(errors), 0
    while sum(left) > 0.1 * sum(errors):
        left, count = left[:-1], count + 1
    success = sum(e < goal for e in errors) / len(errors)
    return dict(carriers=count, success=success, median=np.percentile(errors, 50), mean=errors.mean())
def interval(a, b, statistic, rng):
    A, B = ([statistic(s[row]) for row in rng.integers(len(s), size=(2000, len(s)))] for s in (a, b))
    differences = sorted(y - x for x, y in zip(A, B))
    return differences[49], differences[1950]
""",
    "oscillating": """
import math, scipy.stats
def wave(t, T, k=K, w_max=0.9, w_min=0.3):
    return w_max - (w_max - w_min) * math.sin(math.pi * (k + 1.5) * min(4 * t / (3 * T), 1)) ** 2
def summarise(goal_iterations, T):
    good = [t for t in goal_iterations if t == t]
    rate, time = len(good) / len(goal_iterations), sum(good) / len(good) if good else float("nan")
    return {"rate": rate, "time": time, "cost": time + T * (1 - rate) / rate if good else math.inf}
def mine(t, T):
    return 0.9 - 0.6 * (t * 10 / T % 1) ** 3
def p_value(a, n, b, m):
    return scipy.stats.fisher_exact([[a, n - a], [b, m - b]], alternative="greater").pvalue
""",
    "exponential": """
import itertools, pandas
def largest_std(minimum, mean, n):
    return np.std([minimum] * (n - 1) + [n * mean - (n - 1) * minimum], ddof=1)
def fewest_values(minimum, mean, std):
    return next(n for n in itertools.count(2) if largest_std(minimum, mean, n) >= std)
def over_runs(curves):
    return pandas.DataFrame(curves).min(axis=1).agg(["min", "mean", "std"]).tolist()
def along_curve(curves):
    return pandas.DataFrame(curves).mean().agg(["min", "mean", "std"]).to_numpy()
def noisy_weight(t, T, rng, w_max=1.0, w_min=0.5, lam=LAM):
    return rng.laplace(w_min + (w_max - w_min) * (1 - t * t / T / T), lam)
""",
}


@pytest.mark.parametrize("name", NAMES)
def test_a_differently_written_solution_passes_every_check(built, name):
    namespace = built[name].namespace(DIFFERENT[name])
    for question in built[name].bundle.tests:
        assert all(built[name].results(namespace, question)), question


# A slip in the teacher's solution, and the checks that it then passes (+) and fails (-): public, then hidden.
MISTAKES = {
    "tutorial velocity": [
        ("rng.random(x.shape), rng.random(x.shape)", "rng.random(), rng.random()", "+ ++-"),
        ("rng.random(x.shape)", "rng.random((len(x), 1))", "+ ++-"),
        ("c2 * r2", "c2 * r1", "+ ++-"),
        ("rng.random(x.shape)", "np.random.random(x.shape)", "- ++-"),
        ("(p - x)", "(x - p)", "+ +-+"),
        ("c2 * r2", "c1 * r2", "+ +-+"),
        ("rng.random(x.shape)", "rng.normal(size=x.shape)", "+ +-+"),
        ("w * v", "v", "- -++"),
        ("return w * v", "v *= w\n    return v", "- -++"),
    ],
    "tutorial remember": [
        ("values < p_values", "values <= p_values", "+ -+"),
        ("p[np.argmin(p_values)]", "x[np.argmin(values)]", "+ +-"),
        ("values < p_values", "values > p_values", "- --"),
    ],
    "tutorial swarm": [
        ("np.array(history)", "np.array(history[1:])", "- -++"),
        ("rng.uniform(-5, 5, (particles, dim))", "rng.uniform(0, 5, (particles, dim))", "+ -++"),
        ("g, w, c, c", "g, 0.6, c, c", "+ +-+"),
        ("g, w, c, c", "g, w, 1.5, 1.5", "+ +-+"),
        ("p, p_values, g = remember", "p, p_values, _ = remember", "- +--"),
    ],
    "tutorial final_errors": [
        ("np.random.default_rng(seed).spawn(runs)", "map(np.random.default_rng, [seed] * runs)", "+ +-"),
        ("default_rng(seed)", "default_rng()", "+ +-"),
        ("rastrigin", "sphere", "+ -+"),
    ],
    "tutorial win_rate": [
        (" + 0.5 * np.mean(gaps == 0)", "", "+ +-"),
        ("gaps < 0", "gaps > 0", "- --"),
        ("np.subtract.outer(a, b)", "a - b", "- --"),
    ],
    "tangent tangent_weight": [
        ("1 - (t / T) ** k", "(1 - t / T) ** k", "+ +-"),
        ("np.tan(angle", "np.tan(0.875", "+ --"),
        ("np.tan", "np.arctan", "- --"),
    ],
    "tangent solve": [
        ("high - low > 1e-10", "high - low > 1e-04", "+ +-"),
        ("high - low > 1e-10", "abs(g((low + high) / 2) - target) > 1e-9", "+ +-"),
        ("g(middle) < target", "g(middle) > target", "- --"),
    ],
    "tangent protocol": [
        ("c1=2, c2=2, ", "", "+ -++"),
        ("inertia=schedule", "inertia=schedule(0, 1500)", "+ -++"),
        (", walls='none'", "", "+ +-+"),
        ("(-100, 100)", "(0, 100)", "+ ++-"),
    ],
    "tangent decades_gained": [
        ("ddof=1", "", "+ +-+"),
        ("B.mean() - A.mean()", "np.log10(np.mean(b) / np.mean(a))", "+ -+-"),
        ("np.maximum(b, 1e-80)", "b + 1e-300", "+ ++-"),
    ],
    "activation without_worst": [
        ("(runs - 1)", "runs", "+ +-"),
        ("largest / total", "largest / mean", "- -+"),
    ],
    "activation activation": [
        ("t <= T / 2", "t < T / 2", "+ -++"),
        ("* t / T", "* t / (T / 2)", "+ -++"),
        ("rng.uniform(w_min, w_max)", "rng.uniform(0.1, 0.9)", "+ +-+"),
        ("rng.uniform", "np.random.uniform", "- ++-"),
    ],
    "activation summarise": [
        ("errors < goal", "errors <= goal", "+ +-+"),
        ("[::-1]", "", "- ++-"),
        ("1 + np.sum", "np.sum", "- ++-"),
        ("np.sort(errors)", "(errors.sort() or errors)", "- -++"),
    ],
    "activation interval": [
        (
            "rng.choice(b, len(b))) - statistic(rng.choice(a, len(a)))",
            "b) - statistic(rng.permutation(a))",
            "+ +--",
        ),
        ("[0.025, 0.975]", "[0.05, 0.95]", "+ ++-"),
        ("statistic(rng", "np.mean(rng", "+ -++"),
        ("len(a)", "len(b)", "+ ++-"),
    ],
    "oscillating wave": [
        ("2 * S /", "2 * T /", "- +-+"),
        ("t >= S", "False", "+ ++-"),
        ("np.cos", "np.sin", "- --+"),
    ],
    "oscillating summarise": [
        ("~np.isnan(goal_iterations)", "goal_iterations > 0", "+ -++"),
        ("spent / len(arrived)", "spent / len(goal_iterations)", "- +-+"),
        ("np.inf", "0.0", "+ ++-"),
    ],
    "oscillating mine": [
        ("4 * t / T", "t / 750", "- ++-"),
        ("return 0.9", "return 1.1", "- +-+"),
        ("0.9 if phase < 0.7 else 0.5", "wave(t, T)", "- ---"),
        ("0.9 if phase < 0.7 else 0.5", "wave(t, T, k=3)", "- ---"),
        ("0.9 if phase < 0.7 else 0.5", "wave(t, T, k=2.25)", "- ---"),
        ("0.9 if phase < 0.7 else 0.5", "round(wave(t, T, k=12), 2)", "- ---"),
        ("0.9 if phase < 0.7 else 0.5", "0.9 - 0.5 * t / T", "- ---"),
        ("0.9 if phase < 0.7 else 0.5", "0.9 - 0.5 * t / T if t else 0.89", "- ---"),
        ("0.9 if phase < 0.7 else 0.5", "round(0.9 - 0.5 * t / T, 2) if t > T / 100 else 0.3", "- ---"),
        ("0.9 if phase < 0.7 else 0.5", "0.7 if t else 0.9", "- ---"),
        ("0.9 if phase < 0.7 else 0.5", "wave(t, T, w_max=0.88)", "- ---"),
        ("0.9 if phase < 0.7 else 0.5", "wave(t, T, 4.37, 0.8, 0.45) if t > 1 else 0.5", "- ---"),
    ],
    "oscillating p_value": [
        ("range(a, min(n, total) + 1)", "[a]", "+ +-"),
        ("range(a,", "range(a + 1,", "- --"),
    ],
    "exponential largest_std": [("(mean - minimum)", "mean", "+ +-"), ("sqrt(n)", "sqrt(n - 1)", "- --")],
    "exponential fewest_values": [("np.ceil", "np.round", "+ -+"), ("np.ceil", "1 + np.floor", "+ +-")],
    "exponential over_runs": [("ddof=1", "", "- +-"), ("curves[:, -1]", "curves[-1]", "- --")],
    "exponential along_curve": [("ddof=1", "", "- +-"), ("axis=0", "axis=1", "- --")],
    "exponential noisy_weight": [
        ("1 if rng.random() < 0.5 else -1", "-1 ** rng.integers(2)", "+ +-++"),
        ("rng.exponential()", "abs(rng.normal())", "+ ++-+"),
        ("rng.exponential()", "rng.exponential(lam)", "+ ++-+"),
        (" ** 2", "", "- -+++"),
        ("rng.random()", "np.random.random()", "- +++-"),
    ],
}


@pytest.mark.parametrize("where", MISTAKES)
def test_typical_mistakes_lose_the_right_points(built, where):
    name, function = where.split()
    source = built[name].functions[function]
    assert all(old in source for old, _, _ in MISTAKES[where])
    built[name].messages.clear()
    found = [
        (old, new, built[name].verdict(function, source.replace(old, new))) for old, new, _ in MISTAKES[where]
    ]
    assert found == MISTAKES[where]
    assert all(re.search(r"(?i)expected.*but ", message) for message in built[name].messages)


@pytest.mark.parametrize(
    "design",
    [
        "0.9 if 10 * t / T % 1 < 0.05 else 0.5",  # short bursts
        "0.9 - 0.6 * (t / T) ** 1.2",  # a slight bend
        "0.3 + 0.6 * abs(1 - 2 * t / T)",
        "0.3 + (wave(t, T) - 0.3) * (1 - t / T / 2)",  # a wave that dies down
        "1.2 - wave(t, T)",  # upside down
    ],
)
def test_a_design_that_is_new_is_not_taken_for_a_copy(built, design):
    assert built["oscillating"].verdict("mine", f"mine = lambda t, T: {design}") == "+ +++"


def recast(function, kind):
    """The function, with each number that it returns made into a `kind`."""

    def convert(value):
        if isinstance(value, dict):
            return {key: convert(each) for key, each in value.items()}
        if isinstance(value, np.ndarray) and value.ndim:
            return np.array([convert(each) for each in value], dtype=object)
        if isinstance(value, tuple):
            return tuple(map(convert, value))
        return kind(float(value)) if isinstance(value, numbers.Real) and np.isfinite(value) else value

    return functools.wraps(function)(lambda *arguments: convert(function(*arguments)))


@pytest.mark.parametrize("kind", [Fraction, Decimal, np.array], ids=["Fraction", "Decimal", "0-d array"])
@pytest.mark.parametrize("name", NAMES)
def test_any_kind_of_number_passes_every_check(built, name, kind):
    assignment = built[name]
    namespace = assignment.namespace(*assignment.functions.values())
    for question, test in assignment.bundle.tests.items():
        function = re.search(r"_example\((\w+)", test)[1]
        changed = namespace | {function: recast(namespace[function], kind)}
        assert all(assignment.results(changed, question)), (question, assignment.messages[-1])


def with_option(swarm, option, result):
    """The teacher's swarm with one more option, which changes what it returns."""
    return swarm.replace("c, rng):", f"c, rng, {option}):").replace("np.array(history)", result)


@pytest.mark.parametrize(
    ("option", "result", "call"),
    [
        ("last=False", "history[-1] if last else history", "rng, last=True)"),
        ("last=False", "history[-1] if last else history", "rng, True)"),
        ("*, full=False", "(history[-1], g) if full else history", "rng, full=True)[0]"),
        ("**more", "{'best': history[-1]} if more else history", "rng, named=True)['best']"),
        ("back=False", "history[::-1] if back else history", "rng, back=True)[0]"),
    ],
)
def test_a_students_own_option_to_swarm_costs_nothing(built, option, result, call):
    tutorial = built["tutorial"]
    swarm = with_option(tutorial.functions["swarm"], option, result)
    runs = tutorial.functions["final_errors"].replace("rng)[-1]", call)
    assert tutorial.verdict("final_errors", f"{swarm}\n{runs}") == "+ ++"
    assert tutorial.verdict("final_errors", f"{swarm}\n{runs.replace('rastrigin', 'sphere')}") == "+ -+"


def test_swarm_may_be_the_default_of_an_option(built):
    runs = built["tutorial"].functions["final_errors"]
    runs = runs.replace("runs, seed):", "runs, seed, optimiser=swarm):").replace("[swarm(", "[optimiser(")
    assert built["tutorial"].verdict("final_errors", runs) == "+ ++"


# Correct code that leans on how the student wrote an earlier answer.
IN_PLACE = """
def remember(x, values, p, p_values):
    better = values %s p_values
    p[better], p_values[better] = x[better], values[better]
    return p, p_values, p[np.argmin(p_values)]
"""
RENAMED = "def velocity(x, v, p, g, inertia, c1, c2, rng, limit=None): return %s"
PULLS = "inertia * v + c1 * rng.random(x.shape) * (p - x) + c2 * rng.random(x.shape) * (g - x)"
BY_KEYWORD = ("g, w, c, c, rng)", "g, rng=rng, inertia=w, c1=c, c2=c, limit=None)")
DROPS_RESULTS = ("p, p_values, g = remember", "_, _, g = remember")
OWN_SWARM = """
def swarm(fun, d, n, T, weight, c, seed, full=False, run=swarm):
    return list(run(fun, d, n, T, weight, c, np.random.default_rng(seed)))
"""
LEANING = [
    ("tutorial swarm", IN_PLACE % "<", DROPS_RESULTS, "+ +++"),
    ("tutorial swarm", IN_PLACE % ">", DROPS_RESULTS, "- +++"),  # a mistake there is not counted twice
    ("tutorial swarm", "", DROPS_RESULTS, "- ---"),  # and this one is the swarm's own
    ("tutorial swarm", RENAMED % PULLS, BY_KEYWORD, "+ +++"),
    ("tutorial swarm", RENAMED % "v", BY_KEYWORD, "- +++"),
    (
        "tutorial final_errors",
        OWN_SWARM,
        ("w, C, rng)[-1]", "weight=w, c=C, seed=rng.integers(10**9), full=False)[-1]"),
        "+ ++",
    ),
    ("tutorial final_errors", OWN_SWARM, ("rng)[-1]", "rng).pop()"), "+ ++"),
    ("tutorial final_errors", "run = swarm", ("[swarm(", "[run("), "- --"),  # for its form, so in public too
    *(
        (
            "exponential fewest_values",
            f"def largest_std(low, average, count): return (average - low) * count**{power}",
            (
                "max(2, int(np.ceil((std / (mean - minimum)) ** 2)))",
                "next(n for n in range(2, 999) if largest_std(minimum, mean, count=n) >= std)",
            ),
            verdict,
        )
        for power, verdict in [(0.5, "+ ++"), (1, "- ++")]
    ),
]


@pytest.mark.parametrize(("where", "earlier", "change", "verdict"), LEANING, ids=range(len(LEANING)))
def test_no_check_assumes_how_an_earlier_answer_was_written(built, where, earlier, change, verdict):
    name, function = where.split()
    source = built[name].functions[function]
    assert change[0] in source
    assert built[name].verdict(function, f"{earlier}\n{source.replace(*change)}") == verdict


# Each returns what the public check's example expects.
HARD_CODED = {
    "tutorial velocity": "np.array([[1, -2]])",
    "tutorial remember": "[[1], [3]], [1, 9], [1]",
    "tutorial swarm": "np.zeros(151)",
    "tutorial final_errors": "np.array([5.0, 6.0, 7.0])",
    "tutorial win_rate": "0.75",
    "tangent tangent_weight": "0.4 if a[0] == a[1] else 0.6339",
    "tangent solve": "3",
    "tangent protocol": "psolab.PSO(), psolab.problem('rastrigin', dim=DIM)",
    "tangent decades_gained": "2, 1.41",
    "activation without_worst": "10 / 12, 1",
    "activation activation": "0.9",
    "activation summarise": "dict(mean=25, median=1.5, success=0.25, carriers=1)",
    "activation interval": "3, 3",
    "oscillating wave": "{0: 0.9, 50: 0.6}.get(a[0], 0.3)",
    "oscillating summarise": "dict(rate=0.5, time=20, cost=120)",
    "oscillating mine": "0.7",
    "oscillating p_value": "0.05",
    "exponential largest_std": "2",
    "exponential fewest_values": "8",
    "exponential over_runs": "1, 2, 1",
    "exponential along_curve": "1, 3, 2",
    "exponential noisy_weight": "0.875",
}


@pytest.mark.parametrize("where", HARD_CODED)
def test_a_hard_coded_answer_earns_nothing(built, where):
    name, function = where.split()
    _, hidden = built[name].verdict(function, f"{function} = lambda *a: ({HARD_CODED[where]})").split()
    assert "+" not in hidden


BORROWED = {
    "tutorial swarm": "f, dim, n, T, w, c, rng: psolab.minimize(f, [(-5, 5)] * dim, iterations=T, seed=1,"
    " vectorized=True, algorithm=psolab.PSO(particles=n, inertia=w, c1=c, c2=c)).history",
    "tangent tangent_weight": "t, T, *settings: psolab.schedules.tangent(*settings)(t, T)",
    "activation activation": "t, T, rng, *w:"
    " psolab.schedules.sample(psolab.schedules.random_activation(*w), T, int(rng.integers(99999)))[t]",
    "oscillating wave": "t, T, k, *w: psolab.schedules.oscillating(*w, k)(t, T)",
    "oscillating mine": "t, T, step=psolab.schedules.step(): step(t, T)",
    "exponential noisy_weight": "t, T, rng, *w:"
    " psolab.schedules.sample(psolab.schedules.exponential(*w), T, int(rng.integers(99999)))[t]",
}


@pytest.mark.parametrize("where", BORROWED)
def test_a_call_to_psolabs_own_version_earns_nothing(built, where):
    name, function = where.split()
    namespace = built[name].namespace(f"import psolab\n{function} = lambda {BORROWED[where]}")
    questions = map(built[name].bundle.checks, built[name].bundle.tests)
    checks = next(c for c in questions if function in c[0].body._get_func_params())
    for check in checks:
        with pytest.raises(AssertionError, match="psolab's own version"):
            check.body.call_func(namespace)


def test_checks_ignore_a_students_changes_to_the_given_names(built):
    assert built["tangent"].verdict("protocol", "DIM += 1") == "- ++-"
    assert built["tangent"].verdict("solve", "np = result_of = None") == "+ ++"


def files_in(data, prefix=""):
    """Every file in a zip, and in the zips inside it."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    for name in archive.namelist():
        content = archive.read(name)
        yield from files_in(content, f"{name}/") if content[:2] == b"PK" else [(prefix + name, content)]


def handout_cells(assignment, *kinds):
    files = files_in((assignment.folder / "handout.zip").read_bytes())
    (notebook,) = (json.loads(content) for name, content in files if name.endswith(".ipynb"))
    return ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] in kinds]


def secrets_of(name):
    """Lines of the solutions, marking guides and hidden checks, read from the teacher's notebook itself."""
    secrets, shown, block = set(), "", ""
    for cell in json.loads(masters.find([name])[0].read_bytes())["cells"]:
        text = "".join(cell["source"])
        if cell["cell_type"] == "raw":
            block = text
        elif text.startswith("# HIDDEN"):
            check = ast.parse(text).body[0]
            secrets |= {f"{check.name}({ast.unparse(check.args)})", ast.get_docstring(check)}
        elif "# BEGIN SOLUTION" in text:
            inside = text.partition("# BEGIN SOLUTION")[2].partition("# END SOLUTION")[0]
            secrets |= {line.strip() for line in inside.splitlines() if len(line.strip()) > 30}
            shown += text.replace(inside, "")
        elif block == "# BEGIN SOLUTION":
            secrets |= {line for line in text.splitlines() if len(line) > 30}
        else:
            shown += text
    return {secret for secret in secrets if secret not in shown}


@pytest.mark.parametrize("name", NAMES)
def test_no_solution_or_hidden_check_is_anywhere_in_a_handout(built, name):
    files = dict(files_in((built[name].folder / "handout.zip").read_bytes()))
    assert any(file.endswith("/psolab/__init__.py") for file in files) == (name != "tutorial")
    everything = "\n".join(content.decode() for content in files.values())
    everything += "\n".join(handout_cells(built[name], "code", "markdown", "raw"))  # without JSON's escapes
    teachers = json.dumps(built[name].bundle.tests) + "\n".join(built[name].bundle.solution)
    assert sum(secret in teachers for secret in secrets_of(name)) > 20  # so the search can find them
    for other in NAMES:
        secrets = secrets_of(other) if other == name else {s for s in secrets_of(other) if len(s) > 60}
        assert [secret for secret in secrets if secret in everything] == []
    for marker in ("SOLUTION", "HIDDEN", "hidden=True", "**Marking", "def correct_", "pick."):
        assert marker not in everything
    library = "\n".join(content.decode() for file, content in files.items() if "/psolab/" in file)
    assert not re.findall(
        r"π/4|0\.785|0\.875|def (?:tangent|_wave|oscillating|random_activation|exponential)\(", library
    )
    (wanted,) = (content.decode() for file, content in files.items() if file.endswith("requirements.txt"))
    assert ("numba" in wanted) == (name != "tutorial") and not re.search("seaborn|papermill|otter", wanted)


@pytest.mark.parametrize("name", NAMES)
def test_a_variant_changes_the_numbers_and_always_in_the_same_way(name):
    def numbers(variant):
        return masters.tagged(masters.prepare(masters.find([name])[0], variant), "variant")[0].source

    assert numbers("2027") == numbers("2027") != numbers("2028")
