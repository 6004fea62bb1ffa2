"""Quick runs of several notebooks at once. Most of a quick run is drawing, which uses only one core."""

import contextlib
import multiprocessing
import signal
import sys
import tempfile
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import cast

import click
from tqdm import tqdm

from psolab._support.cores import usable_cores
from psolab._workflow import runner

MOST_AT_ONCE = 3  # Each notebook takes up to 600 MB.


def run_all(requests: list[runner.Request], jobs: int | None, scheduler: str | None) -> None:
    """Carry out the requests in processes that share `jobs` cores. The first failure stops the others."""
    cores = jobs or usable_cores()
    at_once = min(cores, len(requests), MOST_AT_ONCE)
    waiting = list(requests)
    running: dict[int, tuple[BaseProcess, Path]] = {}
    bar = tqdm(total=len(requests), desc="quick", unit="notebook", disable=None)  # None: only on a terminal.

    def collect(sentinel: int) -> int:
        process, log = running[sentinel]
        process.join()
        del running[sentinel]
        if said := log.read_text(encoding="utf-8"):
            bar.write(said, file=sys.stderr if process.exitcode else sys.stdout, end="")
        return process.exitcode or 0

    with tempfile.TemporaryDirectory(prefix="psolab-") as logs, bar:
        try:
            while waiting or running:
                if waiting and len(running) < at_once:
                    request = waiting.pop(0)
                    log = Path(logs, request.notebook.name)
                    log.touch()
                    process = multiprocessing.get_context("spawn").Process(
                        target=_run_one, args=(request, cores // at_once, scheduler, log)
                    )
                    process.start()
                    running[process.sentinel] = process, log
                    continue
                ended = cast(int, wait(list(running))[0])
                name = running[ended][1].name
                if collect(ended):
                    raise click.ClickException(f"{name} failed, so any unfinished notebook is stopped.")
                bar.update()
        except KeyboardInterrupt:
            raise click.exceptions.Exit(130) from None
        finally:
            for unfinished, _ in running.values():
                unfinished.terminate()
            for sentinel in list(running):
                collect(sentinel)


def _run_one(request: runner.Request, jobs: int, scheduler: str | None, log: Path) -> None:
    # Ctrl-C reaches every process. Heeding only the parent keeps a second signal out of the tidying up.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        log.open("w", encoding="utf-8", buffering=1) as said,
        contextlib.redirect_stdout(said),
        contextlib.redirect_stderr(said),
    ):
        try:
            runner.run(request, jobs, scheduler)
        except (click.ClickException, OSError) as error:
            click.echo(f"Error: {error}")
            sys.exit(1)
        except KeyboardInterrupt:
            sys.exit(130)
