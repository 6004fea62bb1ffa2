"""Compile with Numba, and keep the machine code between processes.

Numba's cache does not notice an edit to a callee in another file, so ours lives in a folder named
after a digest of all the compiled source. That folder is the user's, so an install can be read-only.
"""

import hashlib
import os
import shutil
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import filelock
import numba
import platformdirs

from .kernels import kernel as kernel

PACKAGE = Path(__file__).parent.parent

# Compiled code never allocates, so it can do without reference counts (_nrt) and zero-division checks.
# fastmath stays off: it lets the compiler reorder sums, and results would then depend on the CPU.
OPTIONS = {"_nrt": False, "error_model": "numpy"}

_compiling = threading.RLock()
entry_points: dict[Callable[..., Any], Callable[..., Any]] = {}  # each function's machine code


def source_digest(*patterns: str) -> str:
    """A digest of the package's files that match `patterns`, whatever their line endings."""
    digest = hashlib.sha256()
    for pattern in patterns:
        for path in sorted(PACKAGE.glob(pattern), key=lambda path: path.name):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


# Taken at import, so that it describes the code in memory even if a file is edited later.
COMPILED_DIGEST = source_digest(
    "_engine/*.py", "_problems/functions.py", "_settings/*.py", "_algorithms/*.py"
)


def _cache_folder() -> Path:
    root = os.environ.get("PSOLAB_COMPILED_DIR") or platformdirs.user_cache_dir("psolab")
    return Path(root).expanduser().absolute() / f"{COMPILED_DIGEST[:16]}-numba-{numba.__version__}"


def _with_cache(name: str, build: Callable[[bool], Any]) -> Any:
    """Call `build(True)` with Numba's cache in our folder, or `build(False)` if that cannot be done."""
    folder = _cache_folder() / name
    with _compiling:
        usual = numba.config.CACHE_DIR
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Numba's index is not safe against two processes that write at once.
            with filelock.FileLock(folder.with_suffix(".lock")):
                if not os.access(folder, os.W_OK):
                    raise PermissionError(folder)  # Numba would fall back to a cache that goes stale
                numba.config.CACHE_DIR = str(folder)
                return build(True)
        except numba.core.errors.NumbaError:
            raise
        except Exception:  # a read-only home, a full disk or a damaged file: the cache is only a convenience
            shutil.rmtree(folder, ignore_errors=True)
            return build(False)
        finally:
            numba.config.CACHE_DIR = usual


def entry_point(function: Callable[..., Any], *examples: Any, title: str = "") -> Callable[..., Any]:
    """Compile `function` for arguments like `examples`. With a `title`, say so if that will take a while.

    The result releases the GIL and skips Numba's dispatch on types, which costs more than a small
    iteration. So callers must always pass the same types.
    """

    def build(cache: bool) -> Any:
        kept = cache and any(Path(numba.config.CACHE_DIR).rglob("*.nbc"))
        # `psolab run` sets PSOLAB_CONTEXT: the message does not belong on a paper's page.
        if title and not kept and sys.stderr and not os.environ.get("PSOLAB_CONTEXT"):
            again = "It is kept for next time" if cache else f"It cannot be kept in {_cache_folder().parent}"
            print(f"psolab: compiling {title}, which takes a few seconds. {again}.", file=sys.stderr)
        dispatcher = numba.njit(cache=cache, nogil=True, **OPTIONS)(function)
        keep_alive.append(dispatcher)
        return dispatcher.compile(tuple(numba.typeof(example) for example in examples))

    return _with_cache(function.__qualname__, build)


def run_compiled(function: Callable[..., Any], *arguments: Any, title: str = "") -> Any:
    """Call `function` as machine code. The first call compiles it, and fixes the types of its arguments."""
    if function not in entry_points:
        entry_points[function] = entry_point(function, *arguments, title=title)
    return entry_points[function](*arguments)


def address_of(function: Callable[..., Any], signature: Any) -> int:
    """Compile `function` on its own, so that any algorithm can call it through this address."""
    compiled = _with_cache(
        function.__qualname__, lambda cache: numba.cfunc(signature, cache=cache, **OPTIONS)(function)
    )
    keep_alive.append(compiled)
    return int(compiled.address)


keep_alive: list[Any] = []  # the owners of machine code that we reach by address
