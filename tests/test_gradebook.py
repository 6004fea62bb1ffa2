"""From a platform's download to its import file. No notebook is run: a stand-in gives the marks."""

import csv
import io
import json
import os
import re
import shutil
import unicodedata
import zipfile
from pathlib import Path, PurePath, PurePosixPath

import pytest
from classwork import (
    PLACEHOLDER,
    STORED,
    cell,
    encoded,
    gradebook,
    hand_in,
    invoke,
    notebook_in,
    read_csv,
    text,
    zipped,
)
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

pytest.importorskip("otter")

from psolab._classroom import answers, commands, downloads, grading, platforms, safe_html, submissions
from psolab._classroom.bundle import Bundle
from psolab._classroom.execution import Outcome
from psolab._support import writing

KEPT = STORED / "tangent-gradescope-v1.zip"  # code: q1, q2, q4 and q5, 3 each; written: q3 3, q6 2, q7 3
BUNDLE = Bundle(KEPT)
CHECKS = {question: BUNDLE.checks(question) for question in BUNDLE.tests}
BLANK = notebook_in(STORED / "tangent-handout-v1.zip")
GRADES = Path("build/grades/tangent-spring-2027")
PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="


@pytest.fixture(autouse=True)
def no_kernels(tmp_path, monkeypatch):
    def execute(code, modules, bundle, limits, stop):
        wrong = "\n".join(code)
        faults = {q: ["Expected 1." * (f"wrong {q}" in wrong)] * len(c) for q, c in CHECKS.items()}
        return Outcome("graded", [], faults)

    monkeypatch.setattr(grading, "execute", execute)
    monkeypatch.chdir(tmp_path)


def work(code="x = 1", *written):
    """The handout with one more cell, and with the first few written answers."""
    notebook, written = json.loads(json.dumps(BLANK)), list(written)
    for own in notebook["cells"]:
        if text(own) == PLACEHOLDER and written:
            own["source"] = written.pop(0)
    notebook["cells"].append(cell(code))
    return notebook


def collected(files, megabytes=5):
    """The attempts, which must be the same whether the download is a folder or one zip."""
    shutil.rmtree("in", ignore_errors=True)
    hand_in(Path("in"), files)
    Path("in.zip").write_bytes(zipped(files))
    unpacked, packed = (
        submissions.collect(downloads.read(Path(p), megabytes), BUNDLE) for p in ("in", "in.zip")
    )
    assert sorted(unpacked, key=lambda s: s.file) == sorted(packed, key=lambda s: s.file)
    return {submission.file: submission for submission in unpacked}


def grade(files, *options):
    shutil.rmtree("in", ignore_errors=True)
    result = invoke(commands.grade, KEPT, hand_in(Path("in"), files), *options)
    assert result.exit_code == 0, result.output
    return result.output


def feedback(*options):
    return invoke(commands.feedback, "tangent", "--variant", "spring-2027", *options)


def totals():
    assert (result := feedback()).exit_code == 0, result.output
    return {row["student"]: row["total"] for row in read_csv(GRADES / "return/totals.csv")}


def rows(*columns, separator=","):
    return [tuple(row[column] for column in columns) for row in gradebook(GRADES.parent, separator)]


def type_in(entries, separator=",", encoding="utf-8", columns=sorted):
    """Save the gradebook as a spreadsheet program might: rows reversed, and columns in another order."""
    table = [row | entries.get(row["student"], {}) for row in reversed(read_csv(GRADES / "gradebook.csv"))]
    with (GRADES / "gradebook.csv").open("w", encoding=encoding, errors="replace", newline="") as stream:
        writer = csv.DictWriter(stream, columns({name for row in table for name in row}), delimiter=separator)
        writer.writeheader()
        writer.writerows(table)


# Who is a student


def test_helpers_strays_and_litter_are_no_students_and_nobody_vanishes():
    helped = work("from mypso import velocity")
    found = collected(
        {
            "ann/tangent.ipynb": helped,
            "ann/mypso.py": b"velocity = 1",
            "ann/tools/more.py": b"",
            "ann/Untitled.ipynb": {"cells": [cell("1 + 1")]},
            "ann/report.pdf": b"%PDF",
            "ann/.ipynb_checkpoints/tangent-checkpoint.ipynb": work("old"),
            "bob.zip": zipped({"h/tangent.ipynb": BLANK, "h/mine.ipynb": work(), "h/tests/q1.py": b"x"}),
            "cy.ipynb": helped,
            "mypso.py": b"import second",
            "second.py": b"",
            "dee.py": b"print(1)",
            "eve/a.pdf": b"%PDF",
            "eve/b.py": b"",
            "fay/.DS_Store": b"",
            "section 2/gus.ipynb": work(),
            "section 2/hal.ipynb": work(),
            "section 2/ivy.pdf": b"%PDF",
            "jo.ipynb.txt": work(),
            "__MACOSX/ann/._tangent.ipynb": b"x",
        }
    )
    graded = ["ann/tangent.ipynb", "bob.zip/h/mine.ipynb", "cy.ipynb", "jo.ipynb.txt"]
    graded += ["section 2/gus.ipynb", "section 2/hal.ipynb"]
    assert sorted(file for file, each in found.items() if not each.problem) == graded
    assert sorted(set(found) - set(graded)) == ["dee.py", "eve/a.pdf", "fay", "section 2/ivy.pdf"]
    assert sorted(found["ann/tangent.ipynb"].modules) == ["mypso.py", "tools/more.py"]
    assert sorted(found["ann/tangent.ipynb"].others) == ["Untitled.ipynb", "report.pdf"]
    assert sorted(found["cy.ipynb"].modules) == ["mypso.py", "second.py"]


