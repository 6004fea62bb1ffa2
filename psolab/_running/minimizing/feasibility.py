"""Compare points, so that a feasible one beats any infeasible one, and keep the best."""

from typing import Any

import numpy as np

from ..._engine.arrays import Array
from ..._problems.constraints import Constraint

# A point's score is a row: its value, and under constraints also their total and their largest excess.
VALUE, TOTAL_EXCESS, WORST_EXCESS = range(3)


class Referee:
    def __init__(self, constraints: list[Constraint]) -> None:
        self.constraints = constraints
        # The swarm compares single numbers, the merits. Those above the ceiling stand for infeasible points.
        self.width, self.ceiling = (3, 1e100) if constraints else (1, np.inf)
        self.best: tuple[Array, Array] = np.empty(0), np.full(self.width, np.inf)  # a point, and its score
        self.calls = 0

    def examine(self, points: Array) -> Array:
        """Scores that lack only their values."""
        scores = np.empty((len(points), self.width))
        if self.constraints:
            scores[:, VALUE] = np.inf
            excess = np.hstack([constraint.excess(points) for constraint in self.constraints])
            scores[:, TOTAL_EXCESS], scores[:, WORST_EXCESS] = (
                np.minimum(excess, 1e300).sum(1),
                excess.max(1, initial=0),
            )
        return scores

    def feasible(self, scores: Array) -> Any:
        """An index of the feasible rows."""
        return scores[:, TOTAL_EXCESS] == 0 if self.constraints else slice(None)

    def judge(self, points: Array, scores: Array, calls: int) -> Array:
        """Keep the best point so far, and return the merits. Only feasible points have values."""
        self.calls += calls
        values, column = scores[:, VALUE], VALUE
        i = values.argmin()
        if not values[i] > -np.inf:  # argmin finds any NaN, or else any -inf
            values[~np.isfinite(values)] = np.inf
            i = values.argmin()
        if self.constraints and self.best[1][VALUE] == values[i] == np.inf:
            i, column = (
                scores[:, TOTAL_EXCESS].argmin(),
                TOTAL_EXCESS,
            )  # with no value yet, the least infeasible is best
        if scores[i, column] < self.best[1][column]:
            self.best = points[i].copy(), scores[i].copy()
        if not self.constraints:
            return values
        # The 16th root keeps the order, and brings any excess to between 1e104 and 1e145.
        infeasible = 1e125 * np.sqrt(np.sqrt(np.sqrt(np.sqrt(scores[:, TOTAL_EXCESS]))))
        return np.select(
            [infeasible > 0, values < np.inf], [infeasible, values.clip(max=self.ceiling)], np.inf
        )
