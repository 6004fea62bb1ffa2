"""A digest of an object and of what it refers to.

A user's function counts with its bytecode, defaults and closure, and with the globals that it names. An
installed library counts by name and version. Pickle would not do: it stores an importable function by name.
What a function reads or imports while it runs cannot be seen here, so the cache also checks behaviour.
"""

import copyreg
import dis
import functools
import hashlib
import itertools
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


def fingerprint(value: Any) -> str | None:
    """None if part of `value` cannot be looked into, such as a lock or an open file."""
    try:
        return _digest(value, {})
    except Exception:  # objects refuse with errors of many kinds
        return None


def _digest(value: Any, seen: dict[int, tuple[str, Any]]) -> str:
    """`seen` holds each object's digest by its id, and the object too, so that no other can get that id."""
    if type(value) in _PLAIN:
        return repr(value)
    if id(value) not in seen:
        seen[id(value)] = "a cycle", value  # for the time being, in case one of its parts leads back to it
        parts = [_digest(part, seen) for part in _parts(value)]
        if isinstance(value, set | frozenset):
            parts.sort()
        seen[id(value)] = hashlib.sha256(repr([type(value).__name__, parts]).encode()).hexdigest(), value
    return seen[id(value)][0]


def _parts(value: Any) -> Any:
    """What `value` is made of."""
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
    if isinstance(value, property):
        return (value.fget,)
    if isinstance(value, functools.cached_property):
        return (value.func,)
    is_numba_or_memo = type(value).__module__.startswith("numba.") or hasattr(value, "cache_info")
    if hasattr(value, "__wrapped__") and (is_numba_or_memo or isinstance(value, staticmethod | classmethod)):
        return value.__wrapped__, getattr(value, "targetoptions", None)  # the options are Numba's
    # Of anything else, take the parts that pickle would store.
    reduced = copyreg.dispatch_table.get(type(value), lambda value: value.__reduce_ex__(4))(value)
    if isinstance(reduced, str):  # something known by name, such as a function written in C
        return getattr(value, "__module__", None), reduced
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _function_parts(function: types.FunctionType) -> tuple[Any, ...]:
    home = function.__globals__.get("__name__", "")
    if _version(home) is not None:
        return function.__closure__, home, function.__qualname__, _version(home)
    named = []
    for step, following in itertools.pairwise(_instructions(function.__code__)):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            value = function.__globals__.get(step.argval)
            # In `config.W`, only W matters. A module that is passed on whole counts whole.
            is_users_module = isinstance(value, types.ModuleType) and _version(value.__name__) is None
            if is_users_module and following.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                value = getattr(value, following.argval, None)
            named.append(value)
    defaults = function.__defaults__, function.__kwdefaults__
    return function.__closure__, function.__code__, defaults, vars(function), named


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """Those of the code, and of the functions and comprehensions inside it."""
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
    return str(getattr(sys.modules[top], "__version__", ""))
