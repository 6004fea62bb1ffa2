"""A problem: a function, its box, where the swarm starts, and what counts as success."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import Array
from .._engine.evaluation import Landscape, no_landscape
from .._support import checks
from .bounds import Intervals, read_box
from .functions import BENCHMARKS
from .landscape import landscape, objective_address, values_at
from .objective import Objective


@dataclass(frozen=True)
class Problem:
    """Made by `psolab.problem`. Call it on one point, or on an array whose last axis holds coordinates."""

    label: str
    bounds: Intervals
    start: Intervals
    goal: float | None
    _function: str | Objective | None  # a benchmark's name, or the user's function; None for ask/tell
    _coefficient: float | None = None
    _centre: tuple[float, ...] | None = None
    _rotation: int | None = None

    @property
    def dim(self) -> int:
        return len(self.bounds)

    @property
    def optimum(self) -> Array | None:
        """Where a benchmark has its minimum, 0. None for a user's function."""
        if not isinstance(self._function, str):
            return None
        return np.array(self._centre or [float(BENCHMARKS[self._function].optimum)] * self.dim)

    def _landscape(self) -> Landscape:
        if self._function is None:
            return no_landscape()
        if isinstance(self._function, Objective):
            return no_landscape(self.dim, objective_address(self._function))
        return landscape(self._function, self.dim, self._coefficient, self._centre, self._rotation)

    def __call__(self, x: ArrayLike) -> Any:
        points = np.array(x, dtype=np.float64)
        if points.shape[-1:] != (self.dim,):
            raise ValueError(f"{self.label} takes points of {self.dim} coordinates, not shape {points.shape}")
        rows = points.reshape(-1, self.dim)
        own = self._function
        values = own(rows) if isinstance(own, Objective) else values_at(self._landscape(), rows)
        return float(values[0]) if points.ndim == 1 else values.reshape(points.shape[:-1])

    def __repr__(self) -> str:
        def short(values: Any) -> Any:
            return values[0] if values and len(set(values)) == 1 else values

        details = {
            "function": self._function if isinstance(self._function, str) else None,
            "dim": self.dim,
            "bounds": short(self.bounds),
            "start": None if self.start == self.bounds else short(self.start),
            "goal": self.goal,
            "coefficient": self._coefficient,
            "optimum": short(self._centre),
            "rotation": self._rotation,
        }
        shown = ", ".join(f"{key}={value}" for key, value in details.items() if value is not None)
        return f"<Problem {self.label!r}: {shown}>"


def problem(
    name: str | Callable[..., Any],
    dim: int | None = None,
    bounds: Any = None,
    start: Any = None,
    goal: float | None = None,
    *,
    label: str | None = None,
    shift: ArrayLike | None = None,
    rotation: int | None = None,
    coefficient: float | None = None,
    vectorized: bool = False,
) -> Problem:
    """A benchmark by its name, or your own function, as a problem for `psolab.run`.

    dim: the number of coordinates. By default that of `bounds`, or else 30 (2 for a 2-D benchmark).
    bounds: one (low, high) pair for all coordinates, or a pair for each. A benchmark has a default.
    start: the part of the box in which particles start. By default all of it.
    goal: a run succeeds when its best value is at or below this.
    label: the problem's name in results. By default the function's name.
    shift: move a benchmark's optimum by this number or vector.
    rotation: rotate a benchmark about its optimum, by the random rotation that has this seed.
    coefficient: a benchmark's free constant: Rosenbrock's 100, or Griewank's 4000.
    vectorized: your function takes one row per particle and returns one value per row.

    A `numba.njit` function runs inside the engine, on all threads.
    """
    dim = None if dim is None else checks.integer("dim", dim, 1)
    goal = None if goal is None else checks.number("goal", goal)
    if label is not None and not isinstance(label, str):
        raise TypeError(f"label must be text, not {label!r}")
    if callable(name):
        if not (shift is None and rotation is None and coefficient is None):
            raise ValueError("shift, rotation and coefficient apply to the built-in benchmarks only")
        box = read_box("bounds", bounds, dim)
        label = label or getattr(name, "__name__", None) or type(name).__name__
        return Problem(label, box, _start_box(start, box), goal, Objective(name, (), bool(vectorized)))

    benchmark = BENCHMARKS[checks.choice("The problem's name", name, BENCHMARKS)]
    bounds = (-benchmark.reach, benchmark.reach) if bounds is None else bounds
    box = read_box("bounds", bounds, dim or ((benchmark.dim or 30) if _is_one_pair(bounds) else None))
    if benchmark.dim not in (None, len(box)):
        raise ValueError(f"{name} exists in {benchmark.dim} dimensions only, not {len(box)}")
    if name == "rosenbrock" and len(box) < 2:
        raise ValueError("rosenbrock needs 2 dimensions or more")
    if coefficient is not None and benchmark.coefficient is None:
        raise ValueError(f"{name} has no coefficient to set")
    coefficient = benchmark.coefficient if coefficient is None else coefficient
    moved = shift is not None or rotation is not None
    return Problem(
        label or name,
        box,
        _start_box(start, box),
        goal,
        name,
        None if coefficient is None else checks.number("coefficient", coefficient, above=0),
        _centre(benchmark.optimum, 0.0 if shift is None else shift, len(box)) if moved else None,
        None if rotation is None else checks.integer("rotation", rotation, 0),
    )


def _is_one_pair(bounds: Any) -> bool:
    if hasattr(bounds, "lb"):
        return np.size(bounds.lb) == 1
    return isinstance(bounds, tuple | list | np.ndarray) and all(np.ndim(limit) == 0 for limit in bounds)


def _start_box(start: Any, box: Intervals) -> Intervals:
    if start is None:
        return box
    inner = read_box("start", start, len(box))
    for i, ((low, high), (start_low, start_high)) in enumerate(zip(box, inner, strict=True)):
        if start_low < low or start_high > high:
            raise ValueError(f"start[{i}] = {inner[i]} reaches outside the bounds {box[i]}")
    return inner


def _centre(optimum: float, shift: ArrayLike, dim: int) -> tuple[float, ...]:
    steps = np.asarray(shift)
    if steps.shape not in [(), (dim,)]:
        raise ValueError(f"shift must be one number or {dim} of them, but its shape is {steps.shape}")
    return tuple(optimum + checks.number("shift", step) for step in np.broadcast_to(steps, dim).tolist())
