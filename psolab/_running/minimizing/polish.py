"""Finish a search with SciPy's local search, from its best point."""

import contextlib
import warnings
from typing import Any

import numpy as np
from scipy import linalg, optimize

from ..._engine.arrays import Array
from .feasibility import VALUE
from .search import Search
from .workers import Evaluate, smuggling

EVALUATIONS = 15_000  # without max_evaluations; L-BFGS-B's own default
STEPS = 1e-8, 1e-5  # for slopes: a fine one for narrow valleys, then one for functions with few digits
ROUNDS = 3  # with each step, at most


class _Finished(Exception):
    """The budget is spent, or the target reached."""


def swarm_share(max_evaluations: int) -> int:
    """A fifth of the budget is kept for the polish."""
    return max_evaluations - max_evaluations // 5


def polish_best(search: Search, evaluate: Evaluate, method: Any, max_evaluations: int | None) -> None:
    """The referee sees each point, so the result is never worse or less feasible, whatever the method."""
    referee, low, high = search.referee, search.low, search.high
    limit = max_evaluations or referee.calls + EVALUATIONS
    free = ~search.whole & (low < high)  # the coordinates that the polish may move
    start, users_errors = referee.best[0], np.geterr()
    if not len(start) or not free.any():
        return
    strict = [constraint for constraint in referee.constraints if constraint.keep_feasible.any()]

    def value_at(x: Array) -> float:
        if referee.calls >= limit or search.target_reached:
            raise _Finished
        if np.isnan(x).any():
            return np.nan
        points, values = np.where(free, np.clip(x, low, high), start)[np.newaxis], np.empty(1)
        with np.errstate(**users_errors), smuggling():
            if any(one.excess(points).any(where=one.keep_feasible) for one in strict):
                return np.inf
            scores = referee.examine(points)
            evaluate(points, values)
        scores[referee.feasible(scores), VALUE] = values[0]
        referee.judge(points, scores, 1)
        return float(values[0])

    with contextlib.suppress(_Finished), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="scipy")  # of steps that it clipped, and the like
        if callable(method):
            bounds = optimize.Bounds(np.where(free, low, start), np.where(free, high, start))
            found = method(value_at, start.copy(), bounds=bounds, constraints=search.given.constraints)
            value_at(found.x)
            return
        # A local search ends at a constraint's limit, and often just past it. The next one then keeps a
        # margin from that limit. The rounds with one step end when a round finds nothing better.
        margins = [np.zeros(1) for _ in referee.constraints]
        for step in STEPS:
            for _ in range(ROUNDS):
                before = referee.best
                end = _descend(value_at, search, free, margins, step)
                excess = [constraint.excess(end[np.newaxis])[0] for constraint in referee.constraints]
                if any(part.any() for part in excess) and all(np.isfinite(part).all() for part in excess):
                    margins = [2 * margin + 10 * part for margin, part in zip(margins, excess, strict=True)]
                elif referee.best is before:
                    break


def _descend(value_at: Any, search: Search, free: Any, margins: list[Array], step: float) -> Array:
    """Make one local search from the best point, and return where it ends.

    SciPy's steps suit numbers near 1. So it works on u, the free coordinates' distance from the start in
    a `unit` of their own, and on values divided by their `size` at the start.
    """
    start, constraints = search.referee.best[0], search.referee.constraints
    low, high = search.low, search.high
    unit = np.minimum(high - low, np.maximum(abs(start), 1))[free]
    size = abs(value_at(start))
    size = size if 0 < size < np.inf else 1.0
    bounds = optimize.Bounds((low - start)[free] / unit, (high - start)[free] / unit)

    def point(u: Array) -> Array:
        x = start.copy()
        x[free] += unit * np.nan_to_num(u)
        return x.clip(low, high)

    def value(u: Array) -> float:
        return float(value_at(point(u)) / size)

    def slope(u: Array, of: Any = value, step: float = step) -> Array:
        """Central differences, a row per coordinate. SciPy's own cannot be given a fixed step."""
        found = []
        for i in range(len(u)):
            up, down = u.copy(), u.copy()
            up[i], down[i] = min(u[i] + step, bounds.ub[i]), max(u[i] - step, bounds.lb[i])
            found.append((of(up) - of(down)) / (up[i] - down[i]))
        return np.array(found)

    def slack(u: Array, equal: bool) -> Array:
        """How far each equality is from holding, or each inequality from failing."""
        parts = []
        for constraint, margin in zip(constraints, margins, strict=True):
            with smuggling():
                values = constraint.at(point(u)[np.newaxis])[0]
            least, most, margin, _ = np.broadcast_arrays(constraint.low, constraint.high, margin, values)
            if equal:
                parts += [(values - least)[least == most]]
            else:
                parts += [(values - least - margin)[(least < most) & (least > -np.inf)]]
                parts += [(most - values - margin)[(least < most) & (most < np.inf)]]
        return np.concatenate(parts)

    origin = np.zeros(len(unit))
    how: dict[str, Any] = {"method": "L-BFGS-B", "options": {"ftol": 0, "gtol": 0, "maxcor": 50}}
    if constraints:
        needed = _independent(slope(origin, lambda u: slack(u, True), max(STEPS)))
        parts = {"eq": lambda u: slack(u, True)[needed], "ineq": lambda u: slack(u, False)}
        kinds = [{"type": kind, "fun": part} for kind, part in parts.items() if len(part(origin))]
        how = {"method": "SLSQP", "options": {"ftol": 1e-14}, "constraints": kinds}
    return point(optimize.minimize(value, origin, jac=slope, bounds=bounds, **how).x)


def _independent(slopes: Array) -> Any:
    """The numbers of the equalities that do not follow from the others. SLSQP fails on one that does.

    Each column of `slopes` is an equality's gradient. Pivoted QR puts the independent columns first.
    """
    if not slopes.size:
        return []
    triangle, order = linalg.qr(np.nan_to_num(slopes / abs(slopes).max(axis=0)), mode="r", pivoting=True)
    return np.sort(order[: np.sum(abs(triangle.diagonal()) > 1e-7)])
