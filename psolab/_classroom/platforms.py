"""What Canvas, Moodle and Blackboard call their files, and the gradebooks that they export and import.

The formats are those of Canvas's content_zipper.rb and gradebook_importer.rb, of Moodle's mod/assign
(downloader.php, importziplib.php and feedback/offline), and of Blackboard's help on working offline.
"""

import html
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from psolab._support.files import Sheet, Warn, read_sheet

FILE_NAMES = {
    "Moodle": r"(?P<name>.*?)_(?P<id>\d+)_assignsubmission_[a-z]+(_(?P<original>.*))?",
    "Blackboard": r"(?P<name>.*?_(?P<id>[^_]+))_attempt_(?P<attempt>\d{4}(-\d\d){5})"
    r"(_(?P<original>.*)|\.txt)",
    # Canvas keeps more of a name than Python's \w matches, such as combining marks. So allow all non-ASCII.
    "Canvas": r"(?P<name>[\w\x80-\U0010ffff]*?)(?P<late>_(?i:late))?_(?P<id>\d+)_"
    r"((?P<attempt>\d{3,})_(?P<original>.+)|text\.html|link\.html)",
}
COLUMNS = {  # those that an import needs, the ID first
    "Moodle": ["Identifier", "Grade", "Last modified (grade)"],
    "Blackboard": ["Username"],
    "Canvas": ["ID", "Section"],
}
EXCUSED = ("ex", "excused", "exempt")
NOT_MARKS = ("", "n/a", "needs grading", "in progress", *EXCUSED)


@dataclass(frozen=True)
class Origin:
    """Whose file it is, as far as its name tells."""

    platform: str = ""
    name: str = ""
    id: str = ""
    attempt: str = ""  # Blackboard's time, or Canvas's number for the file
    late: str = ""  # "yes", "no", or not known
    original: str = ""  # the path that the student gave it


def origin(path: PurePosixPath) -> Origin | None:
    for platform, pattern in FILE_NAMES.items():
        for at, part in enumerate(path.parts):
            if match := re.fullmatch(pattern, part, re.ASCII):
                found = match.groupdict("")
                found["original"] = "/".join(filter(None, [found["original"], *path.parts[at + 1 :]]))
                if platform == "Canvas":
                    found["late"] = "yes" if found["late"] else "no"
                return Origin(platform, **found)
    return None


def name_for_return(origin: Origin) -> str:
    """What to call a student's feedback in the zip that the platform takes back."""
    name = re.sub(r"[\W_]+", " ", origin.name).strip()[:60]
    if origin.platform == "Moodle":
        return f"{name}_{origin.id}_assignsubmission_file_feedback.html"
    if origin.platform == "Canvas" and origin.attempt:
        # Canvas shows it under the name of the file that it answers, so it has to be of the same kind.
        kind = PurePosixPath(origin.original.partition("/")[0]).suffix.lower()
        kind = kind if kind in (".ipynb", ".zip") else ".html"
        letters = re.sub(r"[ \d]", "", name)  # Canvas takes the first number that it meets for the student
        return f"{letters}_{origin.id}_{origin.attempt}_feedback{kind}"
    return re.sub(r"[^\w .@-]", "-", f"{name} {origin.id}".strip()) + " feedback.html"


def number(text: str) -> float:
    """A mark as it is typed in any country. None has thousands, so a comma is a decimal point."""
    plain = unicodedata.normalize("NFKC", text).replace(",", ".").replace("−", "-").lstrip("'")
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", plain):
        raise ValueError(f"{text!r} is not a number")
    return float(plain)


