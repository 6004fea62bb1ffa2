"""Run a notebook's code and then the checks, in a process and folder of their own, under limits.

This contains accidents. It is no defence against code written to do harm.
"""

import _thread
import json
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib
import otter
import psutil
from IPython.core.interactiveshell import ExecutionResult, InteractiveShell
from traitlets.config import Config

from psolab._support.writing import write_whole

from .bundle import Bundle

# Forking from a server that has done the imports saves each submission several seconds.
CONTEXT: Any = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")
CONTEXT.set_forkserver_preload([__name__, "matplotlib.pyplot", "numba", "scipy.stats"])
PROCESS_TABLE = threading.Lock()  # multiprocessing's list of children is not thread-safe


@dataclass(frozen=True)
class Limits:
    timeout: int = 480  # seconds, which fits in Gradescope's ten minutes
    memory: int = 2000  # megabytes
    size: int = 50  # megabytes


@dataclass
class Outcome:
    status: str = "crashed"  # until the last check has run
    notes: list[str] = field(default_factory=list)
    faults: dict[str, list[str]] = field(default_factory=dict)  # per question and check; "" is a pass


class OutOfTime(BaseException):
    """Not an Exception, so that a student's `except Exception` does not swallow it."""


def execute(
    code: list[str], modules: dict[str, bytes], bundle: Bundle, limits: Limits, stop: threading.Event
) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="psolab-", ignore_cleanup_errors=True) as scratch:
        folder, report = Path(scratch, "work"), Path(scratch, "outcome.json")
        folder.mkdir()
        for name, source in modules.items():
            with suppress(OSError):  # a name that this system does not allow
                write_whole(folder / name, source)
        process = CONTEXT.Process(target=_run_and_check, args=(code, bundle, limits, folder, report))
        with PROCESS_TABLE:
            process.start()
        breach = _watch(process.pid or 0, process.sentinel, limits, stop)
        with PROCESS_TABLE:
            process.join()
        outcome = Outcome()
        with suppress(OSError, ValueError, TypeError):
            outcome = Outcome(**json.loads(report.read_bytes()))
    if outcome.status == "crashed":
        outcome.status, reason = breach or ("crashed", f"Python ended early, with code {process.exitcode}.")
        outcome.notes.insert(0, reason)
    return outcome


def _watch(pid: int, sentinel: int, limits: Limits, stop: threading.Event) -> tuple[str, str] | None:
    """Wait until the process ends or passes a limit. Either way, end it and whatever it started."""
    family: set[psutil.Process] = set()
    deadline, breach = time.monotonic() + limits.timeout, None
    while not breach and not wait([sentinel], 0.05):
        with suppress(psutil.Error):
            living = [worker := psutil.Process(pid), *worker.children(recursive=True)]
            family.update(living)
            if sum(member.memory_info().rss for member in living) > limits.memory * 10**6:
                breach = "out of memory", f"Stopped at the memory limit of {limits.memory} MB."
        if time.monotonic() > deadline or stop.is_set():
            breach = "out of time", f"Stopped at the time limit of {limits.timeout} s."
    for member in family:
        with suppress(psutil.Error):
            member.kill()
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    return breach


def _run_and_check(code: list[str], bundle: Bundle, limits: Limits, folder: Path, report: Path) -> None:
    """Run the cells and then the checks, and keep the outcome in `report`.

    A cell goes on after a statement that fails, and a failed check is tried again with the given names
    restored. Bundles of format 1 do without this leniency, so that a class graded again keeps its marks.
    """
    start, shell, outcome = time.monotonic(), _silent_shell(folder, limits), Outcome()
    status, quarter, lenient = "graded", limits.timeout / 4, bundle.stamp.format > 1

    def describe(error: BaseException) -> str:
        """An error in one line. One that comes from a limit also becomes the status."""
        nonlocal status
        if isinstance(error, OutOfTime | MemoryError):
            status = "out of time" if isinstance(error, OutOfTime) else "out of memory"
        message = " ".join(str(error).split())[:500]
        if message and isinstance(error, AssertionError | OutOfTime):  # these are written for the student
            return message
        return f"{type(error).__name__}: {message}".removesuffix(": ")

    def save() -> None:  # after each step, so that marks already earned survive a kill
        write_whole(report, json.dumps(vars(outcome)).encode())

    def time_left(share: float) -> float:
        """The seconds until this share of the time limit is used up."""
        return start + share * limits.timeout - time.monotonic()

    def run(cells: list[str]) -> None:
        for source in cells:
            # Slow cells share half of the time, which leaves the rest to the checks.
            if error := shell.attempt(source, min(quarter, time_left(0.5)), lenient):
                opening = source.strip().partition("\n")[0][:40]
                reason = "exit() was ignored." if isinstance(error, SystemExit) else describe(error)
                outcome.notes.append(f"The cell that starts `{opening}` failed: {reason}")
                save()

    run(bundle.given)  # in case the student deleted them
    original = {name: value for name, value in shell.user_ns.items() if name not in shell.user_ns_hidden}
    run(code)
    for done, question in enumerate(bundle.tests):
        faults = outcome.faults[question] = []
        for check in bundle.checks(question):
            try:
                # An endless check must leave time for the next two questions, if there are any.
                with _interrupt_after(min(quarter, time_left(0.95) / min(len(bundle.tests) - done, 3))):
                    try:
                        check.body.call_func(shell.user_ns)
                    except Exception:  # perhaps only because a later cell changed one of the given names
                        if not lenient:
                            raise
                        with mock.patch.dict(shell.user_ns, original):
                            check.body.call_func(shell.user_ns)
                faults.append("")
            except BaseException as error:
                faults.append(describe(error))
                if isinstance(error, OutOfTime | MemoryError):  # its other checks would fail likewise
                    outcome.notes.append(f"A check of {question} failed: {faults[-1]}")
                    break
        save()
    outcome.status = status
    save()
    os._exit(0)  # without waiting for threads that the notebook left running


