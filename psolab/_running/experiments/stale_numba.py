"""Notice a user's Numba function whose globals have changed since it was compiled.

Numba builds their values into the machine code. The cache's key has the present ones, so it would keep the
old function's results under the new function's name.
"""

import contextlib
import warnings
from typing import Any

from ..._engine.calls import is_compiled, machine_code
from .fingerprint import fingerprint
from .tasks import Pairing

_compiled_from: dict[Any, str] = {}  # machine code, and its function's fingerprint when it was first seen


def is_outdated(pairing: Pairing) -> bool:
    """Whether the pairing has such a function, with a warning if so."""
    objective: Any = getattr(pairing.problem._function, "function", None)
    for function in filter(is_compiled, [objective, *pairing.algorithm._reacting().values()]):
        pairing.compile_users_functions()
        with contextlib.suppress(TypeError, RecursionError):  # it has no fingerprint, and so is not cached
            code, now = machine_code(function), fingerprint(function)
            if code is not None and _compiled_from.setdefault(code, now) != now:
                warnings.warn(
                    f"Something that {function.__name__} uses has changed since Numba compiled it, and Numba "
                    "keeps the old value. Define the function again. Until then its runs are not cached.",
                    stacklevel=3,
                )
                return True
    return False
