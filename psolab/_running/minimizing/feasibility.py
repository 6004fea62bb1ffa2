"""Compare points, so that a feasible one beats any infeasible one, and keep the best."""

from typing import Any

import numpy as np

from ..._engine.arrays import Array
from ..._problems.constraints import Constraint

# A point's score is a row: its value, and under constraints also their total and their largest excess.
VALUE, TOTAL_EXCESS, WORST_EXCESS = range(3)


class Referee:
    """Turns scores into merits, the single numbers that a swarm compares, and keeps the best point."""

    def __init__(self, constraints: list[Constraint]) -> None:
        self.constraints = constraints
        self.width = 3 if constraints else 1  # of a score
        self.ceiling = 1e100 if constraints else np.inf  # a merit above it stands for an infeasible point
        self.best: tuple[Array, Array] = np.empty(0), np.full(self.width, np.inf)  # a point, and its score
        self.calls = 0
        self._distinct: set[float] = set()  # finite values, collected until there are two
        self._finite_calls = 0  # until then

    @property
    def on_plateau(self) -> bool:
        """Whether the objective has given a finite value more than once, and always the same."""
        return len(self._distinct) == 1 and self._finite_calls > 1

    def examine(self, points: Array) -> Array:
        """Scores that lack only their values."""
        scores = np.empty((len(points), self.width))
        if self.constraints:
            scores[:, VALUE] = np.inf
            excess = np.hstack([constraint.excess(points) for constraint in self.constraints])
            scores[:, TOTAL_EXCESS] = np.minimum(excess, 1e300).sum(axis=1)  # capped, to keep the sum finite
            scores[:, WORST_EXCESS] = excess.max(axis=1, initial=0)
        return scores

    def feasible(self, scores: Array) -> Any:
        """An index of the feasible rows."""
        return scores[:, TOTAL_EXCESS] == 0 if self.constraints else slice(None)

    def judge(self, points: Array, scores: Array, calls: int) -> Array:
        """Keep the best point so far, and return the merits. Only feasible points have values."""
        self.calls += calls
        values = scores[:, VALUE]
        i, column = values.argmin(), VALUE
        if not values[i] > -np.inf:  # argmin finds any NaN, or else any -inf
            values[~np.isfinite(values)] = np.inf
            i = values.argmin()
        if len(self._distinct) < 2:
            self._distinct.update(values[values < np.inf].tolist())
            self._finite_calls += int((values < np.inf).sum())
        if self.constraints and values[i] == np.inf and self.best[1][VALUE] == np.inf:
            i, column = scores[:, TOTAL_EXCESS].argmin(), TOTAL_EXCESS  # no value yet: take the least excess
        if scores[i, column] < self.best[1][column]:
            self.best = points[i].copy(), scores[i].copy()
        if not self.constraints:
            return values
        # The 16th root keeps the order, and brings any excess to between 1e104 and 1e145.
        infeasible = 1e125 * np.sqrt(np.sqrt(np.sqrt(np.sqrt(scores[:, TOTAL_EXCESS]))))
        feasible = np.where(values < np.inf, values.clip(max=self.ceiling), np.inf)
        return np.where(infeasible > 0, infeasible, feasible)
