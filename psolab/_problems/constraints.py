"""What a point must satisfy besides its bounds: whole numbers, and constraints in SciPy's forms."""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .._engine.arrays import Array
from .bounds import Intervals
from .objective import read_numbers

# Floating point cannot meet an equality exactly. It may miss its limit by this share, or 0 by this much.
EQUALITY_TOLERANCE = 1e-8


class Constraint(NamedTuple):
    """low ≤ function(x) ≤ high."""

    function: Callable[[Array], Any]
    low: Array
    high: Array
    keep_feasible: NDArray[np.bool_]  # where not even the polish may call the objective outside the limits
    needs_numbers: bool  # whether False, read as 0, would pass for a constraint that is met

    def at(self, points: Array) -> Array:
        """A row of the function's values for each point."""
        try:  # with copies, since the function may change its point, or fill the same array each time
            answers = [copy.copy(self.function(x)) for x in points.copy()]
            rows = read_numbers("A constraint", answers)
        except (ValueError, IndexError) as error:
            error.add_note("A constraint gets one point at a time, even with vectorized=True.")
            raise
        if self.needs_numbers and not rows.all() and any(map(_holds_false, answers)):
            raise TypeError(
                "A constraint gave False, which would count as met. It must give a number that says by how "
                'much: for a > b, return a - b, with the type "ineq" or the limits 0 and np.inf.'
            )
        rows = rows.reshape(len(points), -1)
        if len(self.low) not in (1, rows.shape[1]):
            raise ValueError(f"A constraint has {len(self.low)} limits, but gave {rows.shape[1]} values")
        return rows

    def excess(self, points: Array) -> Array:
        """How far each value is outside its limits. NaN is infinitely far."""
        values, low, high = self.at(points), self.low, self.high
        with np.errstate(invalid="ignore", over="ignore"):
            excess = np.where((low <= values) & (values <= high), 0.0, np.fmax(low - values, values - high))
        tolerance = EQUALITY_TOLERANCE * np.where(low == 0, 1, abs(low))
        excess[(low == high) & (excess <= tolerance)] = 0.0
        return np.where(np.isnan(excess), np.inf, excess)


def _holds_false(answer: Any) -> bool:
    return any(part is False or part is np.False_ for part in np.array(answer, dtype=object).flat)


def read_constraints(constraints: Any, dim: int) -> list[Constraint]:
    several = () if constraints is None else constraints
    return [_constraint(one, dim) for one in (several if isinstance(several, list | tuple) else [several])]


def _constraint(given: Any, dim: int) -> Constraint:
    is_dictionary = isinstance(given, dict)
    if is_dictionary and given.get("type") in ("eq", "ineq") and callable(given.get("fun")):
        fun, args = given["fun"], given.get("args", ())
        given = NonlinearConstraint(lambda x: fun(x, *args), 0, 0 if given["type"] == "eq" else np.inf)
    if isinstance(given, LinearConstraint) and given.A.shape[1] != dim:
        raise ValueError(
            f"A LinearConstraint has {given.A.shape[1]} columns, but there are {dim} coordinates"
        )
    if not isinstance(given, NonlinearConstraint | LinearConstraint | Bounds):
        raise TypeError(
            "constraints must be SciPy's NonlinearConstraint, LinearConstraint or Bounds, or a list of them, "
            f"not {given!r:.80}. For g(x) ≤ 0, write NonlinearConstraint(g, -np.inf, 0)."
        )
    limits = (read_numbers("A constraint's limits", limit).ravel() for limit in (given.lb, given.ub))
    low, high = np.broadcast_arrays(*limits)
    if not (low <= high).all():
        raise ValueError(f"A constraint's lower limit {given.lb} must not be above its upper one {given.ub}")
    # Bounds have no function, since they limit x itself.
    function = given.A.dot if isinstance(given, LinearConstraint) else getattr(given, "fun", np.asarray)
    keep_feasible = np.logical_and(given.keep_feasible, low < high)
    # Limits that tell True from False, such as 1 and 1, make a sound constraint of either.
    needs_numbers = is_dictionary or bool(((low <= 0) & (high >= 1)).any())
    return Constraint(function, low, high, keep_feasible, needs_numbers)


def read_integrality(integrality: Any, box: Intervals) -> tuple[NDArray[np.bool_], Array, Array]:
    """Which coordinates are whole numbers, and the box's lows and highs with theirs rounded inward."""
    flags = read_numbers("integrality", False if integrality is None else integrality)
    if flags.shape not in [(), (1,), (len(box),)] or not np.isin(flags, [0, 1]).all():
        raise ValueError(
            f"integrality must be True or False for each of the {len(box)} coordinates, not {integrality!r}"
        )
    whole, limits = np.broadcast_to(flags == 1, len(box)), np.transpose(box)
    low, high = np.where(whole, [np.ceil(limits[0]), np.floor(limits[1])], limits)
    if (low > high).any():
        i = np.argmax(low > high)
        raise ValueError(f"integrality asks for a whole number within bounds[{i}] = {box[i]}, which has none")
    return whole, low, high
