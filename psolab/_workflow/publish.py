"""`psolab site`: run the notebooks that have no results yet, and then build the pages."""

from collections.abc import Callable
from pathlib import Path

import click

from psolab._project import readable
from psolab._project.layout import all_notebooks, project_root, shown
from psolab._workflow import runner, summary


def publish(
    build: Callable[[Path, Path, bool], None], quick: bool, jobs: int | None, scheduler: str | None
) -> None:
    """Run each notebook that has no readable copy (in a checkout, none), then swap the new site in."""
    runner.require_extra("site")
    results = project_root() / ("build/quick" if quick else "figures")
    for notebook in all_notebooks():
        folder = results / notebook.name
        ready = readable.is_current(notebook, folder) if quick else (folder / readable.FILE).exists()
        if not ready and not notebook.extra:
            runner.run(runner.request(notebook, {}, quick), jobs, scheduler)
            if not quick:
                summary.write_summary()
    site = project_root() / "build" / ("quick-site" if quick else "site")
    with runner.lock(site), runner.staged(site) as staging:
        build(results, staging, quick)
    click.echo(f"Wrote the site. Open {shown(site / 'index.html')}")
