"""Particle swarm optimisation with an inertia weight (Kennedy and Eberhart, 1995; Shi and Eberhart, 1998)."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from .._engine.arrays import Array, Indices, count_up, unsigned
from .._engine.compiling import kernel
from .._engine.lanes import Lanes, blocks
from .._engine.steps import Steps
from .._engine.streams import State, uniforms
from .._engine.swarm import Swarm, fly, remember, with_reaction
from .._engine.topologies import TOPOLOGIES, best_neighbour
from .._settings.algorithm import COEFFICIENTS, Algorithm
from .._settings.coefficients import Coefficient, value_at


@kernel
def velocity(x: Lanes, v: Lanes, p_i: Lanes, p_g: Lanes, w: float, c1: float, c2: float, rng: State) -> Lanes:
    """Keep some velocity, and be drawn to your own best place, p_i, and to your neighbourhood's, p_g."""
    r1, r2 = uniforms(rng), uniforms(rng)  # from 0 to 1, drawn afresh for each coordinate
    return w * v + c1 * r1 * (p_i - x) + c2 * r2 * (p_g - x)


@kernel
def move(s: Swarm, own: "Settings", first: int, last: int) -> None:
    """Particles first to last - 1 take one step."""
    for i in range(first, last):
        w, c1, c2 = coefficients(s, own, i)
        g = best_neighbour(s, i, own.topology, own.neighbours, own.include_self, own.others)
        for d in blocks(s.dim):  # d is eight coordinates at a time
            s.v[i, d] = velocity(s.x[i, d], s.v[i, d], s.p[i, d], s.p[g, d], w, c1, c2, s.rng)
    fly(s, first, last)  # x ← x + v


@kernel
def coefficients(s: Swarm, own: "Settings", i: int) -> tuple[float, float, float]:
    """w, c1 and c2 for particle i. Random ones are drawn once per iteration, or else for each particle."""
    if i == 0 or own.draw_per_particle:
        own.drawn[0] = value_at(own.w, s.now.t, s.rng)
        own.drawn[1] = value_at(own.c1, s.now.t, s.rng)
        own.drawn[2] = value_at(own.c2, s.now.t, s.rng)
    return with_reaction(s, i, own.drawn[0], own.drawn[1], own.drawn[2])


@kernel
def ask(s: Swarm, own: "Settings") -> tuple[int, int]:
    """Synchronous: all move, then all are evaluated. Asynchronous: each sees what the last one found."""
    turn = unsigned(s.now.stage)  # how many particles have had theirs, if they go one at a time
    first, last = (turn, turn + 1) if own.asynchronous else (0, s.now.size)
    move(s, own, first, last)
    return first, last


@kernel
def tell(s: Swarm, own: "Settings", first: int, last: int) -> bool:
    """Learn from the values. True if every particle has now moved, which ends the iteration."""
    remember(s, first, last)
    return last == s.now.size


@kernel
def begin(s: Swarm, own: "Settings") -> None:
    """Put the deck in order, so that no run depends on the one before."""
    count_up(own.others, len(own.others))


class Settings(NamedTuple):
    """A PSO as compiled code needs it."""

    w: Array  # a table, for `value_at`
    c1: Array
    c2: Array
    drawn: Array  # the current w, c1 and c2
    draw_per_particle: bool
    asynchronous: bool
    topology: int
    neighbours: int
    include_self: bool
    others: Indices  # the deck from which random neighbours are dealt


