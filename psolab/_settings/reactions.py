"""Coefficients that react to the swarm: f(t, T, swarm), called once before each iteration."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba.extending import intrinsic

from .._engine.arrays import Array, zeros
from .._engine.calls import IN_PYTHON, compile_for_user, is_compiled, kept_until_recompiled, routine_for
from .._engine.loop import NO_REACTION
from .._engine.streams import stream_key
from .._engine.swarm import Swarm
from .algorithm import COEFFICIENTS
from .coefficients import for_one_run, wants_rng


class Snapshot(NamedTuple):
    """What a weight sees as `swarm`. It is read-only, with a row or a value per particle."""

    x: Array
    v: Array
    f: Array
    p: Array
    p_f: Array
    success: float  # the share of particles whose memory improved in the last iteration


class Reactions:
    """One Driver's reacting coefficients. The engine calls them if it can, and otherwise Python does."""

    def __init__(self, weights: dict[str, Callable[..., Any]]) -> None:
        self.weights = weights
        self.addresses = tuple(_address(weights.get(name)) for name in COEFFICIENTS)

    def start(self, key: int) -> None:
        """Give the next run its own copy of each weight, with its own random numbers if it asks for them."""
        self.in_this_run = {name: for_one_run(weight) for name, weight in self.weights.items()}
        for name, weight in self.in_this_run.items():
            if wants_rng(weight):
                self.in_this_run[name] = partial(weight, rng=np.random.default_rng(stream_key(key, name)))

    def in_python(self, s: Swarm, T: int) -> None:
        """Call every weight, and leave its values in `s.reaction` for the coming iteration."""
        t, n = int(s.now["t"]), int(s.now["size"])
        views = s.x[:n, : s.dim], s.v[:n, : s.dim], s.f[:n], s.p[:n, : s.dim], s.p_f[:n]
        # Copies, in memory that cannot be made writable: a weight may keep them, and cannot harm the run.
        x, v, f, p, p_f = (np.ndarray(view.shape, buffer=view.tobytes()) for view in views)
        swarm = Snapshot(x, v, f, p, p_f, float(s.now["success"]))
        for name, weight in self.in_this_run.items():
            try:
                s.reaction[:n, COEFFICIENTS.index(name)] = _checked(name, weight(t, T, swarm=swarm), n)
            except Exception as error:
                error.add_note(
                    f"Raised by the function for {name}, at t = {t} of T = {T}. "
                    f"Its swarm is read-only, and has {', '.join(Snapshot._fields)}."
                )
                raise


def _checked(name: str, value: Any, n: int) -> Array:
    values, wanted = np.asarray(value), f"{name} must be one number, or one for each of the {n} particles"
    if values.dtype.kind not in "fiub":
        raise TypeError(f"{wanted}, not {value!r:.80}")
    if values.shape not in [(), (1,), (n,), (n, 1)]:
        raise ValueError(f"{wanted}, but its shape is {values.shape}")
    if not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite, not {values[~np.isfinite(values)][0]}")
    return values.ravel()


def _address(weight: Callable[..., Any] | None) -> int:
    if weight is None:
        return NO_REACTION
    return _compiled(weight) if is_compiled(weight) and not wants_rng(weight) else IN_PYTHON


def _read_only(context: Any, array: Any) -> Any:
    """In compiled code, the same array with a type that forbids writing. No instruction is needed."""
    return array.copy(readonly=True)(array), lambda context, builder, _, args: args[0]


read_only = intrinsic(_read_only)


@kept_until_recompiled
def _compiled(weight: Callable[..., Any]) -> int:
    """The address of `in_python`'s compiled twin. On a bad value it returns False, and Python explains."""

    def react(shown: Any, t: int, T: int) -> bool:
        x, v, f, p, p_f, success, n, dim, reaction, column = shown[0]
        x, v, p = read_only(x[:n, :dim]), read_only(v[:n, :dim]), read_only(p[:n, :dim])
        swarm = Snapshot(x, v, read_only(f[:n]), p, read_only(p_f[:n]), success)
        values = np.asarray(weight(t, T, swarm=swarm))
        if values.ndim > 1 or (values.size != 1 and values.size != n):
            return False
        for i in range(n):
            reaction[i, column] = values.flat[min(i, values.size - 1)]
            if not np.isfinite(reaction[i, column]):
                return False
        return True

    rows, row = zeros(0, 0), zeros(0)  # examples, from which Numba takes the types of `shown`
    return compile_for_user(react, routine_for((rows, rows, row, rows, row, 0.0, 0, 0, rows, 0)))
