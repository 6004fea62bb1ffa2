"""The compiled loop around any algorithm: scatter, evaluate, count, record, and stop.

Time is counted in ticks, and tick 0 is the first generation. A tick is an iteration. When only the
number of evaluations is limited, it is `particles` evaluations, so that all algorithms share one clock.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array, Indices, unsigned
from .calls import call, pointer_to
from .compiling import kernel
from .evaluation import Landscape
from .lanes import blocks, sum_of
from .steps import Steps
from .streams import between, copy_state, local_state, seed
from .swarm import Swarm, copy_row, distance_between, remember

Batch = tuple[int, int]  # rows of x: the first, and the one after the last

AT_REST, UNIFORM, HALF_DIFFERENCE = range(3)
NO_REACTION = -1  # in place of an address

# How far one run has come.
PROGRESS = np.dtype(
    [
        ("key", np.uint64),  # of its random stream
        ("best", np.float64),
        ("evaluations", np.int64),
        ("ticks", np.int64),
        ("goal_tick", np.int64),  # -1 until the goal is reached
        ("first", np.int64),  # rows first to last - 1 of x are the latest batch
        ("last", np.int64),
        ("waiting", np.int64),  # whether that batch has been handed to Python
        ("finished", np.int64),
    ]
)


class Plan(NamedTuple):
    """How a run starts, and when it ends."""

    start_low: Array
    start_high: Array
    initial_velocity: int
    initial_speed: Array
    particles: int
    iterations: int
    max_evaluations: int
    tick_by_evaluations: bool
    goal: float  # -inf if there is none
    stop_at_goal: bool
    reactions: tuple[int, ...]  # the addresses of the routines for inertia, c1 and c2
    stop: Indices  # another thread sets stop[0] to end the run early


class Log(NamedTuple):
    """The curves, with one value per tick. One that was not asked for is empty."""

    best: Array
    speed: Array
    diversity: Array
    centre: Array  # room for the swarm's centre, from which diversity is measured


@kernel
def scatter(s: Swarm, plan: Plan) -> Batch:
    """A first generation: random positions, and no memory yet."""
    s.now.size, s.now.out_of, s.now.leader = plan.particles, plan.particles, 0
    for i in range(s.now.size):
        s.p_f[i] = math.inf
        for d in blocks(s.dim):
            s.x[i, d], s.v[i, d] = between(s.rng, plan.start_low[d], plan.start_high[d]), 0.0
            if plan.initial_velocity == UNIFORM:
                s.v[i, d] = between(s.rng, 0.0 - plan.initial_speed[d], plan.initial_speed[d])
            elif plan.initial_velocity == HALF_DIFFERENCE:
                s.v[i, d] = 0.5 * (between(s.rng, plan.start_low[d], plan.start_high[d]) - s.x[i, d])
    return 0, s.now.size


@kernel
def first_memories(s: Swarm, evaluated: int) -> None:
    """Even a particle with no finite value needs a place to be drawn to."""
    for i in range(s.now.size):
        copy_row(s.x, i, s.p, i)
    remember(s, 0, evaluated)


@kernel
def mean_speed(s: Swarm) -> float:
    """The mean length of the velocity vectors."""
    total = 0.0
    for i in range(s.now.size):
        squares = 0.0
        for d in blocks(s.dim):
            squares += s.v[i, d] * s.v[i, d]
        total += math.sqrt(sum_of(squares))
    return total / s.now.size


@kernel
def diversity(s: Swarm, centre: Array) -> float:
    """The particles' mean distance from their centre."""
    for d in blocks(s.dim):
        column = 0.0
        for i in range(s.now.size):
            column += s.x[i, d]
        centre[d] = column / s.now.size
    total = 0.0
    for i in range(s.now.size):
        total += distance_between(s.x[i], centre, s.dim)
    return total / s.now.size


@kernel
def tick(s: Swarm, plan: Plan, log: Log, run: Any) -> None:
    """Write the curves' next point."""
    if len(log.best):
        log.best[run.ticks] = run.best
    if len(log.speed):
        log.speed[run.ticks] = mean_speed(s)
    if len(log.diversity):
        log.diversity[run.ticks] = diversity(s, log.centre)
    if run.goal_tick < 0 and run.best <= plan.goal:
        run.goal_tick = run.ticks
    run.ticks += 1


