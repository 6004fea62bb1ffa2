"""One run of one algorithm: its arrays, and the handle by which Python drives the compiled loop."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._algorithms.custom import Custom
from ..._engine.arrays import Array, Indices, padded_rows, zeros
from ..._engine.compiling import entry_point
from ..._engine.evaluation import evaluate
from ..._engine.lanes import padded
from ..._engine.loop import PROGRESS, Log, Plan, Rows, loop_around, take_in
from ..._engine.streams import STATE_SHAPE
from ..._engine.swarm import NOW, WALLS, Swarm
from ..._problems.bounds import LARGEST
from ..._problems.problems import Problem
from ..._settings.algorithm import INITIAL_VELOCITIES, Algorithm
from ..._settings.reactions import Reactions
from .budget import UNLIMITED, Budget

CURVES = ("best", "speed", "diversity")

_compiled: dict[object, Callable[..., Any]] = {}


def bytes_needed(algorithm: Algorithm, dim: int, budget: Budget, curves: int) -> int:
    """Roughly the memory of one Flight."""
    ticks = budget.ticks(algorithm.particles)
    numbers = 4 * algorithm.particles * padded(dim) + curves * (ticks + 1)
    return 8 * numbers + algorithm._own_bytes(dim, ticks)


class Flight:
    """Call `start`, then `advance` until it returns True. In between, evaluate `batch` and `supply` it."""

    ended_early = False  # whether the algorithm itself gave up before the budget was spent

    def __init__(
        self,
        algorithm: Algorithm,
        problem: Problem,
        budget: Budget,
        curves: Collection[str] = (),
        stop: Indices | None = None,
    ) -> None:
        n, dim, flying = algorithm.particles, problem.dim, algorithm._flying()
        ticks, row = budget.ticks(n), padded(dim)
        low, high = padded_rows(np.transpose(problem.bounds))
        start_low, start_high = padded_rows(np.transpose(problem.start))
        # With no limit, speed is still capped, far beyond any box: an exploding swarm never reaches NaN.
        v_max, initial_speed = np.full(row, LARGEST), (high - low) / 2
        if flying.v_max or flying.v_max_fraction:
            limit = flying.v_max or (flying.v_max_fraction or 0) * (high - low)[:dim]
            v_max = initial_speed = padded_rows(np.minimum(np.full(dim, limit), LARGEST))
        if flying.initial_velocity == "width":
            initial_speed = high - low
        self.algorithm, self.problem, self.dim = algorithm, problem, dim
        self.reactions = Reactions(algorithm._reacting())
        self.swarm = Swarm(
            zeros(2 * n, row),
            zeros(n, row),
            zeros(2 * n),
            zeros(n, row),
            zeros(n),
            zeros(n, 3),
            low,
            high,
            padded_rows(v_max),
            WALLS.index(flying.walls),
            dim,
            zeros(NOW.itemsize // 8).view(NOW)[0],
            zeros(*STATE_SHAPE, dtype=np.uint64),
        )
        self.plan = Plan(
            start_low,
            start_high,
            INITIAL_VELOCITIES[flying.initial_velocity],
            initial_speed,
            n,
            ticks,
            min(budget.max_evaluations or UNLIMITED, UNLIMITED),
            budget.iterations is None or ticks < budget.iterations,
            -math.inf if problem.goal is None else problem.goal,
            budget.stop_at_goal,
            self.reactions.addresses,
            zeros(1, dtype=np.int64) if stop is None else stop,
        )
        best, speed, diversity = (zeros(ticks + 1 if name in curves else 0) for name in CURVES)
        self.log = Log(best, speed, diversity, zeros(row))
        self.landscape = problem._landscape()
        self.own: Any = None

    def start(self, keys: int | NDArray[np.uint64]) -> None:
        """Make ready for the run with this random stream, or for several that share their tables.

        The arrays serve run after run, so of several runs only the last leaves its curves.
        """
        self.runs = zeros(np.size(keys) * PROGRESS.itemsize // 8).view(PROGRESS)
        self.runs["key"], self.runs["best"], self.runs["goal_tick"] = keys, math.inf, -1
        self.progress = self.runs[-1]
        key = int(self.progress["key"])
        if self.own is None or self.algorithm._tables_differ_by_run():
            self.own = self.algorithm._own(self.dim, self.plan.iterations, key)
        self.reactions.start(key)

    def advance(self) -> bool:
        while True:
            first, last = self.compiled()(
                self.swarm, self.own, self.plan, self.log, self.landscape, self.runs
            )
            if last or self.progress["finished"]:
                self.waiting = slice(first, last)
                return not last
            self.reactions.in_python(self.swarm, self.plan.iterations)

    def compiled(self) -> Callable[..., Rows]:
        steps = self.algorithm._steps
        if steps not in _compiled:
            examples = self.swarm, self.own, self.plan, self.log, self.landscape, self.runs
            _compiled[steps] = entry_point(loop_around(steps), *examples, title=type(self.algorithm).__name__)
        return _compiled[steps]

    def batch(self) -> Array:
        """A copy of the points that wait for their values."""
        return self.swarm.x[self.waiting, : self.dim].copy()

    def supply(self, values: Array) -> None:
        self.swarm.f[self.waiting] = values

    def place(self, points: Array) -> None:
        """After the first `advance`: let these points take the places of the first particles."""
        self.swarm.x[: len(points), : self.dim] = points


class CustomFlight(Flight):
    """A generator chooses the points, and the engine keeps the books. The swarm is the latest batch."""

    def start(self, keys: int | NDArray[np.uint64]) -> None:
        super().start(keys)
        assert isinstance(self.algorithm, Custom) and len(self.runs) == 1
        self.search = self.algorithm._batches(self.problem, self.plan.iterations, int(self.progress["key"]))
        self.ended_early = False

    def advance(self) -> bool:
        while not self._next_batch():
            # A compiled function is evaluated where the points lie. The caller evaluates any other.
            if not self._call(evaluate, self.landscape, self.swarm.x, self.swarm.f[self.waiting]):
                return False
        return True

    def _next_batch(self) -> bool:
        """Hand the generator its values, and take its next points. True if the run is over."""
        run, values = self.progress, None
        if run["waiting"]:
            self._take_in(self.plan)
            values = self.swarm.f.copy()
        if run["finished"]:
            self.search.close()
            return True
        try:
            points = self.search.send(values)
        except StopIteration:
            self.ended_early, run["last"], run["finished"] = True, 0, True
            if self.plan.tick_by_evaluations:  # close the last tick, as if the budget had ended here
                self._take_in(self.plan._replace(max_evaluations=int(run["evaluations"])))
            return True
        if values is not None and len(points) == len(values):  # the usual case, which needs no new arrays
            if len(self.log.speed):
                self.swarm.v[:, : self.dim] = points - self.swarm.x[:, : self.dim]
            self.swarm.x[:, : self.dim] = points
        else:
            x, f = padded_rows(points), np.zeros(len(points))
            v = np.zeros_like(x)
            v[:, : self.dim] = 0.0 if values is None else np.nan
            self.swarm = self.swarm._replace(x=x, v=v, f=f, p=x, p_f=f)
            self.swarm.now["size"] = len(points)
        last = min(len(points), self.plan.max_evaluations - int(run["evaluations"]))
        run["waiting"], run["last"], self.waiting = True, last, slice(0, last)
        return False

    def _take_in(self, plan: Plan) -> None:
        self._call(take_in, self.swarm, plan, self.log, self.runs)
        self.progress["waiting"] = False

    @staticmethod
    def _call(function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function of the engine, which is compiled at its first use."""
        if function not in _compiled:
            _compiled[function] = entry_point(function, *arguments)
        return _compiled[function](*arguments)

    def place(self, points: Array) -> None:
        raise ValueError("A Custom algorithm chooses its own points: give it a first guess in its own code")


def new_flight(algorithm: Algorithm, *others: Any) -> Flight:
    """A Flight of the right kind. It takes Flight's arguments."""
    return (CustomFlight if isinstance(algorithm, Custom) else Flight)(algorithm, *others)


def compile_for(algorithm: Algorithm) -> None:
    """Compile now what the algorithm's first run would."""
    if algorithm._steps not in _compiled:
        box = ((0.0, 1.0),)
        flight = Flight(algorithm, Problem("", box, box, None, None), Budget(0, None, False))
        flight.start(0)
        flight.compiled()
