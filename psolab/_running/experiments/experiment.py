"""`psolab.run`: every algorithm on every problem, many times."""

import contextlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ... import __version__
from ..._problems.problems import Problem
from ..._settings.algorithm import Algorithm, check_algorithm
from ..._support import checks
from ..._support.cores import usable_cores
from ..._support.memory import require_memory
from ..driver.budget import Budget
from ..driver.one_run import CURVES, bytes_needed
from .cache import Shelf, keys_by_reading, traced
from .cluster import connected, on_cluster
from .fingerprint import fingerprint
from .hidden_state import watching
from .results import Results
from .tasks import COLUMNS, Outcomes, Pairing, Task
from .threads import on_threads

# A task takes a fraction of a second, and that is the most that a kill loses.
TASK_UPDATES = 200_000_000  # of coordinates
TASK_BYTES = 20_000_000  # of curves
ROW_BYTES = 150  # a row of `Results.runs`, with the copies made while building it


def run(
    algorithms: Mapping[str, Algorithm] | Algorithm,
    problems: Iterable[Problem] | Problem,
    runs: int = 50,
    iterations: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    *,
    max_evaluations: int | None = None,
    stop_at_goal: bool = False,
    record: Iterable[str] | str = (),
    cache: str | os.PathLike[str] | None = None,
    client: Any = None,
) -> Results:
    """Run each algorithm on each problem, many times.

    A run's random numbers depend only on the seed, the algorithm's name, the problem's label and the
    run's number. Nothing else in the experiment changes its result, nor do ``jobs``, ``cache`` and
    ``client``.

    Parameters
    ----------
    algorithms : dict of str to algorithm, or one algorithm
        Such as ``{"ring": PSO(topology="ring")}``. A single one is named after its class.
    problems : list of Problem, or one Problem
        Made by ``psolab.problem``, each with a label of its own.
    runs : int, default 50
        The number of runs of each algorithm on each problem.
    iterations : int, optional
        End each run after this many iterations: 1,000 if there is no ``max_evaluations`` either. The
        first generation is iteration 0, so PSO spends ``particles * (iterations + 1)`` evaluations.
    seed : int, default 0
        The seed of the whole experiment.
    jobs : int, optional
        The number of threads. None or -1 means one per core. An objective, reacting weight or
        ``Custom`` in plain Python need not be thread-safe, and so runs on one.
    max_evaluations : int, optional
        End each run after this many evaluations, unless ``iterations`` ends it first. When this is
        the limit, an iteration means ``particles`` evaluations. Schedules and curves then follow the
        budget, even for an algorithm that spends more or fewer in a step.
    stop_at_goal : bool, default False
        End a run as soon as it reaches its problem's goal.
    record : str or list of str, optional
        The curves to keep for ``Results.curve``: the ``"best"`` value so far, the mean ``"speed"``,
        and ``"diversity"``, which is the mean distance from the swarm's centre.
    cache : str or path, optional
        A folder in which finished runs are kept, and found again. Where the runs call your own code,
        the first of them is always computed, to check that the code still does the same.
        docs/results.md says which changes can slip through.
    client : distributed.Client or str, optional
        A Dask client, or a scheduler's address, to do the work.

    Returns
    -------
    Results
        A table with a row per run, and the recorded curves.

    Raises
    ------
    MemoryError
        At once, if the experiment cannot fit in memory.

    Examples
    --------
    >>> import psolab
    >>> swarms = {"global": psolab.PSO(), "ring": psolab.PSO(topology="ring")}
    >>> results = psolab.run(swarms, psolab.problem("sphere", dim=5), runs=10, iterations=100)
    >>> results.runs.groupby("algorithm")["best"].median().idxmin()
    'global'
    """
    runs, seed = checks.integer("runs", runs, 1), checks.integer("seed", seed, 0)
    jobs = usable_cores() if jobs is None or jobs == -1 else checks.integer("jobs", jobs, 1)
    budget = Budget.checked(iterations, max_evaluations, stop_at_goal)
    asked = [record] if isinstance(record, str) else record
    curves = tuple(sorted({checks.choice("record", name, CURVES) for name in asked}))
    named, listed = _named(algorithms), _listed(problems)
    pairings = [
        Pairing(name, algorithm, p, budget, seed, curves) for name, algorithm in named.items() for p in listed
    ]
    _check_size(pairings, runs, jobs)

    outcomes = [pairing.blank(runs) for pairing in pairings]
    missing = np.ones((len(pairings), runs), bool)

    def fill(i: int, piece: range, part: Outcomes) -> None:
        """Take in some runs of pairing i."""
        missing[i, piece.start : piece.stop] = False
        for name, rows in outcomes[i].items():
            rows[piece.start : piece.stop] = part[name]

    connection = contextlib.nullcontext() if client is None else connected(client)
    with connection as cluster, watching(pairings, runs, caching=cache is not None):
        # 1. Find each pairing's key. Where it calls the user's code, the key includes its first run.
        keys: list[str | None] = [None] * len(pairings) if cache is None else list(keys_by_reading(pairings))
        to_try = [i for i, pairing in enumerate(pairings) if keys[i] and not pairing.built_in]
        with _computing([(traced(pairings[i]), range(1)) for i in to_try], jobs, cluster) as done:
            for index, first_run in done:
                i = to_try[index]
                keys[i] = fingerprint((keys[i], first_run))
                fill(i, range(1), first_run)

        # 2. Take what the cache has, and cut the rest into tasks.
        shelves = [Shelf(Path(cache or "", key[:32]).expanduser() if key else None) for key in keys]
        threads = jobs if cluster is None else max(sum(cluster.nthreads().values()), jobs)
        todo = []
        for i, pairing in enumerate(pairings):
            for piece, part in shelves[i].entries(runs):
                fill(i, piece, part)
            size = _task_size(pairing, runs * len(pairings), threads)
            todo += [(i, piece) for piece in _pieces(missing[i], size)]

        # 3. Compute the tasks, and store each as it finishes.
        with _computing([(pairings[i], piece) for i, piece in todo], jobs, cluster) as done:
            for index, part in done:
                i, piece = todo[index]
                shelves[i].store(piece, part)
                fill(i, piece, part)
    return _results(pairings, outcomes, runs)


