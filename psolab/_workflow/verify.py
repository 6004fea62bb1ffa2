"""Regenerating results from nothing, and comparing their tables and readable copies with figures/."""

import csv
import shutil
import subprocess
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

import click

from psolab._project import readable
from psolab._project.layout import Notebook, all_notebooks, project_root, shown
from psolab._workflow import runner, side_by_side

# The columns that tell a reader which row is meant. In any other table, the first column does.
LABELS = ("claim", "item", "row", "column", "statistic", "reading")


def verify(notebooks: list[Notebook], jobs: int | None, scheduler: str | None) -> None:
    figures, out = project_root() / "figures", project_root() / "build" / "verify"
    for notebook in notebooks:
        if not (figures / notebook.name).is_dir():
            raise click.ClickException(
                f"There is no {shown(figures / notebook.name)} to compare with. "
                f"Verify in a checkout, or run `psolab run {notebook.name}` first."
            )
    total = 0
    for other in all_notebooks():  # Those that run only by name can at least be checked for edits.
        if other not in notebooks and (other.extra or other.interactive) and _is_stale(other, figures):
            click.echo(f"{other.name}/{readable.FILE}: is stale. Run `psolab run {other.name}`.")
            total += 1
    requests = [runner.request(notebook, {}, out=out) for notebook in notebooks]
    side_by_side.run_all(requests, jobs, scheduler, cache=False)
    for request in requests:
        name = request.notebook.name
        found = list(differences(figures / name, request.folder))
        for difference in found:
            click.echo(f"{name}/{difference}")
        if not found:
            click.echo(f"{name}: all {len(_tables(request.folder))} table files match")
        if _has_uncommitted_tables(figures / name):
            click.echo(f"{name}: note that the tables in {shown(figures / name)} differ from the last commit")
        total += len(found)
    if total:
        raise click.ClickException(f"Differences from figures/: {total}. The new tables are in {shown(out)}.")


def differences(committed: Path, fresh: Path) -> Iterator[str]:
    """One line for each file, row or cell that is not the same in both folders."""
    old, new = _tables(committed), _tables(fresh)
    for name in sorted(old | new):
        if name not in new:
            yield f"{name}: is committed, but was not regenerated"
        elif name not in old:
            yield f"{name}: was regenerated, but is not committed"
        else:
            yield from (f"{name}: {text}" for text in _cells(_rows(committed / name), _rows(fresh / name)))
    if (committed / readable.FILE).exists():  # Older results have none.
        before, after = (readable.lasting_lines(folder / readable.FILE) for folder in (committed, fresh))
        for was, now in zip_longest(before, after):
            if was != now:
                yield f"{readable.FILE}: is stale, first where it says {was!r}, regenerated as {now!r}"
                return


def _is_stale(notebook: Notebook, figures: Path) -> bool:
    folder = figures / notebook.name
    return (folder / readable.FILE).exists() and not readable.is_current(notebook, folder)


def _tables(folder: Path) -> set[str]:
    return {path.name for path in folder.iterdir() if path.suffix in (".csv", ".tex")}


def _rows(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        if path.suffix == ".csv":
            return list(csv.reader(file))
        return [[cell.strip() for cell in line.split(" & ")] for line in file]


def _cells(old: list[list[str]], new: list[list[str]]) -> Iterator[str]:
    header = old[0] if old and len(old[0]) > 1 else []
    labels = [index for index, name in enumerate(header) if name in LABELS] or [0]
    for line, (before, after) in enumerate(zip_longest(old, new), start=1):
        if before is None or after is None:
            side = "regenerated" if before is None else "committed"
            yield f"line {line} is only in the {side} table: {','.join(before or after or [])}"
            continue
        row = " / ".join(before[index] for index in labels if index < len(before))
        for index, (was, now) in enumerate(zip_longest(before, after)):
            if was != now:
                column = repr(header[index]) if index < len(header) else index + 1
                yield f"line {line} ({row}), column {column}: committed {was!r}, regenerated {now!r}"


def _has_uncommitted_tables(folder: Path) -> bool:
    """After `make`, figures/ holds this machine's tables, and agreeing with those proves less."""
    if not shutil.which("git"):
        return False
    command = ["git", "diff", "--quiet", "HEAD", "--", "*.csv", "*.tex"]
    in_git = (project_root() / ".git").exists()
    return in_git and subprocess.run(command, cwd=folder, capture_output=True).returncode == 1