def test_each_platforms_names_give_the_student_and_the_attempt():
    found = collected(
        {
            "nunezana_LATE_1001_555001_tangent.ipynb": work(),
            "nunezana_LATE_1001_555009_tangent-1.ipynb": work(),
            "nunezana_LATE_1001_555010_mypso-1.py": b"new",
            "nunezana_LATE_1001_555002_mypso.py": b"old",
            "lee_1002_555003_work.zip": zipped({"tangent.ipynb": work()}),
            "kay_1003_555004_tangent.pdf": b"%PDF",
            "ito_1004_text.html": b"<p>a link</p>",
            "Étudiant G_2001_assignsubmission_file_/tangent.ipynb": work(),
            "Étudiant G_2001_assignsubmission_onlinetext_/onlinetext.html": b"<p>sorry</p>",
            "Hal H_2002_assignsubmission_file/hw_1_555_a.ipynb": work(),
            "Ivy I_2003_assignsubmission_file_tangent.ipynb": work(),
            "Week_3_f_x_attempt_2027-03-01-10-11-12.txt": "Name: Fé X (f_x)\r\nAssignment: Week_3".encode(),
            "Week_3_f_x_attempt_2027-03-01-10-11-12_tangent.ipynb": work(),
            "Week_3_jo_attempt_2027-03-02-10-11-12.txt": b"Name: Jo (jo)\n",
        }
    )
    summary = [(s.origin.name, s.origin.id, s.origin.late, not s.problem) for s in found.values()]
    assert sorted(summary) == [
        ("Fé X", "f_x", "", True),
        ("Hal H", "2002", "", True),
        ("Ivy I", "2003", "", True),
        ("Jo", "jo", "", False),
        ("ito", "1004", "no", False),
        ("kay", "1003", "no", False),
        ("lee", "1002", "no", True),
        *[("nunezana", "1001", "yes", True)] * 2,
        ("Étudiant G", "2001", "", True),
    ]
    assert found["nunezana_LATE_1001_555009_tangent-1.ipynb"].modules == {"mypso.py": b"new"}


def canvas_file_name(sortable_name, late, user, file, original):
    """As Canvas's content_zipper.rb builds it. Ruby's word characters include all marks, and some symbols."""

    def is_word(letter):
        kind = unicodedata.category(letter)
        return kind[0] in "LM" or kind in ("Nd", "Nl", "Pc") or letter in "ⓐ\u200c\u200d"

    name = re.sub(r"_([0-9]+)_", r"\1", sortable_name).lower()
    start = "_".join([name, *["LATE"] * late, str(user)])
    return f"{''.join(filter(is_word, start))}_{file}_{original}"


@settings(max_examples=300)
@given(
    st.text(st.characters(categories="LMNPSZ") | st.sampled_from("_ ,7İⒶ\u200d"), max_size=12),
    st.booleans(),
    st.integers(1, 10**17),
    st.integers(100, 10**9),
    st.sampled_from(["a.ipynb", "hw_1_2027_a.ipynb", "नमस्ते (1).ipynb"]),
)
@example("Yılmaz, İrem", False, 1001, 555001, "a.ipynb")
@example("शर्मा, प्रिया", True, 1001, 555001, "a.ipynb")
@example("สมศักดิ์", False, 1001, 555001, "a.ipynb")
@example("2027", False, 1001, 555001, "a.ipynb")
@example("x_٣", False, 1001, 555001, "a.ipynb")
def test_a_canvas_student_comes_back_in_any_script(name, late, user, file, original):
    def numbers(file_name):
        """Canvas takes the first two for the student and the file."""
        return [int(part) for part in file_name.split("_") if re.fullmatch("[0-9]+", part)][:2]

    sent = canvas_file_name(name, late, user, file, original)
    if numbers("x" + sent) != [user, file]:
        return  # a name such as "a_7", which Canvas cannot read back either
    found = platforms.origin(PurePosixPath(unicodedata.normalize("NFC", sent)))
    assert (found.platform, found.id, found.attempt) == ("Canvas", str(user), str(file))
    assert (found.late, found.original) == ("yes" if late else "no", original)
    assert numbers(platforms.name_for_return(found)) == [user, file]


def test_files_are_listed_in_one_order_where_paths_sort_as_on_windows(monkeypatch):
    hand_in(Path("in"), {"a.txt": b"", "B.txt": b""})
    monkeypatch.setattr(PurePath, "__lt__", lambda one, other: str(one).lower() < str(other).lower())
    assert [file.path.name for file in downloads.read(Path("in"), 1)] == ["B.txt", "a.txt"]


def test_a_download_that_was_left_zipped_in_a_folder_gives_the_same_students():
    download = zipped({"a_1_501_t.ipynb": work(), "b_2_502_t.pdf": b"%PDF"})
    assert [each.origin.id for each in collected({"week 3/submissions.zip": download}).values()] == ["1", "2"]


