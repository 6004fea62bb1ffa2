"""Turn a number, a schedule or a user's function into a table that compiled code can read."""

import contextlib
import copy
import functools
import inspect
import numbers
import types
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Concatenate, ParamSpec, TypeAlias

import numpy as np

from .._engine.arrays import Array
from .._engine.compiling import kernel
from .._engine.streams import State, signed_exponential, uniform
from .._support import checks

_STRETCH = 4096  # iterations that a built-in formula is given at once

P = ParamSpec("P")
Coefficient: TypeAlias = float | Callable[..., Any]


@dataclass(frozen=True)
class Random:
    """centre + width · U(0, 1) + spread · ±Exp(1). The engine draws it, from each run's own stream."""

    centre: float = 0.0
    width: float = 0.0
    spread: float = 0.0

    def __add__(self, offset: float) -> "Random":
        return Random(self.centre + offset, self.width, self.spread)

    def __mul__(self, factor: float) -> "Random":
        return Random(self.centre * factor, self.width * factor, self.spread * factor)

    __radd__, __rmul__ = __add__, __mul__
    __array_ufunc__ = None  # so that an array plus a Random is a Random


_FORMULAS: dict[str, Callable[..., Any]] = {}


@dataclass(frozen=True)
class Schedule:
    """A built-in formula with its parameters chosen. Like a user's schedule, it is a function of t and T."""

    name: str
    parameters: tuple[tuple[str, Any], ...]

    def __call__(self, t: float, T: float) -> Any:
        return _FORMULAS[self.name](t, T, **dict(self.parameters))

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(f'{key}={value!r}' for key, value in self.parameters)})"


def schedule(formula: Callable[Concatenate[float, float, P], Any]) -> Callable[P, Schedule]:
    """Turn formula(t, T, parameters) into a function of the parameters, which returns a Schedule."""
    _FORMULAS[formula.__name__] = formula
    signature = inspect.Signature(list(inspect.signature(formula).parameters.values())[2:])

    @functools.wraps(formula)
    def make(*args: P.args, **kwargs: P.kwargs) -> Schedule:
        given = signature.bind(*args, **kwargs)
        given.apply_defaults()
        if any(map(reacts, given.arguments.values())):
            raise TypeError(f"A schedule inside {formula.__name__}() cannot react to the swarm")
        parameters = tuple(
            (key, value if callable(value) or value is None else checks.number(key, value))
            for key, value in given.arguments.items()
        )
        return Schedule(formula.__name__, parameters)

    make.__signature__ = signature  # type: ignore[attr-defined]
    return make


def check_coefficient(name: str, value: Any) -> Coefficient:
    if not callable(value):
        if isinstance(value, str | tuple | list):
            raise TypeError(
                f"{name} must be a number or a schedule, such as schedules.linear(), not {value!r}"
            )
        return checks.number(name, value)
    if getattr(value, "__wrapped__", None) in _FORMULAS.values():
        raise TypeError(f"{name}: call schedules.{value.__name__}() to make the schedule")
    try:
        inspect.signature(value).bind(0, 1, **dict.fromkeys(extra_arguments(value)))
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be a function f(t, T) of the iteration t = 0, 1, ... and their number T, "
            "or f(t, T, rng) if it needs random numbers, or f(t, T, swarm) if it reacts to the swarm"
        ) from None
    return value


def extra_arguments(value: Coefficient) -> list[str]:
    """Which of `swarm` and `rng` it asks for. A parameter such as `swarm=20` does not ask for the swarm."""
    if not callable(value) or isinstance(value, Schedule):
        return []
    parameters = inspect.signature(value).parameters.values()
    return [p.name for p in parameters if p.name == "rng" or (p.name == "swarm" and p.default is p.empty)]


def wants_rng(value: Coefficient) -> bool:
    return "rng" in extra_arguments(value)


def reacts(value: Coefficient) -> bool:
    return "swarm" in extra_arguments(value)


def for_one_run(function: Any) -> Any:
    """If the user's function is an object or a method, a copy, so that no run sets attributes for the next.

    The copy is shallow: a list in which the user collects values must still fill up.
    """
    with contextlib.suppress(Exception):  # some objects refuse to be copied
        if isinstance(function, types.MethodType):
            return types.MethodType(function.__func__, copy.copy(function.__self__))
        return copy.copy(function)  # a plain function is its own copy
    return function


