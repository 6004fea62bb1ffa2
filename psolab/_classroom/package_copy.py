"""The copies of psolab that travel with an assignment, cut from the running install.

Students get only the code that their notebook reaches, since the rest holds formulas that they are to write.
"""

import ast
import re
from collections.abc import Iterator
from importlib import metadata

import psolab
from psolab._project.layout import PACKAGE


def whole() -> dict[str, str]:
    """Every module's source, by its path. The notebooks that an installed copy holds are left out."""
    paths = (path.relative_to(PACKAGE.parent) for path in sorted(PACKAGE.rglob("*.py")))
    wanted = (path for path in paths if not {"_notebooks", ".ipynb_checkpoints"} & set(path.parts))
    return {path.as_posix(): (PACKAGE.parent / path).read_text("utf-8") for path in wanted}


def reached_by(code: str) -> dict[str, str]:
    """The files that `code` needs. There are none if it never imports psolab."""
    if not any(name.startswith("psolab") for name in imported(code)):
        return {}
    names = sorted({name.rpartition(".")[2] for name in _dotted(code)} & set(psolab.__all__))
    homes = {name: getattr(getattr(psolab, name), "__module__", "psolab") for name in names}
    front = f'"""The part of psolab that this assignment needs."""\n\n__version__ = {psolab.__version__!r}\n'
    front += "".join(f"from {home} import {name}\n" for name, home in homes.items())
    sources, files = whole(), {"psolab/__init__.py": front}
    waiting = [*imported(code), *imported(front)]
    while waiting:
        name = waiting.pop()
        if "." in name:
            waiting.append(name.rpartition(".")[0])  # the module or package that holds it
        for path in (name.replace(".", "/") + ending for ending in (".py", "/__init__.py")):
            if path in sources and path not in files:
                files[path] = sources[path]
                waiting += imported(files[path], path)
    if schedules := files.pop("psolab/schedules.py", None):
        files["psolab/schedules.py"] = _without_unused(schedules, {**files, "": code})
    return files | {"psolab/LICENSE": metadata.distribution("psolab").read_text("licenses/LICENSE") or ""}


def imported(source: str, path: str = "") -> Iterator[str]:
    """The dotted name of everything that the source imports, anywhere in it."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = path.split("/")[: -node.level] if node.level else []
            yield from (".".join(filter(None, [*parents, node.module, alias.name])) for alias in node.names)


def _dotted(source: str, path: str = "") -> list[str]:
    """Every dotted name that the source imports or uses, such as "psolab.schedules.linear"."""
    attributes = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Attribute))
    return [*imported(source, path), *map(ast.unparse, attributes)]


def _without_unused(schedules: str, others: dict[str, str]) -> str:
    """The source of schedules.py, less the functions that none of the `others` needs."""
    mentions = [name for path, source in others.items() for name in _dotted(source, path)]
    used = set(re.findall(r"schedules\.(\w+)", " ".join(mentions)))
    kept: list[ast.stmt] = []
    for node in reversed(ast.parse(schedules).body):  # a helper stands above those that use it
        keep = node.name in used if isinstance(node, ast.FunctionDef) else "__all__" not in ast.unparse(node)
        if keep:
            kept.insert(0, node)
            used |= {name.id for name in ast.walk(node) if isinstance(name, ast.Name)}
    return "\n\n".join(map(ast.unparse, kept)) + "\n"


def requirements(distribution: str) -> list[tuple[str, str]]:
    """The name and the whole line of each thing that a distribution always needs."""
    lines = (line for line in metadata.requires(distribution) or [] if "extra ==" not in line)
    return [(re.split(r"[^\w.-]", line)[0].lower().replace("_", "-"), line) for line in lines]
