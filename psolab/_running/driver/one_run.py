"""One run of one algorithm: its arrays, and the handle by which Python drives the compiled loop."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._algorithms.custom import Custom
from ..._engine.arrays import Array, Indices, padded_rows, zeros
from ..._engine.compiling import entry_points, run_compiled
from ..._engine.evaluation import evaluate
from ..._engine.lanes import padded
from ..._engine.loop import PROGRESS, Log, Plan, loop_around, take_in
from ..._engine.streams import STATE_SHAPE
from ..._engine.swarm import NOW, WALLS, Swarm
from ..._problems.bounds import LARGEST
from ..._problems.problems import Problem
from ..._settings.algorithm import INITIAL_VELOCITIES, Algorithm
from ..._settings.reactions import Reactions
from .budget import UNLIMITED, Budget

CURVES = ("best", "speed", "diversity")


def bytes_needed(algorithm: Algorithm, dim: int, budget: Budget, curves: int) -> int:
    """Roughly the memory of one Driver."""
    ticks = budget.ticks(algorithm.particles)
    numbers = 4 * algorithm.particles * padded(dim) + curves * (ticks + 1)
    return 8 * numbers + algorithm._own_bytes(dim, ticks)


class Driver:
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
        ticks, row_length = budget.ticks(n), padded(dim)
        low, high = padded_rows(np.transpose(problem.bounds))
        start_low, start_high = padded_rows(np.transpose(problem.start))
        # With no limit, speed is still capped, far beyond any box: an exploding swarm never reaches NaN.
        v_max, initial_speed = np.full(row_length, LARGEST), (high - low) / 2
        if flying.v_max or flying.v_max_fraction:
            limit = flying.v_max or (flying.v_max_fraction or 0) * (high - low)[:dim]
            v_max = initial_speed = padded_rows(np.minimum(np.full(dim, limit), LARGEST))
        if flying.initial_velocity == "width":
            initial_speed = high - low
        self.algorithm, self.problem, self.dim = algorithm, problem, dim
        self.reactions = Reactions(algorithm._reacting())
        self.swarm = Swarm(
            x=zeros(2 * n, row_length),
            v=zeros(n, row_length),
            f=zeros(2 * n),
            p=zeros(n, row_length),
            p_f=zeros(n),
            reaction=zeros(n, 3),
            low=low,
            high=high,
            v_min=padded_rows(0.0 - v_max),
            v_max=padded_rows(v_max),
            walls=WALLS.index(flying.walls),
            dim=dim,
            now=zeros(NOW.itemsize // 8).view(NOW)[0],
            rng=zeros(*STATE_SHAPE, dtype=np.uint64),
        )
        self.plan = Plan(
            start_low,
            start_high,
            initial_velocity=INITIAL_VELOCITIES[flying.initial_velocity],
            initial_speed=initial_speed,
            particles=n,
            iterations=ticks,
            max_evaluations=min(budget.max_evaluations or UNLIMITED, UNLIMITED),
            tick_by_evaluations=budget.iterations is None or ticks < budget.iterations,
            goal=-math.inf if problem.goal is None else problem.goal,
            stop_at_goal=budget.stop_at_goal,
            reactions=self.reactions.addresses,
            stop=zeros(1, dtype=np.int64) if stop is None else stop,
        )
        best, speed, diversity = (zeros(ticks + 1 if name in curves else 0) for name in CURVES)
        self.log = Log(best, speed, diversity, zeros(row_length))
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
        """Go on until the runs are over (True), or until `batch` needs its values (False)."""
        loop, name = loop_around(self.algorithm._steps), type(self.algorithm).__name__
        arguments = self.swarm, self.own, self.plan, self.log, self.landscape, self.runs
        while True:
            first, last = run_compiled(loop, *arguments, title=name)
            self.waiting = slice(first, last)
            if first < last or self.progress["finished"]:
                return first == last
            # The loop has paused with no points to evaluate, so it waits for a weight that is plain Python.
            self.reactions.in_python(self.swarm, self.plan.iterations)

    def batch(self) -> Array:
        """A copy of the points that wait for their values."""
        return self.swarm.x[self.waiting, : self.dim].copy()

    def supply(self, values: Array) -> None:
        self.swarm.f[self.waiting] = values

    def place(self, points: Array) -> None:
        """After the first `advance`: let these points take the places of the first particles."""
        self.swarm.x[: len(points), : self.dim] = points


class CustomDriver(Driver):
    """A generator chooses the points, and the engine keeps the books. The swarm is the latest batch."""

    def start(self, keys: int | NDArray[np.uint64]) -> None:
        super().start(keys)
        assert isinstance(self.algorithm, Custom) and len(self.runs) == 1
        self.search = self.algorithm._batches(self.problem, self.plan.iterations, int(self.progress["key"]))
        self.ended_early = False

    def advance(self) -> bool:
        while not self._next_batch():
            # A compiled function is evaluated where the points lie. The caller evaluates any other.
            if not run_compiled(evaluate, self.landscape, self.swarm.x, self.swarm.f[self.waiting]):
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
            # The first batch is at rest. One of another size than the last has no speed that can be told.
            v = padded_rows(np.full_like(points, 0.0 if values is None else np.nan))
            self.swarm = self.swarm._replace(x=x, v=v, f=f, p=x, p_f=f)
            self.swarm.now["size"] = len(points)
        last = min(len(points), self.plan.max_evaluations - int(run["evaluations"]))
        run["waiting"], run["last"], self.waiting = True, last, slice(0, last)
        return False

    def _take_in(self, plan: Plan) -> None:
        run_compiled(take_in, self.swarm, plan, self.log, self.runs)
        self.progress["waiting"] = False

    def place(self, points: Array) -> None:
        raise ValueError("A Custom algorithm chooses its own points: give it a first guess in its own code")


def new_driver(algorithm: Algorithm, *others: Any) -> Driver:
    """A Driver of the right kind. It takes Driver's arguments."""
    return (CustomDriver if isinstance(algorithm, Custom) else Driver)(algorithm, *others)


def compile_for(algorithm: Algorithm) -> None:
    """Compile now what the algorithm's first run would."""
    if loop_around(algorithm._steps) not in entry_points:
        box = ((0.0, 1.0),)
        driver = Driver(algorithm, Problem("", box, box, None, None), Budget(0, None, False))
        driver.start(0)
        driver.advance()  # with no function to evaluate, it stops at the first batch
