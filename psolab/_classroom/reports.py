"""The pages for the teacher and the students, and the files that go back to the platform."""

import csv
from collections.abc import Iterator
from pathlib import Path

import jinja2
import nbformat

from psolab._support.writing import write_whole

from . import platforms, safe_html
from .bundle import zipped
from .gradebook import Gradebook, write_sheet
from .totals import Final

PAGES = jinja2.Environment(loader=jinja2.PackageLoader(__package__), autoescape=jinja2.select_autoescape())
PAGES.filters |= {"markdown": safe_html.from_markdown, "mark": "{:g}".format}


def _render(template: str, book: Gradebook, **values: object) -> bytes:
    page = PAGES.get_template(template).render(stamp=book.stamp, written=book.written, **values)
    return page.strip().encode(errors="replace")


def write_grades(book: Gradebook) -> None:
    """Write the sheet, the automatic feedback for each attempt, and the answers for the teacher to mark."""
    book.save()
    rows, pages = book.rows(), book.folder / "feedback"
    # Remove the pages of an earlier grading, under the first release's names and under today's.
    for stale in [*pages.glob("[0-9][0-9][0-9]*-*.html"), *pages.glob("*k????????.html")]:
        stale.unlink(missing_ok=True)
    for result, row in rows:
        write_whole(book.folder / row["feedback"], _render("feedback.html", book, result=result, row=row))
    write_whole(book.folder / "answers.html", _render("answers.html", book, rows=rows))


def write_return(book: Gradebook, finals: list[Final]) -> None:
    """Write feedback.zip and totals.csv into return/."""
    folder, files, totals = book.folder / "return", {}, []
    for final in finals:
        name = platforms.name_for_return(final.result.origin)
        name = f"{final.result.key} {name}" if name in files else name  # for namesakes
        files[name] = _feedback_file(Path(name).suffix, book, final)
        numbers = {"total": f"{final.total:g}", "possible": f"{final.possible:g}"}
        totals.append(final.row | numbers | {"feedback": name})
    write_whole(folder / "feedback.zip", zipped(files))
    write_sheet(folder / "totals.csv", ["student", "id", "late", "total", "possible", "feedback"], totals)


def write_import(book: Gradebook, finals: list[Final], wanted_column: str) -> Iterator[str]:
    """Write return/import.csv for the platform, and yield what the teacher should know about it."""
    roster, path = book.roster, book.folder / "return/import.csv"
    path.unlink(missing_ok=True)
    if any(final.result.origin.platform == "Moodle" for final in finals):
        yield PAGES.get_template("moodle.txt").render()
    if not roster:
        return
    column = roster.column(wanted_column, book.stamp.assignment)
    most, rows, replaced = roster.maximum(column), [], 0
    ids = [roster.find(final.row["id"]) for final in finals]
    for id, final in zip(ids, finals, strict=True):
        is_twice = id and ids.count(id) > 1
        if obstacle := "would get two totals for one id" if is_twice else roster.obstacle(id, column):
            yield f"Not in import.csv, as {roster.platform} {obstacle}: {final.row['student']}"
            continue
        mark = final.total * (most or final.possible) / final.possible
        if roster.platform == "Moodle" and most and mark > most:
            yield f"{final.row['student']} gets {most:g} and not {mark:g}, as Moodle skips any higher grade."
            mark = most
        rows.append(roster.import_row(final.row["id"], column, mark, _feedback("txt", book, final)))
        replaced += roster.has_mark(id, column)
    if rows:
        # Blackboard asks for quotes. A byte-order mark before one would stop Canvas's reader.
        encoding = "utf-8-sig" if roster.platform == "Blackboard" else "utf-8"
        with path.open("w", encoding=encoding, newline="") as stream:
            csv.writer(stream, quoting=csv.QUOTE_ALL).writerows([rows[0], *(row.values() for row in rows)])
        scaled = f", scaled to its {most:g} points" if most and most != finals[0].possible else ""
        yield f"import.csv fills the column {column!r}{scaled}, and replaces {replaced} of the marks there."


def _feedback(kind: str, book: Gradebook, final: Final) -> str:
    return _render(f"feedback.{kind}", book, result=final.result, row=final.row, final=final).decode()


def _feedback_file(suffix: str, book: Gradebook, final: Final) -> str | bytes:
    """A student's feedback as a notebook, a zip or a page."""
    page, text = _feedback("html", book, final), _feedback("txt", book, final)
    if suffix == ".ipynb":
        output = nbformat.v4.new_output("display_data", {"text/html": page, "text/plain": text})
        cell = nbformat.v4.new_code_cell(outputs=[output])
        return nbformat.writes(nbformat.v4.new_notebook(cells=[cell]), split_lines=False)
    return zipped({"feedback.html": page}) if suffix == ".zip" else page
