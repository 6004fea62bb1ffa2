"""Tiny projects and notebooks, for testing the workflow without the papers."""

import json

from click.testing import CliRunner

from psolab._cli import main

PARAMETERS = """\
runs: int = 50  # Runs per cell. {min: 2, max: 100000, quick: 5}
rate: float = 0.5  # A rate. {min: 0, max: 1}
exact: bool = True  # A switch.
label: str = "a # b"  # Any text, {braces} too.
dims: list[int] = [10, 20]  # Dimensions. {min: 2, quick: [2]}
formats: list[str] = ["png"]  # Figure formats. {choices: [png, pdf, svg]}
then: str = "finish"  # How the last cell ends."""

WRITE = """\
import json, os, pathlib, sys, time
context = json.loads(os.environ["PSOLAB_CONTEXT"])
out = pathlib.Path(context["out"])
seen = dict(runs=runs, rate=rate, exact=exact, label=label, dims=dims, formats=formats)
seen |= dict(context=context, python=sys.executable, folder=os.getcwd())
(out / "seen.json").write_text(json.dumps(seen))
(out / "README.md").write_text("# Tiny\\n\\nA finding.\\n")
(out / "table01.csv").write_text(f"function,runs,rate\\nsphere,{runs},{rate}\\n")"""

END = """\
if then == "raise":
    1 / 0
if then == "exit":
    sys.exit(0)
if then == "die":
    os._exit(1)
if then == "hang":
    import subprocess
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)"])
    pathlib.Path("pids.new").write_text(f"{os.getpid()} {child.pid}")
    os.rename("pids.new", "pids")
    time.sleep(120)"""


def write_notebook(root, file="01_tiny.ipynb", parameters=PARAMETERS, code=(WRITE, END), **psolab):
    """Write a notebook into the project at `root`, making the project if need be."""
    cells = [{"cell_type": "markdown", "metadata": {}, "source": "# A tiny paper"}]
    for number, source in enumerate([parameters, *code]):
        metadata = {} if number else {"tags": ["parameters"]}
        cells.append(
            {
                "cell_type": "code",
                "metadata": metadata,
                "source": source,
                "outputs": [],
                "execution_count": None,
            }
        )
    cells = [cell | {"id": f"cell-{number}"} for number, cell in enumerate(cells)]
    (root / "notebooks" / "published").mkdir(parents=True, exist_ok=True)
    path = root / "notebooks" / file
    content = {"nbformat": 4, "nbformat_minor": 5, "metadata": {"psolab": psolab}, "cells": cells}
    path.write_text(json.dumps(content, indent=1))
    return path


def psolab(*arguments):
    """Run the command in this process."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
