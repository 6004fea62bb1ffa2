"""`@kernel`: a function that is compiled into whatever calls it.

Numba's own `register_jitable` does that too, but it optimises each function and makes machine code of it,
and again for each caller up the chain. Here a kernel only gets Numba's quick first pass, without which the
loop around it is slower. The rest is done once, for the outermost, which shortens the wait.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core import codegen, compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

F = TypeVar("F", bound=Callable[..., Any])


class _Unfinished(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def kernel(function: F) -> F:
    """Mark a function as part of the engine. It takes its arguments by position, and cannot allocate."""

    @functools.cache
    def compiled(*kinds: Any) -> Any:
        flags, contexts = compiler.Flags(), (cpu_target.typing_context, cpu_target.target_context)
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.forceinline = True
        flags.nrt, flags.error_model = False, "numpy"
        library = _Unfinished(cpu_target.target_context.codegen(), function.__name__)
        return compiler.compile_extra(*contexts, function, kinds, None, flags, {}, library)

    class Typing(AbstractTemplate):
        key = function

        def generic(self, kinds: Any, keywords: Any) -> Any:
            return compiled(*map(types.unliteral, kinds)).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        callee = compiled(*signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, args)

    infer_global(function, types.Function(Typing))
    return function
