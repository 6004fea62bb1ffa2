"""Evaluate a compiled function inside the loop, shifted and rotated if asked."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .arrays import Array, unsigned, zeros
from .calls import IN_PYTHON, call, pointer_to, routine_for
from .compiling import kernel
from .lanes import blocks, numbers, padded, where


class Constants(NamedTuple):
    a: float  # the function's free coefficient, if it has one
    turns: Array  # 1 / (2π√i) for i = 1, 2, ...: Griewank's frequencies


class Landscape(NamedTuple):
    """f(x) = formula(R (x - centre) + optimum)."""

    address: int  # of a routine that fills in values[first:last], given (landscape, points, values)
    dim: int
    constants: Constants
    optimum: float
    centre: Array  # empty if there is neither shift nor rotation
    axes: Array  # the columns of R, one per row; empty if there is no rotation
    z: Array  # room for the transformed point


def no_landscape(dim: int = 0, address: int = IN_PYTHON) -> Landscape:
    """For a user's function, which has no constants, shift or rotation."""
    return Landscape(address, dim, Constants(0.0, zeros(0)), 0.0, zeros(0), zeros(0, 0), zeros(padded(dim)))


EVALUATION = routine_for((no_landscape(), zeros(0, 0), zeros(0)))


@kernel
def _transform(land: Landscape, x: Array) -> None:
    for d in blocks(land.dim):
        z = x[d] - land.centre[d]
        if len(land.axes):
            z = 0.0
            for j in range(land.dim):
                z += land.axes[j, d] * (x[j] - land.centre[j])
        land.z[d] = where(numbers(d) > land.dim, 0.0, z + land.optimum)


def routine_around(formula: Callable[[Array, Constants], float]) -> Callable[..., bool]:
    """The routine to compile for one benchmark."""

    def evaluate_rows(job: Any, first: int, last: int) -> bool:
        land, points, values = job[0]
        if len(land.centre):
            for i in range(first, last):
                _transform(land, points[i])
                values[i] = formula(land.z[: land.dim], land.constants)
        else:
            # A loop of its own starts sooner. That counts when the points come one at a time.
            for i in range(unsigned(first), last):
                values[i] = formula(points[i, : land.dim], land.constants)
        return True

    evaluate_rows.__qualname__ = f"evaluate_{formula.__name__}"  # Numba names its cache files after this
    return evaluate_rows


def evaluate(land: Landscape, points: Array, values: Array) -> bool:
    """values[i] = f(points[i]), for a caller in Python. False if Python must call the function itself."""
    return call(land.address, pointer_to((land, points, values)), 0, len(values))
