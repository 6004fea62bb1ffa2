"""The `psolab` command. Each subcommand imports what it needs when it runs, so that it starts quickly."""

import io
import os
import signal
import sys
from pathlib import Path
from typing import Any

import click

from psolab._classroom import commands as classroom
from psolab._project import layout

FOLDER = layout.UserPath(file_okay=False)
names_argument = click.argument("names", nargs=-1, metavar="[NAME]...")
jobs_option = click.option("--jobs", type=click.IntRange(min=1), help="Threads.  [default: one per core]")
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Send the runs to this Dask scheduler."
)


class Commands(click.Group):
    def main(self, *args: Any, **options: Any) -> Any:
        # On Windows, redirected output is in a code page, which lacks θ and Ł. Those are written as escapes.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        return super().main(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        # Being told to stop gets the same tidying up as Ctrl-C.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly, as `psolab list | head` expects.
        except OSError as error:  # A full disk or a read-only folder needs no traceback.
            raise click.ClickException(str(error)) from error


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="psolab")
def main() -> None:
    """Replicate papers on particle swarm optimisation."""


@main.command()
@names_argument
@click.option("-p", "--parameter", "assignments", multiple=True, metavar="KEY=VALUE", help="Set a parameter.")
@click.option("--params", default="", hidden=True, help="Several KEY=VALUE in one text, for make's PARAMS.")
@click.option(
    "-f",
    "--file",
    "files",
    multiple=True,
    type=layout.UserPath(exists=True, dir_okay=False),
    help="Read parameters from a YAML or JSON file. -p overrides it.",
)
@click.option("--quick", is_flag=True, help="Run at a small scale, into build/quick/.")
@click.option("--out", type=FOLDER, metavar="DIR", help="Write the results to DIR/NAME/.")
@jobs_option
@scheduler_option
def run(
    names: tuple[str, ...],
    assignments: tuple[str, ...],
    params: str,
    files: tuple[Path, ...],
    quick: bool,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Regenerate figures and tables.

    With no NAME, runs every paper and the comparison. Results go to figures/NAME/, or to
    build/custom/NAME/ if a parameter is changed. `psolab list NAME` shows the parameters.
    """
    from psolab._workflow import parameters, runner, side_by_side, summary

    given = {key: value for file in files for key, value in parameters.read_file(file).items()}
    given |= parameters.read_assignments([*parameters.split_assignments(params), *assignments])
    requests = [runner.request(notebook, given, quick, out) for notebook in layout.select(names)]
    try:
        side_by_side.run_all(requests, jobs, scheduler)
    finally:  # After a failure too, since the notebooks that finished have new results.
        if any(request.is_published and request.folder.exists() for request in requests):
            summary.write_summary()


@main.command()
@names_argument
@click.option("--stale", is_flag=True, help="Repeat only the searches that are stale or missing.")
@jobs_option
@scheduler_option
@click.pass_context
def reconstruct(ctx: click.Context, names: tuple[str, ...], stale: bool, **resources: Any) -> None:
    """Repeat the searches for the papers' unstated settings.

    Writes notebooks/searches/, and then each paper's figures and tables.
    """
    if not (layout.project_root() / "notebooks" / "published").is_dir():
        raise click.ClickException("Searches are stored beside the notebooks. Run `psolab init DIR` first.")
    names = names or tuple(notebook.name for notebook in layout.select(()) if notebook.searches)
    if not names:
        raise click.ClickException("No notebook here calls reporting.reconstruct.")
    os.environ["PSOLAB_RECONSTRUCT"] = "stale" if stale else "all"  # The notebooks' kernels inherit it.
    ctx.call_on_close(lambda: os.environ.pop("PSOLAB_RECONSTRUCT"))
    ctx.invoke(run, names=names, **resources)


@main.command("list")
@names_argument
def list_notebooks(names: tuple[str, ...]) -> None:
    """List the notebooks, or the parameters of those named."""
    if not names:
        for notebook in layout.all_notebooks():
            remark = f" (needs the {notebook.extra} extra)" if notebook.extra else ""
            remark += " (interactive)" if notebook.interactive else ""
            click.echo(f"{notebook.name:<12} {notebook.title}{remark}")
        return
    from psolab._workflow.parameters import declared

    for notebook in layout.select(names):
        click.echo(f"{notebook.name}: {notebook.title}")
        for parameter in declared(notebook).values():
            limits = "; ".join(f"{key} {value}".replace("'", "") for key, value in parameter.limits.items())
            click.echo(f"  {parameter.name}: {parameter.type} = {parameter.default!r}")
            click.echo(f"      {parameter.help}" + (f" ({limits})" if limits else ""))


@main.command()
@names_argument
@jobs_option
@scheduler_option
def verify(names: tuple[str, ...], jobs: int | None, scheduler: str | None) -> None:
    """Check that the tables and readable copies in figures/ can be regenerated.

    Runs the notebooks with no cache, into build/verify/, and names each cell that differs.
    """
    from psolab._workflow.verify import verify

    verify(layout.select(names), jobs, scheduler)


@main.command()
@click.argument("folder", type=FOLDER, metavar="DIR")
def init(folder: Path) -> None:
    """Copy the notebooks into DIR to edit, overwriting nothing."""
    from psolab._workflow.init import lay_out

    lay_out(folder)


@main.command()
@click.option("--quick", is_flag=True, help="Use quick runs, and write to build/quick-site/.")
@jobs_option
@scheduler_option
def site(quick: bool, jobs: int | None, scheduler: str | None) -> None:
    """Build the static site, into build/site/.

    It is made from the readable copies in figures/. Only a notebook that has none is run first.
    """
    from psolab._site import build
    from psolab._workflow.publish import publish

    publish(build, quick, jobs, scheduler)


main.add_command(classroom.assignments)
main.add_command(classroom.grade)
main.add_command(classroom.feedback)


@main.command(hidden=True)
def summarise() -> None:
    """Rewrite figures/README.md, for make."""
    from psolab._workflow.summary import write_summary

    write_summary()
