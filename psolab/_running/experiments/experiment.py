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
from .cache import Shelf
from .cluster import connected, on_cluster
from .results import Results
from .stale_numba import is_outdated
from .tasks import COLUMNS, Outcomes, Pairing
from .threads import on_threads

# The coordinate updates in one task: a fraction of a second, the most that a kill loses.
TASK_UPDATES = 200_000_000
TASK_BYTES = 20_000_000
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
    """Run each named algorithm on each problem, `runs` times.

    A run's random numbers depend only on the seed, the algorithm's name, the problem's label and the
    run's number. So nothing else in the experiment, nor `jobs`, `cache` or `client`, changes its result.

    iterations, max_evaluations: a run ends at whichever comes first. With neither, 1,000 iterations.
    jobs: the number of threads. None or -1 for one per core.
    stop_at_goal: end a run as soon as it reaches its problem's goal.
    record: the curves to keep, out of "best", "speed" and "diversity".
    cache: a folder in which finished runs are kept, and found again.
    client: a Dask client, or a scheduler's address, to do the work.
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

    with contextlib.nullcontext() if client is None else connected(client) as cluster:
        threads = jobs if cluster is None else max(sum(cluster.nthreads().values()), jobs)
        shelves = [Shelf(None if is_outdated(c) or cache is None else Path(cache), c) for c in pairings]
        outcomes = [pairing.blank(runs) for pairing in pairings]
        todo = []
        for c, pairing in enumerate(pairings):
            missing = np.ones(runs, bool)
            for found, part in shelves[c].entries(runs):
                _fill(outcomes[c], found, part)
                missing[found.start : found.stop] = False
            todo += [
                (c, piece) for piece in _pieces(missing, _task_size(pairing, runs * len(pairings), threads))
            ]
        tasks = [(pairings[c], piece) for c, piece in todo]
        with contextlib.closing(
            on_threads(tasks, jobs) if cluster is None else on_cluster(tasks, cluster)
        ) as done:
            for index, part in done:
                c, piece = todo[index]
                shelves[c].store(piece, part)
                _fill(outcomes[c], piece, part)
    return _results(pairings, outcomes, runs)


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
    one = max(
        bytes_needed(pairing.algorithm, pairing.problem.dim, pairing.budget, 3 * len(pairing.curves))
        for pairing in pairings
    )
    require_memory(
        kept + one * min(jobs, runs * len(pairings)),
        "Ask for fewer runs, iterations, particles or jobs, or record fewer curves.",
    )


def _curve_bytes(pairing: Pairing) -> int:
    return 8 * len(pairing.curves) * (pairing.ticks + 1)


def _task_size(pairing: Pairing, all_runs: int, threads: int) -> int:
    """Runs per task: enough to hide the cost of starting one, and few enough to keep every thread busy."""
    if pairing.calls_python:
        return 1
    most = min(TASK_UPDATES // pairing.updates, TASK_BYTES // (_curve_bytes(pairing) + 1))
    fair_share = all_runs // (8 * threads)
    worth_starting = most // 20 if pairing.built_in else min(most // 20, all_runs // (2 * threads))
    return max(1, min(most, max(fair_share, worth_starting)))


def _pieces(missing: NDArray[np.bool_], size: int) -> list[range]:
    """Cover the missing runs with ranges of at most `size`."""
    stretches = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [range(k, min(k + size, end)) for start, end in stretches for k in range(start, end, size)]


def _fill(outcomes: Outcomes, runs: range, part: Outcomes) -> None:
    for name, rows in outcomes.items():
        rows[runs.start : runs.stop] = part[name]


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
        "runs": runs,
        "seed": pairings[0].seed,
        **pairings[0].budget._asdict(),
    }
    return Results(table, settings, curves)
