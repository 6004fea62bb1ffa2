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
    """A function with its box and its goal, as ``psolab.problem`` makes it. Call it to get values.

    Parameters
    ----------
    label : str
        Its name in results.
    bounds : tuple of (float, float)
        The low and the high limit of each coordinate.
    start : tuple of (float, float)
        The part of the box in which particles start.
    goal : float or None
        A run succeeds at or below this value.

    Examples
    --------
    >>> import psolab
    >>> sphere = psolab.problem("sphere", dim=2)
    >>> sphere.bounds
    ((-100.0, 100.0), (-100.0, 100.0))
    """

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
        """The number of coordinates."""
        return len(self.bounds)

    @property
    def optimum(self) -> Array | None:
        """The point at which a benchmark has its minimum, which is 0. None for your own function."""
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
        """Evaluate the function.

        Parameters
        ----------
        x : array_like
            One point, or an array of points whose last axis holds the coordinates.

        Returns
        -------
        float or numpy.ndarray
            The value of each point.

        Examples
        --------
        >>> import psolab
        >>> psolab.problem("sphere", dim=2)([[3, 4], [0, 1]])
        array([25.,  1.])
        """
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
    """Make a problem for ``psolab.run``, from a benchmark's name or from your own function.

    Parameters
    ----------
    name : str or callable
        One of the benchmarks below, or a function of one point that returns a number. A
        ``numba.njit`` function runs inside the engine, on all threads.
    dim : int, optional
        The number of coordinates. By default that of ``bounds``, or else 30 (2 for a 2-D benchmark).
    bounds : pair, list of pairs, or scipy.optimize.Bounds, optional
        One finite ``(low, high)`` for all coordinates, or one for each. A benchmark has a default.
    start : pair, list of pairs, or scipy.optimize.Bounds, optional
        The part of the box in which particles start. By default all of it.
    goal : float, optional
        A run succeeds when its best value is at or below this.
    label : str, optional
        The problem's name in results. By default the function's name.
    shift : float or array_like, optional
        Move a benchmark's optimum by this much along each coordinate.
    rotation : int, optional
        Turn a benchmark about its optimum, by the random rotation that has this seed.
    coefficient : float, optional
        The constant *a* of a benchmark that has one.
    vectorized : bool, default False
        Your function takes a row per point, and returns a value per row.

    Returns
    -------
    Problem
        It can be called on points, and has ``label``, ``dim``, ``bounds``, ``start``, ``goal`` and
        ``optimum``.

    Notes
    -----
    The benchmarks, with their default boxes. Each has the minimum 0, and D is ``dim``.

    =================  =====  ====================================================================
    Name               Box    Formula
    =================  =====  ====================================================================
    sphere             ±100   Σ xᵢ²
    rosenbrock         ±30    Σ a (xᵢ₊₁ − xᵢ²)² + (xᵢ − 1)², with a = 100
    rastrigin          ±5.12  Σ xᵢ² − 10 cos 2πxᵢ + 10
    griewank           ±600   Σ xᵢ²/a − Π cos(xᵢ/√i) + 1, with a = 4000
    griewank_diagonal  ±50    1 + (x² + y²)/a − cos(x + y), with a = 400. Only in 2-D.
    schaffer_f6        ±100   ½ + (sin² r − ½)/(1 + r²/1000)², with r² = x² + y². Only in 2-D.
    schwefel_1_2       ±100   Σ (x₁ + … + xᵢ)²
    schwefel_2_21      ±100   max abs(xᵢ)
    schwefel_2_22      ±10    Σ abs(xᵢ) + Π abs(xᵢ)
    schwefel_2_26      ±500   Σ 418.98… − xᵢ sin √abs(xᵢ), least at xᵢ = 420.97. Past ±512 it
                              rises as a parabola.
    sum_squares        ±10    Σ i xᵢ²
    alpine             ±10    Σ abs(xᵢ sin xᵢ + xᵢ/10)
    ackley             ±32    20 + e − 20 exp(−√(Σ xᵢ²/D)/5) − exp(Σ cos(2πxᵢ)/D)
    weierstrass        ±0.5   Σᵢ Σₙ (1 − cos(2π 3ⁿ xᵢ))/2ⁿ, for n = 0 to 20
    levy               ±10    sin²(πw₁) + Σ (wᵢ − 1)² (1 + 10 sin²(πwᵢ + 1)) + (z − 1)² (1 + sin²
                              2πz), with w = (x + 3)/4. z is the last w, which the sum leaves out.
    =================  =====  ====================================================================

    Examples
    --------
    >>> import psolab
    >>> moved = psolab.problem("rosenbrock", dim=3, shift=2)
    >>> moved.optimum, moved(moved.optimum)
    (array([3., 3., 3.]), 0.0)
    >>> psolab.problem(lambda x: abs(x).sum(), dim=4, bounds=(-1, 1), label="pyramid")
    <Problem 'pyramid': dim=4, bounds=(-1.0, 1.0)>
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
    if dim is None and _is_one_pair(bounds):
        dim = benchmark.dim or 30
    box = read_box("bounds", bounds, dim)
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
