"""Show the code that really runs, beside the equation that it implements."""

import ast
import importlib
import importlib.util
import inspect
import itertools
import textwrap
from typing import Any

from IPython.display import display

FOLDERS = ("_algorithms", "_engine", "_problems", "_settings", "_support")
RUNNING = ("_running.driver", "_running.experiments", "_running.minimizing")
PACKAGES = (*(f"psolab.{folder}" for folder in FOLDERS + RUNNING), "psolab")
# Users' notebooks name these modules and classes, which now go by other names.
MOVED = {
    "engine": "loop",
    "landscape": "evaluation",
    "algorithm": "steps",
    "flight": "one_run",
    "cell": "tasks",
    "journal": "checkpoint",
    "referee": "feasibility",
}
RENAMED = {
    "cell.Cell": "tasks.Pairing",
    "flight.CustomFlight": "one_run.CustomDriver",
    "flight.Flight": "one_run.Driver",
    "flight.new_flight": "one_run.new_driver",
    "frozen.is_outdated": "hidden_state.watching",
    "mdpso.Memory": "mdpso.Delays",
    "search.Settings": "search.Arguments",
}


def show_source(*targets: Any) -> None:
    """Display the source of functions or classes in a notebook.

    Your own code is shown as written. psolab's is shown without what a reader of the equation does not
    need: decorators, type annotations, and all of a docstring but its first paragraph.

    Parameters
    ----------
    *targets : function, class or str
        Each is the thing itself, or names a module of the engine and a function in it, as "pso.move" does.

    Examples
    --------
    >>> from psolab import reporting, schedules
    >>> reporting.show_source("pso.velocity", schedules.linear)
    """
    found = [_find(target) if isinstance(target, str) else target for target in targets]
    code = "\n\n".join(_source(item) for item in found)
    display({"text/markdown": f"````python\n{code}````", "text/plain": code}, raw=True)


def _source(item: Any) -> str:
    item = inspect.unwrap(getattr(item, "py_func", item))  # Numba keeps the Python function in py_func
    source = textwrap.dedent(inspect.getsource(item))
    return _without_trimmings(source) if getattr(item, "__module__", "").startswith("psolab.") else source


def _without_trimmings(source: str) -> str:
    """The definition with a bare first line and a short docstring. The body stays as it is written."""
    definition: Any = ast.parse(source).body[0]
    lines, first = source.splitlines(), definition.body[0]
    header = lines[definition.lineno - 1]
    if isinstance(definition, ast.FunctionDef):
        for argument in ast.walk(definition.args):
            if isinstance(argument, ast.arg):
                argument.annotation = None
        header = f"def {definition.name}({ast.unparse(definition.args)}):"
    comments = [line for line in lines[: first.lineno - 1] if line.startswith("    #")]
    body = lines[first.lineno - 1 :]
    if docstring := ast.get_docstring(definition):
        summary = docstring.partition("\n\n")[0]
        body = [textwrap.indent(f'"""{summary}"""', "    "), *lines[first.end_lineno :]]
    return "\n".join([header, *comments, *body]) + "\n"


def _find(name: str) -> Any:
    module, _, attribute = RENAMED.get(name, name).partition(".")
    for package, home in itertools.product(PACKAGES, (module, MOVED.get(module, ""))):
        if home.isidentifier() and importlib.util.find_spec(f"{package}.{home}"):
            found = getattr(importlib.import_module(f"{package}.{home}"), attribute, None)
            if found is not None:
                return found
    raise ValueError(f"psolab has no {name!r}: give a module and a function, such as 'pso.move'")
