"""Each student's total, from the attempt that counts. Every mark that was typed is in it, or is named."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from .gradebook import Gradebook, differ
from .grading import Result
from .platforms import number


@dataclass
class Final:
    """The attempt that counts for a student, once it is wholly marked."""

    result: Result
    row: dict[str, str]
    marks: dict[str, float]  # per question, and the adjustment
    code: float
    total: float
    possible: float


def add_up(book: Gradebook) -> tuple[list[Final], list[str]]:
    """Each student's total, and what is still to be done for those who are held back."""
    # For each student the last one stays: a chosen attempt if there is one, and of those the latest.
    ranked = sorted(book.rows(), key=lambda pair: (_is_chosen(pair[1]), pair[1]["latest"] == "yes"))
    counted = {result.student: (result, row) for result, row in ranked}
    finals, waiting = [], [f"{row.get('student', 'a row')}: it matches no graded file" for row in book.strays]
    for result, row in counted.values():
        typed = book.typed[result.key]
        most = result.points | {name: question["points"] for name, question in book.written.items()}
        possible = sum(most.values())
        marks = {name: _mark(row, name, 0, points) for name, points in most.items()}
        marks["adjustment"] = _mark(row, "adjustment", -possible, possible)
        code = sum(marks[name] for name in result.checks)
        if "score" in typed:  # It overrules the marks of the coding questions.
            code = _mark(row, "score", 0, result.possible)
        total = code + sum(mark for name, mark in marks.items() if name not in result.checks)
        final = Final(result, row, marks, code, round(max(total, 0), 6), possible)

        to_mark = [name for name, answer in result.answers.items() if answer["text"] or "lost" in answer]
        dropped = dict(_dropped(book, final))
        if unmarked := [name for name in to_mark if name not in row]:
            waiting.append(f"{row['student']}: no mark for {', '.join(unmarked)}")
        elif not any(name in row for name in ("score", *result.checks)):
            waiting.append(f"{row['student']}: {result.status}, so type a score")
        elif any(name not in typed for name in dropped.values()) and not _is_chosen(row):
            advice = f"In the row of {result.file}, type what still holds, and yes under use"
            waiting.append(f"{row['student']}: the total would drop {'; '.join(dropped)}. {advice}")
        else:
            finals.append(final)
    return sorted(finals, key=lambda final: final.row["student"].casefold()), waiting


def doubts(book: Gradebook, finals: list[Final]) -> Iterator[str]:
    """The typed marks and the attempts that the totals leave out, and any student who has two totals."""
    first_with_id: dict[str, Final] = {}
    for final in finals:
        counted, student, id = final.result, final.row["student"], final.row["id"]
        yield from (f"Not counted for {student}: {entry}" for entry, _ in _dropped(book, final))
        for other in book.attempts(counted.student):
            # Where two notebooks came at once and none was chosen, the better one counts.
            is_tie = other.origin.attempt == counted.origin.attempt and other.file != counted.file
            is_guess = is_tie and other.cells and not _is_chosen(final.row)
            if is_guess or other.recency() > counted.recency():
                yield f"Counted {counted.file} for {student}, and not {other.file}"
        if id and (first := first_with_id.setdefault(id.casefold(), final)) is not final:
            yield f"Two totals for the id {id}: delete the row of {first.result.file} or {counted.file}"


def _dropped(book: Gradebook, final: Final) -> Iterator[tuple[str, str]]:
    """Each entry that was typed for this student and is not in the total: in words, and its column."""
    counted = final.row | {"score": str(final.code)}
    for other in book.attempts(final.result.student):
        for name in ("score", *other.checks, *book.written, "adjustment", "comment"):
            text = book.typed[other.key].get(name)
            is_overruled = name in other.checks and "score" in book.typed[final.result.key]
            if text and (is_overruled or differ(text, counted.get(name, ""))):
                yield f"{name} = {text} (typed for {other.file})", name


def _mark(row: dict[str, str], column: str, least: float, most: float) -> float:
    with suppress(ValueError):
        if least <= (mark := number(row.get(column, "0"))) <= most:
            return mark
    where = f"gradebook.csv: {column} of {row['student']}"
    raise ValueError(f"{where} is {row[column]!r}, and should be a number from {least:g} to {most:g}.")


def _is_chosen(row: dict[str, str]) -> bool:
    return row.get("use", "no").casefold() not in ("no", "n", "0", "false")