class Roster:
    """The gradebook that a platform exported. Its rows are filled in to make the file that it imports."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self.platform, self.sheet = _read_export(path, warn)
        self.students: dict[str, dict[str, str]] = {}  # by ID, in lower case
        id_column = COLUMNS[self.platform][0]
        for line, row in self.sheet.rows.items():
            row[id_column] = re.sub(r"^(\d+)[.,]0+$", r"\1", row[id_column])  # a spreadsheet's 101.0 is 101
            id = row[id_column].casefold()
            if self.platform != "Blackboard" and id:
                if not (digits := re.fullmatch(r"(participant\s*)?(\d+)", id)):
                    raise ValueError(f"{path}, line {line}: {id!r} is no ID. Use the export as it came.")
                id = digits[2]
            elif re.fullmatch(r"\d[.,]\d+e\+\d+", id):
                raise ValueError(f"{path}, line {line}: the ID {id!r} lost digits. Use the original export.")
            if id:
                self.students[id] = row

    def find(self, id: str) -> str:
        """The roster's spelling of an ID, or "". A spreadsheet may have cut the zeros in front of either."""
        if id.casefold() in self.students:
            return id.casefold()
        alike = [own for own in self.students if id.isdigit() and own.lstrip("0") == id.lstrip("0")]
        return alike[0] if len(alike) == 1 else ""

    def name(self, id: str) -> str:
        parts = (_cell(self.students[id], name) for name in ("student", "fullname", "firstname", "lastname"))
        return " ".join(" ".join(parts).split()) or id

    def late(self, id: str) -> str:
        """Only Moodle's export tells, as in "Submitted for grading - 2 hours late"."""
        status = _cell(self.students[id], "status") if self.platform == "Moodle" else ""
        return status and ("yes" if re.search(r"\blate\b", status) else "no")

    def column(self, wanted: str, assignment: str) -> str:
        """The column for the marks. One that merely seems to be the assignment's must hold no marks yet."""
        if self.platform == "Moodle":
            return "Grade"
        # An assignment's column ends in the platform's number for it: "Quiz (7)", or "Quiz [20 points] |7".
        matches = (re.fullmatch(r"(.*?) *(\(\d+\)|(\[.*\])? *\| ?\d+)", name) for name in self.sheet.header)
        titles = {match[0]: match[1].casefold() for match in matches if match}
        sought = (wanted or assignment).casefold()
        named = [name for name, title in titles.items() if title == sought]
        fitting = named or [name for name in titles if sought in name.casefold()]
        if is_guess := not wanted and not named:
            fitting = fitting or list(titles)
        if len(fitting) != 1 or (is_guess and any(self.has_mark(id, fitting[0]) for id in self.students)):
            raise ValueError(f"Give --column a part of one of these names: {'; '.join(titles) or '(none)'}.")
        return fitting[0]

    def has_mark(self, id: str, column: str) -> bool:
        return self.students[id][column].casefold() not in NOT_MARKS

    def maximum(self, column: str) -> float | None:
        """What the column is worth. Each platform states that in a place of its own."""
        if self.platform == "Blackboard":  # "Quiz [Total Pts: 20 Score] |7"
            stated = re.findall(r"\[.*?:[^\d\]]*([\d.,]+)", column)
        elif self.platform == "Canvas":  # "Points Possible" is a row with no ID
            stated = [row[column] for row in self.sheet.rows.values() if not row["ID"]]
        else:
            stated = [_cell(row, "maximumgrade") for row in self.students.values()]
        for text in stated:
            with suppress(ValueError):
                return number(text) or None
        return None

    def obstacle(self, id: str, column: str) -> str:
        """Why a student's mark must not be imported, or would be skipped in silence. It is "" if none."""
        if not (row := self.students.get(id)):
            return "lists no such id"
        if row[column].casefold() in EXCUSED:
            return "has excused this student"
        if _cell(row, "gradecanbechanged") == "No":
            return "has locked or overridden this grade"
        return "takes a word of its scale here, and no number" if _cell(row, "scale") else ""

    def import_row(self, id: str, column: str, mark: float, feedback: str) -> dict[str, str]:
        """A student's row of the import. It has no other column, since an empty cell could erase a mark."""
        listed = self.find(id)
        row = {"Student": self.name(listed)} if self.platform == "Canvas" else {}
        row |= {name: self.students[listed][name] for name in COLUMNS[self.platform]}
        row[column] = f"{round(mark, 2):g}"
        text = html.escape(feedback, quote=False).replace("\n", "<br>")
        if self.platform == "Moodle":
            row["Feedback comments"] = text
        elif self.platform == "Blackboard":
            row["Username"] = row["Username"].zfill(len(id))  # with any zeros that the roster has lost
            notes = _cell(self.students[listed], "gradingnotes")
            row |= {"Grading Notes": notes, "Notes Format": "SMART_TEXT"}
            row |= {"Feedback to Learner": text, "Feedback Format": "SMART_TEXT"}
        return row


def _cell(row: dict[str, str], name: str) -> str:
    """A row's cell, or "". `name` is the column's in lower case and without spaces, as those vary."""
    return next((cell for column, cell in row.items() if "".join(column.casefold().split()) == name), "")


def _read_export(path: Path, warn: Warn) -> tuple[str, Sheet]:
    for platform, columns in COLUMNS.items():
        try:
            return platform, read_sheet(path, columns, warn)
        except ValueError as error:
            if "needs the header" not in str(error):
                raise
    needs = "; ".join(f"{platform}'s has {', '.join(columns)}" for platform, columns in COLUMNS.items())
    raise ValueError(f"{path} is no platform's gradebook or grading worksheet, in English. {needs}.")
