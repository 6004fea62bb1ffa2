"""Running notebooks: check everything first, work in a staging folder, then swap the results in."""

import hashlib
import json
import platform
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import click
from filelock import FileLock

from psolab import __version__
from psolab._project import readable
from psolab._project.layout import Notebook, project_root, shown
from psolab._support.writing import rename, write_whole
from psolab._workflow import parameters

RECORD_FORMAT = 1
RECORDED_PACKAGES = ("numpy", "numba", "scipy", "pandas", "matplotlib")
EXTRA_MODULES = {
    "bbob": ("ioh", "cma"),
    "cluster": ("distributed",),
    "site": ("myst_parser", "furo", "sphinx-mathjax-offline"),
}


@dataclass(frozen=True)
class Request:
    """One notebook's run, checked and ready to start."""

    notebook: Notebook
    protocol: str  # "paper", "quick" or "custom"
    values: dict[str, Any]
    changed: dict[str, Any]
    folder: Path

    @property
    def is_published(self) -> bool:
        return self.folder == (project_root() / "figures").resolve() / self.notebook.name

    @property
    def executed(self) -> Path:
        """Where the executed notebook goes: with its results, unless those are committed."""
        folder = project_root() / "build" / "executed" if self.is_published else self.folder
        return folder / f"{self.notebook.name}.ipynb"


def request(
    notebook: Notebook, given: dict[str, Any], quick: bool = False, out: Path | None = None
) -> Request:
    """Decide what a run does and where it writes, or say why it cannot start."""
    values, changed = parameters.resolve(notebook, given, quick)
    if notebook.extra:
        require_extra(notebook.extra)
    protocol = "quick" if quick else "custom" if changed else "paper"
    figures = project_root() / "figures"
    usual = figures if protocol == "paper" else project_root() / "build" / protocol
    folder = (out or usual).resolve() / notebook.name
    if protocol != "paper" and folder.is_relative_to(figures.resolve()):
        raise click.ClickException(f"figures/ is kept for the papers' own protocol. This run is {protocol}.")
    if not _replaceable(folder):
        raise click.ClickException(
            f"{shown(folder)} exists, and is not the result of a psolab run. Move it, or use --out DIR."
        )
    return Request(notebook, protocol, values, changed, folder)


def require_extra(extra: str) -> None:
    from psolab._support.extras import require

    try:
        for module in EXTRA_MODULES.get(extra, ()):
            require(module, extra)
    except ImportError as error:
        raise click.ClickException(str(error)) from None


def run(request: Request, jobs: int | None = None, scheduler: str | None = None, cache: bool = True) -> None:
    """Carry out a request. If anything goes wrong, the previous results stay whole."""
    from psolab._project.kernel import execute

    if scheduler:
        require_extra("cluster")
    name, build, start = request.notebook.name, project_root() / "build", time.monotonic()
    changes = " ".join(f"{key}={value}" for key, value in request.changed.items())
    remark = "at full scale" if request.protocol == "paper" else "not the paper's protocol"
    click.echo(f"{name}: {remark}" + (f" ({request.protocol}: {changes})" if changes else ""))
    with lock(request.folder), staged(request.folder) as staging:
        context = {
            "out": str(staging),
            "cache": str(build / "cache") if cache else None,
            "jobs": jobs,
            "scheduler": scheduler or None,
            "protocol": request.protocol,
            "changed": request.changed,
        }
        executed = staging.parent / "executed.ipynb"
        execute(
            request.notebook,
            request.changed,
            json.dumps(context),
            executed,
            build / "failed" / f"{name}.ipynb",
        )
        if not any(staging.iterdir()) and not request.notebook.interactive:
            raise click.ClickException(f"{name} wrote no results. Does it use psolab.reporting.Report?")
        (staging / "record.json").write_text(_record(request), encoding="utf-8", newline="\n")
        content = executed.read_bytes()
        copy = readable.render(request.notebook, json.loads(content), staging)
        (staging / readable.FILE).write_text(copy, encoding="utf-8", newline="\n")
    # Last of all, since make takes this file as proof that the results are up to date.
    write_whole(request.executed, content)
    click.echo(f"{name}: wrote {shown(request.folder)} in {time.monotonic() - start:.0f} s")


def _record(request: Request) -> str:
    """What made the results. It holds no date, so that the same run writes the same file."""
    versions = {"python": platform.python_version(), "psolab": __version__}  # a bare clone has no metadata
    record = {
        "format": RECORD_FORMAT,
        "notebook": request.notebook.name,
        "protocol": request.protocol,
        "parameters": request.values,
        "changed": request.changed,
        "versions": versions | {package: version(package) for package in RECORDED_PACKAGES},
    }
    return json.dumps(record, indent=2) + "\n"


def _replaceable(folder: Path) -> bool:
    """Whether replacing the folder would lose nothing but an earlier run's results."""
    try:
        return json.loads((folder / "record.json").read_bytes())["notebook"] == folder.name
    except (OSError, ValueError, KeyError, TypeError):
        return not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """An empty folder that takes the place of `folder` if the block succeeds."""
    work = folder.with_name(f".{folder.name}.partial")  # Beside it, since a rename cannot cross disks.
    new, old = work / "new", work / "old"

    def tidy() -> None:
        if old.exists() and not folder.exists():  # Stopped between the two renames.
            rename(old, folder)
        shutil.rmtree(work, ignore_errors=True)

    tidy()  # After a run that was killed.
    try:
        new.mkdir(parents=True)
        yield new
        if folder.exists():
            rename(folder, old)
        rename(new, folder)
    finally:
        tidy()


def lock(path: Path) -> FileLock:
    """Makes the processes that write `path` take turns."""
    locks = project_root() / "build" / "locks"
    locks.mkdir(parents=True, exist_ok=True)
    return FileLock(locks / hashlib.sha256(bytes(path)).hexdigest()[:16])