def _computing(tasks: list[Task], jobs: int, cluster: Any) -> Any:
    """A `with` block that gets (index, outcomes) as tasks finish. Leaving it stops the rest."""
    return contextlib.closing(on_threads(tasks, jobs) if cluster is None else on_cluster(tasks, cluster))


def _named(algorithms: Any) -> dict[str, Algorithm]:
    if isinstance(algorithms, Algorithm) or callable(algorithms):
        return {type(algorithms).__name__: check_algorithm("algorithms", algorithms)}
    if (
        not isinstance(algorithms, Mapping)
        or not algorithms
        or not all(isinstance(k, str) for k in algorithms)
    ):
        raise TypeError(
            f'algorithms must map names to algorithms, as in {{"mine": PSO()}}, not {algorithms!r}'
        )
    return {str(name): check_algorithm(f"algorithms[{name!r}]", value) for name, value in algorithms.items()}


def _listed(problems: Any) -> list[Problem]:
    listed = list(problems) if isinstance(problems, Iterable) else [problems]
    if not listed or not all(isinstance(problem, Problem) for problem in listed):
        raise TypeError(f'problems must be a list of problems, as in [problem("sphere")], not {problems!r}')
    labels = [problem.label for problem in listed]
    for label in labels:
        if labels.count(label) > 1:
            raise ValueError(
                f"Two problems are called {label!r}. Tell them apart with problem(..., label=...)."
            )
    return listed


def _check_size(pairings: list[Pairing], runs: int, jobs: int) -> None:
    kept = sum(runs * (ROW_BYTES + _curve_bytes(pairing)) for pairing in pairings)
    # While a run is under way, there are up to three copies of each of its curves.
    largest_run = max(bytes_needed(p.algorithm, p.problem.dim, p.budget, 3 * len(p.curves)) for p in pairings)
    require_memory(
        kept + largest_run * min(jobs, runs * len(pairings)),
        "Ask for fewer runs, iterations, particles or jobs, or record fewer curves.",
    )


def _curve_bytes(pairing: Pairing) -> int:
    return 8 * len(pairing.curves) * (pairing.ticks + 1)


def _task_size(pairing: Pairing, all_runs: int, threads: int) -> int:
    """Runs per task: enough to hide the cost of starting one, and few enough to keep every thread busy."""
    if pairing.calls_python:
        return 1
    most = min(TASK_UPDATES // pairing.updates, TASK_BYTES // max(_curve_bytes(pairing), 1))
    least = most // 20
    if not pairing.built_in:  # it may be far slower than it looks, so leave each thread two tasks
        least = min(least, all_runs // (2 * threads))
    eight_per_thread = all_runs // (8 * threads)
    return max(1, least, min(eight_per_thread, most))


def _pieces(missing: NDArray[np.bool_], size: int) -> list[range]:
    """Cover the missing runs with ranges of at most `size`."""
    changes = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    gaps = changes.reshape(-1, 2).tolist()  # where each stretch of missing runs starts, and where it ends
    return [range(k, min(k + size, end)) for start, end in gaps for k in range(start, end, size)]


def _results(pairings: list[Pairing], outcomes: list[Outcomes], runs: int) -> Results:
    table = pd.DataFrame(
        {
            "algorithm": pd.Index([pairing.name for pairing in pairings]).repeat(runs),
            "problem": pd.Index([pairing.problem.label for pairing in pairings]).repeat(runs),
            "run": np.tile(np.arange(runs), len(pairings)),
        }
        | {column: np.concatenate([outcome[column] for outcome in outcomes]) for column in COLUMNS},
        copy=False,
    )
    curves = {
        (kind, pairing.name, pairing.problem.label): outcome[f"{kind}_curve"]
        for pairing, outcome in zip(pairings, outcomes, strict=True)
        for kind in pairing.curves
    }
    settings = {
        "psolab": __version__,
        "algorithms": {pairing.name: repr(pairing.algorithm) for pairing in pairings},
        "problems": {pairing.problem.label: repr(pairing.problem) for pairing in pairings},
        "goals": {pairing.problem.label: pairing.problem.goal for pairing in pairings},
        "runs": runs,
        "seed": pairings[0].seed,
        **pairings[0].budget._asdict(),
    }
    return Results(table, settings, curves)
