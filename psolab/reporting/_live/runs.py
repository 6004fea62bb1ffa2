"""The engine's runs behind a live swarm: which seed is typical, and where its particles go."""

from collections.abc import Iterable

import numpy as np

from ..._algorithms.pso import PSO
from ..._engine.arrays import Array
from ..._engine.streams import stream_key
from ..._problems.problems import Problem
from ..._running.driver.budget import Budget
from ..._running.driver.one_run import Driver
from ..._running.minimizing.optimizer import Optimizer

SEEDS = 21  # how many a typical one is chosen from
FLOOR = 1e-16  # a smaller value counts as this one, as in the browser's chart


def best_values(pso: PSO, landscape: Problem, iterations: int, seed: int) -> Array:
    """The best value so far, at the start and after each iteration."""
    run = Driver(pso, landscape, Budget(iterations, None, False), ["best"])
    run.start(stream_key(seed))
    run.advance()
    return np.maximum(run.log.best, FLOOR)


def typical_seed(swarms: Iterable[PSO], landscape: Problem, iterations: int) -> int:
    """The seed whose best values stay closest to the median over the seeds, on a log scale."""
    distance = np.zeros(SEEDS)
    for pso in swarms:
        curves = np.log10([best_values(pso, landscape, iterations, seed) for seed in range(SEEDS)])
        distance += np.abs(curves - np.median(curves, axis=0)).sum(axis=1)
    return int(distance.round(6).argmin())  # rounded, so that no CPU's last digit decides a tie


def places(pso: PSO, landscape: Problem, iterations: int, seed: int) -> tuple[Array, Array]:
    """At the start and after each iteration: where the particles are, and the best place so far."""
    optimizer = Optimizer(landscape.bounds, algorithm=pso, iterations=iterations, seed=seed)
    particles: list[Array] = []
    leaders, tried = [], []
    while not optimizer.done:
        tried.append(optimizer.ask())
        optimizer.tell(landscape(tried[-1]))
        result = optimizer.result()
        if len(result.history) > len(particles):  # an iteration has ended
            particles.append(np.concatenate(tried)[: pso.particles])  # any others are ExDyPSO's jumps
            leaders.append(result.x)
            tried = []
    return np.array(particles), np.array(leaders)
