"""Multiple adaptive strategies based PSO (Wei et al., 2020). Equation numbers are their manuscript's.

The steps follow the manuscript, and the constants, which it does not give, the authors' program. That
program differs in several ways, and `follows="program"` has the main ones: see docs/algorithms.md.

Assumed: an exemplar is a particle's best position, updates are synchronous, walls absorb, the DE pass
is evaluated as one batch, and a particle bred from the archive starts at rest.
"""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from .._engine.arrays import Array, Indices, count_up, zeros
from .._engine.compiling import kernel
from .._engine.lanes import blocks, numbers, padded, where
from .._engine.steps import Steps
from .._engine.streams import below, pick, uniforms
from .._engine.swarm import REFLECT, Swarm, confine, copy_row, fly, remember
from .._engine.topologies import better
from .._settings.algorithm import Algorithm
from .._settings.coefficients import Coefficient, value_at
from .._support import checks
from ..schedules import linear

PATIENCE = 2  # improving or stagnant generations in a row, before the population changes
DROPPED, ADDED = 6, 3
F, CR = 1.0, 0.5
PULL, BUDGET = 2.05, 10_000  # the program's acceleration, and its evaluations per dimension


class Population(NamedTuple):
    w: Array
    order: Indices  # the particles in threes: elite, middle, worst
    archive: Array
    archive_f: Array  # the values at those points
    streak: Indices  # one number: improving generations in a row, or minus the stagnant ones
    program: bool
    spent: Indices  # one number: the evaluations so far
    best_ever: Array  # one number: the best value that a particle has remembered


@kernel
def move(s: Swarm, own: Population) -> None:
    """Eq. (3): follow the best of your three, and a random particle of your own rank or a better one."""
    w_t, swarms, order = value_at(own.w, s.now.t, s.rng), s.now.size // 3, own.order
    for swarm in range(swarms):
        best = best_of_three(s, order, swarm)
        for rank in range(3):
            i = order[3 * swarm + rank]
            w = w_t + s.reaction[i, 0]
            exemplar = order[3 * below(s.rng, swarms) + below(s.rng, rank + 1)]
            for d in blocks(s.dim):
                x, r1, r2 = s.x[i, d], uniforms(s.rng), uniforms(s.rng)
                s.v[i, d] = w * s.v[i, d] + r1 * (s.p[best, d] - x) + r2 * (s.p[exemplar, d] - x)
    fly(s, 0, s.now.size)


@kernel
def move_as_program(s: Swarm, own: Population) -> None:
    """Elites chase the best of all. The rest follow their memory, their elite and a random memory."""
    t = len(own.w) * own.spent[0] // (BUDGET * s.dim)  # the weight's clock runs on evaluations
    w_t, best = value_at(own.w, t, s.rng), best_particle(s)
    for k in range(s.now.size - 1, -1, -1):  # backwards, so that an elite moves after those who follow it
        i, rank = own.order[k], k % 3
        w = w_t + s.reaction[i, 0]
        elite, exemplar = own.order[k - rank], below(s.rng, s.now.size)
        for d in blocks(s.dim):
            x = s.x[i, d]
            pull = PULL * uniforms(s.rng) * (s.p[i if rank else best, d] - x)
            if rank:
                pull += uniforms(s.rng) * (s.x[elite, d] - x) + uniforms(s.rng) * (s.p[exemplar, d] - x)
            s.v[i, d] = w * s.v[i, d] + (w if rank == 1 else 1.0) * pull
        fly(s, i, i + 1)


@kernel
def best_particle(s: Swarm) -> int:
    return int(s.p_f[: s.now.size].argmin())


@kernel
def best_of_three(s: Swarm, order: Indices, swarm: int) -> int:
    return better(s, better(s, order[3 * swarm], order[3 * swarm + 1]), order[3 * swarm + 2])


@kernel
def regroup(s: Swarm, own: Population) -> None:
    """Deal the particles into swarms of three, and rank each swarm by present fitness."""
    n = s.now.size
    count_up(own.order, n)
    for k in range(n):
        pick(s.rng, own.order, k, n)
    for k in range(0, n, 3):
        sort_by(s.f, own.order, k, k + 3)