def nested(levels):
    return zipped({"a.zip": nested(levels - 1)} if levels > 1 else {"a.ipynb": work()})


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("a.ipynb", lambda: b"", "empty"),
        ("a.ipynb", lambda: encoded(work())[:900], "cannot be read as a notebook"),
        ("a.ipynb", lambda: b"[" * 100_000, "nested past"),
        ("a.ipynb", lambda: {"cells": [cell("")] * 5001}, "5,000 cells"),
        ("a.ipynb", lambda: bytes(1_100_000), "1 MB"),
        ("a.zip", lambda: zipped({"a.ipynb": bytes(1_100_000)}), "1 MB"),
        ("a.zip", lambda: nested(1)[:500], "cannot be read"),
        ("a.zip", lambda: nested(4), "more than 3 deep"),
        ("a.zip", lambda: zipped({"d/" * 5000 + "a.ipynb": work()}), "more than 30 deep"),
        ("a.zip", lambda: zipped({str(n): b"" for n in range(10_001)}), "10,000 files"),
        ("a.zip", lambda: zipped({"report.pdf": b"%PDF"}), "no notebook"),
    ],
)
def test_a_file_past_a_limit_or_beyond_repair_gets_one_row_that_says_why(name, content, reason):
    (found,) = collected({name: content()}, megabytes=1).values()
    assert reason in found.problem


def test_notebooks_are_read_however_they_were_saved_or_packed():
    good = work("é = 1")
    files = {
        "bom.ipynb": b"\xef\xbb\xbf" + encoded(good).replace(b"\n", b"\r\n"),
        "utf16.ipynb": json.dumps(good, ensure_ascii=False).encode("utf-16"),
        "no metadata.ipynb": good | {"metadata": {}},
        "deep.zip": nested(3),
        "climbs.zip": zipped({"../../../climbed.ipynb": good}),
        "with a video.zip": zipped({"a.ipynb": good, "a.mp4": bytes(6 * 10**6)}),
    }
    found = collected(files).values()
    assert [each.stamp for each in found] == [BLANK["metadata"]["psolab"]] * len(files)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_notebook_keeps_its_words_and_its_helper_in_any_encoding(encoding):
    saved = json.dumps(work("import mypso", "Très “bien”."), ensure_ascii=False).encode(encoding, "replace")
    (found,) = collected({"ann.ipynb": saved, "mypso.py": b"x = 1"}).values()
    assert found.modules == {"mypso.py": b"x = 1"}
    assert answers.find(found, BUNDLE)["q3"]["text"].splitlines()[0] == "Très “bien”."


JSON = st.recursive(
    st.none() | st.integers() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["cells", "cell_type", "source", "metadata", "outputs"]), inner)
    ),
    max_leaves=12,
)


@given(JSON, st.integers(0, 150), st.binary(max_size=4))
def test_any_damaged_file_gives_one_entry_and_no_exception(tmp_path_factory, content, at, damage):
    archive = zipped({"a.ipynb": content})
    files = {"a.ipynb": content, "b.zip": archive[:at] + damage + archive[at + len(damage) :]}
    files["c.ipynb"] = {"cells": [cell("", outputs=content, attachments=content)]}
    found = submissions.collect(downloads.read(hand_in(tmp_path_factory.mktemp("in"), files), 1), BUNDLE)
    assert len([answers.find(each, BUNDLE) for each in found]) == 3


# Written answers


def found_answers(notebook):
    (submission,) = collected({"a.ipynb": notebook}).values()
    return [answer["text"] for answer in answers.find(submission, BUNDLE).values()]


@pytest.mark.parametrize("ids", [True, False])
def test_an_answer_is_found_wherever_it_was_typed(ids):
    def edited(edit):
        notebook = work()
        cells = notebook["cells"]
        edit(cells, *(at for at, own in enumerate(cells) if text(own) == PLACEHOLDER))
        notebook["cells"] = [own if ids else own | {"id": None} for own in cells]
        return found_answers(notebook)

    def below(cells, first, second, third):
        cells.insert(third + 2, cell("After the end.", "markdown"))
        cells[second] = cell("# in code")
        cells.insert(first + 1, cell("Second paragraph.", "markdown"))
        cells[first]["source"] = PLACEHOLDER + "\nFirst."

    def in_the_question(cells, first, second, third):
        cells[first - 1]["source"] = text(cells[first - 1]).replace("*Rubric", "Mine.\n*Rubric")
        cells[third + 1]["source"] = (
            "Above the heading.\n" + text(cells[third + 1]) if ids else "Above the heading."
        )
        cells.insert(second + 3, cell("Far below.", "markdown"))

    def under_its_heading(cells, first, second, third):
        cells[first] = cell("### q3. Make the case\nMy own words.", "markdown")

    assert edited(under_its_heading) == ["My own words.", "", ""]
    assert edited(lambda *_: None) == ["", "", ""]
    assert edited(below) == ["First.\n\nSecond paragraph.", "```\n# in code\n```", "After the end."]
    assert edited(in_the_question) == ["Mine.", "Far below.", "Above the heading."]


@pytest.mark.parametrize("ids", [True, False])
def test_a_deleted_question_gives_its_answer_or_a_note_and_never_a_silent_zero(ids):
    notebook = work("x = 1", "Three.", "Six.", "Seven.")
    cells = (own for own in notebook["cells"] if own.get("id") != BUNDLE.written["q6"]["cell"])
    notebook["cells"] = [own if ids else own | {"id": None} for own in cells]
    assert found_answers(notebook) == ["Three.", "Six." if ids else "", "Seven."]
    grade({"ann.ipynb": notebook})
    page = (GRADES / "answers.html").read_text("utf-8")
    assert "No answer." not in page and ("cell is missing" in page) != ids
    type_in({"ann": {"q3": "3", "q7": "3"}})
    assert "ann: no mark for q6" in feedback().output


BIG_PICTURE = PIXEL.rstrip("=") + "A" * 30_002