def tabulate(name: str, value: Coefficient, iterations: int, key: int) -> Array:
    """One row (centre, width, spread) per iteration, or a single row for a constant."""
    if not callable(value):
        return np.array([[value, 0.0, 0.0]])
    if is_built_in(value):
        return _built_in_table(name, value, iterations)
    if reacts(value):
        raise TypeError(f"{name} reacts to the swarm, so it has values only in a run")
    if wants_rng(value):
        return _table(name, functools.partial(for_one_run(value), rng=np.random.default_rng(key)), iterations)
    table = _table(name, for_one_run(value), iterations)
    if not np.array_equal(table, _table(name, for_one_run(value), iterations)):
        raise ValueError(
            f"{name} gives other values when called again, so runs could not be repeated. "
            "For random numbers, write it as f(t, T, rng): each run then passes its own NumPy Generator."
        )
    return table


def is_built_in(value: Any) -> bool:
    """Whether this is a built-in schedule, with no user's function inside it as in hold(mine)."""
    return isinstance(value, Schedule) and all(
        is_built_in(part) for _, part in value.parameters if callable(part)
    )


def _table(name: str, function: Callable[..., Any], iterations: int) -> Array:
    """Call the function once for each iteration."""
    table = np.zeros((max(iterations, 1), 3))
    for t in range(iterations):
        try:
            value = function(t, iterations)
        except Exception as error:
            error.add_note(f"Raised by the schedule for {name}, at t = {t} of T = {iterations}.")
            raise
        if isinstance(value, Random):
            table[t] = value.centre, value.width, value.spread
        elif isinstance(value, float | numbers.Real):
            table[t, 0] = value
        elif isinstance(value, np.ndarray) and value.shape == ():  # what np.where returns
            table[t, 0] = value.item()
        else:
            raise TypeError(f"The schedule for {name} must give one number, but gave {value!r} at t = {t}")
    if not np.isfinite(table).all():
        t = np.argwhere(~np.isfinite(table))[0, 0]
        raise ValueError(f"The schedule for {name} gave {table[t, 0]} at t = {t}, and must be finite")
    return table


# A call for each iteration would take longer than a small run itself. So a built-in formula is given an
# array of iterations as its t. That works as long as each `if` in the formula goes the same way for them all.


class _Fork(Exception):
    """An `if` does not go the same way for a whole stretch. The argument is how many agree with the first."""


class _Stretch(np.ndarray):
    """Consecutive iterations, as an array that an `if` can test."""

    def __bool__(self) -> bool:
        answers = np.asarray(self)
        if agreeing := int(np.argmax(answers != answers[0])):
            raise _Fork(agreeing)
        return bool(answers[0])


@functools.lru_cache(maxsize=16)
def _built_in_table(name: str, formula: Schedule, iterations: int) -> Array:
    """The same as `_table`, a stretch at a time."""
    table = np.zeros((max(iterations, 1), 3))
    first, size = 0, _STRETCH
    forks_left = 100 + iterations // 200  # with more, `_table` is the faster way
    with contextlib.suppress(Exception), np.errstate(all="raise"):
        while first < iterations and forks_left:
            t: Any = np.arange(first, min(first + size, iterations), dtype=np.float64).view(_Stretch)
            try:
                value = formula(t, iterations)
            except _Fork as fork:  # try again with the iterations before the fork
                size, forks_left = fork.args[0], forks_left - 1
                continue
            parts = value if isinstance(value, Random) else Random(value)
            rows = table[first : first + len(t)]
            rows[:, 0], rows[:, 1], rows[:, 2] = parts.centre, parts.width, parts.spread
            first, size = first + len(t), _STRETCH
    done = first >= iterations and np.isfinite(table).all()
    return table if done else _table(name, formula, iterations)  # which also explains what went wrong


@kernel
def value_at(table: Array, t: int, rng: State) -> float:
    """A coefficient in iteration t. Only a random one takes numbers from the stream."""
    row = min(t, len(table) - 1)
    value = table[row, 0]
    if table[row, 1] != 0:
        value += table[row, 1] * uniform(rng)
    if table[row, 2] != 0:
        value += table[row, 2] * signed_exponential(rng)
    return value
