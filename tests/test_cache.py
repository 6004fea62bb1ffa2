"""Nothing is computed twice, and nothing stale or damaged is ever used."""

import errno
import importlib
import os
import subprocess
import sys
import textwrap
import threading
import types
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import psolab
from psolab import PSO, problem
from psolab._running.experiments import cache, threads
from psolab._running.experiments.fingerprint import fingerprint
from psolab._support import archive

USUAL = {
    "algorithms": {"a": PSO(5)},
    "problems": [problem("sphere", dim=3)],
    "runs": 32,
    "iterations": 10,
    "record": ["best"],
    "jobs": 1,
}
FOUR_RUNS = 4 * 5 * 8 * 11  # coordinate updates, so that the usual experiment is stored in eight entries


@pytest.fixture
def experiment(tmp_path, monkeypatch):
    """Run with a cache, check against a run without, and say how many runs were really computed."""
    computed, compute = [], threads.compute

    def counting(cell, runs, *stop):
        computed.extend(runs)
        return compute(cell, runs, *stop)

    def experiment(**changes):
        expected = psolab.run(**USUAL | changes)
        computed.clear()
        results = psolab.run(**USUAL | changes, cache=tmp_path)
        assert_frame_equal(results.runs, expected.runs, check_exact=True)
        np.testing.assert_equal(results._curves, expected._curves)
        return len(computed)

    monkeypatch.setattr(threads, "compute", counting)
    monkeypatch.setattr("psolab._running.experiments.experiment.TASK_UPDATES", FOUR_RUNS)
    return experiment


def test_only_new_runs_are_computed(experiment):
    assert [experiment(), experiment(jobs=3), experiment(runs=5), experiment(runs=50)] == [32, 0, 0, 18]
    assert experiment(algorithms={"b": PSO(5), "a": PSO(5)}) == 32


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"iterations": 11},
        {"max_evaluations": 30},
        {"record": ["speed"]},
        {"algorithms": {"a": PSO(5, walls="clip")}},
        {"algorithms": {"a": psolab.TVAC(5)}},
        {"problems": [problem("sphere", dim=3, shift=1)]},
        {"problems": [problem("sphere", dim=3, goal=5000)]},
        {"problems": [problem("alpine", dim=3, bounds=(-100, 100), label="sphere")]},
    ],
)
def test_other_settings_are_computed_anew(experiment, change):
    assert [experiment(), experiment(**change)] == [32, 32]


def test_other_code_is_computed_anew(experiment, monkeypatch):
    experiment()
    monkeypatch.setattr(cache, "CODE_DIGEST", "edited")
    assert experiment() == 32


def test_a_user_s_schedule_and_objective_are_cached_until_they_change(experiment):
    def with_own(w, centre):
        own = problem(lambda x: np.abs(x - centre).sum(), dim=2, bounds=(-1, 1))
        return experiment(algorithms={"a": PSO(5, lambda t, T: w)}, problems=[own], runs=2)

    assert [with_own(0.5, 0), with_own(0.5, 0), with_own(0.6, 0), with_own(0.5, 0.1)] == [2, 1, 2, 2]


@pytest.mark.parametrize(
    "source",
    [
        "def f(x): return x + {}",
        "def f(x, a={}): return x + a",
        "A = {}\ndef f(x): return sum(A * c for c in x)",
        "import numpy as np\nA = np.zeros(5000); A[2500] = {}\ndef f(x): return A @ x",
        "import numpy as np\ndef f(x): return np.log{}0(x)",
        "def g(x): return {} if x else f(x)\ndef f(x): return g(x)",
        "import functools\nf = functools.partial(max, {})",
        "import functools\n@functools.cache\ndef g(): return {}\ndef f(x): return g()",
        "import numba\n@numba.njit\ndef f(x): return x + {}",
        "import numpy as np\nf = np.vectorize(lambda x: x + {})",
        "import pandas as pd\nD = pd.DataFrame(dict(a=[{}], b=['t']))\ndef f(x): return D.a @ x",
        "class M:\n def __call__(self, x): return self.g()\n def g(self): return {}\nf = M()",
        "class M:\n @property\n def a(self): return {}\n def g(self, x): return self.a\nf = M().g",
        "import dataclasses\n@dataclasses.dataclass\nclass M:\n a: float\nm = M({})\ndef f(x): return m.a",
        "import typing\nclass M(typing.NamedTuple):\n a: float\nm = M({})\ndef f(x): return m.a",
        "import typing\nclass M(typing.NamedTuple):\n a: float = {}\ndef f(x: M) -> float: return M().a",
        "import dataclasses\n@dataclasses.dataclass\nclass M:\n a: float = {}\ndef f(x: M): return M().a",
        "class M:\n a: float = {}\n def g(self, x: float): return super().g\nf = M().g",
        "def make():\n def f(x): return x[{}:] or later\n return f\n later = 0\nf = make()",
        "import enum\nclass M(enum.Enum):\n A = {}\ndef f(x): return M.A.value",
        "S = set('abc{}')\ndef f(x): return len(S)",
    ],
)
def test_the_key_follows_everything_that_a_function_uses(source):
    def key(number):
        notebook = {"__name__": "__main__"}
        exec(source.format(number), notebook)
        return fingerprint(notebook["f"])

    assert key(1) == key(1) != key(2)


