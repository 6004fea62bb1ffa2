"""Compute tasks on this machine."""

from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice

import numpy as np

from ..._engine.arrays import zeros
from ..._settings.algorithm import Algorithm
from ..driver.one_run import compile_for
from .tasks import Outcomes, Task, compute, prepare

BRIEF = 5_000_000  # coordinate updates that take milliseconds, and are not worth starting a thread for


def on_threads(tasks: list[Task], jobs: int) -> Generator[tuple[int, Outcomes]]:
    """Yield (index, outcomes) as tasks finish. Closing the generator stops the rest at once."""
    for_threads = []
    latest: dict[str, Algorithm] = {}
    for index, (pairing, runs) in enumerate(tasks):
        brief = len(tasks) == 1 and pairing.built_in and pairing.updates * len(runs) < BRIEF
        # Python code stays on this thread: it need not be thread-safe, and only here can Ctrl-C reach it.
        if brief or pairing.calls_python:
            yield index, compute(pairing, runs, None, prepare(pairing, latest))
        else:
            compile_for(pairing.algorithm)  # on this thread too, so that Ctrl-C reaches the compiler
            for_threads.append(index)
    if not for_threads:
        return
    stop = zeros(1, dtype=np.int64)  # the engine looks at it after each iteration
    waiting = iter(for_threads)
    running: dict[Future[Outcomes], int] = {}
    with ThreadPoolExecutor(jobs) as pool:
        try:
            while True:
                # Prepare only two tasks for each thread at a time, since each holds memory.
                for index in islice(waiting, 2 * jobs - len(running)):
                    pairing, runs = tasks[index]
                    running[pool.submit(compute, pairing, runs, stop, prepare(pairing, latest))] = index
                if not running:
                    return
                # Without a timeout, Windows would not deliver Ctrl-C.
                for future in wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            stop[0] = 1
            pool.shutdown(cancel_futures=True)
