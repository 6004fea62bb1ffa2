"""Compute tasks on a Dask cluster. Dask itself repeats the tasks of a worker that dies."""

import contextlib
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any

from ... import __version__
from ..._support.extras import require
from .tasks import CODE_DIGEST, Outcomes, Task

CONNECT_SECONDS, WORKER_SECONDS = 10, 60


@contextlib.contextmanager
def connected(client: Any) -> Iterator[Any]:
    """The caller's own client, which stays open, or a new one for an address."""
    distributed = require("distributed", "cluster")
    if not isinstance(client, str):
        if not isinstance(client, distributed.Client):
            raise TypeError(f"client must be a Dask Client or a scheduler's address, not {client!r}")
        yield client
        return
    try:
        opened = distributed.Client(client, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"Cannot reach a Dask scheduler at {client!r} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    with opened:
        yield opened


def _worker_function() -> Callable[[bytes], Any]:
    """What a worker runs. Dask sends a nested function's code, so it runs even where psolab is missing."""
    expected = f"psolab {__version__} (code {CODE_DIGEST[:8]})"

    def work(task: bytes) -> Any:
        import pickle

        from distributed import get_worker

        try:
            import psolab
            from psolab._running.experiments import tasks

            found = f"psolab {psolab.__version__} (code {tasks.CODE_DIGEST[:8]})"
        except (ImportError, AttributeError):
            found = "no usable psolab"
        if found != expected:
            raise RuntimeError(
                f"The Dask worker {get_worker().address} has {found}, but this process has {expected}. "
                "Install the same psolab on every worker, and restart them."
            )
        return tasks.compute(*pickle.loads(task))

    return work


def on_cluster(tasks: list[Task], client: Any) -> Generator[tuple[int, Outcomes]]:
    """Yield (index, outcomes) as tasks finish. Closing the generator cancels those not yet started."""
    if not tasks:
        return
    distributed, cloudpickle = require("distributed", "cluster"), require("cloudpickle", "cluster")
    work = _worker_function()
    # Tasks go as bytes, so that nothing of psolab is unpickled before the worker's version is known.
    futures = client.map(work, [cloudpickle.dumps(task) for task in tasks], pure=False)
    index_of = {future.key: index for index, future in enumerate(futures)}
    try:
        finishing = distributed.as_completed(futures, with_results=True, loop=client.loop)
        for _ in futures:
            _wait_for_a_result(finishing, client)
            future, outcomes = next(finishing)
            if future.cancelled():
                raise ConnectionError(f"The Dask scheduler dropped a task: {outcomes}")
            yield index_of[future.key], outcomes
            future.release()
    finally:
        with contextlib.suppress(Exception):  # the connection may be gone
            client.cancel(futures)


def _wait_for_a_result(finishing: Any, client: Any) -> None:
    """Dask would wait for ever if its last worker left, so keep looking for one."""
    looked = time.monotonic()
    while not finishing.has_ready():
        time.sleep(0.01)
        if time.monotonic() - looked > 1:
            try:
                client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TimeoutError:
                raise ConnectionError(
                    f"The Dask scheduler has had no worker for {WORKER_SECONDS} s. Start one with "
                    "`dask worker ADDRESS`, and run again: with a cache, the finished runs are kept."
                ) from None
            except Exception as error:  # Dask has several ways to say that a connection is closed
                if not finishing.has_ready():
                    raise ConnectionError(f"The Dask scheduler has gone away ({error}).") from error
            looked = time.monotonic()