@kernel
def archive_elites(s: Swarm, own: Population) -> None:
    """Each swarm's best replaces the archive's worst, if it is better and not there already."""
    for swarm in range(s.now.size // 3):
        i, worst, known = best_of_three(s, own.order, swarm), 0, False
        for a in range(len(own.archive)):
            worst = a if own.archive_f[a] > own.archive_f[worst] else worst
            known = known or (own.archive_f[a] == s.p_f[i] and same_point(own.archive[a], s.p[i]))
        if not known and s.p_f[i] < own.archive_f[worst]:
            own.archive_f[worst] = s.p_f[i]
            copy_row(s.p, i, own.archive, worst)


@kernel
def breed(s: Swarm, own: Population) -> tuple[int, int]:
    """Eqs. (4) to (6): one DE/rand/1/bin trial for each archived elite, in the spare rows of s.x."""
    first, size, E, others = len(s.p), len(own.archive), own.archive, own.order
    for a in range(size):
        for k in range(size - 1):
            others[k] = k if k < a else k + 1  # everyone but a
        r1 = pick(s.rng, others, 0, size - 1)
        r2 = pick(s.rng, others, 1, size - 1)
        r3 = pick(s.rng, others, 2, size - 1)
        always = 1 + below(s.rng, s.dim)  # this coordinate is always the mutant's
        for d in blocks(s.dim):
            mutant = E[r1, d] + F * (E[r2, d] - E[r3, d])
            trial = where(numbers(d) == always, mutant, where(uniforms(s.rng) < CR, mutant, E[a, d]))
            s.x[first + a, d] = confine(trial, trial, s.low[d], s.high[d], REFLECT)[0]
    return first, first + size


@kernel
def add_best_elites(s: Swarm, own: Population) -> None:
    """The archive's best three join the population. If it is full, they replace its worst three.

    The program takes the best three trial points, and in a full population replaces positions only.
    """
    points, values = (s.x[len(s.p) :], s.f[len(s.p) :]) if own.program else (own.archive, own.archive_f)
    if s.now.size == len(s.p) and not own.program:
        drop_worst(s, own, ADDED)
    count_up(own.order, len(own.archive))
    sort_by(values, own.order, 0, len(own.archive))
    for k in range(ADDED):
        a, i, worst = own.order[k], s.now.size, worst_particle(s)
        if i < len(s.p):
            for d in blocks(s.dim):
                s.x[i, d], s.p[i, d], s.v[i, d] = points[a, d], points[a, d], 0.0
            s.f[i] = s.p_f[i] = values[a]
            s.now.size += 1
        elif values[a] < s.f[worst]:
            s.f[worst] = values[a]
            copy_row(points, a, s.x, worst)


@kernel
def worst_particle(s: Swarm) -> int:
    return int(s.f[: s.now.size].argmax())


@kernel
def drop_worst(s: Swarm, own: Population, count: int) -> None:
    for _ in range(count):
        worst, last = worst_particle(s), s.now.size - 1
        for d in blocks(s.dim):
            s.x[worst, d], s.v[worst, d], s.p[worst, d] = s.x[last, d], s.v[last, d], s.p[last, d]
        s.f[worst], s.p_f[worst], s.now.size = s.f[last], s.p_f[last], last


@kernel
def ask(s: Swarm, own: Population) -> tuple[int, int]:
    if s.now.stage > 0:
        return breed(s, own)
    regroup(s, own)
    if own.program:
        move_as_program(s, own)
    else:
        move(s, own)
    return 0, s.now.size


@kernel
def tell(s: Swarm, own: Population, first: int, last: int) -> bool:
    """Shrink the population while the search goes well, and breed new particles when it stalls."""
    own.spent[0] += last - first
    if s.now.stage > 0:
        for a in range(last - first):  # Eq. (7)
            if s.f[first + a] <= own.archive_f[a]:
                own.archive_f[a] = s.f[first + a]
                copy_row(s.x, first + a, own.archive, a)
        add_best_elites(s, own)
        return True
    best_before = best_archived(own)  # the archive never loses the best point, though the population may
    remember(s, first, last)
    archive_elites(s, own)
    best = s.p_f[best_particle(s)]
    improved = best < own.best_ever[0] if own.program else best_archived(own) < best_before
    own.best_ever[0] = min(own.best_ever[0], best)
    streak = max(own.streak[0], 0) + 1 if improved else min(own.streak[0], 0) - 1
    own.streak[0] = 0 if abs(streak) >= PATIENCE else streak
    if streak >= PATIENCE:
        smallest = 3 * math.ceil(len(s.p) / 9)  # a third of the start, in whole swarms
        drop_worst(s, own, min(DROPPED, s.now.size - smallest))
    return streak > -PATIENCE  # if not, the iteration goes on: `ask` breeds


@kernel
def begin(s: Swarm, own: Population) -> None:
    own.streak[0], own.spent[0], own.best_ever[0] = 0, s.now.size, s.p_f[s.now.leader]
    regroup(s, own)
    for swarm in range(len(own.archive)):
        i = best_of_three(s, own.order, swarm)
        own.archive_f[swarm] = s.p_f[i]
        copy_row(s.p, i, own.archive, swarm)


@kernel
def best_archived(own: Population) -> float:
    return float(min(own.archive_f))


@kernel
def same_point(a: Array, b: Array) -> bool:
    """NumPy's comparison would allocate, which compiled code here may not."""
    d = 0
    while d < len(a) and a[d] == b[d]:
        d += 1
    return d == len(a)


@kernel
def sort_by(values: Array, order: Indices, first: int, last: int) -> None:
    """Insertion sort of order[first:last]. NumPy's sorts allocate, which compiled code here may not."""
    for k in range(first + 1, last):
        while k > first and values[order[k]] < values[order[k - 1]]:
            order[k], order[k - 1] = order[k - 1], order[k]
            k -= 1


@dataclass(frozen=True)
class MAPSO(Algorithm):
    """Multiple adaptive strategies PSO: swarms of three, in a population that shrinks and grows.

    From Wei et al. (2020). The population shrinks while the search goes well. When it stalls, new particles
    are bred from an archive of the best points. So an iteration's cost varies: compare it with others under
    ``max_evaluations``. docs/algorithms.md has the steps, and what we assumed.

    Parameters
    ----------
    particles : int, default 60
        The first and largest population: a multiple of 3, from 12 up.
    inertia : float or callable, default ``linear(0.9, 0.1)``
        The weight, in any form that ``PSO`` takes.
    walls, v_max
        As in ``PSO``, with its defaults.
    v_max_fraction, initial_velocity
        As in ``PSO``, but by default 0.2 and "uniform".
    follows : {"manuscript", "program"}, default "manuscript"
        Its authors' manuscript, or the main features of their program, which differs. In the program,
        ``inertia`` runs its course over 10,000 evaluations per dimension, however long the run is.

    Examples
    --------
    >>> import psolab
    >>> results = psolab.run(psolab.MAPSO(), psolab.problem("sphere", dim=5), runs=3, max_evaluations=9000)
    >>> bool(results.runs["best"].max() < 0.001)
    True
    """

    particles: int = 60
    _: KW_ONLY
    inertia: Coefficient = linear(0.9, 0.1)
    walls: str = "absorb"
    v_max: float | None = None
    v_max_fraction: float | None = 0.2
    initial_velocity: str = "uniform"
    follows: str = "manuscript"

    _steps = Steps(ask, tell, begin)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("follows", self.follows, ("manuscript", "program"))
        if self.particles % 3 or self.particles < 12:
            raise ValueError(
                "MAPSO needs four or more swarms of three: "
                f"particles must be 12, 15, 18, ..., not {self.particles}"
            )

    def _own(self, dim: int, iterations: int, key: int) -> Any:
        swarms = self.particles // 3
        return Population(
            self._table("inertia", iterations, key),
            order=np.zeros(self.particles, np.int64),
            archive=zeros(swarms, padded(dim)),
            archive_f=np.zeros(swarms),
            streak=np.zeros(1, np.int64),
            program=self.follows == "program",
            spent=np.zeros(1, np.int64),
            best_ever=np.zeros(1),
        )
