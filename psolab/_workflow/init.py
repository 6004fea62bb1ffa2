"""Laying out the notebooks in a folder of the user's own."""

from pathlib import Path

import click

from psolab._project.layout import NOTEBOOK_FILE, shipped_notebooks, shown


def lay_out(folder: Path) -> None:
    """Copy the notebooks, published numbers and assignments. A file that is already there is kept."""
    source, written, kept = shipped_notebooks(), 0, 0
    for file in sorted(source.rglob("*")):
        relative = file.relative_to(source)
        if file.is_dir() or any(part.startswith((".", "__pycache__")) for part in relative.parts):
            continue
        target = folder / "notebooks" / relative
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.exists() or target.is_symlink() or _has_another_number(target):
            kept += 1
            continue
        try:
            target.write_bytes(file.read_bytes())  # Not a copy of its permissions: it may be read-only.
        except BaseException:
            target.unlink(missing_ok=True)  # Or the next attempt would keep half a file.
            raise
        written += 1
    remark = f", and kept the {kept} already there" if kept else ""
    click.echo(f"Wrote {written} files to {shown(folder / 'notebooks')}{remark}.")
    click.echo("In that folder, `jupyter lab` opens the notebooks and `psolab run` runs your copies.")


def _has_another_number(target: Path) -> bool:
    """Whether the user has this notebook already, at another place in the reading order."""
    names = (NOTEBOOK_FILE.fullmatch(path.name) for path in target.parent.iterdir())
    wanted = NOTEBOOK_FILE.fullmatch(target.name)
    return wanted is not None and any(name and name[1] == wanted[1] for name in names)
