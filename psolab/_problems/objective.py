"""Call a user's function on a batch of points, and check what comes back."""

import inspect
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .._engine.arrays import Array


def read_numbers(source: str, values: Any) -> Array:
    """Real numbers in any shape. A masked one is no number, so it becomes NaN."""
    several = isinstance(values, list | tuple)
    parts = values if several else [values]
    try:
        if any(isinstance(part, np.ma.MaskedArray) for part in parts):
            filled = [np.where(np.ma.getmaskarray(part), np.nan, np.ma.getdata(part)) for part in parts]
            values = filled if several else filled[0]
        array = np.asarray(values)
        if array.dtype == object:  # Decimal, Fraction and the like; float() refuses None
            array = np.array([float(value) for value in array.flat]).reshape(array.shape)
    except (TypeError, ValueError):
        array = np.array("not a number")
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{source} must give real numbers, not {values!r:.80}")
    return array.astype(np.float64, copy=False)


def read_values(source: str, values: Any, count: int) -> Array:
    """`count` real numbers, from a sequence, an array or a column."""
    if type(values) is np.ndarray and values.shape == (count,) and values.dtype.char == "d":
        return values  # the usual case, in every iteration
    array = read_numbers(source, values)
    if array.shape not in [(count,), (count, 1)] and not (count == 1 and array.size == 1):
        raise ValueError(
            f"{source} must give one value per point, shape ({count},), but gave shape {array.shape}"
        )
    return array.reshape(count)


def read_args(function: Callable[..., Any], args: Any) -> tuple[Any, ...]:
    """The arguments that follow x. SciPy always unpacks `args`, but a function may want an array whole."""
    if isinstance(args, tuple):
        return args
    if args is None:
        return (None,) if takes(function, 0) == "no" else ()
    if isinstance(args, str | bytes | dict) or not isinstance(args, Collection) or not np.iterable(args):
        return (args,)
    takes_it_whole = takes(function, 1)
    if takes_it_whole == "no" or (takes_it_whole == "unknown" and isinstance(args, list)):
        return tuple(args)
    if takes(function, min(len(args), 1000)) != "no":  # args may be vast
        warnings.warn(
            "fun gets args as one argument, though it could also take its items one by one, as in "
            "differential_evolution. Write args=tuple(items) for that, or args=(items,) for this.",
            stacklevel=3,
        )
    return (args,)


def takes(function: Callable[..., Any], count: int) -> Literal["yes", "no", "unknown"]:
    """Whether the function takes `count` arguments after x."""
    try:
        bound = inspect.signature(function).bind(*range(1 + count)).arguments
    except TypeError:
        return "no"
    except ValueError:  # it has no signature
        return "unknown"
    went_to_star_args = any(isinstance(value, tuple) for value in bound.values())
    return "unknown" if went_to_star_args else "yes"


@dataclass(frozen=True)
class Objective:
    """A user's function, with its further arguments and the way in which it takes points."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    vectorized: bool

    def at_point(self, x: Array) -> float:
        try:
            value = self.function(x, *self.args)
            return value if isinstance(value, float) else float(read_values("The objective", value, 1)[0])
        except (ValueError, IndexError) as error:
            error.add_note(
                f"The objective gets one point, here of shape {x.shape}. "
                "If it expects one row per particle, pass vectorized=True."
            )
            raise

    def at_rows(self, points: Array) -> Array:
        if len(points) > 1 and len(points) == points.shape[1]:
            # In a square batch, a function that works along the wrong axis would go unnoticed. So split it.
            most = self.at_rows(points[:-1]).copy()  # the next call may fill the same array
            return np.concatenate([most, self.at_rows(points[-1:])])
        try:
            return read_values("A vectorized objective", self.function(points, *self.args), len(points))
        except (ValueError, IndexError, TypeError) as error:
            error.add_note(
                f"With vectorized=True the objective gets one row per point, here shape {points.shape}: "
                "sum over axis=1. For a function of one point, pass vectorized=False."
            )
            raise

    def __call__(self, points: Array) -> Array:
        """The value of each row. The function may overwrite `points`, so pass a copy."""
        # Not map(), which would take a StopIteration from the function for the end of the points.
        return self.at_rows(points) if self.vectorized else np.array([self.at_point(x) for x in points])
