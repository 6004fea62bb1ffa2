"""Multimodal delayed PSO (Song, Wang and Zou, 2017).

Assumed: PSO-TVAC's coefficients, walls, speed limit and initial velocities. The two delays are drawn once
per iteration, uniformly from none to the whole run so far. If all particles are equally central, E = 0.
"""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from .._engine.arrays import Array, zeros
from .._engine.compiling import kernel
from .._engine.lanes import blocks, padded, sum_of
from .._engine.steps import Steps, remember_all
from .._engine.streams import below, uniform, uniforms
from .._engine.swarm import Swarm, copy_row, distance_between, fly, with_reaction
from .._settings.algorithm import COEFFICIENTS, Algorithm
from .._settings.coefficients import Coefficient, value_at
from .._support import checks
from ..schedules import linear


class Delays(NamedTuple):
    w: Array
    c1: Array
    c2: Array
    past: Array  # past[t] is p in iteration t, with the leader's p in one more row
    distance: Array  # room for each particle's distance from the others
    scalar_r: bool  # whether r1 to r4 are drawn once for all coordinates
    from_memory: bool


@kernel
def evolutionary_factor(s: Swarm, distance: Array, from_memory: bool) -> float:
    """E: 0 if the leader is the most central particle, and 1 if it is the most remote."""
    n = s.now.size
    # distance[i] becomes the sum of i's distances to all others. Sums will do for means, since E is a ratio.
    # Each pair is measured once, and added to both of its particles.
    for i in range(n):
        total = 0.0
        for j in range(0, i, 4):
            four = distances_to_four(s, i, j)
            for k in range(4):
                if j + k < i:
                    total += four[k]
                    distance[j + k] += four[k]
        distance[i] = total
    leader = s.p[s.now.leader] if from_memory else s.x[s.now.leader]
    d_g, d_min, d_max = 0.0, min(distance), max(distance)
    for j in range(n):
        d_g += distance_between(leader, s.x[j], s.dim)
    defined = d_min < d_max < math.inf and d_g < math.inf
    return (d_g - d_min) / (d_max - d_min) if defined else 0.0


@kernel
def distances_to_four(s: Swarm, i: int, j: int) -> tuple[float, ...]:
    """From particle i to j and the three rows after it. The CPU works on the four sums side by side."""
    a = b = c = e = 0.0
    for d in blocks(s.dim):
        x = s.x[i, d]
        A, B, C, E = x - s.x[j, d], x - s.x[j + 1, d], x - s.x[j + 2, d], x - s.x[j + 3, d]
        a, b, c, e = a + A * A, b + B * B, c + C * C, e + E * E
    return math.sqrt(sum_of(a)), math.sqrt(sum_of(b)), math.sqrt(sum_of(c)), math.sqrt(sum_of(e))


@kernel
def intensities(E: float) -> tuple[float, float]:
    """(s_i, s_g) by the quarter in which E lies: converging, exploiting, exploring, jumping out."""
    return (E if 0.25 <= E < 0.5 or E >= 0.75 else 0.0), (E if E >= 0.5 else 0.0)


@kernel
def move(s: Swarm, own: Delays) -> tuple[int, int]:
    """The PSO-TVAC step, plus pulls towards the best places of two random earlier iterations."""
    t, n = s.now.t, s.now.size
    record(s, own.past[t])
    w_t, c1_t, c2_t = value_at(own.w, t, s.rng), value_at(own.c1, t, s.rng), value_at(own.c2, t, s.rng)
    s_i, s_g = intensities(evolutionary_factor(s, own.distance, own.from_memory))
    then_i, then_g = below(s.rng, t + 1), below(s.rng, t + 1)
    for i in range(n):
        w, c1, c2 = with_reaction(s, i, w_t, c1_t, c2_t)
        r1 = r2 = r3 = r4 = 0.0
        if own.scalar_r:
            r1, r2, r3, r4 = uniform(s.rng), uniform(s.rng), uniform(s.rng), uniform(s.rng)
        for d in blocks(s.dim):
            if not own.scalar_r:
                r1, r2, r3, r4 = uniforms(s.rng), uniforms(s.rng), uniforms(s.rng), uniforms(s.rng)
            x = s.x[i, d]
            v = w * s.v[i, d] + c1 * r1 * (s.p[i, d] - x) + c2 * r2 * (s.p[s.now.leader, d] - x)
            v += s_i * c1 * r3 * (own.past[then_i, i, d] - x)
            v += s_g * c2 * r4 * (own.past[then_g, n, d] - x)
            s.v[i, d] = v
    fly(s, 0, n)
    return 0, n


@kernel
def record(s: Swarm, page: Array) -> None:
    """Write one iteration's page of the past."""
    for i in range(s.now.size):
        copy_row(s.p, i, page, i)
    copy_row(s.p, s.now.leader, page, s.now.size)


@kernel
def begin(s: Swarm, own: Delays) -> None:
    """The swarm begins late if its first generations found no finite value. Give it a past all the same."""
    for t in range(min(s.now.t + 1, len(own.past))):
        record(s, own.past[t])


@dataclass(frozen=True)
class MDPSO(Algorithm):
    """Multimodal delayed PSO: PSO-TVAC, plus pulls towards the best places of earlier iterations.

    From Song, Wang and Zou (2017). The added pulls depend on the evolutionary factor, which says how far the
    best particle is from the others. docs/algorithms.md has the equations, and what we assumed.

    Parameters
    ----------
    particles : int, default 20
        The swarm's size, and the evaluations that an iteration costs.
    inertia, c1, c2, walls, v_max, v_max_fraction, initial_velocity
        As in ``PSO``, with the defaults of ``TVAC``.
    r_per : {"coordinate", "particle"}, default "coordinate"
        The four pulls' random numbers are drawn for each coordinate, or once for each particle.
    factor_from : {"position", "memory"}, default "position"
        The factor is measured from where the best particle is, or from the best place that it has found.
        In the second case it can lie outside [0, 1].

    Notes
    -----
    A run keeps every iteration's memories, in about 8 × iterations × particles × dimensions bytes. The
    factor needs the distance between every two particles, so its cost grows with the square of their number.

    Examples
    --------
    >>> import psolab
    >>> results = psolab.run(psolab.MDPSO(), psolab.problem("sphere", dim=5), runs=3, iterations=200)
    >>> bool(results.runs["best"].max() < 0.001)
    True
    """

    _: KW_ONLY
    inertia: Coefficient = linear(0.9, 0.4)
    c1: Coefficient = linear(2.5, 0.5)
    c2: Coefficient = linear(0.5, 2.5)
    walls: str = "absorb"
    v_max: float | None = None
    v_max_fraction: float | None = 0.1
    initial_velocity: str = "uniform"
    r_per: str = "coordinate"
    factor_from: str = "position"

    _steps = Steps(move, remember_all, begin)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("r_per", self.r_per, ("coordinate", "particle"))
        checks.choice("factor_from", self.factor_from, ("position", "memory"))

    def _own(self, dim: int, iterations: int, key: int) -> Any:
        w, c1, c2 = (self._table(name, iterations, key) for name in COEFFICIENTS)
        past = zeros(iterations, self.particles + 1, padded(dim))
        scalar_r, from_memory = self.r_per == "particle", self.factor_from == "memory"
        return Delays(w, c1, c2, past, np.zeros(self.particles), scalar_r, from_memory)

    def _own_bytes(self, dim: int, iterations: int) -> int:
        return super()._own_bytes(dim, iterations) + 8 * iterations * (self.particles + 1) * padded(dim)