@dataclass(frozen=True)
class PSO(Algorithm):
    """Particle swarm optimisation with an inertia weight.

    In each iteration a particle keeps the share ``inertia`` of its velocity. It is also pulled towards its
    memory, the best place that it has found, and towards the best memory in its neighbourhood. The defaults
    are Clerc and Kennedy's constriction, in inertia form.

    Like every algorithm, it holds only settings, and they cannot change: ``dataclasses.replace`` makes a
    variant. Give it to ``run``, ``minimize`` or ``Optimizer``.

    Parameters
    ----------
    particles : int, default 20
        The swarm's size, and the evaluations that an iteration costs.
    inertia : float or callable, default 0.7298
        The weight w: a number, a schedule from ``psolab.schedules``, your own ``f(t, T)``, or your own
        ``f(t, T, swarm)`` that reacts to the swarm (see docs/extending.md).
    c1, c2 : float or callable, default 1.496
        The strengths of the pulls towards a particle's own memory and towards its neighbourhood's. They
        take the same forms as ``inertia``.
    topology : {"global", "ring", "random", "random_with_replacement"}, default "global"
        Who a particle's neighbours are: the whole swarm, those next to it in a fixed ring, or others that
        are drawn afresh in each iteration. With replacement, each is drawn from the whole swarm, so it may
        be a repeat or the particle itself.
    walls : {"absorb", "clip", "reflect", "none"}, default "absorb"
        What becomes of a coordinate that leaves the box. It is put on the wall, and its velocity is set to
        0 ("absorb") or kept ("clip"). Or it bounces back ("reflect"), or flies on ("none").
    v_max : float, optional
        The speed limit for each coordinate, in the problem's units.
    update : {"synchronous", "asynchronous"}, default "synchronous"
        All particles move and are then evaluated, or each is evaluated before the next one moves.
    neighbours : int, optional
        How many others inform a particle: by default 2 in a ring, where it must be even, and 3 at random.
    v_max_fraction : float, optional
        The speed limit as a fraction of the box's width. It counts only if ``v_max`` is None.
    initial_velocity : {"zero", "uniform", "width", "half_difference"}, default "zero"
        "uniform" is random within ± the speed limit, or ± half the box's width if there is none. "width"
        is random within ± the whole width. "half_difference" is half the way to a second random start.
    draws : {"swarm", "particle"}, default "swarm"
        In each iteration, a random built-in schedule is drawn once for the swarm, or for each particle.
    include_self : bool, default True
        If False, a particle follows its best neighbour even when its own memory is better. That needs a
        ring or random neighbours.

    Notes
    -----
    Even with no limit, speeds are capped at 1e150, so that an exploding swarm never reaches NaN. A speed
    below 1e-300 counts as 0.

    Examples
    --------
    >>> import psolab
    >>> ring = psolab.PSO(inertia=psolab.schedules.linear(0.9, 0.4), topology="ring")
    >>> results = psolab.run(ring, psolab.problem("sphere", dim=5), runs=3, iterations=200)
    >>> bool(results.runs["best"].max() < 0.001)
    True
    """

    inertia: Coefficient = 0.7298
    c1: Coefficient = 1.496
    c2: Coefficient = 1.496
    topology: str = "global"
    walls: str = "absorb"
    v_max: float | None = None
    update: str = "synchronous"
    _: KW_ONLY
    neighbours: int | None = None
    v_max_fraction: float | None = None
    initial_velocity: str = "zero"
    draws: str = "swarm"
    include_self: bool = True

    _steps = Steps(ask, tell, begin)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.topology == "ring" and (self.neighbours or 2) % 2:
            raise ValueError(f"neighbours must be even in a ring, half on each side, not {self.neighbours}")
        if self.topology == "global" and self.neighbours is not None:
            raise ValueError('neighbours has no meaning in the "global" topology: choose "ring" or "random"')
        if self.include_self not in (True, False):
            raise TypeError(f"include_self must be True or False, not {self.include_self!r}")
        if self.topology == "global" and not self.include_self:
            raise ValueError('include_self=False needs neighbours: choose the topology "ring" or "random"')

    def _own(self, dim: int, iterations: int, key: int) -> Any:
        w, c1, c2 = (self._table(name, iterations, key) for name in COEFFICIENTS)
        most = {"ring": self.particles, "random": self.particles - 1}.get(self.topology, 2**62)
        return Settings(
            w,
            c1,
            c2,
            drawn=np.zeros(3),
            draw_per_particle=self.draws == "particle",
            asynchronous=self.update == "asynchronous",
            topology=TOPOLOGIES.index(self.topology),
            neighbours=min(self.neighbours or (2 if self.topology == "ring" else 3), most),
            include_self=bool(self.include_self),
            others=np.zeros(self.particles - 1, np.int64),
        )
