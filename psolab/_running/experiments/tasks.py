"""A pairing is one algorithm on one problem. A task is a range of its runs, which any machine can compute."""

import functools
import warnings
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._algorithms.custom import Custom
from ..._engine.arrays import Indices
from ..._engine.calls import IN_PYTHON
from ..._engine.compiling import source_digest
from ..._engine.lanes import padded
from ..._engine.streams import stream_keys
from ..._problems.landscape import objective_address, values_at
from ..._problems.objective import Objective
from ..._problems.problems import Problem
from ..._settings.algorithm import Algorithm
from ..._settings.coefficients import extra_arguments
from ..._settings.reactions import Reactions
from ..driver.budget import Budget
from ..driver.one_run import new_driver

# Everything that decides a run's numbers. The cache and the cluster's workers must agree on it.
CODE_DIGEST = source_digest(
    *(f"{folder}/*.py" for folder in ("_engine", "_problems", "_settings", "_algorithms")),
    *("schedules.py", "portable/*.py", "_running/driver/*.py", "_running/experiments/tasks.py"),
)

Outcomes = dict[str, NDArray[Any]]  # each array has one row per run
COLUMNS = {"best": np.float64, "evaluations": np.int64, "goal_iteration": np.float64}


@dataclass(frozen=True)
class Pairing:
    """One named algorithm on one problem, with everything else that decides its runs."""

    name: str
    algorithm: Algorithm
    problem: Problem
    budget: Budget
    seed: int
    curves: tuple[str, ...]

    @property
    def ticks(self) -> int:
        """The iterations that the budget allows after the first generation."""
        return self.budget.ticks(self.algorithm.particles)

    @property
    def updates(self) -> int:
        """How often one run updates a coordinate: a measure of its work."""
        return self.algorithm.particles * padded(self.problem.dim) * (self.ticks + 1)

    @property
    def called_in_each_run(self) -> dict[str, Any]:
        """The user's functions that each run calls anew, by the name of their setting.

        A plain schedule f(t, T) is not among them, since its table serves all runs.
        """
        return {
            name: function
            for name, function in self.algorithm._functions().items()
            if name == "search" or extra_arguments(function)
        }

    @property
    def built_in(self) -> bool:
        """Whether the runs call none of the user's code. Only then does `updates` tell how long they take."""
        return isinstance(self.problem._function, str) and not self.called_in_each_run

    @property
    def calls_python(self) -> bool:
        """Whether the engine has to return to Python in every iteration. Compiles users' Numba functions."""
        return isinstance(self.algorithm, Custom) or IN_PYTHON in self.compile_users_functions()

    def compile_users_functions(self) -> list[int]:
        """The addresses of the reacting weights, and of the objective if it is the user's."""
        function = self.problem._function
        objective = [objective_address(function)] if isinstance(function, Objective) else []
        return [*Reactions(self.algorithm._reacting()).addresses, *objective]

    def blank(self, runs: int) -> Outcomes:
        """Room for the outcomes of this many runs."""
        columns = {name: np.zeros(runs, kind) for name, kind in COLUMNS.items()}
        return columns | {f"{name}_curve": np.empty((runs, self.ticks + 1)) for name in self.curves}


def prepare(pairing: Pairing, latest: dict[str, Algorithm]) -> Any:
    """The algorithm's tables and memory for one task, or None if each run makes its own.

    An algorithm's tasks follow one another. So `latest` keeps the tables of the latest algorithm, by its
    name, and each schedule is tabulated only once.
    """
    if pairing.algorithm._tables_differ_by_run():
        return None
    if pairing.name not in latest:
        latest.clear()
        latest[pairing.name] = pairing.algorithm._keeping_tables()
    return latest[pairing.name]._own(pairing.problem.dim, pairing.ticks, 0)


def compute(pairing: Pairing, runs: range, stop: Indices | None = None, prepared: Any = None) -> Outcomes:
    """Make these runs. Another thread can set stop[0] to abandon them."""
    algorithm, objective = pairing.algorithm, pairing.problem._function
    driver = new_driver(algorithm, pairing.problem, pairing.budget, pairing.curves, stop)
    driver.own = prepared
    outcomes = pairing.blank(len(runs))
    evaluate = (
        objective if isinstance(objective, Objective) else functools.partial(values_at, driver.landscape)
    )
    keys = stream_keys(pairing.seed, pairing.name, pairing.problem.label, runs=runs)
    # A small run takes less time than a return to Python, so the engine gets all runs at once if it can.
    one_by_one = pairing.curves or algorithm._tables_differ_by_run() or isinstance(algorithm, Custom)
    groups = [slice(row, row + 1) for row in range(len(runs))] if one_by_one else [slice(None)]
    for rows in groups:
        driver.start(keys[rows])
        while not driver.advance():  # it pauses only for points that Python has to evaluate
            driver.supply(evaluate(driver.batch()))
        if stop is not None and stop[0]:
            raise CancelledError
        if driver.ended_early:
            warnings.warn(
                f"{pairing.name} ended before its budget was spent: see `evaluations`", stacklevel=1
            )
        done = driver.runs
        outcomes["best"][rows], outcomes["evaluations"][rows] = done["best"], done["evaluations"]
        outcomes["goal_iteration"][rows] = np.where(done["goal_tick"] >= 0, done["goal_tick"], np.nan)
        for name in pairing.curves:
            curve = outcomes[f"{name}_curve"][rows.start]
            curve[:] = getattr(driver.log, name)
            # A run that stopped early keeps its best value, but has no swarm left to measure.
            curve[done["ticks"][0] :] = done["best"][0] if name == "best" else np.nan
    return outcomes


Task = tuple[Pairing, range]
