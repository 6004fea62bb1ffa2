"""Every real notebook runs in quick mode, and so does the manual's example."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from tiny import write_notebook

from psolab._project.layout import NOTEBOOK_FILE, Notebook
from psolab._workflow import parameters

ROOT = Path(__file__).parents[1]
FILES = sorted(ROOT.glob("notebooks/[0-9]*.ipynb"))
NOTEBOOKS = [Notebook(NOTEBOOK_FILE.fullmatch(path.name)[1], path) for path in FILES]
BATCH = [notebook for notebook in NOTEBOOKS if not notebook.interactive]


def each(notebooks):
    return pytest.mark.parametrize("notebook", notebooks, ids=lambda notebook: notebook.name)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    root = tmp_path_factory.mktemp("project")
    for folder in ("notebooks", "docs"):
        shutil.copytree(ROOT / folder, root / folder)
    return root


def psolab(project, *arguments):
    command = [sys.executable, "-m", "psolab", *arguments]
    outcome = subprocess.run(command, cwd=project, capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stderr


def outputs(folder):
    """The files of a kind that is committed."""
    return {path.name for path in folder.iterdir() if path.suffix not in (".ipynb", ".zip")}


@each(NOTEBOOKS)
def test_a_notebook_is_committed_without_outputs(notebook):
    content = json.loads(notebook.path.read_bytes())
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in content["cells"])
    assert content["metadata"]["kernelspec"]["name"] == "python3"


@each(BATCH)
def test_a_notebook_runs_in_quick_mode(project, notebook):
    assert {"seed", "runs", "iterations", "formats"} <= set(parameters.declared(notebook))
    psolab(project, "run", notebook.name, "--quick")
    results = project / "build" / "quick" / notebook.name
    assert "not the paper's protocol" in (results / "README.md").read_text("utf-8")
    assert not (project / "figures").exists()
    expected = outputs(ROOT / "figures" / notebook.name)
    if "scorecard.csv" in expected:  # The table of differences exists just when some number differs.
        differences = {"table_differences.csv", "table_differences.tex"}
        some_differ = "differs" in set(pd.read_csv(results / "scorecard.csv")["verdict"])
        expected = expected | differences if some_differ else expected - differences
    assert outputs(results) == expected


@each(BATCH)
def test_the_committed_results_follow_the_notebooks_defaults(notebook):
    record = json.loads((ROOT / "figures" / notebook.name / "record.json").read_bytes())
    assert record["protocol"] == "paper"
    assert record["parameters"] == {name: p.default for name, p in parameters.declared(notebook).items()}


@each(BATCH)
def test_our_findings_are_supported_by_the_committed_results(notebook):
    """`make verify` holds this file to a fresh run, so a finding that stops holding is caught."""
    findings = pd.read_csv(ROOT / "figures" / notebook.name / "findings.csv")
    assert set(findings["verdict"]) == {"supported"}


def test_the_manuals_example_paper_runs(tmp_path):
    manual = (ROOT / "docs" / "adding-a-paper.md").read_text("utf-8")
    declarations, *code = re.findall(r"```py\n(.*?)```", manual, re.DOTALL)
    write_notebook(tmp_path, "10_sawtooth.ipynb", declarations, code)
    (tmp_path / "notebooks/published/sawtooth.csv").write_text(re.search(r"```text\n([^`]*)", manual)[1])
    psolab(tmp_path, "run", "sawtooth")
    assert re.search(r"\[sawtooth\].* \d of 4 ", (tmp_path / "figures/README.md").read_text("utf-8"))
    assert pd.read_csv(tmp_path / "figures/sawtooth/findings.csv").verdict.tolist() == ["supported"]


def test_the_site_can_be_built_from_quick_runs(project):
    psolab(project, "site", "--quick")
    assert "quick runs" in (project / "build/quick-site/index.html").read_text("utf-8")
