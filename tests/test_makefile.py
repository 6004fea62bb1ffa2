"""The Makefile, on a tiny project whose environment counts as installed."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from tiny import write_notebook

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.skipif(
    os.name != "posix" or not shutil.which("make"), reason="the Makefile needs make and a POSIX shell"
)


@pytest.fixture
def project(tmp_path):
    root = tmp_path / "my project"
    write_notebook(root, "01_one.ipynb")
    write_notebook(root, "02_two.ipynb")
    write_notebook(root, "03_optional.ipynb", extra="bbob")
    write_notebook(root, "04_live.ipynb", interactive=True)
    shutil.copy(ROOT / "Makefile", root)
    for name in [
        *("pyproject.toml", "constraints.txt", "psolab/engine.py", "notebooks/published/two.csv"),
        *(".venv/bin/pip", ".venv/.installed-core"),
    ]:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    return root


def make(project, *arguments):
    outside = {"MAKEFLAGS", "MFLAGS", "MAKELEVEL", "PARAMS", "JOBS", "SCHEDULER", "VARIANT", "ASSIGNMENT"}
    environment = {name: value for name, value in os.environ.items() if name not in outside}
    command = ["make", f'PSOLAB="{sys.executable}" -P -m psolab', *arguments]
    return subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)


def would_run(project, *arguments):
    lines = make(project, "--dry-run", *arguments).stdout.splitlines()
    return [word for line in lines if "psolab run " in line for word in line.split(" run ")[1].split()]


def test_only_what_is_out_of_date_is_rebuilt(project):
    assert would_run(project) == ["one", "two"]
    outcome = make(project, "-j2")
    assert outcome.returncode == 0, outcome.stderr
    assert "psolab run one two" in outcome.stdout  # one command, which runs them side by side
    assert all(f"{name}/README.md" in (project / "figures/README.md").read_text() for name in ("one", "two"))
    assert would_run(project) == []

    assert would_run(project, "--what-if=notebooks/01_one.ipynb") == ["one"]
    assert would_run(project, "--what-if=notebooks/published/two.csv") == ["two"]
    assert would_run(project, "--what-if=psolab/engine.py") == ["one", "two"]
    assert would_run(project, "one", "PARAMS=runs=3") == ["one", '--params="$PARAMS"']
    (project / "figures/two/table01.csv").unlink()
    assert would_run(project) == ["two"]
    shutil.rmtree(project / "figures/two")
    assert would_run(project) == ["two"]
    shutil.rmtree(project / "build")  # As in a fresh clone, where figures/one is there and is new.
    assert would_run(project, "one") == ["one"]


@pytest.mark.parametrize(
    ("goal", "extras"),
    [
        ("all", []),
        ("optional", ["bbob"]),
        ("SCHEDULER=somewhere", ["cluster"]),
        ("assignments", ["classroom"]),
    ],
)
def test_an_extra_is_installed_only_when_needed(project, goal, extras):
    lines = make(project, "--dry-run", goal).stdout.splitlines()
    assert [line.split("'.[")[1][:-2] for line in lines if "'.[" in line] == extras


def test_settings_arrive_as_text(project):
    text = 'a b\'c "d" $(shell touch ran) `touch ran` $HOME; touch ran # \\ * é'
    (project / "record.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    for extra in ("classroom", "cluster"):
        (project / f".venv/.installed-{extra}").touch()

    def arguments(goal, *names):
        settings = [f"{name}={text}" for name in names]
        return json.loads(make(project, "-s", f'PSOLAB="{sys.executable}" record.py', goal, *settings).stdout)

    options = [f"--params={text}", f"--jobs={text}", f"--scheduler={text}"]
    assert arguments("one", "PARAMS", "JOBS", "SCHEDULER") == ["run", "one", *options]
    graded = arguments("grade", "VARIANT", "ASSIGNMENT", "SUBMISSIONS")
    assert graded == ["grade", f"--variant={text}", "--", text, text]
    assert not (project / "ran").exists()
    assert "Usage: make grade" in make(project, "grade").stderr


def test_clean_spares_results_and_grades(project):
    for folder in ("figures/one", "build/grades", "build/cache"):
        (project / folder).mkdir(parents=True)
    assert make(project, "clean").returncode == 0
    assert [path.name for path in (project / "build").iterdir()] == ["grades"]
    assert (project / "figures/one").exists()