@pytest.mark.parametrize("use", ["mine.g(x)", "print(mine)"])
def test_the_key_follows_the_user_s_own_modules(use, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def key(number):
        (tmp_path / "mine.py").write_text(f"A = {number}\ndef g(x): return A")
        importlib.invalidate_caches()
        notebook = {"__name__": "__main__"}
        exec(f"import mine\ndef f(x): return {use}", notebook)
        try:
            return fingerprint(notebook["f"])
        finally:
            del sys.modules["mine"]

    assert key(1) == key(1) != key(2)


def test_a_schedule_counts_by_its_values_and_costs_no_run(experiment, monkeypatch):
    def computed(schedule, w):
        monkeypatch.setenv("W", w)
        return experiment(algorithms={"a": PSO(5, schedule)})

    def from_environment(t, T):
        return float(os.environ["W"]) if t == T - 1 else 0.5

    assert [computed(from_environment, w) for w in ("0.5", "0.6", "0.5")] == [32, 32, 0]
    assert computed(lambda t, T: 1 / 2, "unused") == 0


def test_a_numba_helper_that_is_defined_again_counts(tmp_path):
    helper = "@numba.njit\ndef helper(): return LEVEL\n"
    notebook = {"__name__": "__main__"}
    exec(f"import numba\nLEVEL = 0\n{helper}def f(x): return helper()", notebook)

    def best_after(cell):
        exec(cell, notebook)
        return set(psolab.run(PSO(5), problem(notebook["f"], 1, (0, 1)), 3, 2, cache=tmp_path).runs["best"])

    assert [best_after(cell) for cell in ("", "LEVEL = 100", helper)] == [{0}, {0}, {100}]


# Each defines number(), which gives the number N.
VISIBLE = [
    "def number(): return {N}",
    "A = {N}\ndef number(): return A",
    "def number(a={N}): return a",
    "number = (lambda a: lambda: a)({N})",
    "number = functools.partial(float, {N})",
    "A = dict(a=[np.full(2000, {N})])\ndef number(): return A['a'][0][1000]",
    "class A:\n a = {N}\n def get(self): return self.a\nnumber = A().get",
    "class B:\n def __call__(self): return {N}\nclass A(B): pass\nnumber = A()",
    "def number(): return number.a\nnumber.a = {N}",
    "@functools.cache\ndef number(): return {N}",
    "def number(): return config.N",
    "def read(module): return module.N\ndef number(): return read(config)",
    "def number(): return getattr(config, 'N')",
]
HIDDEN = [
    "def number(): return float(os.environ['N'])",
    "def number(): return float(FILE.read_text())",
    "A = {N}\ndef number(): return globals()['A']",
    "A = {N}\ndef number(): return eval('A')",
    "def number():\n import config\n return config.N",
    "def number(): return sys.modules['config'].N",
]
# Each uses number() only WHEN a condition holds. u lies between 0 and 1, and differs from run to run.
ROLES = [
    "def w(t, T, u=1): return number() if WHEN else 0.7\nalgorithm = PSO(4, w)",
    "def w(t, T, u=1): return number() if WHEN else 0.7\nalgorithm = PSO(4, c1=psolab.schedules.hold(w))",
    "def w(t, T, rng):\n u = rng.random()\n return number() if WHEN else 0.7\nalgorithm = PSO(4, w)",
    "def w(t, T, swarm):\n u = swarm.x[0, 0] % 1\n return number() if WHEN else 0.7\nalgorithm = PSO(4, w)",
    "def f(x, t=1, T=1):\n u = x[0]\n return x[1] - (number() if WHEN else 0)\nproblem = own(f, 2, (0, 1))",
    "def search(box, T, rng):\n for t in range(T + 1):\n  u = rng.random()\n"
    "  yield [box.high * u * (number() / 99 if WHEN else 1)]\nalgorithm = psolab.Custom(search, 1)",
]
ALWAYS, LATE, RARELY = "True", "t >= T - 1", "u > 0.97"
# What is both hidden from the key and absent from the first run slips through, as the manual says.
ways = st.tuples(st.sampled_from(VISIBLE), st.sampled_from([ALWAYS, LATE, RARELY])) | st.tuples(
    st.sampled_from(HIDDEN), st.sampled_from([ALWAYS, LATE])
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=120)
@given(st.sampled_from(ROLES), ways, st.lists(st.sampled_from([0.1, 0.4, 0.9]), min_size=2, max_size=3))
def test_after_any_edit_the_cached_result_is_the_uncached_one(tmp_path_factory, role, way, numbers):
    (source, when), folder = way, tmp_path_factory.mktemp("edits")
    config = types.ModuleType("config")
    for number in numbers:
        config.N = number
        (folder / "N").write_text(str(number))
        notebook = {"__name__": "__main__", "FILE": folder / "N", "config": config}
        exec(
            "import functools, os, sys, psolab, numpy as np\nPSO, own = psolab.PSO, psolab.problem", notebook
        )
        exec("algorithm, problem = PSO(4), own('sphere', 2)", notebook)
        exec(source.format(N=number) + "\n" + role.replace("WHEN", when), notebook)
        request = notebook["algorithm"], notebook["problem"], 4, 6
        with mock.patch.dict(os.environ, N=str(number)), mock.patch.dict(sys.modules, config=config):
            cached, fresh = (psolab.run(*request, record="speed", cache=c) for c in (folder, None))
        assert_frame_equal(cached.runs, fresh.runs, check_exact=True)
        np.testing.assert_equal(cached._curves, fresh._curves)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    psolab.run(**USUAL)  # compiles, in the real home folder
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    psolab.run(**USUAL, cache="~/runs").save("~/r.npz")
    psolab.Optimizer([(0, 1)], checkpoint="~/search.npz")
    assert len(psolab.load("~/r.npz").runs) == 32
    assert os.listdir() == ["home"] and {"runs", "r.npz", "search.npz"} <= set(os.listdir("home"))


def test_a_function_that_cannot_be_looked_into_runs_without_the_cache(experiment):
    lock = threading.Lock()
    own = [problem(lambda x: x[0] + lock.locked(), dim=1, bounds=(0, 1))]
    with pytest.warns(UserWarning, match="not cached"):
        assert [experiment(problems=own, runs=2), experiment(problems=own, runs=2)] == [2, 2]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data.replace(data[(at := data.index(b"\x93NUMPY") + 128) : at + 8], b"12345678", 1),
    ],
)
def test_a_damaged_entry_is_computed_again(experiment, tmp_path, damage):
    experiment()
    (entry,) = tmp_path.glob("*/4-8.npz")
    entry.write_bytes(damage(entry.read_bytes()))
    assert [experiment(), experiment()] == [4, 0]


