"""A swarm's state, and the steps that every algorithm shares: flying, and remembering."""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Array, unsigned
from .compiling import kernel
from .lanes import Lanes, absolute, blocks, square_root, sum_of, where
from .maths import clip
from .streams import State

WALLS = ("absorb", "clip", "reflect", "none")
ABSORB, CLIP, REFLECT, NO_WALLS = range(4)

# A slower speed counts as 0. It would linger as a subnormal number, which many CPUs are slow to multiply.
STANDSTILL = 1e-300

NOW = np.dtype(
    [
        ("t", np.int64),  # the iteration, from 0: the schedules' clock
        ("stage", np.int64),  # how many batches this iteration has had evaluated
        ("size", np.int64),  # the number of particles
        ("leader", np.int64),  # the particle with the best memory
        ("improved", np.int64),  # how many memories have improved in this iteration,
        ("out_of", np.int64),  # and how many particles began it
        ("success", np.float64),  # the one over the other, for the last iteration
    ]
)


class Swarm(NamedTuple):
    """One row per particle. Spare rows of x and f hold trial points, for the algorithms that make them."""

    x: Array  # positions
    v: Array  # velocities
    f: Array  # the value at x
    p: Array  # each particle's best position so far
    p_f: Array  # the value at p
    reaction: Array  # each particle's inertia, c1 and c2, for those that react to the swarm; else 0
    low: Array
    high: Array
    v_min: Array  # -v_max
    v_max: Array
    walls: int
    dim: int
    now: Any  # a record of type NOW
    rng: State


@kernel
def fly(s: Swarm, first: int, last: int) -> None:
    """Particles first to last - 1 move by their velocities: x ← x + v, within the speed limit and walls."""
    if s.walls == ABSORB:  # the usual walls get a loop of their own, with no choice left inside it
        _fly_within(s, first, last, ABSORB)
    else:
        _fly_within(s, first, last, s.walls)


@kernel
def _fly_within(s: Swarm, first: int, last: int, walls: int) -> None:
    for i in range(first, last):
        for d in blocks(s.dim):
            v = clip(s.v[i, d], s.v_min[d], s.v_max[d])
            v = where(absolute(v) < STANDSTILL, 0.0, v)
            s.x[i, d], s.v[i, d] = confine(s.x[i, d] + v, v, s.low[d], s.high[d], walls)


@kernel
def confine(x: Lanes, v: Lanes, low: Lanes, high: Lanes, walls: int) -> tuple[Lanes, Lanes]:
    """What becomes of a coordinate, and of its velocity, if it has left the box."""
    wall = clip(x, low, high)  # equal to x inside the box
    if walls == ABSORB:
        return wall, where(wall == x, v, 0.0)
    if walls == CLIP:
        return wall, v
    if walls == REFLECT:
        return clip(wall + (wall - x), low, high), where(wall == x, v, 0.0 - v)
    return x, v


@kernel
def remember(s: Swarm, first: int, last: int) -> None:
    """Particles first to last - 1 each keep the better of their memory and their new position."""
    for i in range(unsigned(first), last):
        if s.f[i] < s.p_f[i]:
            s.p_f[i] = s.f[i]
            s.now.improved += 1
            copy_row(s.x, i, s.p, i)
            s.now.leader = where(s.p_f[i] < s.p_f[unsigned(s.now.leader)], i, s.now.leader)


@kernel
def with_reaction(s: Swarm, i: int, w: float, c1: float, c2: float) -> tuple[float, float, float]:
    """Particle i's coefficients. Each follows a schedule or reacts to the swarm, and the other term is 0."""
    return w + s.reaction[i, 0], c1 + s.reaction[i, 1], c2 + s.reaction[i, 2]


@kernel
def copy_row(source: Array, i: int, target: Array, j: int) -> None:
    for d in blocks(source.shape[1]):
        target[j, d] = source[i, d]


@kernel
def distance_between(a: Array, b: Array, dim: int) -> float:
    squares = 0.0
    for d in blocks(dim):
        squares += (a[d] - b[d]) * (a[d] - b[d])
    return float(square_root(sum_of(squares)))