@pytest.mark.parametrize(
    "source",
    [
        "![my plot.png](attachment:my%20plot.png)",
        '<img width="300" src="attachment:my plot.png"/>',
        f"![image.png](data:image/png;base64,{BIG_PICTURE})",
    ],
    ids=["Jupyter", "HTML", "Colab"],
)
def test_a_pasted_picture_is_shown_in_its_place_to_the_teacher_and_the_student(source):
    notebook = work("x = 1", f"**Before.** {source} After.")
    (answer,) = (own for own in notebook["cells"] if "**Before" in text(own))
    answer["attachments"] = {"my plot.png": {"image/png": BIG_PICTURE}}
    grade({"ann.ipynb": notebook})
    type_in({"ann": {"q3": "3"}})
    feedback()
    for page in ((GRADES / "answers.html").read_text("utf-8"), returned().read("ann feedback.html").decode()):
        before, after = page.split(f'<img src="data:image/png;base64,{BIG_PICTURE}"')
        assert "<strong>Before.</strong>" in before and "After." in after and "[picture" not in page


def test_answers_are_rendered_beside_the_students_outputs_and_nothing_in_them_runs_or_loads(page):
    hostile = (
        "<script>document.title = 'run'</script> <img src=x onerror=\"document.title = 'run'\"> if a < b "
        "![p](http://127.0.0.1:9/p.png) [l](javascript:alert(1)) "
        "$\\text{</math><script>document.title=1</script>}$ "
        "$\\href{javascript:alert(1)}{x}$ $\\frac{$\n\n## q6: 2 points"
    )
    notebook = work(
        "x", "It is **π/4**, as $\\tan a = \\frac{1}{1}$.\n\n| a | b |\n|---|---|\n| 1 | 2 |", hostile
    )
    plot = next(own for own in notebook["cells"] if "plt.show()" in text(own))
    plot["outputs"] = [
        {"output_type": "stream", "name": "stdout", "text": ["median <b>3</b>\n"]},
        {"output_type": "display_data", "data": {"image/png": PIXEL + "\n", "text/plain": "<Figure>"}},
        {"output_type": "display_data", "data": {"text/html": "<script>document.title = 'run'</script>"}},
    ]
    grade({"ann.ipynb": notebook})
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((GRADES / "answers.html").absolute().as_uri())
    first, second = page.locator(".answer").all()
    assert [first.locator(tag).count() for tag in ("strong", "math mfrac", "table")] == [1, 1, 1]
    assert "<script>document.title = 'run'</script>" in second.inner_text()
    assert page.locator("script, .answer a, .answer [href], .answer img, .answer h2").count() == 0
    assert page.locator(".outputs pre").all_inner_texts() == ["median <b>3</b>"]
    assert page.locator(".outputs img").evaluate("picture => picture.naturalWidth") == 1
    assert page.locator(".outputs").bounding_box()["y"] == first.bounding_box()["y"]
    assert page.title() == "Written answers" and len(requests) == 1


def test_maths_is_rendered_in_the_forms_that_jupyter_takes():
    for source in (
        "so $ x^2 $.",
        "$x^2 $",
        "so $$x^2$$.",
        "$$\nx^2\n- 1\n$$",
        r"\begin{align*}a &= x^2 \\ b &= 1\end{align*}",
    ):
        assert "<msup><mi>x</mi><mn>2</mn></msup>" in safe_html.from_markdown(source), source
    for source in ("costs $5 and $6", "`$ x $`", r"\$ 5 or \$ 6"):
        assert "<math" not in safe_html.from_markdown(source), source


# There and back

ANSWERED = work("x = 1", "Three.", "Six.", "Seven.")
MARKS = {"q3": "3", "q6": "1,5", "q7": "2", "q6 comment": "Is a < b?\nSay so.", "comment": "=well done"}


def returned():
    return zipfile.ZipFile(GRADES / "return/feedback.zip")


def test_canvas_there_and_back():
    export = (
        "\ufeffStudent,ID,SIS User ID,SIS Login ID,Section,Quiz (7),PSO: tangent (8),Current Score\n"
        ",,,,,,Manual Posting,\n    Points Possible,,,,,5.00,20.00,(read only)\n"
        '"Núñez, Ana",1001,007,ana,A,4.00,,80\n"Lee, Bo",1002,008,bo,A,3.00,,60\n'
        '"Kay, Cy",1003,009,cy,B,,,0\n'
    )
    hand_in(Path(), {"export.csv": export.encode()})
    files = {
        "nunezana_LATE_1001_999_tangent.ipynb": work("wrong q1"),
        "nunezana_LATE_1001_1000_tangent-1.ipynb": ANSWERED,
        "leebo_1002_1001_work.zip": zipped({"a.ipynb": work("wrong q2")}),
    }
    assert "Nothing from Kay, Cy (1003)" in grade(files, "--roster", "export.csv")
    assert rows("student", "id", "late", "latest", "score") == [
        ("Lee, Bo", "1002", "no", "yes", "9"),
        ("Núñez, Ana", "1001", "yes", "no", "9"),
        ("Núñez, Ana", "1001", "yes", "yes", "12"),
    ]
    assert "Núñez, Ana: no mark for q3, q6, q7" in feedback().output
    type_in({"Núñez, Ana": MARKS | {"adjustment": "-2"}})
    assert totals() == {"Lee, Bo": "9", "Núñez, Ana": "16.5"}
    assert list(csv.reader(io.StringIO((GRADES / "return/import.csv").read_text("utf-8")))) == [
        ["Student", "ID", "Section", "PSO: tangent (8)"],
        ["Lee, Bo", "1002", "A", "9"],
        ["Núñez, Ana", "1001", "A", "16.5"],
    ]
    # Canvas takes the first two numbers in a name for the user and the file that it answers.
    assert returned().namelist() == ["leebo_1002_1001_feedback.zip", "nunezana_1001_1000_feedback.ipynb"]
    (shown,) = json.loads(returned().read("nunezana_1001_1000_feedback.ipynb"))["cells"][0]["outputs"]
    assert all(part in shown["data"]["text/html"] for part in ("16.5 of 20", "Is a &lt; b?", "=well done"))
    assert "Quiz (7); PSO: tangent (8)" in feedback("--column", "exam").output
    assert "'Quiz (7)', scaled to its 5 points" in feedback("--column", "quiz").output