def test_a_full_disk_costs_only_the_entries_not_written(experiment, tmp_path, monkeypatch):
    write, room = np.lib.format.write_array, iter(range(9))  # two entries and a bit

    def until_full(*args, **kwargs):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write(*args, **kwargs)

    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="No space left"):
        patch.setattr(archive.np.lib.format, "write_array", until_full)
        assert experiment() == 32
    assert len(list(tmp_path.glob("*/*"))) == 2
    assert experiment() == 24


def process(tmp_path, prelude=""):
    script = f"""
        import os, sys, psolab
        from psolab._running.experiments import experiment
        from psolab._running.experiments.cache import Shelf
        experiment.TASK_UPDATES = {FOUR_RUNS}
        {prelude}
        psolab.run({{"a": psolab.PSO(5)}}, psolab.problem("sphere", dim=3), 32, 10, jobs=1, record="best",
                   cache=sys.argv[1])
    """
    return subprocess.Popen([sys.executable, "-c", textwrap.dedent(script), tmp_path])


def test_a_killed_process_is_resumed(experiment, tmp_path):
    die = "os.kill(os.getpid(), 9) if runs.start == 12 else store(shelf, runs, part)"
    assert (
        process(tmp_path, f"store = Shelf.store; Shelf.store = lambda shelf, runs, part: {die}").wait() != 0
    )
    stored = len(list(tmp_path.glob("*/*.npz")))
    assert 0 < stored < 8
    assert experiment() == 32 - 4 * stored


def test_two_processes_share_the_cache(experiment, tmp_path):
    assert [running.wait() for running in [process(tmp_path), process(tmp_path)]] == [0, 0]
    assert experiment() == 0