@kernel
def count(s: Swarm, plan: Plan, log: Log, run: Any) -> None:
    """Take in a batch of values. One that is not finite counts as the worst possible."""
    for i in range(unsigned(run.first), run.last):
        if not abs(s.f[i]) < math.inf:  # NaN fails every comparison
            s.f[i] = math.inf
        run.best = min(run.best, s.f[i])
        run.evaluations += 1
        if plan.tick_by_evaluations and run.evaluations == (run.ticks + 1) * plan.particles:
            tick(s, plan, log, run)
    run.finished = run.evaluations == plan.max_evaluations or (plan.stop_at_goal and run.best <= plan.goal)


@kernel
def end_iteration(s: Swarm, plan: Plan, log: Log, run: Any) -> None:
    """Close the tick if it is due, see whether the run is over, and reset the iteration's counts."""
    cut_short = run.finished and run.evaluations > run.ticks * plan.particles  # in the middle of a tick
    if cut_short or not plan.tick_by_evaluations:
        tick(s, plan, log, run)
    if run.ticks > plan.iterations or plan.stop[0]:
        run.finished = True
    s.now.success = min(s.now.improved / s.now.out_of, 1.0)
    s.now.t, s.now.stage = run.ticks - 1, 0
    s.now.improved, s.now.out_of = 0, s.now.size


@kernel
def react(s: Swarm, plan: Plan) -> bool:
    """Show the swarm to the coefficients that react to it. False if Python has to do that."""
    for column in range(3):
        address = plan.reactions[column]
        if address != NO_REACTION:
            shown = s.x, s.v, s.f, s.p, s.p_f, s.now.success, s.now.size, s.dim, s.reaction, column
            if not call(address, pointer_to(shown), s.now.t, plan.iterations):
                return False
    return True


@functools.cache
def loop_around(steps: Steps) -> Callable[..., Batch]:
    """The function to compile for one algorithm."""
    ask, tell, begin = steps

    def advance(kept: Swarm, own: Any, plan: Plan, log: Log, land: Landscape, runs: Any) -> Batch:
        """Make these runs, or go on until Python is needed. Return the rows of x that it should evaluate."""
        s = Swarm(*kept[:-1], local_state())  # the same swarm, with its random state in registers
        job = pointer_to((land, s.x, s.f))
        for run in runs:
            if run.evaluations == 0 and not run.waiting:
                seed(kept.rng, run.key)
                s.now.t = 0
            copy_state(kept.rng, s.rng)
            while not run.finished:
                # With no finite value yet there is nothing to follow, so the swarm is scattered afresh.
                scattering = run.best == math.inf

                # 1. Choose a batch of points, and evaluate it. Back from Python, both are done already.
                if not run.waiting:
                    first, last = scatter(s, plan) if scattering else ask(s, own)
                    run.first, run.last = first, min(last, first + plan.max_evaluations - run.evaluations)
                    if not call(land.address, job, run.first, run.last):
                        run.waiting = True
                        copy_state(s.rng, kept.rng)
                        return run.first, run.last
                run.waiting = False

                # 2. Learn from the values.
                count(s, plan, log, run)
                if scattering:
                    first_memories(s, run.last)
                    if run.best < math.inf:
                        begin(s, own)
                elif not run.finished and not tell(s, own, run.first, run.last):
                    s.now.stage += 1  # this iteration has another batch
                    continue

                # 3. Close the iteration, and let the weights for the next one react.
                end_iteration(s, plan, log, run)
                if not run.finished and run.best < math.inf and not react(s, plan):
                    copy_state(s.rng, kept.rng)
                    return 0, 0
        return 0, 0

    # Numba names its cache files and symbols after this.
    advance.__qualname__ = f"advance_{ask.__module__.rpartition('.')[2]}"
    return advance


def take_in(s: Swarm, plan: Plan, log: Log, runs: Any) -> None:
    """What is left of the loop for an algorithm that is written in Python."""
    count(s, plan, log, runs[0])
    end_iteration(s, plan, log, runs[0])
