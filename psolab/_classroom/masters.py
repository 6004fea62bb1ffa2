"""Turn a teacher's notebook into the master that otter splits, for one variant.

Three cell tags add to otter's own format. `variant` draws the numbers. `given` is code that students get.
`checking` is code for the checks alone.
"""

import ast
import random
import re
import symtable
from collections.abc import Sequence
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from psolab._project.layout import notebooks_folder, read_notebook, suggestion


def find(names: Sequence[str]) -> list[Path]:
    folder = notebooks_folder() / "assignments"
    known = {path.stem: path for path in sorted(folder.glob("*.ipynb"))}
    if not known:
        raise ValueError(f"There are no teacher's notebooks in {folder}.")
    for name in names:
        if name not in known:
            raise ValueError(f"There is no assignment {name!r}. {suggestion(name, known)}")
    return [known[name] for name in names or known]


def tagged(notebook: NotebookNode, *tags: str) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if set(tags) & set(cell.metadata.get("tags", []))]


def prepare(path: Path, variant: str) -> NotebookNode:
    notebook = nbformat.from_dict(read_notebook(path))
    for cell in tagged(notebook, "variant"):
        cell.source = _with_drawn_numbers(cell.source, f"{path.stem} {variant}")
    shared = ast.parse("\n".join(cell.source for cell in tagged(notebook, "given", "variant", "checking")))
    notebook.cells = [cell for cell in notebook.cells if cell not in tagged(notebook, "checking")]
    in_tests = False
    for cell in notebook.cells:
        if cell.cell_type == "raw":
            in_tests = cell.source.upper().startswith("# BEGIN TESTS")
        elif in_tests:
            cell.source = _self_contained(cell.source, shared.body)
    return notebook


def _with_drawn_numbers(source: str, seed: str) -> str:
    """Run the cell with `pick` seeded, and keep each `NAME = ...  # comment` line, with its value."""
    values = {"pick": random.Random(seed)}
    exec(re.sub(r"(?m)^pick = .*", "", source), values)
    lines = re.findall(r"(?m)^([A-Z][A-Z_0-9]*) = .*?(  # .*)?$", source)
    return "\n".join(f"{name} = {values[name]!r}{comment}" for name, comment in lines)


def _self_contained(source: str, shared: list[ast.stmt]) -> str:
    """Copy into a check the shared definitions that it uses, so that it never relies on a student's copy."""
    check = ast.parse(source).body[0]
    if not isinstance(check, ast.FunctionDef) or not ast.get_docstring(check):
        raise ValueError(f"A check must be a function whose docstring says what it checks:\n{source}")
    for statement in reversed(shared):  # from the last, since a definition may use those above it
        used = {node.id for node in ast.walk(check) if isinstance(node, ast.Name)}
        arguments = {argument.arg for argument in check.args.args}  # these are the student's
        if _defined_by(statement) & (used - arguments):
            check.body.insert(1, statement)
    first_line = source.partition("\n")[0]  # otter looks for "# HIDDEN" there
    return f"{first_line}\n{ast.unparse(check)}" if first_line.startswith("#") else ast.unparse(check)


def _defined_by(statement: ast.stmt) -> set[str]:
    symbols = symtable.symtable(ast.unparse(statement), "<cell>", "exec").get_symbols()
    return {symbol.get_name() for symbol in symbols if symbol.is_assigned() or symbol.is_imported()}
