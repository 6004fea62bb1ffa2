"""Sort a download's files into attempts: one per notebook that was worked on, or one that says why not."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from psolab._support.files import WESTERN

from .bundle import STAMP_COMMENT, Bundle, Stamp
from .downloads import File
from .platforms import Origin, origin

MOST_CELLS = 5000


class Cell(NamedTuple):
    kind: str
    id: str
    source: str
    shown: list[dict[str, str]]  # its saved outputs, each by media type
    pasted: dict[str, dict[str, str]]  # its pasted pictures, by name and then by media type


@dataclass
class Submission:
    file: str
    problem: str = ""  # why there is nothing to grade
    cells: list[Cell] = field(default_factory=list)
    stamp: dict = field(default_factory=dict)
    origin: Origin = Origin()
    modules: dict[str, bytes] = field(default_factory=dict)  # the .py files that came with it
    others: list[str] = field(default_factory=list)  # and the names of the rest


def collect(files: list[File], bundle: Bundle) -> list[Submission]:
    """Every attempt in a download. Whoever handed in anything has at least one."""
    named: dict[tuple[str, ...], list[File]] = {}
    for file in files:
        found = origin(file.path) or Origin()
        attempt = "" if found.platform == "Canvas" else found.attempt  # Canvas numbers files, not attempts
        named.setdefault((found.platform, found.name, found.id, attempt), []).append(file)
    rest = named.pop(("", "", "", ""), [])  # the files that no platform has named
    # A folder or zip around the platform's files is no student.
    around = {parent for group in named.values() for file in group for parent in file.path.parents}
    groups = [*named.values(), *_by_student([file for file in rest if file.path not in around], 0, bundle)]
    return [submission for group in groups for submission in attempts(group, bundle)]


def with_owner(files: list[File], download: Path, bundle: Bundle) -> list[File]:
    """One student's folder or zip may be graded alone. If only its name says whose it is, paths keep that."""
    if any(origin(file.path) for file in files):
        return files
    download = download.resolve()
    is_lone_file = download.is_file() and download.suffix.lower() != ".zip"
    owner = PurePosixPath((download.parent if is_lone_file else download).name)
    worked = [file for file in files if _is_work(_notebook(file), bundle)]
    if len(worked) == 1 and (origin(owner) or not _name_in(worked[0].path, bundle.stamp)):
        return [replace(file, path=owner / file.path) for file in files]
    return files


def _name_in(path: PurePosixPath, stamp: Stamp) -> str:
    """A path without extensions, and without the parts that only name the assignment."""
    generic = rf"(copy of )?({re.escape(stamp.label)}|{re.escape(stamp.assignment)}|handout|untitled)"
    generic += r"([-_ ]*(\(\d+\)|v?\d\d?(?!\d)|copy|final|old|new|backup))*"
    parts = [re.sub(r"(?i)\.(ipynb|zip)$", "", part) for part in path.parts]
    return "/".join(dict.fromkeys(part for part in parts if not re.fullmatch(generic, part, re.I)))


def _by_student(files: list[File], depth: int, bundle: Bundle) -> Iterator[list[File]]:
    """Split a folder that students share. One inside it is shared too if its notebooks' names differ."""
    children: dict[str, list[File]] = {}
    for file in files:
        if len(file.path.parts) > depth:
            children.setdefault(file.path.parts[depth], []).append(file)
    groups = []
    for group in children.values():
        names = {_name_in(file.path, bundle.stamp) for file in group if _is_work(_notebook(file), bundle)}
        groups += list(_by_student(group, depth + 1, bundle)) if len(names) > 1 else [group]
    # Modules that lie loose belong to the notebooks beside them that import them.
    loose = [group for group in groups if group[0].path.suffix.lower() == ".ipynb"]
    helpers = [group for group in groups if all(f.path.suffix == ".py" or f.is_folder for f in group)]
    for group in loose:
        for helper in helpers * 2:  # the second pass finds a module that only another module imports
            name = re.escape(PurePosixPath(helper[0].path.parts[depth]).stem)
            if any(re.search(rf"(from|import|%run) +(\w+, *)*{name}\b", _text(file)) for file in group):
                group += [file for file in helper if file not in group]
                groups = [other for other in groups if other is not helper]
    yield from groups


def _amount_written(book: Submission, bundle: Bundle) -> int:
    """How many characters stand in cells that differ from the handout's."""
    return sum(len(cell.source) for cell in book.cells if cell.source not in bundle.handout.values())


def _is_work(book: Submission, bundle: Bundle) -> bool:
    """Whether it is this assignment's handout, by its stamp or else by its cells, with something added."""
    alike = sum(cell.source in bundle.handout.values() for cell in book.cells) > len(bundle.handout) / 4
    is_ours = book.stamp.get("assignment") == bundle.stamp.assignment if book.stamp else alike
    return is_ours and _amount_written(book, bundle) > 0


