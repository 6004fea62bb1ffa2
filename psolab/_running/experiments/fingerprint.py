"""A digest of an object and all that it depends on, for the cache's key.

A user's function counts with its bytecode, defaults and closure, and with the globals, helpers and
classes that it names. An installed library counts by name and version. Files that a function reads
while it runs cannot be seen. Pickle would not do: it stores an importable function by name alone.
"""

import copyreg
import dis
import functools
import hashlib
import importlib
import re
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

_LIBRARY_FOLDERS = [
    Path(folder)
    for folder in (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
]
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
# What Python keeps in a class for itself. Since 3.14, annotations are functions that fill a cache when asked.
_BOOKKEEPING = re.compile(
    r"__(dict|weakref|module|doc|firstlineno|slotnames|orig_bases|classdictcell|dataclass_\w+|annotat\w+)__"
    r"|_abc_impl"
)


def fingerprint(value: Any, within: tuple[int, ...] = ()) -> str:
    """Raise TypeError if part of `value` cannot be looked into."""
    if type(value) in _PLAIN:
        return repr(value)
    if id(value) in within:  # a function that calls itself, or another cycle
        return f"<{within.index(id(value))}>"
    parts = [fingerprint(part, (*within, id(value))) for part in _parts(value)]
    if isinstance(value, set | frozenset):
        parts.sort()
    return hashlib.sha256(repr([type(value).__name__, parts]).encode()).hexdigest()


def _parts(value: Any) -> Any:
    if type(value) in (tuple, list, set, frozenset):
        return value
    if type(value) in (dict, types.MappingProxyType):
        return value.items()
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable
    if isinstance(value, types.FunctionType):
        return _function_parts(value)
    if isinstance(value, types.ModuleType):
        if _version(value.__name__) is not None:
            return value.__name__, _version(value.__name__)
        return [(name, member) for name, member in sorted(vars(value).items()) if not name.startswith("__")]
    if isinstance(value, type):
        if _version(value.__module__) is not None:
            return value.__module__, value.__qualname__, _version(value.__module__)
        members = sorted(vars(value).items())
        return value.__bases__, [(name, member) for name, member in members if not _BOOKKEEPING.match(name)]
    if isinstance(value, types.CellType):
        return [] if value == types.CellType() else [value.cell_contents]  # empty until its name is assigned
    if isinstance(value, types.MethodType):
        return value.__func__, value.__self__
    if isinstance(value, property):
        return (value.fget,)
    if isinstance(value, functools.cached_property):
        return (value.func,)
    if hasattr(value, "__wrapped__") and (
        isinstance(value, staticmethod | classmethod) or _is_memo_or_jit(value)
    ):
        return value.__wrapped__, getattr(value, "targetoptions", None)
    reduced = copyreg.dispatch_table.get(type(value), lambda value: value.__reduce_ex__(4))(value)
    if isinstance(reduced, str):  # something known by name, such as a function written in C
        return getattr(value, "__module__", None), reduced
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _is_memo_or_jit(value: Any) -> bool:
    return hasattr(value, "cache_info") or type(value).__module__.startswith("numba.")


def _function_parts(function: types.FunctionType) -> list[Any]:
    home = function.__globals__.get("__name__", "")
    parts: list[Any] = [function.__closure__]
    if _version(home) is not None:
        return [*parts, home, function.__qualname__, _version(home)]
    instructions = list(_instructions(function.__code__))
    names = sorted({step.argval for step in instructions if step.opcode in dis.hasname})
    used = {
        step.argval: function.__globals__[step.argval]
        for step in instructions
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__
    }
    for step in instructions:
        if step.opname == "IMPORT_NAME":
            try:
                used[f"import {step.argval}"] = importlib.import_module(step.argval)
            except (ImportError, ValueError) as error:
                raise TypeError(f"{function.__name__} imports {step.argval!r} while it runs") from error
    for name, value in used.items():
        # Of the user's own modules, only the members that the function names matter.
        if isinstance(value, types.ModuleType) and _version(value.__name__) is None:
            used[name] = {member: vars(value)[member] for member in names if member in vars(value)}
    return [*parts, function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), used]


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


@functools.cache
def _version(module: str) -> str | None:
    """The version of the library that `module` belongs to, or None if it is the user's own code."""
    top = module.partition(".")[0]
    if top == "psolab" or top in sys.builtin_module_names:
        return ""  # psolab's source enters the key separately
    file = getattr(sys.modules.get(top), "__file__", None)
    if top == "__main__" or not file or not any(Path(file).is_relative_to(f) for f in _LIBRARY_FOLDERS):
        return None
    # With no version number, the time of installation tells one copy from the next.
    return str(getattr(sys.modules[top], "__version__", None) or Path(file).stat().st_mtime_ns)
