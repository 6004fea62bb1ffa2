"""Match each submission with the checks that were handed out with it, and mark it."""

import re
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from . import answers
from .bundle import FORMAT, Bundle, digest
from .execution import Limits, Outcome, execute
from .platforms import Origin
from .submissions import Submission

NOT_RUN = ("unreadable", "other assignment", "other variant")


@dataclass
class Result:
    """One attempt. It is stored, so that feedback can be written without running anything again."""

    file: str
    origin: Origin
    cells: str  # a digest of them, or "" if there are none
    status: str
    notes: list[str]
    checks: dict[str, list[tuple[str, float, str]]]  # per question: what is checked, the points, any fault
    marks: dict[str, float]  # for each question whose checks ran
    answers: dict[str, dict]  # per written question: see answers.find
    round: int = 0  # how many gradings came before the one that first saw it

    @property
    def student(self) -> str:
        """Who it is from. Any file may look like Canvas's by chance, so there the name must match too."""
        name = "" if self.origin.platform in ("Moodle", "Blackboard") else self.origin.name
        return f"{self.origin.platform} {self.origin.id} {name}".casefold()

    @property
    def key(self) -> str:
        """The same whenever this attempt is graded. The letter keeps a spreadsheet from seeing a number."""
        attempt = self.origin.attempt if self.origin.platform else self.file
        return "k" + digest([self.student, attempt, self.cells])

    @property
    def score(self) -> float | None:
        return sum(self.marks.values()) if self.marks else None

    @property
    def points(self) -> dict[str, float]:
        """What each coding question is worth."""
        return {name: sum(points for _, points, _ in checks) for name, checks in self.checks.items()}

    @property
    def possible(self) -> float:
        return sum(self.points.values())

    def recency(self) -> tuple:
        """Larger for a later attempt. One that was not run, such as a PDF, is least. Ties go by score."""
        return self.status not in NOT_RUN, self.origin.attempt.zfill(20), self.round, self.score or 0


def grade_all(
    submissions: list[Submission], bundles: list[Bundle], limits: Limits, jobs: int
) -> Iterator[Result]:
    """Yield each submission's result, in order. Ctrl-C stops those that are running."""
    stop, pool = threading.Event(), ThreadPoolExecutor(jobs)
    try:
        matches = (_match_edition(submission, bundles) for submission in submissions)
        for bundle in {bundle for bundle, status, _ in matches if not status}:
            pool.submit(_grade_solution, bundle, limits, stop).result()
        yield from pool.map(lambda submission: mark(submission, bundles, limits, stop), submissions)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def mark(submission: Submission, bundles: list[Bundle], limits: Limits, stop: threading.Event) -> Result:
    bundle, status, note = _match_edition(submission, bundles)
    code = [cell.source for cell in submission.cells if cell.kind == "code"]
    outcome = Outcome(status) if status else execute(code, submission.modules, bundle, limits, stop)
    notes = [*outcome.notes, note] if note else outcome.notes
    if submission.others:
        notes.append(f"Also handed in, and not graded: {'; '.join(submission.others[:10])}.")
    checks, marks = {}, {}
    for question, test in bundle.tests.items():
        cases, faults = bundle.checks(question), outcome.faults.get(question, [])
        purposes = [(case.body.test_func.__doc__ or case.name, case.points) for case in cases]
        padded = faults + ["Not run."] * (len(cases) - len(faults))
        checks[question] = [(*purpose, fault) for purpose, fault in zip(purposes, padded, strict=True)]
        if faults:
            marks[question] = sum(points for _, points, fault in checks[question] if not fault)
        if any(faults):
            notes += _misplaced_code(submission, test)
    cells = digest([cell.source for cell in submission.cells]) if submission.cells else ""
    written = {} if status else answers.find(submission, bundle)
    return Result(submission.file, submission.origin, cells, outcome.status, notes, checks, marks, written)


def _misplaced_code(submission: Submission, test: str) -> Iterator[str]:
    """A note for each function that a question's checks take, and that is defined in a cell for text."""
    prose = "\n".join(cell.source for cell in submission.cells if cell.kind != "code")
    for name in sorted(set(re.findall(r"(?m)^def \w+\((\w+)", test))):
        if re.search(rf"(?m)^ *def {name}\(", prose):
            yield f"The code of `{name}` is in a Markdown or raw cell, where it does not run."


def _grade_solution(bundle: Bundle, limits: Limits, stop: threading.Event) -> None:
    """Grade the solution first. That compiles the engine on nobody's clock, and proves the checks work."""
    outcome = execute(bundle.solution, {}, bundle, replace(limits, timeout=3600), stop)
    if problems := outcome.notes + [fault for faults in outcome.faults.values() for fault in faults if fault]:
        raise ValueError(f"Nothing was graded, because the teacher's own solution fails here. {problems[0]}")


def _match_edition(submission: Submission, bundles: list[Bundle]) -> tuple[Bundle, str, str]:
    """The right edition, a status if the submission is not to be run, and a note."""
    stamp, ours = submission.stamp, bundles[0].stamp
    bundle = next((bundle for bundle in bundles if bundle.stamp.edition == stamp.get("edition")), bundles[0])
    status = note = ""
    if submission.problem:
        status, note = "unreadable", submission.problem
    elif "assignment" not in stamp:
        note = "It has lost the handout's stamp, so its assignment and variant are assumed."
    elif stamp.get("format") not in range(1, FORMAT + 1):
        status, note = "unreadable", f"It has handout format {stamp.get('format')!r}. Upgrade psolab."
    elif stamp["assignment"] != ours.assignment:
        status, note = "other assignment", f"It answers {stamp['assignment']!r}, not {ours.assignment!r}."
    elif stamp.get("variant") != ours.variant:
        status, note = "other variant", f"Its variant is {stamp.get('variant')!r}, not {ours.variant!r}."
    elif stamp.get("edition") != bundle.stamp.edition:
        note = "Its edition's gradescope.zip was not found, so it was marked by the current edition's checks."
    return bundle, status, note
