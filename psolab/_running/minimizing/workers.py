"""Spread a slow objective over processes."""

import contextlib
import functools
import os
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import psutil

from ..._engine.arrays import Array
from ..._problems.objective import Objective, read_values
from ..._support import checks
from ..._support.cores import usable_cores

_installed: list[Objective] = []  # in a worker: sent once, since it may carry large data


# evaluate(points, values) fills in the values as they come, so that an error loses none.
Evaluate = Callable[[Array, Array], None]


class Smuggled(Exception):
    """Carries a user's StopIteration through a `map`, which would take it for the end of the points."""


@contextlib.contextmanager
def smuggling() -> Iterator[None]:
    try:
        yield
    except StopIteration as error:
        raise Smuggled(error) from None


@contextlib.contextmanager
def evaluator(objective: Objective, workers: Any) -> Iterator[Evaluate]:
    """Give the function that evaluates points. `workers` is a count, -1, or a function like `map`."""
    if callable(workers):
        if objective.vectorized:
            raise ValueError("A map as workers hands out single points, so it needs vectorized=False")
        yield functools.partial(_mapped, objective, workers)
        return
    count = usable_cores() if workers == -1 else checks.integer("workers", workers, 1)
    if count == 1:
        yield functools.partial(_here, objective)
        return
    # loky sends lambdas and notebook functions, needs no __main__ guard, and never forks a threaded process.
    import cloudpickle
    import loky

    try:
        packed = cloudpickle.dumps(objective)
    except Exception as error:
        raise TypeError(
            f"The objective cannot be sent to other processes ({error}). Use workers=1."
        ) from error
    pool = loky.ProcessPoolExecutor(count, initializer=_install, initargs=(packed, os.getpid()))

    def evaluate(points: Array, values: Array) -> None:
        # Single points balance the load when some take longer than others.
        parts = min(count, len(points)) if objective.vectorized else len(points)
        shares = {
            pool.submit(_call, points[rows]): rows for rows in np.array_split(range(len(points)), parts)
        }
        try:
            for future in shares:
                future.result()
        finally:
            for future, rows in shares.items():
                if future.done() and not future.exception():
                    values[rows] = future.result()

    try:
        yield evaluate
    finally:
        pool.shutdown(kill_workers=True)


def _here(objective: Objective, points: Array, values: Array) -> None:
    if objective.vectorized:
        values[:] = objective(points.copy())
    else:
        for i, x in enumerate(points.copy()):
            values[i] = objective.at_point(x)


def _mapped(objective: Objective, spread: Callable[..., Any], points: Array, values: Array) -> None:
    found: list[Any] = []
    try:
        found.extend(spread(functools.partial(_guarded, objective), points.copy()))
    finally:
        if len(found) < len(points):  # after an error, keep the values that came before it
            values[: len(found)] = found
    values[:] = read_values("The workers' map", found, len(points))


def _guarded(objective: Objective, x: Array) -> float:
    with smuggling():
        return objective.at_point(x)


def _install(packed: bytes, parent: int) -> None:
    import cloudpickle

    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    _installed.append(cloudpickle.loads(packed))


def _end_with(parent: int) -> None:
    """A process that is killed cannot end its workers, so each worker watches it."""
    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def _call(points: Array) -> Array:
    return _installed[0](points)
