"""The teacher's spreadsheet, gradebook.csv, and the results behind it, in results.json.

Whatever differs between the two was typed by the teacher, and outlives any later grading.
"""

import csv
import io
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from psolab._support.files import Warn, read_sheet
from psolab._support.writing import write_whole

from .bundle import Bundle, Stamp, digest
from .grading import Result
from .platforms import Origin, Roster, number

FORMAT = 1  # of results.json
OURS = ("student", "latest", "status", "possible", "notes", "duplicate", "file", "feedback", "key")
FORMULA = r"\s*[-=+@]|0\d+$|\d{12,}$"  # or a number that would lose digits


@dataclass
class Final:
    """The attempt that counts for a student, once it is wholly marked."""

    result: Result
    row: dict[str, str]
    marks: dict[str, float]  # per question, and the adjustment
    code: float
    total: float


class Gradebook:
    def __init__(self, folder: Path, warn: Warn) -> None:
        self.folder, self.path = folder, folder / "gradebook.csv"
        self.results: dict[str, Result] = {}
        self.typed: dict[str, dict[str, str]] = {}  # by the row's key, and then by column
        self.strays: list[dict[str, str]] = []  # rows that the teacher added, or that have no results yet
        self.stamp, self.due, self.separator = Stamp("", ""), "", ","
        self.written: dict[str, dict] = {}
        kept = folder / "roster.csv"
        self.roster = Roster(kept, lambda _: None) if kept.exists() else None
        self.header: list[str] = []
        if self.path.exists():
            self._load_results()
            self._load_sheet(warn)

    def _load_results(self) -> None:
        if not (path := self.folder / "results.json").exists():
            return
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] > FORMAT:
                raise ValueError("it was made by a later psolab. Upgrade to use it")
            self.stamp, self.written, self.due = Stamp(**stored["stamp"]), stored["written"], stored["due"]
            results = [Result(**each | {"origin": Origin(**each["origin"])}) for each in stored["results"]]
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"{path} cannot be read: {error}.") from error
        self.results = {result.key: result for result in results}

    def _load_sheet(self, warn: Warn) -> None:
        for other in self.folder.glob("gradebook.*"):
            is_workbook = other.suffix in (".xlsx", ".xls", ".ods", ".numbers")
            if is_workbook and other.stat().st_mtime > self.path.stat().st_mtime:
                raise ValueError(f"{other} is newer than gradebook.csv. Save it as that, in CSV UTF-8.")
        sheet, ours = read_sheet(self.path, ["file", "status"], warn), self._our_rows()
        by_file = {row["file"]: key for key, row in ours.items()}
        names = {name.casefold(): name for name in self.columns()}
        self.separator, self.header = sheet.separator, [names.get(n.casefold(), n) for n in sheet.header]
        if repeated := [name for name in self.header if self.header.count(name) > 1]:
            raise ValueError(f"{self.path} has two columns named {repeated[0]!r}.")
        for line, cells in sheet.rows.items():
            row = {names.get(name.casefold(), name): _unguarded(text) for name, text in cells.items() if text}
            key = row.get("key", "").lower() or by_file.get(row.get("file", ""), "")
            if key in self.typed:
                raise ValueError(f"{self.path}, line {line}: this is a second row for {ours[key]['file']}.")
            if key in ours:
                # A spreadsheet may have respelled a name or an id, and that is no change of the teacher's.
                free = (name for name in row if name not in OURS and not (name == "id" and ours[key]["id"]))
                self.typed[key] = {n: row[n] for n in free if _differ(row[n], ours[key].get(n, ""))}
            else:
                self.strays.append(row)
        for key in [key for key in ours if key not in self.typed]:
            warn(f"{self.path} has no row for {self.results.pop(key).file} now, so that is left out.")

    def add(self, results: list[Result], bundles: list[Bundle]) -> None:
        """Attempts that were graded before keep their rows, whether or not they are graded again."""
        self.stamp = bundles[0].stamp
        for bundle in reversed(bundles):
            self.written |= bundle.written
        this_round = 1 + max((result.round for result in self.results.values()), default=-1)
        for result in results:
            typed = self.typed.setdefault(result.key, {})
            result.round = self.results[result.key].round if result.key in self.results else this_round
            if result.key not in self.results:
                typed |= self._inherited(result)
            self.results[result.key] = result
        self.strays = [row for row in self.strays if "file" not in row or set(row) - set(OURS)]

    def _inherited(self, new: Result) -> dict[str, str]:
        """What was typed for this file before it had a key, or for the same answers in an earlier attempt."""
        for row in self.strays:
            if re.fullmatch(rf"([^/]*\.zip/)?{re.escape(new.file)}", row.get("file", "")):
                self.strays.remove(row)
                return {n: text for n, text in row.items() if n not in (*OURS, "score", "id", *new.checks)}
        inherited: dict[str, str] = {}
        for old in (result for result in self.results.values() if result.student == new.student):
            typed = self.typed[old.key]
            for name, answer in new.answers.items():
                if answer["text"] and answer["text"] == old.answers.get(name, {}).get("text"):
                    inherited |= {n: typed[n] for n in (name, f"{name} comment") if n in typed}
        return inherited

    def _our_rows(self) -> dict[str, dict[str, str]]:
        by_student: dict[str, list[Result]] = {}
        by_cells: dict[str, list[Result]] = {}
        for result in self.results.values():
            by_student.setdefault(result.student, []).append(result)
            by_cells.setdefault(result.cells or result.key, []).append(result)
        rows = {}
        for key, result in self.results.items():
            found, own = result.origin, by_student[result.student]
            name, late = found.name, found.late
            if self.roster and (id := found.id.casefold()) in self.roster.students:
                name, late = self.roster.name(id), late or self.roster.late(id)
            if self.due and found.platform == "Blackboard":
                late = "yes" if found.attempt > self.due else "no"
            twins = by_cells[result.cells or key]
            alike = [f"same cells as {other.file}" for other in twins if other.student != result.student]
            again = [f"same student as {other.file}" for other in own if other is not result]
            numbers = {"score": result.score, "possible": result.possible} | result.marks
            rows[key] = {
                **{column: f"{value:g}" for column, value in numbers.items() if value is not None},
                "student": name,
                "id": found.id,
                "late": late,
                "latest": "yes" if result is max(own, key=Result.recency) else "no",
                "status": result.status,
                "notes": " | ".join(result.notes[:5]),
                "duplicate": " | ".join(again[:1] + alike[:1]),  # not among the notes, which students see
                "file": result.file,
                "feedback": "feedback/" + re.sub(r"\W+", "-", f"{name[:50]} {key}").lstrip("-") + ".html",
                "key": key,
            }
        return rows

    def rows(self) -> list[tuple[Result, dict[str, str]]]:
        rows = [(self.results[key], row | self.typed[key]) for key, row in self._our_rows().items()]
        return sorted(rows, key=lambda r: (r[1]["student"].casefold(), r[0].student, r[0].recency()))

    def columns(self) -> list[str]:
        coded = [name for result in self.results.values() for name in result.checks]
        written = [column for name in self.written for column in (name, f"{name} comment")]
        first = ["student", "id", "late", "latest", "use", "status", "score", "possible"]
        return list(dict.fromkeys([*first, *coded, *written, "adjustment", "comment", *OURS, *self.header]))

    def save(self) -> None:
        if self.path.exists():
            before = self.path.read_bytes()
            (self.folder / f"gradebook-before-{digest(before.hex())}.csv").write_bytes(before)
        write_sheet(self.path, self.columns(), [row for _, row in self.rows()] + self.strays, self.separator)
        stored = {"format": FORMAT, "stamp": asdict(self.stamp), "written": self.written, "due": self.due}
        stored["results"] = [asdict(result) for result in self.results.values()]
        write_whole(self.folder / "results.json", json.dumps(stored).encode())

    def missing(self) -> list[str]:
        """Who is in the platform's gradebook, and handed in nothing."""
        if not self.roster:
            return []
        seen = {row["id"].casefold() for _, row in self.rows()}
        return [f"{self.roster.name(id)} ({id})" for id in self.roster.students if id not in seen]

    def finals(self) -> tuple[list[Final], list[str]]:
        """Each student's total, and what is still to be done for those who have none."""
        ranked = sorted(self.rows(), key=lambda pair: (_is_chosen(pair[1]), pair[1]["latest"]))
        counted = {result.student: (result, row) for result, row in ranked}  # the last one stays
        finals = []
        waiting = [f"{row.get('student', 'a row')}: it matches no graded file" for row in self.strays]
        for result, row in counted.values():
            most = result.points | {name: question["points"] for name, question in self.written.items()}
            marks = {name: self._mark(row, name, 0, points) for name, points in most.items()}
            marks["adjustment"] = self._mark(row, "adjustment", -sum(most.values()), sum(most.values()))
            code = sum(marks[name] for name in result.checks)
            if "score" in self.typed[result.key]:
                code = self._mark(row, "score", 0, result.possible)
            total = code + sum(mark for name, mark in marks.items() if name not in result.checks)
            if unmarked := [q for q, answer in result.answers.items() if answer["text"] and q not in row]:
                waiting.append(f"{row['student']}: no mark for {', '.join(unmarked)}")
            elif not {"score", *result.checks} & set(row):
                waiting.append(f"{row['student']}: {result.status}, so type a score")
            else:
                finals.append(Final(result, row, marks, code, round(max(total, 0), 6)))
        return sorted(finals, key=lambda final: final.row["student"].casefold()), waiting

    def doubts(self, finals: list[Final]) -> Iterator[str]:
        """Where two students may have been taken for one, or one for two."""
        first_with_id: dict[str, Final] = {}
        for final in finals:
            counted, student, id = final.result, final.row["student"], final.row["id"]
            for other in self.results.values():
                at_once = (other.student, other.origin.attempt) == (counted.student, counted.origin.attempt)
                if at_once and other.file != counted.file and other.cells and not _is_chosen(final.row):
                    yield f"Counted {counted.file} for {student}, and not {other.file}"
            if id and (first := first_with_id.setdefault(id.casefold(), final)) is not final:
                yield f"Two totals for the id {id}: delete the row of {first.result.file} or {counted.file}"

    def _mark(self, row: dict[str, str], column: str, least: float, most: float) -> float:
        with suppress(ValueError):
            if least <= (mark := number(row.get(column, "0"))) <= most:
                return mark
        where = f"{self.path}: {column} of {row['student']}"
        raise ValueError(f"{where} is {row[column]!r}, and should be a number from {least:g} to {most:g}.")


def _is_chosen(row: dict[str, str]) -> bool:
    return row.get("use", "no").casefold() not in ("no", "n", "0", "false")


def _differ(typed: str, ours: str) -> bool:
    with suppress(ValueError):
        return number(typed) != number(ours)
    return typed.casefold() != ours.casefold()


def _unguarded(text: str) -> str:
    return re.sub(f"^'(?={FORMULA})", "", text)


def write_sheet(path: Path, columns: list[str], rows: list[dict[str, str]], separator: str = ",") -> None:
    """Excel needs the byte-order mark, and an apostrophe keeps it from taking text for a formula."""

    def guarded(column: str, text: str) -> str:
        if column in OURS:  # students' text, which another country's Excel splits at semicolons
            text = re.sub(r'(?<=[;\t])(?=[\s"]*[-=+@])', "'", text)
        return "'" + text if re.match(FORMULA, text) and not re.fullmatch(r"[-+][\d.,]+", text) else text

    lines = [columns, *([guarded(name, row.get(name, "")) for name in columns] for row in rows)]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(lines)
    try:
        write_whole(path, text.getvalue().encode("utf-8-sig", errors="replace"))
    except PermissionError:
        raise ValueError(f"{path} cannot be written. If it is open, save it and close it.") from None
