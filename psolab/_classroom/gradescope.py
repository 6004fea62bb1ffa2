"""Grading on Gradescope. Otter calls this plugin, which marks the notebook just as `psolab grade` does.

Bundles name `Plugin` and `main`, so those two must stay where they are.
"""

import os
import shutil
import threading
from contextlib import chdir
from dataclasses import replace
from pathlib import Path, PurePosixPath

import nbformat
from otter.plugins import AbstractOtterPlugin
from otter.run import run_autograder
from otter.test_files import ExceptionTestFile, GradingResults
from otter.test_files.abstract_test import TestCaseResult

from . import downloads, grading, package_copy, submissions
from .bundle import Bundle
from .execution import Limits


def main(folder: Path) -> None:
    """Set the student's files aside first: otter itself refuses a second notebook, or one in a folder."""
    (folder / "handed-in").mkdir()
    for path in list((folder / "submission").iterdir()):
        shutil.move(path, folder / "handed-in")
    nbformat.write(nbformat.v4.new_notebook(), folder / "submission/empty.ipynb")
    if not (details := folder / "submission_metadata.json").stat().st_size:  # as `otter grade` leaves it
        details.write_text("{}", encoding="utf-8")
    os.environ["PYTHONPATH"] = str(package_copy.PACKAGE.parent)  # for the process that runs the notebook
    run_autograder.main(str(folder))


class Plugin(AbstractOtterPlugin):
    def before_execution(self, submission: nbformat.NotebookNode) -> nbformat.NotebookNode:
        return nbformat.v4.new_notebook()  # otter would run it with no limit on a cell's time

    def after_grading(self, results: GradingResults) -> None:
        here = Path(self.submission_path).parent
        bundle, limits, aside = Bundle(here), Limits(), here.parent / "handed-in"
        files = downloads.read(aside if aside.is_dir() else here, limits.size)
        attempts = submissions.attempts(files or [downloads.File(PurePosixPath("nothing"))], bundle)[:3]
        limits = replace(limits, timeout=limits.timeout // len(attempts))
        with chdir(here.parent):  # where a new Python would import none of the student's files
            marked = [grading.mark(attempt, [bundle], limits, threading.Event()) for attempt in attempts]
        result = max(marked, key=grading.Result.recency)
        results.set_output("\n".join([f"Graded: {result.file}", *result.notes]))
        for question, checks in result.checks.items():
            test = results.results[question] = ExceptionTestFile.from_string(bundle.tests[question])
            test.test_case_results = [
                TestCaseResult(replace(case, name=what), fault or "Passed.", not fault)
                for case, (what, _, fault) in zip(test.test_cases, checks, strict=True)
            ]