class _Shell(InteractiveShell):
    """Runs each statement of a cell, so that one which works only on the student's machine costs no other."""

    def attempt(self, source: str, seconds: float, go_on: bool) -> BaseException | None:
        """Run a cell. Return its OutOfTime if it has one, or else its first error, or None."""
        self.deadline, self.go_on = time.monotonic() + seconds, go_on
        self.errors: list[BaseException | None] = []
        result = self.run_cell(source)
        errors = [error for error in [result.error_before_exec, *self.errors] if error is not None]
        return max(errors, key=lambda error: isinstance(error, OutOfTime), default=None)

    async def run_code(self, code_obj: Any, result: Any = None, *, async_: bool = False) -> bool:
        own = ExecutionResult(None)
        try:
            with _interrupt_after(self.deadline - time.monotonic()):
                await super().run_code(code_obj, own, async_=async_)
        except OutOfTime as error:
            own.error_in_exec = error
        self.errors.append(own.error_in_exec)
        return not (own.success or self.go_on)  # True makes IPython skip the rest of the cell


def _silent_shell(folder: Path, limits: Limits) -> _Shell:
    """Move to `folder`, shut off all output, and start IPython, in which a student's magics work."""
    if sys.platform != "win32":
        import resource

        os.setsid()
        resource.setrlimit(resource.RLIMIT_FSIZE, (max(limits.size, 100) * 10**6,) * 2)
    os.chdir(folder)
    sys.path.append(str(folder))
    for descriptor in (0, 1, 2):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    # A Windows console's streams work on nothing but a console, so they go with the descriptors.
    sys.stdin = sys.__stdin__ = open(0, encoding="utf-8", closefd=False)  # type: ignore[misc]  # noqa: SIM115
    silent = open(1, "w", encoding="utf-8", errors="replace", closefd=False)  # noqa: SIM115
    sys.stdout = sys.stderr = sys.__stdout__ = sys.__stderr__ = silent  # type: ignore[misc]
    # A leftover `%pip install` must not fetch anything into the teacher's environment.
    os.environ.update(PIP_NO_INDEX="1", UV_OFFLINE="1", TMPDIR=str(folder))
    tempfile.tempdir = str(folder)
    matplotlib.use("agg")
    for method in ("check", "check_all", "export"):  # the checks run once, at the end
        setattr(otter.Notebook, method, lambda *args, **kwargs: None)
    config = Config({"HistoryManager": {"enabled": False}})
    shell = _Shell.instance(config=config, ipython_dir=str(folder / ".ipython"), xmode="Minimal")
    shell.register_magic_function(lambda line: None, magic_name="matplotlib")
    shell.push({"exit": sys.exit, "quit": sys.exit})  # IPython's own two need a terminal or a kernel
    return shell


@contextmanager
def _interrupt_after(seconds: float) -> Iterator[None]:
    seconds = max(seconds, 2)  # enough for a definition or an import, however late it comes

    def give_up(*_: object) -> None:
        raise OutOfTime(f"interrupted after {seconds:.0f} s, its share of the time limit.")

    signal.signal(signal.SIGINT, give_up)
    if sys.platform == "win32":
        timer = threading.Timer(seconds, _thread.interrupt_main)
    else:  # only a real signal ends a sleep
        timer = threading.Timer(seconds, signal.pthread_kill, [threading.get_ident(), signal.SIGINT])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
