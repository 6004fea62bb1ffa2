"""The teacher's spreadsheet, gradebook.csv, and the results behind it, in results.json.

Whatever differs between the two was typed by the teacher, and outlives any later grading. New results
wait in unsaved.json until the sheet has their rows, so none is lost while Excel keeps the sheet locked.
"""

import csv
import json
import re
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path, PurePosixPath

from psolab._support.files import Warn, read_sheet
from psolab._support.writing import rename, replacing, write_whole

from .bundle import Bundle, Stamp, digest
from .grading import Result
from .platforms import Origin, Roster, number, origin

FORMAT = 1  # of results.json and unsaved.json
# The columns that psolab alone fills. Whatever is typed there is ignored.
OUR_COLUMNS = ("student", "latest", "status", "possible", "notes", "duplicate", "file", "feedback", "key")
# How a text starts if a spreadsheet would take it for a formula, or for a number that then loses digits.
FORMULA = r"\s*[-=+@]|0\d+$|\d{12,}$"


class Gradebook:
    """All that the folder of one assignment's grades holds: every attempt, and what was typed for it."""

    def __init__(self, folder: Path, warn: Warn) -> None:
        self.folder, self.path, self.warn = folder, folder / "gradebook.csv", warn
        self.results: dict[str, Result] = {}
        self.typed: dict[str, dict[str, str]] = {}  # by the row's key, and then by column
        self.strays: list[dict[str, str]] = []  # rows that the teacher added, or that have no results yet
        self.stamp, self.due, self.separator = Stamp("", ""), "", ","
        self.written: dict[str, dict] = {}
        self.header: list[str] = []
        # The sheet is compared with the roster and results that it was written from. Then newer ones come in.
        self.roster = _kept_roster(folder / "roster.csv")
        if self.path.exists():
            self._load_sheet(self._read("results.json"))
        self.roster = _kept_roster(folder / "unsaved-roster.csv") or self.roster
        self.unsaved = self._read("unsaved.json")
        for result in self.unsaved:
            self._add(result)

    def _read(self, name: str) -> list[Result]:
        """The results in a stored file, if it exists. Its stamp, questions and due date become the book's."""
        if not (path := self.folder / name).exists():
            return []
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] > FORMAT:
                raise ValueError("it was made by a later psolab. Upgrade to use it")
            self.stamp, self.written, self.due = Stamp(**stored["stamp"]), stored["written"], stored["due"]
            return [Result(**each | {"origin": Origin(**each["origin"])}) for each in stored["results"]]
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"{path} cannot be read: {error}.") from error

    def _write(self, name: str, results: list[Result]) -> None:
        stored = {"format": FORMAT, "stamp": asdict(self.stamp), "written": self.written, "due": self.due}
        stored["results"] = [asdict(result) for result in results]
        write_whole(self.folder / name, json.dumps(stored).encode())

    def _load_sheet(self, results: list[Result]) -> None:
        """Take in the stored results, and find what the teacher has typed into their rows."""
        keys = {}  # from the key or the file that a row gives, to its result's key
        for result in results:
            stored_key = result.key
            if not result.origin.platform:  # earlier releases did not know Canvas's names in some scripts
                result.origin = origin(PurePosixPath(result.file)) or result.origin
            keys[stored_key] = keys[result.key] = keys[result.file] = result.key
            self.results[result.key] = result
        for other in self.folder.glob("gradebook.*"):
            is_workbook = other.suffix in (".xlsx", ".xls", ".ods", ".numbers")
            if is_workbook and other.stat().st_mtime > self.path.stat().st_mtime:
                raise ValueError(f"{other} is newer than gradebook.csv. Save it as that, in CSV UTF-8.")
        sheet, ours = read_sheet(self.path, ["file", "status"], self.warn), self._our_rows()
        names = {name.casefold(): name for name in self.columns()}
        self.separator, self.header = sheet.separator, [names.get(n.casefold(), n) for n in sheet.header]
        if repeated := [name for name in self.header if self.header.count(name) > 1]:
            raise ValueError(f"{self.path} has two columns named {repeated[0]!r}.")
        for line, cells in sheet.rows.items():
            row = {names.get(name.casefold(), name): _unguarded(text) for name, text in cells.items() if text}
            key = keys.get(row.get("key", "").lower() or row.get("file", ""), "")
            if key in self.typed:
                raise ValueError(f"{self.path}, line {line}: this is a second row for {ours[key]['file']}.")
            if key in ours:
                # A spreadsheet may have respelled a name or an id, and that is no change of the teacher's.
                ignored = (*OUR_COLUMNS, "id") if ours[key]["id"] else OUR_COLUMNS
                changed = (name for name in row if differ(row[name], ours[key].get(name, "")))
                self.typed[key] = {name: row[name] for name in changed if name not in ignored}
            else:
                self.strays.append(row)
        for key in [key for key in ours if key not in self.typed]:
            self.warn(f"{self.path} has no row for {self.results.pop(key).file} now, so that is left out.")

    def keep(self, results: list[Result], bundles: list[Bundle], roster: Path | None) -> None:
        """Store new results without touching the sheet. The next Gradebook of this folder takes them in."""
        self.stamp = bundles[0].stamp
        for bundle in reversed(bundles):
            self.written |= bundle.written
        this_round = 1 + max((result.round for result in self.results.values()), default=-1)
        for result in results:
            result.round = self.results[result.key].round if result.key in self.results else this_round
        self._write("unsaved.json", self.unsaved + results)
        if roster:
            write_whole(self.folder / "unsaved-roster.csv", roster.read_bytes())

    def _add(self, new: Result) -> None:
        """An attempt that was graded before keeps its row, and all that was typed there."""
        same_file = rf"([^/]*\.zip/)?{re.escape(new.file)}"
        # The first release wrote rows without keys or stored results. Such a row is known by its file.
        before = next((row for row in self.strays if re.fullmatch(same_file, row.get("file", ""))), {})
        if new.key in self.results:
            before = _automatic(self.results[new.key])
        elif before:
            self.strays.remove(before)
            automatic = (*OUR_COLUMNS, "score", "id", *new.checks)
            self.typed[new.key] = {name: text for name, text in before.items() if name not in automatic}
        else:
            self.typed[new.key] = self._inherited(new)
        self.results[new.key] = new
        # A mark that was typed over an equal one leaves no trace, so the teacher must hear of each change.
        for name in ("score", *new.checks):
            if name in before and differ(before[name], now := _automatic(new).get(name, "none")):
                self.warn(f"{new.file}: the checks now give {name} = {now}, not {before[name]}")

    def _inherited(self, new: Result) -> dict[str, str]:
        """The id that was typed for a student's earlier attempts, and the marks of unchanged answers."""
        inherited: dict[str, str] = {}
        for old in self.attempts(new.student):
            columns = ["id"]
            for name, answer in new.answers.items():
                if answer["text"] and answer["text"] == old.answers.get(name, {}).get("text"):
                    columns += [name, f"{name} comment"]
            inherited |= {name: text for name, text in self.typed[old.key].items() if name in columns}
        return inherited

    def _our_rows(self) -> dict[str, dict[str, str]]:
        """Each attempt's row as it would be if the teacher had typed nothing, by its key."""
        rows = {}
        for key, result in self.results.items():
            found, own = result.origin, self.attempts(result.student)
            name, late = found.name, found.late
            if self.roster and (id := self.roster.find(found.id)):
                name, late = self.roster.name(id), late or self.roster.late(id)
            if self.due and found.platform == "Blackboard":
                late = "yes" if found.attempt > self.due else "no"
            twins = [other for other in self.results.values() if other.cells and other.cells == result.cells]
            alike = [f"same cells as {other.file}" for other in twins if other.student != result.student]
            again = [f"same student as {other.file}" for other in own if other is not result]
            rows[key] = {
                **_automatic(result),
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
        """Each attempt with its row, by the student's name, and then from the earliest to the latest."""
        rows = {key: row | self.typed[key] for key, row in self._our_rows().items()}
        results = sorted(self.results.values(), key=lambda result: (result.student, result.recency()))
        results.sort(key=lambda result: rows[result.key]["student"].casefold())
        return [(result, rows[result.key]) for result in results]

    def columns(self) -> list[str]:
        """Ours in a fixed order, and then those that the teacher added."""
        coded = [name for result in self.results.values() for name in result.checks]
        written = [column for name in self.written for column in (name, f"{name} comment")]
        first = ["student", "id", "late", "latest", "use", "status", "score", "possible"]
        return list(
            dict.fromkeys([*first, *coded, *written, "adjustment", "comment", *OUR_COLUMNS, *self.header])
        )

    def save(self) -> None:
        """Write the sheet, beside a copy of the old one, and then the results that it shows."""
        if self.path.exists():
            before = self.path.read_bytes()
            (self.folder / f"gradebook-before-{digest(before.hex())}.csv").write_bytes(before)
        # A row without results stays if the teacher added it, or typed into it.
        self.strays = [row for row in self.strays if "file" not in row or set(row) - set(OUR_COLUMNS)]
        write_sheet(self.path, self.columns(), [row for _, row in self.rows()] + self.strays, self.separator)
        self._write("results.json", list(self.results.values()))
        with suppress(FileNotFoundError):
            rename(self.folder / "unsaved-roster.csv", self.folder / "roster.csv")
        (self.folder / "unsaved.json").unlink(missing_ok=True)

    def attempts(self, student: str) -> list[Result]:
        return [result for result in self.results.values() if result.student == student]

    def missing(self) -> list[str]:
        """A line for each student who is in the platform's gradebook, and handed in nothing."""
        if not (roster := self.roster):
            return []
        seen = {roster.find(row["id"]) for _, row in self.rows()}
        return [f"Nothing from {roster.name(id)} ({id})" for id in roster.students if id not in seen]


def _kept_roster(path: Path) -> Roster | None:
    return Roster(path, lambda _: None) if path.exists() else None


def _automatic(result: Result) -> dict[str, str]:
    """The cells that the checks fill."""
    numbers = {"score": result.score, "possible": result.possible} | result.marks
    return {column: f"{value:g}" for column, value in numbers.items() if value is not None}


def differ(typed: str, ours: str) -> bool:
    """Whether two cells mean different things. "1,5" and "1.50" do not."""
    with suppress(ValueError):
        return number(typed) != number(ours)
    return typed.casefold() != ours.casefold()


def _unguarded(text: str) -> str:
    """A cell without the apostrophe that `write_sheet` put in front of it."""
    return re.sub(f"^'(?={FORMULA})", "", text)


def write_sheet(path: Path, columns: list[str], rows: list[dict[str, str]], separator: str = ",") -> None:
    """Excel needs the byte-order mark, and an apostrophe keeps it from taking text for a formula."""

    def guarded(column: str, text: str) -> str:
        if column in OUR_COLUMNS:  # students' text, which another country's Excel splits at semicolons
            text = re.sub(r'(?<=[;\t])(?=[\s"]*[-=+@])', "'", text)
        is_signed_number = re.fullmatch(r"[-+][\d.,]+", text)
        return "'" + text if re.match(FORMULA, text) and not is_signed_number else text

    lines = [columns, *([guarded(name, row.get(name, "")) for name in columns] for row in rows)]
    try:
        with replacing(path) as new, new.open("w", encoding="utf-8-sig", errors="replace", newline="") as out:
            csv.writer(out, delimiter=separator).writerows(lines)
    except PermissionError:
        raise ValueError(f"{path} is locked. No work is lost: close it, and run `psolab feedback`.") from None
