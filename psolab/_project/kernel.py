"""Executing one notebook with papermill, in a kernel of this very interpreter."""

import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import papermill
from click import ClickException
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError

from psolab._project.layout import Notebook, shown


def execute(notebook: Notebook, changed: dict[str, Any], context: str, executed: Path, failed: Path) -> None:
    """Execute the notebook and save it as `executed`, or as `failed` if a cell raises."""
    started: list[Any] = []  # The code cells so far. The last is the one to blame.
    error: dict[str, str] = {}

    def stopped(cause: str) -> ClickException:
        if not started:
            return ClickException(f"{notebook.name} stopped before its first cell: {cause}")
        lines = started[-1].source.splitlines()
        if len(lines) > 12:
            lines = [*lines[:12], "..."]
        excerpt = "\n".join(f"    {line}" for line in lines)
        return ClickException(f"{notebook.name} stopped at cell [{len(started)}]:\n\n{excerpt}\n\n{cause}")

    # A back end chosen for the desktop would keep the figures out of the notebook.
    environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # It would repeat what `stopped` says.
    try:
        with _kernel(notebook.path.parent, environment | {"PSOLAB_CONTEXT": context}) as manager:
            papermill.execute_notebook(
                nbformat.from_dict(notebook.content),
                _unformatted(executed),
                parameters=changed,
                kernel_name="python3",
                language="python",
                km=manager,
                progress_bar={"desc": notebook.name, "disable": None},  # None: only on a terminal.
                request_save_on_cell_execute=False,
                on_cell_execute=lambda cell, **_: started.append(cell),
                on_cell_error=lambda execute_reply, **_: error.update(execute_reply["content"]),
            )
    except papermill.PapermillExecutionError as raised:
        error = {"ename": raised.ename, "evalue": raised.evalue}
    except DeadKernelError:
        raise stopped("The kernel died. It may have run out of memory.") from None
    except KeyboardInterrupt:
        interrupted = stopped("Interrupted. The previous results are untouched.")
        interrupted.exit_code = 130  # type: ignore[misc]
        raise interrupted from None
    if error:  # papermill takes sys.exit() for success, though the cells after it never ran.
        failed.parent.mkdir(parents=True, exist_ok=True)
        failed.write_bytes(executed.read_bytes())
        raise stopped(f"{error['ename']}: {error['evalue']}\n\nThe traceback is in {shown(failed)}.")


@contextmanager
def _kernel(folder: Path, environment: dict[str, str]) -> Iterator[AsyncKernelManager]:
    """A kernel that ends with the block, along with any process that it started."""
    with tempfile.TemporaryDirectory(prefix="psolab-") as private:
        # With nowhere to look for registered kernels, "python3" can only mean sys.executable.
        manager = AsyncKernelManager(
            kernel_name="python3",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            connection_file=f"{private}/kernel.json",
        )
        if os.name == "posix" and len(private) < 80:  # A socket's path is limited to about 100 bytes.
            manager.transport, manager.ip = "ipc", f"{private}/socket"  # No ports for `make -j` to race for.
        finished = False
        try:
            arguments = ["--HistoryManager.hist_file=:memory:"]
            run_sync(manager.start_kernel)(cwd=str(folder), env=environment, extra_arguments=arguments)
            yield manager
            finished = True
        finally:
            if manager.has_kernel and manager.provisioner:
                # Not shutdown_kernel: that interrupts first, and the kernel then prints a stray error.
                stop: Any = manager.request_shutdown if finished else manager.provisioner.kill
                run_sync(stop)()
                run_sync(manager.finish_shutdown)()
                run_sync(manager.cleanup_resources)()


def _unformatted(path: Path) -> str:
    """papermill treats a path as a format string."""
    return str(path).replace("{", "{{").replace("}", "}}")
