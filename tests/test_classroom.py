"""`psolab assignments`, and grading by `psolab grade` and on Gradescope, with notebooks that really run."""

import hashlib
import io
import json
import os
import re
import shutil
import subprocess
import sys
import unicodedata
import zipfile
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from classwork import STORED, cell, encoded, gradebook, hand_in, invoke, notebook_in, text, zipped
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("otter")

import otter.run

from psolab._classroom import commands, downloads, execution, gradescope, handouts, package_copy, submissions
from psolab._classroom.bundle import FORMAT, Bundle, Stamp

pytestmark = pytest.mark.filterwarnings(
    "ignore:Cell is missing an id", "ignore:The inplace keyword"
)  # otter's

NAMES = ["tutorial", "tangent", "activation", "oscillating", "exponential"]
VARIANT = 'Été "27"'


def psolab_command(*arguments, cwd, **environment):
    command = [sys.executable, "-m", "psolab", *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    """A folder outside the checkout, in which every assignment has been handed out."""
    folder = tmp_path_factory.mktemp("my course")
    psolab_command("assignments", "--variant", VARIANT, cwd=folder)
    return folder


def published(course, name):
    return course / "build/assignments" / Stamp(name, VARIANT).label


def blank(course, name):
    return notebook_in(published(course, name) / "handout.zip")


def solved(course, name="tutorial", first="", last="", change=("", "")):
    """The handout with its functions filled in. The experiments stay blank, to save time."""
    notebook = blank(course, name)
    solution = json.loads((published(course, name) / "solution.ipynb").read_bytes())
    answers = {cell["id"]: text(cell) for cell in solution["cells"] if text(cell).startswith("def ")}
    for own in notebook["cells"]:
        own["source"] = answers.get(own["id"], text(own)).replace(*change)
        if "plt.show()" in own["source"]:
            own["source"] = ""
    notebook["cells"] = [cell(first), *notebook["cells"], cell(last)]
    return notebook


@pytest.mark.parametrize("name", NAMES)
def test_each_assignment_gets_three_files_and_an_executed_solution(course, name):
    folder = published(course, name)
    assert sorted(os.listdir(folder)) == ["gradescope.zip", "handout.zip", "solution.ipynb"]
    cells = json.loads((folder / "solution.ipynb").read_bytes())["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(output["output_type"] == "error" for output in outputs)
    warned = ["".join(output["text"]) for output in outputs if output.get("name") == "stderr"]
    assert all(line.startswith("psolab: compiling") for each in warned for line in each.splitlines())
    stamp = blank(course, name)["metadata"]["psolab"]
    assert (stamp["format"], stamp["assignment"], stamp["variant"]) == (2, name, VARIANT)


def mixed_class(course, pid_file):
    """Files, each with the status and score that it should get."""
    good = solved(course)

    def without(*starts):
        return good | {"cells": [own for own in good["cells"] if not text(own).startswith(starts)]}

    loop = ("gaps = np.subtract.outer(a, b)", "while True: pass")
    child = "subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(600)'])"
    leaves_child = f"import subprocess, sys\nopen({str(pid_file)!r}, 'w').write(str({child}.pid))"
    magics = "%matplotlib inline\n!echo hello\ngrader.check('q1')\nopen('tutorial.ipynb', 'w').write('gone')"
    colab = "from google.colab import drive\ndrive.mount('/content')\nfrom numpy import subtract as minus"
    other_variant = solved(course)
    other_variant["metadata"]["psolab"]["variant"] = "2026"
    helped = solved(course, last="from tools.mine import win_rate")
    helper = b"def win_rate(a, b):\n"
    helper += b"    return sum((x < y) / 2 + (x <= y) / 2 for x in a for y in b) / len(a) / len(b)"
    return {
        "Łukasz.ipynb": (solved(course, first="print('Ł')", last=magics), "graded", "12"),
        "a slip.ipynb": (solved(course, change=("c2 * r2", "c2 * r1")), "graded", "11"),
        unicodedata.normalize("NFD", "Zoë, O'Neil.IPYNB"): (
            solved(course, last="C, DIM = 1.496, 2"),
            "graded",
            "12",
        ),
        "colab.ipynb": (solved(course, first=colab, change=("np.subtract", "minus")), "graded", "12"),
        "helped.zip": (zipped({"a/b.ipynb": helped, "a/tools/mine.py": helper}), "graded", "12"),
        "blank.ipynb": (blank(course, "tutorial"), "graded", "0"),
        "checks early.ipynb": (
            solved(course, first="import otter\notter.Notebook().check('q1')") | {"metadata": {}},
            "graded",
            "12",
        ),
        "deleted setup.ipynb": (without("import", "DIM", "def sphere", "grader."), "graded", "12"),
        "deleted answer.ipynb": (without("def remember"), "graded", "10"),
        "no metadata.ipynb": (good | {"metadata": {}}, "graded", "12"),
        "name reused.ipynb": (solved(course, last="win_rate = win_rate([1], [1])"), "graded", "10"),
        "syntax error.ipynb": (
            solved(course, change=("def win_rate(a, b):", "def win_rate(")),
            "graded",
            "10",
        ),
        "input and exit.ipynb": (solved(course, first="input()", last="raise SystemExit"), "graded", "12"),
        "exit.ipynb": (solved(course, first="exit()", last="quit(0)"), "graded", "12"),
        "leaves a process.ipynb": (solved(course, last=leaves_child), "graded", "12"),
        "endless loop.ipynb": (solved(course, change=loop), "out of time", "10"),
        "memory hog.ipynb": (
            solved(course, last="h = []\nwhile 1: h.append(b'x' * 10**7)"),
            "out of memory",
            "",
        ),
        "crash.ipynb": (solved(course, first="import os; os._exit(3)"), "crashed", ""),
        "other assignment.ipynb": (solved(course, "tangent") | {"metadata": {}}, "other assignment", ""),
        "other variant.ipynb": (other_variant, "other variant", ""),
        "later.ipynb": (
            good | {"metadata": {"psolab": {"assignment": "x", "format": FORMAT + 1}}},
            "unreadable",
            "",
        ),
        "report.pdf": (b"%PDF", "unreadable", ""),
    }


def fingerprint(folder):
    return {path: path.is_file() and hashlib.sha256(path.read_bytes()).digest() for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def graded(course):
    expected = mixed_class(course, course / "pid")
    folder = hand_in(course / "handed in", {name: content for name, (content, *_) in expected.items()})
    before = fingerprint(folder)
    limits = ["--timeout", 40, "--memory", 900, "--size", 5]
    # With the output redirected, as Windows encodes it.
    said = psolab_command(
        "grade", "tutorial", folder, "--variant", VARIANT, *limits, cwd=course, PYTHONIOENCODING="cp1252"
    )
    assert b"ukasz.ipynb: graded, 12/12" in said
    assert fingerprint(folder) == before
    rows = gradebook(course / "build/grades")
    by_file = {row["file"].lstrip("'").split(".zip/")[0].removesuffix(".zip"): row for row in rows}
    assert len(rows) == len(expected)
    return expected, {
        name: by_file[unicodedata.normalize("NFC", name).removesuffix(".zip")] for name in expected
    }


def test_mixed_submissions_each_get_the_right_row(graded):
    expected, rows = graded
    found = {name: (row["status"], row["score"]) for name, row in rows.items()}
    assert found == {name: (status, score) for name, (_, status, score) in expected.items()}
    assert all(row["notes"] for row in rows.values() if row["status"] != "graded")


def test_rows_give_the_reason(graded):
    _, rows = graded
    reasons = {
        "endless loop.ipynb": "interrupted after 10 s",
        "memory hog.ipynb": "900 MB",
        "other variant.ipynb": "'2026'",
        "other assignment.ipynb": "'tangent'",
        "syntax error.ipynb": "SyntaxError",
        "exit.ipynb": "exit() was ignored. | The cell that starts `quit(0)` failed: exit() was ignored.",
        "colab.ipynb": "No module named 'google",
    }
    assert all(reason in rows[name]["notes"] for name, reason in reasons.items())
    assert [rows[name]["notes"] for name in ("Łukasz.ipynb", "helped.zip", "no metadata.ipynb")] == [""] * 3
    assert [rows["deleted answer.ipynb"][f"q{n}"] for n in range(1, 7)] == ["3", "0", "3", "2", "2", ""]


def test_nothing_is_left_running_or_lying_about(graded, course):
    pid = int((course / "pid").read_text("utf-8"))
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    assert sorted(os.listdir(course)) == ["build", "handed in", "pid"]


def test_feedback_says_what_was_expected_and_what_came(graded, course):
    _, rows = graded
    (folder,) = (course / "build/grades").iterdir()
    slip, reused = (
        (folder / rows[f"{name}.ipynb"]["feedback"]).read_text("utf-8") for name in ("a slip", "name reused")
    )
    assert "11 of 12" in slip and "expected results that vary, but always got [0, 0, 0, 0]" in slip
    assert "a number, 0.5, has taken the name win_rate" in reused


def marks_in(results):
    return {
        test["name"]: test["score"] for test in json.loads(results.read_bytes())["tests"] if "score" in test
    }


@pytest.mark.parametrize("name", ["checks early.ipynb", "a slip.ipynb"])
def test_otter_gives_the_same_marks_as_psolab_grade(graded, course, tmp_path, name):
    bundle = published(course, "tutorial") / "gradescope.zip"
    submission = course / "handed in" / name
    otter.run.main(str(submission), autograder=str(bundle), output_dir=str(tmp_path))
    assert marks_in(tmp_path / "results.json") == {
        f"q{n}": int(graded[1][name][f"q{n}"]) for n in range(1, 6)
    }
    public, *scored = json.loads((tmp_path / "results.json").read_bytes())["tests"]
    assert public["visibility"] == "visible" and "opposite pulls" not in public["output"]
    assert {test["visibility"] for test in scored} == {"after_published"}
    assert ("opposite pulls" in scored[0]["output"]) == (name == "a slip.ipynb")
    assert not re.search(r"assert|expect\(|Error at line", json.dumps(scored))


@pytest.mark.skipif(os.name != "posix", reason="Only a signal ends a sleep.")
def test_endless_cells_cost_no_marks_on_gradescope(course, tmp_path, monkeypatch):
    monkeypatch.setattr(gradescope, "Limits", partial(execution.Limits, timeout=24))
    notebook = solved(course)
    notebook["cells"][:0] = [cell("import time\ntime.sleep(10**6)")] * 3
    bundle = published(course, "tutorial") / "gradescope.zip"
    hand_in(tmp_path, {"a.ipynb": notebook})
    results = otter.run.main(str(tmp_path / "a.ipynb"), autograder=str(bundle), output_dir=str(tmp_path))
    assert results.total == 12 and results.output.count("interrupted after") == 3


class Console(io.TextIOWrapper):
    """Like a Windows console's stream, which fails once its descriptor points elsewhere."""

    def write(self, text):
        raise OSError(6, "The handle is invalid")


def work_in_a_console(*arguments):
    sys.stdout = sys.stderr = sys.__stdout__ = sys.__stderr__ = Console(io.BytesIO())
    execution._run_and_check(*arguments)


@pytest.mark.skipif(sys.platform != "linux", reason="It relies on a fork to carry the imitation over.")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_printing_works_when_grading_starts_in_a_windows_console(tmp_path):
    report, limits = tmp_path / "report.json", execution.Limits()
    code = ["import sys\nprint('Ł')\nprint('Ł', file=sys.stderr)\nprint(file=sys.__stdout__)"]
    bundle = SimpleNamespace(given=[], tests={}, stamp=Stamp("any", ""))
    arguments = (code, bundle, limits, tmp_path, report)
    process = execution.multiprocessing.get_context("fork").Process(target=work_in_a_console, args=arguments)
    process.start()
    process.join(60)
    assert json.loads(report.read_bytes()) == {"status": "graded", "notes": [], "faults": {}}


def test_the_engine_is_compiled_before_any_students_clock_starts(course, tmp_path):
    compiled = tmp_path / "compiled"
    count = f"len(list(__import__('pathlib').Path({str(compiled)!r}).rglob('*.nbc')))"
    run = f"before = {count}\ncurves_of(tvac)\nassert 0 < before == {count}"
    folder = hand_in(tmp_path / "in", {"a.ipynb": solved(course, "exponential", last=run)})
    bundle = published(course, "exponential") / "gradescope.zip"
    psolab_command("grade", bundle, folder, cwd=tmp_path, PSOLAB_COMPILED_DIR=str(compiled))
    (row,) = gradebook(tmp_path / "build/grades")
    assert (row["score"], row["notes"]) == ("12", "")


def test_gradescopes_own_script_grades_with_the_psolab_inside_the_bundle(course, tmp_path):
    zipfile.ZipFile(published(course, "exponential") / "gradescope.zip").extractall(tmp_path / "source")
    uses_carried = f"if {str(tmp_path / 'source')!r} not in psolab.__file__: largest_std = None"
    notebook = solved(course, "exponential", last=uses_carried, change=("axis=0", "axis=1"))
    files = {
        "work/renamed.ipynb": b"\xef\xbb\xbf" + encoded(notebook),
        "work/Untitled.ipynb": {"cells": [cell("1")]},
    }
    hand_in(tmp_path / "submission", files)
    hand_in(tmp_path, {"submission_metadata.json": b"", "results/none": b""})
    subprocess.run([sys.executable, "source/run_otter.py"], cwd=tmp_path, check=True, capture_output=True)
    assert marks_in(tmp_path / "results/results.json") == {"q1": 2, "q2": 2, "q4": 2, "q5": 0, "q7": 4}
    environment = (tmp_path / "source/environment.yml").read_text("utf-8")
    assert "numba" in environment and "psolab" not in environment


def test_the_students_psolab_is_enough_for_their_notebook(course, tmp_path):
    names = ["tangent", "activation", "oscillating", "exponential"]
    for name in names:
        zipfile.ZipFile(published(course, name) / "handout.zip").extractall(tmp_path)
        folder = tmp_path / Stamp(name, VARIANT).label
        code = "\n".join(Bundle(published(course, name) / "gradescope.zip").solution)
        uses = sorted(set(re.findall(r"psolab(?:\.\w+)+", code)))
        use = f"import psolab; {', '.join(uses)}; psolab.PSO(); print(psolab.__file__)"
        found = subprocess.check_output([sys.executable, "-c", use], cwd=folder, encoding="utf-8")
        assert Path(found.strip()).parent.samefile(folder / "psolab")


def test_an_installed_copys_notebooks_travel_nowhere(tmp_path, monkeypatch):
    installed = hand_in(tmp_path / "psolab", {"a.py": b"", "_notebooks/assignments/a.py": b"secret"})
    monkeypatch.setattr(package_copy, "PACKAGE", installed)
    assert package_copy.whole() == {"psolab/a.py": ""}


def test_on_colab_one_upload_sets_all_up_and_pip_may_replace_nothing(course, tmp_path, monkeypatch):
    (setup,) = (text(own) for own in blank(course, "tangent")["cells"] if "google.colab" in text(own))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    calls, upload = [], lambda: {shutil.copy(published(course, "tangent") / "handout.zip", "."): b""}
    monkeypatch.setattr(subprocess, "run", lambda command, check: calls.append(command))
    exec(setup, {})
    assert not calls and not os.listdir()
    monkeypatch.setitem(sys.modules, "google.colab", SimpleNamespace(files=SimpleNamespace(upload=upload)))
    exec(setup, {})
    exec(setup, {})
    (command,) = calls
    assert "--no-deps" in command and not re.search("[<>=]|-U|upgrade", " ".join(command[1:]))
    assert re.findall(r"[\w-]+(?===)", Path("checker.txt").read_text("utf-8")) == ["otter-grader", "fica"]
    assert Path("tests/q1.py").exists() and Path(sys.path[0], "psolab").is_dir()


def tiny_project(folder, factor, solution=None):
    """A project whose one assignment asks for `factor` times x."""
    function = f"def f(x):\n    return {solution or factor} * x  # SOLUTION"
    check = f'# HIDDEN\ndef check(f):\n    """It multiplies."""\n    assert f(1) == {factor}'
    cells = [
        cell("import otter\n\ngrader = otter.Notebook()") | {"metadata": {"tags": ["given"]}},
        *[cell("# BEGIN QUESTION\nname: q1\npoints: 2", "raw"), cell(f"Multiply by {factor}.", "markdown")],
        *[cell("# BEGIN SOLUTION", "raw"), cell(function), cell("# END SOLUTION", "raw")],
        *[
            cell("# BEGIN TESTS", "raw"),
            cell(check),
            cell("# END TESTS", "raw"),
            cell("# END QUESTION", "raw"),
        ],
    ]
    for number, each in enumerate(cells):
        each["id"] = str(number)
        if each["cell_type"] != "code":
            del each["outputs"], each["execution_count"]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    notebook = {"cells": cells, "metadata": kernel, "nbformat": 4, "nbformat_minor": 5}
    hand_in(folder, {"notebooks/assignments/tiny.ipynb": notebook, "notebooks/published/none.csv": b""})


def test_submissions_are_graded_against_the_edition_that_was_handed_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(handouts, "_run_solution", shutil.copy)  # slow, and beside the point here
    for factor in (2, 3):
        tiny_project(tmp_path, factor)
        assert invoke(commands.assignments).exit_code == 0
        notebook = json.loads(zipfile.ZipFile("build/assignments/tiny/handout.zip").read("tiny/tiny.ipynb"))
        notebook["cells"].append(cell(f"f = lambda x: {factor} * x"))
        hand_in(tmp_path / "in", {f"{factor}.ipynb": notebook})
    invoke(commands.grade, "tiny", "in")
    assert [(row["score"], row["notes"]) for row in gradebook(tmp_path / "build/grades")] == [("2", "")] * 2

    # With the bundles lost, the checks are made again, and the row that they may not fit says so.
    shutil.rmtree("build/assignments")
    invoke(commands.grade, "tiny", "in")
    old, new = gradebook(tmp_path / "build/grades")
    assert (old["score"], new["score"], new["notes"]) == ("0", "2", "") and "edition" in old["notes"]


def test_a_solution_that_fails_its_checks_is_neither_handed_out_nor_graded_by(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tiny_project(tmp_path, 2, solution=5)
    result = invoke(commands.assignments)
    assert result.exit_code == 1 and "q1" in result.output and not Path("build/assignments").exists()
    result = invoke(commands.grade, "tiny", hand_in(tmp_path / "in", {"a.ipynb": {"cells": [cell("")]}}))
    assert result.exit_code == 1 and "own solution fails" in result.output


def test_a_slip_in_a_teachers_notebook_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tiny_project(tmp_path, 2)
    master = Path("notebooks/assignments/tiny.ipynb")
    master.write_text(master.read_text("utf-8").replace("# END TESTS", "# END TSETS"), encoding="utf-16")
    result = invoke(commands.assignments)
    assert result.exit_code == 1 and "tiny.ipynb" in result.output and "tests block" in result.output


def test_an_unpacked_handout_is_one_submission_and_an_empty_folder_is_another(course, tmp_path):
    zipfile.ZipFile(published(course, "tangent") / "handout.zip").extractall(tmp_path / "Ann")
    (tmp_path / "Bob").mkdir()
    bundle = Bundle(published(course, "tangent") / "gradescope.zip")
    ann, bob = submissions.collect(downloads.read(tmp_path, 1), bundle)
    assert not ann.others and not ann.modules
    assert (ann.stamp["assignment"], ann.problem, bob.file) == ("tangent", "", "Bob") and bob.problem


def test_a_handout_and_a_bundle_of_the_first_release_grade_as_they_did(tmp_path):
    """Both are as it wrote them, less the copies of psolab and otter's scripts, which grading never reads."""
    kept, handout = STORED / "tangent-gradescope-v1.zip", notebook_in(STORED / "tangent-handout-v1.zip")
    answers = [
        source
        for source in Bundle(kept).solution
        if re.match(r"def (tangent_w|solve|protocol|decades)", source)
    ]

    def with_cells(*sources):
        return handout | {
            "cells": [own for own in handout["cells"] if "plt.show" not in text(own)]
            + list(map(cell, sources))
        }

    files = {
        "a.ipynb": with_cells(*answers),
        "b.ipynb": with_cells(*(source.replace(', walls="none"', "") for source in answers)),
        "c.ipynb": with_cells(*answers[:3], "import nowhere\n" + answers[3], "DIM += 1"),
        "d.ipynb": with_cells(),
    }
    invoke(commands.grade, kept, hand_in(tmp_path / "in", files), "--out", tmp_path / "out")
    assert [row["score"] for row in gradebook(tmp_path / "out")] == ["12", "11", "8", "0"]


def test_a_handout_and_a_bundle_of_format_2_grade_as_they_did(tmp_path):
    kept = STORED / "oscillating-gradescope-v2.zip"
    handout = notebook_in(STORED / "oscillating-handout-v2.zip")
    # The experiments are left out of the bundle's solution too, to save time.
    files = {name: zipfile.ZipFile(kept).read(name) for name in zipfile.ZipFile(kept).namelist()}
    record = json.loads(files["psolab.json"])
    answers = [code for code in record["solution"] if re.match("def (wave|summarise|mine|p_value)", code)]
    files["psolab.json"] = record | {"solution": answers}
    cells = [own for own in handout["cells"] if "show(" not in text(own)]
    slip = [code.replace("range(a,", "range(a + 1,") for code in answers]
    in_markdown = [cell(answers[0], "markdown"), *map(cell, answers[1:])]
    handed_in = {
        "in/a.ipynb": handout | {"cells": cells + [cell("import nowhere\n" + code) for code in answers]},
        "in/b.ipynb": handout | {"cells": cells + list(map(cell, slip))},
        "in/c.ipynb": handout | {"cells": cells + in_markdown},
    }
    hand_in(tmp_path, handed_in | {"kept.zip": zipped(files)})
    invoke(commands.grade, tmp_path / "kept.zip", tmp_path / "in", "--out", tmp_path / "out")
    a, b, c = gradebook(tmp_path / "out")
    assert [row["score"] for row in (a, b, c)] == ["12", "9", "9"] and b["notes"] == ""
    assert c["notes"] == "The code of `wave` is in a Markdown or raw cell, where it does not run."


# Format 1, written out in full. Every later release must go on grading this.
FORMAT_1_STAMP = {"assignment": "retired", "variant": "2026", "edition": "0123abcd", "format": 1}
FORMAT_1_BUNDLE = {
    "psolab.json": {
        "stamp": FORMAT_1_STAMP,
        "coded": ["q1", "q2"],
        "written": {"q3": {"points": 1, "prompt": "Why?", "guide": "Because.", "cell": "ask"}},
        "given": ["N = 4"],
        "solution": ["q1 = q2 = lambda: 4"],
        "handout": {"ask": "Why?", "answer": "_Type your answer here, replacing this text._"},
    },
    **{
        f"tests/{name}.py": (
            f"from otter.test_files import test_case\nOK_FORMAT = False\nname = '{name}'\npoints = [1.5]\n"
            f"@test_case(points=None, hidden=True)\ndef check({name}):\n    assert {name}() == 4\n"
        ).encode()
        for name in ("q1", "q2")
    },
}


def test_format_1_is_graded_and_marks_survive_a_loop_that_cannot_be_interrupted(tmp_path):
    code = cell("import itertools\nq1, q2 = lambda: N, lambda: sum(itertools.repeat(0))")
    notebook = {"cells": [code], "metadata": {"psolab": FORMAT_1_STAMP}}
    hand_in(tmp_path, {"kept.zip": zipped(FORMAT_1_BUNDLE), "in/007.ipynb": notebook})
    invoke(commands.grade, tmp_path / "kept.zip", tmp_path / "in", "--out", tmp_path / "out", "--timeout", 6)
    (row,) = gradebook(tmp_path / "out")
    assert [row[key] for key in ("student", "status", "score", "q2")] == ["'007", "out of time", "1.5", ""]


def test_bad_requests_get_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    later = {"psolab.json": {"stamp": FORMAT_1_STAMP | {"format": FORMAT + 1}}}
    hand_in(tmp_path, {"kept.zip": zipped(FORMAT_1_BUNDLE), "later.zip": zipped(later), "a.zip": b"no"})
    (tmp_path / "empty").mkdir()
    for command, arguments, message in [
        (commands.assignments, ["tangnet"], "Did you mean 'tangent'?"),
        (commands.grade, ["tangnet", "empty"], "Did you mean 'tangent'?"),
        (commands.grade, ["kept.zip", "nowhere"], "does not exist"),
        (commands.grade, ["kept.zip", "empty"], "no submissions"),
        (commands.grade, ["kept.zip", "."], "among the submissions"),
        (commands.grade, ["kept.zip", "empty", "--variant", "2027"], "holds the variant '2026'"),
        (commands.grade, ["later.zip", "empty"], "later psolab"),
        (commands.grade, ["a.zip", "empty"], "not a gradescope.zip"),
    ]:
        result = invoke(command, *arguments)
        assert result.exit_code and message in result.output


@given(st.text(max_size=80), st.text(max_size=80))
def test_each_variant_has_its_own_safe_folder(one, other):
    labels = [Stamp("tangent", variant).label for variant in (one, other, one.upper() + "/..")]
    assert all(label.isascii() and label.replace("-", "").isalnum() for label in labels)
    assert len({label.lower() for label in labels}) == 3 or one == other
