"""Call machine code by its address, so that the loop is compiled once for any objective and any weight.

A routine takes a pointer to its data and two whole numbers, and says whether it did its work. When it did
not, the loop returns and Python does the work. That is how an error in a user's function reaches the user.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, is_jitted

from .compiling import keep_alive, kernel

IN_PYTHON = 0  # the address of a routine that has no machine code

# Numba's random numbers belong to a thread, and its default thread pool aborts if two threads enter it.
_NEEDS_ONE_THREAD = ("random_state", "numba_parallel_for")


def routine_for(example: Any) -> Any:
    """The signature of a routine whose data is like `example`."""
    return types.int64(types.CPointer(numba.typeof(example)), types.int64, types.int64)


def _pointer_to(context: Any, data: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = cgutils.alloca_once(builder, context.get_data_type(data))
        # This aligns the whole loop's stack frame, where vectors wait when registers run out. Otherwise one
        # may lie across two pages of memory, and the loop then takes up to half as long again.
        place.align = 64
        context.pack_value(builder, data, args[0], place)
        return place

    return types.CPointer(data)(data), emit


def _jump(context: Any, address: Any, pointer: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [argument.type for argument in args[1:]])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])

    return types.int64(types.int64, pointer, types.int64, types.int64), emit


pointer_to, jump = intrinsic(_pointer_to), intrinsic(_jump)


@kernel
def call(address: int, pointer: Any, a: int, b: int) -> bool:
    return address != IN_PYTHON and jump(address, pointer, a, b) != 0


def is_compiled(function: Any) -> bool:
    """Whether this is a `numba.njit` function, or a `numba.jit` one that does not use Python's objects."""
    return is_jitted(function) and not function.targetoptions.get("forceobj")


def machine_code(function: Any) -> Any:
    """What Numba first made of a user's function, if anything yet. Its `recompile()` replaces that."""
    return next((compiled.library for compiled in function.overloads.values()), None)


def kept_until_recompiled(build: Callable[..., int]) -> Callable[..., int]:
    """Like functools.cache, for the address of a routine that has a copy of a user's function in it."""
    kept: dict[Any, int] = {}

    def address(function: Any, *options: Any) -> int:
        found = kept.get((function, machine_code(function), options))
        if found is None:
            found = build(function, *options)
            kept[function, machine_code(function), options] = found
        return found

    return address


def compile_for_user(body: Callable[..., bool], signature: Any) -> int:
    """The address of a routine, `body`, that calls a user's function. IN_PYTHON if it cannot run here."""
    unguarded = numba.njit(body)

    def guarded(pointer: Any, a: int, b: int) -> bool:
        try:
            return unguarded(pointer, a, b)
        except Exception:
            return False

    try:
        routine = numba.cfunc(signature)(guarded)
    except Exception:  # Python's own call will raise it again, if the fault is the function's
        return IN_PYTHON
    if any(name in routine.inspect_llvm() for name in _NEEDS_ONE_THREAD):
        return IN_PYTHON
    keep_alive.append(routine)
    return int(routine.address)
