"""Several notebooks at once, so that one's statistics and plots, on one core, overlap another's runs."""

import contextlib
import signal
import sys
import tempfile
from multiprocessing import get_context
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, cast

import click
from tqdm import tqdm

from psolab._support.cores import usable_cores
from psolab._workflow import runner

MOST_AT_ONCE = 3  # A notebook takes up to 900 MB.


def run_all(
    requests: list[runner.Request], jobs: int | None, scheduler: str | None, cache: bool = True
) -> None:
    """Carry out the requests. The first failure stops the others, and leaves their previous results whole."""
    at_once = min(jobs or usable_cores(), len(requests), MOST_AT_ONCE)
    if at_once < 2:
        for request in requests:
            runner.run(request, jobs, scheduler, cache)
        return
    # A limit on threads is shared out. With none, each notebook may use the cores that the others leave idle.
    options = {"jobs": jobs and jobs // at_once, "scheduler": scheduler, "cache": cache}
    waiting = list(requests)
    running: dict[int, tuple[BaseProcess, Path]] = {}  # by the process's sentinel, with its log
    form = "{n} of {total} notebooks done |{bar:12}| {elapsed}{postfix}"
    bar = tqdm(total=len(requests), bar_format=form, disable=None)  # None: only on a terminal.

    def collect(sentinel: int) -> int:
        """Wait for a process, show what it said in one piece, and return its exit code."""
        process, log = running[sentinel]
        process.join()
        del running[sentinel]
        if said := log.read_text(encoding="utf-8"):
            bar.write(said, file=sys.stderr if process.exitcode else sys.stdout, end="")
        return process.exitcode or 0

    with tempfile.TemporaryDirectory(prefix="psolab-") as logs, bar:
        try:
            while waiting or running:
                while waiting and len(running) < at_once:
                    request = waiting.pop(0)
                    log = Path(logs, request.notebook.name)
                    log.touch()
                    process = get_context("spawn").Process(target=_run_one, args=(request, options, log))
                    process.start()
                    running[process.sentinel] = process, log
                bar.set_postfix_str("running " + " and ".join(log.name for _, log in running.values()))
                for ended in cast(list[int], wait(list(running), timeout=1)):
                    name = running[ended][1].name
                    if collect(ended):
                        raise click.ClickException(f"{name} failed, so any unfinished notebook is stopped.")
                    bar.update()
            bar.set_postfix_str("")
        except KeyboardInterrupt:
            raise click.exceptions.Exit(130) from None
        finally:
            for unfinished, _ in running.values():
                unfinished.terminate()
            for sentinel in list(running):
                collect(sentinel)


def _run_one(request: runner.Request, options: dict[str, Any], log: Path) -> None:
    # Ctrl-C reaches every process. Heeding only the parent keeps a second signal out of the tidying up.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        log.open("w", encoding="utf-8", buffering=1) as said,
        contextlib.redirect_stdout(said),
        contextlib.redirect_stderr(said),
    ):
        try:
            runner.run(request, **options)
        except (click.ClickException, OSError) as error:
            click.echo(f"Error: {error}")
            sys.exit(1)
        except KeyboardInterrupt:
            sys.exit(130)
