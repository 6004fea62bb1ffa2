"""One search in progress, which `minimize` and `Optimizer` drive a batch at a time.

The Driver runs the engine, which proposes points. They are rounded where they must be whole numbers, and the
feasible ones are `wanted`. `take` gets their values. A point's value and its excess over the constraints are
its score. The Journal keeps the scores, and the Referee turns each into one number for the Driver, its merit.
"""

import warnings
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
from ..driver.one_run import bytes_needed, new_driver
from .checkpoint import Journal, check_stored
from .feasibility import TOTAL_EXCESS, VALUE, WORST_EXCESS, Referee
from .starting import first_points


class Arguments(NamedTuple):
    """The arguments of `Optimizer`, checked, and without the seed."""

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
    leaves_plateaus: bool = False  # only the default algorithm does: a named one flies as its paper says


class Search:
    """Until it is `over`, evaluate the `wanted` points and let it `take` their values."""

    def __init__(self, given: Arguments, key: int) -> None:
        algorithm = given.algorithm
        curves = ["best"] if given.history else []
        self.given = given
        self.referee = Referee(read_constraints(given.constraints, len(given.box)))
        self.whole, self.low, self.high = read_integrality(given.integrality, given.box)
        self._rounds = bool(self.whole.any())
        self._stops_when_converged = given.tol is not None or given.atol is not None

        # Half a step more on each side gives the first and last whole number the same share as the others.
        margin = np.where(self.whole, 0.5, 0.0)
        box = tuple(zip((self.low - margin).tolist(), (self.high + margin).tolist(), strict=True))
        budget = Budget(given.iterations, given.max_evaluations, stop_at_goal=True)
        require_memory(
            bytes_needed(algorithm, len(box), budget, len(curves)),
            "Ask for fewer iterations or particles, or pass history=False.",
        )
        goal = None if given.target is None else min(given.target, self.referee.ceiling)
        self.driver = new_driver(algorithm, Problem("", box, box, goal, None), budget, curves)
        self.driver.start(key)
        self.over = self.driver.advance()
        if len(first := first_points(given.x0, given.init, box, algorithm.particles, key)):
            self.driver.place(first)

        self.journal: Journal | None = Journal(key)
        self.halfway = False  # stays true if an error, or Ctrl-C, comes in the middle of `take`
        self._converged = self._met_plateau = False
        self._points = self._rounded(self.driver.batch())
        self._scores: Array = np.empty(0)  # those of the points, once examined
        self.samples: list[tuple[Array, Array]] = []  # after resuming, a few stored points with their scores

    @property
    def ticks(self) -> int:
        """The generations so far, the first included."""
        return int(self.driver.progress["ticks"])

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
        self._last_batch = merits, self._points
        lost = self.referee.on_plateau and self.driver.progress["best"] == np.inf  # nothing to follow yet
        if lost and self.given.leaves_plateaus and not self.target_reached:
            # A plateau shows no way to go. Call it inf, and the engine scatters the swarm afresh.
            merits, self._met_plateau = np.full_like(merits, np.inf), True
        self.driver.supply(merits)
        before = self.ticks
        self.over = self.driver.advance()
        if self._met_plateau:  # the engine's history lacks the values that it was not told
            self.driver.log.best[before : self.ticks] = self.referee.best[1][VALUE]
        # Convergence is judged as an iteration ends, but not after the first generation.
        judging = self._stops_when_converged and 0 < before < self.ticks
        if judging and self.convergence(self.given.tol or 0, self.given.atol or 0) >= 1:
            self.over = self._converged = True
        if not self.over:
            self._points = self._rounded(self.driver.batch())
        self.halfway = False

    @property
    def target_reached(self) -> bool:
        return self.given.target is not None and bool(self.referee.best[1][VALUE] <= self.given.target)

    def salvage(self, values: Array) -> None:
        """Let the result count a batch that was cut short. Its missing values are NaN."""
        scores = self._scores[self.referee.feasible(self._scores)].copy()
        scores[:, VALUE] = values
        self.referee.judge(self.wanted(), scores, int((~np.isnan(values)).sum()))

    def _rounded(self, points: Array) -> Array:
        if not self._rounds:
            return points
        nearest = np.round(points).clip(self.low, self.high) + 0.0  # adding 0 turns -0 into 0
        return np.where(self.whole, nearest, points)

    def convergence(self, tol: float, atol: float) -> float:
        """The spread that the particles' best values may have, over the one they have. 1 means converged."""
        swarm = self.driver.swarm
        values, places = swarm.p_f[: swarm.now["size"]], swarm.p[:, : swarm.dim]
        if isinstance(self.given.algorithm, Custom):  # we cannot see its memories
            values, places = self._last_batch
        better_half = np.argsort(values, kind="stable")[: len(values) // 2 + 1]  # stragglers may never arrive
        values, places = values[better_half], places[better_half]
        if len(values) < 2 or values.max() >= self.referee.ceiling or self.referee.on_plateau:
            return 0.0
        # Where the minimum is 0, values never agree to a share of their size, but places come to coincide.
        close = min(tol, 1e-9) * (self.high - self.low).clip(max=1)
        if (np.ptp(self._rounded(places), axis=0) <= close).all():
            return np.inf
        size = float(abs(values).max()) or 1.0  # unscaled, the squares could overflow or vanish
        spread, mean = float((values / size).std()) * size, float((values / size).mean()) * size
        return (atol + tol * abs(mean)) / spread if spread else np.inf

    def result(self) -> OptimizeResult:
        referee, ticks, history = self.referee, self.ticks, None
        if self.given.history:
            history = self.driver.log.best[:ticks]
            history.flags.writeable = False  # a view, so that asking in every iteration stays cheap
            if self.over or referee.constraints:  # a copy, with inf for the merit of an infeasible point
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
        """The result's `success` and `message`."""
        if not self.over:
            return False, "The search is still going."
        if self.referee.constraints and score[TOTAL_EXCESS] > 0:
            excess = score[WORST_EXCESS]
            return False, f"No feasible point was found: x breaks the constraints by {excess:.3g}."
        if score[VALUE] == np.inf:
            return False, "The objective gave no finite value."
        if self.target_reached:
            return True, "The target is reached."
        why = "The algorithm ended early" if self.driver.ended_early else "The budget is spent"
        why = "The swarm has converged" if self._converged else why
        if self.referee.on_plateau:
            # That is no failure if the user wants just any feasible point, or if the box has only one.
            any_will_do = bool(self.referee.constraints) or bool((self.low == self.high).all())
            message = f"{why}, and the objective gave only one value. If that is a penalty, make it inf."
            return any_will_do and self.given.target is None, message
        if self.given.target is not None:
            return False, f"{why}, and the target is not reached."
        if self._stops_when_converged and not self._converged:
            return False, f"{why}, and the swarm has not converged."
        return True, f"{why}."

    def save(self) -> None:
        if self.given.checkpoint and self.journal:
            try:
                write_archive(self.given.checkpoint, *self.journal.stored())
            except PermissionError as error:  # on Windows, another program may hold the file open
                warnings.warn(f"Cannot save {self.given.checkpoint} for now: {error.strerror}", stacklevel=1)

    @classmethod
    def resumed(
        cls, given: Arguments, source: str, manifest: dict[str, Any], arrays: Any, key: int | None = None
    ) -> "Search":
        """A new search that has been told a stored journal's values. Its key is by default the stored one."""
        check_stored(source, manifest)
        search = cls(given, manifest["key"] if key is None else key)
        rest, referee = arrays["scores"], search.referee
        while not search.over and len(rest) >= (size := len(search._points) * referee.width):
            scores, rest = rest[:size].reshape(-1, referee.width).copy(), rest[size:]
            search.samples = search.samples or list(zip(search._points[:3], scores, strict=False))
            search._scores = scores
            search.take(scores[referee.feasible(scores), VALUE])
        # A smaller max_evaluations may have cut the last batch short. That one is evaluated again.
        cut = search._points[: len(rest) // referee.width]
        assert search.journal
        if (len(rest) and search.over) or search.journal.checksum(cut) != manifest["checksum"]:
            if search._met_plateau:  # it may have been saved by an earlier release, which stayed on plateaus
                return cls.resumed(given._replace(leaves_plateaus=False), source, manifest, arrays, key)
            raise ValueError(
                f"{source} holds another search: these settings do not lead to its points. "
                "To resume it, give the same bounds, seed and options. To start anew, use another file."
            )
        return search