def attempts(files: list[File], bundle: Bundle) -> list[Submission]:
    """One student's files, as attempts. Stray notebooks and untouched handouts count only if that is all."""
    plain = [file for file in files if not file.is_folder]
    books = [(file, _notebook(file)) for file in plain]
    books = [(file, book) for file, book in books if book.cells or file.path.suffix.lower() == ".ipynb"]
    chosen = [(file, book) for file, book in books if _is_work(book, bundle)]
    chosen = chosen or sorted(books, key=lambda pair: -_amount_written(pair[1], bundle))[:1]
    if not chosen:  # Name a file that could not be read, or else one of the student's before a receipt.
        file = max(plain or files, key=lambda file: (bool(file.problem), bool(_original_path(file))))
        chosen = [(file, Submission(str(file.path), file.problem or "There is no notebook (.ipynb) here."))]
    rest = [file for file in plain if all(file is not other for other, _ in chosen) and _original_path(file)]
    rest.sort(key=lambda file: (origin(file.path) or Origin()).attempt.zfill(20))  # so that the latest wins
    for file, book in chosen:
        book.origin = _sender(file, plain, bundle.stamp)
        for other in rest:
            if name := _module_name(other, PurePosixPath(_original_path(file)).parent):
                book.modules[name] = other.data
            elif other.path.name != "__init__.py":
                book.others.append(f"{PurePosixPath(_original_path(other)).name} {other.problem}".strip(". "))
    return [book for _, book in chosen]


def _original_path(file: File) -> str:
    """The path that the student gave a file. A platform's own receipts have none."""
    return found.original if (found := origin(file.path)) else str(file.path)


def _module_name(file: File, folder: PurePosixPath) -> str | None:
    """Where a .py file must lie for the notebook in `folder` to import it. None for any other file."""
    path = PurePosixPath(_original_path(file))
    name = str(path.relative_to(folder)) if path.is_relative_to(folder) else path.name
    name = re.sub(r"(-\d+| ?\(\d+\))\.py$", ".py", name)  # what a second upload is renamed to
    is_module = name.endswith(".py") and all(part.isidentifier() for part in name[:-3].split("/"))
    return name if is_module and not file.problem else None


def _sender(file: File, files: list[File], stamp: Stamp) -> Origin:
    name = _name_in(file.path, stamp) or PurePosixPath(file.path.parts[0]).stem
    found = origin(file.path) or Origin(name=name)
    if found.platform != "Blackboard":
        return found
    # Blackboard adds a receipt that starts "Name: Full Name (username)".
    receipt = "".join(_text(other) for other in files if not _original_path(other))
    named = re.match(r".*?: (.*) \((.+)\)\s*$", receipt.partition("\n")[0])
    return replace(found, name=named[1], id=named[2]) if named else replace(found, name=found.id)


def _text(file: File) -> str:
    """UTF-8 or UTF-16, with or without a byte-order mark. Other bytes are most likely Windows'."""
    encoding = json.detect_encoding(file.data)
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    text = file.data.decode(encoding, errors)
    return text.translate(WESTERN) if re.search("[\udc80-\udcff]", text) else text


def _notebook(file: File) -> Submission:
    """Lenient on purpose: repeated cell ids and other breaches of the format are no reason to lose marks."""
    try:
        if file.problem:
            return Submission(str(file.path), file.problem)
        notebook = json.loads(_text(file))
        if not isinstance(notebook, dict) or not notebook.get("cells"):
            raise ValueError("it has no cells")
        if len(notebook["cells"]) > MOST_CELLS:
            raise ValueError(f"it has more than the limit of {MOST_CELLS:,} cells")
        cells = [_cell(cell) for cell in notebook["cells"]]
        stamp = (notebook.get("metadata") or {}).get("psolab")
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        reason = str(error) if file.data else "the file is empty"
        if isinstance(error, RecursionError):
            reason = "its brackets are nested past Python's limit of about 1,000"
        return Submission(str(file.path), f"It cannot be read as a notebook: {reason}.")
    if not stamp and (comment := re.search(STAMP_COMMENT + "(.*)", "\n".join(cell.source for cell in cells))):
        with suppress(ValueError, RecursionError):
            stamp = json.loads(comment[1])
    return Submission(str(file.path), cells=cells, stamp=stamp if isinstance(stamp, dict) else {})


def _cell(cell: dict[str, Any]) -> Cell:
    shown, pasted = [], {}
    with suppress(TypeError, AttributeError):  # damaged outputs cost no marks
        outputs = (each for each in cell.get("outputs", []) if each.get("name") != "stderr")
        shown = [_media(each.get("data") or {"text/plain": each.get("text", "")}) for each in outputs]
        pasted = {name: _media(data) for name, data in cell.get("attachments", {}).items()}
    id = cell.get("id") or (cell.get("metadata") or {}).get("id")  # Colab may keep it there
    source = "".join(cell.get("source") or "").replace("\r\n", "\n")
    return Cell(cell["cell_type"], str(id), source, shown, pasted)


def _media(data: dict[str, Any]) -> dict[str, str]:
    return {kind: "".join(data[kind]) for kind in data if re.match("image/|text/plain", kind)}
