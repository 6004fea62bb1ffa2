"""Find a student's written answers in their notebook, with the pictures and outputs that belong to them."""

import base64
import difflib
import re
from collections import defaultdict
from itertools import pairwise
from urllib.parse import quote

from .bundle import Bundle
from .submissions import Cell, Submission

PLACEHOLDER = "_Type your answer here, replacing this text._"  # otter's
LONGEST_TEXT = 20_000


def find(submission: Submission, bundle: Bundle) -> dict[str, dict]:
    """For each written question: the student's text, and the outputs since the previous one.

    The text is what they added up to the handout's next code cell ("near") or, if that is nothing, up to the
    next question ("far"). An answer is "lost" if no cell shows where in the notebook its question was.
    """
    handout = {id: text for id, text in bundle.handout.items() if text != PLACEHOLDER}
    # A cell of the handout is known by its text, its id or its heading, as an editor may change any of them.
    known = {key: id for id, text in handout.items() for key in (text, _heading(text), id) if key}
    asked = {question["cell"]: name for name, question in bundle.written.items()}
    # The cell for the answer follows the question's, and can stand in for it if that was deleted.
    asked |= {after: asked[id] for id, after in pairwise(bundle.handout) if id in asked}
    parts: dict[str, dict[str, list]] = defaultdict(lambda: {"near": [], "far": [], "shown": []})
    answer = parts[""]  # This one gathers what stands before the first question.
    place, in_slot = "far", False  # A question's slot ends at the handout's next cell.
    outputs: list[dict[str, str]] = []  # those that wait for the next question
    # In another edition, a line that differs is more likely the teacher's than the student's.
    is_same_edition = submission.stamp.get("edition") == bundle.stamp.edition
    own = ("insert", "replace") if is_same_edition else ("insert",)
    for cell in submission.cells:
        id = known.get(cell.source) or known.get(cell.id) or known.get(_heading(cell.source), "")
        name = asked.get(id or cell.id)
        if name and (id or name not in parts):  # a copy of an earlier answer's cell starts no question
            answer, place, in_slot = parts[name], "near", True
            answer["shown"], outputs = answer["shown"] + outputs, []
        elif id:
            in_slot = False
            place = "far" if cell.kind == "code" else place
        may_answer = cell.kind != "code" or in_slot
        if may_answer and (text := _added(cell.source, handout.get(id, PLACEHOLDER), own)):
            answer[place].append(f"```\n{text}\n```" if cell.kind == "code" else _with_pictures(text, cell))
        if not re.search(r"grader\.check|^# On Google Colab", cell.source):
            (answer["shown"] if in_slot else outputs).extend(filter(None, map(_picture_or_text, cell.shown)))
    found = {name: {"text": "", "shown": [], "lost": True} for name in bundle.written}
    for name in found.keys() & parts.keys():
        paragraphs = dict.fromkeys(parts[name]["near"] or parts[name]["far"])
        found[name] = {"text": "\n\n".join(paragraphs), "shown": parts[name]["shown"]}
    return found


def _with_pictures(text: str, cell: Cell) -> str:
    """Put each pasted picture into the text that refers to it, as Colab does."""
    for name, data in cell.pasted.items():
        if picture := _picture_or_text(data).get("picture"):
            spelling = name if f"attachment:{name}" in text else quote(name)
            text = text.replace(f"attachment:{spelling}", picture, 1)
    return text


def _heading(source: str) -> str:
    return "".join(re.findall(r"(?m)^##+ .*", source)[:1])


def _added(source: str, original: str, own: tuple[str, ...]) -> str:
    """What a student wrote into a cell. `own` lists the kinds of difference that count as theirs."""
    if original in source or original == PLACEHOLDER:
        return source.replace(original, "").strip()
    lines = source.splitlines()
    changes = difflib.SequenceMatcher(None, original.splitlines(), lines).get_opcodes()
    return "\n".join("\n".join(lines[start:end]) for kind, *_, start, end in changes if kind in own).strip()


def _picture_or_text(data: dict[str, str]) -> dict[str, str]:
    if svg := data.get("image/svg+xml"):  # in an <img>, it can run no script
        data = data | {"image/svg+xml": base64.b64encode(svg.encode(errors="replace")).decode()}
    for kind in ("image/png", "image/jpeg", "image/gif", "image/webp", "image/svg+xml"):
        if kind in data:
            return {"picture": f"data:{kind};base64,{''.join(data[kind].split())}"}
    text = re.sub(r"\x1b\[[\d;]*m", "", data.get("text/plain", "")).rstrip()
    return {"text": text[:LONGEST_TEXT]} if text else {}
