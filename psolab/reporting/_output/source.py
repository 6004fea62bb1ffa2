"""Show the code that really runs, beside the equation that it implements."""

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
    "frozen": "stale_numba",
    "journal": "checkpoint",
    "referee": "feasibility",
}
RENAMED = {"cell.Cell": "tasks.Pairing", "search.Settings": "search.Arguments"}


def show_source(*targets: Any) -> None:
    """Display functions or classes, each given as itself or by a short name such as "pso.move"."""
    found = [_find(target) if isinstance(target, str) else target for target in targets]
    sources = [inspect.getsource(inspect.unwrap(getattr(item, "py_func", item))) for item in found]
    code = "\n\n".join(textwrap.dedent(source) for source in sources)
    display({"text/markdown": f"````python\n{code}````", "text/plain": code}, raw=True)


def _find(name: str) -> Any:
    module, _, attribute = RENAMED.get(name, name).partition(".")
    for package, home in itertools.product(PACKAGES, (module, MOVED.get(module, ""))):
        if home.isidentifier() and importlib.util.find_spec(f"{package}.{home}"):
            found = getattr(importlib.import_module(f"{package}.{home}"), attribute, None)
            if found is not None:
                return found
    raise ValueError(f"psolab has no {name!r}: give a module and a function, such as 'pso.move'")
