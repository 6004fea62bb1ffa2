"""The classroom's three commands. Otter is slow to import, so it loads only when one of them runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import click

from psolab._project.layout import UserPath, project_root, shown
from psolab._support.extras import require

FOLDER = UserPath(file_okay=False)
POSITIVE = click.IntRange(min=1)
ROSTER = "The gradebook that Canvas, Moodle or Blackboard exported."
variant_option = click.option("--variant", default="", help="Picks the numbers: any text, such as the term.")
grades_option = click.option("--out", type=FOLDER, metavar="DIR", help="Use DIR in place of build/grades.")
roster_option = click.option("--roster", type=UserPath(exists=True, dir_okay=False), help=ROSTER)


def _warn(sentence: str) -> None:
    click.echo(sentence, err=True)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Around a command: a missing package or a bad input ends it with a message, and no traceback."""
    try:
        require("otter", "classroom")
        yield
    except (ImportError, OSError, ValueError) as error:
        raise click.ClickException(str(error)) from error


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@variant_option
@click.option("--out", type=FOLDER, metavar="DIR", help="Use DIR in place of build/assignments.")
@_plain_errors()
def assignments(names: tuple[str, ...], variant: str, out: Path | None) -> None:
    """Write handouts, solutions and Gradescope bundles (default: for every assignment)."""
    from . import handouts, masters

    for master in masters.find(names):
        folder = handouts.publish(master, variant.strip(), out or project_root() / "build/assignments")
        click.echo(f"{shown(folder)}: handout.zip for students; solution.ipynb and gradescope.zip for you")


@click.command(context_settings={"show_default": True})
@click.argument("assignment")
@click.argument("submissions", type=UserPath(exists=True))
@variant_option
@grades_option
@roster_option
@click.option(
    "--due",
    type=click.DateTime(["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M"]),
    metavar="'2027-03-01 23:59'",
    help="The last minute that is on time, for Blackboard, whose files do not say who is late.",
)
@click.option("--timeout", type=POSITIVE, default=480, help="Seconds per submission; a quarter per cell.")
@click.option("--memory", type=POSITIVE, default=2000, help="Megabytes of memory per submission.")
@click.option("--size", type=POSITIVE, default=50, help="Megabytes per submitted file, unpacked.")
@click.option("--jobs", type=POSITIVE, default=2, help="Submissions graded at once.")
@_plain_errors()
def grade(
    assignment: str,
    submissions: Path,
    variant: str,
    out: Path | None,
    roster: Path | None,
    due: datetime | None,
    jobs: int,
    **limits: int,
) -> None:
    """Grade SUBMISSIONS, a folder or a platform's zip. This runs students' code with your rights.

    ASSIGNMENT is a name, or the folder or gradescope.zip that `psolab assignments` wrote.
    """
    from . import downloads, execution, gradebook, grading, handouts, platforms, reports
    from .submissions import collect, with_owner

    bundles = handouts.find_bundles(assignment, variant.strip(), project_root() / "build/assignments")
    folder = (out or project_root() / "build/grades") / bundles[0].stamp.label
    if folder.resolve().is_relative_to(submissions.resolve()):
        raise ValueError(f"The grades would be written among the submissions, in {folder}. Pass --out.")
    # Read both sheets now, so that a fault in either is found before the long part.
    book = gradebook.Gradebook(folder, lambda _: None)
    files = downloads.read(submissions, limits["size"])
    if roster:
        platforms.Roster(roster, _warn)
        # It may lie among the submissions.
        files = [file for file in files if (submissions / file.path).resolve() != roster.resolve()]
    if not (attempts := collect(with_owner(files, submissions, bundles[0]), bundles[0])):
        raise ValueError(f"There are no submissions in {submissions}.")
    click.echo("Grading the solution first, to compile the engine and try the checks.")
    results = []
    for result in grading.grade_all(attempts, bundles, execution.Limits(**limits), jobs):
        results.append(result)
        score = "" if result.score is None else f", {result.score:g}/{result.possible:g}"
        click.echo(f"{result.file}: {result.status}{score}")
    if due:
        book.due = f"{due:%Y-%m-%d-%H-%M}-59"  # as Blackboard writes a time in its files' names
    book.keep(results, bundles, roster)
    book = gradebook.Gradebook(folder, _warn)  # again, as the teacher may have saved it meanwhile
    reports.write_grades(book)
    for line in book.missing():
        click.echo(line)
    click.echo(f"{shown(folder)}: read answers.html, mark in gradebook.csv, then run `psolab feedback`")


@click.command()
@click.argument("assignment")
@variant_option
@grades_option
@roster_option
@click.option("--column", default="", help="A part of the name of the platform's column for the marks.")
@_plain_errors()
def feedback(assignment: str, variant: str, out: Path | None, roster: Path | None, column: str) -> None:
    """Total the marks, and write the platform's import file and the feedback to return.

    ASSIGNMENT is what you gave to `psolab grade`, or the folder that it wrote.
    """
    from . import gradebook, platforms, reports, totals
    from .bundle import Bundle, Stamp

    folder = Path(assignment).expanduser()
    if not (folder / "gradebook.csv").exists():
        bundle = folder if folder.is_file() else folder / "gradescope.zip"
        stamp = Bundle(bundle).stamp if bundle.is_file() else Stamp(assignment, variant.strip())
        folder = (out or project_root() / "build/grades") / stamp.label
    book = gradebook.Gradebook(folder, _warn)
    if not book.results:
        raise ValueError(f"There are no results in {shown(folder)}. Run `psolab grade`, or check --variant.")
    if book.unsaved:
        reports.write_grades(book)
    if roster:
        book.roster = platforms.Roster(roster, _warn)
    finals, waiting = totals.add_up(book)
    reports.write_return(book, finals)
    for line in [*book.missing(), *(f"Held back, {why}" for why in waiting), *totals.doubts(book, finals)]:
        click.echo(line)
    for line in reports.write_import(book, finals, column):
        click.echo(line)
    click.echo(f"{shown(folder / 'return')}: {len(finals)} to return, {len(waiting)} held back")
