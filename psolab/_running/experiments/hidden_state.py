"""Warn of two ways in which a user's code can depend on what happened before the run.

A function can leave something behind for the next run. Each run has its own copy of an object's attributes,
but not of a global, a closure or a list's contents. And Numba builds the values of globals into its machine
code, and so misses a later change.
"""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

from ..._engine.calls import is_compiled, machine_code
from .fingerprint import fingerprint
from .tasks import Pairing

# For each piece of machine code, the fingerprint that its function had when `run` first used it.
_compiled_from: dict[Any, str | None] = {}


@contextlib.contextmanager
def watching(pairings: list[Pairing], runs: int, caching: bool) -> Iterator[None]:
    """Look at the user's functions before and after the block, in which the runs are made."""
    functions = {f"The {name} of {p.name!r}": f for p in pairings for name, f in p.called_in_each_run.items()}
    for pairing in pairings:
        objective = getattr(pairing.problem._function, "function", None)
        # An objective may well count or log its calls. That matters only if the cache skips some.
        if caching or is_compiled(objective):
            functions[f"The objective {pairing.problem.label!r}"] = objective
    before = {name: fingerprint(function) for name, function in functions.items()}
    yield
    for name, function in functions.items():
        now = fingerprint(function)
        if now != before[name] and runs * len(pairings) > 1:
            warnings.warn(
                f"{name} changed a global, a closure or a container that outlasts a run. Unless that is only "
                "a record, each run depends on those before it: see 'Memory' in docs/extending.md.",
                stacklevel=4,
            )
        code = machine_code(function) if is_compiled(function) else None
        if code is not None and _compiled_from.setdefault(code, now) != now:
            message = f"{name} uses something that has changed, but Numba keeps the old value."
            warnings.warn(f"{message} Define the function again.", stacklevel=4)
