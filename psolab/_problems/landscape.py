"""Make a function ready for the engine: a benchmark with its shift and rotation, or a user's own."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._engine.arrays import Array, padded_rows, zeros
from .._engine.calls import IN_PYTHON, compile_for_user, is_compiled, kept_until_recompiled
from .._engine.compiling import address_of, run_compiled
from .._engine.evaluation import EVALUATION, Constants, Landscape, evaluate, routine_around
from .._engine.lanes import blocks, padded
from .functions import BENCHMARKS
from .objective import Objective
from .rotation import random_axes


def landscape(
    name: str, dim: int, coefficient: float | None, centre: tuple[float, ...] | None, rotation: int | None
) -> Landscape:
    benchmark, turns = BENCHMARKS[name], 1 / (math.tau * np.sqrt(np.arange(1, dim + 1)))
    return Landscape(
        address=_benchmark_address(name),
        dim=dim,
        constants=Constants(float(coefficient or 0), padded_rows(turns)),
        optimum=float(benchmark.optimum),
        centre=padded_rows(centre or ()),
        axes=zeros(0, 0) if rotation is None else random_axes(dim, rotation),
        z=zeros(padded(dim)),
    )


@functools.cache
def _benchmark_address(name: str) -> int:
    return address_of(routine_around(BENCHMARKS[name].formula), EVALUATION)


def objective_address(objective: Objective) -> int:
    """Where the engine can call a user's function, or IN_PYTHON."""
    if not is_compiled(objective.function):
        return IN_PYTHON
    return _user_address(objective.function, objective.vectorized)


@kept_until_recompiled
def _user_address(function: Callable[..., Any], vectorized: bool) -> int:
    """The function gets copies, since it may overwrite them."""

    def point_by_point(job: Any, first: int, last: int) -> bool:
        land, points, values = job[0]
        for i in range(first, last):
            for d in blocks(land.dim):
                land.z[d] = points[i, d]
            values[i] = function(land.z[: land.dim])
        return True

    def all_at_once(job: Any, first: int, last: int) -> bool:
        land, points, values = job[0]
        while first < last:
            rows = last - first
            if rows == land.dim and rows > 1:
                rows -= 1  # in a square batch, a function that works along the wrong axis would go unnoticed
            found = function(points[first : first + rows, : land.dim].copy())
            if len(found) != rows:
                return False
            for i in range(rows):
                values[first + i] = found[i]
            first += rows
        return True

    return compile_for_user(all_at_once if vectorized else point_by_point, EVALUATION)


def values_at(land: Landscape, points: Array) -> Array:
    """The function's value at each row, for a caller in Python."""
    values = np.empty(len(points))
    run_compiled(evaluate, land, padded_rows(points), values)
    return values