def test_moodle_there_and_back():
    export = (
        'Identifier,"Full name","Email address",Status,Grade,"Maximum grade","Grade can be changed",'
        '"Last modified (submission)","Last modified (grade)","Feedback comments"\n'
        '"Participant 2001","Łukasz G",g@example.org,"Submitted for grading - 2 hours late",,100.00,Y,x,-,\n'
        '"Participant 2002","Hal H",h@example.org,"Submitted for grading",,100.00,Yes,x,-,\n'
        '"Participant 2003","Ivy I",i@example.org,"No submission",,100.00,Yes,-,-,\n'
    )
    files = {
        "Łukasz G_2001_assignsubmission_file/tangent.ipynb": ANSWERED,
        "Hal H_2002_assignsubmission_onlinetext/onlinetext.html": b"<p>ill</p>",
        "export.csv": export.encode(),
    }
    assert "Nothing from Ivy I (2003)" in grade(files, "--roster", "in/export.csv")
    assert rows("student", "late", "status") == [("Hal H", "no", "unreadable"), ("Łukasz G", "yes", "graded")]
    type_in({"Łukasz G": MARKS})
    assert "Hal H: unreadable, so type a score" in feedback().output
    (row,) = read_csv(GRADES / "return/import.csv")
    assert list(row.values())[:3] == ["Participant 2001", "92.5", "-"]
    assert list(row) == ["Identifier", "Grade", "Last modified (grade)", "Feedback comments"]
    assert "q6: 1.5 of 2. Is a &lt; b?<br>Say so." in row["Feedback comments"]
    assert returned().namelist() == ["Łukasz G_2001_assignsubmission_file_feedback.html"]
    type_in({"Hal H": {"score": "0"}})
    assert totals() == {"Hal H": "0", "Łukasz G": "18.5"}


def test_blackboard_there_and_back():
    column = "Week 3 [Total Pts: 20 Score] |4711"
    table = [
        ["Last Name", "First Name", "Username", column],
        ["F", "Fay", "fay", "Needs Grading"],
        ["O", "Jo", "jo", ""],
    ]
    export = "".join("\t".join(f'"{each}"' for each in row) + "\r\n" for row in table)
    hand_in(Path(), {"gc.xls": export.encode("utf-16")})
    files = {
        "Week 3_fay_attempt_2027-03-01-23-59-30_a.ipynb": work("wrong q1"),
        "Week 3_fay_attempt_2027-03-02-00-00-01_a.ipynb": work("wrong q4, wrong q5"),
        "Week 3_fay_attempt_2027-03-03-09-00-00_plots.pdf": b"%PDF",
        "Week 3_gone_attempt_2027-03-01-09-00-00_a.ipynb": work(),
    }
    assert "Nothing from Jo O (jo)" in grade(files, "--roster", "gc.xls", "--due", "2027-03-01 23:59")
    assert rows("late", "latest", "score")[:3] == [("yes", "no", ""), ("no", "no", "9"), ("yes", "yes", "6")]
    assert "lists no such id: gone" in feedback().output
    (row,) = read_csv(GRADES / "return/import.csv")
    assert (row["Username"], row[column]) == ("fay", "6")
    assert "q4: 0 of 3. Expected 1." in row["Feedback to Learner"]
    sheet = GRADES / "gradebook.csv"
    sheet.write_text(sheet.read_text("utf-8").replace("no,no,,graded", "no,no,x,graded"), "utf-8")
    assert totals()["Fay F"] == "9"


