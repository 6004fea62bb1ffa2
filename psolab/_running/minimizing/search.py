"""One search in progress, which `minimize` and `Optimizer` drive a batch at a time.

The Flight proposes points. They are rounded where they must be whole numbers, and the feasible ones are
`wanted`. `take` gets their values, which the Referee turns into merits for the Flight, and the Journal keeps.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from ..._algorithms.custom import Custom
from ..._engine.arrays import Array
from ..._problems.bounds import Intervals
from ..._problems.constraints import read_constraints, read_integrality
from ..._problems.problems import Problem
from ..._settings.algorithm import Algorithm
from ..._support.archive import write_archive
from ..._support.memory import require_memory
from ..driver.budget import Budget
from ..driver.one_run import bytes_needed, new_flight
from .checkpoint import Journal, check_stored
from .feasibility import TOTAL_EXCESS, VALUE, WORST_EXCESS, Referee
from .starting import first_points


class Arguments(NamedTuple):
    """The arguments of `Optimizer`, but for the seed."""

    box: Intervals
    algorithm: Algorithm
    x0: Array | None
    init: str | Array
    constraints: Any
    integrality: Any
    iterations: int | None
    max_evaluations: int | None
    target: float | None
    tol: float | None
    atol: float | None
    history: bool
    checkpoint: Path | None


class Search:
    def __init__(self, given: Arguments, key: int) -> None:
        algorithm, curves = given.algorithm, ["best"] if given.history else []
        self.given = given
        self.referee = Referee(read_constraints(given.constraints, len(given.box)))
        self.whole, self.low, self.high = read_integrality(given.integrality, given.box)
        self._rounds = bool(self.whole.any())
        self._stops_when_converged = given.tol is not None or given.atol is not None

        # Half a step more on each side gives the first and last whole number the same share as the others.
        box = tuple(map(tuple, np.c_[self.low - self.whole / 2, self.high + self.whole / 2].tolist()))
        budget = Budget(given.iterations, given.max_evaluations, stop_at_goal=True)
        require_memory(
            bytes_needed(algorithm, len(box), budget, len(curves)),
            "Ask for fewer iterations or particles, or pass history=False.",
        )
        goal = None if given.target is None else min(given.target, self.referee.ceiling)
        self.flight = new_flight(algorithm, Problem("", box, box, goal, None), budget, curves)
        self.flight.start(key)
        self.over = self.flight.advance()
        if len(first := first_points(given.x0, given.init, box, algorithm.particles, key)):
            self.flight.place(first)

        self.journal: Journal | None = Journal(key)
        self.halfway = False  # stays true if an error, or Ctrl-C, comes in the middle of `take`
        self._converged = False
        self._points = self._rounded(self.flight.batch())
        self._scores: Array = np.empty(0)  # those of the points, once examined

    @property
    def ticks(self) -> int:
        """The generations so far, the first included."""
        return int(self.flight.progress["ticks"])

    def wanted(self) -> Array:
        """The feasible points of this batch, which may be none."""
        if not len(self._scores):
            self._scores = self.referee.examine(self._points)
        return self._points[self.referee.feasible(self._scores)]

    def take(self, values: Array) -> None:
        """Move on, with the values of the `wanted` points."""
        self.halfway = True
        scores, self._scores = self._scores, self._scores[:0]
        scores[self.referee.feasible(scores), VALUE] = values
        if self.journal:
            self.journal.add(self._points, scores)
        merits = self.referee.judge(self._points, scores, len(values))
        self.flight.supply(merits)
        before = self.ticks if self._stops_when_converged else None
        self.over = self.flight.advance()
        if before and self.ticks > before and self._has_converged(merits):  # only as an iteration ends
            self.over = self._converged = True
        if not self.over:
            self._points = self._rounded(self.flight.batch())
        self.halfway = False

    def salvage(self, values: Array) -> None:
        """Let the result count a batch that was cut short. Its missing values are NaN."""
        scores = self._scores[self.referee.feasible(self._scores)].copy()
        scores[:, VALUE] = values
        self.referee.judge(self.wanted(), scores, int((~np.isnan(values)).sum()))

    def _rounded(self, points: Array) -> Array:
        if not self._rounds:
            return points
        return np.where(self.whole, np.round(points).clip(self.low, self.high) + 0.0, points)  # never -0

    def _has_converged(self, merits: Array) -> bool:
        """differential_evolution's test, on the better half of the memories: a straggler may never arrive."""
        tol, atol, swarm = self.given.tol or 0, self.given.atol or 0, self.flight.swarm
        values, places = swarm.p_f[: swarm.now["size"]], swarm.p[:, : swarm.dim]
        if isinstance(self.given.algorithm, Custom):  # its memories are its own: judge its last batch
            values, places = merits, self._points
        rows = np.argsort(values, kind="stable")[: len(values) // 2 + 1]
        values, places = values[rows], places[rows]
        if len(values) < 2 or not values.max() < self.referee.ceiling:
            return False
        size = abs(values).max() or 1.0  # unscaled, the squares could overflow or vanish
        if (values / size).std() * size <= atol + tol * abs((values / size).mean() * size):
            return True
        # Where the minimum is 0, values never agree to a share of their size, but places come to coincide.
        close = min(tol, 1e-9) * (self.high - self.low).clip(max=1)
        return bool((np.ptp(self._rounded(places), axis=0) <= close).all())

    def result(self) -> OptimizeResult:
        referee, ticks, history = self.referee, self.ticks, None
        if self.given.history:
            history = self.flight.log.best[:ticks]
            history.flags.writeable = False  # a view, so that asking in every iteration stays cheap
            if self.over or referee.constraints:
                history = np.where(history > referee.ceiling, np.inf, history)
        x, score = referee.best
        success, message = self._outcome(score)
        result = OptimizeResult(
            x=(x if len(x) else self._points[0]).copy(),
            fun=float(score[VALUE]),
            nfev=referee.calls,
            nit=max(ticks - 1, 0),
            success=success,
            message=message,
            history=history,
        )
        if referee.constraints:
            result.maxcv = result.constr_violation = float(score[WORST_EXCESS])
        return result

    def _outcome(self, score: Array) -> tuple[bool, str]:
        if not self.over:
            return False, "The search is still going."
        if self.referee.constraints and score[TOTAL_EXCESS] > 0:
            return (
                False,
                f"No feasible point was found: x breaks the constraints by {score[WORST_EXCESS]:.3g}.",
            )
        if score[VALUE] == np.inf:
            return False, "The objective gave no finite value."
        why = "The algorithm ended early" if self.flight.ended_early else "The budget is spent"
        why = "The swarm has converged" if self._converged else why
        if self.given.target is not None:
            reached = bool(score[VALUE] <= self.given.target)
            return reached, "The target is reached." if reached else f"{why}, and the target is not reached."
        if self._stops_when_converged and not self._converged:
            return False, f"{why}, and the swarm has not converged."
        return True, f"{why}."

    def save(self) -> None:
        if self.given.checkpoint and self.journal:
            write_archive(self.given.checkpoint, *self.journal.stored())

    @classmethod
    def resumed(
        cls, given: Arguments, source: str, manifest: dict[str, Any], arrays: Any, key: int | None = None
    ) -> "Search":
        """A new search that has been told a stored journal's values. Its key is by default the stored one."""
        check_stored(source, manifest)
        search = cls(given, manifest["key"] if key is None else key)
        rest, referee = arrays["scores"], search.referee
        while not search.over and len(rest) >= (size := len(search._points) * referee.width):
            search._scores, rest = rest[:size].reshape(-1, referee.width).copy(), rest[size:]
            search.take(search._scores[referee.feasible(search._scores), VALUE])
        # A smaller max_evaluations may have cut the last batch short. That one is evaluated again.
        cut = search._points[: len(rest) // referee.width]
        assert search.journal
        if (len(rest) and search.over) or search.journal.checksum(cut) != manifest["checksum"]:
            raise ValueError(
                f"{source} holds another search: these settings do not lead to its points. "
                "To resume it, give the same bounds, seed and options. To start anew, use another file."
            )
        return search