@pytest.mark.parametrize(("separator", "encoding"), [(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16")])
def test_grading_again_loses_nothing_that_was_typed(separator, encoding):
    first = {
        "Łukasz.ipynb": ANSWERED,
        "007.ipynb": work("wrong q1", "Three."),
        "=1+1.ipynb": work("wrong q2"),
    }
    grade(first)
    assert rows("student") == [("'007",), ("'=1+1",), ("Łukasz",)]
    entries = {
        "Łukasz": MARKS | {"my own": "très bien", "score": "12.00"},
        "'007": {"student": "7", "q3": "0", "q1": "2"},
        "'=1+1": {"score": "10", "comment": "-1 for style"},
    }
    type_in(entries, separator, encoding)
    expected = {"'007": "11", "'=1+1": "10", "Łukasz": "18.5"}
    assert totals() == expected
    for download in ({"late.ipynb": work()}, first | {"late.ipynb": work()}):
        grade(download)
        assert totals() == expected | {"late": "12"}
        kept = rows("student", "q6", "q6 comment", "comment", "my own", separator=separator)
        assert kept[-1] == ("Łukasz", "1,5", "Is a < b?\nSay so.", "'=well done", "très bien")
        assert kept[1][3] == "'-1 for style"


def test_late_students_graded_alone_keep_their_names_and_get_no_second_row():
    own = {"tangent.ipynb": work(), "report.pdf": b"%PDF"}
    files = {
        "ann/tangent.ipynb": work(),
        "bob/tangent.ipynb": work("wrong q1"),
        "cy.zip": zipped(own),
        "dee_1002_555003_work.zip": zipped({"mine.ipynb": work()}),
        "Eve E_7_assignsubmission_file/mine.ipynb": work(),
    }
    hand_in(Path("late"), files)
    for alone in ["ann", *list(files)[1:]]:
        assert invoke(commands.grade, KEPT, Path("late", alone)).exit_code == 0
    assert totals() == {"ann": "12", "bob": "9", "cy": "12", "dee": "12", "Eve E": "12"}
    grade(files)
    assert len(rows("student")) == 5


def test_two_students_taken_for_one_or_one_for_two_are_named():
    alike = {"hw_1_2027_ann.ipynb": work(), "hw_1_2027_bob.ipynb": work("wrong q1")}  # like Canvas's names
    grade(alike | {"cy.ipynb": work(), "cy again.ipynb": work()})
    type_in({"cy": {"id": "5"}, "cy again": {"id": "5"}})
    said = feedback().output
    assert "Counted hw_1_2027_ann.ipynb for hw, and not hw_1_2027_bob.ipynb" in said
    assert "Two totals for the id 5" in said
    said = feedback("--roster", canvas_export("tangent (8)", "Ann,1,A,", "Cy,5,A,")).output
    assert said.count("Canvas would get two totals for one id") == 2 and imported("ID") == [("1",)]


def test_a_students_text_is_no_formula_where_semicolons_part_the_columns():
    grade({"a;=1+1;.ipynb": work()})
    cells = [
        each
        for row in csv.reader(io.StringIO((GRADES / "gradebook.csv").read_text("utf-8")), delimiter=";")
        for each in row
    ]
    assert "'=1+1" in cells and not any(each.startswith("=") for each in cells)
    assert list(totals().values()) == ["12"]


def test_an_export_whose_ids_a_spreadsheet_rounded_is_refused():
    export = b"Username;Week 3 |4711\n2,02701E+11;\n2,02701E+11;\n"
    hand_in(Path(), {"in/a.ipynb": work(), "export.csv": export})
    result = invoke(commands.grade, KEPT, "in", "--roster", "export.csv")
    assert result.exit_code == 1 and "line 2: the ID '2,02701e+11' lost digits" in result.output


def test_a_second_attempt_keeps_the_marks_of_unchanged_answers_and_waits_for_the_rest():
    name = "Ann A_1_assignsubmission_file/tangent.ipynb"
    grade({name: ANSWERED})
    type_in({"Ann A": MARKS})
    grade({name: work("wrong q1", "Three.", "Six.", "Seven, rewritten.")})
    assert rows("latest", "q3", "q6", "q7") == [("no", "3", "1,5", "2"), ("yes", "3", "1,5", "")]
    assert rows("duplicate")[0][0].startswith("same student")
    assert totals() == {}


def canvas_export(columns, *students):
    points = ",20" * len(columns.split(","))
    lines = [f"Student,ID,Section,{columns}", f"Points Possible,,{points}", *students]
    return hand_in(Path(), {"export.csv": "\n".join(lines).encode()}) / "export.csv"


def imported(*columns):
    return [tuple(row[column] for column in columns) for row in read_csv(GRADES / "return/import.csv")]


@pytest.mark.parametrize(
    ("columns", "ann", "bob"),
    [
        ("Quiz 1 (500)", "8.50", ""),
        ("Quiz 1 (500)", "", "complete"),
        ("Reading quiz: tangent weights (500),Homework 3 (501)", "8.50,", ","),
    ],
)
def test_a_column_that_holds_marks_is_never_filled_by_a_guess(columns, ann, bob):
    grade(
        {"ann_1_501_a.ipynb": work()}, "--roster", canvas_export(columns, f"Ann,1,A,{ann}", f"Bob,2,A,{bob}")
    )
    result = feedback()
    assert result.exit_code == 1 and "Give --column" in result.output
    assert not (GRADES / "return/import.csv").exists()
    assert f"replaces {int(ann != '')} of the marks" in feedback("--column", "(500)").output


def test_an_excused_student_stays_excused_and_replaced_marks_are_counted():
    export = canvas_export("tangent (8),tangent quiz (9)", "Ann,1.0,A,EX,", "Bob,2.0,A,7,", "Cy,3.0,A,,")
    grade({f"a_{id}_501_a.ipynb": work() for id in (1, 2, 3)}, "--roster", export)
    said = feedback().output
    assert "Canvas has excused this student: Ann" in said and "replaces 1 of the marks" in said
    assert imported("ID", "tangent (8)") == [("2", "12"), ("3", "12")]


@pytest.mark.parametrize(
    ("listed", "named"), [("12345", "0012345"), ("0012345", "12345"), ("0012345.0",) * 2]
)
def test_an_id_is_matched_and_written_with_its_leading_zeros(listed, named):
    hand_in(
        Path(), {"export.csv": f"Username;HW 3 [Total Pts: 20 Score] |3\n{listed};Needs Grading".encode()}
    )
    name = f"HW 3_{named.removesuffix('.0')}_attempt_2027-03-01-23-59-30_a.ipynb"
    assert "Nothing from" not in grade({name: work()}, "--roster", "export.csv")
    assert "replaces 0" in feedback().output and imported("Username") == [("0012345",)]


def test_what_moodle_would_skip_is_mended_or_named():
    def worksheet(kind, most):
        header = f"Identifier,Grade,{kind},Grade can be changed,Last modified (grade)\n"
        lines = f"Participant 1,,{most},Yes,-\nParticipant 2,50,{most},No,-\n"
        return hand_in(Path(), {"export.csv": (header + lines).encode()}) / "export.csv"

    grade({f"{name}_assignsubmission_file/a.ipynb": ANSWERED for name in ("Ann_1", "Bob_2")})
    full = {"q3": "3", "q6": "2", "q7": "3", "adjustment": "1"}
    type_in({"Ann": full, "Bob": full})
    assert "off by default" in feedback().output
    said = feedback("--roster", worksheet("Maximum grade", "100.00")).output
    assert "1 gets 100 and not 105" in said and "Moodle has locked or overridden this grade: 2" in said
    assert "import.csv before feedback.zip" in said and "updating records that have been modified" in said
    assert imported("Identifier", "Grade") == [("Participant 1", "100")]
    assert "takes a word of its scale" in feedback("--roster", worksheet("Scale", "Pass")).output
    assert not (GRADES / "return/import.csv").exists()


def type_into(file, **entries):
    """Type into the row of one attempt."""
    table = [row | entries if row["file"] == file else row for row in read_csv(GRADES / "gradebook.csv")]
    with (GRADES / "gradebook.csv").open("w", encoding="utf-8-sig", newline="") as stream:
        writer = csv.DictWriter(stream, table[0])
        writer.writeheader()
        writer.writerows(table)


def test_a_resubmission_is_held_back_until_the_teacher_has_seen_what_it_drops():
    first, second, third = (f"ann_1_50{n}_a.ipynb" for n in (1, 2, 3))
    grade({first: work("wrong q5", "Three.", "Six.", "Seven.")})
    type_into(first, q5="3", q3="3", q6="2", q7="3", adjustment="-1")
    assert totals() == {"ann": "19"}
    grade({second: work("wrong q5, again", "Three.", "Six.", "Seven.")})
    assert f"drop q5 = 3 (typed for {first}); adjustment = -1 (typed for {first})" in feedback().output
    assert totals() == {}
    type_into(second, q5="3", adjustment="-1")
    assert totals() == {"ann": "19"} and "Not counted" not in feedback().output
    type_into(second, adjustment="", use="yes")
    assert totals() == {"ann": "20"} and "Not counted for ann: adjustment = -1" in feedback().output
    grade({third: work()})
    assert f"Counted {second} for ann, and not {third}" in feedback().output


WORTH = {"q1": 3, "q2": 3, "q3": 3, "q6": 2, "score": 12, "adjustment": 3}
STUDENT, PICK = st.sampled_from(["ann_1", "bob_2"]), st.integers(0, 5)
SUBMIT = st.tuples(st.just("submit"), STUDENT, st.sampled_from(["", "q1"]), st.sampled_from(["A.", "B."]))
ENTRIES = st.dictionaries(st.sampled_from([*WORTH, "use"]), st.integers(0, 12), min_size=1)
TYPE = st.tuples(st.just("type"), PICK, ENTRIES, st.none())
REGRADE = st.tuples(st.just("regrade"), PICK, st.sampled_from(["", "q1", "q2"]), st.none())


@settings(max_examples=25, suppress_health_check=list(HealthCheck))
@given(SUBMIT, st.lists(TYPE | SUBMIT | REGRADE, min_size=6, max_size=12))
def test_every_typed_mark_is_in_the_total_or_named(monkeypatch, start, steps):
    """The test keeps its own record of what was typed, and does its own sums."""
    shutil.rmtree("build", ignore_errors=True)
    monkeypatch.setattr(grading, "_grade_solution", lambda *_: None)
    notebooks, automatic, typed = {}, {}, {}

    def grade_with(file, wrong):
        faults = {q: ["Wrong." * (q == wrong)] * len(checks) for q, checks in CHECKS.items()}
        monkeypatch.setattr(grading, "execute", lambda *_: Outcome("graded", [], faults))
        now = {q: 3 * (q != wrong) for q in CHECKS} | {"score": 9 if wrong else 12}
        said = grade({file: notebooks[file]})
        for name, mark in automatic.get(file, {}).items():
            assert (f"{file}: the checks now give {name} = {now[name]}, not {mark}" in said) == (
                now[name] != mark
            )
        automatic[file] = now

    for action, which, what, value in [start, *steps]:
        if action == "submit":
            file = f"{which}_{500 + len(notebooks)}_a.ipynb"
            notebooks[file], typed[file] = work(f"x = {len(notebooks)}", value), {}
        else:
            file = list(notebooks)[which % len(notebooks)]
        if action == "type":
            entries = {name: 1 if name == "use" else mark % (WORTH[name] + 1) for name, mark in what.items()}
            typed[file] |= entries
            type_into(file, **entries)
        else:
            grade_with(file, what)
        if (file, "") in rows("file", "q3"):  # so that nobody is held back for an unmarked answer
            typed[file]["q3"] = len(notebooks) % 4
            type_into(file, q3=typed[file]["q3"])
        # A mark that equals the checks' is theirs from now on, and `grade_with` sees that a change is named.
        typed[file] = dict(typed[file].items() - automatic[file].items())

    said, total, inherited = feedback().output, totals(), dict(rows("file", "q3"))
    for student in {file[:3] for file in notebooks}:
        attempts = [file for file in notebooks if file.startswith(student)]
        counted = ([file for file in attempts if typed[file].pop("use", 0)] or attempts)[-1]
        own = {q: automatic[counted][q] for q in CHECKS} | {"q3": int(inherited[counted])}
        own |= typed[counted]
        if "score" in own:  # it takes the place of the coding questions' marks
            own = {name: mark for name, mark in own.items() if name not in CHECKS}
        expected = sum(own.values())
        own.setdefault("score", sum(own.get(q, 0) for q in CHECKS))
        left_out = [(file, *mark) for file in attempts for mark in typed[file].items() - own.items()]
        if student in total:
            assert int(total[student]) == expected
        else:  # held back, which is only for a mark that the teacher has not yet replaced
            assert any(name not in typed[counted] for _, name, _ in left_out)
            assert f"Held back, {student}" in said
        assert all(f"{name} = {mark} (typed for {file})" in said for file, name, mark in left_out)


def test_no_work_is_lost_while_excel_keeps_the_sheet_locked(monkeypatch):
    def replace(source, target, replace=os.replace):
        if Path(target).name == "gradebook.csv":
            raise PermissionError(13, "The file is being used by another process")
        replace(source, target)

    grade({"ann_1_501_a.ipynb": ANSWERED})
    with monkeypatch.context() as windows:
        windows.setattr(os, "replace", replace)
        windows.setattr(writing, "WAITS", ())
        export = canvas_export("tangent (8)", "Ann,1,A,", "Bob,2,A,", "Cy,3,A,")
        for name, options in [("bob_2_502_a.ipynb", ["--roster", export]), ("cy_3_503_a.ipynb", [])]:
            result = invoke(commands.grade, KEPT, hand_in(Path(name[:2]), {name: work()}), *options)
            assert result.exit_code == 1 and "No work is lost" in result.output
        assert "is locked" in feedback().output
    type_in({"ann": MARKS})  # as Excel saves it on closing
    assert totals() == {"Ann": "18.5", "Bob": "12", "Cy": "12"} and len(imported("ID")) == 3
    assert rows("student") == [("Ann",), ("Bob",), ("Cy",)] and not list(GRADES.glob("unsaved*"))
    assert "bob_2_502_a.ipynb" in (GRADES / "answers.html").read_text("utf-8")


def test_a_new_worksheet_changes_who_is_late():
    for status, late in [("Submitted", "no"), ("Submitted - 1 hour late", "yes")]:
        export = f"Identifier,Status,Grade,Last modified (grade)\nParticipant 1,{status},,-\n"
        hand_in(Path(), {"export.csv": export.encode()})
        grade({"Ann_1_assignsubmission_file/a.ipynb": work()}, "--roster", "export.csv")
        assert rows("late") == [(late,)]


@pytest.mark.parametrize("again", [False, True])
def test_a_class_that_the_last_release_left_half_marked_carries_on(again):
    """It did not recognise Yılmaz's file as Canvas's, and it gave Lee's second attempt 15.5 in silence."""
    shutil.copytree(STORED / "grades-v1-half-marked", GRADES)
    if again:
        grade({"yılmazi̇rem_1001_555001_tangent.ipynb": ANSWERED})
        assert len(rows("student")) == 4
    said = feedback().output
    assert "Nothing from" not in said and "Kay, Cy: no mark for q3" in said
    assert re.search("Lee, Bo: the total would drop q1 = 3 .*; adjustment = -1", said)
    assert imported("Student", "ID", "tangent (8)") == [("Yılmaz, İrem", "1001", "16.5")]
    type_into("leebo_1002_555009_tangent-1.ipynb", q1="3", adjustment="-1", use="yes")
    assert totals() == {"Lee, Bo": "17.5", "Yılmaz, İrem": "16.5"}


def test_a_gradebook_without_keys_as_the_first_release_wrote_it_keeps_its_marks():
    GRADES.mkdir(parents=True)
    shutil.copy(STORED / "gradebook-v1.csv", GRADES / "gradebook.csv")
    grade({"ann.ipynb": ANSWERED, "bob/tangent.ipynb": ANSWERED, "bob/mypso.py": b""})
    assert rows("student", "q3", "q6", "q7") == [("ann", "3", "2", "1"), ("bob", "", "0.5", "")]
    assert rows("duplicate")[0] == ("same cells as bob/tangent.ipynb",)


def test_stored_results_still_give_feedback():
    shutil.copytree(STORED / "grades-v1", GRADES)
    assert totals() == {"ann": "18.5"}


def test_a_deleted_row_is_left_out_and_named():
    grade({"ann.ipynb": work(), "bob.ipynb": work("y = 2")})
    sheet = GRADES / "gradebook.csv"
    sheet.write_bytes(b"".join(sheet.read_bytes().splitlines(keepends=True)[:2]))
    assert "no row for bob.ipynb" in feedback().output and totals() == {"ann": "12"}


def test_a_slip_in_the_sheet_is_named_and_nothing_is_overwritten():
    grade({"ann.ipynb": ANSWERED})
    for slip in ("4", "02. Mai", "-1"):
        type_in({"ann": MARKS | {"q3": slip}})
        result = feedback()
        assert (
            result.exit_code == 1
            and f"q3 of ann is '{slip}', and should be a number from 0 to 3" in result.output
        )
    hand_in(GRADES, {"gradebook.xlsx": b"PK"})
    os.utime(GRADES / "gradebook.csv", (0, 0))
    assert "gradebook.xlsx is newer" in feedback().output
    (GRADES / "gradebook.csv").write_text("my own marks", "utf-8")
    result = invoke(commands.grade, KEPT, "in")
    assert result.exit_code == 1 and (GRADES / "gradebook.csv").read_text("utf-8") == "my own marks"


def test_a_file_that_is_no_platforms_export_is_refused_before_grading():
    hand_in(Path(), {"in/a.ipynb": work(), "names.csv": b"Name,Mark\nAnn,3\n"})
    result = invoke(commands.grade, KEPT, "in", "--roster", "names.csv")
    assert result.exit_code == 1 and "grading worksheet" in result.output and not GRADES.exists()
    assert "Run `psolab grade`" in feedback().output
